"""Reads runs as the JSON that commands print."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, and_, any_, cast, func, literal, select
from sqlalchemy.dialects.postgresql import JSONB

from db.postgres.connection import retrying, transaction
from db.queries.lookup import find_run
from db.queries.replacements import UNFINISHED, replacements
from db.queries.settings import defaults
from db.store import tables
from db.store.values import plain, storable
from imin_core.errors import InputError, did_you_mean
from imin_core.running.parameters import TABLES
from imin_core.running.plan import GIVEN, METHODS

_LARGEST_FIRST = ("id", "started_at", "saved", "certified_ratio", "paper_ratio")
_ENDS = ("source", "target")  # Null unless arcs or ties are blocked.
_OF_A_BLOCKER = (
    *("position", "label", *_ENDS, "saved", "saved_margin", "added"),
    *("heard", "loss", "shields"),
)
_runs = tables.runs_view

Json = dict[str, Any]


@dataclass(frozen=True)
class RunFilter:
    dataset: str | None = None
    method: str | None = None
    k: int | None = None
    status: str | None = None
    name: str | None = None  # * stands for any text.
    sweep: str | None = None
    since: datetime | None = None
    before: datetime | None = None
    tags: Sequence[str] = ()  # All of them.
    options: Mapping[str, Any] = field(default_factory=dict)  # A list: accounts that it names.
    given: Sequence[str] = ()  # Options that are not at their default.


@retrying
def run_json(reference: str | int) -> Json:
    """One run in full: what `history` gives, and its candidates, rounds, savings and streams."""
    run_id = find_run(reference).id
    with transaction() as connection:
        found = _runs_of(connection, select(_runs).where(_runs.c.id == run_id))
        (run,) = _with_stages(connection, found)
        order = {stage["name"]: place for place, stage in enumerate(run["stages"])}

        def by_stage(view: Any, *columns: str) -> dict[str, list[Json]]:
            grouped: dict[str, list[Json]] = {}
            for row in _rows_of(connection, view, [run_id], *columns):
                grouped.setdefault(row.pop("stage"), []).append(row)
            return dict(sorted(grouped.items(), key=lambda item: order.get(item[0], len(order))))

        picks = by_stage(tables.candidates_view, "position", "stage", "label", "gain", *_ENDS)
        bounds = ("round", "stage", "samples", "lower", "upper", "ratio")
        savings = _rows_of(connection, tables.blockers_view, [run_id], *_OF_A_BLOCKER)
        return run | {
            "candidates": {stage: list(map(_name_in, rows)) for stage, rows in picks.items()},
            "gains": {stage: [row["gain"] for row in rows] for stage, rows in picks.items()},
            "rounds": by_stage(tables.rounds_view, *bounds),
            "savings": list(map(_with_ends, savings)),
            "streams": [
                {"stage": use["stage"], **{name: use["stream"][name] for name in ("name", "kind")}}
                | {"samples": use["samples"], "steps": use["steps"], "bytes": use["nbytes"]}
                for use in streams_of(connection, run_id)
            ],
        }


def _name_in(row: Json) -> str | list[str]:
    return row["label"] if row["source"] is None else [row["source"], row["target"]]


def _with_ends(row: Json) -> Json:
    """An arc has `from` and `to`, under which names its export is read back."""
    if row["source"] is None:
        return {key: value for key, value in row.items() if key not in _ENDS}
    return {{"source": "from", "target": "to"}.get(key, key): value for key, value in row.items()}


def streams_of(connection: Connection, run_id: int) -> list[Json]:
    """Each stream that the run's finished stages read, as stored, with the stage's name."""
    stage, result = tables.stage_run, tables.stage_result
    query = (
        select(stage.c.name, result.c.streams)
        .join_from(stage, result, stage.c.key == result.c.key)
        .where(stage.c.run_id == run_id, stage.c.status.in_(("completed", "cached")))
        .order_by(stage.c.position)
    )
    return [{"stage": name, **use} for name, uses in connection.execute(query) for use in uses]


@retrying
def list_runs(
    wanted: RunFilter,
    *,
    sort: str = "id",
    reverse: bool = False,
    limit: int | None = None,
    stages: bool = True,
) -> list[Json]:
    """Runs by a column of the view `runs`: the newest or best first, else the smallest."""
    key = _runs.c[sort]
    order = key.desc() if (sort in _LARGEST_FIRST) != reverse else key.asc()
    orders = [order] if sort == "id" else [order.nulls_last(), _runs.c.id.desc()]
    if sort == "seconds":
        # Only a completed run that used no cache is a timing.
        orders.insert(0, _runs.c.used_cache | (_runs.c.status != "completed"))
    with transaction() as connection:
        query = select(_runs).where(*_conditions(connection, wanted)).order_by(*orders)
        runs = _runs_of(connection, query.limit(limit))
        return _with_stages(connection, runs) if stages else runs


def _conditions(connection: Connection, wanted: RunFilter) -> list[ColumnElement[bool]]:
    if wanted.method is not None:
        _require_known(connection, wanted.method, "method", tables.run.c.method, (*METHODS, GIVEN))
    if wanted.dataset is not None:
        _require_known(connection, wanted.dataset, "data set", tables.dataset.c.name)
    if wanted.sweep is not None:
        _require_known(connection, wanted.sweep, "sweep", tables.sweep.c.name)
    for tag in wanted.tags:
        _require_known(connection, tag, "tag", func.unnest(tables.run.c.tags))
    conditions = [
        _runs.c[name] == value
        for name in ("dataset", "method", "k", "status")
        if (value := getattr(wanted, name)) is not None
    ]
    conditions += [literal(tag) == any_(_runs.c.tags) for tag in wanted.tags]
    conditions += [_holds(name, plain(value)) for name, value in wanted.options.items()]
    conditions += [_option(name) != _jsonb(defaults()[name]) for name in wanted.given]
    if wanted.sweep is not None:
        cells = tables.sweep_cell.join(tables.sweep)
        in_table = select(tables.sweep_cell.c.run_id).select_from(cells)
        in_table = in_table.where(tables.sweep.c.name == wanted.sweep)
        conditions.append((_runs.c.sweep == wanted.sweep) | _runs.c.id.in_(in_table))
    if wanted.name is not None:
        escaped = storable(wanted.name).translate({ord(sign): f"\\{sign}" for sign in "\\%_"})
        conditions.append(_runs.c.name.like(escaped.replace("*", "%")))
    if wanted.since:
        conditions.append(_runs.c.started_at >= wanted.since)
    if wanted.before:
        conditions.append(_runs.c.started_at < wanted.before)
    return conditions


def _holds(name: str, value: Any) -> ColumnElement[bool]:
    if name in TABLES:
        table = tables.account_table.c
        naming = select(table.digest).where(_names_all(cast(table.entries, JSONB), value))
        return func.jsonb_extract_path_text(_option(name), "digest").in_(naming)
    # The column has the sources whether they were named or drawn.
    stored = func.to_jsonb(_runs.c.sources, type_=JSONB) if name == "sources" else _option(name)
    return _names_all(stored, value) if isinstance(value, list) else stored == _jsonb(value)


def _names_all(stored: ColumnElement[Any], labels: list[str]) -> ColumnElement[bool]:
    """An account is in a list, or in a row: a pair, or a line of a table."""
    return and_(*(stored.contains(_jsonb([a])) | stored.contains(_jsonb([[a]])) for a in labels))


def _option(name: str) -> ColumnElement[Any]:
    """A run's value of an option, as JSON."""
    stored = cast(_runs.c.parameters, JSONB)[name]
    return func.coalesce(stored, _jsonb(defaults()[name]), type_=JSONB)


