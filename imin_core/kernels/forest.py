"""Greedy cover of CP sets, on dominator trees thinned to the nodes that may be picked."""

from typing import NamedTuple

from imin_core.kernels.cover import Greedy, next_pick
from imin_core.kernels.jit import Counts, Ids, Mask, kernel, signed, unsigned
from imin_core.kernels.preorder import Trees, span_at


class Forest(NamedTuple):
    """The listed nodes' entries of many trees, in preorder: a subtree is one stretch."""

    nodes: Ids  # The network's node of each entry.
    up: Ids  # The distance back to the entry's parent, or 0 if it has none.
    uncovered: Ids  # The CP sets that hold the entry and no pick; with values, their units.


@kernel
def find_listed(trees: Trees, listed: Mask, places: Ids, spans: Ids) -> int:
    """Note the place and span of each entry of a listed node, and return their number."""
    found, longs = 0, 0
    for entry in range(len(trees.nodes)):
        span, longs = span_at(trees, entry, longs)
        places[unsigned(found)], spans[unsigned(found)] = entry, span
        found += listed[trees.nodes[entry]]
    return found


@kernel
def link_parents(places: Ids, spans: Ids, up: Ids) -> None:
    """An entry's parent is the nearest earlier one whose span holds it."""
    for entry in range(len(up)):
        parent = entry - 1
        while parent >= 0 and places[parent] + spans[parent] <= places[entry]:
            parent = parent - up[parent] if up[parent] else -1
        up[entry] = entry - parent if parent >= 0 else 0


@kernel
def cover_subtrees(forest: Forest, gains: Counts, entries: Ids) -> None:
    """Cover the subtrees at `entries`, and take what they held out of every node's gain."""
    nodes, up, uncovered = forest
    for top in entries:
        covered = uncovered[top]
        if covered == 0:
            continue
        ancestor = signed(top)
        while up[ancestor]:
            ancestor -= up[ancestor]
            uncovered[ancestor] -= covered
            gains[nodes[ancestor]] -= covered
        entry = signed(top)
        while entry == top or (entry < len(up) and up[entry] and entry - up[entry] >= top):
            gains[nodes[entry]] -= uncovered[entry]
            uncovered[entry] = 0
            entry += 1


@kernel
def pick_on_forest(greedy: Greedy, forest: Forest, picks: int) -> bool:
    """Make so many greedy picks. Returns whether greedy has finished."""
    for _ in range(picks):
        pick = next_pick(greedy)
        if pick < 0:
            return True
        entries = greedy.entries[greedy.offsets[pick] : greedy.offsets[pick + 1]]
        cover_subtrees(forest, greedy.gains, entries)
    return False
