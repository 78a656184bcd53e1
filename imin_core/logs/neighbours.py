"""Sets a log of cascades on a graph."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.cascades import Cascades
from imin_core.graphs.graph import Graph
from imin_core.kernels.jit import Counts
from imin_core.kernels.logs import NONE, find_neighbours


class Neighbours(NamedTuple):
    """An entry for each arc whose two ends have a share in one cascade, by the head's share."""

    head_shares: Counts
    tail_shares: Counts
    arcs: Counts


def tails_of(graph: Graph) -> NDArray[np.int32]:
    return np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(graph.offsets))


def nodes_of(log: Cascades, graph: Graph) -> NDArray[np.int32]:
    """For each share; NONE where the graph lacks its account."""
    return graph.labels.find_all(log.labels)[log.accounts]


def neighbours_in(log: Cascades, graph: Graph, nodes: NDArray[np.int32]) -> Neighbours:
    by_head = np.argsort(graph.heads, kind="stable")
    in_offsets = np.searchsorted(graph.heads[by_head], np.arange(graph.nodes + 1))
    arrays = np.array(log.offsets), nodes, in_offsets, tails_of(graph)[by_head]

    def search(room: int) -> tuple[int, Counts]:
        found = np.empty((room, 3), np.int64)
        return find_neighbours(*arrays, np.full(graph.nodes, NONE, np.int32), found), found

    _, found = search(search(0)[0])
    return Neighbours(found[:, 0], found[:, 1], by_head[found[:, 2]])


def with_causes(log: Cascades, graph: Graph | None) -> Cascades:
    """A log without parents gets the earlier shares of each account's in-neighbours as causes."""
    if log.causes is not None:
        return log
    effects = causes = np.empty(0, np.int64)
    if graph is not None:
        effects, causes, _ = neighbours_in(log, graph, nodes_of(log, graph))
        is_earlier = log.times[causes] < log.times[effects]
        effects, causes = effects[is_earlier], causes[is_earlier]
    cause_offsets = np.searchsorted(effects, np.arange(len(log.accounts) + 1))
    return replace(log, cause_offsets=cause_offsets, causes=causes.astype(np.int32))
