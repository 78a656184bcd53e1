"""A sweep's settings in words, and the panels that show its points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from cli.output.render import worded
from db.comparing.points import Point, grouped, is_numeric
from db.store.sweeps import Sweep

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
class View:
    """Panels, each with its settings in words, against a numeric option or else categories."""

    against: str
    panels: list[tuple[list[str], list[Point]]]
    categories: Sequence[str] = ()  # The options that name a category.


def symbol(option: str) -> str:
    return _SYMBOLS.get(option, option.replace("_", " "))


def value_words(value: Any) -> str:
    """Every digit of a number, so that two settings never read the same."""
    return str(value).removesuffix(".0") if type(value) is float else worded(value)


def setting_words(point: Point, options: Iterable[str]) -> list[str]:
    return [
        ("" if option == "dataset" else f"{symbol(option)} = ") + value_words(point.grid[option])
        for option in options
        if point.grid[option] is not None
    ]


def settings_of(sweep: Sweep) -> list[str]:
    """The data set, then each other option that varies, but for the method."""
    return ["dataset", *(axis for axis in sweep.axes if axis not in ("dataset", "method"))]


def views_of(points: list[Point], settings: Sequence[str]) -> list[View]:
    """Views that together show every point, though the grid need not be a full product."""
    numeric = [name for name in settings if name != "random_seed" and is_numeric(points, name)]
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
