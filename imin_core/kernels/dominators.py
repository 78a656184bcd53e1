"""Dominator trees by Lengauer and Tarjan (1979), with path compression and without recursion.

The graph is a live graph in local numbers, with the root at 0. The results are indexed by
depth-first rank: `order[rank]` is the local node, and `idom[rank]` < rank its dominator's rank.
"""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Ids, helper, signed

UNRANKED = 2**32 - 1
BARRED = 2**32 - 2  # A blocked node,
TOUCHED = 2**32 - 3  # and one that the search has run into.
_END = 2**32 - 1


class Dominators(NamedTuple):
    rank: Ids  # For each local node. The caller sets UNRANKED or BARRED.
    order: Ids
    idom: Ids
    size: Ids  # Of each subtree.
    parent: Ids  # In the search tree; compressed as it goes.
    semi: Ids
    least: Ids  # The rank with the least `semi` on the compressed path.
    stack: Ids
    first_late: Ids  # Linked lists of the arcs that come from later ranks.
    next_late: Ids
    late_tail: Ids
    first_waiting: Ids  # Linked lists of ranks, by their semidominator.
    next_waiting: Ids


def new_dominators(nodes: int, arcs: int) -> Dominators:
    by_arc = ("next_late", "late_tail")
    return Dominators(
        *(np.empty(arcs if name in by_arc else nodes, np.uint32) for name in Dominators._fields)
    )


@helper
def _enter(tree: Dominators, node: int, rank: int, parent: int) -> None:
    tree.rank[node], tree.order[rank], tree.least[rank] = rank, node, rank
    tree.parent[rank] = tree.semi[rank] = tree.idom[rank] = parent
    tree.first_late[rank] = tree.first_waiting[rank] = _END


@helper
def _search(tree: Dominators, starts: Ids, ends: Ids) -> int:
    """Rank the nodes depth first, and file the arcs that are not in the search tree."""
    _enter(tree, 0, 0, 0)
    count, late, here = 1, 0, 0
    arc, last = signed(starts[0]), signed(starts[1])
    while True:
        while arc == last:
            if here == 0:
                return count
            here = signed(tree.parent[here])
            arc, last = signed(tree.stack[here]), signed(starts[signed(tree.order[here]) + 1])
        node = signed(ends[arc])
        arc += 1
        rank = signed(tree.rank[node])
        if rank == UNRANKED:
            _enter(tree, node, count, here)
            tree.stack[here] = arc
            here, arc, last = count, signed(starts[node]), signed(starts[node + 1])
            count += 1
        elif rank >= TOUCHED:
            tree.rank[node] = TOUCHED
        elif rank > here:
            tree.semi[rank] = min(signed(tree.semi[rank]), here)
        elif 0 < rank < here:
            tree.late_tail[late], tree.next_late[late] = here, tree.first_late[rank]
            tree.first_late[rank] = late
            late += 1


@helper
def _least_above(tree: Dominators, rank: int, current: int) -> int:
    """The rank with the least `semi` on the path from `rank` up to the ranks not yet done."""
    depth, top = 0, rank
    while tree.parent[top] > current:
        tree.stack[depth] = top
        depth += 1
        top = signed(tree.parent[top])
    while depth > 0:
        depth -= 1
        lower = signed(tree.stack[depth])
        if tree.semi[tree.least[top]] < tree.semi[tree.least[lower]]:
            tree.least[lower] = tree.least[top]
        tree.parent[lower] = tree.parent[top]
        top = lower
    return signed(tree.least[rank])


@helper
def _settle(tree: Dominators, current: int) -> None:
    """Finish the ranks that waited for `current`, and find its own semidominator."""
    waiting = signed(tree.first_waiting[current])
    while waiting != _END:
        least = _least_above(tree, waiting, current)
        tree.idom[waiting] = least if tree.semi[least] < current else current
        waiting = signed(tree.next_waiting[waiting])
    semi, late = tree.semi[current], signed(tree.first_late[current])
    while late != _END:
        semi = min(semi, tree.semi[_least_above(tree, signed(tree.late_tail[late]), current)])
        late = signed(tree.next_late[late])
    tree.semi[current] = semi
    # Most nodes have one live in-arc, and then the parent is the answer.
    if semi != tree.parent[current]:
        tree.next_waiting[current] = tree.first_waiting[semi]
        tree.first_waiting[semi] = current


@helper
def find_dominators(tree: Dominators, starts: Ids, ends: Ids) -> int:
    """Fill `order`, `idom` and `size`. Returns the number of nodes reached, the root included."""
    count = _search(tree, starts, ends)
    for current in range(count - 1, -1, -1):
        _settle(tree, current)
    for rank in range(count):
        if tree.idom[rank] != tree.semi[rank]:
            tree.idom[rank] = tree.idom[tree.idom[rank]]
        tree.size[rank] = 1
    for rank in range(count - 1, 0, -1):
        tree.size[tree.idom[rank]] += tree.size[rank]
    return count
