"""The commands that list, rename and remove data sets."""

from typing import Annotated

import typer

from cli.output.formats import local_time
from cli.output.questions import confirm_removal
from cli.output.render import Column, Format, FormatOption, note, render
from db.store.datasets import (
    get_dataset,
    list_datasets,
    refuse_if_in_use,
    remove_dataset,
    rename_dataset,
    runs_using,
    sweeps_using,
)
from imin_core.wording.figures import counted

_MOST_RUNS_NAMED = 50
_COLUMNS = (
    Column("name", "name"),
    Column("nodes", "nodes"),
    Column("arcs", "arcs"),
    Column("self_loops", "self-loops"),
    Column("repeats", "repeats"),
    Column("digest", "digest", lambda digest: digest[:8]),
    Column("created_at", "ingested", local_time, spare=True),
    Column("origin", "origin", spare=True),
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="A stored data set.")]


def datasets(context: typer.Context, output: FormatOption = Format.TABLE) -> None:
    """List the stored data sets, or rename or remove one."""
    if context.invoked_subcommand is None:
        empty = "No data set is stored yet. Add one with `imin ingest FILE` or `imin ingest demo`."
        render([dataset.as_json() for dataset in list_datasets()], _COLUMNS, output, empty)


def rename(
    name: Name, new_name: Annotated[str, typer.Argument(metavar="NEW_NAME", help="A free name.")]
) -> None:
    """Give a data set another name. Its runs follow it."""
    rename_dataset(get_dataset(name), new_name)
    note(f"Renamed {name!r} to {new_name!r}.")


def remove(
    name: Name,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Remove a data set and its samples, after asking. Its runs stay in the history."""
    dataset = get_dataset(name)
    refuse_if_in_use(dataset)
    if runs := runs_using(dataset):
        named = [
            f"{run['id']} ({run['name']!r})" if run["name"] else str(run["id"]) for run in runs
        ]
        more = " and more" if len(named) > _MOST_RUNS_NAMED else ""
        note(
            f"{name!r} is used by {counted(len(runs), 'run')}: "
            f"{', '.join(named[:_MOST_RUNS_NAMED])}{more}.\n"
            "Runs stay in the history, but cannot be rerun until the graph is ingested again."
        )
    else:
        note(f"No run uses {name!r}.")
    for sweep in sweeps_using(dataset):
        if sweep["left"]:
            note(f"Sweep {sweep['name']!r} has {counted(sweep['left'], 'cell')} left to run on it.")
    if not yes:
        confirm_removal(repr(name))
    remove_dataset(dataset)
    note(f"Removed {name!r}.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(callback=datasets, invoke_without_command=True)
    group.command()(rename)
    group.command()(remove)
    app.add_typer(group, name="datasets")
