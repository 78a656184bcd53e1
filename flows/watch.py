"""Keeps a flow run in touch with its server, on a thread, so that no stage waits for the API."""

import threading
from contextlib import suppress
from types import TracebackType
from typing import Self
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.objects import State, StateType
from prefect.context import FlowRunContext
from prefect.logging import get_run_logger

from flows.listener import Listener
from flows.markdown import markdown_text
from flows.service.control import is_going_down, revive_server
from imin_core.records import Progress

_POLL_SECONDS = 1.0
# Each update costs the server, which may share the run's cores, far more than a poll does.
_POLLS_FOR_AN_UPDATE = 5


class Cancellation(BaseException):
    """From the UI's Cancel or from `imin down`. Like Ctrl-C, it passes `except Exception`."""

    def __init__(self, message: str = "") -> None:
        cause = "by `imin down`" if is_going_down() else "in the Prefect UI"
        super().__init__(message or f"The run was cancelled {cause}.")


def is_cancelled(state: State | None) -> bool:
    return state is not None and state.type in (StateType.CANCELLING, StateType.CANCELLED)


class Watch(Listener):
    """Passes reports on to a listener and to the UI, and raises `Cancellation` in `progress`.

    It also restarts a private server that died. Enter it inside a flow.
    """

    def __init__(self, listener: Listener, steps: int) -> None:
        context = FlowRunContext.get()
        assert context is not None and context.flow_run is not None
        self.flow_run_id = context.flow_run.id
        assert isinstance(context.client, SyncPrefectClient)
        self._client = context.client
        self._logger = get_run_logger()
        self._listener = listener
        self._steps, self._steps_done = steps, 0
        self._position = (0.0, "Starting")
        self._artifact_id: UUID | None = None
        self._cancelled, self._closed = threading.Event(), threading.Event()
        self._publishing = threading.Lock()

    def __enter__(self) -> Self:
        threading.Thread(target=self._poll, name="watch", daemon=True).start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._closed.set()
        with suppress(Exception):
            revive_server()
            if error is None:
                with self._publishing:
                    self._publish(100.0, "Done")

    def note(self, text: str) -> None:
        self._logger.info("%s", text)
        self._listener.note(text)

    def progress(self, report: Progress) -> None:
        if self._cancelled.is_set():
            raise Cancellation
        share = min(report.done / report.total, 1) if report.total else 0
        percent = min(100 * (self._steps_done + share) / self._steps, 100)
        self._position = (max(percent, self._position[0]), f"{report.stage}: {report.message}")
        self._listener.progress(report)

    def run_started(self, run_id: int, flow_run_id: str) -> None:
        self._logger.info("This is run %d: `imin show %d` has all about it.", run_id, run_id)
        self._listener.run_started(run_id, flow_run_id)

    def stage_done(self, name: str, seconds: float | None) -> None:
        self._steps_done += 1
        self._listener.stage_done(name, seconds)

    def was_cancelled(self) -> bool:
        """Ask the server. The worker cancels with the same signal as `kill` does."""
        if is_going_down():
            return True
        with suppress(Exception):
            return is_cancelled(self._client.read_flow_run(self.flow_run_id).state)
        return False

    def _poll(self) -> None:
        published, polls = None, 0
        while not self._closed.wait(_POLL_SECONDS):
            due, polls = polls % _POLLS_FOR_AN_UPDATE == 0, polls + 1
            # The run matters more than its display, so no fault here may end it.
            with suppress(Exception):
                revive_server()
                if self.was_cancelled():
                    self._cancelled.set()
                with self._publishing:
                    if due and self._position != published and not self._closed.is_set():
                        self._publish(*(published := self._position))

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
