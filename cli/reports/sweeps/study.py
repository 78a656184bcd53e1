"""The report of a sweep, from what is stored."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from cli.output.command_line import LONGEST_COMMAND, sweep_command
from cli.output.formats import local_time
from cli.output.render import Column, Row
from cli.reports.model import Block, Figure, Report, Section, Table, settings_table
from cli.reports.sweeps.closing import closing_bounds
from cli.reports.sweeps.measures import (
    CERTIFIED_RATIO,
    LEAST_NEEDED,
    NEEDED,
    PAPER_RATIO,
    SAMPLES,
    SAVING,
    TIME,
    VALUE_SAVED,
    Measure,
    lead_over,
    own_samples,
)
from cli.reports.sweeps.methods import Methods, methods_of
from cli.reports.sweeps.paired import baseline_named, comparison
from cli.reports.sweeps.panels import (
    View,
    setting_words,
    settings_of,
    symbol,
    value_words,
    views_of,
)
from cli.reports.sweeps.sweep_figures import draw_view
from db.comparing.matches import contests
from db.comparing.points import (
    FAILED,
    GAPS,
    INF,
    UNFINISHED,
    Point,
    Summary,
    gap_of,
    grouped,
    has_target,
    points_of,
    runs_of,
)
from db.comparing.rivals import RATIO_CAVEAT
from db.queries.stored_run import StoredRun
from db.store.sweeps import CACHED, FIGURES, FRESH, Cell, Sweep
from imin_core.wording.answer import ratio_meaning
from imin_core.wording.figures import counted
from imin_core.wording.problem import describe_problem

_PANELS_IN_A_FIGURE = 9
_MOST_PANELS = 18
_MOST_CATEGORIES = 40
_MOST_FAILURES_LISTED = 30
_GAP_MEANINGS = {
    INF: "INF marks a cell that passed its time limit.",
    FAILED: "A failed cell ended with an error or crashed.",
    UNFINISHED: "An unfinished cell is waiting, running or was cancelled.",
}


def report_of_sweep(sweep: Sweep, against: str | None = None) -> Report:
    """`against` names the method that the others are tested against."""
    settings, methods = settings_of(sweep), methods_of(sweep)
    baseline = next(iter(methods), "") if against is None else baseline_named(against, methods)
    runs, points = runs_of(sweep), points_of(sweep, settings)
    paired = contests(points, settings, baseline, runs)
    targeted = [point for point in points if has_target(point)]
    saving = VALUE_SAVED if any(run.asked.has_values for run in runs) else SAVING
    parts: dict[str, Iterable[Block]] = {"The study": _overview(sweep, points, methods, runs)}
    if against is not None:
        title = f"Does {methods[baseline].name} win?"
        parts[title] = comparison(paired, baseline, methods, saving)
    for measure, part in ((saving, points), (NEEDED, targeted), (LEAST_NEEDED, targeted)):
        parts[measure.title] = _results(measure, part, settings, methods)
    if any(contest.matches for contest in paired):
        lead = lead_over(methods[baseline].name, paired)
        rivals = [point for point in points if point.grid["method"] != baseline]
        parts[lead.title] = _results(lead, rivals, settings, methods)
    parts[TIME.title] = _results(TIME, points, settings, methods)
    certified = replace(
        CERTIFIED_RATIO, remark=f"{ratio_meaning(runs)} {RATIO_CAVEAT}" if runs else ""
    )
    parts[certified.title] = chain(
        _results(certified, points, settings, methods), closing_bounds(points, methods)
    )
    for measure in (PAPER_RATIO, SAMPLES):
        parts[measure.title] = _results(measure, points, settings, methods)
    parts["Cells without a result"] = _failures(points, settings, methods)
    parts["How it was made"] = [*_making(points, runs), _made_by(sweep)]
    sections = [Section(title, list(blocks)) for title, blocks in parts.items()]
    done = sum(cell.status == "completed" for cell in sweep.cells)
    return Report(
        f"Sweep {sweep.id}: {sweep.name}",
        f"{done:,} of {counted(len(sweep.cells), 'cell')} completed. "
        f"Last started {local_time(sweep.updated_at)}.",
        [section for section in sections if section.blocks],
    )


def _overview(
    sweep: Sweep, points: Sequence[Point], methods: Methods, runs: Sequence[StoredRun]
) -> Iterator[Block]:
    repeats = max((len(point.cells) for point in points), default=0)
    varied = f"It varies: {', '.join(map(symbol, sweep.axes))}. " if sweep.axes else ""
    yield (
        f"This study has {counted(repeats, 'repeat')}. {varied}A cell is one run: one method under "
        "one setting, in one repeat. Within a repeat, all methods face the same sources."
    )
    problems = [describe_problem(run.asked, run.sources) for run in runs]
    if shared := [s for s in next(iter(problems), ()) if all(s in other for other in problems)]:
        yield f"What all completed cells share: {' '.join(shared)}"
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
        name = methods[group[0].grid["method"]].name
        rows.append({"method": name} | {kind: counts[kind] for kind in kinds})
    columns = [Column(key, key) for key in ("method", *kinds)]
    records = [_cell_record(cell) for point in points for cell in point.cells]
    yield Table("cells", "Cells by method.", columns, rows, records)


def _cell_record(cell: Cell) -> Row:
    return (
        cell.grid
        | {"repeat": cell.repeat, "status": cell.status, "run": cell.run_id}
        | {name: cell.figures.get(name) for name in FIGURES}
        | {"seconds": cell.seconds if cell.timing == FRESH else None, "timing": cell.timing}
        | {"samples": own_samples(cell), "time_limit": cell.time_limit, "error": cell.error}
    )


def _results(
    measure: Measure, points: list[Point], settings: Sequence[str], methods: Methods
) -> Iterator[Block]:
    summaries = {point: measure.over(point) for point in points}
    if cached := sum(summary.gaps[CACHED] for summary in summaries.values()):
        yield (
            f"The cache shortened {counted(cached, 'cell')}. Such times are no timings, so they "
            "are left out. To time every cell, run the sweep with --bypass-cache."
        )
    measured = {point.grid["method"] for point in points if summaries[point].values}
    if measure in (PAPER_RATIO, SAMPLES):  # Not every method has these.
        points = [point for point in points if point.grid["method"] in measured]
    if not points or (measure.is_ratio and not measured):
        return
    if measure.remark:
        yield measure.remark
    if measured and measure not in (SAMPLES, LEAST_NEEDED, PAPER_RATIO):
        for view in views_of(points, settings):
            yield from _figures(measure, view, methods)
    yield _table(measure, points, settings, methods)


def _figures(measure: Measure, view: View, methods: Methods) -> Iterator[Block]:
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
        yield Figure(name, caption, partial(draw_view, part, measure, methods))


def _table(
    measure: Measure, points: Sequence[Point], settings: Sequence[str], methods: Methods
) -> Table:
    """A row for each setting and a column for each method; in CSV, a row for each point."""
    summaries = {point: measure.over(point) for point in points}
    shown = list(dict.fromkeys(point.grid["method"] for point in points))
    columns = [Column(name, symbol(name), value_words) for name in settings]
    # A user's method may be named like an option.
    columns += [Column(f"method {name}", methods[name].name, measure.words) for name in shown]
    rows, best = [], set[tuple[int, int]]()
    for row, group in enumerate(grouped(points, settings)):
        found = {point.grid["method"]: summaries[point] for point in group}
        rows.append(
            {name: group[0].grid[name] for name in settings}
            | {f"method {name}": summary for name, summary in found.items()}
        )
        if measure.name != SAVING.name or not has_target(group[0]):
            best |= {(row, len(settings) + shown.index(name)) for name in _best(measure, found)}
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
    if best:
        caption += ". The best of a row is bold"
    return Table(measure.name, f"{caption}.", columns, rows, records, best)


def _best(measure: Measure, summaries: Mapping[str, Summary]) -> list[str]:
    """The methods whose mean reads the same as the best one, if there is a choice."""
    means = {name: s.mean for name, s in summaries.items() if s.mean is not None}
    if len(means) < 2 or measure.best is None:
        return []
    best = measure.number(measure.best(means.values()))
    return [name for name, mean in means.items() if measure.number(mean) == best]


def _failures(
    points: Sequence[Point], settings: Sequence[str], methods: Methods
) -> Iterator[Block]:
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
        columns[1] = Column("method", "method", lambda name: methods[name].name)
        yield Table("failures", f"{caption}.", columns, rows[:_MOST_FAILURES_LISTED], rows)


def _why(cell: Cell) -> str:
    if cell.status == "inf":
        return f"INF: over {cell.time_limit:g} s" if cell.time_limit else INF
    return cell.error or cell.status


def _made_by(sweep: Sweep) -> str:
    if len((command := sweep_command(sweep)).encode()) > LONGEST_COMMAND:
        return "The command that makes this sweep is imin sweep FILE. Its file is too long to show."
    return f"In the folder of any files that it names, this command makes the sweep: {command}"


def _making(points: Sequence[Point], runs: Sequence[StoredRun]) -> Iterator[Block]:
    grid = {
        option: "; ".join(value_words(group[0].grid[option]) for group in grouped(points, [option]))
        for option in (points[0].grid if points else ())
    }
    yield settings_table("parameters", "The grid. Other options have their defaults.", grid)
    found: dict[str, dict[Any, None]] = {}
    for run in runs:
        graph = {f"graph {run.dataset}": run.dataset_digest}
        for name, value in (run.versions | graph).items():
            found.setdefault(name, {})[value] = None
    if found:
        record = {name: "; ".join(map(str, values)) for name, values in found.items()}
        yield settings_table("record", "Graph digests and versions of the completed cells.", record)