def _jsonb(value: Any) -> ColumnElement[Any]:
    return cast(literal(json.dumps(value)), JSONB)


def _require_known(
    connection: Connection, name: str, role: str, column: Any, also: Sequence[str] = ()
) -> None:
    """A misspelt filter must not pass for an empty history."""
    if name in also:
        return
    known = sorted({*also, *connection.scalars(select(column).distinct())})
    if name not in known:
        listed = f" Known: {', '.join(known[:20])}." if known else " None is stored yet."
        raise InputError(f"There is no {role} {name!r}.{did_you_mean(name, known) or listed}")


def _runs_of(connection: Connection, query: Select[Any]) -> list[Json]:
    rows = connection.execute(query).mappings().all()
    unfinished = [row["id"] for row in rows if row["status"] in UNFINISHED]
    replaced = replacements(connection, min(unfinished)) if unfinished else {}
    return [
        {**row, "notes": row["notes"] or [], "replaced_by": replaced.get(row["id"])}
        | {name: plain(row[name]) for name in ("started_at", "finished_at")}
        for row in rows
    ]


def _with_stages(connection: Connection, found: list[Json]) -> list[Json]:
    runs: dict[int, Json] = {run["id"]: run | {"stages": []} for run in found}
    names = [name for name in tables.stages_view.c.keys() if name != "position"]  # noqa: SIM118
    for stage in _rows_of(connection, tables.stages_view, list(runs), "position", *names):
        del stage["position"]
        if stage["status"] == "cached":
            stage["seconds"] = 0.0
        runs[stage.pop("run_id")]["stages"].append(stage)
    return list(runs.values())


def _rows_of(connection: Connection, view: Any, run_ids: list[int], *columns: str) -> list[Json]:
    """These runs' rows in a view, ordered by the first of `columns`."""
    query = (
        select(*(view.c[name] for name in columns))
        .where(view.c.run_id == any_(literal(run_ids, tables.ID_LIST)))
        .order_by(view.c[columns[0]])
    )
    return [dict(row) for row in connection.execute(query).mappings()]
