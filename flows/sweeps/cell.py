"""Runs one cell under its lock, so that no two processes ever both do."""

import time
from contextlib import suppress
from dataclasses import dataclass
from uuid import UUID

from prefect import get_client
from prefect.states import Crashed

from db.queries.lookup import find_run
from db.store.sweeps import Cell, cell_lock, get_cell, mark_cell, reset_cell
from flows.faults import Stopped, word
from flows.listener import Listener
from flows.runs.requests import RunRequest, graph_of
from flows.runs.run_flow import execute
from flows.sweeps.jobs import Job
from imin_core.errors import IminError
from imin_core.records import Progress


@dataclass(frozen=True)
class Assignment:
    job: Job
    sweep: str
    cell_id: int
    last_run: int | None  # The cell's run when the sweep began.
    repeats: int | None = None  # The run that the new one is a rerun of.


@dataclass(frozen=True)
class Ending:
    cell: Cell
    seconds: float | None  # Wall time; None if another process ran the cell.


class PastTimeLimit(IminError):
    """The paper's INF."""


def run_cell(assignment: Assignment, listener: Listener) -> Ending | None:
    """Return None if another process has the cell. A failure is stored, not raised."""
    job, cell_id = assignment.job, assignment.cell_id
    lock = cell_lock(cell_id)
    try:
        if not lock.try_acquire():
            return None
        cell = get_cell(cell_id)
        just_failed = cell.status == "failed" and cell.run_id != assignment.last_run
        if job.is_answered_by(cell) or just_failed:
            return Ending(cell, None)
        if cell.status == "crashed" and cell.run_id:
            _close_flow_run(cell.run_id)
        _load_kernels(job, listener)
        start = time.perf_counter()
        reset_cell(cell_id, bypass_cache=job.bypass_cache, time_limit=job.time_limit)
        mark_cell(cell_id, *_attempt(assignment, _Stopwatch(cell_id, job.time_limit, listener)))
        return Ending(get_cell(cell_id), time.perf_counter() - start)
    finally:
        lock.release()


class _Stopwatch(Listener):
    """Ends a run once its stages have computed for longer than the limit."""

    def __init__(self, cell_id: int, limit: float | None, listener: Listener) -> None:
        self._cell_id, self._limit, self._listener = cell_id, limit, listener
        self._spent, self._since = 0.0, time.perf_counter()

    def run_started(self, run_id: int, flow_run_id: str | None) -> None:
        mark_cell(self._cell_id, "running")

    def progress(self, report: Progress) -> None:
        self._listener.progress(report)
        self._check(report.stage, self._spent + time.perf_counter() - self._since)

    def waiting(self, stage: str, reason: str) -> None:
        self._listener.waiting(stage, reason)
        self._since = time.perf_counter()

    def stage_done(self, name: str, seconds: float | None) -> None:
        self._spent += seconds or 0
        self._check(name, self._spent)

    def _check(self, stage: str, seconds: float) -> None:
        if self._limit is not None and seconds > self._limit:
            raise PastTimeLimit(f"It passed the time limit of {self._limit:g} s in stage {stage}.")


def _attempt(assignment: Assignment, stopwatch: _Stopwatch) -> tuple[str, str | None]:
    job = assignment.job
    assert job.dataset is not None
    try:
        request = RunRequest(
            graph_of(job.dataset),
            job.parameters,
            job.remarks,
            dataset=job.dataset,
            repeats=assignment.repeats,
            bypass_cache=job.bypass_cache,
            cell_id=assignment.cell_id,
        )
        execute(request, stopwatch, f"sweep {assignment.sweep}, repeat {job.repeat}")
    except PastTimeLimit as error:
        return "inf", str(error)
    except Stopped as error:
        # If the whole sweep was cancelled, its own next report says so.
        return "cancelled", word(error)
    except Exception as error:
        return "failed", word(error)
    return "completed", None


def _load_kernels(job: Job, listener: Listener) -> None:
    """Ahead of the run, so that compiling never counts towards a time limit."""
    from imin_core.running.warmup import load_kernels

    load_kernels(lambda report: listener.note(report.message), job.parameters)


def _close_flow_run(run_id: int) -> None:
    """The UI would show the subflow of a killed process as running for ever."""
    with suppress(Exception), get_client(sync_client=True) as client:
        flow_run_id = UUID(find_run(run_id).flow_run_id)
        client.set_flow_run_state(flow_run_id, Crashed(message="Its process was killed."))
