"""Reruns what failed: a run on its own, or a sweep's table as a whole."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from db.queries.lookup import dataset_of, find_run
from db.store.sweeps import Cell, Sweep, cells_by_key, store_sweep
from flows.faults import word
from flows.listener import Listener
from flows.runs.inheriting import Options
from flows.runs.own_method import with_own_method
from flows.runs.requests import rerun_request
from flows.runs.run_flow import execute
from flows.sweeps.cell import Assignment, run_cell
from flows.sweeps.jobs import Job, with_todays_code
from imin_core.errors import IminError


@dataclass(frozen=True)
class Rerun:
    repeats: int
    run: int | None  # None if it could not begin.
    status: str  # A run's, or a cell's.
    error: str | None


def rerun_failure(run_id: int, changes: Options, listener: Listener, trust_code: bool) -> Rerun:
    """A new failure is returned, not raised."""
    try:
        request = rerun_request(find_run(run_id), changes, trust_code=trust_code)
        return Rerun(run_id, execute(request, listener), "completed", None)
    except BrokenPipeError:
        raise
    except Exception as error:
        new_id = getattr(listener, "run_id", None)
        return Rerun(run_id, new_id, find_run(new_id).status if new_id else "failed", word(error))


def refresh_table(
    sweep: Sweep, threads: int | None, listener: Listener, trust_code: bool
) -> Iterator[Rerun]:
    """Run each cell that has no result from today's code, so that the table has one version.

    A cell's request is read from its run, as the sweep's file may be gone.
    """
    jobs: dict[int, Job] = {}
    for cell in sweep.cells:
        try:
            jobs |= {cell.id: _job_of(cell, threads, trust_code)} if cell.run_id else {}
        except IminError as error:
            if cell.run_id and cell.status != "completed":
                yield Rerun(cell.run_id, None, "failed", word(error))
    places = [jobs[c.id].place if c.id in jobs else (c.key, c.repeat, c.grid) for c in sweep.cells]
    store_sweep(sweep.name, sweep.spec, places)
    stored = cells_by_key(sweep.name)
    for old in sweep.cells:
        if (job := jobs.get(old.id)) is None or job.is_answered_by(cell := stored[job.key]):
            continue
        assert old.run_id is not None
        listener.note(f"Rerunning run {old.run_id}, a cell of the sweep {sweep.name!r}.")
        assignment = Assignment(job, sweep.name, cell.id, cell.run_id, old.run_id)
        if ending := run_cell(assignment, listener):
            yield Rerun(old.run_id, ending.cell.run_id, ending.cell.status, ending.cell.error)
        else:
            yield Rerun(old.run_id, None, "running", "Another process is running its cell.")
    if unbegun := sum(cell.run_id is None for cell in sweep.cells):
        listener.note(
            f"Cells of the sweep {sweep.name!r} that never began: {unbegun:,}. Only its file says "
            "what they ask, so run that with `imin sweep`."
        )


def _job_of(cell: Cell, threads: int | None, trust_code: bool) -> Job:
    old = find_run(str(cell.run_id))
    method, _ = with_own_method(old, {}, trust_code=trust_code)
    asked = old.asked.model_copy(update=method)
    key, limits = with_todays_code(cell.key, asked), (cell.time_limit, cell.bypassed_cache)
    job = Job(key, cell.repeat, cell.grid, "", dataset_of(old), asked, *limits)
    return (
        replace(job, parameters=asked.model_copy(update={"threads": threads})) if threads else job
    )
