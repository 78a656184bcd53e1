"""Runs cells on the workers of a Dask cluster, one cell to a worker at a time.

Cells are handed out here, not by the scheduler, so that only a checked worker ever gets one, be it
there from the start or join later.
"""

import logging
import secrets
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from distributed import Client, Future, get_worker
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.context import SettingsContext, get_settings_context
from prefect_dask.client import PrefectDaskClient

from db.postgres.locks import HeldLock
from db.store.sweeps import get_cell, mark_cell
from flows.faults import word
from flows.listener import Listener
from flows.orchestration import current_flow_run
from flows.sweeps.cell import Assignment, Ending, run_cell
from flows.sweeps.tally import Tally
from flows.sweeps.worker_check import (
    Demands,
    code_version,
    objection,
    python_objection,
    python_version,
)
from flows.watch import Cancellation
from imin_core.errors import IminError
from imin_core.records import Progress

_CLIENT: type[Client] = PrefectDaskClient  # Its `submit` takes Prefect's tasks.
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.25
_MOST_LOSSES = 3  # A cell that outlives this many workers is probably what kills them.
_NO_IMIN = "Install the same version of imin there, with the extra 'dask', and restart it."


class _StopIfAbandoned(Listener):
    """Dask cannot interrupt a thread: it only marks the task of a client that has gone."""

    def __init__(self) -> None:
        worker = get_worker()
        self._task = worker.state.tasks[worker.get_current_task()]

    def progress(self, report: Progress) -> None:
        if self._task.state == "cancelled":
            raise Cancellation("The sweep that started this run was stopped.")


class _UnsentSettings(SettingsContext):
    """Prefect would send its settings, the login among them, with each task."""

    def serialize(self, include_secrets: bool = True) -> dict[str, Any]:
        return {}


@task(name="cell", cache_policy=NO_CACHE, persist_result=False)
def cell_task(assignment: Assignment) -> Ending | None:
    worker, job = get_worker(), assignment.job
    threads = job.parameters.threads or worker.state.nthreads
    job = replace(job, parameters=job.parameters.model_copy(update={"threads": threads}))
    return run_cell(replace(assignment, job=job), _StopIfAbandoned())


@contextmanager
def connect_cluster(address: str) -> Iterator["Cluster"]:
    """Fails, before anything is stored, unless all workers that are there pass."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Faults are worded below.
    key = secrets.randbits(63)
    with ExitStack() as stack:
        lock = HeldLock(key)
        stack.callback(lock.release)
        lock.try_acquire()
        try:
            client = _CLIENT(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise IminError(
                f"Cannot reach a Dask scheduler at {address} ({error}). "
                "Check the address, and that `dask scheduler` is running there."
            ) from None
        stack.callback(client.close)
        try:
            # It will unpickle the tasks. Importing imin first keeps Prefect's telemetry off.
            refusal = client.run_on_scheduler(python_objection, python_version())
        except Exception as error:
            raise IminError(f"The scheduler cannot load imin ({error}). {_NO_IMIN}") from None
        if refusal:
            raise IminError(f"The Dask scheduler is refused. {refusal}")
        demands = Demands(code_version(), python_version(), key, str(current_flow_run().id))
        cluster = Cluster(client, demands)
        if refusals := cluster.look_for_workers():
            raise IminError(" ".join(refusals))
        yield cluster


class Cluster:
    def __init__(self, client: Client, demands: Demands) -> None:
        self._client, self._demands = client, demands
        self._accepted: set[str] = set()
        self._refused: set[str] = set()
        self._running: dict[str, tuple[Assignment, Future[Any]]] = {}  # By worker.
        self._losses: Counter[int] = Counter()

    def look_for_workers(self) -> list[str]:
        """Forget the workers that left and check those that came. Return the new refusals."""
        try:
            present = set(self._client.nthreads())
        except Exception:
            raise IminError(
                "Lost the Dask scheduler. Once it is back, run the sweep again to do what is left."
            ) from None
        self._accepted &= present
        self._refused &= present
        if not (new := sorted(present - self._accepted - self._refused)):
            return []
        refusals = []
        answers = self._client.run(objection, self._demands, workers=new, on_error="return")
        for worker, answer in answers.items():
            (self._accepted if answer is None else self._refused).add(worker)
            if isinstance(answer, BaseException):
                answer = f"It cannot load this version of imin ({answer}). {_NO_IMIN}"
            if answer is not None:
                refusals.append(f"The Dask worker {worker} is refused. {answer}")
        return refusals

    def run_cells(self, to_do: Sequence[Assignment], tally: Tally) -> None:
        waiting, workers = list(to_do), None
        while waiting or self._running:
            for refusal in self.look_for_workers():
                tally.listener.note(refusal)
            if workers != (workers := len(self._accepted)):
                tally.workers = workers
                tally.listener.note(f"Dask workers: {workers or 'none. Waiting for one to join'}.")
            for worker in list(self._running):
                self._collect(worker, waiting, tally)
            for worker in sorted(self._accepted - set(self._running))[: len(waiting)]:
                self._submit(waiting.pop(self._next_of(waiting)), worker)
            tally.show(f"Cells running: {len(self._running)}.")
            time.sleep(_POLL_SECONDS)

    def _next_of(self, waiting: Sequence[Assignment]) -> int:
        """Cells of one data set and repeat share stages, and would wait for one another."""
        taken = {(a.job.grid["dataset"], a.job.repeat) for a, _ in self._running.values()}
        problems = ((a.job.grid["dataset"], a.job.repeat) for a in waiting)
        return next((index for index, problem in enumerate(problems) if problem not in taken), 0)

    def _submit(self, assignment: Assignment, worker: str) -> None:
        key = f"cell-{assignment.cell_id}-{secrets.token_hex(8)}"
        named = cell_task.with_options(task_run_name=f"cell {assignment.cell_id}")
        with _UnsentSettings(**dict(get_settings_context())):
            future = self._client.submit(named, assignment, key=key, workers=[worker])
        self._running[worker] = assignment, future

    def _collect(self, worker: str, waiting: list[Assignment], tally: Tally) -> None:
        assignment, future = self._running[worker]
        if worker in self._accepted and not future.done():
            return
        del self._running[worker]
        try:
            if worker not in self._accepted:
                raise IminError(f"The Dask worker {worker} left.")
            ending = future.result(timeout=_CONNECT_SECONDS)
        except Exception as error:
            future.cancel()
            self._lost(assignment, word(error), waiting, tally)
            return
        if ending is None:  # Another process has the cell.
            waiting.append(assignment)
            time.sleep(2 * _POLL_SECONDS)
        else:
            tally.finished(assignment.job, ending.cell, ending.seconds)

    def _lost(
        self, assignment: Assignment, why: str, waiting: list[Assignment], tally: Tally
    ) -> None:
        job, cell_id = assignment.job, assignment.cell_id
        self._losses[cell_id] += 1
        if self._losses[cell_id] < _MOST_LOSSES:
            tally.listener.note(f"{why} Its cell ({job.title}) goes back in the queue.")
            waiting.insert(0, assignment)
            return
        if not job.is_answered_by(get_cell(cell_id)):
            mark_cell(cell_id, "crashed", f"It was lost {_MOST_LOSSES} times. {why}")
        tally.finished(job, get_cell(cell_id), None)
