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
from flows.faults import word
from flows.ingest.finding import dataset_for
from flows.ingest.ingest_flow import perform_ingest
from flows.ingest.learn_flow import Lesson, perform_learning
from flows.ingest.logs import find_log
from flows.ingest.origins import DEMO, find_origin
from flows.listener import Listener
from flows.orchestration import as_served, current_flow_run
from flows.runs.inheriting import Options, cleared
from flows.runs.requests import RunRequest, new_request, rerun_request
from flows.runs.run_flow import perform_in_flow
from flows.ui import forms, run_form
from flows.ui.run_name import entitle, typed_name
from flows.urls import is_url
from flows.watch import Cancellation
from imin_core.learning.splitting import share_held_out
from imin_core.reading import ReadOptions
from imin_core.reading.catalogue import CATALOGUE, entry_named
from imin_core.reading.log_options import LogOptions
from imin_core.running.plan import METHODS, stages_of

_GRAPHS = (
    f"'{DEMO}' (generated), the absolute path of a file on the worker's machine, a URL without "
    f"a password or query, or a SNAP name: {', '.join(entry.name for entry in CATALOGUE)}."
)
_NAME = forms.text_field("name", "A name to find the run by. The Run Name above does the same.")


def _record_cancellation(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """Runs in the worker, for a process that had to be killed before it could say so itself."""
    if record := run_of_flow(str(flow_run.id)):
        end_run(record.id, "cancelled", word(Cancellation()))


@flow(name="ingest")
@forms.with_form(
    forms.required_field("source", f"The graph: {_GRAPHS}", DEMO, pattern=forms.WITHOUT_SECRETS),
    forms.text_field("name", "The name to store it under. By default the file's."),
    *forms.model_fields(ReadOptions),
)
def ingest(**form: Any) -> State:
    """Store a graph, so that runs can name it."""

    def work() -> None:
        options = forms.options_in(form, ReadOptions)
        if name := (form["name"] or "").strip():
            check_name(name)
        origin = find_origin(_graph_in(forms.required(form, "source", "a graph")))
        entitle(f"ingest {name or origin.file_name}")
        ingested = perform_ingest(origin, options, name, Listener())
        get_run_logger().info("%s", "\n".join(ingested.sentences()))

    return as_served(work)


@flow(name="learn")
@forms.with_form(
    forms.text_field(
        "log",
        "The absolute path on the worker, or the URL, of a table with the columns cascade, "
        "account, time and perhaps parent.",
        pattern=forms.WITHOUT_SECRETS,
    ),
    forms.text_field(
        "graph",
        "The data set or file of the arcs on which it spread. By default those from the parents.",
        pattern=forms.WITHOUT_SECRETS,
    ),
    forms.text_field("hold_out", "The share of the latest cascades to keep for replays.", "25%"),
    forms.text_field("name", "The name to store it under. By default the file's."),
    *forms.model_fields(LogOptions),
)
def learn(**form: Any) -> State:
    """Learn probabilities, and who starts rumours, from cascades that really happened."""

    def work() -> None:
        log, options = (
            forms.required(form, "log", "a log of cascades"),
            forms.options_in(form, LogOptions),
        )
        if not is_url(log):
            forms.require_absolute(log)
        asked, share = (find_log(log), options), share_held_out(form["hold_out"] or "25%")
        if name := (form["name"] or "").strip():
            check_name(name)
        graph = (form["graph"] or "").strip()
        arcs = dataset_for(_dataset_in(graph), {}, Listener())[0] if graph else None
        lesson = Lesson(*asked, arcs, share, name)
        entitle(lesson.title)
        get_run_logger().info("%s", "\n".join(perform_learning(lesson, Listener()).sentences))

    return as_served(work)


@flow(name="run", on_cancellation=[_record_cancellation])
@forms.with_form(
    forms.required_field(
        "dataset", f"A stored data set's name, {_GRAPHS}", DEMO, pattern=forms.WITHOUT_SECRETS
    ),
    *run_form.fields(),
    _NAME,
)
def run(**form: Any) -> State:
    """Find the accounts to block, score them and prove how near the best they are."""

    def prepare() -> RunRequest:
        dataset = _dataset_in(forms.required(form, "dataset", "a graph"))
        options = run_form.options_of(form)
        return _noting_unused(options, new_request(dataset, options, _name_in(form), Listener()))

    return _run_or_retry(form, prepare)


@flow(name="rerun", on_cancellation=[_record_cancellation])
@forms.with_form(
    forms.required_field(
        "run",
        "The run to repeat: its id, which its title shows, its name or 'last'. Fields left empty "
        "keep its values.",
        "last",
    ),
    forms.switch_field("keep_blockers", "Take its answer as already blocked, and find more."),
    forms.text_field("without", "Options that are not to keep its values, such as costs, scale."),
    *run_form.fields(blank=True),
    forms.text_field("force", "A stage to compute even if it is cached, with those that read it."),
    forms.switch_field("trust_code", "Run the Python code of a run that came in a backup."),
    _NAME,
)
def rerun(**form: Any) -> State:
    """Repeat a run with today's code, computing only the stages that failed or changed."""

    def prepare() -> RunRequest:
        old = find_run(forms.required(form, "run", "the run to repeat"))
        options = run_form.options_of(form, old.asked)
        request = rerun_request(
            old,
            cleared([form["without"] or ""], options),
            _name_in(form),
            (form["force"] or "").replace(",", " ").split(),
            keep_blockers=bool(form["keep_blockers"]),
            trust_code=bool(form["trust_code"]),
        )
        return _noting_unused(options, request)

    return _run_or_retry(form, prepare)


def _run_or_retry(form: dict[str, Any], prepare: Callable[[], RunRequest]) -> State:
    def work() -> None:
        # The UI's Retry and Resume start the same flow run again.
        earlier, trusted = run_of_flow(str(current_flow_run().id)), bool(form.get("trust_code"))
        request = rerun_request(earlier, {}, trust_code=trusted) if earlier else prepare()
        perform_in_flow(request, Listener())

    return as_served(work)


def _noting_unused(options: Options, request: RunRequest) -> RunRequest:
    read_by_some = {name for one in METHODS for stage in stages_of(one) for name in stage.reads}
    read = {name for stage in request.parameters.stages() for name in stage.reads}
    if unused := ", ".join(sorted(options.keys() & read_by_some - read)):
        method = request.parameters.method
        get_run_logger().warning("The method %s does not use %s.", method, unused)
    return request


def _dataset_in(text: str) -> str:
    return text if find_dataset(text) else _graph_in(text)


def _graph_in(text: str) -> str:
    if not is_url(text) and ("/" in text or Path(text).suffix) and not entry_named(text):
        forms.require_absolute(text)
    return text


def _name_in(form: dict[str, Any]) -> str | None:
    name, typed = (form["name"] or "").strip(), typed_name()
    if name and typed and name != typed:
        get_run_logger().warning("The field name, %r, wins over the Run Name %r.", name, typed)
    return name or typed
