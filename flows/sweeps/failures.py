"""Reruns the runs that failed. One that a sweep's cell waits for is rerun as that cell."""

from dataclasses import dataclass

from db.queries.lookup import find_run
from db.queries.replacements import FailedRun
from db.store.sweeps import get_cell
from flows.listener import Listener
from flows.orchestration import word
from flows.runs.own_method import is_edited
from flows.runs.requests import RunRequest, rerun_request
from flows.runs.run_flow import execute
from flows.sweeps.cell import Assignment, run_cell
from flows.sweeps.jobs import Job
from flows.unread import Options


@dataclass(frozen=True)
class Rerun:
    repeats: int
    run: int | None  # None if it could not begin.
    status: str  # A run's, or a cell's.
    error: str | None


def rerun_failure(failed: FailedRun, changes: Options, listener: Listener) -> Rerun:
    """A new failure is returned, not raised. With `changes` it is no longer its cell's request."""
    try:
        request = rerun_request(find_run(failed.id), changes)
        if failed.cell_id is not None and changes.keys() <= {"threads"}:
            if not is_edited(failed.id, request.parameters.method):
                return _rerun_cell(failed, request, listener)
            listener.note(
                f"The table of the sweep {failed.sweep!r} holds one version of your method. "
                "Run its file with `imin sweep` to put the new one there."
            )
        return Rerun(failed.id, execute(request, listener), "completed", None)
    except BrokenPipeError:
        raise
    except Exception as error:
        run_id = getattr(listener, "run_id", None)
        return Rerun(
            failed.id, run_id, find_run(run_id).status if run_id else "failed", word(error)
        )


def _rerun_cell(failed: FailedRun, request: RunRequest, listener: Listener) -> Rerun:
    assert failed.cell_id is not None and failed.sweep is not None
    cell = get_cell(failed.cell_id)
    asked = request.dataset, request.parameters, cell.time_limit, cell.bypassed_cache
    job = Job(cell.key, cell.repeat, cell.grid, "", *asked)
    ending = run_cell(Assignment(job, failed.sweep, cell.id, failed.id, failed.id), listener)
    if ending is None:
        return Rerun(failed.id, None, "running", "Another process is running its cell.")
    return Rerun(failed.id, ending.cell.run_id, ending.cell.status, ending.cell.error)
