"""The commands that start flows: run, rerun, score and ingest.

Each checks its input first, then starts the service, and only then imports Prefect.
"""

from dataclasses import asdict, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from cli.commands.options import GroupedHelp, given, model_options, parameter_options, with_options
from cli.commands.rerun_failed import rerun_failed
from cli.output.progress import TerminalListener
from cli.output.render import Column, Format, FormatOption, note, render, render_record, say
from cli.output.run_view import print_run
from db.postgres.connection import ensure_ready
from db.queries.lookup import find_run
from db.store.datasets import check_name
from flows.ingest.finding import dataset_for
from flows.ingest.origins import find_origin
from flows.runs.inheriting import cleared
from flows.runs.requests import RunRequest, new_request, rerun_request, score_request
from flows.service.settings import Address, current_address
from flows.worker.submitting import submit
from imin_core.errors import InputError
from imin_core.reading import ReadOptions
from imin_core.running.parameters import Parameters
from imin_core.running.plan import GIVEN, stages_of
from imin_launcher import loading_code

_RUN_OPTIONS = [name for name in Parameters.offered() if name != "blockers"]
_SCORE_READS = {"threads", "skip_unknown"}.union(*(stage.reads for stage in stages_of(GIVEN)))
SCORE_OPTIONS = [
    name for name in Parameters.offered() if name in _SCORE_READS - {"draw_sources", "until_saved"}
]
_FORECAST_COLUMNS = [Column("name", "Stage"), Column("status", "Status"), Column("why", "Why")]

RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="A run's id or name, or 'last'.")]
NameOption = Annotated[
    str | None, typer.Option(metavar="TEXT", help="A name to find the new run by.")
]
WithoutOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OPTION",
        help="Do not take this option over from RUN, as in --without costs. May be repeated.",
    ),
]


@with_options(
    [*parameter_options(_RUN_OPTIONS, show_defaults=True), *model_options(ReadOptions, apart=True)]
)
def run(
    dataset: Annotated[
        str, typer.Argument(help="A stored data set, 'demo', a SNAP name, a file or a URL.")
    ],
    name: NameOption = None,
    output: FormatOption = Format.TABLE,
    **options: Any,
) -> None:
    """Find the accounts to block, score them and prove how near the best they are.

    Example: imin run wiki-Vote -k 20 --sources 825,988
    """
    reading = given({option: options.pop(option) for option in ReadOptions.model_fields})
    with TerminalListener() as listener:
        request = new_request(
            dataset,
            given(options),
            name,
            listener,
            reading=reading,
            folder=Path(),
            before_ingest=connect,
        )
    execute_and_print(request, output)


@with_options(parameter_options(_RUN_OPTIONS, show_defaults=False))
def rerun(
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="A run's id or name, or 'last'.")
    ] = None,
    name: NameOption = None,
    keep_blockers: Annotated[
        bool,
        typer.Option(
            "--keep-blockers", help="Take RUN's answer as already blocked, and find more."
        ),
    ] = False,
    without: WithoutOption = None,
    failed: Annotated[
        bool,
        typer.Option(
            "--failed", help="In place of RUN, all failed and crashed runs that none has replaced."
        ),
    ] = False,
    sweep: Annotated[
        str | None, typer.Option(metavar="TEXT", help="With --failed, only this sweep's runs.")
    ] = None,
    force: Annotated[
        list[str] | None,
        typer.Option(metavar="STAGE", help="Compute this stage and those after it even if cached."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only list what would run, and why.")
    ] = False,
    trust_code: Annotated[
        bool,
        typer.Option("--trust-code", help="Run the Python code of a run that came in a backup."),
    ] = False,
    output: FormatOption = Format.TABLE,
    **options: Any,
) -> None:
    """Repeat a run with today's code, computing only the stages that failed or changed.

    Options not given keep the old run's values. So do drawn sources, unless --draw-sources asks
    for a new draw. A new -k, --budget or --until-saved replaces whichever the old run had.
    Example: imin rerun last -k 50
    """
    changes = cleared(without or (), given(options))
    if failed:
        if run is not None or name or force or keep_blockers:
            raise InputError(
                "--failed finds the runs itself, and takes no RUN, --name, --force or "
                "--keep-blockers."
            )
        rerun_failed(sweep, changes, output, connect, dry_run=dry_run, trust_code=trust_code)
        return
    if run is None or sweep is not None:
        raise InputError(
            "Either name one run, as in `imin rerun last`, or pass --failed, which --sweep narrows."
        )
    old, trusted = find_run(run), trust_code or dry_run  # A dry run executes nothing.
    request = rerun_request(
        old, changes, name, force or (), keep_blockers=keep_blockers, trust_code=trusted
    )
    if not dry_run:
        execute_and_print(request, output)
        return
    from flows.runs.forecast import forecast

    for sentence in request.warnings:
        note(sentence)
    stages = [asdict(stage) for stage in forecast(request, old)]
    if output == Format.JSON:
        render_record({"repeats": old.id, "stages": stages}, output)
    else:
        render(stages, _FORECAST_COLUMNS, output)


