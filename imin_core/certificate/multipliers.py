"""Multipliers that tell each cone which charges would raise U least. Truth does not need them.

A node's multiplier is its share in a smoothed best knapsack, so it grows exponentially with its
charges. Some of each earlier pass's charges count too, which undoes the smoothing over time. This
is the exponential method of multipliers, on the problem's linear relaxation.
"""

import numpy as np

from imin_core.certificate.charges import Slots
from imin_core.kernels.jit import Counts, Ids, Mask
from imin_core.kernels.knapsack import Smoothing, smooth, smooth_rows
from imin_core.kernels.paths import FORBIDDEN, NO_ROW, Multipliers, list_rising

_SHARPNESS, _ROW_SHARPNESS = 0.6, 1.0
_SURCHARGE_ON_PAIRS = 1.05  # A row's smoothed shares understate its few largest entries.
_MEMORY = 0.3  # The share of a pass's charges that later passes count.
_CONTENDERS_FOR_A_BLOCKER = 10
_FEWEST_CONTENDERS = 1000


class Relaxation:
    """Keeps the multipliers up to date. Its work follows the few contenders, not all the nodes."""

    def __init__(self, slots: Slots, allowed: Mask, limit: float, blockers: int) -> None:
        rows = np.where(allowed, NO_ROW, FORBIDDEN).astype(np.int32)
        rows[slots.paired] = np.arange(len(slots.paired))
        singles = np.zeros(len(allowed), np.float32)
        singles[slots.counted] = 1
        pairs, cheaper = np.zeros((2, len(slots.paired), len(slots.paired)), np.float32)
        self.multipliers = Multipliers(singles, rows, pairs, cheaper)
        self.contenders = slots.paired  # These stay at the front.
        self.cones_for_a_blocker = 1.0  # About how many it is charged for.
        self.share_sums = np.zeros_like(singles)  # Over the later passes.
        self._slots = slots
        self._limit = limit
        self._blockers = blockers
        self._earlier = np.zeros(len(slots), np.int64)
        self._depth = 1.0
        self._floor = 0.0
        self._contends = rows >= 0
        self._contends[slots.counted] = True

    def remember(self, charged: Counts) -> None:
        self._earlier += (charged * _MEMORY).astype(np.int64)
        self._depth += _MEMORY

    def notice(self, slots: Ids, charged: Counts) -> None:
        """Let the nodes among these slots contend, if their charges are high enough."""
        nodes, totals = np.empty(len(slots), np.int64), (charged, self._earlier)
        if count := list_rising(
            slots, totals, self._floor, self._slots.costs, self._contends, nodes
        ):
            self.contenders = np.append(self.contenders, np.sort(nodes[:count]))

    def renew(self, charged: Counts, typical_price: float) -> None:
        slots, nodes, multipliers = self._slots, self.contenders, self.multipliers
        rows, smoothing = len(slots.paired), Smoothing(_SHARPNESS, typical_price, self._depth)
        values = (charged[nodes] + self._earlier[nodes]).astype(np.float64)
        if rows:
            pairs, best = slots.pairs(charged) + slots.pairs(self._earlier), np.empty(rows)
            sharper = smoothing._replace(sharpness=_ROW_SHARPNESS)
            smooth_rows(
                pairs, slots.knapsack(slots.paired), self._limit, sharper, multipliers.pairs, best
            )
            values[:rows] += best
        knapsack, shares = slots.knapsack(nodes, values), np.empty(len(nodes), np.float32)
        self._floor = smooth(knapsack, self._limit, smoothing, shares)
        multipliers.singles[nodes] = shares
        self.share_sums[nodes] += shares * (self._depth - 1)
        if rows:
            multipliers.pairs[:] *= shares[:rows, None]
            np.minimum(multipliers.pairs, multipliers.pairs.T, out=multipliers.cheaper)
            multipliers.cheaper[:] *= _SURCHARGE_ON_PAIRS
        cut = float((values * shares).sum()) / self._depth
        self.cones_for_a_blocker = max(cut / typical_price / max(float(shares.sum()), 1), 1)
        self._drop_the_slight(knapsack.scores)

    def _drop_the_slight(self, scores: np.ndarray) -> None:
        most = _FEWEST_CONTENDERS + _CONTENDERS_FOR_A_BLOCKER * self._blockers
        if len(scores) > most:
            self._floor = max(self._floor, np.partition(scores, -most)[-most])
        stays = scores >= self._floor
        stays[: len(self._slots.paired)] = True
        dropped, self.contenders = self.contenders[~stays], self.contenders[stays]
        self._contends[dropped], self.multipliers.singles[dropped] = False, 0
