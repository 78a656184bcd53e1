"""Cones under a hop limit, unrolled so that every path in them is short enough.

A node gets a copy for each distance from the sink at which it lies on a short path. Blocking the
node blocks all its copies, so whatever cuts, or names a path in, a plain cone serves here too.
"""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Ids, helper, kernel, signed
from imin_core.kernels.packed import Packed, unpack

_NONE = 2**32 - 1
Cone = tuple[Ids, Ids, Ids]


class Layers(NamedTuple):
    to_root: Ids  # For each local node of the cone: its fewest hops to the root,
    newest_copy: Ids  # and its copy in the furthest layer so far.
    originals: Ids  # For each copy, its local node.


def new_layers(nodes: int, copies: int) -> Layers:
    return Layers(*(np.empty(size, np.uint32) for size in (nodes, nodes, copies)))


@helper
def _measure_to_root(cone: Cone, root: int, hops: int, to_root: Ids) -> None:
    """Sweeps from the far end, where the walk met the root, so that few are needed."""
    nodes, starts, ends = cone
    for node in range(len(nodes)):
        to_root[node] = 0 if nodes[node] == root else hops + 1
    changed = True
    while changed:
        changed = False
        for node in range(len(nodes) - 1, -1, -1):
            for tail in ends[starts[node] : starts[node + 1]]:
                if to_root[tail] + 1 < to_root[node]:
                    to_root[node], changed = to_root[tail] + 1, True


@helper
def _unroll(cone: Cone, root: int, hops: int, layers: Layers, out: Cone) -> tuple[int, int]:
    """Returns the nodes and arcs written, or no nodes if they do not fit."""
    (nodes, starts, ends), (out_nodes, out_starts, out_ends) = cone, out
    # A cone of few nodes has no path that is too long, and needs one copy of each.
    is_small = len(nodes) <= hops + 1
    layers.newest_copy[: len(nodes)] = _NONE
    layers.originals[0], copy, copies, arcs = 0, 0, 1, 0
    hops_left, next_layer = hops - 1, 1
    while copy < copies:
        if copy == next_layer:
            hops_left, next_layer = hops_left - 1, copies
        node = signed(layers.originals[copy])
        tails = ends[starts[node] : starts[node + 1]]
        if copies + len(tails) >= len(out_starts) or arcs + len(tails) > len(out_ends):
            return 0, 0
        out_nodes[copy], out_starts[copy] = nodes[node], arcs
        for tail in tails:
            if tail != 0 and (is_small or layers.to_root[tail] <= hops_left):
                known, needs_one = layers.newest_copy[tail], is_small or nodes[tail] == root
                if known == _NONE or (known < next_layer and not needs_one):
                    layers.newest_copy[tail], layers.originals[copies] = copies, tail
                    copies += 1
                out_ends[arcs] = layers.newest_copy[tail]
                arcs += 1
        copy += 1
    out_starts[copies] = arcs
    return copies, arcs


@kernel
def unroll_cones(cones: Packed, root: int, hops: int, layers: Layers, out: Packed) -> bool:
    """Returns False if `out` is too small. Its `nodes` are as many as its `starts`."""
    for index in range(len(cones.first_node) - 1):
        cone = unpack(cones, index)
        first, first_arc = out.first_node[index], out.first_arc[index]
        room = out.nodes[first:], out.starts[first + index :], out.ends[first_arc:]
        _measure_to_root(cone, root, hops, layers.to_root)
        copies, arcs = _unroll(cone, root, hops, layers, room)
        if copies == 0:
            return False
        out.first_node[index + 1], out.first_arc[index + 1] = first + copies, first_arc + arcs
    return True
