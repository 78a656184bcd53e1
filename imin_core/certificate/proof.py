"""The certificate's rounds: from counts on cones to limits on D(B) and on the optimum."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from imin_core.certificate.binomial import lower_limit, upper_limit
from imin_core.certificate.optimum import OptimumBound
from imin_core.kernels.cuts import CUT
from imin_core.kernels.packed import Packed
from imin_core.model.budget import Budget
from imin_core.records import Round
from imin_core.sampling.context import Context

# More samples cannot help once endless ones would add less than this to the ratio,
_LEAST_HELP = 0.01
# or less than this share of the ratio's distance from 1.
_LEAST_SHARE_OF_HELP = 0.05
_PRECISION_OF_A_KNOWN_OPTIMUM = 0.9
_HOPE = 0.5  # Passes after the first seldom leave less than this share of U's excess.


class Proof:
    """`close_round` and `tighten_last_round` return why the proof may stop, or None."""

    def __init__(
        self, context: Context, budget: Budget, surely_best: bool, delta: float, target: float
    ) -> None:
        self.rounds: list[Round] = []
        self._context = context
        self._targets = budget.network.draws.scale
        self._bound = None if surely_best else OptimumBound(budget)
        self._delta = delta
        self._target = target
        self._cut = 0
        self._excess = 0.0  # U over the answer's cuts, less 1, when it was last tightened.
        self._closed_cut = self._most_cut = 0  # The counts of the last complete round,
        self._passes: Iterator[int] | None = None  # and the passes that are left for it.

    def add(self, cones: Packed, span: slice, verdicts: NDArray[np.uint8]) -> None:
        self._cut += int(np.count_nonzero(verdicts[span] == CUT))
        if self._bound is not None:
            self._bound.add(cones, span)

    def close_round(self, tries: int) -> str | None:
        number, cut = len(self.rounds) + 1, self._cut
        if self._bound is None:
            # The ratio is known; the cones serve only to bound the saving.
            at_best = self._limits(number, tries, cut, cut)
            self.rounds.append(Round(number, tries, at_best.lower, at_best.upper, 1.0))
            return "optimal" if at_best.ratio >= _PRECISION_OF_A_KNOWN_OPTIMUM else None
        self._closed_cut, self._most_cut = cut, self._bound.most_cut()
        self.rounds.append(self._limits(number, tries, cut, self._most_cut))
        self._passes = self._bound.tighter(self._bound.cones, self._context.workers)
        # Further passes are worth their time only in a round that may be the last.
        while not self._stop() and self._may_reach_target() and self._tighten_once():
            pass
        return self.tighten_last_round() if self._stop() else None

    def tighten_last_round(self) -> str | None:
        if self._passes is None:
            return None
        while self._tighten_once():
            pass
        return self._stop()

    def _may_reach_target(self) -> bool:
        last, cut = self.rounds[-1], self._closed_cut
        hoped = cut + int(_HOPE * self._excess * cut)
        return self._limits(last.number, last.samples, cut, hoped).ratio >= self._target

    def _tighten_once(self) -> bool:
        """Returns False if no further pass is needed, or left."""
        last = self.rounds[-1]
        if self._passes is None or last.ratio >= self._target:
            return False
        if (count := next(self._passes, None)) is None:
            return False
        self._context.report("tightening the bound")
        self._most_cut = min(self._most_cut, count)
        self._excess = self._most_cut / max(self._closed_cut, 1) - 1
        self.rounds[-1] = self._limits(last.number, last.samples, self._closed_cut, self._most_cut)
        return True

    def _limits(self, number: int, tries: int, cut: int, most_cut: int) -> Round:
        # Over all rounds and both limits, these risks sum to δ.
        risk = self._delta / (2 * number * (number + 1))
        lower = self._targets * lower_limit(cut, tries, risk)
        upper = self._targets * upper_limit(most_cut, tries, risk)
        return Round(number, tries, lower, upper, lower / upper)

    def _stop(self) -> str | None:
        ratio = self.rounds[-1].ratio
        if ratio >= self._target:
            return "target"
        # The ratio without sampling slack. The extra cone keeps "none cut yet" from settling it.
        in_reach = min((self._closed_cut + 1) / max(self._most_cut, 1), 1)
        least_help = max(_LEAST_HELP, _LEAST_SHARE_OF_HELP * (1 - in_reach))
        return "plateau" if in_reach - ratio <= least_help else None
