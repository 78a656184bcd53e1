"""How far to go: the bets, the passes over the cones, and when to stop.

The limits hold at every number of tries at once. So all that truth asks of this module is that a
bet rests only on earlier tries.
"""

import math
from collections.abc import Iterator
from itertools import count

from imin_core.certificate.bets import Claim, Limits
from imin_core.certificate.tries import Tries
from imin_core.certificate.upper_bound import UpperBound
from imin_core.records import Round
from imin_core.sampling.context import Context

_LOOKS_IN_A_ROUND = 4

_FIRST_STAKE = 0.08
_MOST_DISAGREEMENT_FOR_A_BET = 0.4  # Lower stakes than this asks for only lower weak ratios.
_CAUTION = 2.5  # Stakes fall as cones come in, so each is below what would be best for them all.

_OVERFIT = 0.25  # Endless tries would add about this, over √(cones for a blocker).
_MARGIN_ON_GAINS = 1.3  # Estimates of gains may be low by this factor.
# What may be left to gain at a plateau. After much work it is more, unless the target is near.
_LEFT_AT_FIRST, _LEFT_AT_MOST = 0.01, 0.03
_LEFT_FOR_THE_WHOLE_LIMIT = 0.25
_LEAST_GAIN_OF_DOUBLING = 0.009  # The next would gain less still, in as much time as all before.

_PASSES, _PASSES_WITH_PAIRS = 4, 2
_LEAST_GAIN_OF_TWO_PASSES = 0.001

_CONES_FOR_PAIRS = 25  # With fewer cones for a blocker, the table of pairs is mostly noise.
_PASSES_TO_JUDGE_PAIRS = 3
_LEAST_GAIN_OF_PAIRS = 0.005
_GROWTH_BEFORE_PAIRS_AGAIN = 8

_PRECISION_OF_A_KNOWN_OPTIMUM = 0.9
_STAKE_ON_A_KNOWN_OPTIMUM = 0.05


