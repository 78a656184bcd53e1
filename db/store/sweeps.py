"""Stores sweeps and their cells, and reads them back with their runs' figures."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, func, literal, select, update
from sqlalchemy.dialects.postgresql import insert

from db.postgres.connection import retrying, transaction
from db.postgres.locks import HeldLock, lock_key
from db.store import tables
from db.store.references import LAST, check_reference_name, is_id, referred_to
from db.store.values import plain, storable
from imin_core.errors import InputError, did_you_mean
from imin_core.running.plan import CERTIFY, REPLAY, SCORE, SOURCES

FRESH, CACHED = "fresh", "cached"
FIGURES = (
    *("spread_before", "spread_after", "saved", "saved_low", "saved_high"),
    *("paper_ratio", "certified_ratio", "optimum_bound", "lsbm_ratio", "gsbm_ratio"),
    *("cost", "budget_needed_at_least", "replayed", "replayed_low", "replayed_high"),
)
_NOT_SELECTION = (SOURCES.name, SCORE.name, CERTIFY.name, REPLAY.name)
_FINISHED = ("completed", "inf")

_sweep, _cell, _runs = tables.sweep, tables.sweep_cell, tables.runs_view
_CELLS_AND_RUNS = _cell.outerjoin(_runs, _runs.c.id == _cell.c.run_id)
# A process can die at any moment, so a cell that says "running" has the status of its run.
_STATUS = case((_cell.c.status == "running", _runs.c.status), else_=_cell.c.status).label("status")


@dataclass(frozen=True)
class Cell:
    """One point of a grid in one repeat."""

    id: int
    key: str
    repeat: int  # From 1.
    grid: dict[str, Any]  # "dataset", "method", "k", and every other option that the file sets.
    status: str  # One of tables.CELL_STATUSES.
    run_id: int | None  # Its newest attempt.
    bypassed_cache: bool
    time_limit: float | None
    error: str | None
    # The rest is empty unless the cell is completed.
    figures: dict[str, float | None] = field(default_factory=dict)  # Those named in FIGURES.
    seconds: float | None = None  # Spent on picking the blockers, which is what the paper times.
    timing: str | None = None  # FRESH, or CACHED if stored stages or samples shortened `seconds`.
    samples: dict[str, int] = field(default_factory=dict)  # Read by each stage of the selection.


@dataclass(frozen=True)
class Sweep:
    id: int
    name: str
    spec: dict[str, Any]  # The file as it was last run.
    created_at: str
    updated_at: str
    cells: list[Cell]

    @property
    def axes(self) -> list[str]:
        """The names in `Cell.grid` whose values differ among the cells."""
        names = dict.fromkeys(name for cell in self.cells for name in cell.grid)
        return [n for n in names if len({repr(cell.grid.get(n)) for cell in self.cells}) > 1]


Place = tuple[str, int, Mapping[str, Any]]  # A cell's key, repeat and grid.


@dataclass(frozen=True)
class EarlierTable:
    """A sweep's table from before its grid changed, kept as a sweep of its own."""

    name: str
    leaving: int  # Finished cells that the new grid lacks.
    keeps_id: bool  # The new grid is another study. Otherwise only the code has changed.


def is_earlier(name: str) -> bool:
    return re.search(r"@\d+$", name) is not None


def place_of(repeat: int, grid: Mapping[str, Any], names: Iterable[str]) -> str:
    """Equal for cells that a table shows in one place, whichever code they ran with."""
    return repr([repeat, *(plain(grid.get(name)) for name in names)])


def check_sweep_name(name: str) -> None:
    check_reference_name(name, "sweep")


@retrying
def find_sweep(reference: str | int) -> Sweep:
    """By id or name. `last` is the sweep that was started most recently."""
    text = storable(str(reference))
    condition = referred_to(text, _sweep.c)
    with transaction(snapshot=True) as connection:
        query = select(_sweep).where(condition).order_by(_sweep.c.updated_at.desc()).limit(1)
        if row := connection.execute(query).first():
            cells = _cells(connection, _cell.c.sweep_id == row.id, _cell.c.in_grid)
            return Sweep(**plain(row._mapping), cells=cells)
        names = list(connection.scalars(select(_sweep.c.name)))
    if not names:
        raise InputError("There are no sweeps yet. Start one with `imin sweep FILE.toml`.")
    near = "" if is_id(text) else did_you_mean(text, [LAST, *names])
    raise InputError(f"There is no sweep {text!r}.{near or ' `imin sweeps` lists them.'}")


