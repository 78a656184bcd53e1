"""The run flow: Prefect around a stored run, with a task for each stage."""

from collections.abc import Callable
from functools import partial
from typing import Any

from prefect.client.schemas.objects import State
from prefect.logging import get_run_logger

from flows.listener import Listener
from flows.orchestration import as_flow, as_task, retitle
from flows.runs.performing import perform
from flows.runs.requests import RunRequest
from flows.ui import artifacts
from flows.ui.run_form import form_values
from flows.watch import Watch, signal_as_cancellation
from imin_core.running.observer import Done
from imin_core.running.plan import SOURCES
from imin_core.running.stage import Stage
from imin_core.wording.problem import budget_words


def execute(request: RunRequest, listener: Listener, part_of: str = "") -> int:
    """Run a request in this process, as a flow run, and return the stored run's id.

    Inside a flow it is a subflow. If the run fails, it is stored as failed and the error is
    raised again; `listener.run_started` has had its id. `part_of` ends its title.
    """
    form: dict[str, Any] = {"dataset": request.dataset.name, "name": request.name or ""}
    form |= form_values(request.parameters)
    flow = "run"
    if request.repeats is not None:
        flow, form = "rerun", {"run": str(request.repeats), **form}
    work = partial(perform_in_flow, request, listener, part_of)
    return as_flow(flow, _title(request, part_of), form, work)


def perform_in_flow(request: RunRequest, listener: Listener, part_of: str = "") -> int:
    with _StagesAsTasks(request, listener, part_of) as watch:
        run_id, result = perform(request, watch, str(watch.flow_run_id), signal_as_cancellation)
        listener.run_answered()
    artifacts.publish(artifacts.of_run(run_id, request.dataset.name, result))
    get_run_logger().info("%s", artifacts.answer_for_log(run_id, result))
    return run_id


class _StagesAsTasks(Watch):
    def __init__(self, request: RunRequest, listener: Listener, part_of: str) -> None:
        super().__init__(listener, len(request.parameters.stages()))
        self._title_of = partial(_title, request, part_of)
        self._states: dict[str, State] = {}

    def run_started(self, run_id: int, flow_run_id: str | None) -> None:
        super().run_started(run_id, flow_run_id)
        retitle(self._title_of(run_id))

    def around(self, stage: Stage, work: Callable[[], Done]) -> Done:
        inputs = stage.inputs or (() if stage == SOURCES else (SOURCES.name,))
        done, self._states[stage.name] = as_task(
            stage.name,
            work,
            is_cached=lambda done: done.seconds is None,
            after=[self._states[name] for name in inputs],
        )
        return done


def _title(request: RunRequest, part_of: str, run_id: int | None = None) -> str:
    """Such as: run 7 "first try": demo, sandimin, k = 10 (sweep study, repeat 2)."""
    parameters = request.parameters
    words = ["run", str(run_id or ""), f'"{request.name}"' if request.name else ""]
    asked = f"{request.dataset.name}, {parameters.method}, {budget_words(parameters)}"
    return f"{' '.join(filter(None, words))}: {asked}{f' ({part_of})' if part_of else ''}"
