"""Plain functions as Prefect flow runs and tasks, with one wording for whatever goes wrong."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import lru_cache, partial
from typing import Any, Generic, TypeVar
from uuid import UUID, uuid4

import flows.telemetry  # noqa: F401

import httpx
from prefect import Flow, Task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import FlowRunCreate
from prefect.client.schemas.objects import FlowRun, State, TaskRunResult
from prefect.client.schemas.responses import DeploymentResponse
from prefect.context import FlowRunContext, SyncClientContext, TaskRunContext
from prefect.exceptions import (
    Abort,
    CancelledRun,
    FailedRun,
    ObjectNotFound,
    Pause,
    PrefectException,
)
from prefect.flow_engine import run_flow
from prefect.logging import get_run_logger
from prefect.states import Cancelled, Completed, Failed, Pending, to_state_create

from db.postgres.faults import explain, is_passing
from db.postgres.locks import database_id
from flows import errands
from flows.faults import word
from flows.presence import DATABASE_LABEL, present
from flows.service.control import refuse_full_disk
from flows.watch import Cancellation, Suspension, signal_as_cancellation
from imin_core.errors import IminError, as_field, spelling

T = TypeVar("T")

DEPLOYMENT = "imin"  # Each flow has a deployment of this name.
PROCESS_LABEL = "imin.process"  # Marks the flow runs that a command started.
_RETRY_SECONDS = [1.0, 5.0]
_until_exit = ExitStack()  # Or until `leave_served`, in a process that goes on.


class Attempt(Generic[T]):
    """Calls `work` and gives Prefect a state, keeping the value or the error for the caller.

    Left to itself, Prefect would log a traceback for bad input and take Ctrl-C for a crash.
    """

    def __init__(self, work: Callable[[], T], is_cached: Callable[[T], bool] | None = None) -> None:
        self._work, self._is_cached = work, is_cached
        self._values: list[T] = []
        self.error: BaseException | None = None

    @property
    def ended(self) -> bool:
        return bool(self._values) or self.error is not None

    def state(self, message: str | None = None) -> State:
        self.error = None
        try:
            with signal_as_cancellation():
                self._values.append(self._work())
        except (KeyboardInterrupt, Cancellation) as error:
            self.error = error
            return Cancelled(message=word(error))
        except Exception as error:
            self.error = error
            if explain(error) is None:
                get_run_logger().exception("This looks like a bug in imin.")
            of_a_task = message and f"{message}: the log of the flow run says why."
            return Failed(message=of_a_task or _as_sentences(word(error)))
        cached = self._is_cached is not None and self._is_cached(self._values[0])
        return Completed(name="Cached" if cached else "Completed", message=message)

    def flow_state(self) -> State:
        """As `state`, for the body of a flow."""
        logging.getLogger("prefect.flow_runs").addFilter(_is_news)
        state = self.state()
        if self.error is not None:
            level = logging.ERROR if state.is_failed() else logging.INFO
            get_run_logger().log(level, "%s", state.message)
        if isinstance(self.error, Suspension) and self.error.flow_run_id == current_flow_run().id:
            raise Pause(state=self.error.state)  # Leaves it paused.
        return state

    def value(self) -> T:
        if self.error is not None:
            raise self.error
        return self._values[0]


def as_served(work: Callable[[], object]) -> State:
    """Do `work` as the body of a flow that the worker started from a form."""
    with spelling(as_field):
        return Attempt(partial(_while_present, work, _until_exit)).flow_state()


def leave_served() -> None:
    _until_exit.close()


def _while_present(work: Callable[[], T], stay: ExitStack) -> T:
    """`stay` must last until Prefect has the flow's last state, or that would look like a crash."""
    flow_run, database = current_flow_run(), database_id()
    stay.enter_context(present(flow_run.id))
    if flow_run.labels.get(DATABASE_LABEL) != database:
        with suppress(httpx.HTTPError), SyncClientContext.get_or_create() as context:
            context.client.update_flow_run_labels(flow_run.id, {DATABASE_LABEL: database})
    with errands.running_errands():
        return work()


def _as_sentences(message: str) -> str:
    """In the UI an option is called "the field x", which may also begin a sentence."""
    return re.sub(r"(^|[.?] )the field ", r"\1The field ", message)


def _is_news(record: logging.LogRecord) -> bool:
    """The engine raises the state that a flow returned, and logs its message twice more."""
    if str(record.msg).startswith("Finished in state Failed("):
        record.msg, record.args = "Finished in state Failed()", ()
    return not (record.exc_info and isinstance(record.exc_info[1], FailedRun | CancelledRun))


def current_flow_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context is not None and context.flow_run is not None
    return context.flow_run


def retitle(title: str) -> None:
    with SyncClientContext.get_or_create() as context:
        errands.send(partial(context.client.set_flow_run_name, current_flow_run().id, title))


