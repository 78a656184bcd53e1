"""The report of a sweep, from what is stored."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cli.output.formats import counted, local_time, proved, three_places
from cli.output.render import Column, Row
from cli.reports.model import PAPER, Block, Figure, Report, Section, Table, settings_table
from cli.reports.study import (
    Measure,
    View,
    setting_words,
    settings_of,
    symbol,
    value_words,
    views_of,
)
from cli.reports.sweep_figures import draw_view
from db.queries.run_queries import RunFilter, list_runs
from db.store.sweeps import CACHED, FIGURES, FRESH, Cell, Sweep
from flows.sweeps.summary import (
    FAILED,
    GAPS,
    INF,
    UNFINISHED,
    Point,
    Summary,
    figure,
    gap_of,
    grouped,
    points_of,
    seconds,
)
from imin_core.running.wording import accounts

_PANELS_IN_A_FIGURE = 9
_MOST_PANELS = 18
_MOST_CATEGORIES = 40
_MOST_FAILURES_LISTED = 30
_GAP_MEANINGS = {
    INF: "INF marks a cell that passed its time limit.",
    FAILED: "A failed cell ended with an error or crashed.",
    UNFINISHED: "An unfinished cell is waiting, running or was cancelled.",
}


def _own_samples(cell: Cell) -> int | None:
    return sum(n for stage, n in cell.samples.items() if stage not in ("spread", "choose")) or None


_SAVING = Measure(
    "saving",
    "Saving",
    "Accounts saved",
    "Accounts saved (the decrease in expected spread)",
    figure("saved"),
)
_TIME = Measure(
    "time",
    "Time",
    "Time (s)",
    "Seconds spent picking the blockers, without scoring or certifying them,",
    seconds,
    is_time=True,
)
_CERTIFIED = Measure(
    "certified-ratio",
    "Certified ratio",
    "Certified ratio",
    "The proved share of the best possible saving",
    figure("certified_ratio"),
    is_ratio=True,
)
_PAPER = Measure(
    "paper-ratio",
    "The paper's ratio",
    "Paper's ratio",
    f"The approximation ratio of {PAPER},",
    figure("paper_ratio"),
    is_ratio=True,
)
_SAMPLES = Measure(
    "samples",
    "Samples",
    "Samples",
    "Samples read to pick the blockers, without those that estimate the spread or choose among "
    "candidates,",
    _own_samples,
)


def report_of_sweep(sweep: Sweep) -> Report:
    settings = settings_of(sweep)
    points = points_of(sweep, settings)
    sections = [Section("The study", list(_overview(sweep, points)))]
    for measure in (_SAVING, _TIME, _CERTIFIED, _PAPER, _SAMPLES):
        sections.append(Section(measure.title, list(_results(measure, points, settings))))
    sections.append(Section("Cells without a result", list(_failures(points, settings))))
    sections.append(Section("How it was made", list(_making(sweep, points))))
    done = sum(cell.status == "completed" for cell in sweep.cells)
    return Report(
        f"Sweep {sweep.id}: {sweep.name}",
        f"{done:,} of {counted(len(sweep.cells), 'cell')} completed. "
        f"Last started {local_time(sweep.updated_at)}.",
        [section for section in sections if section.blocks],
    )


def _overview(sweep: Sweep, points: Sequence[Point]) -> Iterator[Block]:
    repeats = max((len(point.cells) for point in points), default=0)
    varied = f"It varies: {', '.join(map(symbol, sweep.axes))}. " if sweep.axes else ""
    yield (
        f"This study has {counted(repeats, 'repeat')}. {varied}A cell is one run: one method under "
        "one setting, in one repeat. Within a repeat, all methods face the same sources."
    )
    found = {gap_of(cell) for cell in sweep.cells if cell.status != "completed"}
    if found:
        meanings = " ".join(words for gap, words in _GAP_MEANINGS.items() if gap in found)
        yield (
            f"{meanings} Such cells are left out of every mean, so a mean with gaps may be biased "
            "towards the easier repeats."
        )
    kinds = ("completed", INF, FAILED, UNFINISHED)
    rows = []
    for group in grouped(points, ["method"]):
        cells = [cell for point in group for cell in point.cells]
        counts = Counter("completed" if c.status == "completed" else gap_of(c) for c in cells)
        rows.append({"method": group[0].grid["method"]} | {kind: counts[kind] for kind in kinds})
    columns = [Column(key, key) for key in ("method", *kinds)]
    records = [_cell_record(cell) for point in points for cell in point.cells]
    yield Table("cells", "Cells by method.", columns, rows, records)


def _cell_record(cell: Cell) -> Row:
    return (
        cell.grid
        | {"repeat": cell.repeat, "status": cell.status, "run": cell.run_id}
        | {name: cell.figures.get(name) for name in FIGURES}
        | {"seconds": cell.seconds if cell.timing == FRESH else None, "timing": cell.timing}
        | {"samples": _own_samples(cell), "time_limit": cell.time_limit, "error": cell.error}
    )


def _results(measure: Measure, points: list[Point], settings: Sequence[str]) -> Iterator[Block]:
    summaries = {point: measure.over(point) for point in points}
    if cached := sum(summary.gaps[CACHED] for summary in summaries.values()):
        yield (
            f"The cache shortened {counted(cached, 'cell')}. Such times are no timings, so they "
            "are left out. To time every cell, run the sweep with --bypass-cache."
        )
    measured = {point.grid["method"] for point in points if summaries[point].values}
    if measure in (_PAPER, _SAMPLES):  # Not every method has these.
        points = [point for point in points if point.grid["method"] in measured]
    if not points or (measure.is_ratio and not measured):
        return
    if measured and measure is not _SAMPLES:
        for view in views_of(points, settings):
            yield from _figures(measure, view)
    yield _table(measure, points, settings)


def _figures(measure: Measure, view: View) -> Iterator[Block]:
    against = f"{'by' if view.categories else 'against'} {symbol(view.against)}"
    if view.categories and len(grouped(view.panels[0][1], view.categories)) > _MOST_CATEGORIES:
        yield "There are too many settings to draw side by side. The table has them all."
        return
    if len(view.panels) > _MOST_PANELS:
        yield (
            f"The first {_MOST_PANELS} of {len(view.panels):,} settings are drawn {against}. "
            "The table has them all."
        )
    for first in range(0, min(len(view.panels), _MOST_PANELS), _PANELS_IN_A_FIGURE):
        part = replace(view, panels=view.panels[first : first + _PANELS_IN_A_FIGURE])
        summaries = [measure.over(point) for _, points in part.panels for point in points]
        caption = f"{measure.meaning} {against}. "
        if any(summary.sd is not None for summary in summaries):
            caption += "Points are means over repeats, and bars are ± one standard deviation."
        else:
            caption += "Each point is one run, so there are no error bars."
        if any(summary.gaps for summary in summaries):
            caption += " A mark above a panel says why repeats of that method gave no value."
        if any(summary.gaps and summary.values for summary in summaries):
            caption += " A hollow point rests on the other repeats."
        number = f"-{first // _PANELS_IN_A_FIGURE + 1}" if first else ""
        name = f"{measure.name}-by-{view.against.replace('_', '-')}{number}"
        yield Figure(name, caption, partial(draw_view, part, measure))


def _table(measure: Measure, points: Sequence[Point], settings: Sequence[str]) -> Table:
    """A row for each setting and a column for each method; in CSV, a row for each point."""
    summaries = {point: measure.over(point) for point in points}
    methods = dict.fromkeys(point.grid["method"] for point in points)
    columns = [Column(name, symbol(name), value_words) for name in settings]
    columns += [Column(method, method, partial(_summary_words, measure)) for method in methods]
    rows = [
        {name: group[0].grid[name] for name in settings}
        | {point.grid["method"]: summaries[point] for point in group}
        for group in grouped(points, settings)
    ]
    records = [
        point.grid
        | {"mean": summary.mean, "sd": summary.sd, "repeats": len(summary.values)}
        | {gap.lower(): summary.gaps[gap] for gap in GAPS if measure.is_time or gap != CACHED}
        for point, summary in summaries.items()
    ]
    caption = f"{measure.meaning} by method"
    if any(summary.sd is not None for summary in summaries.values()):
        caption += ": mean ± standard deviation over repeats"
    if any(s.gaps and s.values for s in summaries.values()):
        caption += ". Brackets count the repeats that are left out"
    return Table(measure.name, f"{caption}.", columns, rows, records)


def _summary_words(measure: Measure, summary: Summary) -> str:
    gaps = ", ".join(f"{summary.gaps[gap]:,} {gap}" for gap in GAPS if summary.gaps[gap])
    if summary.mean is None:
        return next(iter(summary.gaps)) if len(summary.gaps) == 1 else gaps or "-"
    number = proved if measure is _CERTIFIED else three_places if measure.is_ratio else accounts
    words = number(summary.mean)
    if summary.sd is not None:
        words += f" ± {summary.sd:,.{len(words.partition('.')[2])}f}"
    return f"{words} ({gaps})" if gaps else words


def _failures(points: Sequence[Point], settings: Sequence[str]) -> Iterator[Block]:
    rows = [
        {"setting": ", ".join(setting_words(point, settings)), "method": point.grid["method"]}
        | {"repeat": cell.repeat, "run": cell.run_id, "why": _why(cell)}
        for point in points
        for cell in point.cells
        if cell.status != "completed" and gap_of(cell) != UNFINISHED
    ]
    if rows:
        caption = "Cells that failed or passed their time limit"
        if len(rows) > _MOST_FAILURES_LISTED:
            caption += f": the first {_MOST_FAILURES_LISTED} of {len(rows):,}"
        columns = [Column(key, key) for key in rows[0]]
        yield Table("failures", f"{caption}.", columns, rows[:_MOST_FAILURES_LISTED], rows)


def _why(cell: Cell) -> str:
    if cell.status == "inf":
        return f"INF: over {cell.time_limit:g} s" if cell.time_limit else INF
    return cell.error or cell.status


def _making(sweep: Sweep, points: Sequence[Point]) -> Iterator[Block]:
    grid = {
        option: "; ".join(value_words(group[0].grid[option]) for group in grouped(points, [option]))
        for option in (points[0].grid if points else ())
    }
    yield settings_table("parameters", "The grid. Other options have their defaults.", grid)
    current = {cell.run_id for cell in sweep.cells if cell.status == "completed"}
    found: dict[str, dict[Any, None]] = {}
    for run in list_runs(RunFilter(sweep=sweep.name), stages=False):
        if run["id"] in current:
            graph = {f"graph {run['dataset']}": run["dataset_digest"]}
            for name, value in (run["versions"] | graph).items():
                found.setdefault(name, {})[value] = None
    if found:
        record = {name: "; ".join(map(str, values)) for name, values in found.items()}
        yield settings_table("record", "Graph digests and versions of the completed cells.", record)
