"""The commands on logs of cascades: learn and replay."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cli.commands import run as starting
from cli.commands.options import given, model_options, parameter_options, with_options
from cli.output.progress import TerminalListener
from cli.output.render import Format, FormatOption, note, paragraph, render_record
from db.postgres.connection import ensure_ready
from db.queries.lookup import find_run
from db.store.datasets import check_name
from flows.ingest.finding import dataset_for
from flows.ingest.logs import find_log
from flows.runs.replays import replay_request
from imin_core.errors import InputError
from imin_core.learning.splitting import share_held_out
from imin_core.reading.log_options import LogOptions

LogArgument = Annotated[
    str,
    typer.Argument(
        metavar="LOG",
        help="A file or URL with the columns cascade, account, time and perhaps parent.",
    ),
]


@with_options(model_options(LogOptions))
def learn(
    log: LogArgument,
    graph: Annotated[
        str | None,
        typer.Option(
            metavar="DATASET", help="The arcs on which it spread. By default the parents'."
        ),
    ] = None,
    hold_out: Annotated[
        str,
        typer.Option(metavar="X%", help="The share of the latest cascades to keep for replays."),
    ] = "25%",
    name: Annotated[
        str | None, typer.Option(help="The name to store it under. By default the file's.")
    ] = None,
    output: FormatOption = Format.TABLE,
    **options: Any,
) -> None:
    """Learn probabilities, and who starts rumours, from a log of cascades that really happened.

    A run on the new data set is replayed on the cascades that were held out.
    Example: imin learn shares.csv --hold-out 50%
    """
    asked = find_log(log), LogOptions.checked(given(options))
    share = share_held_out(hold_out)
    if name is not None:
        check_name(name)
    ensure_ready()
    with TerminalListener() as listener:
        arcs = None
        if graph is not None:
            arcs, warnings = dataset_for(
                graph, {}, listener, folder=Path(), before_ingest=starting.connect
            )
            for sentence in warnings:
                listener.note(sentence)
        starting.connect()
        from flows.ingest import learn_flow

        learned = learn_flow.learn(learn_flow.Lesson(*asked, arcs, share, name), listener)
    for sentence in learned.sentences:
        (paragraph if output == Format.TABLE else note)(sentence)
    if output != Format.TABLE:
        render_record(learned.as_json(), output)


@with_options([*parameter_options(["blockers"], show_defaults=False), *model_options(LogOptions)])
def replay(
    run: starting.RunArgument,
    log: LogArgument,
    name: starting.NameOption = None,
    output: FormatOption = Format.TABLE,
    **options: Any,
) -> None:
    """Say what a run's list, or your own, would have prevented in a log of cascades, as a new run.

    Example: imin replay last march.csv
    """
    typed = given(options)
    blockers = typed.pop("blockers", None)
    if blockers == []:
        raise InputError("The list of blockers is empty. Name some, or leave out --blockers.")
    asked = find_run(run), find_log(log), LogOptions.checked(typed)
    with TerminalListener() as listener:
        request = replay_request(*asked, blockers, name, listener)
    starting.execute_and_print(request, output)


def register(app: typer.Typer) -> None:
    app.command()(learn)
    app.command()(replay)
