"""The `imin db` commands: backup, restore, upgrade, prune and url."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from cli.output.render import Format, FormatOption, note, render_record, say, size
from db.admin import upkeep
from db.admin.backup import backup as write_backup
from db.admin.merging import Merged
from db.admin.restore import merge as merge_backup
from db.admin.restore import restore as restore_backup
from db.admin.selection import Selection
from db.admin.status import database_status
from db.postgres.address import public_url
from db.postgres.connection import ensure_ready
from db.postgres.faults import explain
from db.queries.lookup import find_run
from db.store.datasets import get_dataset
from db.store.sweeps import find_sweep
from imin_core.errors import InputError
from imin_core.wording.figures import counted, listed

File = Annotated[Path, typer.Argument(metavar="FILE", help="The backup, a zip file.")]
_MOST_NAMED = 10


def backup(
    file: File,
    run: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="Only this run and what it needs. May be repeated."),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="Only this sweep and what it needs. May be repeated."),
    ] = None,
    samples: Annotated[
        bool | None,
        typer.Option(help="Whether a whole backup keeps the samples, as it does by default."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Write everything that is stored, or chosen runs, to one file. Runs may go on meanwhile."""
    only = None
    if run or sweep:
        if samples:
            raise InputError("A backup of chosen runs holds no samples. Leave out --samples.")
        runs = [find_run(one).id for one in run or ()]
        only = Selection(runs, [find_sweep(one).id for one in sweep or ()])
    done = write_backup(file, samples=samples is not False, overwrite=overwrite, only=only)
    _report(done, output, f"Backed up {_content(done)} to {file} ({size(done['bytes'])}).")


def restore(
    file: File,
    merge: Annotated[
        bool, typer.Option("--merge", help="Add the backup's runs to what is stored now.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace everything that is stored now.")
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Fill an empty database from a backup, or add it to one in use. All or nothing."""
    if merge and overwrite:
        raise InputError("--merge keeps what is stored, and --overwrite replaces it. Give one.")
    if merge:
        merged = merge_backup(file)
        _report({"file": str(file), **asdict(merged)}, output, _merge_sentences(merged, file))
        return
    done = restore_backup(file, overwrite=overwrite)
    _report(done, output, f"Restored {_content(done)} from {file}.")


def _merge_sentences(merged: Merged, file: Path) -> str:
    kinds: dict[str, list[Any]] = {"run": merged.runs, "sweep": merged.sweeps}
    added = [
        f"{counted(len(new), kind)} ({listed(list(map(str, new)), _MOST_NAMED)})"
        for kind, new in (kinds | {"data set": merged.datasets}).items()
        if new
    ]
    lines = [f"Added {'; '.join(added) or 'nothing'} from {file}."]
    if known := list(map(str, merged.known_runs)):
        lines.append(f"Here already: {counted(len(known), 'run')} ({listed(known, _MOST_NAMED)}).")
    for name in merged.renamed:
        lines.append("Its {kind} {from!r} is {to!r} here, as that name was taken.".format(**name))
    return "\n".join(lines)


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