@retrying
def list_sweeps() -> list[dict[str, Any]]:
    """Each sweep with how many of its cells have each status, the latest first."""
    statuses = select(_cell.c.sweep_id, _STATUS).select_from(_CELLS_AND_RUNS).where(_cell.c.in_grid)
    sweeps = select(_sweep.c.id, _sweep.c.name, _sweep.c.created_at, _sweep.c.updated_at)
    counts: dict[int, Counter[str]] = defaultdict(Counter)
    with transaction(snapshot=True) as connection:
        for sweep_id, status in connection.execute(statuses):
            counts[sweep_id][status] += 1
        rows = connection.execute(sweeps.order_by(_sweep.c.updated_at.desc())).all()
    return [
        plain(row._mapping)
        | {"cells": counts[row.id].total()}
        | {status: counts[row.id][status] for status in tables.CELL_STATUSES}
        for row in rows
    ]


@retrying
def cells_by_key(name: str) -> dict[str, Cell]:
    """All cells that this sweep ever had, those dropped from its grid too."""
    sweep_id = select(_sweep.c.id).where(_sweep.c.name == name).scalar_subquery()
    with transaction(snapshot=True) as connection:
        return {cell.key: cell for cell in _cells(connection, _cell.c.sweep_id == sweep_id)}


@retrying
def get_cell(cell_id: int) -> Cell:
    with transaction(snapshot=True) as connection:
        return _cells(connection, _cell.c.id == cell_id)[0]


@retrying
def store_sweep(name: str, spec: Mapping[str, Any], cells: Sequence[Place]) -> int:
    """Make `cells` the sweep's grid. Cells that it had keep their runs.

    If finished cells leave the grid, the table as it was is kept, as `earlier_table` foretells.
    """
    check_sweep_name(name)
    with transaction() as connection:
        connection.execute(select(func.pg_advisory_xact_lock(lock_key("sweep", name))))
        _keep_earlier_table(connection, name, cells)
        # An upsert would use up an id each time.
        edit = update(_sweep).where(_sweep.c.name == name)
        edit = edit.values(spec=plain(spec), updated_at=func.now())
        new = insert(_sweep).values(name=name, spec=plain(spec))
        sweep_id = int(
            connection.scalar(edit.returning(_sweep.c.id))
            or connection.execute(new.returning(_sweep.c.id)).scalar_one()
        )
        connection.execute(update(_cell).where(_cell.c.sweep_id == sweep_id).values(in_grid=False))
        upsert = insert(_cell).values(sweep_id=sweep_id, status="pending")
        kept = {"repeat": upsert.excluded.repeat, "grid": upsert.excluded.grid, "in_grid": True}
        connection.execute(
            upsert.on_conflict_do_update(index_elements=["sweep_id", "key"], set_=kept),
            [{"key": key, "repeat": repeat, "grid": plain(grid)} for key, repeat, grid in cells],
        )
    return sweep_id


@retrying
def earlier_table(name: str, cells: Sequence[Place]) -> EarlierTable | None:
    """What a new grid of these cells would set aside. None if no result would leave."""
    with transaction(snapshot=True) as connection:
        return _earlier_table(connection, name, cells)


def _earlier_table(
    connection: Connection, name: str, cells: Sequence[Place]
) -> EarlierTable | None:
    staying = {key for key, _, _ in cells}
    finished = _cells(connection, _in_table(name), _STATUS.in_(_FINISHED))
    if not (leaving := [cell for cell in finished if cell.key not in staying]):
        return None
    shared = sorted(leaving[0].grid.keys() & cells[0][2].keys())
    places = {place_of(repeat, grid, shared) for _, repeat, grid in cells}
    is_another = any(place_of(cell.repeat, cell.grid, shared) not in places for cell in leaving)
    names, present = set(connection.scalars(select(_sweep.c.name))), _table_of(connection, name)
    copies = (f"{name}@{number}" for number in count(1))
    # New code must not heap up copies of one table.
    copy = next(
        c
        for c in copies
        if c not in names or (not is_another and _table_of(connection, c) == present)
    )
    return EarlierTable(copy, len(leaving), is_another)


