"""The commands that read past runs: history, show and ratios."""

import textwrap
from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer

from cli.commands.filters import LARGEST, run_filter, with_filters
from cli.output.formats import local_time, proved, three_places
from cli.output.render import Column, Format, FormatOption, note, render, render_record
from cli.output.run_view import print_in_full, print_source, problem_words, run_time
from db.queries.ratios import RATIOS, SHARE, ratio_summary
from db.queries.run_queries import Json, RunFilter, list_runs, run_json
from db.queries.settings import kind_of_problem
from db.queries.standings import RATIO_CAVEAT, SHARE_MEANING, ratios_mislead, rivals_among
from imin_core.running.wording import accounts, counted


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
    Column("certified_ratio", "certified", proved),
    Column("paper_ratio", "paper", three_places, spare=True),
)
_RATIOS = (
    Column("dataset", "data set"),
    Column("method", "method"),
    Column("k", "k"),
    Column("options", "problem"),
    Column("runs", "runs"),
    Column(f"{SHARE}_mean", "of bound", three_places),
    Column("certified_ratio", "certified"),
    Column("paper_ratio", "paper"),
    Column("lsbm_ratio", "LSBM", spare=True),
    Column("gsbm_ratio", "GSBM", spare=True),
)
_OFTEN_BLANK = ("name", "options", "tags", "repeats", "replaced_by")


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
        render(shown, _HISTORY, output, _no_runs(wanted))
    if len(shown) < len(runs):
        note(f"There are more than {limit:,}; --limit 0 lists all.")


def _print_history(runs: list[Json], *, timed: bool, empty: str) -> None:
    rows = [
        run
        | {"time": run_time(run), "options": problem_words(kind_of_problem(run["parameters"]))}
        | {"k": run["k"] if run["status"] == "completed" else run["parameters"]["k"]}
        for run in runs
    ]
    columns = [*_HISTORY[:-1], Column("time", "time")] if timed else _HISTORY
    render(rows, _without_blanks(columns, rows), Format.TABLE, empty)
    if any(map(ratios_mislead, rivals_among(runs))):
        note(f"{RATIO_CAVEAT}\nRank runs of one problem by what they save.")


def show(
    run: RunArgument = "last",
    source: Annotated[
        bool, typer.Option("--source", help="Print the file of your own method, as the run had it.")
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show a run in full: answer, proof, stages, candidates and bounds.

    Example: imin show last
    """
    if source:
        print_source(run, output)
    elif output == Format.TABLE:
        print_in_full(run_json(run))
    else:
        render_record(run_json(run), output)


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
        render(groups, _RATIOS, output, empty)


def _print_ratios(groups: list[Json]) -> None:
    rows = [
        group
        | {ratio: _statistic(group, ratio) for ratio in RATIOS}
        | {"options": problem_words(group["options"])}
        for group in groups
    ]
    render(rows, _without_blanks(_RATIOS, rows), Format.TABLE)
    sentences = [
        "Mean ± standard deviation; (n) if only n of the runs have that ratio. The certified and "
        "the paper's ratio are about the answer, LSBM's and GSBM's about their bounds.",
        RATIO_CAVEAT,
        SHARE_MEANING,
    ]
    if repeated := sum(group["repeated_runs"] for group in groups):
        sentences.append(f"Left out as repeats: {counted(repeated, 'run')}.")
    note(textwrap.fill(" ".join(sentences), 80))


def _without_blanks(columns: Sequence[Column], rows: Sequence[Json]) -> list[Column]:
    return [c for c in columns if c.key not in _OFTEN_BLANK or any(row[c.key] for row in rows)]


def _statistic(group: dict[str, Any], ratio: str) -> str | None:
    mean, deviation, count = (group[f"{ratio}_{name}"] for name in ("mean", "sd", "count"))
    if not count:
        return None
    text = proved(mean) if ratio == "certified_ratio" else three_places(mean)
    text += "" if deviation is None else f"±{deviation:.3f}"
    return text if count == group["runs"] else f"{text} ({count})"


def _no_runs(wanted: RunFilter, noun: str = "run") -> str:
    if wanted == RunFilter():
        return f"There is no {noun} yet. Start one with `imin run demo`."
    return f"No {noun} matches."


def register(app: typer.Typer) -> None:
    for command in (history, show, ratios):
        app.command()(command)
