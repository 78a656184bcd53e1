"""U: a count that no k blockers can pass on a list of cones.

Each cone is counted outright, or one of its paths is named. Whoever cuts a cone meets its named
path, so U = outright + the k largest counts of named paths through a node. That holds however the
paths are picked, and for averages of such counts on the same cones.

The rest of this module only makes U small. Nodes get weights from 0 to 1 that sum to k and grow
exponentially with their counts, and each cone takes its lightest path. This is mirror descent on
the problem's linear relaxation: one pass as the cones arrive, and a few more on request.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from imin_core.budget import Budget
from imin_core.kernels.jit import Counts, Reals
from imin_core.kernels.packed import Packed
from imin_core.kernels.paths import name_paths, new_search
from imin_core.samplers.packing import largest_graph
from imin_core.workers import Workers

# Distances between counts are in units of √L, the noise of the k-th largest count L.
_FIRST_PASS_SHARPNESS = 0.7  # e-folds of weight for each unit.
_LATER_SHARPNESS = 0.3
_GROWTH_IN_A_BATCH = 0.04  # In the first pass, weights are renewed with this share of new cones.
# Only so many nodes with the highest counts get a weight at all.
_CONTENDERS_FOR_A_BLOCKER = 10
_FEWEST_CONTENDERS = 1000
_FEWEST_CONES_IN_A_BATCH = 16
_LATER_PASSES = 4
_BATCHES_IN_A_PASS = 24
_FEWEST_CONES_TO_SHARE = 1000
_LARGEST_SCORE = 40.0


class OptimumBound:
    def __init__(self, budget: Budget) -> None:
        self.cones = 0
        self._budget = budget
        self._held: list[tuple[Packed, int]] = []  # Each with the index of its first cone to use.
        self._offsets = [0]
        self._largest = 0
        self._outright = 0
        self._named = np.zeros(len(budget.allowed), np.int64)
        self._weights = np.zeros(len(budget.allowed))
        self._weight_sums = np.zeros(len(budget.allowed))
        self._weighted = np.empty(0, np.int64)
        self._level = 1.0
        self._floor = 1
        self._batch_end = _FEWEST_CONES_IN_A_BATCH

    def add(self, cones: Packed, span: slice) -> None:
        self._held.append((cones, span.start))
        self._offsets.append(self.cones + span.stop - span.start)
        self._largest = max(self._largest, largest_graph(cones))
        while self.cones < self._offsets[-1]:
            stop = min(self._offsets[-1], self._batch_end)
            self._outright += self._name(self.cones, stop, self._weights, self._named)
            self.cones = stop
            if stop == self._batch_end:
                self._reweigh()

    def most_cut(self) -> int:
        """U on all cones so far, from the first pass."""
        return min(self._total(self._outright, self._named), self.cones)

    def tighter(self, cones: int, workers: Workers) -> Iterator[int]:
        """U on the first `cones` cones, after each further pass over them."""
        nodes = self._contenders()
        scores = self._scores(nodes)
        weights, step = np.zeros(len(self._named)), _LATER_SHARPNESS / math.sqrt(self._level)
        batches = np.linspace(0, cones, _BATCHES_IN_A_PASS + 1).astype(int).tolist()
        shares = workers.threads if batches[1] >= _FEWEST_CONES_TO_SHARE else 1
        passes: list[tuple[int, Counts]] = []
        for _ in range(_LATER_PASSES):
            outright, named = 0, np.zeros((shares, len(weights)), np.int64)
            for first, last in pairwise(batches):
                weights[nodes] = _capped_softmax(scores, self._budget.k)
                scores -= step * named[:, nodes].sum(axis=0)
                outright += self._name_shared(first, last, weights, named, workers)
                scores += step * named[:, nodes].sum(axis=0)
            # Entry i now sums the last i + 1 passes.
            newest = outright, named.sum(axis=0)
            passes = [newest, *((c + newest[0], g + newest[1]) for c, g in passes)]
            yield min(self._total(*sums) // count for count, sums in enumerate(passes, 1))

    def heaviest(self, count: int) -> Counts:
        """The nodes with the most weight over time: the relaxation's own choice of blockers."""
        nodes = np.flatnonzero(self._weight_sums)
        return nodes[np.argsort(-self._weight_sums[nodes], kind="stable")[:count]]

    def _total(self, outright: int, named: Counts) -> int:
        counts = named[self._budget.allowed & (named > 0)]
        return outright + int(np.sort(counts)[::-1][: self._budget.k].sum())

    def _name(self, first: int, last: int, weights: Reals, named: Counts) -> int:
        """Name the paths of a stretch of the cones. Returns how many were counted outright."""
        outright, search = 0, new_search(self._largest)
        while first < last:
            part = bisect_right(self._offsets, first) - 1
            (cones, start), stop = self._held[part], min(last, self._offsets[part + 1])
            shift = start - self._offsets[part]
            outright += name_paths(cones, first + shift, stop + shift, weights, search, named)
            first = stop
        return outright

    def _name_shared(
        self, first: int, last: int, weights: Reals, named: Counts, workers: Workers
    ) -> int:
        """As `_name`, with a row of `named` for each thread."""

        def name(share: int) -> int:
            start, stop = (first + (last - first) * i // len(named) for i in (share, share + 1))
            return self._name(start, stop, weights, named[share])

        return name(0) if len(named) == 1 else sum(workers.map(name, range(len(named))))

    def _contenders(self) -> Counts:
        nodes = np.flatnonzero(self._named >= self._floor)
        nodes = nodes[self._budget.allowed[nodes]]
        most = _FEWEST_CONTENDERS + _CONTENDERS_FOR_A_BLOCKER * self._budget.k
        if len(nodes) > most:
            # Counts only grow, so the floor may rise, and the next search is short.
            self._floor = int(np.partition(self._named[nodes], -most)[-most])
        return nodes

    def _scores(self, nodes: Counts) -> Reals:
        counts = self._named[nodes].astype(np.float64)
        return counts * (_FIRST_PASS_SHARPNESS / math.sqrt(self._level))

    def _reweigh(self) -> None:
        k, nodes = self._budget.k, self._contenders()
        if k <= len(nodes):
            self._level = float(np.partition(self._named[nodes], -k)[-k])
        batch = max(int(self.cones * _GROWTH_IN_A_BATCH), _FEWEST_CONES_IN_A_BATCH)
        self._batch_end += batch
        self._weights[self._weighted] = 0
        self._weighted = nodes
        self._weights[nodes] = _capped_softmax(self._scores(nodes), k)
        self._weight_sums[nodes] += batch * self._weights[nodes]


def _capped_softmax(scores: Reals, total: int) -> Reals:
    """min(1, c · exp(score)), with c such that they sum to `total`, which is at least 1."""
    if total >= len(scores):
        return np.ones(len(scores))
    shares = np.exp(np.minimum(scores - np.partition(scores, -total)[-total], _LARGEST_SCORE))
    rising = np.sort(shares)
    # With the j largest capped at 1, the others share total − j.
    scales = (total - np.arange(total)) / np.cumsum(rising)[::-1][:total]
    capped = np.argmax(scales * rising[::-1][:total] <= 1)
    # Rounding makes slight weights 0, and last digits of exp the same on every processor.
    weights: Reals = np.round(np.minimum(shares * scales[capped], 1), 4)
    return weights
