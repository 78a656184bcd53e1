"""Plain walks, and the paired score of a list of blockers on forward worlds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.heap import Heap, drop_least, push
from imin_core.kernels.jit import Counts, Ids, Reals, helper, kernel, signed, unsigned
from imin_core.kernels.screen import target_of
from imin_core.kernels.table import Table
from imin_core.kernels.walk import Walk, explore


class Savings(NamedTuple):
    before: NDArray[np.int32]  # Nodes reached in each world, without the sources.
    after: NDArray[np.int32]
    gains: Counts  # For each blocker: what it adds to those before it, over all worlds,
    square_gains: Reals  # and what it adds to the squares of the worlds' savings.
    times_saved: Ids  # For each node.


class Survival(NamedTuple):
    places: Ids  # For each local node, its place among the blockers,
    lasts: Ids  # and the longest prefix of them that leaves it reached.
    queued: NDArray[np.bool_]
    stack: Ids
    lost: Counts  # For each prefix length, the nodes that the next blocker saves.
    heap: Heap


@kernel
def count_reached(table: Table, walk: Walk, stream: Key, first: int, count: int) -> tuple[int, int]:
    """Return the nodes reached in so many forward worlds, without the sources, and the steps."""
    root, reached, steps = len(table.rows) - 2, 0, 0
    for index in range(first, first + count):
        size = explore(table, walk, root, derive(stream, index))
        reached += size - 1
        steps += size + signed(walk.starts[size])
    return reached, steps


@kernel
def count_in_reverse_sets(
    table: Table, walk: Walk, targets: Ids, stream: Key, first: int, count: int, found: Ids
) -> int:
    """Add up how often each node is in a reverse-reachable set. Returns the steps."""
    steps = 0
    for index in range(first, first + count):
        key = derive(stream, index)
        size = explore(table, walk, target_of(key, targets), key)
        for place in range(size):
            found[walk.nodes[place]] += 1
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
def _count_saved(walk: Walk, size: int, survival: Survival, out: Savings) -> None:
    """Listed first, as on a large graph each count is a wait for memory."""
    saved = 0
    for node in range(size):
        survival.stack[unsigned(saved)] = walk.nodes[node]
        saved += survival.lasts[node] < len(out.gains)
    for node in survival.stack[:saved]:
        out.times_saved[node] += 1


@helper
def _tally(walk: Walk, size: int, survival: Survival, out: Savings) -> int:
    """Add one world to the totals, and return its saving."""
    blockers, waiting, saved = len(out.gains), 0, 0
    for node in range(size):
        place = survival.lasts[node]
        if survival.lost[place] == 0 and place < blockers:
            waiting = push(survival.heap, waiting, place, place)
        survival.lost[place] += 1
    _count_saved(walk, size, survival, out)
    while waiting > 0:
        place = survival.heap.items[0]
        waiting = drop_least(survival.heap, waiting)
        gain, survival.lost[place] = survival.lost[place], 0
        out.gains[place] += gain
        out.square_gains[place] += float(gain) * (2 * saved + gain)
        saved += gain
    return saved


@kernel
def score_worlds(
    table: Table, walk: Walk, survival: Survival, places: Ids, stream: Key, first: int, out: Savings
) -> int:
    """Score every prefix of the blockers on worlds from `first` on. Returns the steps.

    `places` holds each blocker's place in the list, and the list's length for every other node.
    """
    root, steps = len(table.rows) - 2, 0
    for world in range(len(out.before)):
        size = explore(table, walk, root, derive(stream, first + world))
        for node in range(size):
            survival.places[node] = places[walk.nodes[node]]
        _find_survival(walk, size, survival)
        out.before[world] = size - 1
        out.after[world] = size - 1 - _tally(walk, size, survival, out)
        steps += size + signed(walk.starts[size])
    return steps
