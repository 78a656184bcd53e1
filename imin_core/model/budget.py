"""What may be blocked, and the requests whose best answer needs no sample."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.jit import Counts, Reals
from imin_core.model.exposure import sinks_for
from imin_core.model.network import Network
from imin_core.model.values import SinkList
from imin_core.records import Note

_ROUNDING = 1e-12  # Three costs of 0.1 fit a budget of 0.3.
_RANGE = 2.0**100
Nodes = Sequence[int] | Counts


class Budget:
    """Nodes of A that cost at most `limit` in all. Without `costs` each costs 1, and that is k.

    A is the elements that the rumour can reach, less those that are protected or cost too much.
    """

    def __init__(
        self, network: Network, limit: float, protect: Nodes = (), costs: Reals | None = None
    ) -> None:
        self.network = network
        self.costs = costs  # For each node.
        self.allowed = network.blockable & ~network.mask(protect)
        self._any_unprotected = bool(self.allowed.any())
        if costs is not None:
            limit *= 1 + _ROUNDING
            self.allowed &= costs <= limit
        self.nodes = np.flatnonzero(self.allowed)
        self.neighbours = network.neighbours[self.allowed[network.neighbours]]  # ON within A.
        if costs is None:
            self.k = int(min(limit, len(self.nodes)))  # The most nodes that fit.
            self.limit: float = self.k
        else:
            self.k = int(np.searchsorted(np.cumsum(np.sort(costs[self.nodes])), limit, "right"))
            self.limit = limit

    @cached_property
    def cost_unit(self) -> float:
        """A power of 2 near the dearest allowed cost."""
        dearest = 1 if self.costs is None else self.costs[self.nodes].max(initial=0)
        return math.ldexp(1, math.frexp(dearest)[1] - 1)

    @cached_property
    def scaled_costs(self) -> Reals:
        """In that unit, and near enough to 1 that dividing by them cannot overflow.

        What this adds to the tiniest costs is lost in rounding any sum that nears the limit.
        """
        costs = np.ones(len(self.allowed)) if self.costs is None else self.costs
        scaled: Reals = costs.clip(self.cost_unit / _RANGE, self.cost_unit * _RANGE)
        return scaled / self.cost_unit

    def cost_of(self, nodes: Nodes) -> float:
        if self.costs is None:
            return len(nodes)
        return math.fsum(self.costs[np.asarray(nodes, np.int64)])

    def fits(self, nodes: Nodes) -> bool:
        return self.cost_of(nodes) <= self.limit

    def fitting(self, blockers: Nodes) -> Counts:
        """The allowed nodes whose cost fits beside these blockers."""
        left = self.limit - self.cost_of(blockers)
        if self.costs is None:
            return self.nodes if left >= 1 else self.nodes[:0]
        return self.nodes[self.costs[self.nodes] <= left]

    def for_each_cost(self, nodes: Nodes, scores: NDArray[Any]) -> NDArray[Any]:
        """The scores of these nodes, each over its scaled cost."""
        return scores if self.costs is None else scores / self.scaled_costs[np.asarray(nodes, int)]

    def best_sum(self, nodes: Counts, scores: NDArray[Any]) -> float:
        """No set of these nodes that fits has more score: the top k, or a fractional knapsack."""
        if self.costs is None:
            return float(np.sort(scores)[::-1][: self.k].sum())
        order = np.argsort(-self.for_each_cost(nodes, scores), kind="stable")
        costs = self.scaled_costs[nodes[order]]
        shares = np.clip((self.limit / self.cost_unit - np.cumsum(costs)) / costs + 1, 0, 1)
        return float(np.sum(shares * scores[order]))

    def first_that_fit(self, nodes: Counts) -> tuple[int, ...]:
        """Take distinct nodes in their order, and pass over each that no longer fits."""
        if self.costs is None:
            return tuple(nodes[: self.k].tolist())
        taken: list[int] = []
        while len(nodes := nodes[self.costs[nodes] <= (left := self.limit - self.cost_of(taken))]):
            count = int(np.searchsorted(np.cumsum(self.costs[nodes]), left, "right"))
            taken, nodes = taken + nodes[:count].tolist(), nodes[count:]
        return tuple(taken)

    def best_by(self, *scores: NDArray[Any], among: Counts | None = None) -> tuple[int, ...]:
        """The nodes with the highest first score; later scores, then labels, break ties."""
        nodes = self.nodes if among is None else among
        order = np.lexsort([-score[nodes].astype(float) for score in reversed(scores)])
        return self.first_that_fit(nodes[order])

    def nearest_first(self) -> tuple[int, ...]:
        """The nodes with the highest Pr[s→v] · out-degree for their cost, ON before others."""
        chance, degree = self.network.direct_chance, self.network.out_degree
        among = self.neighbours if self.cost_of(self.neighbours) >= self.limit else None
        quality = chance * degree / self.scaled_costs
        return self.best_by(quality, chance > 0, degree, chance, among=among)

    def filled(self, blockers: Sequence[int]) -> tuple[int, ...]:
        """The blockers that fit, topped up where the samples showed nothing more to gain."""
        spare = self.nearest_first() if len(blockers) < self.k else ()
        return self.first_that_fit(np.fromiter(dict.fromkeys([*blockers, *spare]), np.int64))

    def sure_saving(self) -> float:
        """OPT^L: what blocking saves of ON itself."""
        network, nodes = self.network, self.neighbours
        savings = network.direct_chance[nodes] * network.value_of(nodes)
        # A whole set reaches half of a fractional knapsack.
        return self.best_sum(nodes, savings) / (1 if self.costs is None else 2)

    @cached_property
    def sink_list(self) -> SinkList:
        return sinks_for(self.network, self.allowed)

    def is_surely_best(self, blockers: Sequence[int]) -> bool:
        blocked = self.network.mask(blockers)
        stops_all = blocked[self.network.neighbours].all() or blocked[self.nodes].all()
        return bool(self.saves_nothing or stops_all)

    @property
    def saves_nothing(self) -> bool:
        return self.k == 0 or not len(self.sink_list.entries)

    def shortcut(self, *, by_neighbours: bool = True) -> tuple[tuple[int, ...], Note] | None:
        """The best answer and why, if it is plain. Rivals and baselines lack the rule by ON."""
        neighbours, noun = self.network.neighbours, self.network.elements.noun
        has_costs = self.costs is not None
        if not len(neighbours):
            return (), Note("nobody-reached")
        if not len(self.network.sinks):
            return (), Note("nothing-of-value")
        if not self._any_unprotected:
            return (), Note("all-protected", noun=noun)
        if self.k == 0:
            return (), Note("budget-too-small", has_costs=has_costs)
        if self.saves_nothing:
            return (), Note("nobody-savable", noun=noun)
        if by_neighbours and self.allowed[neighbours].all() and self.fits(neighbours):
            why = Note("stopped-outright", count=len(neighbours), noun=noun, has_costs=has_costs)
            return self.nearest_first()[: len(neighbours)], why
        if self.k == len(self.nodes):
            why = Note("all-blocked", count=self.k, noun=noun, has_costs=has_costs)
            return self.nearest_first(), why
        return None
