"""Local Sampling: a world's dominator tree, which is the paper's CP sequence.

Trees lie one after another, each in preorder from its root. `up[entry]` is the distance back to
the entry's parent, and 0 for a root. A node's CP set is the path to it, so the CP sets that hold
a node are its subtree: one stretch of entries.
"""

from typing import NamedTuple

from imin_core.kernels.cover import Greedy, next_pick
from imin_core.kernels.dominators import UNRANKED, Dominators, find_dominators
from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.jit import Counts, Ids, Mask, helper, kernel, signed, unsigned
from imin_core.kernels.table import Table
from imin_core.kernels.walk import Walk, explore


class Trees(NamedTuple):
    sizes: Ids  # Entries in each tree.
    nodes: Ids
    up: Ids


@helper
def _write_preorder(tree: Dominators, count: int, walked: Ids, nodes: Ids, up: Ids) -> None:
    place, next_free = tree.semi, tree.least  # Both are free again.
    nodes[0], up[0], place[0], next_free[0] = walked[0], 0, 0, 1
    for rank in range(1, count):
        parent = tree.idom[rank]
        entry = next_free[parent]
        next_free[parent] = entry + tree.size[rank]
        place[rank], next_free[rank] = entry, entry + 1
        nodes[entry], up[entry] = walked[tree.order[rank]], entry - place[parent]


@kernel
def draw_trees(
    table: Table, walk: Walk, tree: Dominators, stream: Key, first: int, count: int, out: Trees
) -> tuple[int, int, int]:
    """Draw worlds from `first` on while they fit. Returns the trees, entries and steps."""
    root, entries, steps = len(table.rows) - 2, 0, 0
    for drawn in range(count):
        size = explore(table, walk, root, derive(stream, first + drawn))
        if entries + size > len(out.nodes):
            return drawn, entries, steps
        tree.rank[:size] = UNRANKED
        find_dominators(tree, walk.starts, walk.ends)
        _write_preorder(tree, size, walk.nodes, out.nodes[entries:], out.up[entries:])
        out.sizes[drawn] = size
        entries += size
        steps += 2 * (size + signed(walk.starts[size]))
    return count, entries, steps


@kernel
def add_subtrees(nodes: Ids, up: Ids, subtree: Ids, gains: Counts) -> None:
    """Turn `subtree` from ones into subtree sizes, and add each to its node's gain."""
    for entry in range(len(nodes) - 1, -1, -1):
        gains[nodes[entry]] += subtree[entry]
        if up[entry]:
            subtree[unsigned(entry - up[entry])] += subtree[entry]


@helper
def _cover_subtrees(nodes: Ids, up: Ids, uncovered: Ids, gains: Counts, entries: Ids) -> None:
    """Cover the subtrees at `entries`, and take what they held out of every node's gain."""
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
def pick_on_trees(greedy: Greedy, nodes: Ids, up: Ids, uncovered: Ids, picks: int) -> bool:
    """Make so many greedy picks. Returns whether greedy has finished."""
    for _ in range(picks):
        pick = next_pick(greedy)
        if pick < 0:
            return True
        entries = greedy.entries[greedy.offsets[pick] : greedy.offsets[pick + 1]]
        _cover_subtrees(nodes, up, uncovered, greedy.gains, entries)
    return False


@kernel
def count_dominated(nodes: Ids, up: Ids, blocked: Mask, dominated: Mask) -> int:
    """Count the entries at or below a blocked node. `dominated` starts as all False."""
    total = 0
    for entry in range(len(nodes)):
        dominated[entry] = blocked[nodes[entry]] | dominated[unsigned(entry - up[entry])]
        total += dominated[entry]
    return total
