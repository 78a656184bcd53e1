"""Which later run took the place of one that did not complete.

A run's successors are its reruns, whatever they changed, and later runs of the same request.
Merged runs are other people's: they neither replace a run nor wait for a rerun.
"""

import json
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, func, select

from db.postgres.connection import retrying, transaction
from db.store import tables
from db.store.sweeps import is_earlier

UNFINISHED = ("failed", "crashed", "cancelled")

_runs, _cell = tables.runs_view, tables.sweep_cell


@dataclass(frozen=True)
class FailedRun:
    id: int
    sweep_id: int | None  # The sweep whose table has a cell that waits for it.


def replacements(connection: Connection, since: int) -> dict[int, int]:
    """For the unfinished runs from this id on, the first successor that completed, if any did."""
    runs = _runs_since(connection, since)
    first = _first_successors(runs, ("completed",))
    return {run.id: first[run.id] for run in runs if run.status in UNFINISHED and run.id in first}


@retrying
def failed_runs(sweep_id: int | None = None) -> list[FailedRun]:
    """The failed and crashed runs that still need a rerun, oldest first: one for each request.

    A cell that passed its time limit is an answer, not a failure. A cell waits until it has run
    again, unless its run was repeated with other options.
    """
    faulty = _runs.c.status.in_(("failed", "crashed"))
    with transaction(snapshot=True) as connection:
        since = connection.scalar(select(func.min(_runs.c.id)).where(faulty))
        if since is None:
            return []
        runs = _runs_since(connection, since)
        with_names = select(_cell, tables.sweep.c.name).join(tables.sweep)
        cells = connection.execute(with_names.where(_cell.c.run_id >= since)).all()
    past_limit = {cell.run_id for cell in cells if cell.status == "inf"}
    waiting = {
        cell.run_id: cell.sweep_id
        for cell in cells
        # A sweep's earlier tables stay as they were, unless one is asked for.
        if cell.in_grid and (cell.sweep_id == sweep_id if sweep_id else not is_earlier(cell.name))
    }
    requests = {run.id: _request_of(run) for run in runs}
    successors = _first_successors(runs, ("completed", "running"))
    tried_again = _first_successors(runs, ("failed", "crashed"))

    def is_due(run_id: int) -> bool:
        if run_id in waiting:
            return requests[successors.get(run_id, run_id)] == requests[run_id]
        return sweep_id is None and run_id not in successors and run_id not in tried_again

    return [
        FailedRun(run.id, waiting.get(run.id))
        for run in runs
        if run.status in ("failed", "crashed") and run.id not in past_limit and is_due(run.id)
    ]


def _runs_since(connection: Connection, since: int) -> list[Any]:
    names = ("id", "status", "repeats", "dataset_digest", "parameters")
    query = select(*(_runs.c[name] for name in names)).where(_runs.c.id >= since)
    query = query.where(_runs.c.came_from.is_distinct_from("merge"))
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
    parameters = run.parameters | {"threads": None}
    return json.dumps([run.dataset_digest, parameters], sort_keys=True)
