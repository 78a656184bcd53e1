"""The commands that read past runs: history, show and ratios."""

import textwrap
from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer

from cli.commands.filters import LARGEST, run_filter, with_filters
from cli.output.formats import local_time
from cli.output.render import Column, Format, FormatOption, note, render, render_record
from cli.output.run_view import (
    print_command,
    print_in_full,
    print_overview,
    print_source,
    problem_words,
    run_time,
)
from db.comparing.ratios import RATIOS, RatioGroup, ratio_summary
from db.comparing.rivals import RATIO_CAVEAT, ratios_mislead, rivals_among
from db.queries.lookup import find_run
from db.queries.run_queries import RunFilter, list_runs
from db.queries.stored_run import Json, StoredRun
from imin_core.errors import InputError
from imin_core.wording.answer import ratio_meaning
from imin_core.wording.figures import accounts, counted, proved


class Status(StrEnum):
    RUNNING = "running"
    COMPLETED = "completed"
    FAILED = "failed"
    CRASHED = "crashed"
    CANCELLED = "cancelled"


class Sort(StrEnum):
    """Each member is named after the column of the view `runs` that it sorts by."""

    id = "date"
    saved = "saved"
    certified_ratio = "certified-ratio"
    paper_ratio = "paper-ratio"
    seconds = "seconds"
    k = "k"
    dataset = "dataset"
    method = "method"


RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="An id, a name or 'last'.")]

_HISTORY = (
    Column("id", "id", str),
    Column("started_at", "started", local_time, spare=True),
    Column("name", "name"),
    Column("dataset", "data set"),
    Column("method", "method"),
    Column("k", "k"),
    Column("options", "problem"),
    Column("tags", "tags"),
    Column("status", "status"),
    Column("repeats", "repeats", str, spare=True),
    Column("replaced_by", "replaced by", str),
    Column("saved", "saved", accounts),
    Column("replayed", "replayed", "{:.1%}".format),
    Column("certified_ratio", "certified", proved),
    Column("paper_ratio", "paper", proved, spare=True),
)
_RATIOS = (
    Column("dataset", "data set"),
    Column("method", "method"),
    Column("k", "k"),
    Column("options", "problem"),
    Column("runs", "runs"),
    Column("certified_ratio", "certified"),
    Column("paper_ratio", "paper"),
    Column("lsbm_ratio", "LSBM", spare=True),
    Column("gsbm_ratio", "GSBM", spare=True),
)
_OFTEN_BLANK = ("name", "options", "tags", "repeats", "replaced_by", "replayed")


@with_filters
def history(
    status: Annotated[Status | None, typer.Option(help="Only runs with this status.")] = None,
    sort: Annotated[
        Sort, typer.Option(help="Newest, largest saving or best ratio first; else smallest first.")
    ] = Sort.id,
    reverse: Annotated[bool, typer.Option("--reverse", help="Turn the order round.")] = False,
    limit: Annotated[
        int, typer.Option(min=0, max=LARGEST, help="Most runs to list; 0 lists all.")
    ] = 20,
    output: FormatOption = Format.TABLE,
    **filters: Any,
) -> None:
    """List past runs with their savings and ratios, newest first.

    Example: imin history --dataset demo --sort saved --format json
    """
    wanted = run_filter(filters, status and status.value)
    runs = list_runs(
        wanted,
        sort=sort.name,
        reverse=reverse,
        limit=limit + 1 if limit else None,
        stages=output != Format.TABLE,
    )
    shown = runs[: limit or None]
    if output == Format.TABLE:
        _print_history(shown, timed=sort == Sort.seconds, empty=_no_runs(wanted))
    else:
        render(map(StoredRun.as_row, shown), _HISTORY, output, _no_runs(wanted))
    if len(shown) < len(runs):
        note(f"There are more than {limit:,}; --limit 0 lists all.")


def _print_history(runs: list[StoredRun], *, timed: bool, empty: str) -> None:
    rows = [
        vars(run)
        | {"time": run_time(run), "options": problem_words(run)}
        | {"k": run.asked.k if run.answer is None else run.k}
        for run in runs
    ]
    columns = [*_HISTORY[:-1], Column("time", "time")] if timed else _HISTORY
    render(rows, _without_blanks(columns, rows), Format.TABLE, empty)
    if any(map(ratios_mislead, rivals_among(runs))):
        note(textwrap.fill(RATIO_CAVEAT, 80))


def show(
    run: RunArgument = "last",
    in_full: Annotated[
        bool,
        typer.Option("--all", help="Also every blocker's reasons, candidates, bounds and options."),
    ] = False,
    command: Annotated[
        bool, typer.Option("--command", help="Print the command that makes the run.")
    ] = False,
    source: Annotated[
        bool, typer.Option("--source", help="Print the file of your own method, as the run had it.")
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show a run: its answer and proof, its first blockers and its stages.

    Example: imin show last
    """
    if in_full + command + source > 1:
        raise InputError("Give only one of --all, --command and --source.")
    if command:
        print_command(find_run(run), output)
    elif source:
        print_source(find_run(run), output)
    elif output == Format.TABLE:
        (print_in_full if in_full else print_overview)(find_run(run))
    else:
        render_record(find_run(run).as_json(), output)


@with_filters
def ratios(output: FormatOption = Format.TABLE, **filters: Any) -> None:
    """Summarise completed runs' ratios by data set, method, k and kind of problem.

    Runs that repeat a request or a result count once.
    Example: imin ratios --method sandimin --format csv
    """
    wanted = run_filter(filters)
    groups, empty = ratio_summary(wanted), _no_runs(wanted, "completed run")
    if output == Format.TABLE and groups:
        _print_ratios(groups)
    else:
        render((group.row for group in groups), _RATIOS, output, empty)


def _print_ratios(groups: list[RatioGroup]) -> None:
    rows = [
        group.row
        | {ratio: _statistic(group.row, ratio) for ratio in RATIOS}
        | {"options": problem_words(group.runs[0])}
        for group in groups
    ]
    render(rows, _without_blanks(_RATIOS, rows), Format.TABLE)
    sentences = [
        "Mean ± standard deviation; (n) if only n of the runs have that ratio. The certified and "
        "the paper's ratio are about the answer, LSBM's and GSBM's about their bounds.",
        ratio_meaning(run for group in groups for run in group.runs),
        RATIO_CAVEAT,
    ]
    if repeated := sum(group.row["repeated_runs"] for group in groups):
        sentences.append(f"Left out as repeats: {counted(repeated, 'run')}.")
    note(textwrap.fill(" ".join(sentences), 80))


def _without_blanks(columns: Sequence[Column], rows: Sequence[Json]) -> list[Column]:
    return [c for c in columns if c.key not in _OFTEN_BLANK or any(row[c.key] for row in rows)]


def _statistic(group: Json, ratio: str) -> str | None:
    mean, deviation, count = (group[f"{ratio}_{name}"] for name in ("mean", "sd", "count"))
    if not count:
        return None
    text = proved(mean) + ("" if deviation is None else f"±{deviation:.3f}")
    return text if count == group["runs"] else f"{text} ({count})"


def _no_runs(wanted: RunFilter, noun: str = "run") -> str:
    if wanted == RunFilter():
        return f"There is no {noun} yet. Start one with `imin run demo`."
    return f"No {noun} matches."


def register(app: typer.Typer) -> None:
    for command in (history, show, ratios):
        app.command()(command)
