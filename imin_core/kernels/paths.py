"""The certificate's inner loop: name each cone's lightest path, or count the cone outright."""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.heap import Heap, drop_least, new_heap, push
from imin_core.kernels.jit import Counts, Ids, Reals, helper, kernel, signed
from imin_core.kernels.packed import Packed, unpack

_UNSEEN = 2**32 - 1


class Search(NamedTuple):
    towards_target: Ids
    stack: Ids  # Nodes as light as the one at hand, which need no heap.
    heap: Heap


def new_search(nodes: int) -> Search:
    return Search(np.empty(nodes, np.uint32), np.empty(nodes, np.uint32), new_heap(nodes))


@helper
def _lightest_path(cone: tuple[Ids, Ids, Ids], weights: Reals, search: Search) -> int:
    """Return the root's local number, or -1 if every path to it weighs 1 or more.

    Dijkstra's method. Weights lie on nodes, so the first visit to a node is the lightest.
    """
    nodes, starts, ends = cone
    root = len(weights) - 1
    search.towards_target[: len(nodes)] = _UNSEEN
    search.towards_target[0] = 0
    node, weight, stacked, heaped = 0, weights[nodes[0]], 0, 0
    while weight < 1:
        for arc in range(starts[node], starts[node + 1]):
            tail = signed(ends[arc])
            if search.towards_target[tail] == _UNSEEN:
                search.towards_target[tail] = node
                if nodes[tail] == root:
                    return tail
                if weights[nodes[tail]] > 0:
                    heaped = push(search.heap, heaped, weight + weights[nodes[tail]], tail)
                else:
                    search.stack[stacked] = tail
                    stacked += 1
        if stacked:
            stacked -= 1
            node = signed(search.stack[stacked])
        else:
            node, weight = signed(search.heap.items[0]), search.heap.keys[0]
            heaped = drop_least(search.heap, heaped)
    return -1


@kernel
def name_paths(
    cones: Packed, first: int, last: int, weights: Reals, search: Search, named: Counts
) -> int:
    """Add each named path to `named`, and return how many cones were counted outright."""
    outright = 0
    for index in range(first, last):
        cone = unpack(cones, index)
        node = _lightest_path(cone, weights, search)
        outright += node < 0
        while node > 0:
            node = signed(search.towards_target[node])
            named[cone[0][node]] += 1
    return outright
