"""The certificate's rounds: from counts on cones to limits on D(B) and on the optimum."""

import numpy as np
from numpy.typing import NDArray

from imin_core.binomial import lower_limit, upper_limit
from imin_core.budget import Budget
from imin_core.context import Context
from imin_core.kernels.cuts import CUT
from imin_core.kernels.packed import Packed
from imin_core.optimum import OptimumBound
from imin_core.records import Round

# More samples cannot help once endless ones would add less than this to the ratio,
_LEAST_HELP = 0.01
# or less than this share of the ratio's distance from 1.
_LEAST_SHARE_OF_HELP = 0.05
_PRECISION_OF_A_KNOWN_OPTIMUM = 0.9


class Proof:
    """`close_round` and `tighten_last_round` return why the proof may stop, or None."""

    def __init__(
        self, context: Context, budget: Budget, surely_best: bool, delta: float, target: float
    ) -> None:
        self.rounds: list[Round] = []
        self._context = context
        self._targets = len(budget.problem.targets)
        self._bound = None if surely_best else OptimumBound(budget)
        self._delta = delta
        self._target = target
        self._cut = 0
        self._untightened: tuple[int, int, int, int] | None = None

    def add(self, cones: Packed, span: slice, verdicts: NDArray[np.uint8]) -> None:
        self._cut += int(np.count_nonzero(verdicts[span] == CUT))
        if self._bound is not None:
            self._bound.add(cones, span)

    def close_round(self, tries: int) -> str | None:
        number, cut = len(self.rounds) + 1, self._cut
        at_best = self._limits(number, tries, cut, cut)
        if self._bound is None:
            # The ratio is known; the cones serve only to bound the saving.
            self.rounds.append(Round(number, tries, at_best.lower, at_best.upper, 1.0))
            return "optimal" if at_best.ratio >= _PRECISION_OF_A_KNOWN_OPTIMUM else None
        most_cut = self._bound.most_cut()
        self.rounds.append(self._limits(number, tries, cut, most_cut))
        self._untightened = tries, cut, most_cut, self._bound.cones
        # Further passes are worth their time only in a round that may be the last.
        if at_best.ratio >= self._target or self._stop(cut, most_cut):
            return self.tighten_last_round()
        return None

    def tighten_last_round(self) -> str | None:
        if self._bound is None or self._untightened is None:
            return None
        (tries, cut, most_cut, cones), self._untightened = self._untightened, None
        passes = self._bound.tighter(cones, self._context.workers)
        while self.rounds[-1].ratio < self._target and (count := next(passes, None)) is not None:
            self._context.report("tightening the bound")
            most_cut = min(most_cut, count)
            self.rounds[-1] = self._limits(len(self.rounds), tries, cut, most_cut)
        return self._stop(cut, most_cut)

    def _limits(self, number: int, tries: int, cut: int, most_cut: int) -> Round:
        # Over all rounds and both limits, these risks sum to δ.
        risk = self._delta / (2 * number * (number + 1))
        lower = self._targets * lower_limit(cut, tries, risk)
        upper = self._targets * upper_limit(most_cut, tries, risk)
        return Round(number, tries, lower, upper, lower / upper)

    def _stop(self, cut: int, most_cut: int) -> str | None:
        ratio = self.rounds[-1].ratio
        if ratio >= self._target:
            return "target"
        # The ratio without sampling slack. The extra cone keeps "none cut yet" from settling it.
        in_reach = min((cut + 1) / max(most_cut, 1), 1)
        least_help = max(_LEAST_HELP, _LEAST_SHARE_OF_HELP * (1 - in_reach))
        return "plateau" if in_reach - ratio <= least_help else None