def _table_of(connection: Connection, name: str) -> set[tuple[str, int | None, str]]:
    query = select(_cell.c.key, _cell.c.run_id, _STATUS).select_from(_CELLS_AND_RUNS)
    return set(map(tuple, connection.execute(query.where(_in_table(name)))))


def _in_table(name: str) -> ColumnElement[bool]:
    sweep_id = select(_sweep.c.id).where(_sweep.c.name == name).scalar_subquery()
    return (_cell.c.sweep_id == sweep_id) & _cell.c.in_grid


def _keep_earlier_table(connection: Connection, name: str, cells: Sequence[Place]) -> None:
    earlier = _earlier_table(connection, name, cells)
    if earlier is None or _table_of(connection, earlier.name):
        return
    old = connection.execute(select(_sweep).where(_sweep.c.name == name)).one()
    copy: dict[str, Any] = {"name": name, "spec": old.spec}
    copied = _cell.c.sweep_id == old.id
    if earlier.keeps_id:
        connection.execute(update(_sweep).where(_sweep.c.id == old.id).values(name=earlier.name))
    else:
        copy |= {"name": earlier.name, "created_at": old.created_at, "updated_at": old.updated_at}
        copied &= _cell.c.in_grid
    copy_id = connection.execute(insert(_sweep).values(copy).returning(_sweep.c.id)).scalar_one()
    columns = [column for column in _cell.c if column.name not in ("id", "sweep_id")]
    rows = select(literal(copy_id), *columns).where(copied).order_by(_cell.c.id)
    connection.execute(insert(_cell).from_select([_cell.c.sweep_id, *columns], rows))


def cell_lock(cell_id: int) -> HeldLock:
    """Only its holder may run the cell or change its row."""
    return HeldLock(lock_key("cell", str(cell_id)))


def reset_cell(cell_id: int, *, bypass_cache: bool, time_limit: float | None) -> None:
    """Prepare for a new attempt. `start_run` then links its run."""
    limits = {"bypassed_cache": bypass_cache, "time_limit": time_limit}
    _change(cell_id, status="pending", run_id=None, error=None, **limits)


def mark_cell(cell_id: int, status: str, error: str | None = None) -> None:
    _change(cell_id, status=status, error=error and storable(error))


@retrying
def _change(cell_id: int, **values: Any) -> None:
    with transaction() as connection:
        connection.execute(update(_cell).where(_cell.c.id == cell_id).values(values))


def _cells(connection: Connection, *conditions: ColumnElement[bool]) -> list[Cell]:
    stages = tables.stages_view
    selection = defaultdict(list)
    run_ids = select(_cell.c.run_id).select_from(_CELLS_AND_RUNS).where(*conditions)
    wanted = (stages.c.run_id.in_(run_ids), stages.c.name.not_in(_NOT_SELECTION))
    for stage in connection.execute(select(stages).where(*wanted).order_by(stages.c.position)):
        selection[stage.run_id].append(stage)
    own = ("id", "key", "repeat", "grid", "run_id", "bypassed_cache", "time_limit")
    error = func.coalesce(_cell.c.error, _runs.c.error).label("error")
    query = select(*(_cell.c[n] for n in own), _STATUS, error, *(_runs.c[n] for n in FIGURES))
    cells = []
    query = query.select_from(_CELLS_AND_RUNS).where(*conditions).order_by(_cell.c.id)
    for row in connection.execute(query).mappings():
        values = {name: row[name] for name in (*own, "status", "error")}
        if row["status"] == "completed":
            steps = selection[row["run_id"]]
            reused = any(step.status == "cached" or step.reused_chunks for step in steps)
            values |= {
                "figures": {name: row[name] for name in FIGURES},
                "seconds": float(sum(step.seconds or 0 for step in steps)),
                "timing": CACHED if reused else FRESH,
                "samples": {step.name: step.samples for step in steps if step.samples},
            }
        cells.append(Cell(**values))
    return cells