class Proof:
    def __init__(
        self, context: Context, tries: Tries, claim: Claim, bound: UpperBound, target: float
    ) -> None:
        self._context = context
        self._tries = tries
        self._claim = claim
        self._bound = bound
        self._target = target
        self._limits = Limits(0.0, 0.0, 0.0)
        self._most = 0.0  # U.
        self._gain_of_passes = 0.0  # The last time that any ran.
        self._cones_for_pairs = 0
        self._ratios: list[float] = []  # After each earlier look.

    def run(self) -> tuple[list[Round], str]:
        """Returns the rounds, and why it stopped: "target", "plateau" or "ceiling"."""
        rounds: list[Round] = []
        looks, stop = _looks(self._tries.first_round), None
        while stop is None:
            number, until, ends_round = next(looks)
            self._read(until)
            if self._stop():
                self._try_pairs()
                self._tighten()
            elif self._limits.ratio + _MARGIN_ON_GAINS * self._gain_of_passes >= self._target:
                self._tighten()
            elif ends_round:
                self._tighten(passes=1)
                self._try_pairs()
            rounds[number - 1 :] = [Round(number, self._tries.stream.samples, *self._limits)]
            stop = self._stop()
            self._ratios.append(self._limits.ratio)
        return rounds, stop

    def _read(self, until: int) -> None:
        bet, bound = self._bet(), self._bound
        for drawn in self._tries.read(until):
            bound.add(drawn.cones, drawn.first, self._claim.place(bet, drawn))
        self._limits, self._most = self._claim.limits(bound.most_cut), bound.most_cut()

    @property
    def _in_reach(self) -> float:
        """The ratio, without the evidence that it has to pay for."""
        return min(self._claim.won / self._most, 1) if self._most else 1.0

    @property
    def _cones_in_u(self) -> float:
        hits = self._claim.hits.count
        if hits > max(self._claim.evidence, 1):
            return hits / self._in_reach
        return 1 + self._most / self._bound.typical_price

    @property
    def _overfit(self) -> float:
        """U fits the cones' noise: among nodes that are nearly as good, it takes the lucky ones."""
        return _OVERFIT * self._in_reach / math.sqrt(self._bound.cones_for_a_blocker)

    @property
    def _gain_of_doubling(self) -> float:
        """The share of the ratio that was gained since half of the tries."""
        if len(self._ratios) < _LOOKS_IN_A_ROUND or not self._limits.ratio:
            return math.inf
        return 1 - self._ratios[-_LOOKS_IN_A_ROUND] / self._limits.ratio

    @property
    def _disagreement(self) -> float:
        """Roughly, the share of U that comes from cones which the answer does not cut."""
        return min(0.12 + 1.3 * (1 - self._in_reach), 1)

    def _bet(self) -> float:
        """A stake s costs the ratio about evidence / (s · cones cut) + s · disagreement."""
        disagreement = min(self._disagreement, _MOST_DISAGREEMENT_FOR_A_BET)
        best = math.sqrt(self._claim.evidence / (disagreement * self._cones_in_u))
        best_at_the_limit = best * math.sqrt(self._tries.share_used)
        stake = max(min(best / math.sqrt(_CAUTION), _FIRST_STAKE), best_at_the_limit)
        return self._claim.hits.bet_for(stake)

    def _stop(self) -> str | None:
        if self._limits.ratio >= self._target:
            return "target"
        if self._most and self._is_plateau():
            return "plateau"
        is_in_vain = not self._most and self._tries.is_in_vain
        return "ceiling" if self._tries.stream.ceiling or is_in_vain else None

    def _is_plateau(self) -> bool:
        evidence, hits = self._claim.evidence, self._claim.hits.count
        noise = 2 * math.sqrt(self._disagreement * evidence * (hits + evidence)) / self._cones_in_u
        # Where importance is tiny, so are the stakes, and the evidence costs more than the noise.
        left = max(noise, self._overfit, evidence / self._most)
        if self._limits.ratio + _MARGIN_ON_GAINS * left >= self._target:
            return left <= _LEFT_AT_FIRST
        if left <= _LEFT_AT_MOST and self._gain_of_doubling < _LEAST_GAIN_OF_DOUBLING:
            return True
        effort = 1 if self._tries.stream.ceiling else self._tries.effort
        share = min(_LEFT_FOR_THE_WHOLE_LIMIT * effort, _LEFT_AT_MOST)
        return left <= max(share * self._in_reach, _LEFT_AT_FIRST)

    def _tighten(self, passes: int | None = None) -> None:
        passes = passes or (_PASSES_WITH_PAIRS if self._bound.has_pairs else _PASSES)
        ratio, trail = self._limits.ratio, [math.inf, self._most]
        for _ in range(passes):
            if self._limits.ratio >= self._target:
                return
            self._context.report("tightening")
            self._bound.tighten()
            self._take_if_better()
            trail.append(self._most)
            if self._most >= trail[-3] * (1 - _LEAST_GAIN_OF_TWO_PASSES):
                break
        self._gain_of_passes = self._limits.ratio - ratio

    def _take_if_better(self) -> None:
        if (most := self._bound.most_cut()) < self._most:
            limits = self._claim.limits(self._bound.most_cut)
            self._most, self._limits = most, max(limits, self._limits, key=lambda each: each.ratio)

    def _try_pairs(self) -> None:
        """Where one path for each cone will not reach the target, see whether two do better."""
        bound, likely = (
            self._bound,
            max(self._in_reach + _MARGIN_ON_GAINS * self._overfit, self._limits.ratio),
        )
        is_due = (
            bound.cones_for_a_blocker >= _CONES_FOR_PAIRS and bound.cones >= self._cones_for_pairs
        )
        if not is_due or likely >= self._target or (twin := bound.with_pairs()) is None:
            return
        self._cones_for_pairs = bound.cones * _GROWTH_BEFORE_PAIRS_AGAIN
        for _ in range(_PASSES_TO_JUDGE_PAIRS):
            self._context.report("pairing")
            twin.tighten()
        if twin.most_cut() < self._most * (1 - _LEAST_GAIN_OF_PAIRS):
            self._bound = twin
            self._tries.leave_room_for_pairs()
            self._take_if_better()


def measure_known_optimum(tries: Tries, claim: Claim) -> list[Round]:
    """For blockers that are surely the best: no paths are needed to limit their saving."""
    rounds: list[Round] = []
    for number, until, _ in _looks(tries.first_round):
        best_at_the_limit = math.sqrt(claim.evidence * tries.share_used / claim.hits.count)
        bet = claim.hits.bet_for(max(_STAKE_ON_A_KNOWN_OPTIMUM, best_at_the_limit))
        for drawn in tries.read(until):
            claim.place(bet, drawn)
        lower, upper, _ = claim.limits(lambda _: claim.won)
        rounds[number - 1 :] = [Round(number, tries.stream.samples, lower, upper, 1.0)]
        is_precise = lower >= _PRECISION_OF_A_KNOWN_OPTIMUM * upper
        if is_precise or tries.stream.ceiling or (not claim.won and tries.is_in_vain):
            break
    return rounds


def _looks(first: int) -> Iterator[tuple[int, int, bool]]:
    """The round, the tries at a look, and whether that ends the round. Each round doubles them."""
    yield 1, first, True
    for number in count(2):
        start, parts = first << (number - 2), range(1, _LOOKS_IN_A_ROUND + 1)
        for until in sorted(
            {start + math.ceil(start * part / _LOOKS_IN_A_ROUND) for part in parts}
        ):
            yield number, until, until == 2 * start
