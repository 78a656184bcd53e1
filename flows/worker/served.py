"""The flows as the UI starts them: each reads its form and calls what the commands call."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.logging import get_run_logger

from db.queries.lookup import find_run, run_of_flow
from db.store.datasets import check_name, find_dataset
from db.store.runs import end_run
from flows.ingest.catalogue import CATALOGUE, entry_named
from flows.ingest.ingest_flow import perform_ingest
from flows.ingest.origins import DEMO, find_origin
from flows.listener import Listener
from flows.orchestration import as_served, current_flow_run, word
from flows.runs.inheriting import cleared
from flows.runs.preparing import prepare_run
from flows.runs.requests import RunRequest, rerun_request
from flows.runs.run_flow import perform_run
from flows.ui import forms, run_form
from flows.ui.run_name import entitle, typed_name
from flows.unread import Options
from flows.urls import is_url
from flows.watch import Cancellation
from imin_core.reading import ReadOptions
from imin_core.running.parameters import Parameters
from imin_core.running.plan import METHODS, stages_of

_GRAPHS = (
    f"'{DEMO}' (generated), the absolute path of a file on the worker's machine, a URL without "
    f"a password or query, or a SNAP name: {', '.join(entry.name for entry in CATALOGUE)}."
)
_NAME = forms.text_field("name", "A name to find the run by. The Run Name above does the same.")
_STAGES = dict.fromkeys(
    stage.name
    for searching in (False, True)
    for method in METHODS
    for stage in stages_of(method, searching=searching)
)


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
        options = {n: form[n] for n in ReadOptions.model_fields if not forms.is_empty(form[n])}
        if name := (form["name"] or "").strip():
            check_name(name)
        origin = find_origin(_graph_in(form["source"]))
        entitle(f"ingest {name or origin.file_name}")
        ingested = perform_ingest(origin, ReadOptions.checked(options), name, Listener())
        get_run_logger().info("%s", "\n".join(ingested.sentences()))

    return as_served(work)


@flow(name="run", on_cancellation=[_record_cancellation])
@forms.with_form(
    forms.text_field(
        "dataset", f"A stored data set's name, {_GRAPHS}", DEMO, pattern=forms.WITHOUT_SECRETS
    ),
    *run_form.main_fields(),
    *run_form.other_fields(),
    _NAME,
)
def run(**form: Any) -> State:
    """Find the accounts to block, score them and prove how near the best they are."""

    def prepare(options: Options) -> RunRequest:
        dataset = (form["dataset"] or "").strip()
        dataset = dataset if find_dataset(dataset) else _graph_in(dataset)
        return prepare_run(dataset, options, _name_in(form), Listener())

    return _run_or_retry(form, prepare, blank=False)


@flow(name="rerun", on_cancellation=[_record_cancellation])
@forms.with_form(
    forms.text_field(
        "run",
        "The run to repeat: its id, which its title shows, its name or 'last'. Fields left empty "
        "keep its values.",
        "last",
    ),
    forms.FormField(
        "keep_blockers",
        {"type": "boolean", "description": "Take its answer as already blocked, and find more."},
        False,
    ),
    forms.text_field("without", "Options that are not to keep its values, such as costs, scale."),
    *run_form.main_fields(blank=True),
    *run_form.other_fields(blank=True),
    forms.choice_field("force", "Compute this stage and those after it even if cached.", _STAGES),
    _NAME,
)
def rerun(**form: Any) -> State:
    """Repeat a run with today's code, computing only the stages that failed or changed."""

    def prepare(options: Options) -> RunRequest:
        force = [form["force"]] if form["force"] else []
        old, changes = find_run(form["run"].strip()), cleared([form["without"] or ""], options)
        keep = bool(form["keep_blockers"])
        return rerun_request(old, changes, _name_in(form), force, keep_blockers=keep)

    return _run_or_retry(form, prepare, blank=True)


def _run_or_retry(
    form: dict[str, Any], prepare: Callable[[Options], RunRequest], *, blank: bool
) -> State:
    def work() -> None:
        # The UI's Retry and Resume start the same flow run again.
        if earlier := run_of_flow(str(current_flow_run().id)):
            request = rerun_request(earlier, {})
        else:
            request = prepare(options := run_form.options_of(form, blank=blank))
            _note_unread(options, request.parameters)
        perform_run(request, Listener())

    return as_served(work)


def _note_unread(options: Options, parameters: Parameters) -> None:
    read_by_some = {name for one in METHODS for stage in stages_of(one) for name in stage.reads}
    read = {name for stage in parameters.stages() for name in stage.reads}
    if unread := ", ".join(sorted(options.keys() & read_by_some - read)):
        get_run_logger().warning("The method %s does not use %s.", parameters.method, unread)


def _graph_in(text: str | None) -> str:
    text = (text or "").strip()
    if not is_url(text) and ("/" in text or Path(text).suffix) and not entry_named(text):
        forms.require_absolute(text)
    return text


def _name_in(form: dict[str, Any]) -> str | None:
    name, typed = (form["name"] or "").strip(), typed_name()
    if name and typed and name != typed:
        get_run_logger().warning("The field name, %r, wins over the Run Name %r.", name, typed)
    return name or typed
