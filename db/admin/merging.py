"""Adds a backup's runs, sweeps and data sets to a database that has its own.

Nothing of a backup may answer a request here, so its stages and cells get keys that no request has,
and its samples stay out.
"""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any

from sqlalchemy import Connection, Row, Table, Text, cast, func, literal, null, select
from sqlalchemy.dialects.postgresql import JSONB, insert

from db.store import tables

_OF_A_CELL = ":merged"  # Ends its key.


@dataclass
class Merged:
    """What was new, by its id or name here."""

    runs: list[int] = field(default_factory=list)
    sweeps: list[str] = field(default_factory=list)
    datasets: list[str] = field(default_factory=list)
    known_runs: list[int] = field(default_factory=list)  # Those that were here already.
    renamed: list[dict[str, str]] = field(default_factory=list)  # Each has `kind`, `from` and `to`.


class Merge:
    """Copies from the tables of `db.store.tables`, which hold the backup, into `ours`."""

    def __init__(self, connection: Connection, ours: Mapping[str, Table]) -> None:
        self._connection, self._ours, self._merged = connection, ours, Merged()

    def perform(self) -> Merged:
        theirs = self._runs_in(tables.run, tables.dataset)
        ours = self._runs_in(self._ours["run"], self._ours["dataset"])
        by_identity = {_identity(run): run for run in ours}
        known = {run.id: twin for run in theirs if (twin := by_identity.get(_identity(run)))}
        new = [run for run in theirs if run.id not in known]
        new_ids = {run.id: self._next_id("run") for run in new}
        run_ids = new_ids | {run_id: twin.id for run_id, twin in known.items()}

        datasets = self._add_datasets({run.dataset_id for run in new})
        sweep_ids, cells = self._add_sweeps(run_ids, datasets)
        # A name means its newest run, so one that is in use would come to mean another.
        names = {run.name: known[run.id].name for run in theirs if run.id in known}
        taken = {run.name for run in ours}
        for run in new:
            if run.name and not names.get(run.name):
                names[run.name] = self._free_name("run", run.name, taken)
        column = tables.run.c
        self._copy(
            tables.run,
            _mapped(column.id, new_ids).is_not(None),
            id=_mapped(column.id, new_ids),
            name=_mapped(column.name, names),
            dataset_id=_mapped(column.dataset_id, {i: row.id for i, row in datasets.items()}),
            sweep_id=_mapped(column.sweep_id, sweep_ids),
            repeats=_mapped(column.repeats, run_ids),
            flow_run_id=null(),
            came_from=literal("merge"),
        )
        self._copy(tables.account_table)
        self._add_stages(new_ids, run_ids)
        if cells:
            self._connection.execute(insert(self._ours["sweep_cell"]), cells)
        self._merged.runs = list(new_ids.values())
        self._merged.known_runs = [twin.id for twin in known.values()]
        return self._merged

    def _runs_in(self, run: Table, dataset: Table) -> list[Row[Any]]:
        columns = run.c["id", "name", "dataset_id", "started_at", "finished_at", "parameters"]
        query = select(*columns, dataset.c.digest).join_from(run, dataset).order_by(run.c.id)
        return list(self._connection.execute(query))

    def _add_datasets(self, used: Collection[int]) -> dict[int, Row[Any]]:
        """Return our row for each of their ids."""
        table, arrays = self._ours["dataset"], tables.graph_array
        ours = [row for row in self._rows(table) if row.removed_at is None]
        stored = select(self._ours["graph_array"].c.owner)
        self._copy(arrays, arrays.c.owner.not_in(stored))
        taken, found = {row.name for row in ours}, {}
        for row in self._rows(tables.dataset):
            is_removed = row.removed_at is not None
            if is_removed and row.id not in used:
                continue
            twins = [one for one in ours if one.digest == row.digest]
            if twins and (is_removed or row.name in taken):
                found[row.id] = min(twins, key=lambda twin: twin.name != row.name)
                if found[row.id].name != row.name and not is_removed:
                    self._note_name("data set", row.name, found[row.id].name)
                continue
            name = row.name if is_removed else self._free_name("data set", row.name, taken)
            found[row.id] = self._insert(table, row, name)
            self._merged.datasets += [name] * (not is_removed)
        return found

    def _add_sweeps(
        self, run_ids: Mapping[int, int], datasets: Mapping[int, Row[Any]]
    ) -> tuple[dict[int, int], list[dict[str, Any]]]:
        """Return our id for each of theirs, and the cells, which must wait for their runs."""
        ours, our_cells = self._rows(self._ours["sweep"]), self._cells(self._ours["sweep_cell"])
        known = {(s.created_at, _table(our_cells.get(s.id, ()))): s.id for s in ours}
        present = (row for row in self._rows(tables.dataset) if row.removed_at is None)
        names = {row.name: datasets[row.id].name for row in present}
        taken, their_cells = {sweep.name for sweep in ours}, self._cells(tables.sweep_cell)
        sweep_ids, waiting = {}, []
        for sweep in self._rows(tables.sweep):
            cells = [
                {**cell, "run_id": run_ids.get(cell["run_id"])}
                for cell in their_cells.get(sweep.id, ())
            ]
            if twin := known.get((sweep.created_at, _table(cells))):
                sweep_ids[sweep.id] = twin
                continue
            name = self._free_name("sweep", sweep.name, taken)
            sweep_ids[sweep.id] = self._insert(self._ours["sweep"], sweep, name).id
            self._merged.sweeps.append(name)
            for cell in cells:
                grid, key = cell["grid"], cell["key"].removesuffix(_OF_A_CELL) + _OF_A_CELL
                grid = grid | {"dataset": names.get(grid["dataset"], grid["dataset"])}
                waiting.append(cell | {"sweep_id": sweep_ids[sweep.id], "key": key, "grid": grid})
        return sweep_ids, waiting

    def _add_stages(self, new_ids: Mapping[int, int], run_ids: Mapping[int, int]) -> None:
        stage, result = tables.stage_run.c, tables.stage_result.c
        prefix = literal(f"merged with run {min(new_ids.values(), default=0)}: ")
        is_new = _mapped(stage.run_id, new_ids).is_not(None)
        self._copy(
            tables.stage_run,
            is_new,
            run_id=_mapped(stage.run_id, new_ids),
            key=prefix + stage.key,
            cached_from=_mapped(stage.cached_from, run_ids),
        )
        keys = select(stage.key).where(is_new)
        # No run has the id 0, as none has that of a removed run.
        computed_by = func.coalesce(_mapped(result.run_id, run_ids), 0)
        self._copy(
            tables.stage_result, result.key.in_(keys), key=prefix + result.key, run_id=computed_by
        )
        parts = (tables.result_array, tables.result_round, tables.result_blocker)
        for table in (*parts, tables.result_reason):
            key = table.c[0]
            self._copy(table, key.in_(keys), **{key.name: prefix + key})

    def _free_name(self, kind: str, name: str, taken: set[str]) -> str:
        choices = chain([name], (f"{name}-{number}" for number in count(2)))
        taken.add(free := next(choice for choice in choices if choice not in taken))
        if free != name:
            self._note_name(kind, name, free)
        return free

    def _note_name(self, kind: str, theirs: str, ours: str) -> None:
        self._merged.renamed.append({"kind": kind, "from": theirs, "to": ours})

    def _rows(self, table: Table) -> list[Row[Any]]:
        return list(self._connection.execute(select(table).order_by(table.c.id)))

    def _cells(self, table: Table) -> dict[int, list[dict[str, Any]]]:
        """Each sweep's table, without the cells' ids."""
        cells: dict[int, list[dict[str, Any]]] = {}
        for row in self._rows(table):
            if row.in_grid:
                cells.setdefault(row.sweep_id, []).append(_without_id(row))
        return cells

    def _insert(self, table: Table, row: Row[Any], name: str) -> Row[Any]:
        values = _without_id(row) | {"name": name}
        return self._connection.execute(insert(table).values(values).returning(table)).one()

    def _next_id(self, table: str) -> int:
        sequence = func.pg_get_serial_sequence(self._ours[table].fullname, "id")
        return int(self._connection.execute(select(func.nextval(sequence))).scalar_one())

    def _copy(self, table: Table, *conditions: Any, **changes: Any) -> None:
        """A row whose key is a digest of its content may be here already."""
        rows = select(*(changes.get(column.name, column) for column in table.c)).select_from(table)
        copy = insert(self._ours[table.name]).from_select(table.c.keys(), rows.where(*conditions))
        self._connection.execute(copy if changes else copy.on_conflict_do_nothing())


def _identity(run: Row[Any]) -> tuple[object, ...]:
    """The same in every database that the run has reached. Times count microseconds."""
    return run.started_at, run.finished_at, run.digest, json.dumps(run.parameters, sort_keys=True)


def _table(cells: Collection[Mapping[str, Any]]) -> frozenset[tuple[str, int | None]]:
    return frozenset((cell["key"].removesuffix(_OF_A_CELL), cell["run_id"]) for cell in cells)


def _without_id(row: Row[Any]) -> dict[str, Any]:
    return {name: value for name, value in row._asdict().items() if name != "id"}


def _mapped(column: Any, mapping: Mapping[Any, Any]) -> Any:
    """The column's value in `mapping`, or null."""
    as_json = literal({str(key): value for key, value in mapping.items()}, JSONB)
    return cast(func.jsonb_extract_path_text(as_json, cast(column, Text)), column.type)
