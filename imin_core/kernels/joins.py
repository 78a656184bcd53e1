"""Dominators of a walk that is nearly a tree, at the cost of its few other arcs.

This is the iterative method of Cooper, Harvey and Kennedy (2001), started from the walk's own
tree: a node with several live in-arcs moves up to the common ancestor of their tails, until none
moves. That can take quadratic time, so it gives up early and leaves the walk, and the next few, to
Lengauer–Tarjan. Both give the same tree.
"""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.dominators import UNRANKED, Dominators, find_dominators
from imin_core.kernels.jit import Counts, Ids, helper, signed, unsigned
from imin_core.kernels.walk import Walk

_MOST_CLIMBS_FOR_AN_ARC = 3  # About what Lengauer–Tarjan costs.
_WALKS_BEFORE_ANOTHER_TRY = 8


class Joins(NamedTuple):
    """By the walk's local numbers, in which a dominator comes before its nodes."""

    idom: Ids
    finder: Ids  # The tail of the arc that reached the node first.
    arcs: Ids  # Those that reach a node a second way, and may yet move it.
    fallback: Dominators
    rest: Counts  # One number: the walks that still go straight to the fallback.


def new_joins(fallback: Dominators) -> Joins:
    idom, finder = np.empty((2, len(fallback.rank) + 1), np.uint32)
    return Joins(idom, finder, np.empty_like(fallback.late_tail), fallback, np.zeros(1, np.int64))


@helper
def _list_joins(walk: Walk, size: int, joins: Joins) -> int:
    found, listed = 1, 0
    joins.idom[0] = joins.finder[0] = 0
    for arc in range(signed(walk.starts[size])):
        tail, head = walk.owners[arc], walk.ends[arc]
        # Written for every arc and kept for one, as the choice is unpredictable.
        joins.idom[unsigned(found)] = joins.finder[unsigned(found)] = tail
        found += head == found
        joins.arcs[unsigned(listed)] = arc
        listed += (head != 0) & (joins.finder[head] != tail)
    return listed


@helper
def _common_ancestor(idom: Ids, one: int, other: int, third: int) -> tuple[int, int]:
    """Returns the ancestor of the three, and the climbs that it took."""
    low, high = min(one, other, third), max(one, other, third)
    middle, climbs = one + other + third - low - high, 1
    while low != high and low != 0:
        above = signed(idom[unsigned(high)])
        low, middle, high = min(low, above), min(middle, max(low, above)), max(middle, above)
        climbs += 1
    return low, climbs


@helper
def _settle_joins(walk: Walk, listed: int, joins: Joins, climbs_left: int) -> bool:
    """Returns False if the climbs ran out."""
    moved = True
    while moved:
        moved, kept = False, 0
        for arc in joins.arcs[:listed]:
            head = walk.ends[arc]
            tails = signed(walk.owners[arc]), signed(joins.finder[head])
            ancestor, climbs = _common_ancestor(joins.idom, signed(joins.idom[head]), *tails)
            moved |= ancestor != joins.idom[head]
            joins.idom[head] = ancestor
            joins.arcs[unsigned(kept)] = arc
            kept += ancestor != 0
            climbs_left -= climbs
            if climbs_left < 0:
                return False
        listed = kept
    return True


@helper
def dominate_walk(walk: Walk, size: int, joins: Joins) -> None:
    """Fill `joins.idom` for a forward walk."""
    if joins.rest[0] == 0:
        climbs = _MOST_CLIMBS_FOR_AN_ARC * signed(walk.starts[size])
        if _settle_joins(walk, _list_joins(walk, size, joins), joins, climbs):
            return
        joins.rest[0] = _WALKS_BEFORE_ANOTHER_TRY
    joins.rest[0] -= 1
    tree = joins.fallback
    tree.rank[:size] = UNRANKED
    for rank in range(find_dominators(tree, walk.starts, walk.ends)):
        joins.idom[tree.order[rank]] = tree.order[tree.idom[rank]]
