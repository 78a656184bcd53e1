"""What freeing one blocker alone would cost, on kept worlds.

`depths` holds each local node's hops from the root; all are 0 if there is no limit. An unreached
node holds the first depth past the limit and a blocked one 0, so "nearer than it was" is the only
test that a search needs.
"""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.arc_table import NO_LIMIT
from imin_core.kernels.jit import Counts, Ids, Mask, helper, kernel, signed
from imin_core.kernels.packed import Packed, unpack
from imin_core.kernels.values import Values, value_of

World = tuple[Ids, Ids, Ids]


class Flood(NamedTuple):
    depths: Ids
    arrivals: Ids  # The depth at which the rumour runs into each blocked node.
    queue: Ids
    former: Ids  # For each place of the queue, the depth that its node had.


def new_flood(nodes: int) -> Flood:
    return Flood(*np.empty((len(Flood._fields), nodes + 1), np.uint32))


@helper
def too_far(hops: int) -> int:
    return 1 if hops == NO_LIMIT else hops + 1


@helper
def _flood(world: World, hops: int, start: int, depth: int, flood: Flood) -> int:
    """Put `start` at this depth, and list it and all that it brings nearer. Returns how many."""
    _, starts, ends = world
    depths, queue, former = flood.depths, flood.queue, flood.former
    queue[0], former[0], depths[start] = start, too_far(hops), depth
    done, count = 0, 1
    while done < count:
        tail = signed(queue[done])
        done += 1
        depth = signed(depths[tail]) + (hops != NO_LIMIT)
        for head in ends[starts[tail] : starts[tail + 1]]:
            queue[count], former[count] = head, depths[head]
            count += depth < depths[head]
            depths[head] = min(signed(depths[head]), depth)
    return count


@helper
def flood_from_root(world: World, hops: int, blocked: Mask, flood: Flood) -> int:
    """Fill `depths` and `arrivals`, and list the nodes reached. Returns their number."""
    nodes, starts, ends = world
    for node in range(len(nodes)):
        flood.depths[node] = 0 if blocked[nodes[node]] else too_far(hops)
        flood.arrivals[node] = too_far(hops)
    reached = _flood(world, hops, 0, 0, flood)
    for tail in flood.queue[:reached]:
        depth = signed(flood.depths[tail]) + (hops != NO_LIMIT)
        for head in ends[starts[tail] : starts[signed(tail) + 1]]:
            flood.arrivals[head] = min(signed(flood.arrivals[head]), depth)
    return reached


@helper
def _expose(world: World, hops: int, blocker: int, flood: Flood) -> int:
    """List the nodes that freeing this blocker exposes, itself first. Returns their number."""
    exposed = 0
    for place in range(_flood(world, hops, blocker, signed(flood.arrivals[blocker]), flood)):
        node = flood.queue[exposed] = flood.queue[place]
        flood.depths[node] = flood.former[place]
        exposed += flood.former[place] == too_far(hops)
    flood.depths[blocker] = 0
    return exposed


@kernel
def add_losses(
    worlds: Packed,
    indices: Counts,
    hops: int,
    blocked: Mask,
    units: Values,
    flood: Flood,
    losses: Counts,
) -> None:
    """Add up each blocker's loss, and the spread under the root."""
    for index in indices:
        world = unpack(worlds, index)
        nodes = world[0]
        for node in flood.queue[: flood_from_root(world, hops, blocked, flood)]:
            losses[nodes[0]] += value_of(units, nodes[node])
        for blocker in range(len(nodes)):
            if blocked[nodes[blocker]] and flood.arrivals[blocker] < too_far(hops):
                for node in flood.queue[: _expose(world, hops, blocker, flood)]:
                    losses[nodes[blocker]] += value_of(units, nodes[node])


@kernel
def list_exposed(
    worlds: Packed, hops: int, blocked: Mask, flood: Flood, blockers: Ids, exposed: Ids
) -> int:
    """List each blocker beside each node that freeing it alone exposes, world after world.

    Returns the number of pairs, of which only those that fit are written.
    """
    pairs = 0
    for index in range(len(worlds.first_node) - 1):
        world = unpack(worlds, index)
        nodes = world[0]
        flood_from_root(world, hops, blocked, flood)
        for blocker in range(len(nodes)):
            if blocked[nodes[blocker]] and flood.arrivals[blocker] < too_far(hops):
                for node in flood.queue[: _expose(world, hops, blocker, flood)]:
                    if pairs < len(blockers):
                        blockers[pairs], exposed[pairs] = nodes[blocker], nodes[node]
                    pairs += 1
    return pairs
