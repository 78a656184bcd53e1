"""Runs a request as a stored run. It knows no Prefect."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress

from db.store.runs import start_run
from flows.faults import status_after, word
from flows.listener import Listener
from flows.runs.keys import own_digest
from flows.runs.measure import versions
from flows.runs.requests import RunRequest
from flows.runs.stores import StoredStages
from imin_core.running.result import Result
from imin_core.running.run import run_request


def perform(
    request: RunRequest,
    listener: Listener,
    flow_run_id: str | None = None,
    guard: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> tuple[int, Result]:
    """Return the run's id and its result.

    An error is stored with the run and raised again, once `guard` has had its say on it.
    """
    start = time.perf_counter()
    with start_run(
        request.dataset,
        request.parameters,
        own_digest=own_digest(request.parameters),
        name=request.name,
        versions=versions(),
        flow_run_id=flow_run_id,
        repeats=request.repeats,
        remarks=request.remarks,
        cell_id=request.cell_id,
    ) as run:
        try:
            with guard():
                listener.run_started(run.id, flow_run_id)
                for sentence in request.warnings:
                    listener.note(sentence)
                store = StoredStages(request, run.id, listener)
                result = run_request(request, store, listener)
                if damaged := store.samples.damaged:
                    listener.note(
                        f"Damaged chunks of stored samples were drawn again: {damaged:,}."
                    )
                run.finish(result, seconds=time.perf_counter() - start)
        except BaseException as error:
            # If even this cannot be stored, the run reads as crashed once its lock is gone.
            with suppress(Exception):
                run.end(status_after(error), word(error))
            raise
    return run.id, result