def as_task(
    name: str,
    work: Callable[[], T],
    *,
    is_cached: Callable[[T], bool] | None = None,
    after: Sequence[State] = (),
) -> tuple[T, State]:
    """Do `work` as a task of the current flow, again if a passing fault ends it."""
    attempt = Attempt(work, is_cached)

    def step() -> State:
        return attempt.state(name)  # The flow's log does not say which task a line is from.

    task = Task(
        step,
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_RETRY_SECONDS),
        retry_delay_seconds=_RETRY_SECONDS,
        retry_condition_fn=lambda *_: attempt.error is not None and is_passing(attempt.error),
    )

    def as_ordinary(record: logging.LogRecord) -> bool:
        """Prefect logs the end of a cancelled task as an error."""
        if isinstance(attempt.error, KeyboardInterrupt | Cancellation):
            record.levelno, record.levelname = logging.INFO, "INFO"
        return True

    logger = logging.getLogger("prefect.task_runs")
    logger.addFilter(as_ordinary)
    try:
        state = task(return_state=True, wait_for=list(after))
    finally:
        logger.removeFilter(as_ordinary)
    if not attempt.ended:
        state.result()  # Raises what kept Prefect from starting it.
    return attempt.value(), state


def as_flow(name: str, title: str, form: Mapping[str, Any], work: Callable[[], T]) -> T:
    """Do `work` in this process as a run of the flow `name`, or as a subflow inside a flow.

    The flow run belongs to the flow's deployment, with `form` as its parameters, so the UI can
    retry and cancel it like one of its own.
    """
    stay = ExitStack()
    attempt = Attempt(partial(_while_present, work, stay))

    def body() -> State:
        return attempt.flow_state()

    try:
        flow = Flow(body, name=name, validate_parameters=False, persist_result=False)
        with SyncClientContext.get_or_create() as context:
            if FlowRunContext.get():
                flow_run = _create_subflow_run(context.client, flow, title)
            else:
                flow_run = _create_flow_run(context.client, flow, title, form)
            # Without a deployment the engine opens no websocket to listen for suspensions.
            own = flow_run.model_copy(update={"parameters": {}, "deployment_id": None})
            state: Any = run_flow(flow, own, return_type="state")
        if not attempt.ended:
            raise IminError(f"Prefect did not start the flow: {state.message}")
    except (httpx.HTTPError, PrefectException, Abort, Pause) as error:
        # Work that is stored stays good if only its last state could not be reported.
        if not attempt.ended:
            refuse_full_disk()
            raise IminError(
                f"Lost the Prefect server ({type(error).__name__}). See `imin status`, "
                "then try again."
            ) from None
    finally:
        stay.close()
    if isinstance(attempt.error, Cancellation) and not FlowRunContext.get():
        raise IminError(str(attempt.error))  # No flow is left for it to end.
    return attempt.value()


def _create_flow_run(
    client: SyncPrefectClient, flow: Flow[..., Any], title: str, form: Mapping[str, Any]
) -> FlowRun:
    with suppress(ObjectNotFound):
        deployment = _deployment_of(client, flow.name)
        fields = (deployment.parameter_openapi_schema or {}).get("properties", {})
        try:
            return client.create_flow_run_from_deployment(
                deployment.id,
                parameters={name: value for name, value in form.items() if name in fields},
                state=Pending(),  # The worker takes only scheduled runs.
                name=title,
                labels={PROCESS_LABEL: "command", DATABASE_LABEL: database_id()},
            )
        except httpx.HTTPStatusError as error:
            if not error.response.is_client_error:
                raise
            # The form cannot hold this request (a huge list, say), so the UI cannot retry it.
    return client.create_flow_run(flow, name=title, state=Pending())


@lru_cache(4)
def _deployment_of(client: SyncPrefectClient, flow_name: str) -> DeploymentResponse:
    """Its form is long, and stays the same while a client lives."""
    return client.read_deployment_by_name(f"{flow_name}/{DEPLOYMENT}")


def _flow_id(client: SyncPrefectClient, flow: Flow[..., Any]) -> UUID:
    try:
        return client.read_flow_by_name(flow.name).id
    except httpx.HTTPStatusError:
        return client.create_flow(flow)


def _create_subflow_run(client: SyncPrefectClient, flow: Flow[..., Any], title: str) -> FlowRun:
    """As Prefect does when a flow is called, but with half the requests and no new client."""
    within = TaskRunContext.get()
    stand_in = client.create_task_run(
        Task(flow.fn, name=flow.name),
        current_flow_run().id,
        dynamic_key=str(uuid4()),  # Or else a retry would take it for one that it had before.
        name=title,
        task_inputs={"__parents__": [TaskRunResult(id=within.task_run.id)]} if within else None,
    )
    wanted = FlowRunCreate(
        flow_id=_flow_id(client, flow),
        name=title,
        parent_task_run_id=stand_in.id,
        state=to_state_create(Pending()),
        labels={DATABASE_LABEL: database_id()},
        idempotency_key=str(stand_in.id),
    )
    body = wanted.model_dump(mode="json", exclude_unset=True)
    return FlowRun.model_validate(client.request("POST", "/flow_runs/", json=body).json())
