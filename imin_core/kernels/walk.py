"""A walk over live arcs, forwards or backwards as its table says, breadth first.

The queue is taken a block at a time, in short passes without unpredictable branches. Each pass
prefetches what the next one reads, so many waits for memory overlap.
"""

import math
from typing import Any, NamedTuple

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
from imin_core.kernels.clock import INSTANT, NEVER, Clock, arrival_over, end_and_tick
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
    arrivals: Ids  # These three are for a walk with a clock: by local node,
    ticks: Ids  # by arc,
    heap: Heap  # and the nodes that heard sooner after their arcs had been followed.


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
        arrivals=np.empty((nodes + 1) * in_time, np.uint32),
        ticks=np.empty(arcs * in_time, np.uint32),
        heap=new_heap(2 * arcs * in_time),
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
def _aim_hit(table: ArcTable, walk: Walk, head: int, arc: int) -> tuple[Key, int]:
    """The key and the slot of the hit that this arc stands for."""
    owner = walk.owners[unsigned(arc)]
    nth = arc - signed(walk.starts[owner])
    key = derive(walk.node_keys[unsigned(signed(owner) - head)], nth)
    return key, slot_of_hit(table.rows[walk.nodes[owner]], nth, key)


@helper
def draw_arcs(
    table: ArcTable, walk: Walk, head: int, stop: int, first_arc: int, by_end: NDArray[Any]
) -> int:
    """Draw the live arcs of queue places `head` to `stop`, whose `node_keys` are set.

    They are written from `first_arc` on, with the graph's nodes as ends. Returns where they
    stop, or -1 if they do not fit. The ends' entries of `by_end` are fetched ahead.
    """
    arcs = _deal_hits(table, walk, head, stop, first_arc)
    for hit in range(arcs - first_arc):
        key, slot = _aim_hit(table, walk, head, first_arc + hit)
        prefetch(table.slots, slot * table.width)
        walk.hit_keys[hit], walk.hit_slots[hit] = key, slot
    for hit in range(arcs - first_arc):
        end = end_of_slot(table, walk.hit_slots[hit], walk.hit_keys[hit])
        prefetch(by_end, end)
        walk.ends[unsigned(first_arc + hit)] = end
    return arcs


@helper
def _draw_timed_arcs(
    table: ArcTable, clock: Clock, walk: Walk, world: Key, block: tuple[int, int, int]
) -> int:
    """As `draw_arcs`, with their ticks. It does not matter here when a node hears."""
    head, stop, first_arc = block
    arcs, key_of_delays = _deal_hits(table, walk, head, stop, first_arc), derive(~world, 2)
    for arc in range(first_arc, arcs):
        key, slot = _aim_hit(table, walk, head, arc)
        entry = len(table.rows) + slot if table.width == 1 else end_of_slot(table, slot, key)
        prefetch(clock.entries, 2 * entry)
        walk.ends[unsigned(arc)] = entry
    for arc in range(unsigned(first_arc), unsigned(arcs)):
        walk.ends[arc], walk.ticks[arc] = end_and_tick(clock, walk.ends[arc], key_of_delays)
    walk.ticks[arcs] = INSTANT  # For a first case.
    return arcs


@helper
def _set_keys(walk: Walk, key: Key, head: int, stop: int) -> None:
    for place in range(stop - head):
        walk.node_keys[place] = derive(key, walk.nodes[unsigned(head + place)])


@helper
def draw_hits(
    table: ArcTable, walk: Walk, key: Key, head: int, stop: int, arcs: int, by_end: NDArray[Any]
) -> int:
    """`draw_arcs` for nodes of one world."""
    _set_keys(walk, key, head, stop)
    return draw_arcs(table, walk, head, stop, arcs, by_end)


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
def _draw_block(
    table: ArcTable, clock: Clock | None, walk: Walk, key: Key, block: tuple[int, int, int]
) -> int:
    """A block is queue places from and to, and the place of their first arc."""
    head, stop, first_arc = block
    if clock is None and table.width == CHOICE_WIDTH:
        return _draw_chosen_arcs(table, walk, key, head, stop, first_arc)
    if clock is None:
        return draw_hits(table, walk, key, head, stop, first_arc, table.rows)
    _set_keys(walk, key, head, stop)
    return _draw_timed_arcs(table, clock, walk, key, block)


@helper
def queue_ends(walk: Walk, first_arc: int, arcs: int, count: int) -> int:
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
def _drop_lower_starts(table: ArcTable, walk: Walk, case: int, first_arc: int, arcs: int) -> None:
    """If the first case is the lowest of the starts, arcs between the root and lower nodes fail."""
    for arc in range(first_arc, arcs if table.case_is_lowest else 0):
        owner, end = signed(walk.nodes[walk.owners[arc]]), signed(walk.ends[arc])
        if max(owner, end) == table.root and min(owner, end) < case:
            walk.ends[arc] = table.root + 1


@helper
def _draw_next(
    table: ArcTable, walk: Walk, key: Key, block: tuple[int, int, int], added: tuple[int, int]
) -> tuple[int, int]:
    """Draw a block's arcs, and add the first case's. Returns where its nodes and its arcs stop."""
    (head, stop, first_arc), (teller, told) = block, added
    # The teller ends its block, so that its further arc lies beside its others.
    tells = teller >= 0 and head <= walk.local[teller] < stop
    stop = signed(walk.local[teller]) + 1 if tells else stop
    arcs = _draw_block(table, table.clock, walk, key, (head, stop, first_arc))
    assert arcs >= 0  # `most_hits` says why they fit.
    _drop_lower_starts(table, walk, min(teller, told), first_arc, arcs)
    if tells:
        walk.owners[arcs], walk.ends[arcs] = stop - 1, told
    return stop, arcs + tells


