"""The paper's own ratio, from estimates of D(B_U) and D^U(B_U) for GSBM's set B_U.

The paper's stopping rule counts hits, and these differ in importance. Bets give a rule for those,
which for an importance of 1 needs the same count, to within 1%.
"""

import math

import numpy as np

from imin_core.certificate.bets import Hits, evidence_for
from imin_core.certificate.tries import Drawn, Tries
from imin_core.kernels.cuts import CUT, MISSED
from imin_core.kernels.jit import Reals

_LEAST_GROWTH, _MOST_GROWTH = 1.05, 2.0


class _Estimate:
    """Of the mean importance hit in a try, with the evidence that its relative error is below γ."""

    def __init__(self, gamma: float) -> None:
        self._gamma = gamma
        self._hits = Hits()
        self._bets = self._stakes = self._not_too_high = self._not_too_low = 0.0

    @property
    def mean(self) -> float:
        return self._stakes / self._bets

    @property
    def evidence(self) -> float:
        return min(self._not_too_high, self._not_too_low)

    def add(self, tries: int, hit: Reals) -> None:
        bet = self._hits.bet_for(self._gamma)
        stakes = bet * hit
        self._bets += bet * tries
        self._stakes += float(stakes.sum())
        self._not_too_high += float((np.log1p(stakes) - stakes / (1 + self._gamma)).sum())
        self._not_too_low += float((np.log1p(-stakes) + stakes / (1 - self._gamma)).sum())
        self._hits.add(hit)


class PaperRatio:
    """Watches a proof's tries, whose last set is B_U. `share` is what GSBM guarantees.

    Trimmed cones do not show whether a set meets them, so D^U then rests on `whole` tries.
    """

    def __init__(
        self, tries: Tries, whole: Tries | None, share: float, gamma: float, delta: float
    ) -> None:
        self._factor = ((1 - gamma) / (1 + gamma)) ** 2 * share
        self._needed = evidence_for(delta, 1 / 2)
        self._cut, self._met = _Estimate(gamma), _Estimate(gamma)
        self._tries = tries
        self._whole = whole
        self._place = len(tries.sets) - 1
        tries.watch = self._add

    def finish(self) -> float | None:
        """Read on if the proof stopped too soon. None if that would pass a limit."""
        stream = self._tries.stream
        self._tries.hold_no_more()
        if self._whole and not self._measure_on_whole_cones(self._whole):
            return None
        self._read(self._tries.first_round)
        while self._progress < 1:
            if not self._cut.mean and self._tries.is_in_vain:
                return None
            # It is better to hope too much, and to look again.
            growth = 1 / (max(self._progress, 0) + 0.1 / self._needed)
            if not stream.affords(math.ceil(stream.samples * growth)):
                return None
            growth = min(max(growth, _LEAST_GROWTH), _MOST_GROWTH)
            self._read(math.ceil(stream.samples * growth))
        return self._factor * min(self._cut.mean / self._met.mean, 1)

    def _measure_on_whole_cones(self, whole: Tries) -> bool:
        whole.hold_no_more()
        while self._met.evidence < self._needed:
            if whole.stream.ceiling or (whole.is_in_vain and not self._met.mean):
                self._tries.stream.ceiling = whole.stream.ceiling or "max_work"
                return False
            for drawn in whole.read(whole.stream.samples + whole.first_round):
                self._met.add(drawn.tries, drawn.importance[drawn.verdicts[0] != MISSED])
        return True

    def _read(self, until: int) -> None:
        if until > self._tries.stream.samples:
            for _ in self._tries.read(until):
                pass

    @property
    def _progress(self) -> float:
        return min(self._cut.evidence, self._met.evidence) / self._needed

    def _add(self, drawn: Drawn) -> None:
        if self._progress < 1:
            verdicts = drawn.verdicts[self._place]
            self._cut.add(drawn.tries, drawn.importance[verdicts == CUT])
            if not self._whole:
                self._met.add(drawn.tries, drawn.importance[verdicts != MISSED])
            if self._progress >= 1:
                del self._tries.sets[self._place]
