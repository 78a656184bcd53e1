"""The commands that read past runs: history, show and ratios."""

from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import Annotated, Any

import typer

from cli.output.formats import local_time, proved, three_places
from cli.output.render import Column, Format, FormatOption, note, render, render_record
from cli.output.run_view import print_in_full, run_time
from db.queries.run_queries import RATIOS, RunFilter, list_runs, ratio_summary, run_json
from imin_core.errors import InputError
from imin_core.running.wording import accounts

_LARGEST = 2**31 - 1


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
Dataset = Annotated[str | None, typer.Option(help="Only runs on this data set.")]
Method = Annotated[str | None, typer.Option(help="Only runs of this method.")]
Budget = Annotated[
    int | None, typer.Option("-k", "--k", min=0, max=_LARGEST, help="Only runs with this budget.")
]
Name = Annotated[str | None, typer.Option(help="Only runs with this name; * matches any text.")]
Sweep = Annotated[str | None, typer.Option(help="Only runs of this sweep.")]
Since = Annotated[
    str | None, typer.Option(metavar="DATE", help="Only runs from this local date or time on.")
]
Until = Annotated[
    str | None, typer.Option(metavar="DATE", help="Only runs up to this local date or time.")
]

_HISTORY = (
    Column("id", "id", str),
    Column("started_at", "started", local_time, spare=True),
    Column("name", "name"),
    Column("dataset", "data set"),
    Column("method", "method"),
    Column("k", "k"),
    Column("status", "status"),
    Column("saved", "saved", accounts),
    Column("certified_ratio", "certified", proved),
    Column("paper_ratio", "paper", three_places),
)
_RATIOS = (
    Column("dataset", "data set"),
    Column("method", "method"),
    Column("k", "k"),
    Column("runs", "runs"),
    *map(Column, RATIOS, ("certified", "paper", "LSBM", "GSBM")),
)


def history(
    dataset: Dataset = None,
    method: Method = None,
    k: Budget = None,
    status: Annotated[Status | None, typer.Option(help="Only runs with this status.")] = None,
    name: Name = None,
    sweep: Sweep = None,
    since: Since = None,
    until: Until = None,
    sort: Annotated[
        Sort, typer.Option(help="Newest, largest saving or best ratio first; else smallest first.")
    ] = Sort.id,
    reverse: Annotated[bool, typer.Option("--reverse", help="Turn the order round.")] = False,
    limit: Annotated[
        int, typer.Option(min=0, max=_LARGEST, help="Most runs to list; 0 lists all.")
    ] = 20,
    output: FormatOption = Format.TABLE,
) -> None:
    """List past runs with their savings and ratios, newest first.

    Example: imin history --dataset demo --sort saved --format json
    """
    wanted = RunFilter(
        dataset, method, k, status and status.value, name, sweep, *_period(since, until)
    )
    runs = list_runs(
        wanted,
        sort=sort.name,
        reverse=reverse,
        limit=limit + 1 if limit else None,
        stages=output != Format.TABLE,
    )
    shown = runs[: limit or None]
    columns = list(_HISTORY)
    if output == Format.TABLE:
        if not any(run["name"] for run in shown):
            columns.remove(Column("name", "name"))
        if sort == Sort.seconds:
            columns[-1] = Column("time", "time")
            shown = [{**run, "time": run_time(run)} for run in shown]
    render(shown, columns, output, _no_runs(wanted))
    if len(shown) < len(runs):
        note(f"There are more than {limit:,}; --limit 0 lists all.")


def show(run: RunArgument = "last", output: FormatOption = Format.TABLE) -> None:
    """Show a run in full: answer, proof, stages, candidates and bounds.

    Example: imin show last
    """
    if output == Format.TABLE:
        print_in_full(run_json(run))
    else:
        render_record(run_json(run), output)


def ratios(
    dataset: Dataset = None,
    method: Method = None,
    k: Budget = None,
    name: Name = None,
    sweep: Sweep = None,
    since: Since = None,
    until: Until = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Summarise completed runs' ratios by data set, method and k.

    Example: imin ratios --method sandimin --format csv
    """
    wanted = RunFilter(dataset, method, k, None, name, sweep, *_period(since, until))
    groups = ratio_summary(wanted)
    if output == Format.TABLE:
        groups = [group | {ratio: _statistic(group, ratio) for ratio in RATIOS} for group in groups]
    render(groups, _RATIOS, output, _no_runs(wanted, "completed run"))
    if groups and output == Format.TABLE:
        note(
            "Mean ± standard deviation; (n) if only n of the runs have that ratio. The certified\n"
            "and the paper's ratio are about the answer, LSBM's and GSBM's about their bounds."
        )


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


def _period(since: str | None, until: str | None) -> tuple[datetime | None, datetime | None]:
    return _moment("--since", since, days=0), _moment("--until", until, days=1)


def _moment(option: str, text: str | None, *, days: int) -> datetime | None:
    """A time, or a date's midnight `days` later."""
    if text is None:
        return None
    try:
        try:
            moment = datetime.combine(date.fromisoformat(text), datetime.min.time())
            moment += timedelta(days=days)
        except ValueError:
            moment = datetime.fromisoformat(text)
        return moment.astimezone()
    except (ValueError, OverflowError):
        raise InputError(
            f"{option} must be a date such as 2025-03-31 or a time such as 2025-03-31T14:30, "
            f"not {text!r}."
        ) from None


def register(app: typer.Typer) -> None:
    for command in (history, show, ratios):
        app.command()(command)
