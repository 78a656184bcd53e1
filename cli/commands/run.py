"""The commands `imin run` and `imin rerun`, and how any command starts a run.

What was typed goes to the warm process at once, so most imports wait until they are needed.
Without that process, a command checks its input, starts the service, and only then imports Prefect.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli.commands.options import GroupedHelp, given, model_options, parameter_options, with_options
from cli.output.progress import TerminalListener
from cli.output.render import Column, Format, FormatOption, note, render, render_record, say
from flows.runs.orders import NewRun, Order, Rerun
from flows.service.settings import Address, current_address
from flows.worker.submitting import submit, submit_order
from imin_core.errors import InputError
from imin_core.reading import ReadOptions
from imin_core.running.parameters import Parameters
from imin_launcher import loading_code

if TYPE_CHECKING:
    from flows.runs.requests import RunRequest

_RUN_OPTIONS = [name for name in Parameters.offered() if name != "blockers"]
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
    order = NewRun(dataset, given(options), name)
    if not reading and _order_and_print(order, output):
        return
    _load_the_view()
    from flows.runs.requests import new_request

    with TerminalListener() as listener:
        request = new_request(
            dataset,
            order.options,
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
    order = Rerun(run or "", given(options), name, without or (), force or (), keep_blockers)
    if run and not (failed or sweep is not None or dry_run) and _order_and_print(order, output):
        return
    _load_the_view()
    from cli.commands.rerun_failed import rerun_failed
    from db.queries.lookup import find_run
    from flows.runs.inheriting import cleared
    from flows.runs.requests import rerun_request

    changes = cleared(order.without, order.options)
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
        old, changes, name, order.force, keep_blockers=keep_blockers, trust_code=trusted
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


@cache
def connect() -> Address:
    """Start the service if need be. Import no flow before this."""
    from flows.service import control

    address = control.connect(note)
    with loading_code():
        import_module("flows.runs.run_flow")
    return address


def execute_and_print(request: "RunRequest", output: Format) -> None:
    with _watching() as listener:
        is_done = submit(request, listener)
        address = current_address() if is_done else _execute_here(request, listener)
    _print_answer(listener, address, output)


def _order_and_print(order: Order, output: Format) -> bool:
    """Return False, with nothing done, unless the warm process takes the order."""
    with _watching() as listener:
        is_done = submit_order(order, listener, meanwhile=_load_the_view)
    if is_done:
        _print_answer(listener, current_address(), output)
    return is_done


def _load_the_view() -> None:
    """With it comes the code of the database."""
    with loading_code():
        import_module("cli.output.run_view")


@contextmanager
def _watching() -> Iterator[TerminalListener]:
    listener = TerminalListener()
    try:
        with listener:
            yield listener
    except BaseException:
        if listener.run_id is not None:
            stopped = listener.run_id
            note(f"Run {stopped} did not finish. `imin rerun {stopped}` does only what is left.")
        raise


def _print_answer(listener: TerminalListener, address: Address | None, output: Format) -> None:
    from cli.output.run_view import print_run

    assert address is not None and listener.run_id is not None
    print_run(listener.run_id, output)
    page = address.page_of(listener.flow_run_id or "")
    (say if output == Format.TABLE else note)(f"In the Prefect UI: {page}")


def _execute_here(request: "RunRequest", listener: TerminalListener) -> Address:
    address = connect()
    from flows.runs.run_flow import execute

    execute(request, listener)
    return address


def register(app: typer.Typer) -> None:
    for command in (run, rerun):
        app.command(cls=GroupedHelp)(command)
