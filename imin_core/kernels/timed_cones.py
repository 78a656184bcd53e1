"""Cones with times, unrolled so that each path keeps to the order of time and the deadline.

A node gets a copy for each way in which time limits its arcs, as it does for hops in `layers.py`.
With delays that is the time spent so far. With contacts it is how many of its arcs are early
enough, and a copy leads on to one with fewer, so that a cone stays linear in its live contacts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.clock import INSTANT, NEVER, Clock, arrival_over, ready_at
from imin_core.kernels.hashing import Key, below, derive
from imin_core.kernels.heap import drop_least, push
from imin_core.kernels.jit import Counts, Ids, helper, kernel, signed
from imin_core.kernels.packed import Packed
from imin_core.kernels.screen import sink_of
from imin_core.kernels.walk import Walk, explore

Cone = tuple[Ids, Ids, Ids]

_ARCS_BETWEEN_LINKS = 8
_EMPTY = -1


class Copies(NamedTuple):
    latest: Counts  # By local node: the last moment from which it can still get to the root.
    names: Counts  # By copy: its local node << 32 | its time, or its number of arcs.
    table: NDArray[np.int32]  # The copies, hashed by name.


def new_copies(nodes: int, copies: int) -> Copies:
    return Copies(np.empty(nodes, np.int64), np.empty(copies, np.int64), np.empty(2 * copies, "i4"))


@helper
def _find_latest(clock: Clock, walk: Walk, size: int, root: int, latest: Counts) -> None:
    """Sweeps from the far end, where the walk met the root, so that few are needed."""
    ticks = walk.ends[walk.starts[size] :]
    for node in range(size):
        latest[node] = clock.last if walk.nodes[node] == root else -1
    changed = True
    while changed:
        changed = False
        for arc in range(signed(walk.starts[size]) - 1, -1, -1):
            tick, moment = signed(ticks[arc]), latest[walk.ends[arc]]
            if tick != INSTANT and len(clock.delays):
                moment -= tick
            elif tick != INSTANT:
                moment = tick if ready_at(clock, tick + 1) <= moment else -1
            if moment > latest[walk.owners[arc]]:
                latest[walk.owners[arc]], changed = moment, True


@helper
def _sort_by_falling_tick(walk: Walk, size: int) -> None:
    """Each node's arcs."""
    ticks = walk.ends[walk.starts[size] :]
    for node in range(size):
        first, last, waiting = signed(walk.starts[node]), signed(walk.starts[node + 1]), 0
        for arc in range(first, last):
            waiting = push(walk.heap, waiting, ticks[arc], walk.ends[arc])
        for arc in range(last - 1, first - 1, -1):
            ticks[arc], walk.ends[arc] = walk.heap.keys[0], walk.heap.items[0]
            waiting = drop_least(walk.heap, waiting)


@helper
def _has_contacts(clock: Clock, walk: Walk, ticks: Ids, node: int) -> bool:
    last = signed(walk.starts[node + 1]) - 1
    return len(clock.delays) == 0 and last >= walk.starts[node] and ticks[last] != INSTANT


@helper
def _is_useful(clock: Clock, arrival: int, tick: int, latest: int) -> bool:
    after = arrival_over(clock, arrival, tick)
    return after != NEVER and ready_at(clock, after) <= latest


@helper
def _name(clock: Clock, walk: Walk, ticks: Ids, node: int, arrival: int) -> int:
    """Of the copy that the node needs at this arrival. Arcs lie by falling tick."""
    low, high = signed(walk.starts[node]), signed(walk.starts[node + 1])
    if not _has_contacts(clock, walk, ticks, node):
        return node << 32 | (arrival if high > low else 0)
    first, ready = low, ready_at(clock, arrival)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ticks[middle] >= ready else (low, middle)
    return node << 32 | low - first


@helper
def _place_of(name: int, copies: Copies, places: int) -> int:
    place = below(derive(0, name), places)
    while copies.table[place] != _EMPTY and copies.names[copies.table[place]] != name:
        place = (place + 1) % places
    return place


