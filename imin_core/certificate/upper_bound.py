"""Holds priced cones, and chooses their paths: once as they arrive, and again on request."""

import copy
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from imin_core.certificate.charges import Slots
from imin_core.certificate.multipliers import Relaxation
from imin_core.kernels.jit import Counts, Reals
from imin_core.kernels.packed import Packed
from imin_core.kernels.paths import Charges, Search, charge, choose_paths, most_slots, new_search
from imin_core.model.budget import Budget
from imin_core.workers import PerThread, Workers

_UNIT = 2.0**-30  # Prices are rounded up to whole numbers of it, so that their sums are exact.
_UNCHARGED = Charges(np.empty(0, np.uint32), np.empty(0, np.uint32))
_FEWEST_CONES_IN_A_BATCH = 16
_BATCHES = 4.0  # In a pass, for the square root of the cones for a blocker.
_FEWEST_BATCHES, _MOST_BATCHES = 16, 64
_NODES_WORTH_A_RENEWAL = 150_000
_ROWS = 300
_MOST_BLOCKERS_FOR_PAIRS = 75  # Beyond it, they cost much and gain little.


class _Stretch(NamedTuple):
    """The cones of a chunk from `first` on, as many as there are prices."""

    cones: Packed
    first: int
    prices: Counts
    charges: Charges

    def part(self, start: int, stop: int) -> "_Stretch":
        starts, slots = self.charges
        charges = Charges(starts[start : stop + 1], slots)
        return _Stretch(self.cones, self.first + start, self.prices[start:stop], charges)

    def size(self, offsets: Counts) -> int:
        return int(offsets[self.first + len(self.prices)] - offsets[self.first])


