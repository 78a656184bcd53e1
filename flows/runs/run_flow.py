"""The run flow: one stored run, each stage a task that PostgreSQL caches."""

import time
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from prefect.client.schemas.objects import State
from prefect.exceptions import TerminationSignal
from prefect.logging import get_run_logger

from db.store.account_tables import tables_of
from db.store.runs import LiveRun, start_run
from flows.listener import Listener
from flows.orchestration import as_flow, as_task, retitle, word
from flows.runs.keys import own_digest
from flows.runs.measure import versions
from flows.runs.requests import RunRequest
from flows.runs.stage_runner import StageRunner
from flows.ui import artifacts
from flows.ui.run_form import form_values
from flows.watch import Cancellation, Watch, signal_as_cancellation
from imin_core.running.plan import GIVEN, SOURCES
from imin_core.running.problem_wording import budget_words
from imin_core.running.result import Result, StageTime, assemble


def execute(request: RunRequest, listener: Listener | None = None, part_of: str = "") -> int:
    """Run a request in this process, as a flow run, and return the stored run's id.

    Inside a flow it is a subflow. If the run fails, it is stored as failed and the error is
    raised again; `listener.run_started` has had its id. `part_of` ends its title.
    """
    form: dict[str, Any] = {"dataset": request.dataset.name, "name": request.name or ""}
    form |= form_values(request.parameters)
    flow = "run"
    if request.repeats is not None:
        flow, form = "rerun", {"run": str(request.repeats), **form}
    if request.parameters.method == GIVEN:
        # No form offers this method. A retry reads it from the stored run.
        del form["method"]
    work = partial(perform_run, request, listener or Listener(), part_of)
    return as_flow(flow, _title(request, None, part_of), form, work)


def _title(request: RunRequest, run_id: int | None, part_of: str) -> str:
    """Such as: run 7 "first try": demo, sandimin, k = 10 (sweep study, repeat 2)."""
    parameters = request.parameters
    words = ["run", str(run_id or ""), f'"{request.name}"' if request.name else ""]
    asked = f"{request.dataset.name}, {parameters.method}, {budget_words(parameters.brief())}"
    return f"{' '.join(filter(None, words))}: {asked}{f' ({part_of})' if part_of else ''}"


def perform_run(request: RunRequest, listener: Listener, part_of: str = "") -> int:
    """The flow's body."""
    start = time.perf_counter()
    with (
        Watch(listener, len(request.parameters.stages())) as watch,
        start_run(
            request.dataset,
            request.parameters.brief(),
            account_tables=tables_of(request.parameters),
            own_method=request.parameters.own_file,
            own_digest=own_digest(request.parameters),
            name=request.name,
            versions=versions(),
            flow_run_id=str(watch.flow_run_id),
            repeats=request.repeats,
            cell_id=request.cell_id,
        ) as run,
    ):
        try:
            with signal_as_cancellation():
                watch.run_started(run.id, str(watch.flow_run_id))
                retitle(_title(request, run.id, part_of))
                for sentence in request.notes:
                    watch.note(sentence)
                result = _run_stages(request, run.id, watch)
                run.finish(result, seconds=time.perf_counter() - start)
        except BaseException as error:
            # If even this cannot be stored, the run reads as crashed once its lock is gone.
            with suppress(Exception):
                _record_end(run, error)
            raise
    artifacts.publish(artifacts.of_run(run.id, request.dataset.name, result))
    get_run_logger().info("%s", artifacts.answer_for_log(run.id, result))
    return run.id


def _run_stages(request: RunRequest, run_id: int, watch: Watch) -> Result:
    states: dict[str, State] = {}
    times = []
    with ExitStack() as cleanup:
        runner = StageRunner(request, run_id, watch, cleanup)
        for stage in request.parameters.stages():
            inputs = stage.inputs or (() if stage == SOURCES else (SOURCES.name,))
            done, states[stage.name] = as_task(
                stage.name,
                partial(runner.run, stage),
                is_cached=lambda done: done.cached,
                after=[states[name] for name in inputs],
            )
            status = "cached" if done.cached else "completed"
            times.append(StageTime(stage.name, status, done.seconds))
            watch.stage_done(stage.name, None if done.cached else done.seconds)
    if damaged := runner.samples.damaged:
        watch.note(f"Damaged chunks of stored samples were drawn again: {damaged:,}.")
    return assemble(request.labels, request.parameters, runner.outcomes, times)


def _record_end(run: LiveRun, error: BaseException) -> None:
    if isinstance(error, TerminationSignal):
        run.end("crashed", "The process was told to end (SIGTERM).")
    else:
        stopped = isinstance(error, KeyboardInterrupt | Cancellation)
        run.end("cancelled" if stopped else "failed", word(error))