@helper
def _explore_by_hops(table: ArcTable, walk: Walk, start: int, key: Key) -> int:
    added = _first_arc(table, start, key)
    walk.nodes[0], walk.local[start] = start, 0
    head, count, arcs = 0, 1, 0
    # Only under a limit must a block end where its hop does.
    hops_left, hop_end = table.hops, NO_LIMIT if table.hops == NO_LIMIT else 1
    while head < count and hops_left > 0:
        first_arc, block = arcs, (head, min(count, head + BLOCK, hop_end), arcs)
        head, arcs = _draw_next(table, walk, key, block, added)
        count = queue_ends(walk, first_arc, arcs, count)
        if head == hop_end:
            hops_left, hop_end = hops_left - 1, count
    for place in range(unsigned(head), unsigned(count + 1)):
        walk.starts[place] = arcs
    return count


@helper
def _follow_in_time(
    clock: Clock, walk: Walk, arcs: tuple[int, int], followed: int, count: int, waiting: int
) -> tuple[int, int]:
    """Queue the nodes that these arcs reach in time, and let others hear sooner.

    The arcs of the first `followed` nodes were followed before. Returns the lengths of the queue
    and the heap.
    """
    for arc in range(unsigned(arcs[0]), unsigned(arcs[1])):
        owner, node = walk.owners[arc], walk.ends[arc]
        arrival = arrival_over(clock, signed(walk.arrivals[owner]), signed(walk.ticks[arc]))
        known = signed(walk.local[node])
        number, is_new = min(known, count), (known == UNSEEN) & (arrival != NEVER)
        walk.nodes[unsigned(count)], walk.arrivals[unsigned(count)] = node, NEVER
        former = signed(walk.arrivals[unsigned(number)])
        walk.arrivals[unsigned(number)] = min(arrival, former)
        walk.local[node] = count if is_new else known
        count += is_new
        if (arrival < former) & (number < max(signed(owner), followed)):
            waiting = push(walk.heap, waiting, arrival, number)
    return count, waiting


@helper
def _keep_usable(clock: Clock | None, walk: Walk, count: int) -> None:
    """Drop the arcs that come too early or too late, and put the others' ticks after their ends."""
    if clock is None:
        return
    arcs, kept, new_place = signed(walk.starts[count]), 0, walk.hit_slots
    for arc in range(unsigned(arcs)):
        owner, tick, place = walk.owners[arc], walk.ticks[arc], unsigned(kept)
        walk.owners[place], walk.ticks[place], new_place[arc] = owner, tick, kept
        walk.ends[place] = walk.local[walk.ends[arc]]
        kept += arrival_over(clock, signed(walk.arrivals[owner]), signed(tick)) != NEVER
    new_place[arcs] = kept
    for node in range(unsigned(count + 1)):
        walk.starts[node] = new_place[walk.starts[node]]
    for arc in range(unsigned(kept)):
        walk.ends[unsigned(kept) + arc] = walk.ticks[arc]


@helper
def _explore_in_time(table: ArcTable, clock: Clock, walk: Walk, start: int, key: Key) -> int:
    """Breadth first while that finds new nodes, and else from whoever has heard sooner.

    Those are taken by arrival, as in Dijkstra's method, so no arc is followed more than twice.
    """
    added = _first_arc(table, start, key)
    walk.nodes[0], walk.local[start], walk.arrivals[0] = start, 0, 0
    head, count, arcs, waiting = 0, 1, 0, 0
    while head < count or waiting > 0:
        followed, first_arc = head, arcs
        if head < count:
            block = head, min(count, head + BLOCK), arcs
            head, arcs = _draw_next(table, walk, key, block, added)
            walk.starts[head] = last_arc = arcs
        else:
            node, arrival = signed(walk.heap.items[0]), walk.heap.keys[0]
            waiting, first_arc = drop_least(walk.heap, waiting), signed(walk.starts[node])
            last_arc = signed(walk.starts[node + (arrival == walk.arrivals[node])])
        due = first_arc, last_arc
        count, waiting = _follow_in_time(clock, walk, due, followed, count, waiting)
    return count


@helper
def _explore(table: ArcTable, clock: Clock | None, walk: Walk, start: int, key: Key) -> int:
    """Numba drops the branch that it does not need, as the clock is an argument."""
    if clock is None:
        return _explore_by_hops(table, walk, start, key)
    return _explore_in_time(table, clock, walk, start, key)


@helper
def forget(walk: Walk, count: int) -> None:
    """Make the scratch ready for another walk."""
    for place in range(count):
        walk.local[walk.nodes[place]] = UNSEEN


@helper
def explore(table: ArcTable, walk: Walk, start: int, key: Key, with_arcs: bool = True) -> int:
    """Walk one sample from `start`, which becomes local node 0. Returns the number of nodes.

    Without `with_arcs`, only the nodes and the number of arcs may be read afterwards.
    """
    count = _explore(table, table.clock, walk, start, key)
    if with_arcs:
        _keep_usable(table.clock, walk, count)
    forget(walk, count)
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
            first = len(table.rows) + row.first
            for entry in range(first, first + signed(row.heavy) + signed(row.light)):
                end, tick = clock.entries[entry, 0], signed(clock.entries[entry, 1])
                after = arrival_over(clock, arrival, tick)
                if after < arrivals[end]:
                    arrivals[end], waiting = after, push(heap, waiting, after, end)
