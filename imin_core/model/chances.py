"""The chance that each arc passes the rumour on, under each probability model."""

from typing import TYPE_CHECKING

import numpy as np

from imin_core.kernels.arcs import count_in_arcs
from imin_core.kernels.hashing import hash_labels, pick_for_arcs
from imin_core.kernels.jit import Reals

if TYPE_CHECKING:
    from imin_core.graphs.graph import Graph

TRIVALENCY = (0.1, 0.01, 0.001)


def chances_by_head(graph: "Graph", probability: str | float) -> Reals | None:
    """For each node, the chance that all its in-arcs share; None if the model has no such thing."""
    if not isinstance(probability, str):
        return np.full(graph.nodes, probability)
    if probability != "in-degree":
        return None
    in_degree = np.zeros(graph.nodes, np.int64)
    count_in_arcs(graph.offsets, graph.heads, np.ones(graph.nodes, np.bool_), in_degree)
    in_degree[graph.looped] += 1
    return 1 / np.maximum(in_degree, 1)


def arc_chances(
    graph: "Graph", probability: str | float, random_seed: int, by_head: Reals | None = None
) -> Reals:
    """One chance for each arc, in the graph's order. Only trivalency reads the seed."""
    by_head = chances_by_head(graph, probability) if by_head is None else by_head
    if by_head is not None:
        chances = by_head[graph.heads]
    elif probability == "trivalency":
        hashes, chances = np.empty(graph.nodes, np.uint64), np.empty(graph.arcs)
        text = np.frombuffer(graph.labels.text, np.uint8)
        hash_labels(random_seed, text, graph.labels.offsets, hashes)
        pick_for_arcs(hashes, graph.offsets, graph.heads, np.array(TRIVALENCY), chances)
    else:
        assert graph.probabilities is not None
        return graph.probabilities
    # Like a stored column, so that kernels compile for one type of array.
    chances.flags.writeable = False
    return chances
