"""A walk over live arcs, forwards or backwards as its table says: breadth first, or by arrival.

The queue is taken a block at a time, in short passes without unpredictable branches. Each pass
prefetches what the next one reads, so many waits for memory overlap.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import (
    NO_LIMIT,
    ArcTable,
    count_hits,
    count_with_one_light_hit,
    draw_for_first_case,
    end_of_slot,
    slot_of_hit,
)
from imin_core.kernels.choices import CHOICE_WIDTH, list_chosen
from imin_core.kernels.clock import INSTANT, NEVER, Clock, arrival_over, draw_usable
from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.heap import Heap, drop_least, new_heap, push
from imin_core.kernels.jit import Counts, Ids, Mask, helper, kernel, prefetch, signed, unsigned

UNSEEN = 2**32 - 1
BLOCK = 256
_WRITTEN_AHEAD = 4
_NODES_IN_CACHE = 2**19  # Up to about here, fetching a node's local number ahead does not pay.


class Walk(NamedTuple):
    """Scratch for one thread. After `explore` it holds the live graph, in local numbers."""

    nodes: Ids  # The queue: the graph's node for each local number.
    starts: Ids  # Local node i owns arcs starts[i] to starts[i + 1].
    owners: Ids  # For each arc, the node whose row it came from,
    ends: Ids  # and its other end.
    node_keys: NDArray[Key]  # For the block at hand.
    hit_keys: NDArray[Key]
    hit_slots: Counts
    local: Ids  # For each node of the graph; UNSEEN between walks, or 0 to bar it.
    heap: Heap  # Only for a walk in the order of time.


def most_hits(table: ArcTable) -> int:
    """More hits than a walk over the whole table draws, but for a chance below 10⁻³⁰."""
    rate = float(table.rows["rate"].sum())
    return int(table.rows["heavy"].sum() + rate + 12 * math.sqrt(rate)) + 100


def new_walk(nodes: int, arcs: int, graph_nodes: int, *, in_time: bool = False) -> Walk:
    """Scratch for walks of up to so many nodes and arcs."""
    arcs += _WRITTEN_AHEAD
    return Walk(
        nodes=np.empty(nodes + 1, np.uint32),
        starts=np.empty(nodes + 2, np.uint32),
        owners=np.empty(arcs, np.uint32),
        ends=np.empty(arcs * (1 + in_time), np.uint32),
        node_keys=np.empty(BLOCK, np.uint64),
        hit_keys=np.empty(arcs, np.uint64),
        hit_slots=np.empty(arcs, np.int64),
        local=np.full(graph_nodes, UNSEEN, np.uint32),
        heap=new_heap(arcs * in_time),
    )


@helper
def _deal_hits(table: ArcTable, walk: Walk, head: int, stop: int, arcs: int) -> int:
    """Give each node of the block its stretch of the arc arrays."""
    room = len(walk.owners) - _WRITTEN_AHEAD
    for place in range(unsigned(head), unsigned(stop)):
        row, key = table.rows[walk.nodes[place]], walk.node_keys[place - unsigned(head)]
        hits = count_with_one_light_hit(row, key) if table.one_light_hit else count_hits(row, key)
        if arcs + hits > room:
            return -1
        walk.starts[place] = arcs
        for ahead in range(_WRITTEN_AHEAD):
            walk.owners[unsigned(arcs + ahead)] = place
        if hits > _WRITTEN_AHEAD:
            walk.owners[arcs : arcs + hits] = place
        arcs += hits
    return arcs


@helper
def draw_arcs(table: ArcTable, walk: Walk, head: int, stop: int, first_arc: int) -> int:
    """Draw the live arcs of queue places `head` to `stop`, whose `node_keys` are set.

    They are written from `first_arc` on, with the graph's nodes as ends. Returns where they
    stop, or -1 if they do not fit.
    """
    arcs = _deal_hits(table, walk, head, stop, first_arc)
    for hit in range(arcs - first_arc):
        arc = unsigned(first_arc + hit)
        owner = walk.owners[arc]
        nth = signed(arc) - signed(walk.starts[owner])
        key = derive(walk.node_keys[unsigned(signed(owner) - head)], nth)
        slot = slot_of_hit(table.rows[walk.nodes[owner]], nth, key)
        prefetch(table.slots, slot * table.width)
        walk.hit_keys[hit], walk.hit_slots[hit] = key, slot
    for hit in range(arcs - first_arc):
        end = end_of_slot(table, walk.hit_slots[hit], walk.hit_keys[hit])
        prefetch(table.rows, end)
        walk.ends[unsigned(first_arc + hit)] = end
    return arcs


@helper
def _draw_chosen_arcs(
    table: ArcTable, walk: Walk, key: Key, head: int, stop: int, arcs: int
) -> int:
    """As `draw_arcs`, for a forward table of the threshold model."""
    for place in range(head, stop):
        prefetch(table.slots, table.rows[walk.nodes[unsigned(place)]].first * CHOICE_WIDTH)
    for place in range(unsigned(head), unsigned(stop)):
        row = table.rows[walk.nodes[place]]
        slots = table.slots[row.first * CHOICE_WIDTH :]
        live = list_chosen(slots, signed(row.light), key, walk.node_keys, walk.ends[arcs:])
        walk.starts[place] = arcs
        for arc in range(unsigned(arcs), unsigned(arcs + live)):
            walk.owners[arc] = place
            prefetch(table.rows, walk.ends[arc])
        arcs += live
    return arcs


@helper
def _draw_block(table: ArcTable, walk: Walk, key: Key, head: int, stop: int, first_arc: int) -> int:
    if table.width == CHOICE_WIDTH:
        return _draw_chosen_arcs(table, walk, key, head, stop, first_arc)
    for place in range(stop - head):
        walk.node_keys[place] = derive(key, walk.nodes[unsigned(head + place)])
    return draw_arcs(table, walk, head, stop, first_arc)


@helper
def _queue_ends(walk: Walk, first_arc: int, arcs: int, count: int) -> int:
    """Turn the ends of these arcs into local numbers, and return the length of the queue."""
    if len(walk.local) > _NODES_IN_CACHE:
        for node in walk.ends[first_arc:arcs]:
            prefetch(walk.local, node)
    for arc in range(unsigned(first_arc), unsigned(arcs)):
        node = walk.ends[arc]
        number = min(signed(walk.local[node]), count)
        walk.local[node] = walk.ends[arc] = number
        walk.nodes[unsigned(count)] = node
        count += number == count
    return count


@helper
def _first_arc(table: ArcTable, start: int, key: Key) -> tuple[int, int]:
    """The arc between the root and this world's first case, as the walk meets it; or two -1."""
    if len(table.first_cases) == 0:
        return -1, -1
    case = signed(np.searchsorted(table.first_cases, draw_for_first_case(key), "right")) - 1
    if case >= table.root:
        return -1, -1
    return (table.root, case) if start == table.root else (case, table.root)


