"""Whether one method wins more often than another: exact sign tests over independent draws.

Gaps between methods are skewed, as a few draws of the sources carry most of them. A test of their
mean then finds differences that are not there. The sign test holds its level for any distribution.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from statistics import fmean, median

LEVEL = 0.05


@dataclass(frozen=True)
class Difference:
    """A rival's figure less the baseline's. Wins and the verdict are the rival's too."""

    draws: int
    wins: int
    ties: int
    losses: int
    difference: float | None  # The mean.
    median: float | None
    low: float | None = None  # Of an interval that holds the median with at least 95%.
    high: float | None = None
    p: float | None = None  # Two-sided. None if so few draws could show nothing.
    p_holm: float | None = None

    @property
    def verdict(self) -> str:
        if not self.draws:
            return "no pairs"
        if self.ties == self.draws:
            return "always equal"
        if self.p_holm is None:
            return "too few repeats"
        if self.p_holm >= LEVEL:
            return "unclear"
        return "better" if self.wins > self.losses else "worse"


def draws_needed(tests: int = 1) -> int:
    """With fewer, even winning every draw is no finding among so many tests."""
    return next(draws for draws in count(1) if tests * _both_tails(0, draws) < LEVEL)


def differences_of(
    samples: Sequence[Sequence[float]], *, lower_wins: bool = False
) -> list[Difference]:
    """One for each sample of gaps, with the correction for testing them all."""
    found = [_difference(sorted(gaps), lower_wins) for gaps in samples]
    adjusted = holm([difference.p for difference in found])
    return [replace(one, p_holm=p) for one, p in zip(found, adjusted, strict=True)]


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's adjustment: judged by these, the chance of any false finding is within the level."""
    tested = sorted((p, place) for place, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    floor = 0.0
    for rank, (p, place) in enumerate(tested):
        adjusted[place] = floor = max(floor, min(1.0, p * (len(tested) - rank)))
    return adjusted


def _difference(gaps: Sequence[float], lower_wins: bool) -> Difference:
    """`gaps` ascend."""
    if not (draws := len(gaps)):
        return Difference(0, 0, 0, 0, None, None)
    above, below = sum(gap > 0 for gap in gaps), sum(gap < 0 for gap in gaps)
    wins, losses = (below, above) if lower_wins else (above, below)
    counted = Difference(draws, wins, draws - wins - losses, losses, fmean(gaps), median(gaps))
    if draws < draws_needed():
        return counted
    outside = next(n for n in count() if _both_tails(n + 1, draws) > LEVEL)  # At each end.
    p = _both_tails(min(wins, losses), wins + losses)
    return replace(counted, low=gaps[outside], high=gaps[-1 - outside], p=p)


def _both_tails(most: int, tosses: int) -> float:
    """The chance that one side of a fair coin comes up no more often than this."""
    return min(2 * sum(math.comb(tosses, n) for n in range(most + 1)) / (1 << tosses), 1)
