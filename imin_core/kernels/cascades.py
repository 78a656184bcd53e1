"""Plain walks, and the paired score of a list of blockers on forward worlds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import NO_LIMIT, ArcTable
from imin_core.kernels.clock import NEVER, Clock
from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.heap import Heap, drop_least, push
from imin_core.kernels.jit import Ids, Reals, helper, kernel, signed, unsigned
from imin_core.kernels.losses import ALL_TIME, Flood, flood_from, note_arrivals
from imin_core.kernels.screen import sink_of
from imin_core.kernels.values import Values, total_value, value_of
from imin_core.kernels.walk import Walk, explore


class Savings(NamedTuple):
    """Whole numbers of nodes or, with values, sums of them."""

    before: NDArray[Any]  # Reached in each world, without the sources.
    after: NDArray[Any]
    gains: NDArray[Any]  # For each blocker: what it adds to those before it, over all worlds,
    square_gains: Reals  # what it adds to the squares of the worlds' savings,
    cross_gains: Reals  # and to their products with `before`.
    times_saved: Ids  # For each account, and a last for all other nodes. Empty if not wanted.
    times_reached: Ids
    # With a clock, the value that first hears in each stretch of time. Empty if not wanted.
    heard_before: Reals
    heard_after: Reals


class Survival(NamedTuple):
    places: Ids  # For each local node, its place among the blockers,
    lasts: Ids  # and the longest prefix of them that leaves it reached.
    queued: NDArray[np.bool_]
    stack: Ids
    front: Ids  # Under a hop limit: the nodes that the last hop improved, and how long they last.
    front_lasts: Ids  # With a clock, `front` holds the arrivals with every blocker.
    lost: NDArray[Any]  # For each prefix length, what the next blocker saves.
    heap: Heap
    flood: Flood


@kernel
def sum_reached(
    table: ArcTable, walk: Walk, values: Values, stream: Key, first: int, count: int
) -> tuple[float, int]:
    """Return the value that so many forward worlds reach, without the sources, and the steps."""
    reached, steps = 0.0, 0
    for index in range(first, first + count):
        size = explore(table, walk, table.root, derive(stream, index), False)
        reached += total_value(values, walk.nodes[1:size])
        steps += size + signed(walk.starts[size])
    return reached, steps


@kernel
def count_in_reverse_sets(
    table: ArcTable,
    walk: Walk,
    sinks: Ids,
    stream: Key,
    first: int,
    count: int,
    found: NDArray[Any],
    importance: Reals,
) -> int:
    """Add up how often each node is in a reverse-reachable set that holds no start.

    Returns the steps.
    """
    steps = 0
    for index in range(first, first + count):
        key = derive(stream, index)
        size = explore(table, walk, sink_of(key, sinks), key, False)
        amount = importance[walk.nodes[0]]
        for node in walk.nodes[:size]:
            amount *= node != table.root
        for node in walk.nodes[:size]:
            found[node] += amount
        steps += 2 * (size + signed(walk.starts[size]))
    return steps


@helper
def _offer(walk: Walk, arc: int, places: Ids, lasts: Ids) -> int:
    """How long the arc's head lasts if it is reached over this arc."""
    return signed(min(lasts[walk.owners[arc]], places[walk.ends[arc]]))


@helper
def _find_survival(walk: Walk, size: int, survival: Survival) -> None:
    """A widest-path search: a node lasts as long as the best path to it does."""
    places, lasts, arcs = survival.places, survival.lasts, signed(walk.starts[size])
    lasts[:size] = 0
    lasts[0] = places[0]
    # One sweep in walking order settles nearly every node.
    for arc in range(arcs):
        lasts[walk.ends[arc]] = max(lasts[walk.ends[arc]], _offer(walk, arc, places, lasts))
    depth = 0
    for arc in range(arcs):
        tail = walk.owners[arc]
        if _offer(walk, arc, places, lasts) > lasts[walk.ends[arc]] and not survival.queued[tail]:
            survival.stack[depth], survival.queued[tail] = tail, True
            depth += 1
    while depth > 0:
        depth -= 1
        tail = signed(survival.stack[depth])
        survival.queued[tail] = False
        for arc in range(signed(walk.starts[tail]), signed(walk.starts[tail + 1])):
            head, offer = walk.ends[arc], _offer(walk, arc, places, lasts)
            if offer > lasts[head]:
                lasts[head] = offer
                survival.stack[depth] = head
                depth += not survival.queued[head]
                survival.queued[head] = True


@helper
def _find_survival_within(hops: int, walk: Walk, size: int, survival: Survival) -> None:
    """The same over short paths alone, a hop at a time: a blocker may leave only a long way."""
    places, lasts, improved = survival.places, survival.lasts, 1
    lasts[:size] = 0
    lasts[0], survival.stack[0] = places[0], 0
    while True:
        front, improved = survival.front[:improved], 0
        for place in range(len(front)):
            node = front[place] = survival.stack[place]
            survival.front_lasts[place], survival.queued[node] = lasts[node], False
        if hops == 0 or len(front) == 0:
            return
        hops -= 1
        for place in range(len(front)):
            tail = signed(front[place])
            for head in walk.ends[walk.starts[tail] : walk.starts[tail + 1]]:
                offer = min(survival.front_lasts[place], places[head])
                if offer > lasts[head]:
                    lasts[head], survival.stack[improved] = offer, head
                    improved += not survival.queued[head]
                    survival.queued[head] = True