class UpperBound:
    """U on all cones so far. A cone's new paths replace what it charged before."""

    def __init__(self, budget: Budget, workers: Workers, limit: float | None = None) -> None:
        self.cones = 0
        self._total_price = 0.0
        self._budget = budget
        self._workers = workers
        self._limit = (budget.limit if limit is None else limit) / budget.cost_unit
        self._stretches: list[_Stretch] = []
        self._searches: PerThread[list[Search]] = PerThread()
        self._square_prices = 0.0
        self._forks = 0
        self._lay_out(np.empty(0, np.int64))

    def _lay_out(self, paired: Counts) -> None:
        budget = self._budget
        self._slots = Slots(budget.scaled_costs, paired)
        self._relaxation = Relaxation(self._slots, budget.allowed, self._limit, budget.k)
        self._charged = np.zeros(len(self._slots), np.int64)
        self._mean = self._charged.copy()  # Of the passes, later ones counting more.
        self._passes = 0
        self._known: dict[float, float] = {}  # U by limit, until the charges change.
        self._until_renewal = _FEWEST_CONES_IN_A_BATCH

    @property
    def has_pairs(self) -> bool:
        return len(self._slots.paired) > 0

    @property
    def cones_for_a_blocker(self) -> float:
        return self._relaxation.cones_for_a_blocker

    @property
    def typical_price(self) -> float:
        return _UNIT * self._square_prices / self._total_price if self.cones else 1.0

    def add(self, cones: Packed, first: int, exact_prices: Reals) -> None:
        if not len(exact_prices):
            return
        prices = np.ceil(exact_prices / _UNIT).astype(np.int64)
        stretch = _Stretch(cones, first, prices, _UNCHARGED)
        self._total_price += float(prices.sum())
        self._square_prices += float(np.square(prices, dtype=np.float64).sum())
        self._forks += stretch.size(cones.first_arc) - stretch.size(cones.first_node) + len(prices)
        self._stretches.append(self._charge(stretch))
        charge(self._stretches[-1].charges, prices, self._mean)

    def most_cut(self, limit: float | None = None) -> float:
        """U, for the budget or for the sets that cost at most `limit`."""
        limit = self._limit if limit is None else limit / self._budget.cost_unit
        if limit not in self._known:
            choices = (self._charged, self._mean) if self._passes > 1 else (self._charged,)
            most = min(self._slots.most_cut(charged, limit) for charged in choices)
            self._known[limit] = _UNIT * min(most, self._total_price)
        return self._known[limit]

    def tighten(self) -> None:
        """One more pass over all the cones."""
        if not self.cones:
            return
        self._relaxation.remember(self._charged)
        self._until_renewal = 0
        for place, stretch in enumerate(self._stretches):
            self._stretches[place] = self._charge(stretch)
        self._passes += 1
        share = 2 / (self._passes + 1)
        self._mean += np.ceil((self._charged - self._mean) * share).astype(np.int64)

    def with_pairs(self) -> Self | None:
        """A copy that may charge two paths of a cone, or None if that would gain nothing."""
        if not self._forks or self.has_pairs:
            return None
        if self._relaxation.multipliers.singles.sum() > _MOST_BLOCKERS_FOR_PAIRS:
            return None
        twin, singles = copy.copy(self), self._charged[: self._slots.counted]
        nodes = np.flatnonzero(singles)
        twin._lay_out(
            nodes[np.argsort(-singles[nodes] / self._slots.costs[nodes], kind="stable")[:_ROWS]]
        )
        twin._stretches = self._stretches.copy()
        twin._charged[: len(self._charged)] = twin._mean[: len(self._charged)] = self._charged
        twin._relaxation.notice(nodes.astype(np.uint32), twin._charged)
        return twin

    def favoured(self) -> Counts:
        """The relaxation's own choice of blockers: by their multipliers over the passes."""
        nodes = np.flatnonzero(self._relaxation.share_sums)
        return nodes[np.argsort(-self._relaxation.share_sums[nodes], kind="stable")]

    def _charge(self, stretch: _Stretch) -> _Stretch:
        self._known.clear()
        is_new, parts = stretch.charges is _UNCHARGED, []
        for batch in self._batches(stretch):
            for part, charges in self._choose_shared(batch):
                if not is_new:
                    charge(part.charges, -part.prices, self._charged)
                charge(charges, part.prices, self._charged)
                self._relaxation.notice(charges.slots, self._charged)
                parts.append(charges)
            self.cones += len(batch.prices) * is_new
        return stretch._replace(charges=_joined(parts))

    def _batches(self, stretch: _Stretch) -> Iterator[_Stretch]:
        """Parts of the stretch, with the multipliers renewed between them as often as is due."""
        start = 0
        while start < len(stretch.prices):
            if self._until_renewal == 0:
                typical = self._square_prices / self._total_price
                self._relaxation.renew(self._charged, typical)
                self._until_renewal = self._batch_size(stretch)
            stop = min(start + self._until_renewal, len(stretch.prices))
            self._until_renewal -= stop - start
            yield stretch.part(start, stop)
            start = stop

    def _batch_size(self, stretch: _Stretch) -> int:
        """A batch should move a node's charges by no more than their standard error.

        Smaller ones are better still, where renewing costs little beside choosing the paths.
        """
        batches = _BATCHES * math.sqrt(self.cones_for_a_blocker)
        batches = min(max(batches, _FEWEST_BATCHES), _MOST_BATCHES)
        size = self.cones / batches
        if not self.has_pairs:
            nodes_of_a_cone = stretch.size(stretch.cones.first_node) / len(stretch.prices)
            size = min(size, _NODES_WORTH_A_RENEWAL / nodes_of_a_cone)
        return max(int(size), _FEWEST_CONES_IN_A_BATCH)

    def _choose_shared(self, batch: _Stretch) -> list[tuple[_Stretch, Charges]]:
        threads = self._workers.threads_for(batch.size(batch.cones.first_node))
        if threads == 1:
            return [(batch, self._choose(batch))]
        edges = np.linspace(0, len(batch.prices), threads + 1).astype(int).tolist()
        parts = [batch.part(start, stop) for start, stop in pairwise(edges)]
        return list(zip(parts, self._workers.map(self._choose, parts), strict=True))

    def _choose(self, part: _Stretch) -> Charges:
        cones, count = part.cones, len(part.prices)
        nodes, arcs = part.size(cones.first_node), part.size(cones.first_arc)
        new = Charges(np.empty(count + 1, np.uint32), np.empty(most_slots(nodes, arcs), np.uint32))
        choose_paths(cones, part.first, self._relaxation.multipliers, self._search(nodes), new)
        return Charges(new.starts, new.slots[: new.starts[-1]].copy())

    def _search(self, nodes: int) -> Search:
        """The calling thread's scratch, with room for a cone of so many nodes."""
        kept = self._searches.get(list)
        if not kept or len(kept[0].queue) < nodes:
            kept[:] = [new_search(2 * nodes, len(self._slots.costs))]
        return kept[0]


def _joined(parts: list[Charges]) -> Charges:
    if len(parts) == 1:
        return parts[0]
    counts = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    return Charges(
        np.cumsum(counts).astype(np.uint32), np.concatenate([part.slots for part in parts])
    )
