"""The command that writes the report of a run or a sweep."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from cli.output.display_names import NamesOption, display_names
from cli.output.endings import ending_of, refuse_promise
from cli.output.render import say
from db.files import folder_written_whole, written_whole
from db.queries.lookup import dataset_of, find_run
from db.queries.stored_run import StoredRun
from db.store.datasets import load_labels
from db.store.references import LAST
from db.store.sweeps import find_sweep, list_sweeps
from imin_core.errors import InputError, did_you_mean
from imin_core.wording.figures import counted
from imin_launcher import loading_code

FORMATS = ("html", "markdown", "latex", "csv", "pdf", "svg", "png")
_SPELLINGS = {"md": "markdown", "tex": "latex"}
_PAGE_SUFFIXES = (".html", ".htm")


class About(StrEnum):
    RUMOUR = "rumour"
    INFECTION = "infection"


def report(
    run: Annotated[
        str | None, typer.Argument(metavar="RUN", help="An id, a name or 'last' (the default).")
    ] = None,
    sweep: Annotated[
        str | None,
        typer.Option(help="Report this sweep in place of a run: an id, a name or 'last'."),
    ] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="One page on a run, for a reader who knows no theory.")
    ] = False,
    title: Annotated[str | None, typer.Option(metavar="T", help="The brief's title.")] = None,
    about: Annotated[
        About | None, typer.Option(help="Whose words the brief uses. By default a rumour's.")
    ] = None,
    names_file: NamesOption = None,
    against: Annotated[
        str | None,
        typer.Option(
            metavar="METHOD", help="In a sweep, test each other method's difference from this one."
        ),
    ] = None,
    path: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="A folder, or FILE.html for the page alone. By default a new one here.",
        ),
    ] = None,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            metavar="A,B",
            help=f"Write only these: {', '.join(FORMATS)}. By default all, or html for --brief.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the files of an earlier report.")
    ] = False,
) -> None:
    """Write a run or a sweep as an HTML page, with its tables and figures for a paper.

    Example: imin report --sweep last --format html,latex
    """
    if run is not None and sweep is not None:
        raise InputError("A report is about one run or one sweep. Give RUN or --sweep, not both.")
    if against is not None and sweep is None:
        raise InputError(
            "--against compares the methods of a sweep. Add --sweep, or set single runs side by "
            "side with `imin compare`."
        )
    if sweep is not None and (brief or names_file):
        raise InputError("--brief and --names are for the report of one run. Leave out --sweep.")
    if (title is not None or about) and not brief:
        raise InputError("--title and --about are for the brief. Add --brief.")
    wanted = _formats(formats or ()) or (["html"] if brief else [])
    page_only = path is not None and path.suffix.lower() in _PAGE_SUFFIXES and not path.is_dir()
    if path is not None:
        _check_path(path, wanted, page_only=page_only, overwrite=overwrite)
    subject = _run_named(LAST if run is None else run) if sweep is None else find_sweep(sweep)

    # Matplotlib takes a second to load, which help and mistakes need not wait for.
    with loading_code():
        from cli.reports.runs.brief import brief_of_run
        from cli.reports.runs.full import report_of_run
        from cli.reports.sweeps.study import report_of_sweep
        from cli.reports.writers.files import PAGE, files_of

    if isinstance(subject, StoredRun):
        names = display_names(names_file, load_labels(dataset_of(subject))) if names_file else {}
        what = f"run {subject.id}"
        if brief:
            from cli.commands.briefing import prepare_brief

            prepare_brief(subject)
            content = brief_of_run(subject, names, title, about or About.RUMOUR)
        else:
            content = report_of_run(subject, names)
    else:
        what, content = f"sweep {subject.id}", report_of_sweep(subject, against)
    files = files_of(content, ["html"] if page_only else wanted or FORMATS)
    if not files:
        raise InputError(f"The report of {what} has no figures. Leave out --format to see why.")
    stem = f"{'brief' if brief else 'report'}-{what.replace(' ', '-')}"
    if brief and path is None and wanted == ["html"]:
        path, page_only = _new_path(stem, ".html", overwrite=overwrite), True
    if path is not None and page_only:
        _write_file(path, files[PAGE], overwrite=overwrite)
        say(f"Wrote the report of {what} to {path}")
        return
    folder = path or _new_path(stem, "", overwrite=overwrite)
    _write_folder(folder, files, overwrite=overwrite)
    say(f"Wrote the report of {what}:")
    for line in _contents(folder, list(files)):
        say(f"  {line}")


def _formats(options: Sequence[str]) -> list[str]:
    words = [word.strip().lower() for option in options for word in option.split(",")]
    names = [_SPELLINGS.get(word, word) for word in words]
    for name in names:
        if name not in FORMATS:
            hint = did_you_mean(name, FORMATS) or f" Choose among {', '.join(FORMATS)}."
            raise InputError(f"A report has no format {name!r}.{hint}")
    return names


def _check_path(path: Path, formats: Sequence[str], *, page_only: bool, overwrite: bool) -> None:
    suffix = ending_of(path)
    if page_only:
        if set(formats) - {"html"}:
            raise InputError(f"{path} can hold only the page. Name a folder for other formats.")
        if path.exists() and not overwrite:  # Before a brief runs anything.
            raise InputError(f"{path} exists. Choose another name, or pass --overwrite.")
    elif not path.is_dir():
        if suffix == "pdf":
            raise InputError(
                "For the report as a PDF, name a file ending in .html, and print that page from a "
                f"browser. For its figures: --output {path.with_suffix('')} --format pdf"
            )
        if _SPELLINGS.get(suffix, suffix) in FORMATS:
            raise InputError(
                f"A report in that format is several files. In place of {path}, name a folder: "
                f"--output {path.with_suffix('')} --format {suffix}"
            )
        refuse_promise(path, "Name a folder, or a file ending in .html.")
        if path == Path("-") or path.exists():
            raise InputError(f"{path} is not a folder. Name a folder, or a file ending in .html.")
    elif not overwrite and any(path.iterdir()):
        raise InputError(f"{path} is not empty. Choose another folder, or pass --overwrite.")


def _run_named(reference: str) -> StoredRun:
    try:
        return find_run(reference)
    except InputError:
        if all(sweep["name"] != reference for sweep in list_sweeps()):
            raise
    raise InputError(f"{reference!r} is a sweep, not a run. Put --sweep before it.")


def _new_path(stem: str, ending: str, *, overwrite: bool) -> Path:
    """Named by an id alone, as users' names may be anything. An earlier report is kept."""
    paths = (Path(f"{stem}{f'.{number}' if number > 1 else ''}{ending}") for number in count(1))
    is_report = Path.is_file if ending else Path.is_dir
    return next(path for path in paths if not path.exists() or (overwrite and is_report(path)))


def _write_folder(folder: Path, files: Mapping[str, bytes], *, overwrite: bool) -> None:
    if overwrite and folder.is_dir():
        for name, content in files.items():
            _write_file(folder / name, content, overwrite=True)
        return
    with folder_written_whole(folder) as draft:
        for name, content in files.items():
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_bytes(content)


def _write_file(path: Path, content: bytes, *, overwrite: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with written_whole(path, overwrite=overwrite) as draft:
        draft.write_bytes(content)


def _contents(folder: Path, names: Sequence[str]) -> list[str]:
    paths = list(map(Path, names))
    lines = [str(folder / path) for path in paths if len(path.parts) == 1]
    for noun in ("table", "figure"):
        if inside := [path for path in paths if path.parts[0] == f"{noun}s"]:
            kinds = ", ".join(sorted({path.suffix for path in inside}))
            number = counted(len({path.stem for path in inside}), noun)
            lines.append(f"{folder / f'{noun}s'}: {number} as {kinds}")
    return lines


def register(app: typer.Typer) -> None:
    app.command()(report)