@helper
def _count_by_time(nodes: Ids, clock: Clock, values: Values, arrivals: Ids, heard: Reals) -> None:
    """The first stretch is the start itself."""
    stretches, last = len(heard) - 1, max(clock.last, 1)
    for node in range(1, len(nodes) if len(heard) else 0):
        if arrivals[node] != NEVER:
            stretch = (signed(arrivals[node]) * stretches + last - 1) // last
            heard[stretch] += value_of(values, nodes[node])


@helper
def _find_survival_in_time(
    clock: Clock, walk: Walk, size: int, values: Values, survival: Survival, out: Savings
) -> None:
    """Block all, and free them from the last: each only brings arrivals forward."""
    places, flood, blockers = survival.places, survival.flood, len(out.gains)
    world, waiting = (walk.nodes[:size], walk.starts, walk.ends), 0
    for node in range(size):
        flood.depths[node] = flood.arrivals[node] = survival.front[node] = NEVER
        if places[node] < blockers:
            flood.depths[node] = 0
            waiting = push(survival.heap, waiting, -signed(places[node]), node)
    freed, flood.arrivals[0] = 0, 0
    while True:
        flood.depths[freed] = NEVER
        if flood.arrivals[freed] != NEVER:
            listed = flood_from(world, ALL_TIME, clock, freed, signed(flood.arrivals[freed]), flood)
            note_arrivals(world, ALL_TIME, clock, listed * (waiting > 0), flood)
            for place in range(listed):
                node = signed(flood.queue[place])
                if flood.former[place] == NEVER:
                    survival.lasts[node] = places[freed]
                if freed == 0:
                    survival.front[node] = flood.depths[node]
        if waiting == 0:
            break
        freed = signed(survival.heap.items[0])
        waiting = drop_least(survival.heap, waiting)
    _count_by_time(world[0], clock, values, flood.depths, out.heard_before)
    _count_by_time(world[0], clock, values, survival.front, out.heard_after)


@helper
def _find_any_survival(
    hops: int,
    clock: Clock | None,
    walk: Walk,
    size: int,
    values: Values,
    survival: Survival,
    out: Savings,
) -> None:
    if clock is not None:
        _find_survival_in_time(clock, walk, size, values, survival, out)
    elif hops == NO_LIMIT:
        _find_survival(walk, size, survival)
    else:
        _find_survival_within(hops, walk, size, survival)


@helper
def _count_by_account(walk: Walk, size: int, survival: Survival, out: Savings) -> None:
    others = unsigned(len(out.times_saved) - 1)
    for node in range(size):
        account = min(unsigned(walk.nodes[node]), others)
        out.times_reached[account] += 1
        out.times_saved[account] += survival.lasts[node] < len(out.gains)


@helper
def _tally(
    walk: Walk, size: int, values: Values, before: Any, survival: Survival, out: Savings
) -> Any:
    """Add one world to the totals, and return its saving."""
    blockers, waiting, saved = len(out.gains), 0, 0
    for node in range(size):
        place, value = survival.lasts[node], value_of(values, walk.nodes[node])
        if survival.lost[place] == 0 and place < blockers and value > 0:
            waiting = push(survival.heap, waiting, place, place)
        survival.lost[place] += value
    while waiting > 0:
        place = survival.heap.items[0]
        waiting = drop_least(survival.heap, waiting)
        gain, survival.lost[place] = survival.lost[place], 0
        out.gains[place] += gain
        out.square_gains[place] += float(gain) * (2 * saved + gain)
        out.cross_gains[place] += float(gain) * before
        saved += gain
    return saved


@kernel
def score_worlds(
    table: ArcTable,
    walk: Walk,
    survival: Survival,
    places: Ids,
    values: Values,
    stream: Key,
    first: int,
    out: Savings,
) -> int:
    """Score every prefix of the blockers on worlds from `first` on. Returns the steps.

    `places` holds each blocker's place in the list, and the list's length for every other node.
    """
    steps = 0
    for world in range(len(out.before)):
        size = explore(table, walk, table.root, derive(stream, first + world))
        for node in range(size):
            survival.places[node] = places[walk.nodes[node]]
        _find_any_survival(table.hops, table.clock, walk, size, values, survival, out)
        before = out.before[world] = total_value(values, walk.nodes[1:size])
        out.after[world] = max(before - _tally(walk, size, values, before, survival, out), 0)
        if len(out.times_saved):
            _count_by_account(walk, size, survival, out)
        steps += size + signed(walk.starts[size])
    return steps
