"""The ways to give each arc its probability.

Queries word them too, so NumPy and the kernels load only once the chances are asked for.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from imin_core.graphs.graph import Graph
    from imin_core.kernels.jit import Reals


class Probabilities:
    """A subclass gives `by_head`, or else `by_arc`."""

    name: ClassVar[str]
    needs: ClassVar[str | None] = None  # What the graph must have: "probabilities" or "weights".
    is_drawn: ClassVar[bool] = False  # Whether it reads the random seed.

    @property
    def value(self) -> str | float:
        """As the parameter `probability` holds it."""
        return self.name

    def by_head(self, graph: Graph) -> Reals | None:
        """For each node, the chance that all its in-arcs share, if there is such a thing."""
        return None

    def by_arc(self, graph: Graph, seed: int) -> Reals:
        """In the graph's order."""
        raise NotImplementedError


class InDegree(Probabilities):
    name = "in-degree"

    def by_head(self, graph: Graph) -> Reals:
        import numpy as np

        from imin_core.kernels.arcs import count_in_arcs

        in_degree = np.zeros(graph.nodes, np.int64)
        count_in_arcs(graph.offsets, graph.heads, np.ones(graph.nodes, np.bool_), in_degree)
        in_degree[graph.looped] += 1
        return 1 / np.maximum(in_degree, 1)


class Trivalency(Probabilities):
    name, is_drawn = "trivalency", True

    def by_arc(self, graph: Graph, seed: int) -> Reals:
        import numpy as np

        from imin_core.kernels.hashing import hash_labels, pick_for_arcs

        hashes, chances = np.empty(graph.nodes, np.uint64), np.empty(graph.arcs)
        hash_labels(seed, np.frombuffer(graph.labels.text, np.uint8), graph.labels.offsets, hashes)
        pick_for_arcs(hashes, graph.offsets, graph.heads, np.array([0.1, 0.01, 0.001]), chances)
        return chances


class Column(Probabilities):
    name, needs = "column", "probabilities"

    def by_arc(self, graph: Graph, seed: int) -> Reals:
        assert graph.probabilities is not None
        return graph.probabilities


class WeightShare(Probabilities):
    name, needs = "weight-share", "weights"

    def by_arc(self, graph: Graph, seed: int) -> Reals:
        import numpy as np

        assert graph.weights is not None and graph.loop_weights is not None
        into = np.bincount(graph.heads, graph.weights, graph.nodes).astype(np.float64)
        into[graph.looped] += graph.loop_weights
        return graph.weights / np.where(into > 0, into, 1)[graph.heads]


@dataclass(frozen=True)
class PerContact(Probabilities):
    name, needs = "per-contact:P", "weights"
    chance: float

    @property
    def value(self) -> str:
        return self.name.replace("P", repr(self.chance))

    def by_arc(self, graph: Graph, seed: int) -> Reals:
        import numpy as np

        assert graph.weights is not None
        if self.chance == 1:
            return (graph.weights > 0).astype(np.float64)
        return np.abs(np.expm1(graph.weights * math.log1p(-self.chance)))


@dataclass(frozen=True)
class Constant(Probabilities):
    name = "P"
    chance: float

    @property
    def value(self) -> float:
        return self.chance

    def by_head(self, graph: Graph) -> Reals:
        import numpy as np

        return np.full(graph.nodes, self.chance)


NAMED = {way.name: way for way in (InDegree(), Trivalency(), Column(), WeightShare())}
# By what stands before their number.
NUMBERED: dict[str, type[PerContact | Constant]] = {"per-contact": PerContact, "": Constant}


def probabilities_of(value: object) -> Probabilities:
    """From what a user gives; a ValueError if that is none of the ways."""
    if isinstance(value, str) and value in NAMED:
        return NAMED[value]
    name, _, number = str(value).rpartition(":")
    chance = float(value if isinstance(value, int | float) else number)
    if name not in NUMBERED or not 0 <= chance <= 1:
        raise ValueError(value)
    return NUMBERED[name](abs(chance))


def arc_chances(
    graph: Graph, probability: str | float, seed: int, scale: float = 1
) -> tuple[Reals, Reals | None]:
    """The chance of each arc and, if all arcs into a node share one, of each head."""
    way = probabilities_of(probability)
    by_head = way.by_head(graph)
    chances = way.by_arc(graph, seed) if by_head is None else by_head
    chances = chances if scale == 1 else (chances * scale).clip(max=1)
    return (chances, None) if by_head is None else (chances[graph.heads], chances)
