"""Which later run took the place of one that did not complete.

A run's successors are its reruns, whatever they changed, and later runs of the same request.
"""

import json
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, func, select

from db.postgres.connection import retrying, transaction
from db.queries.settings import with_defaults
from db.store import tables

UNFINISHED = ("failed", "crashed", "cancelled")

_runs, _cell = tables.runs_view, tables.sweep_cell


@dataclass(frozen=True)
class FailedRun:
    id: int
    cell_id: int | None  # The cell of a sweep's table that waits for it.
    sweep: str | None


def replacements(connection: Connection, since: int) -> dict[int, int]:
    """For the unfinished runs from this id on, the first successor that completed, if any did."""
    runs = _runs_since(connection, since)
    first = _first_successors(runs, ("completed",))
    return {run.id: first[run.id] for run in runs if run.status in UNFINISHED and run.id in first}


@retrying
def failed_runs(sweep_id: int | None = None) -> list[FailedRun]:
    """The failed and crashed runs that still need a rerun, oldest first: one for each request.

    A cell that passed its time limit is an answer, not a failure.
    """
    faulty = _runs.c.status.in_(("failed", "crashed"))
    with transaction(snapshot=True) as connection:
        since = connection.scalar(select(func.min(_runs.c.id)).where(faulty))
        if since is None:
            return []
        runs = _runs_since(connection, since)
        # A sweep's earlier tables hold copies of its cells, which stay as they were.
        own = (_cell.c.run_id == tables.run.c.id, _cell.c.sweep_id == tables.run.c.sweep_id)
        cells = connection.execute(select(_cell).where(*own, _cell.c.run_id >= since)).all()
    past_limit = {cell.run_id for cell in cells if cell.status == "inf"}
    waiting = {
        cell.run_id: cell.id for cell in cells if cell.in_grid and sweep_id in (None, cell.sweep_id)
    }
    settled = past_limit | _first_successors(runs, ("completed", "running")).keys()
    tried_again = _first_successors(runs, ("failed", "crashed"))
    return [
        FailedRun(run.id, waiting.get(run.id), run.sweep)
        for run in runs
        if run.status in ("failed", "crashed") and run.id not in settled
        if run.id in waiting or (sweep_id is None and run.id not in tried_again)
    ]


def _runs_since(connection: Connection, since: int) -> list[Any]:
    names = ("id", "status", "repeats", "dataset_digest", "parameters", "sweep")
    query = select(*(_runs.c[name] for name in names)).where(_runs.c.id >= since)
    return list(connection.execute(query.order_by(_runs.c.id)))


def _first_successors(runs: list[Any], statuses: tuple[str, ...]) -> dict[int, int]:
    """For each run its first successor with such a status, directly or through others."""
    first: dict[int, int] = {}
    by_request: dict[str, int] = {}
    by_rerun: dict[int, int] = {}
    for run in reversed(runs):
        request = _request_of(run)
        if later := [i for i in (by_request.get(request), by_rerun.get(run.id)) if i]:
            first[run.id] = min(later)
        if found := run.id if run.status in statuses else first.get(run.id):
            by_request[request] = found
            by_rerun[run.repeats] = min(found, by_rerun.get(run.repeats, found))
    return first


def _request_of(run: Any) -> str:
    parameters = with_defaults(run.parameters) | {"threads": None}
    return json.dumps([run.dataset_digest, parameters], sort_keys=True)
