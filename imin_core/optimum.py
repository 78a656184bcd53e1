"""U: a count that no k blockers can pass on the cones seen so far.

Each cone is counted outright, or one of its paths is named. Whoever cuts a cone meets its named
path, so U = outright + the k largest counts of named paths through a node. That holds however the
paths are picked; the rest of this module only makes U small. Nodes near the top k get weights
that sum to k, by multiplicative weights, and each new cone takes its lightest path. This is
online mirror descent on the dual of the problem's linear relaxation, in one pass over the cones.
"""

import math

import numpy as np

from imin_core.budget import Budget
from imin_core.kernels.jit import Counts, Reals
from imin_core.kernels.packed import Packed
from imin_core.kernels.paths import name_paths, new_search
from imin_core.samplers.packing import largest_graph

# The k-th largest count L has noise √L. A weight grows e-fold in √L / _SHARPNESS namings,
_SHARPNESS = 4.0
# and weights are renewed whenever L has grown by about this share of that distance.
_PACE = 0.25
_FEWEST_CONES_IN_A_BATCH = 4
_NEGLIGIBLE = 10.0  # So many e-folds below L, a weight is 0.


class OptimumBound:
    def __init__(self, budget: Budget) -> None:
        self.cones = 0
        self._budget = budget
        self._outright = 0
        self._named = np.zeros(len(budget.allowed), np.int64)
        self._weights = np.zeros(len(budget.allowed))
        self._weight_sums = np.zeros(len(budget.allowed))
        self._weighted = np.empty(0, np.int64)
        self._floor = 1.0
        self._batch_end = _FEWEST_CONES_IN_A_BATCH

    def add(self, cones: Packed, span: slice) -> None:
        search, first = new_search(largest_graph(cones)), span.start
        while first < span.stop:
            last = min(span.stop, first + self._batch_end - self.cones)
            self._outright += name_paths(cones, first, last, self._weights, search, self._named)
            self.cones += last - first
            first = last
            if self.cones == self._batch_end:
                self._reweigh()

    def most_cut(self) -> int:
        counts, k = self._named[self._budget.nodes], self._budget.k
        largest = np.partition(counts, len(counts) - k)[len(counts) - k :] if k else counts[:0]
        return min(self._outright + int(largest.sum()), self.cones)

    def heaviest(self, count: int) -> Counts:
        """The nodes with the most weight over time: the relaxation's own choice of blockers."""
        nodes = np.flatnonzero(self._weight_sums)
        return nodes[np.argsort(-self._weight_sums[nodes], kind="stable")[:count]]

    def _reweigh(self) -> None:
        k = self._budget.k
        self._weights[self._weighted] = 0
        nodes = np.flatnonzero(self._named >= math.ceil(self._floor))
        nodes = nodes[self._budget.allowed[nodes]]
        counts = self._named[nodes]
        level = float(np.partition(counts, -k)[-k]) if 0 < k < len(counts) else self._floor
        e_fold = math.sqrt(level) / _SHARPNESS
        self._floor = max(self._floor, level - _NEGLIGIBLE * e_fold)
        batch = max(_FEWEST_CONES_IN_A_BATCH, int(self.cones * _PACE * e_fold / level))
        self._batch_end += batch
        self._weighted = nodes
        self._weights[nodes] = _capped_softmax((counts - level) / e_fold, k)
        self._weight_sums[nodes] += batch * self._weights[nodes]


def _capped_softmax(scores: Reals, total: int) -> Reals:
    """min(1, c · exp(score)), with c such that they sum to `total`. The total-th score is 0."""
    if not 0 < total < len(scores):
        return np.full(len(scores), float(total > 0))
    shares = np.exp(np.minimum(scores, 4 * _NEGLIGIBLE))
    rising = np.sort(shares)
    sums = np.cumsum(rising)[::-1][:total]
    # With the j largest capped at 1, the others share total − j.
    scales = (total - np.arange(total)) / sums
    capped = np.argmax(scales * rising[::-1][:total] <= 1)
    weights: Reals = np.minimum(shares * scales[capped], 1)
    return weights
