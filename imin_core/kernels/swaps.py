"""The gains of single nodes on kept worlds, given the blockers so far.

They are exact, but with hops or times, where they leave out what a node saves by making a way long.
"""

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import NO_LIMIT
from imin_core.kernels.clock import Clock
from imin_core.kernels.dominators import BARRED, TOUCHED, UNRANKED, Dominators, find_dominators
from imin_core.kernels.jit import Counts, Ids, Mask, helper, kernel
from imin_core.kernels.losses import Flood, World, flood_from_root, too_far
from imin_core.kernels.packed import Packed, unpack
from imin_core.kernels.values import Values

UNREACHED = -1  # The `saves` of a node that the rumour neither reaches nor runs into.


@helper
def _bar(
    world: World, hops: int, clock: Clock | None, blocked: Mask, flood: Flood, tree: Dominators
) -> None:
    nodes = world[0]
    for node in range(len(nodes)):
        tree.rank[node] = BARRED if blocked[nodes[node]] else UNRANKED
    if hops != NO_LIMIT:
        flood_from_root(world, hops, clock, blocked, flood)
        for node in range(len(nodes)):
            if flood.depths[node] == too_far(hops):
                tree.rank[node] = BARRED


@helper
def _size_in_units(tree: Dominators, count: int, nodes: Ids, units: Values) -> None:
    if units is not None:
        for rank in range(count):
            tree.size[rank] = units[nodes[tree.order[rank]]]
        for rank in range(count - 1, 0, -1):
            tree.size[tree.idom[rank]] += tree.size[rank]


@kernel
def redo_worlds(
    worlds: Packed,
    indices: Counts,
    hops: int,
    clock: Clock | None,
    blocked: Mask,
    units: Values,
    scratch: tuple[Flood, Dominators],
    saves: NDArray[np.int32],
    keep: bool,
    changes: Counts,
) -> None:
    """Add to `changes` how each node's gain differs from `saves` under these blockers.

    `saves` has an entry for each node of each world: what blocking it would save there. The
    root's is thus the world's spread. With `keep`, the entries are brought up to date.
    """
    flood, tree = scratch
    for index in indices:
        world = nodes, starts, ends = unpack(worlds, index)
        own = saves[worlds.first_node[index] :]
        for node in range(len(nodes)):
            changes[nodes[node]] -= max(own[node], 0)
        _bar(world, hops, clock, blocked, flood, tree)
        count = find_dominators(tree, starts, ends)
        _size_in_units(tree, count, nodes, units)
        for rank in range(count):
            changes[nodes[tree.order[rank]]] += tree.size[rank]
        if keep:
            for node in range(len(nodes)):
                own[node] = 0 if tree.rank[node] == TOUCHED else UNREACHED
            for rank in range(count):
                own[tree.order[rank]] = tree.size[rank]
