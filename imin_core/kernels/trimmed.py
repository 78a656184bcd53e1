"""Cones of a rumour that reaches much of the graph, walked only as far as some blocker sets need.

Such a cone holds nearly all whom the rumour reaches, but a few paths show that a set does not cut
it. What is kept is a part of the true cone, and each of the sets cuts it exactly if it cuts that.
"""

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.jit import Counts, Ids, helper, kernel, signed
from imin_core.kernels.packed import Packed, Pruning, append_cone, fits
from imin_core.kernels.screen import sink_of
from imin_core.kernels.walk import BLOCK, Walk, draw_hits, forget, queue_ends

_FEWEST_IN_A_BLOCK = 12
_BLOCKS_IN_A_DOUBLING = 4


@helper
def _is_settled(
    walk: Walk,
    size: int,
    walked: int,
    root: int,
    blocked: NDArray[np.bool_],
    ways: int,
    seen: Pruning,
) -> bool:
    """Whether so many nodes that the root tells lead past the set, or no more can be found."""
    for node in range(size):
        seen.number[node] = blocked[walk.nodes[node]]
    seen.queue[0], done, count, is_open = 0, 0, 1 - signed(seen.number[0]), False
    seen.number[0] = 1
    while done < count and ways > 0:
        node, tells = signed(seen.queue[done]), False
        done += 1
        if node >= walked:
            is_open |= node != root
            continue
        for tail in walk.ends[walk.starts[node] : walk.starts[node + 1]]:
            seen.queue[count] = tail
            count += seen.number[tail] == 0
            seen.number[tail] = 1
            tells |= tail == root
        ways -= tells
    return ways <= 0 or not is_open


@helper
def _explore_enough(
    table: ArcTable,
    walk: Walk,
    sink: int,
    key: Key,
    sets: NDArray[np.bool_],
    ways: int,
    seen: Pruning,
) -> int:
    walk.nodes[0], walk.local[sink] = sink, 0
    head, count, arcs, found, due, settled = 0, 1, 0, 0, 0, 0
    while head < count and (found < ways or settled < len(sets)):
        stop = min(count, head + min(_FEWEST_IN_A_BLOCK + head // _BLOCKS_IN_A_DOUBLING, BLOCK))
        first_arc, arcs = arcs, draw_hits(table, walk, key, head, stop, arcs, table.rows)
        assert arcs >= 0
        for end in walk.ends[first_arc:arcs]:
            found += end == table.root
        head, count = stop, queue_ends(walk, first_arc, arcs, count)
        if found >= ways and due <= head < count:
            walk.starts[head], due, root = arcs, 2 * head, signed(walk.local[table.root])
            while settled < len(sets) and _is_settled(
                walk, count, head, root, sets[settled], 1 if settled else ways, seen
            ):
                settled += 1
    walk.starts[head : count + 1] = arcs
    forget(walk, count)
    return count


@kernel
def draw_trimmed_cones(
    table: ArcTable,
    walk: Walk,
    pruning: Pruning,
    sinks: Ids,
    sets: NDArray[np.bool_],
    ways: int,
    stream: Key,
    tries: Counts,
    out: Packed,
) -> tuple[int, int, int]:
    """As `draw_cones`. `sets` has a mask in each row.

    A walk goes on until it has so many `ways` from the root, past the first set if there are any.
    """
    cones, steps = 0, 0
    for done in range(len(tries)):
        key = derive(stream, tries[done])
        size = _explore_enough(table, walk, sink_of(key, sinks), key, sets, ways, pruning)
        if not fits(size, signed(walk.starts[size]), out, cones):
            return done, cones, steps
        tries[cones] = tries[done]
        cones += append_cone(walk, size, table.root, pruning, out, cones)
        steps += 2 * (size + signed(walk.starts[size]))
    return len(tries), cones, steps
