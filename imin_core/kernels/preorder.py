"""Local Sampling: a world's dominator tree, which is the paper's CP sequence.

Trees lie one after another, each in preorder from its root. A node's CP set is the path to it, so
the CP sets that hold a node are its subtree: one stretch of entries, its span.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.jit import Counts, Ids, Mask, helper, kernel, signed, unsigned
from imin_core.kernels.joins import Joins, dominate_walk
from imin_core.kernels.values import Values, value_of
from imin_core.kernels.walk import Walk, explore

LONG = 255


class Trees(NamedTuple):
    sizes: Ids  # Entries in each tree.
    nodes: Ids
    spans: NDArray[np.uint8]  # Nearly all are short. LONG stands for the next of `long_spans`.
    long_spans: Ids


@helper
def span_at(trees: Trees, entry: int, longs: int) -> tuple[int, int]:
    """The span of an entry with so many long ones before it, and their count with this one."""
    if trees.spans[entry] == LONG:
        return signed(trees.long_spans[longs]), longs + 1
    return signed(trees.spans[entry]), longs


@helper
def write_preorder(joins: Joins, walked: Ids, nodes: Ids, spans: Ids) -> None:
    """It leaves each node's entry in `joins.idom`, and its subtree's end in `joins.finder`."""
    idom, size = joins.idom, joins.finder  # The finders have served.
    size[: len(walked)] = 1
    for node in range(len(walked) - 1, 0, -1):
        size[idom[unsigned(node)]] += size[unsigned(node)]
    next_free = size  # Each node's size is read before its first child needs a place.
    nodes[0], spans[0], next_free[0], idom[0] = walked[0], size[0], 1, 0
    for node in range(unsigned(1), unsigned(len(walked))):
        entry, span = next_free[idom[node]], size[node]
        next_free[idom[node]], next_free[node] = entry + span, entry + 1
        nodes[entry], spans[entry], idom[node] = walked[node], span, entry


@helper
def narrow(spans: Ids, short: NDArray[np.uint8]) -> int:
    """Copy `spans` into `short`, move the long ones to the front, and return their number."""
    longs = 0
    for entry in range(len(spans)):
        short[entry] = min(spans[entry], LONG)
        if spans[entry] >= LONG:
            spans[longs] = spans[entry]
            longs += 1
    return longs


@kernel
def draw_trees(
    table: ArcTable, walk: Walk, joins: Joins, stream: Key, first: int, out: Trees
) -> tuple[int, int, int, int]:
    """Draw worlds from `first` on while they fit. Returns the trees, entries, longs and steps."""
    entries, longs, steps = 0, 0, 0
    for drawn in range(len(out.sizes)):
        size = explore(table, walk, table.root, derive(stream, first + drawn))
        if entries + size > len(out.nodes):
            return drawn, entries, longs, steps
        if table.clock is not None:
            joins.rest[0] = 1  # Only the fallback takes nodes in any order.
        dominate_walk(walk, size, joins)
        spans = out.long_spans[longs : longs + size]
        write_preorder(joins, walk.nodes[:size], out.nodes[entries:], spans)
        longs += narrow(spans, out.spans[entries:])
        out.sizes[drawn] = size
        entries += size
        steps += 2 * (size + signed(walk.starts[size]))
    return len(out.sizes), entries, longs, steps


@kernel
def add_spans(trees: Trees, gains: Counts) -> None:
    longs = 0
    for entry in range(len(trees.nodes)):
        span, longs = span_at(trees, entry, longs)
        gains[trees.nodes[entry]] += span


@kernel
def sum_units(trees: Trees, units: Counts, running: Counts) -> None:
    """Set `running[e]` to the units before entry e, so that a subtree's are a difference."""
    running[0] = 0
    for entry in range(len(trees.nodes)):
        running[entry + 1] = running[entry] + units[trees.nodes[entry]]


@kernel
def add_subtree_units(trees: Trees, running: Counts, gains: Counts) -> None:
    longs = 0
    for entry in range(len(trees.nodes)):
        span, longs = span_at(trees, entry, longs)
        gains[trees.nodes[entry]] += running[unsigned(entry + span)] - running[entry]


@kernel
def count_by_tree(trees: Trees, blocked: Mask, units: Values, counts: Counts) -> None:
    """For each tree, add up the entries at or below a blocked node."""
    first, longs = 0, 0
    for tree in range(len(counts)):
        total, dominated_until = 0, 0
        for entry in range(first, first + signed(trees.sizes[tree])):
            node = trees.nodes[entry]
            span, longs = span_at(trees, entry, longs)
            dominated_until = max(dominated_until, entry + span * blocked[node])
            total += (entry < dominated_until) * value_of(units, node)
        counts[tree], first = total, first + signed(trees.sizes[tree])
