"""Is the difference real? Each method against one, pair by pair, over the draws of the sources."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Any

from cli.output.render import Column, Row
from cli.reports.model import Block, Table
from cli.reports.sweeps.measures import Measure
from cli.reports.sweeps.methods import Methods, method_name
from cli.reports.sweeps.panels import symbol, value_words
from db.store.sweeps import Cell
from flows.sweeps.summary import Point, grouped
from imin_core.errors import InputError, did_you_mean
from imin_core.running.wording import accounts

FEWEST_DRAWS = 3
_FEW_DRAWS = 10
_LEVEL = 0.05
# To vary these is to draw again, as a repeat does.
_DRAWING = ("sources", "random_seed")
# These tune a method or its proof, and leave the task as it is.
_TUNING = (
    *("epsilon", "beta", "gamma", "delta", "worlds", "target_ratio", "simulations"),
    *("max_work", "max_memory", "threads"),
)

DrawOf = Mapping[int | None, Hashable]  # By a run's id: what is equal for runs of equal sources.


@dataclass(frozen=True)
class Difference:
    """A method's figure less the baseline's. The interval is 95%, and `p` is two-sided."""

    draws: int
    wins: int
    ties: int
    losses: int
    difference: float | None
    low: float | None = None
    high: float | None = None
    p: float | None = None


def baseline_named(typed: str, methods: Methods) -> str:
    """By the name in the sweep file, or the one in the report."""
    spellings = {method.name: name for name, method in methods.items()} | {n: n for n in methods}
    baseline = spellings.get(typed) or spellings.get(method_name(typed))
    if baseline is None:
        hint = did_you_mean(typed, list(methods)) or f" It has {', '.join(methods)}."
        raise InputError(f"This sweep has no method {typed!r} to compare against.{hint}")
    if len(methods) == 1:
        raise InputError(f"This sweep has only the method {baseline}. Add another to its file.")
    return baseline


def difference_of(gaps: Sequence[float], *, lower_wins: bool = False) -> Difference:
    """A paired t-test, given the difference in each draw."""
    from scipy.stats import ttest_1samp  # It takes a second to load.

    above, below = sum(gap > 0 for gap in gaps), sum(gap < 0 for gap in gaps)
    wins, losses = (below, above) if lower_wins else (above, below)
    ties = len(gaps) - wins - losses
    counted = Difference(len(gaps), wins, ties, losses, fmean(gaps) if gaps else None)
    # Equal differences would give an interval of no width, and p = 0.
    if len(gaps) < FEWEST_DRAWS or math.isclose(min(gaps), max(gaps)):
        return counted
    test = ttest_1samp(gaps, 0)
    low, high = map(float, test.confidence_interval())
    return replace(counted, low=low, high=high, p=float(test.pvalue))


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's adjustment: judged by these, the chance of any false finding is within the level."""
    tested = sorted((p, place) for place, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    floor = 0.0
    for rank, (p, place) in enumerate(tested):
        adjusted[place] = floor = max(floor, min(1.0, p * (len(tested) - rank)))
    return adjusted


def comparison(
    points: Sequence[Point],
    settings: Sequence[str],
    methods: Methods,
    baseline: str,
    measure: Measure,
    draw_of: DrawOf,
) -> Iterator[Block]:
    settings = [name for name in settings if name not in _DRAWING]
    base_name, lower_wins = methods[baseline].name, measure.best is min
    bases = grouped((p for p in points if p.grid["method"] == baseline), settings)
    records: list[dict[str, Any]] = []
    merged = False
    for group in grouped(points, [*settings, "method"]):
        if (grid := group[0].grid)["method"] == baseline:
            continue
        by_draw = _gaps(group, _counterpart(group[0], bases, settings), measure, draw_of)
        merged |= any(len(gaps) > 1 for gaps in by_draw)
        found = difference_of([fmean(gaps) for gaps in by_draw], lower_wins=lower_wins)
        named = {name: grid[name] for name in (*settings, "method")} | {"against": baseline}
        records.append(named | asdict(found))
    for record, adjusted in zip(records, holm([record["p"] for record in records]), strict=True):
        record["p_holm"] = adjusted
        record["verdict"] = _verdict(record, lower_wins)
    yield (
        f"Each method is paired with {base_name} on the same sources. The unit is one draw of the "
        "sources, not one cascade, so the question is whether a difference would hold for other "
        "sources. A draw counts only if both methods completed it."
    )
    yield from _cautions(records, merged=merged)
    columns = [Column(name, symbol(name), value_words) for name in settings]
    columns += [
        Column("method", "method", lambda name: methods[name].name),
        Column("difference", "difference", _signed),
        Column("interval", "95% interval", lambda ends: " to ".join(map(_signed, ends))),
        Column("record", "wins, ties, losses", lambda counts: "–".join(map(str, counts))),
        Column("p", "p", _p_value),
        Column("p_holm", "p (Holm)", _p_value),
        Column("verdict", "verdict"),
    ]
    rows = [
        record
        | {"interval": None if record["low"] is None else (record["low"], record["high"])}
        | {"record": (record["wins"], record["ties"], record["losses"])}
        for record in records
    ]
    caption = (
        f"{measure.axis}: each method less {base_name}, as a mean over the draws, with a two-sided "
        f"paired t-test. A win is a draw in which the method's figure is the "
        f"{'lower' if lower_wins else 'higher'}."
    )
    name = "against" if measure.name == "saving" else f"against-{measure.name}"
    yield Table(name, caption, columns, rows, records)


def _counterpart(point: Point, bases: list[list[Point]], settings: Sequence[str]) -> list[Point]:
    """The baseline in the same setting, or else its only one for the same task."""
    for names in (settings, [name for name in settings if name not in _TUNING]):
        alike = [base for base in bases if all(base[0].grid[n] == point.grid[n] for n in names)]
        if len(alike) == 1:
            return alike[0]
    return []


def _gaps(
    ours: Sequence[Point], theirs: Sequence[Point], measure: Measure, draw_of: DrawOf
) -> list[list[float]]:
    """For each draw, the differences in the repeats that had its sources."""

    def figures(points: Sequence[Point]) -> dict[tuple[Hashable, int], float]:
        return {
            (draw_of[cell.run_id], _seed(cell)): value
            for point in points
            for cell in point.cells
            if cell.status == "completed" and (value := measure.of(cell)) is not None
        }

    base, by_draw = figures(theirs), defaultdict(list)
    for (draw, seed), value in figures(ours).items():
        if (other := base.get((draw, seed))) is not None:
            by_draw[draw].append(0.0 if math.isclose(value, other) else value - other)
    return list(by_draw.values())


def _seed(cell: Cell) -> int:
    return int(cell.grid.get("random_seed", 0)) + cell.repeat - 1


def _verdict(record: Row, lower_wins: bool) -> str:
    if not record["draws"]:
        return "no pairs"
    if record["draws"] < FEWEST_DRAWS:
        return "too few repeats"
    if record["p_holm"] is None:
        return "always equal" if record["ties"] else "constant difference"
    if record["p_holm"] >= _LEVEL:
        return "unclear"
    return "better" if (record["difference"] < 0) == lower_wins else "worse"


def _cautions(records: Sequence[Row], *, merged: bool) -> Iterator[str]:
    tested = [record["draws"] for record in records if record["p"] is not None]
    if merged:
        yield (
            "Repeats with the same sources are averaged into one draw. To get more draws, leave "
            "the sources to be drawn, or list several sets of them. For one set of sources, "
            "imin compare tests two runs on their cascades."
        )
    if any(not record["draws"] for record in records):
        yield "No pairs: the two methods completed no draw in common under that setting."
    if any(0 < record["draws"] < FEWEST_DRAWS for record in records):
        yield (
            f"Too few repeats: an interval and a p-value need at least {FEWEST_DRAWS} draws of the "
            f"sources, and {_FEW_DRAWS} are better. Raise repeats in the sweep file."
        )
    if tested and min(tested) < _FEW_DRAWS:
        yield (
            f"Some tests rest on only {min(tested)} draws. So few repeats show only large "
            f"differences, and only if these are roughly normal; {_FEW_DRAWS} or more are better."
        )
    if len(tested) > 1:
        yield (
            f"These are {len(tested):,} comparisons at once, and among several a small p can come "
            "by chance. Holm's correction allows for that, and the verdict follows it at the "
            f"{_LEVEL:.0%} level. The intervals are not corrected."
        )
    if any(record["verdict"] == "unclear" for record in records):
        yield "“Unclear” means that these draws cannot tell the two apart, though they may differ."


def _signed(number: float) -> str:
    return ("+" if number > 0 else "−" if number else "") + accounts(abs(number))


def _p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"
