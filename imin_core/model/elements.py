"""What can be blocked: accounts, arcs or ties. Each is a node of the network that kernels walk.

Accounts keep the graph's numbers. Arcs and ties are numbered on from there.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import Labels
from imin_core.model.account_table import Name

Numbers = NDArray[np.int64]
MISSING = -1


class Elements(ABC):
    noun: str
    first: int
    count: int

    @abstractmethod
    def find(self, names: Sequence[Any]) -> Numbers:
        """The element of each name, or MISSING."""

    @abstractmethod
    def names(self, elements: Sequence[int] | Numbers) -> list[Name]: ...


class Accounts(Elements):
    noun = "account"

    def __init__(self, labels: Labels) -> None:
        self._labels = labels
        self.first, self.count = 0, len(labels)

    def find(self, names: Sequence[Any]) -> Numbers:
        return self._labels.find_all(names).astype(np.int64)

    def names(self, elements: Sequence[int] | Numbers) -> list[Name]:
        return [self._labels[node] for node in elements]


class Arcs(Elements):
    noun = "arc"

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.tails = np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(graph.offsets))
        self.first, self.count = graph.nodes, len(self.own_arcs)

    @cached_property
    def own_arcs(self) -> Numbers:
        """For each element, the arc that names it."""
        return np.arange(self.graph.arcs)

    @cached_property
    def back_arcs(self) -> Numbers:
        """For each element, its arc in the other direction, or MISSING."""
        return np.broadcast_to(MISSING, self.count)

    @cached_property
    def of_arc(self) -> NDArray[np.int32]:
        """For each arc, its element."""
        elements = np.empty(self.graph.arcs, np.int32)
        elements[self.own_arcs] = self.first + np.arange(self.count)
        two_way = np.flatnonzero(self.back_arcs != MISSING)
        elements[self.back_arcs[two_way]] = self.first + two_way
        return elements

    def find(self, names: Sequence[Any]) -> Numbers:
        ends = self.graph.labels.find_all(end for pair in names for end in pair).reshape(-1, 2)
        arcs = self._arcs_joining(*ends.T) if len(ends) else np.empty(0, np.int64)
        elements = np.full(len(arcs), MISSING)
        elements[arcs != MISSING] = self.of_arc[arcs[arcs != MISSING]]
        return elements

    def names(self, elements: Sequence[int] | Numbers) -> list[Name]:
        labels = self.graph.labels
        return [(labels[tail], labels[head]) for tail, head in self.ends(elements).tolist()]

    def ends(self, elements: Sequence[int] | Numbers) -> NDArray[np.int32]:
        """A row of tail and head for each element."""
        arcs = self.own_arcs[np.asarray(elements, np.int64) - self.first]
        return np.column_stack([self.tails[arcs], self.graph.heads[arcs]])

    def _arcs_joining(self, tails: NDArray[Any], heads: NDArray[Any]) -> Numbers:
        return self._arcs_from(tails, heads)

    def _arcs_from(self, tails: NDArray[Any], heads: NDArray[Any]) -> Numbers:
        # The graph's order is that of these keys. The last one stops every search.
        keys = np.append(self.tails.astype(np.int64) << 32 | self.graph.heads, 2**63 - 1)
        wanted = tails.astype(np.int64) << 32 | heads
        arcs = np.searchsorted(keys, wanted)
        return np.where(keys[arcs] == wanted, arcs, MISSING)


class Ties(Arcs):
    """A tie is both arcs between two accounts, or the only one. The lower tail's arc names it."""

    noun = "tie"

    @cached_property
    def own_arcs(self) -> Numbers:
        return np.flatnonzero((self._reverse == MISSING) | (self.tails < self.graph.heads))

    @cached_property
    def back_arcs(self) -> Numbers:
        return self._reverse[self.own_arcs]

    @cached_property
    def _reverse(self) -> Numbers:
        return self._arcs_from(self.graph.heads, self.tails)

    def _arcs_joining(self, tails: NDArray[Any], heads: NDArray[Any]) -> Numbers:
        return np.maximum(self._arcs_from(tails, heads), self._arcs_from(heads, tails))


ELEMENTS: dict[str, Callable[[Graph], Elements]] = {
    "nodes": lambda graph: Accounts(graph.labels),
    "arcs": Arcs,
    "ties": Ties,
}