@helper
def _unroll(
    clock: Clock, walk: Walk, size: int, copies: Copies, room: int, out: Cone
) -> tuple[int, int]:
    """Returns the copies and arcs written: no copies if they pass `room`, and -1 if arcs do."""
    (nodes, starts, ends), ticks = out, walk.ends[walk.starts[size] :]
    copies.table[: 2 * room] = _EMPTY
    copies.names[0] = _name(clock, walk, ticks, 0, 0)
    copy, count, arcs = 0, 1, 0
    while copy < count:
        node, time = copies.names[copy] >> 32, copies.names[copy] & NEVER
        first, arc = signed(walk.starts[node]), signed(walk.starts[node + 1])
        has_contacts = _has_contacts(clock, walk, ticks, node)
        if has_contacts:
            arc, time = first + time, 0
        nodes[copy], starts[copy], own_arcs = walk.nodes[node], arcs, arcs
        while arc > first:
            arc -= 1
            tail, tick = signed(walk.ends[arc]), signed(ticks[arc])
            if tail == 0 or not _is_useful(clock, time, tick, copies.latest[tail]):
                continue
            name = _name(clock, walk, ticks, tail, arrival_over(clock, time, tick))
            if has_contacts and arcs - own_arcs >= _ARCS_BETWEEN_LINKS and _starts_a_link(arc):
                name, arc = node << 32 | arc + 1 - first, first
            place = _place_of(name, copies, 2 * room)
            if arcs == len(ends) or count + 1 >= room:
                return -signed(arcs == len(ends)), 0
            if copies.table[place] == _EMPTY:
                copies.table[place], copies.names[count] = count, name
                count += 1
            ends[arcs] = copies.table[place]
            arcs += 1
        copy += 1
    starts[count] = arcs
    return count, arcs


@helper
def _starts_a_link(arc: int) -> bool:
    return arc % _ARCS_BETWEEN_LINKS == 0


@helper
def _forget_idle_delays(clock: Clock, walk: Walk, size: int) -> None:
    """If all of them together meet the deadline, one copy of each node will do."""
    ticks, total = walk.ends[walk.starts[size] : 2 * signed(walk.starts[size])], 0
    for tick in ticks:
        total += signed(tick) * (tick != INSTANT)
    if len(clock.delays) and total <= clock.last:
        ticks[:] = INSTANT


@kernel
def draw_timed_cones(
    table: ArcTable,
    clock: Clock,
    walk: Walk,
    copies: Copies,
    sinks: Ids,
    in_turn: bool,
    stream: Key,
    tries: Counts,
    out: Packed,
) -> tuple[int, int, int]:
    """As `draw_cones`. `copies` has room for as many as `out` has."""
    cones, steps = 0, 0
    for done in range(len(tries)):
        key = derive(stream, tries[done])
        sink = signed(sinks[tries[done] % len(sinks)]) if in_turn else sink_of(key, sinks)
        size = explore(table, walk, sink, key)
        has_root = False
        for node in walk.nodes[:size]:
            has_root |= node == table.root
        if has_root:
            _forget_idle_delays(clock, walk, size)
            if not len(clock.delays):
                _sort_by_falling_tick(walk, size)
            _find_latest(clock, walk, size, table.root, copies.latest)
            first, first_arc = out.first_node[cones], out.first_arc[cones]
            cone = out.nodes[first:], out.starts[first + cones :], out.ends[first_arc:]
            count, arcs, room = 0, 0, size
            while count == 0 and room < len(cone[1]):
                room = min(4 * room, len(cone[1]))
                count, arcs = _unroll(clock, walk, size, copies, room, cone)
            if count <= 0:
                return done, cones, steps
            out.first_node[cones + 1], out.first_arc[cones + 1] = first + count, first_arc + arcs
            tries[cones] = tries[done]
            cones, steps = cones + 1, steps + count + arcs
        steps += 2 * (size + signed(walk.starts[size]))
    return len(tries), cones, steps
