"""The `imin score` command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from cli.commands.options import GroupedHelp, given, parameter_options, with_options
from cli.commands.run import NameOption, RunArgument, WithoutOption, connect, execute_and_print
from cli.output.progress import TerminalListener
from cli.output.render import Format, FormatOption
from db.queries.lookup import find_run
from flows.ingest.finding import dataset_for
from flows.runs.inheriting import cleared
from flows.runs.requests import score_request
from imin_core.errors import InputError
from imin_core.running.parameters import Parameters
from imin_core.running.plan import GIVEN, stages_of

_SCORE_READS = {"threads", "skip_unknown"}.union(*(stage.reads for stage in stages_of(GIVEN)))
SCORE_OPTIONS = [
    name for name in Parameters.offered() if name in _SCORE_READS - {"draw_sources", "until_saved"}
]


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


def register(app: typer.Typer) -> None:
    app.command(cls=GroupedHelp)(score)
