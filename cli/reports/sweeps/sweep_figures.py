"""The charts of a sweep: one measure against one option, with a series for each method."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from cli.reports.canvas import (
    INK,
    PAGE_WIDTH,
    is_narrow,
    legible,
    log_numbers,
    plain_numbers,
    set_size,
)
from cli.reports.sweeps.measures import Measure
from cli.reports.sweeps.methods import Methods
from cli.reports.sweeps.panels import View, symbol, value_words
from db.comparing.points import GAPS, Point, grouped

_AXES = {"k": "Budget k", "draw_sources": "Sources |S|", "budget": "Budget"}
_WIDE_RANGE = 30  # Values that differ by this factor go on a logarithmic axis.
_ROW = 10  # Points between the rows of marks above a panel.


def draw_view(view: View, measure: Measure, methods: Methods, canvas: Canvas) -> None:
    count = len(view.panels)
    across = 1 if is_narrow(canvas) else 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    every = [point for _, points in view.panels for point in points]
    shown = [methods[group[0].grid["method"]] for group in grouped(every, ["method"])]
    names = [legible(method.name) for method in shown]
    crowded = view.categories and len(every) > 8
    width = min(PAGE_WIDTH if across > 1 or crowded else 4.4, canvas.get_figwidth())
    columns = max(1, min(len(names), int(width / (0.55 + 0.07 * max(map(len, names))))))
    gaps = [gap for gap in GAPS if any(measure.over(point).gaps[gap] for point in every)]
    titles = [_title(title, int(width * 12 / across)) for title, _ in view.panels]
    above = _ROW / 72 * (len(gaps) + max(title.count("\n") for title in titles))
    height = ((2.7 if count == 1 else 2.3, 2.3, 1.95)[across - 1] + above) * down
    set_size(canvas, width, height + 0.2 * math.ceil(len(names) / columns))
    for place, (_, points) in enumerate(view.panels):
        axes = canvas.add_subplot(down, across, place + 1)
        if view.categories:
            places = _place_categories(axes, view, points, methods, int(width * 13.5))
        else:
            places = _place_numbers(axes, view.against, points)
        _draw_series(axes, places, measure, methods, joined=not view.categories)
        _scale(axes, points, measure, across_categories=len(view.categories) > 0)
        _mark_gaps(axes, places, measure, methods, gaps, dodge=not view.categories)
        axes.set_title(titles[place], pad=6 + _ROW * len(gaps), y=1)
        if place % across == 0:
            axes.set_ylabel(legible(measure.axis, 40))
    if view.against != "method":
        line = {"linestyle": "none"} if view.categories else {}
        keys = [Line2D([], [], **method.look(**line)) for method in shown]
        canvas.legend(keys, names, loc="outside upper center", ncols=columns)


def _title(settings: Sequence[str], room: int) -> str:
    lines: list[str] = []
    for words in (legible(setting, room) for setting in settings):
        if lines and len(lines[-1]) + len(words) + 2 <= room:
            lines[-1] += f", {words}"
        else:
            lines.append(words)
    return "\n".join(lines)


def _place_numbers(axes: Axes, option: str, points: Sequence[Point]) -> dict[Point, float]:
    places = {point: point.grid[option] for point in sorted(points, key=lambda p: p.grid[option])}
    values = sorted(set(places.values()))
    logarithmic = 0 < _WIDE_RANGE * values[0] <= values[-1] and 4 * values[1] < values[-1]
    axes.set_xlabel(_AXES.get(option, symbol(option)) + (" (log scale)" if logarithmic else ""))
    spots = [math.log(value) for value in values] if logarithmic else values
    span = spots[-1] - spots[0]
    low, high = spots[0] - 0.07 * span, spots[-1] + 0.07 * span
    if logarithmic:
        axes.set(xscale="log", xlim=(math.exp(low), math.exp(high)))
        log_numbers(axes.xaxis)
    else:
        axes.set_xlim(low, high)
        plain_numbers(axes.xaxis, whole=isinstance(values[0], int))
    if min(right - left for left, right in pairwise(spots)) > span / 7:
        axes.set_xticks(values)
    return places


def _place_categories(
    axes: Axes, view: View, points: Sequence[Point], methods: Methods, room: int
) -> dict[Point, float]:
    """`room` is how many letters fit along the axis."""
    categories = grouped(points, view.categories)
    order = list(dict.fromkeys(point.grid["method"] for point in points))
    step = 0 if view.against == "method" else min(0.7 / len(order), 0.16)
    names = [
        [legible(_category(group[0], option, methods), 26) for option in view.categories]
        for group in categories
    ]
    if view.against == "setting":
        axes.set_xlabel(" and ".join(map(symbol, view.categories)))
    fits = max(len(line) for name in names for line in name) < room / len(names)
    slant: dict[str, Any] = (
        {} if fits else {"rotation": 30 if room > 4 * len(names) else 70, "ha": "right"}
    )
    labels = ["\n".join(name) if fits else legible(", ".join(name), 40) for name in names]
    axes.set_xticks(range(len(names)), labels, rotation_mode="anchor", **slant)
    axes.set_xlim(-0.5, len(names) - 0.5)
    if step:
        for border in range(1, len(names)):
            axes.axvline(border - 0.5, color="#cccccc", linewidth=0.5)
    return {
        point: place + step * (order.index(point.grid["method"]) - (len(order) - 1) / 2)
        for place, group in enumerate(categories)
        for point in group
    }


def _category(point: Point, option: str, methods: Methods) -> str:
    value = point.grid[option]
    return methods[value].name if option == "method" else value_words(value)


def _draw_series(
    axes: Axes, places: dict[Point, float], measure: Measure, methods: Methods, *, joined: bool
) -> None:
    for points in grouped(places, ["method"]):
        look = methods[points[0].grid["method"]].look
        summaries = [measure.over(point) for point in points]
        spots = [places[point] for point in points]
        # A point without a value breaks the line.
        means = [math.nan if summary.mean is None else summary.mean for summary in summaries]
        if joined:
            axes.plot(spots, means, **look(marker=None))
        known = [(spot, s) for spot, s in zip(spots, summaries, strict=True) if s.values]
        for hollow in (False, True):
            if part := [(spot, s) for spot, s in known if bool(s.gaps) == hollow]:
                axes.errorbar(
                    [spot for spot, _ in part],
                    [summary.mean or 0 for _, summary in part],
                    [math.nan if summary.sd is None else summary.sd for _, summary in part],
                    elinewidth=0.7,
                    capsize=2,
                    capthick=0.7,
                    markerfacecolor="white" if hollow else look()["color"],
                    **look(linestyle="none"),
                ).lines[0].set_clip_on(False)


def _scale(
    axes: Axes, points: Sequence[Point], measure: Measure, *, across_categories: bool
) -> None:
    summaries = [measure.over(point) for point in points]
    values = [value for summary in summaries for value in summary.values]
    top = max([(summary.mean or 0) + (summary.sd or 0) for summary in summaries])
    wide = bool(values) and 0 < _WIDE_RANGE * min(values) <= max(values)
    if measure.is_ratio:
        axes.set_ylim(0, 1.02 if top > 0.5 else 0.5)
    elif measure.is_signed:
        bottom = min((summary.mean or 0) - (summary.sd or 0) for summary in summaries)
        bottom, top = min(bottom, 0), max(top, 0)
        margin = 0.08 * (top - bottom) or 1
        axes.set_ylim(bottom - margin, top + margin)
        axes.axhline(0, color=INK, linewidth=0.7, zorder=1)
    elif wide and (measure.is_time or across_categories):
        axes.set(yscale="log", ylim=(min(values) / 1.8, top * 1.5))
        log_numbers(axes.yaxis)
        return
    else:
        axes.set_ylim(0, 1.06 * top or 1)
    plain_numbers(axes.yaxis)
    if not values:
        axes.set_yticks([])


def _mark_gaps(
    axes: Axes,
    places: dict[Point, float],
    measure: Measure,
    methods: Methods,
    kinds: Sequence[str],
    *,
    dodge: bool,
) -> None:
    """Put each kind of gap in a row of its own above the panel."""
    inches = axes.figure.dpi_scale_trans
    gaps = {point: measure.over(point).gaps for point in places}
    for row, kind in enumerate(kinds):
        if not (marked := [point for point in places if gaps[point][kind]]):
            continue
        lift = (row + 0.8) * _ROW
        look: dict[str, Any] = {"ha": "right", "va": "center", "size": 7.5}
        axes.annotate(kind, (0, 1), (-6, lift), "axes fraction", "offset points", **look)
        lifted = axes.transAxes + ScaledTranslation(0, lift / 72, inches)
        guide = Line2D([0, 1], [1, 1], linewidth=8, color="#f1f1f1", solid_capstyle="butt")
        guide.set(transform=lifted, clip_on=False)
        axes.add_artist(guide)
        for point in marked:
            peers = [peer for peer in marked if places[peer] == places[point]]
            step = min(5.5, 20 / len(peers)) if dodge else 0
            shift = step * (peers.index(point) - (len(peers) - 1) / 2)
            moved = axes.get_xaxis_transform() + ScaledTranslation(shift / 72, lift / 72, inches)
            mark = Line2D(
                [places[point]], [1], transform=moved, **methods[point.grid["method"]].look()
            )
            mark.set_clip_on(False)
            axes.add_artist(mark)
