"""The certificate's statistics: bets on each try, whose winnings Ville's inequality limits.

A cone's stake is the bet λ times its importance w. docs/certificate.md has the proofs.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from imin_core.certificate.tries import Drawn
from imin_core.kernels.cuts import CUT
from imin_core.kernels.jit import Reals

MostCut = Callable[[float], float]  # U, for the sets that cost at most so much.

_LARGEST_BET = 0.7
_PART_FOR_THE_RATIO, _PART_FOR_A_LIMIT = 4 / 5, 1 / 10


def evidence_for(delta: float, part: float) -> float:
    """ln(1 / a) for a part a of δ, which may itself be too small for a float."""
    return -math.log(delta) - math.log(part)


class Hits:
    """Cones of unequal importance, as the equal ones that would give the same sum and variance."""

    def __init__(self) -> None:
        self._sum = self._squares = 1.0

    @property
    def importance(self) -> float:
        return self._squares / self._sum

    @property
    def count(self) -> float:
        return self._sum / self.importance

    def bet_for(self, stake: float) -> float:
        return min(stake / self.importance, _LARGEST_BET)

    def add(self, importance: Reals) -> None:
        self._sum += float(importance.sum())
        self._squares += float(np.square(importance).sum())


class Limits(NamedTuple):
    lower: float
    upper: float
    ratio: float


class Claim(Protocol):
    """What the tries are to show."""

    evidence: float  # The logarithm of the wealth that shows it.
    won: float  # The total price that U is held against,
    hits: Hits  # and the cones that it comes from.

    def place(self, bet: float, drawn: Drawn) -> Reals:
        """Bet on these tries, with a bet that did not depend on them. Returns the cones' prices."""

    def limits(self, most_cut: MostCut) -> Limits: ...


class NearlyBest:
    """Limits on D(B), on OPT and on their ratio. B is the first set that the tries judge."""

    def __init__(
        self, limit: float, scale: float, everything: float, delta: float, part: float = 1.0
    ) -> None:
        """`everything` is the value of all the sinks. The claim takes a `part` of δ."""
        self.evidence = evidence_for(delta, part * _PART_FOR_THE_RATIO)
        self.won = 0.0  # P.
        self.hits = Hits()
        self._for_a_limit = evidence_for(delta, part * _PART_FOR_A_LIMIT)
        self._discount = 0.0  # Q: how much less B's cones cost than if B had not cut them.
        self._bets = 0.0  # Λ.
        self._limit = limit
        self._scale = scale
        self._everything = everything

    def place(self, bet: float, drawn: Drawn) -> Reals:
        cut, stakes = drawn.verdicts[0] == CUT, bet * drawn.importance
        if_cut, if_not = np.log1p(stakes), -np.log1p(-stakes)
        self.won += float(if_cut[cut].sum())
        self._discount += float((if_not - if_cut)[cut].sum())
        self._bets += bet * drawn.tries
        self.hits.add(drawn.importance[cut])
        return np.where(cut, if_cut, if_not)

    @property
    def saved_at_most(self) -> float:
        """The twin of H for B itself, which takes as much of δ again."""
        return self._scale / self._bets * (self.won + self._discount + self._for_a_limit)

    def limits(self, most_cut: MostCut) -> Limits:
        most, unit = most_cut(self._limit), self._scale / self._bets
        upper = min(unit * (most + self._discount + self._for_a_limit), self._everything)
        lower = min(unit * max(self.won - self._for_a_limit, 0), upper)
        paired = (self.won - self.evidence) / most if self.won > self.evidence else 0.0
        return Limits(lower, upper, max(paired, lower / upper))


class NoneCheaper:
    """A lower limit on the cost of any set that saves a share of the spread, or an amount."""

    _PARTS = 2**14

    def __init__(
        self, cost: float, is_whole: bool, share: float, rate: float, evidence: float
    ) -> None:
        """The goal is `share` of the importance reached, plus `rate` a try. `cost` attains it."""
        self.evidence = evidence
        self.won = 0.0
        self.hits = Hits()
        self._cost = cost
        self._is_whole = is_whole
        self._share = share
        self._rate = rate

    def place(self, bet: float, drawn: Drawn) -> Reals:
        stakes = bet * drawn.importance
        if_not = np.log1p(stakes * self._share)
        self.won += float(if_not.sum()) + drawn.tries * bet * self._rate
        self.hits.add(drawn.importance)
        prices: Reals = if_not - np.log1p(-stakes * (1 - self._share))
        return prices

    def limits(self, most_cut: MostCut) -> Limits:
        # A bisection over whole budgets, or over so many parts of the cost.
        parts = int(self._cost) if self._is_whole else self._PARTS

        def may_reach(part: int) -> bool:
            limit = part if self._is_whole else part / parts * self._cost
            return most_cut(limit) > self.won - self.evidence

        first = bisect_left(range(parts), True, key=may_reach)
        least = first if self._is_whole else max(first - 1, 0) / parts * self._cost
        return Limits(least, self._cost, least / self._cost)
