"""The `imin runs` commands, which keep the history in order."""

from collections import Counter
from typing import Annotated, Any

import typer

from cli.output.questions import confirm_removal
from cli.output.render import note
from db.queries.lookup import find_run
from db.queries.stored_run import StoredRun
from db.store.run_edits import cells_of_runs, check_removable, edit_run, remove_runs
from imin_core.errors import InputError
from imin_core.wording.figures import counted


def edit(
    run: Annotated[str, typer.Argument(metavar="RUN", help="An id, a name or 'last'.")],
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A new name; '' takes the name away.")
    ] = None,
    remark: Annotated[
        str | None,
        typer.Option("--note", metavar="TEXT", help="A note for `imin show`; '' takes it away."),
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Add this tag. May be repeated.")
    ] = None,
    untag: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Take this tag away. May be repeated.")
    ] = None,
) -> None:
    """Name, tag or annotate a run. Its results never change.

    Example: imin runs edit last --tag paper --note "Table 2, second row"
    """
    if name is None and remark is None and not tag and not untag:
        raise InputError("Say what to change, with --name, --note, --tag or --untag.")
    record = find_run(run)
    edit_run(record.id, name=name, note=remark, tag=tag or (), untag=untag or ())
    note(f"Changed run {record.id}.")


def remove(
    runs: Annotated[
        list[str],
        typer.Argument(metavar="RUN...", help="Ids, names or 'last'. A name means its newest run."),
    ],
    from_sweep: Annotated[
        bool,
        typer.Option("--from-sweep", help="Even if a sweep's table has their results."),
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete runs, after naming them and asking. Other runs and cached stages stay whole.

    Example: imin runs remove 3 4 pilot
    """
    records = {record.id: record for record in map(find_run, runs)}
    check_removable(records)
    cells = cells_of_runs(records)
    if not from_sweep:
        _refuse_to_empty(cells)
    for record in records.values():
        note(_described(record))
    for sweep, count in Counter(cell["sweep"] for cell in cells).items():
        note(f"Sweep {sweep!r} will have {counted(count, 'cell')} to run again.")
    if not yes:
        confirm_removal(counted(len(records), "run"))
    remove_runs(records)
    note(f"Removed {counted(len(records), 'run')}.")


def _refuse_to_empty(cells: list[dict[str, Any]]) -> None:
    for cell in cells:
        if cell["has_result"]:
            raise InputError(
                f"Run {cell['run_id']} fills a cell in the table of sweep {cell['sweep']!r}. Leave "
                "it out, or pass --from-sweep to make that cell pending. Nothing was removed."
            )


def _described(record: StoredRun) -> str:
    name = f" ({record.name!r})" if record.name else ""
    return f"Run {record.id}{name}: {record.method} on {record.dataset!r}, {record.status}."


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Name, tag, annotate or remove runs.", no_args_is_help=True)
    for command in (edit, remove):
        group.command()(command)
    app.add_typer(group, name="runs")
