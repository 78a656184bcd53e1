"""The charts of one run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from numpy.typing import NDArray

from cli.reports.canvas import (
    BLUE,
    GREY,
    PAGE_WIDTH,
    RED,
    is_narrow,
    log_numbers,
    plain_numbers,
    set_size,
)
from cli.reports.runs.subject import Subject
from imin_core.records import Round
from imin_core.wording.answer import telling_bound
from imin_core.wording.figures import accounts, at_most, confidence, counted, proved

_MOST_MARKERS = 30
_BINS = 45
_HEAVY_TAIL = 30  # Sizes go on a logarithmic axis once the largest is so many medians.


def draw_saving(subject: Subject, canvas: Canvas) -> None:
    run = subject.run
    gap = "\n" if is_narrow(canvas) else " "
    set_size(canvas, 5.2, 3.1)
    axes = canvas.subplots()
    saved, margin = np.array([0, *run.saved_by_prefix]), np.array([0, *run.saved_by_prefix_margin])
    budgets = subject.budgets
    marker = "o" if len(saved) <= _MOST_MARKERS else None
    top, ceiling = (saved + margin).max(), telling_bound(run)
    if ceiling is not None:
        choice = "unprotected choice" if run.asked.protect else "choice"
        label = (
            f"Upper bound, with {confidence(run.delta)} confidence:\nno {choice} within the"
            f"{gap}budget saves over {at_most(ceiling)}"
        )
        axes.axhline(ceiling, color=RED, linestyle=(0, (5, 2)), label=label)
        top = max(top, ceiling)
    label = "Saved by the blocks, in pick order"
    (line,) = axes.plot(budgets, saved, color=BLUE, marker=marker, clip_on=False, label=label)
    band = axes.fill_between(
        budgets, np.maximum(saved - margin, 0), saved + margin, color=BLUE, alpha=0.25, linewidth=0
    )
    axes.annotate(
        accounts(saved[-1]),
        (budgets[-1], saved[-1]),
        xytext=(5, 0),
        textcoords="offset points",
        va="center",
        color=BLUE,
    )
    axes.set(xlim=(0, budgets[-1]), ylim=(0, 1.06 * top or 1))
    axes.set(xlabel=subject.budget_axis, ylabel=f"{subject.unit.capitalize()} saved, on average")
    plain_numbers(axes.xaxis, whole=not subject.costs)
    plain_numbers(axes.yaxis)
    handles, labels = axes.get_legend_handles_labels()
    labels[-1] += f",{gap}with 95% interval"
    keys: list[Any] = [*handles[:-1], (band, line)]
    canvas.legend(keys, labels, loc="outside upper center")


def draw_returns(subject: Subject, paying: int, canvas: Canvas) -> None:
    """For the brief: the reach that is left, with the part that no longer pays set off."""
    set_size(canvas, 5.2, 1.7)
    axes, run = canvas.subplots(), subject.run
    assert run.saving is not None
    reach = run.saving.spread_before - np.array([0, *run.saved_by_prefix])
    budgets = subject.budgets
    marker = "o" if len(reach) <= _MOST_MARKERS else None
    axes.plot(budgets, reach, color=BLUE, marker=marker, clip_on=False)
    if paying < len(run.picks):
        axes.axvspan(budgets[paying], budgets[-1], color=GREY, alpha=0.12, linewidth=0)
        axes.annotate("pays little", (0.98, 0.95), xycoords="axes fraction", ha="right", va="top")
    for place, shift in ((0, (6, 2)), (-1, (5, -3))):
        spot = budgets[place], reach[place]
        axes.annotate(accounts(reach[place]), spot, shift, textcoords="offset points", color=BLUE)
    axes.set(xlim=(0, budgets[-1]), ylim=(0, 1.15 * reach[0]))
    axes.set(
        xlabel=subject.budget_axis, ylabel=subject.words(f"{subject.unit.capitalize()} reached")
    )
    plain_numbers(axes.xaxis, whole=not subject.costs)
    plain_numbers(axes.yaxis)


def draw_rounds(rounds: Mapping[str, Sequence[Round]], unit: str, canvas: Canvas) -> None:
    """`rounds` are by the title of their panel."""
    panels = _panels(canvas, len(rounds), 3.0 + 1.3 * len(rounds))
    for axes, (title, rows) in zip(panels, rounds.items(), strict=True):
        numbers, lower, upper = zip(*((r.number, r.lower, r.upper) for r in rows), strict=True)
        if len(rows) == 1:
            axes.vlines(numbers, lower, upper, color=GREY, alpha=0.15, linewidth=10)
        axes.fill_between(numbers, lower, upper, color=GREY, alpha=0.15, linewidth=0)
        axes.plot(numbers, upper, "v--", color=RED, clip_on=False, label="Upper bound on the best")
        axes.plot(numbers, lower, "o-", color=BLUE, clip_on=False, label="Lower bound on the picks")
        axes.set_title(f"{title}: ratio {proved(rows[-1].ratio)}")
        axes.set(xlim=(numbers[0] - 0.4, numbers[-1] + 0.4), ylim=(0, 1.08 * max(upper) or 1))
        axes.set(xticks=numbers[:: 1 + len(numbers) // 9])
        axes.set_xlabel(f"Round (last: {counted(rows[-1].samples, 'sample')})", fontsize=8)
        plain_numbers(axes.yaxis)
    for axes in panels if is_narrow(canvas) else panels[:1]:
        axes.set_ylabel(f"{unit.capitalize()} saved")
    _legend(canvas, panels[0])


def draw_cascades(before: NDArray[Any], after: NDArray[Any], unit: str, canvas: Canvas) -> None:
    shares, tails = _panels(canvas, 2, PAGE_WIDTH)
    smallest, largest = after.min().item(), before.max().item()
    logarithmic = smallest > 0 and largest > _HEAVY_TAIL * np.median(after)
    edges = _bin_edges(smallest, largest, logarithmic=bool(logarithmic))
    looks: list[dict[str, Any]] = [
        {"color": RED, "linestyle": (0, (4, 1.5))},
        {"color": BLUE, "linestyle": "-"},
    ]
    for name, sizes, look in zip(("Before", "After"), (before, after), looks, strict=True):
        heights = np.histogram(sizes, edges)[0] / len(sizes)
        shares.stairs(heights, edges, fill=True, color=look["color"], alpha=0.15, linewidth=0)
        shares.stairs(heights, edges, linewidth=1.2, **look)
        distinct, counts = np.unique(sizes, return_counts=True)
        at_least = np.cumsum(counts[::-1])[::-1] / len(sizes)
        tails.step(
            [edges[0], *distinct, distinct[-1]],
            [1, *at_least, 0],
            label=f"{name} blocking (mean {accounts(sizes.mean())})",
            **look,
        )
    shares.set_ylabel("Share of cascades")
    tails.set(ylabel="Share at least this large", ylim=(0, 1.03))
    for axes in (shares, tails):
        axes.set_xlabel(f"{unit.capitalize()} reached" + (" (log scale)" if logarithmic else ""))
        plain_numbers(axes.yaxis)
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        if logarithmic:
            axes.set(xscale="log", xlim=(edges[0], edges[-1]))
            log_numbers(axes.xaxis)
        else:
            axes.set_xlim(min(0, edges[0]), edges[-1])
            plain_numbers(axes.xaxis, whole=unit != "value")
    _legend(canvas, tails)


def _bin_edges(smallest: float, largest: float, *, logarithmic: bool) -> NDArray[Any]:
    """Counts of accounts get bins of whole numbers, and values any."""
    if isinstance(largest, float):
        spaced = np.geomspace if logarithmic else np.linspace
        return spaced(smallest, largest, _BINS)
    if logarithmic:
        return np.unique(np.geomspace(smallest, largest + 1, _BINS).round()) - 0.5
    step = -(-(largest + 1 - smallest) // _BINS)
    return np.arange(smallest, largest + 1 + step, step) - 0.5


def _panels(canvas: Canvas, count: int, width: float) -> list[Axes]:
    """Side by side, or below one another on a phone."""
    narrow = is_narrow(canvas)
    set_size(canvas, width, 0.5 + 1.9 * count if narrow else 2.7)
    return list(canvas.subplots(*((count, 1) if narrow else (1, count)), squeeze=False).flat)


def _legend(canvas: Canvas, axes: Axes) -> None:
    columns = 1 if is_narrow(canvas) else 2
    canvas.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=columns)