@helper
def _explore_by_hops(table: ArcTable, walk: Walk, start: int, key: Key) -> int:
    teller, told = _first_arc(table, start, key)
    walk.nodes[0], walk.local[start] = start, 0
    head, count, arcs = 0, 1, 0
    # Only under a limit must a block end where its hop does.
    hops_left, hop_end = table.hops, NO_LIMIT if table.hops == NO_LIMIT else 1
    while head < count and hops_left > 0:
        stop = min(count, head + BLOCK, hop_end)
        # The teller ends its block, so that its further arc lies beside its others.
        tells = teller >= 0 and head <= walk.local[teller] < stop
        stop = signed(walk.local[teller]) + 1 if tells else stop
        first_arc, arcs = arcs, _draw_block(table, walk, key, head, stop, arcs)
        assert arcs >= 0  # `most_hits` says why they fit.
        if tells:
            walk.owners[arcs], walk.ends[arcs] = stop - 1, told
            arcs += 1
        head, count = stop, _queue_ends(walk, first_arc, arcs, count)
        if head == hop_end:
            hops_left, hop_end = hops_left - 1, count
    for place in range(unsigned(head), unsigned(count + 1)):
        walk.starts[place] = arcs
    return count


@helper
def _explore_in_time(table: ArcTable, clock: Clock, walk: Walk, start: int, key: Key) -> int:
    """Dijkstra's method. Nodes are numbered by arrival, and keep the arcs that they can use."""
    teller, told = _first_arc(table, start, key)
    count, arcs, waiting = 0, 0, push(walk.heap, 0, 0, start)
    while waiting > 0:
        node, arrival = signed(walk.heap.items[0]), signed(walk.heap.keys[0])
        waiting = drop_least(walk.heap, waiting)
        if walk.local[node] != UNSEEN:
            continue
        walk.local[node], walk.nodes[count], walk.starts[count] = count, node, arcs
        first_arc, row = arcs, table.rows[node]
        if node == teller:
            walk.ends[arcs], walk.hit_slots[arcs] = told, INSTANT
            arcs += 1
        slots, hits = (row.first, row.first + signed(row.light) - 1), walk.hit_slots[arcs:]
        for hit in hits[: draw_usable(clock, slots, arrival, derive(key, node), hits)]:
            walk.ends[arcs], walk.hit_slots[arcs] = (
                table.slots[row.first + (hit & NEVER)],
                hit >> 32,
            )
            arcs += 1
        for arc in range(first_arc, arcs):
            walk.owners[arc], end, tick = count, walk.ends[arc], walk.hit_slots[arc] & NEVER
            if walk.local[end] == UNSEEN:
                prefetch(table.rows, end)
                waiting = push(walk.heap, waiting, arrival_over(clock, arrival, tick), end)
        count += 1
    walk.starts[count] = arcs
    for arc in range(arcs):
        walk.ends[arc], walk.ends[arcs + arc] = walk.local[walk.ends[arc]], walk.hit_slots[arc]
    return count


@helper
def _explore(table: ArcTable, clock: Clock | None, walk: Walk, start: int, key: Key) -> int:
    """Numba drops the branch that it does not need, as the clock is an argument."""
    if clock is None:
        return _explore_by_hops(table, walk, start, key)
    return _explore_in_time(table, clock, walk, start, key)


@helper
def explore(table: ArcTable, walk: Walk, start: int, key: Key) -> int:
    """Walk one sample from `start`, which becomes local node 0. Returns the number of nodes."""
    count = _explore(table, table.clock, walk, start, key)
    for place in range(count):
        walk.local[walk.nodes[place]] = UNSEEN
    return count


@kernel
def find_arrivals(
    table: ArcTable, clock: Clock, closed: Mask, arrivals: Counts, heap: Heap
) -> None:
    """Spread from the nodes whose arrival is 0, as if every arc were live and at its quickest."""
    waiting = 0
    for node in range(len(arrivals)):
        if arrivals[node] == 0:
            waiting = push(heap, waiting, 0, node)
    while waiting > 0:
        node, arrival = signed(heap.items[0]), signed(heap.keys[0])
        waiting = drop_least(heap, waiting)
        if arrival == arrivals[node] and not closed[node]:
            row = table.rows[node]
            for slot in range(row.first, row.first + signed(row.light)):
                end, after = (
                    table.slots[slot],
                    arrival_over(clock, arrival, signed(clock.ticks[slot])),
                )
                if after < arrivals[end]:
                    arrivals[end], waiting = after, push(heap, waiting, after, end)
