"""A stored sweep as points, each averaged over its repeats, for commands, the UI and reports."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

from db.queries.run_queries import RunFilter, list_runs
from db.queries.stored_run import StoredRun
from db.store.sweeps import CACHED, FRESH, Cell, Sweep
from db.store.tables import CELL_STATUSES
from imin_core.wording.figures import accounts, proved

FAULTS = ("failed", "crashed", "cancelled")
INF, FAILED, UNFINISHED = "INF", "failed", "unfinished"
GAPS = (INF, FAILED, UNFINISHED, CACHED)  # Why a repeat gives no value.
TITLES = {"dataset": "Data set", "method": "Method"}
_GAP_OF_STATUS = {"inf": INF, "failed": FAILED, "crashed": FAILED}


@dataclass(frozen=True)
class Summary:
    """A figure over the repeats of one point. `gaps` counts the repeats that gave no value."""

    values: list[float]
    gaps: Counter[str]

    @property
    def mean(self) -> float | None:
        return fmean(self.values) if self.values else None

    @property
    def sd(self) -> float | None:
        return stdev(self.values) if len(self.values) > 1 else None


@dataclass(frozen=True, eq=False)
class Point:
    """One method under one setting, in all its repeats."""

    grid: dict[str, Any]
    cells: list[Cell]

    def summary(self, of: Callable[[Cell], float | None], *, fresh_only: bool = False) -> Summary:
        values, gaps = [], Counter[str]()
        for cell in self.cells:
            if cell.status != "completed":
                gaps[gap_of(cell)] += 1
            elif fresh_only and cell.timing != FRESH:
                gaps[CACHED] += 1
            elif (value := of(cell)) is not None:
                values.append(value)
        return Summary(values, gaps)


def gap_of(cell: Cell) -> str:
    return _GAP_OF_STATUS.get(cell.status, UNFINISHED)


def figure(name: str) -> Callable[[Cell], float | None]:
    """Reads this one of a cell's `figures`."""
    return lambda cell: cell.figures.get(name)


def seconds(cell: Cell) -> float | None:
    return cell.seconds


def runs_of(sweep: Sweep) -> list[StoredRun]:
    """The runs of its completed cells."""
    current = {cell.run_id for cell in sweep.cells if cell.status == "completed"}
    stored = list_runs(RunFilter(sweep=sweep.name))
    return [run for run in stored if run.id in current]


def has_target(point: Point) -> bool:
    """Then every method saves about the same, and the cheaper one is the better."""
    return point.grid.get("until_saved") is not None


def points_of(sweep: Sweep, order: Sequence[str]) -> list[Point]:
    """Sorted by these options. Numbers ascend; other values keep the file's order."""
    points: dict[str, Point] = {}
    for cell in sweep.cells:
        points.setdefault(repr(sorted(cell.grid.items())), Point(cell.grid, [])).cells.append(cell)
    ordered = list(points.values())
    for option in reversed(order):
        seen = [group[0].grid[option] for group in grouped(points.values(), [option])]
        values = sorted(seen) if is_numeric(ordered, option) else seen
        ordered.sort(key=lambda point: values.index(point.grid[option]))
    return ordered


def grouped(points: Iterable[Point], options: Sequence[str]) -> list[list[Point]]:
    """The points that agree on these options, in the order of their first."""
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(repr([point.grid[option] for option in options]), []).append(point)
    return list(groups.values())


def is_numeric(points: Iterable[Point], option: str) -> bool:
    return all(type(point.grid[option]) in (int, float) for point in points)


def standing(sweep: Sweep) -> str:
    return f"Cells of sweep {sweep.id}, {sweep.name!r}: {_counted(sweep.cells)}."


def shown_axes(sweep: Sweep) -> list[str]:
    return list(dict.fromkeys(["dataset", "method", *sweep.axes]))


def averages(sweep: Sweep) -> list[dict[str, Any]]:
    """A row for each point of the grid. Fresh and cached times are never averaged together."""
    axes = shown_axes(sweep)
    points = points_of(sweep, axes)
    return [{name: point.grid[name] for name in axes} | _average(point) for point in points]


def summary_table(sweep: Sweep) -> tuple[list[str], list[list[str]]]:
    """The titles and rows of `averages`, in words."""
    axes, rows = shown_axes(sweep), averages(sweep)
    # The UI's tables neither scroll nor shrink, so many settings share a column.
    own, shared = (axes, []) if len(axes) <= 4 else (axes[:2], axes[2:])
    for row in rows:
        settings = (f"{name} = {_setting(row[name])}" for name in shared if row[name] is not None)
        row["settings"] = ", ".join(settings) or None
        row["time"] = row["timing"] and f"{row['seconds']:,.2f} s ({row['timing']})"
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {
        **{name: (TITLES.get(name, name), _setting) for name in own},
        "settings": ("Settings", str),
        "cells": ("Cells", str),
        "saved": ("Saved", accounts),
        "needed": ("Budget needed", accounts),
        "certified_ratio": ("Proved share", proved),
        "time": ("Time to pick", str),
    }
    known = {name: c for name, c in columns.items() if any(row[name] is not None for row in rows)}
    return [title for title, _ in known.values()], [
        ["-" if row[name] is None else words(row[name]) for name, (_, words) in known.items()]
        for row in rows
    ]


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return str(value)


def _average(point: Point) -> dict[str, Any]:
    saved, fresh = point.summary(figure("saved")), point.summary(seconds, fresh_only=True)
    timing = f"{len(fresh.values)} {FRESH}" if fresh.values else CACHED
    return {
        "cells": _counted(point.cells),
        "saved": saved.mean,
        "deviation": saved.sd,
        "needed": point.summary(figure("cost")).mean if has_target(point) else None,
        "paper_ratio": point.summary(figure("paper_ratio")).mean,
        "certified_ratio": point.summary(figure("certified_ratio")).mean,
        "seconds": (fresh if fresh.values else point.summary(seconds)).mean,
        "timing": timing if fresh.gaps[CACHED] else FRESH if fresh.values else None,
    }


def _counted(cells: Sequence[Cell]) -> str:
    counts = Counter(cell.status for cell in cells)
    return ", ".join(
        f"{counts[s]:,} {INF if s == 'inf' else s}" for s in CELL_STATUSES if counts[s]
    )
