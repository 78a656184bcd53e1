"""Dominators of a walk that is nearly a tree, at the cost of its few other arcs.

This is the iterative method of Cooper, Harvey and Kennedy (2001), started from the walk's own
tree: a node with several live in-arcs moves up to the common ancestor of their tails, until none
moves. That can take quadratic time, so it gives up early and leaves the walk to Lengauer–Tarjan.
"""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.dominators import UNRANKED, Dominators, find_dominators
from imin_core.kernels.jit import Ids, helper, signed, unsigned
from imin_core.kernels.walk import Walk

_MOST_CLIMBS_FOR_AN_ARC = 16  # About what Lengauer–Tarjan costs.


class Joins(NamedTuple):
    """By the walk's local numbers, in which a dominator comes before its nodes."""

    idom: Ids
    finder: Ids  # The tail of the arc that reached the node first.
    arcs: Ids  # Those that reach a node a second way, and may yet move it.
    fallback: Dominators


def new_joins(fallback: Dominators) -> Joins:
    idom, finder = np.empty((2, len(fallback.rank) + 1), np.uint32)
    return Joins(idom, finder, np.empty_like(fallback.late_tail), fallback)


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
    climbs = _MOST_CLIMBS_FOR_AN_ARC * signed(walk.starts[size])
    if not _settle_joins(walk, _list_joins(walk, size, joins), joins, climbs):
        tree = joins.fallback
        tree.rank[:size] = UNRANKED
        for rank in range(find_dominators(tree, walk.starts, walk.ends)):
            joins.idom[tree.order[rank]] = tree.order[tree.idom[rank]]
