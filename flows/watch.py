"""Keeps a flow run in touch with its server, on a thread, so that no stage waits for the API."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import TracebackType
from typing import Self
from uuid import UUID

import flows.telemetry  # noqa: F401

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.filters import ArtifactFilter
from prefect.client.schemas.objects import State, StateType
from prefect.context import FlowRunContext
from prefect.exceptions import TerminationSignal
from prefect.logging import get_run_logger

from flows import errands
from flows.faults import Stopped
from flows.listener import Listener
from flows.markdown import markdown_text
from flows.service.control import is_going_down, revive_server
from imin_core.records import Progress

_POLL_SECONDS = 1.0
# Each update costs the server, which may share the run's cores, far more than a poll does.
_POLLS_FOR_AN_UPDATE = 5


class Cancellation(Stopped):
    """From the UI's Cancel or from `imin down`."""

    def __init__(self, message: str = "") -> None:
        cause = "by `imin down`" if is_going_down() else "in the Prefect UI"
        super().__init__(message or f"The run was cancelled {cause}.")


class Suspension(Cancellation):
    """From the UI's Pause. The work ends, and Resume takes it up from what is stored."""

    def __init__(self, flow_run_id: UUID, state: State) -> None:
        super().__init__(
            "Paused in the Prefect UI, so nothing computes. Resume there goes on from what is "
            "stored, as a new run; once the pause has timed out, Retry does."
        )
        self.flow_run_id, self.state = flow_run_id, state


_watches: list["Watch"] = []  # Of this process: a sweep's, say, and its cell's.


@contextmanager
def signal_as_cancellation() -> Iterator[None]:
    """The worker cancels with the same signal as `kill` does. Only the server knows which."""
    try:
        yield
    except TerminationSignal:
        if requests := [request for watch in _watches if (request := watch.ask_server())]:
            raise requests[0] from None
        raise


class Watch(Listener):
    """Passes reports on to a listener and to the UI, and raises `Cancellation` in a report.

    It also restarts a private server that died. Enter it inside a flow.
    """

    def __init__(self, listener: Listener, steps: int) -> None:
        context = FlowRunContext.get()
        assert context is not None and context.flow_run is not None
        self.flow_run_id = context.flow_run.id
        self._is_subflow = context.flow_run.parent_task_run_id is not None
        assert isinstance(context.client, SyncPrefectClient)
        self._client, self._context = context.client, context
        self._logger = get_run_logger()
        self._listener = listener
        self._steps, self._steps_done = steps, 0
        self._position = (0.0, "Starting")
        self._artifact_id: UUID | None = None
        self._stop_request: Cancellation | None = None
        self._closed, self._cleanup = threading.Event(), ExitStack()
        self._publishing = threading.Lock()

    def __enter__(self) -> Self:
        # Prefect would pause only between stages, and leave tasks and subflows running for ever.
        unheard = type(self._context.flow_run_suspension_request)()
        self._cleanup.enter_context(
            self._context.model_copy(update={"flow_run_suspension_request": unheard})
        )
        self._clear_earlier_attempt()
        _watches.append(self)
        self._cleanup.callback(_watches.remove, self)
        threading.Thread(target=self._poll, name="watch", daemon=True).start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._closed.set()
        self._cleanup.close()
        with suppress(Exception):
            revive_server()
        if error is None:
            errands.send_later(self._publish_end)

    def note(self, text: str) -> None:
        self._logger.info("%s", text)
        self._listener.note(text)

    def progress(self, report: Progress) -> None:
        self._advance(report)
        self._listener.progress(report)

    def waiting(self, stage: str, reason: str) -> None:
        self._advance(Progress(stage, reason))
        self._listener.waiting(stage, reason)

    def run_started(self, run_id: int, flow_run_id: str | None) -> None:
        self._logger.info("This is run %d: `imin show %d` has all about it.", run_id, run_id)
        self._listener.run_started(run_id, flow_run_id)

    def stage_done(self, name: str, seconds: float | None) -> None:
        self._steps_done += 1
        self._listener.stage_done(name, seconds)

    def ask_server(self) -> Cancellation | None:
        """Why the flow should stop, if it should. The next report raises it."""
        if is_going_down():
            self._stop_request = Cancellation()
        with suppress(Exception):
            state = self._client.read_flow_run(self.flow_run_id).state
            if state and state.type in (StateType.CANCELLING, StateType.CANCELLED):
                self._stop_request = Cancellation()
            elif state and state.is_paused():
                self._stop_request = Suspension(self.flow_run_id, state)
        return self._stop_request

    def _clear_earlier_attempt(self) -> None:
        """A retry is the same flow run, whose page would keep the old progress and tables."""
        if self._context.flow_run and self._context.flow_run.run_count > 1:
            of_this_run = ArtifactFilter.model_validate(
                {"flow_run_id": {"any_": [self.flow_run_id]}}
            )
            with suppress(Exception):
                for artifact in self._client.read_artifacts(artifact_filter=of_this_run):
                    self._client.delete_artifact(artifact.id)

    def _advance(self, report: Progress) -> None:
        if self._stop_request:
            raise self._stop_request
        share = min(report.done / report.total, 1) if report.total else 0
        percent = min(100 * (self._steps_done + share) / self._steps, 100)
        self._position = (max(percent, self._position[0]), f"{report.stage}: {report.message}")

    def _poll(self) -> None:
        published, polls = None, 0
        while not self._closed.wait(_POLL_SECONDS):
            due, polls = polls % _POLLS_FOR_AN_UPDATE == 0, polls + 1
            # The run matters more than its display, so no fault here may end it.
            with suppress(Exception):
                revive_server()
                self.ask_server()
                with self._publishing:
                    if due and self._position != published and not self._closed.is_set():
                        self._publish(*(published := self._position))

    def _publish_end(self) -> None:
        with self._publishing:
            # A cell that ended before it showed any progress leaves that to its sweep.
            if self._artifact_id or not self._is_subflow:
                self._publish(100.0, "Done")

    def _publish(self, percent: float, text: str) -> None:
        percent, text = round(percent, 1), markdown_text(text)
        if self._artifact_id:
            update = ArtifactUpdate(data=percent, description=text)
            self._client.update_artifact(self._artifact_id, update)
        else:
            artifact = ArtifactCreate(
                key="progress",
                type="progress",
                data=percent,
                description=text,
                flow_run_id=self.flow_run_id,
            )
            self._artifact_id = self._client.create_artifact(artifact).id
