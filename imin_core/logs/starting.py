"""Learns who starts cascades: each account as often as it did, less what a single start overstates.

Most who started one cascade never start another. This is the absolute discounting of Ney, Essen and
Kneser (1994).
"""

import numpy as np

from imin_core.graphs.cascades import Cascades
from imin_core.kernels.jit import Reals
from imin_core.logs.estimating import TO_CHOOSE_BY

_DISCOUNTS = (0.0, 0.25, 0.5, 0.75, 0.9)
_LEAST_GAIN = 2.0  # In log-likelihood. With less evidence, the counts stay as they are.


def learn_starts(log: Cascades) -> tuple[Reals, float]:
    """A weight for each account, and the discount, which the last cascades choose."""
    cut = len(log) - int(TO_CHOOSE_BY * len(log))
    earlier, later = _starts(log, 0, cut), _starts(log, cut, len(log))
    again = (earlier > 0) & (later > 0)

    def likelihood(discount: float) -> float:
        weights = _less(earlier, discount)
        return float(later[again] @ np.log(weights[again] / weights.sum()))

    best = max(_DISCOUNTS, key=likelihood)
    discount = best if likelihood(best) >= likelihood(0) + _LEAST_GAIN else 0.0
    return _less(earlier + later, discount), discount


def _starts(log: Cascades, first: int, end: int) -> Reals:
    """Several starters of one cascade share it."""
    chosen = log.is_start & (first <= log.cascade_of) & (log.cascade_of < end)
    parts = 1 / log.starters[log.cascade_of[chosen]]
    return np.bincount(log.accounts[chosen], parts, len(log.labels)).astype(np.float64)


def _less(counts: Reals, discount: float) -> Reals:
    return counts - discount * np.minimum(counts, 1)
