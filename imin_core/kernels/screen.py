"""Finds the few backward tries that meet a source, by walking 64 of them at once.

Most tries die after a few nodes, which leaves a single walk nothing to overlap. Here they share
one queue, and a node keeps one bit for each try that has seen it. The draws are those of
`explore`, so a try that passes can be walked again in full.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.hashing import Key, derive, uniform_choice
from imin_core.kernels.jit import Counts, Ids, helper, kernel, signed, unsigned
from imin_core.kernels.table import Table
from imin_core.kernels.walk import BLOCK, Walk, draw_arcs, new_walk

LANES = 64
_STEPS_TO_START = 2
_EVERY_LANE = np.uint64(2**64 - 1)


class Screen(NamedTuple):
    walk: Walk
    lanes: NDArray[np.uint8]  # For each place in the queue.
    lane_keys: NDArray[Key]
    seen: NDArray[np.uint64]  # For each node of the graph; 0 between calls.


def new_screen(graph_nodes: int, capacity: int = 2**18) -> Screen:
    return Screen(
        walk=new_walk(capacity, capacity, 0),
        lanes=np.empty(capacity + 1, np.uint8),
        lane_keys=np.empty(LANES, np.uint64),
        seen=np.zeros(graph_nodes, np.uint64),
    )


@helper
def target_of(key: Key, targets: Ids) -> int:
    return signed(targets[uniform_choice(key, len(targets))])


@helper
def _enqueue_unseen(screen: Screen, arcs: int, count: int, finished: Key) -> int:
    walk = screen.walk
    for arc in range(arcs):
        node, lane = walk.ends[arc], screen.lanes[walk.owners[arc]]
        bit, seen = unsigned(1) << unsigned(lane), screen.seen[node]
        is_new = bit & ~(seen | finished)
        screen.seen[node] = seen | is_new
        walk.nodes[unsigned(count)], screen.lanes[unsigned(count)] = node, lane
        count += is_new != 0
    return count


@helper
def _walk_lanes(table: Table, screen: Screen, lanes: int, root: int) -> tuple[Key, int]:
    """Return the bits of the lanes that may meet the root, and the steps taken."""
    walk = screen.walk
    head, count, steps, gave_up = 0, lanes, 0, False
    while head < count and not gave_up:
        stop = min(count, head + BLOCK)
        for offset in range(stop - head):
            place = unsigned(head + offset)
            walk.node_keys[offset] = derive(
                screen.lane_keys[screen.lanes[place]], walk.nodes[place]
            )
        arcs = draw_arcs(table, walk, head, stop, 0)
        gave_up = arcs < 0 or count + arcs >= len(screen.lanes)
        if not gave_up:
            count = _enqueue_unseen(screen, arcs, count, screen.seen[root])
            steps += arcs
        head = stop
    passed = _EVERY_LANE if gave_up else screen.seen[root]
    for place in range(count):
        screen.seen[walk.nodes[place]] = 0
    return passed, steps + count


@kernel
def screen_tries(
    table: Table, screen: Screen, targets: Ids, stream: Key, first: int, count: int, passed: Counts
) -> tuple[int, int]:
    """List tries from `first` on that may meet a source; those left out surely do not.

    Returns how many are listed in `passed`, and the steps taken.
    """
    root = len(table.rows) - 2
    listed, steps = 0, _STEPS_TO_START * count
    for group in range(first, first + count, LANES):
        lanes = min(LANES, first + count - group)
        for lane in range(lanes):
            screen.lane_keys[lane] = derive(stream, group + lane)
            target = target_of(screen.lane_keys[lane], targets)
            screen.walk.nodes[lane], screen.lanes[lane] = target, lane
            screen.seen[target] |= unsigned(1) << unsigned(lane)
        bits, walked = _walk_lanes(table, screen, lanes, root)
        steps += walked
        for lane in range(lanes if bits else 0):
            passed[listed] = group + lane
            listed += signed((bits >> unsigned(lane)) & unsigned(1))
    return listed, steps
