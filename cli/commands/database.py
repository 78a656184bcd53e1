"""The `imin db` commands: backup, restore, upgrade, prune and url."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cli.output.render import Format, FormatOption, note, render_record, say, size
from db.admin import upkeep
from db.admin.backup import backup as write_backup
from db.admin.restore import restore as restore_backup
from db.admin.status import database_status
from db.postgres.address import public_url
from db.postgres.connection import ensure_ready
from db.postgres.faults import explain
from db.store.datasets import get_dataset
from imin_core.wording.figures import counted

File = Annotated[Path, typer.Argument(metavar="FILE", help="The backup, a zip file.")]


def backup(
    file: File,
    samples: Annotated[
        bool, typer.Option(help="Keep the samples, which runs can also draw again.")
    ] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Write everything that is stored to one file. Runs may go on meanwhile."""
    done = write_backup(file, samples=samples, overwrite=overwrite)
    _report(done, output, f"Backed up {_content(done)} to {file} ({size(done['bytes'])}).")


def restore(
    file: File,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace everything that is stored now.")
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Fill an empty database from a backup, all or nothing."""
    done = restore_backup(file, overwrite=overwrite)
    _report(done, output, f"Restored {_content(done)} from {file}.")


def upgrade(output: FormatOption = Format.TABLE) -> None:
    """Create or update the tables of an outside database. The private one does so itself."""
    before, after = upkeep.upgrade()
    change = f"was upgraded from {before} to" if before else "was created at"
    sentence = f"The schema {'is already at' if before == after else change} revision {after}."
    _report({"before": before, "after": after}, output, sentence)


def prune(
    dataset: Annotated[str | None, typer.Option(help="Only this data set's samples.")] = None,
    keep_usable: Annotated[
        bool,
        typer.Option("--keep-usable", help="Keep the samples that today's code could still use."),
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Remove stored samples, and what removed runs and data sets left. Every run stays whole."""
    from flows.runs.code_digest import sampler_digest

    chosen = None if dataset is None else get_dataset(dataset)
    done = upkeep.prune(chosen, sampler_digest if keep_usable else None)
    results = f" and {counted(done['results'], 'cached stage')} of removed runs,"
    sentence = (
        f"Removed {counted(done['chunks'], 'chunk')} of samples{results * bool(done['results'])} "
        f"and freed {size(done['freed_bytes'])}; {size(done['total_bytes'])} stays stored."
    )
    _report(done, output, sentence)


def url() -> None:
    """Print the database's URL for psql or pandas. It never shows a password."""
    try:
        ensure_ready()
    except Exception as error:
        # The URL is the way in for mending whatever keeps imin from upgrading.
        if not database_status()["running"]:
            raise
        note(explain(error) or f"The upgrade failed: {error!r}")
    say(public_url())


def _content(counts: dict[str, Any]) -> str:
    return f"{counted(counts['datasets'], 'data set')} and {counted(counts['runs'], 'run')}"


def _report(record: dict[str, Any], output: Format, sentence: str) -> None:
    if output == Format.TABLE:
        say(sentence)
    else:
        render_record(record, output)


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Back up, restore, upgrade or prune the database.", no_args_is_help=True
    )
    for command in (backup, restore, upgrade, prune, url):
        group.command()(command)
    app.add_typer(group, name="db")
