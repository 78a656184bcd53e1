"""A sweep's cells as points, their statistics over repeats, and the panels that show them."""

import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from cli.output.render import worded
from db.store.sweeps import FRESH, Cell, Sweep

INF, FAILED, UNFINISHED, CACHED = GAPS = ("INF", "failed", "unfinished", "cached")
_GAP_OF_STATUS = {"inf": INF, "failed": FAILED, "crashed": FAILED}
_SYMBOLS = {
    "dataset": "data set",
    "draw_sources": "|S|",
    "epsilon": "ε",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
}
_FEW_PANELS = 6


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    axis: str
    meaning: str
    of: Callable[[Cell], float | None]
    is_time: bool = False
    is_ratio: bool = False


@dataclass(frozen=True)
class Summary:
    """A measure over the repeats of one point. `gaps` counts the repeats that gave no value."""

    values: list[float]
    gaps: Counter[str]

    @property
    def mean(self) -> float | None:
        return statistics.fmean(self.values) if self.values else None

    @property
    def sd(self) -> float | None:
        return statistics.stdev(self.values) if len(self.values) > 1 else None


@dataclass(frozen=True, eq=False)
class Point:
    """One method under one setting, in all its repeats."""

    grid: dict[str, Any]
    cells: list[Cell]

    def summary(self, measure: Measure) -> Summary:
        values, gaps = [], Counter[str]()
        for cell in self.cells:
            if cell.status != "completed":
                gaps[gap_of(cell)] += 1
            elif measure.is_time and cell.timing != FRESH:
                gaps[CACHED] += 1
            elif (value := measure.of(cell)) is not None:
                values.append(value)
        return Summary(values, gaps)


@dataclass(frozen=True)
class View:
    """Panels, each with its settings in words, against a numeric option or else categories."""

    against: str
    panels: list[tuple[list[str], list[Point]]]
    categories: Sequence[str] = ()  # The options that name a category.


def gap_of(cell: Cell) -> str:
    return _GAP_OF_STATUS.get(cell.status, UNFINISHED)


def symbol(option: str) -> str:
    return _SYMBOLS.get(option, option.replace("_", " "))


def value_words(value: Any) -> str:
    """Every digit of a number, so that two settings never read the same."""
    return "default" if value is None else str(value) if type(value) is float else worded(value)


def setting_words(point: Point, options: Iterable[str]) -> list[str]:
    return [
        ("" if option == "dataset" else f"{symbol(option)} = ") + value_words(point.grid[option])
        for option in options
    ]


def grouped(points: Iterable[Point], options: Sequence[str]) -> list[list[Point]]:
    """The points that agree on these options, in the order of their first."""
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(repr([point.grid[option] for option in options]), []).append(point)
    return list(groups.values())


def points_of(sweep: Sweep) -> list[Point]:
    """Numbers ascend, even if an edit added one later; other values keep the file's order."""
    points: dict[str, Point] = {}
    for cell in sweep.cells:
        points.setdefault(repr(sorted(cell.grid.items())), Point(cell.grid, [])).cells.append(cell)
    ordered = list(points.values())
    for option in reversed(settings_of(sweep)):
        groups = grouped(ordered, [option])
        if _is_numeric(ordered, option):
            groups.sort(key=lambda group: group[0].grid[option])
        else:
            seen = [point.grid[option] for point in points.values()]
            groups.sort(key=lambda group: seen.index(group[0].grid[option]))
        ordered = [point for group in groups for point in group]
    return ordered


def settings_of(sweep: Sweep) -> list[str]:
    """The data set, then each other option that varies, but for the method."""
    return ["dataset", *(axis for axis in sweep.axes if axis not in ("dataset", "method"))]


def views_of(points: list[Point], settings: Sequence[str]) -> list[View]:
    """Views that together show every point, though the grid need not be a full product."""
    numeric = [name for name in settings if name != "random_seed" and _is_numeric(points, name)]
    numeric.sort(key=lambda option: -len(grouped(points, [option])))
    views, shown = [], set[Point]()
    for option in numeric:
        others = [name for name in settings if name != option]
        curves = [group for group in grouped(points, others) if len(grouped(group, [option])) > 1]
        covered = {point for group in curves for point in group}
        if covered - shown or 0 < len(curves) <= _FEW_PANELS:
            panels = [(setting_words(group[0], others), group) for group in curves]
            views.append(View(option, panels))
            shown |= covered
    # A setting that some data set has on no curve is compared across all data sets.
    alike = grouped(points, settings[1:])
    left = {point for group in alike if not shown.issuperset(group) for point in group}
    if rest := [point for point in points if point in left]:
        varying = [name for name in settings if len(grouped(rest, [name])) > 1]
        title = setting_words(rest[0], [name for name in settings if name not in varying])
        against = "dataset" if varying == ["dataset"] else "setting" if varying else "method"
        views.append(View(against, [(title, rest)], varying or ["method"]))
    return views


def _is_numeric(points: Iterable[Point], option: str) -> bool:
    return all(type(point.grid[option]) in (int, float) for point in points)
