"""What freeing one blocker alone would cost, on kept worlds.

`depths` holds each local node's hops from the root; all are 0 if there is no limit. An unreached
node holds the first depth past the limit and a blocked one 0, so "nearer than it was" is the only
test that a search needs. With a clock, depths are arrivals, and the limit is `ALL_TIME`.
"""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.arc_table import NO_LIMIT
from imin_core.kernels.clock import NEVER, Clock, arrival_over
from imin_core.kernels.heap import Heap, drop_least, new_heap, push
from imin_core.kernels.jit import Counts, Ids, Mask, helper, kernel, signed
from imin_core.kernels.packed import Packed, unpack
from imin_core.kernels.values import Values, value_of

World = tuple[Ids, Ids, Ids]
ALL_TIME = NEVER - 1


class Flood(NamedTuple):
    depths: Ids
    arrivals: Ids  # The depth at which the rumour runs into each blocked node.
    queue: Ids
    former: Ids  # For each place of the queue, the depth that its node had.
    heap: Heap  # With a clock, it has room for every arc.


def new_flood(nodes: int, arcs: int) -> Flood:
    depths, arrivals, queue, former = np.empty((4, nodes + 1), np.uint32)
    return Flood(depths, arrivals, queue, former, new_heap(arcs + 1))


@helper
def too_far(hops: int) -> int:
    return 1 if hops == NO_LIMIT else hops + 1


@helper
def _flood_by_hops(world: World, hops: int, start: int, depth: int, flood: Flood) -> int:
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
def _flood_in_time(world: World, clock: Clock, start: int, depth: int, flood: Flood) -> int:
    nodes, starts, ends = world
    depths, ticks = flood.depths, ends[starts[len(nodes)] :]
    depths[start], count, waiting = NEVER, 0, push(flood.heap, 0, depth, start)
    while waiting > 0:
        tail, depth = signed(flood.heap.items[0]), signed(flood.heap.keys[0])
        waiting = drop_least(flood.heap, waiting)
        if depth < depths[tail]:
            flood.queue[count], flood.former[count], depths[tail] = tail, depths[tail], depth
            count += 1
            for arc in range(starts[tail], starts[tail + 1]):
                after = arrival_over(clock, depth, signed(ticks[arc]))
                if after < depths[ends[arc]]:
                    waiting = push(flood.heap, waiting, after, ends[arc])
    return count


@helper
def flood_from(
    world: World, hops: int, clock: Clock | None, start: int, depth: int, flood: Flood
) -> int:
    """Put `start` at this depth, and list it and all that it brings nearer. Returns how many."""
    if clock is None:
        return _flood_by_hops(world, hops, start, depth, flood)
    return _flood_in_time(world, clock, start, depth, flood)


@helper
def _depth_over(world: World, hops: int, clock: Clock | None, depth: int, arc: int) -> int:
    if clock is None:
        return depth + (hops != NO_LIMIT)
    nodes, starts, ends = world
    return arrival_over(clock, depth, signed(ends[signed(starts[len(nodes)]) + arc]))


@helper
def note_arrivals(world: World, hops: int, clock: Clock | None, listed: int, flood: Flood) -> None:
    """Over the arcs of the nodes that a flood has just listed."""
    _, starts, ends = world
    for tail in flood.queue[:listed]:
        depth = signed(flood.depths[tail])
        for arc in range(starts[tail], starts[signed(tail) + 1]):
            after = _depth_over(world, hops, clock, depth, signed(arc))
            flood.arrivals[ends[arc]] = min(signed(flood.arrivals[ends[arc]]), after)


@helper
def flood_from_root(
    world: World, hops: int, clock: Clock | None, blocked: Mask, flood: Flood
) -> int:
    """Fill `depths` and `arrivals`, and list the nodes reached. Returns their number."""
    nodes = world[0]
    for node in range(len(nodes)):
        flood.depths[node] = 0 if blocked[nodes[node]] else too_far(hops)
        flood.arrivals[node] = too_far(hops)
    reached = flood_from(world, hops, clock, 0, 0, flood)
    note_arrivals(world, hops, clock, reached, flood)
    return reached


@helper
def _expose(world: World, hops: int, clock: Clock | None, blocker: int, flood: Flood) -> int:
    """List the nodes that freeing this blocker exposes, itself first. Returns their number."""
    exposed, depth = 0, signed(flood.arrivals[blocker])
    for place in range(flood_from(world, hops, clock, blocker, depth, flood)):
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
    clock: Clock | None,
    blocked: Mask,
    units: Values,
    flood: Flood,
    losses: Counts,
) -> None:
    """Add up each blocker's loss, and the spread under the root."""
    for index in indices:
        world = unpack(worlds, index)
        nodes = world[0]
        for node in flood.queue[: flood_from_root(world, hops, clock, blocked, flood)]:
            losses[nodes[0]] += value_of(units, nodes[node])
        for blocker in range(len(nodes)):
            if blocked[nodes[blocker]] and flood.arrivals[blocker] < too_far(hops):
                for node in flood.queue[: _expose(world, hops, clock, blocker, flood)]:
                    losses[nodes[blocker]] += value_of(units, nodes[node])


@kernel
def list_exposed(
    worlds: Packed,
    hops: int,
    clock: Clock | None,
    blocked: Mask,
    flood: Flood,
    blockers: Ids,
    exposed: Ids,
) -> int:
    """List each blocker beside each node that freeing it alone exposes, world after world.

    Returns the number of pairs, of which only those that fit are written.
    """
    pairs = 0
    for index in range(len(worlds.first_node) - 1):
        world = unpack(worlds, index)
        nodes = world[0]
        flood_from_root(world, hops, clock, blocked, flood)
        for blocker in range(len(nodes)):
            if blocked[nodes[blocker]] and flood.arrivals[blocker] < too_far(hops):
                for node in flood.queue[: _expose(world, hops, clock, blocker, flood)]:
                    if pairs < len(blockers):
                        blockers[pairs], exposed[pairs] = nodes[blocker], nodes[node]
                    pairs += 1
    return pairs