@with_options(parameter_options(SCORE_OPTIONS, show_defaults=False))
def score(
    run: RunArgument,
    dataset: Annotated[
        str | None,
        typer.Option(metavar="D", help="Judge the list on this graph, named as for `imin run`."),
    ] = None,
    name: NameOption = None,
    without: WithoutOption = None,
    until_saved: Annotated[str | None, typer.Option(hidden=True)] = None,
    output: FormatOption = Format.TABLE,
    **options: Any,
) -> None:
    """Score and certify your blockers, or a run's own under other assumptions, as a new run.

    Options not given keep RUN's values, and without --blockers its answer is scored. The budget is
    what the blockers cost, unless a larger -k or --budget is given.
    Example: imin score last --blockers 15,28,72
    """
    if until_saved is not None:
        raise InputError(
            "score judges a list as it is, and takes no --until-saved. To find a list that reaches "
            f"a target, use `imin rerun {run} --until-saved {until_saved}`."
        )
    old, changes = find_run(run), cleared(without or (), given(options))
    other, warnings = None, list[str]()
    if dataset is not None:
        with TerminalListener() as listener:
            other, warnings = dataset_for(
                dataset, {}, listener, folder=Path(), before_ingest=connect
            )
    request = score_request(old, changes, name, dataset=other)
    execute_and_print(replace(request, warnings=[*warnings, *request.warnings]), output)


@with_options(model_options(ReadOptions))
def ingest(
    source: Annotated[
        str,
        typer.Argument(help="A file, a folder, a URL, a SNAP name, 'demo' or '-' for stdin."),
    ],
    name: Annotated[
        str | None, typer.Option(help="The name to store it under. By default the file's.")
    ] = None,
    output: FormatOption = Format.TABLE,
    **options: Any,
) -> None:
    """Store a graph, and account for every line of its file.

    Example: imin ingest follows.csv --columns followed,follower --name follows
    """
    checked, origin = ReadOptions.checked(given(options)), find_origin(source)
    if name is not None:
        check_name(name)
    ensure_ready()
    connect()
    from flows.ingest.ingest_flow import ingest

    with TerminalListener() as listener:
        ingested = ingest(origin, checked, name, listener)
    for sentence in ingested.sentences():
        (say if output == Format.TABLE else note)(sentence)
    if output != Format.TABLE:
        render_record(ingested.as_json(), output)


@cache
def connect() -> Address:
    """Start the service if need be. Import no flow before this."""
    from flows.service import control

    address = control.connect(note)
    with loading_code():
        import_module("flows.runs.run_flow")
    return address


def execute_and_print(request: RunRequest, output: Format) -> None:
    listener = TerminalListener()
    try:
        with listener:
            address = (
                current_address() if submit(request, listener) else _execute_here(request, listener)
            )
    except BaseException:
        if listener.run_id is not None:
            stopped = listener.run_id
            note(f"Run {stopped} did not finish. `imin rerun {stopped}` does only what is left.")
        raise
    assert address is not None and listener.run_id is not None
    print_run(listener.run_id, output)
    page = address.page_of(listener.flow_run_id or "")
    (say if output == Format.TABLE else note)(f"In the Prefect UI: {page}")


def _execute_here(request: RunRequest, listener: TerminalListener) -> Address:
    address = connect()
    from flows.runs.run_flow import execute

    execute(request, listener)
    return address


def register(app: typer.Typer) -> None:
    for command in (run, rerun, score):
        app.command(cls=GroupedHelp)(command)
    app.command()(ingest)
