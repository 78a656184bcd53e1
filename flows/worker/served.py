"""The flows as the UI starts them: each reads its form and calls what the commands call."""

from collections.abc import Callable
from typing import Any

from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun, State

from db.queries.lookup import find_run, run_of_flow
from db.store.datasets import check_name
from db.store.runs import end_run
from flows.ingest.catalogue import CATALOGUE
from flows.ingest.flow import perform_ingest
from flows.ingest.origins import DEMO, find_origin
from flows.listener import Listener
from flows.orchestration import Attempt, current_flow_run, retitle, word
from flows.runs.flow import perform_run
from flows.runs.preparing import prepare_run
from flows.runs.requests import RunRequest, rerun_request
from flows.ui import forms
from flows.watch import Cancellation
from imin_core.reading import ReadOptions
from imin_core.running.plan import METHODS, stages_of

_GRAPHS = (
    f"'{DEMO}' (generated), the absolute path of a file on the worker's machine, a URL without "
    f"a password or query, or a SNAP name: {', '.join(entry.name for entry in CATALOGUE)}."
)
_STAGES = dict.fromkeys(stage.name for method in METHODS for stage in stages_of(method))


def _record_cancellation(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """Runs in the worker, for a process that had to be killed before it could say so itself."""
    if record := run_of_flow(str(flow_run.id)):
        end_run(record.id, "cancelled", word(Cancellation()))


@flow(name="ingest")
@forms.with_form(
    forms.text_field("source", f"The graph: {_GRAPHS}", DEMO, pattern=forms.WITHOUT_SECRETS),
    forms.text_field("name", "The name to store it under. By default the file's."),
    *forms.read_fields(),
)
def ingest(**form: Any) -> State:
    """Store a graph, so that runs can name it."""

    def work() -> None:
        options = {name: form[name] for name in ReadOptions.model_fields if form.get(name)}
        if name := (form["name"] or "").strip():
            check_name(name)
        origin = find_origin(form["source"].strip())
        retitle(f"ingest {name or origin.file_name}")
        perform_ingest(origin, ReadOptions.checked(options), name, Listener())

    return Attempt(work).flow_state()


@flow(name="run", on_cancellation=[_record_cancellation])
@forms.with_form(
    forms.text_field(
        "dataset", f"A stored data set's name, {_GRAPHS}", DEMO, pattern=forms.WITHOUT_SECRETS
    ),
    *forms.parameter_fields(),
    forms.text_field("name", "A name to find the run by."),
)
def run(**form: Any) -> State:
    """Find the accounts to block, score them and prove how near the best they are."""
    return _run_or_retry(
        lambda: prepare_run(
            form["dataset"].strip(), forms.options_of(form), _name_in(form), Listener()
        )
    )


@flow(name="rerun", on_cancellation=[_record_cancellation])
@forms.with_form(
    forms.text_field(
        "run",
        "The run to repeat: its id, its name or 'last'. Fields left empty keep its values.",
        "last",
    ),
    forms.choice_field("force", "Compute this stage and those after it even if cached.", _STAGES),
    *forms.parameter_fields(blank=True),
    forms.text_field("name", "A name for the new run."),
)
def rerun(**form: Any) -> State:
    """Repeat a run with today's code, computing only the stages that failed or changed."""
    force = [form["force"]] if form["force"] else []
    return _run_or_retry(
        lambda: rerun_request(
            find_run(form["run"].strip()), forms.options_of(form), _name_in(form), force
        )
    )


def _run_or_retry(prepare: Callable[[], RunRequest]) -> State:
    def work() -> None:
        # The UI's Retry starts the same flow run again.
        earlier = run_of_flow(str(current_flow_run().id))
        request = rerun_request(earlier, {}) if earlier else prepare()
        perform_run(request, Listener())

    return Attempt(work).flow_state()


def _name_in(form: dict[str, Any]) -> str | None:
    return (form["name"] or "").strip() or None
