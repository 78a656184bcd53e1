"""Lists the runs that pass a filter."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, any_, cast, func, literal, select
from sqlalchemy.dialects.postgresql import JSONB

from db.postgres.connection import retrying, transaction
from db.queries.loading import RUNS, load_runs
from db.queries.stored_run import StoredRun
from db.store import tables
from db.store.values import plain, storable
from imin_core.errors import InputError, did_you_mean
from imin_core.running.parameters import TABLES, Parameters
from imin_core.running.plan import GIVEN, METHODS

_LARGEST_FIRST = ("id", "started_at", "saved", "certified_ratio", "paper_ratio")
_runs = tables.runs_view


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
def list_runs(
    wanted: RunFilter,
    *,
    sort: str = "id",
    reverse: bool = False,
    limit: int | None = None,
    stages: bool = False,
) -> list[StoredRun]:
    """Runs by a column of the view `runs`: the newest or best first, else the smallest."""
    key = _runs.c[sort]
    order = key.desc() if (sort in _LARGEST_FIRST) != reverse else key.asc()
    orders = [order] if sort == "id" else [order.nulls_last(), _runs.c.id.desc()]
    if sort == "seconds":
        # Only a completed run that used no cache is a timing.
        orders.insert(0, _runs.c.used_cache | (_runs.c.status != "completed"))
    with transaction() as connection:
        query = RUNS.where(*_conditions(connection, wanted)).order_by(*orders)
        return load_runs(connection, query.limit(limit), stages=stages)


@retrying
def runs_scoring(run: StoredRun) -> list[StoredRun]:
    """The completed runs that were given this run's very answer to score, newest first."""
    answer = _jsonb(run.blockers or run.blocked_arcs)
    query = RUNS.where(_runs.c.method == GIVEN, _runs.c.status == "completed")
    query = query.where(_option("blockers") == answer, _option("block") == _jsonb(run.asked.block))
    with transaction() as connection:
        return load_runs(connection, query.order_by(_runs.c.id.desc()))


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
    for name in wanted.given:
        unset = plain(Parameters.plain(name)), False  # A switch may be null or false.
        conditions.append(_option(name).not_in(list(map(_jsonb, unset))))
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
    stored: ColumnElement[Any] = cast(_runs.c.parameters, JSONB)[name]
    return stored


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
