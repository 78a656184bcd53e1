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

from imin_core.kernels.heap import new_heap
from imin_core.kernels.jit import Counts, Reals
from imin_core.kernels.packed import Packed
from imin_core.kernels.paths import Search, name_paths, new_search
from imin_core.kernels.weights import weigh
from imin_core.model.budget import Budget
from imin_core.sampling.packing import largest_graph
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
_FEWEST_NODES_TO_SHARE = 2**15  # Waking a thread costs more than a smaller batch does.


class OptimumBound:
    def __init__(self, budget: Budget) -> None:
        self.cones = 0
        self._budget = budget
        self._held: list[tuple[Packed, int]] = []  # Each with the index of its first cone to use.
        self._offsets = [0]
        self._largest = self._entries = 0
        self._heap = new_heap(budget.k)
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
        self._entries += int(cones.first_node[span.stop] - cones.first_node[span.start])
        self._largest = max(self._largest, largest_graph(cones))
        search = new_search(self._largest)
        while self.cones < self._offsets[-1]:
            stop = min(self._offsets[-1], self._batch_end)
            self._outright += self._name(self.cones, stop, self._weights, self._named, search)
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
        is_large = self._entries >= _BATCHES_IN_A_PASS * _FEWEST_NODES_TO_SHARE
        searches = [new_search(self._largest) for _ in range(workers.threads if is_large else 1)]
        passes: list[tuple[int, Counts]] = []
        for _ in range(_LATER_PASSES):
            outright, named = 0, np.zeros((len(searches), len(weights)), np.int64)
            earlier_scores = scores
            for batch in pairwise(batches):
                weigh(nodes, scores, self._budget.k, self._heap, weights)
                outright += self._name_shared(batch, weights, named, searches, workers)
                scores = earlier_scores + step * named.take(nodes, axis=1).sum(axis=0)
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

    def _name(self, first: int, last: int, weights: Reals, named: Counts, search: Search) -> int:
        """Name the paths of a stretch of the cones. Returns how many were counted outright."""
        outright = 0
        while first < last:
            part = bisect_right(self._offsets, first) - 1
            (cones, start), stop = self._held[part], min(last, self._offsets[part + 1])
            shift = start - self._offsets[part]
            outright += name_paths(cones, first + shift, stop + shift, weights, search, named)
            first = stop
        return outright

    def _name_shared(
        self,
        batch: tuple[int, int],
        weights: Reals,
        named: Counts,
        searches: list[Search],
        workers: Workers,
    ) -> int:
        """As `_name`, with a row of `named` and a search for each thread."""
        first, last = batch

        def name(share: int) -> int:
            start, stop = (first + (last - first) * i // len(named) for i in (share, share + 1))
            return self._name(start, stop, weights, named[share], searches[share])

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
        weigh(nodes, self._scores(nodes), k, self._heap, self._weights)
        self._weight_sums[nodes] += batch * self._weights[nodes]
