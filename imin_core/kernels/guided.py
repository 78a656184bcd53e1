"""Draws the non-empty cones of a rumour that reaches few, without walking the empty tries.

This is the method of Karp and Luby (1983). Each path from a sink back to the root is proposed with
exactly its chance of being live, and the rest of the world is drawn as usual. The cone is kept if
that path is its first: the shortest, with ties going to the lower node. A cone has one first path,
so it is kept with exactly the chance that a plain try has of drawing it.

Proposing needs a bound on the total chance of the paths from each arc on. It counts those that
never turn straight back, and a path that meets itself in another way is dropped.
"""

import math
from typing import NamedTuple

from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.hashing import Key, derive, fraction
from imin_core.kernels.jit import Counts, Ids, Reals, helper, kernel, signed, unsigned
from imin_core.kernels.packed import Packed, Pruning, append_cone, fits
from imin_core.kernels.walk import BLOCK, UNSEEN, Walk, draw_hits, forget, queue_ends

_STEPS_FOR_A_PROPOSED_ARC = 4


class Guide(NamedTuple):
    """In-arcs by head, in the order of their tails, without those of the root."""

    offsets: Ids
    tails: Ids
    back: Ids  # The arc in the other direction, or one past the last.
    direct: Reals  # By node, the chance of an arc from the root. A path ends at a node with one.
    totals: Reals  # By node, the bound on all its paths.
    running: Reals  # By arc, the bounds on the paths over it and over the earlier arcs of its row,
    beyond: Reals  # and the bound on those that go on from its tail.


class Proposals(NamedTuple):
    sinks: Ids
    running: Reals  # The chance that a try proposes a path from this sink or an earlier one.
    block: int  # So many tries share a key, from which the gaps between proposals are drawn.


@kernel
def link_back_arcs(offsets: Ids, tails: Ids, cursors: Ids, back: Ids) -> None:
    """`cursors` starts as a copy of `offsets`."""
    for head in range(len(offsets) - 1):
        for arc in range(offsets[head], offsets[head + 1]):
            tail = signed(tails[arc])
            other, stop = signed(cursors[tail]), signed(offsets[tail + 1])
            while other < stop and tails[other] < head:
                other += 1
            cursors[tail] = other
            back[arc] = other if other < stop and tails[other] == head else len(tails)


@kernel
def lower_bounds(guide: Guide, chances: Reals, bounds: Reals) -> None:
    """One sweep. If no arc's bound is below what the arcs beyond it add up to, that stays so."""
    for head in range(len(guide.offsets) - 1):
        total = guide.direct[head]
        for arc in range(unsigned(guide.offsets[head]), unsigned(guide.offsets[head + 1])):
            beyond = max(guide.totals[guide.tails[arc]] - bounds[guide.back[arc]], 0.0)
            bounds[arc] = chances[arc] * beyond
            total += bounds[arc]
        guide.totals[head] = total


@kernel
def sum_bounds(guide: Guide) -> None:
    """Turn `running` from the arcs' bounds, and `beyond` from their chances, into their own."""
    for head in range(len(guide.offsets) - 1):
        total = 0.0
        for arc in range(guide.offsets[head], guide.offsets[head + 1]):
            if guide.beyond[arc] > 0:
                guide.beyond[arc] = guide.running[arc] / guide.beyond[arc]
            total = guide.running[arc] = total + guide.running[arc]


@helper
def _first_above(running: Reals, first: int, stop: int, draw: float) -> int:
    """Or `stop`. A bisection without a branch, which the processor could not predict."""
    size = stop - first
    while size > 1:
        half = size >> 1
        first += half * (running[unsigned(first + half - 1)] <= draw)
        size -= half
    return first + (size > 0 and running[first] <= draw)


@helper
def _arc_at(guide: Guide, node: int, barred: int, draw: float) -> int:
    """The node's arc on which the draw falls if the barred one is left out, or -1."""
    first, stop = signed(guide.offsets[node]), signed(guide.offsets[node + 1])
    if barred < stop:
        before = guide.running[barred - 1] if barred > first else 0.0
        draw += (draw >= before) * (guide.running[barred] - before)
    arc = _first_above(guide.running, first, stop, draw)
    return arc if arc < stop else -1


@helper
def _propose(guide: Guide, walk: Walk, sink: int, key: Key, path: Ids) -> tuple[int, bool]:
    """List the nodes of a path. Returns their number, and whether it got to the root."""
    node, bound, barred, length = sink, guide.totals[sink], len(guide.tails), 0
    while True:
        path[length], walk.local[node] = node, 0
        length += 1
        draw = fraction(derive(key, length)) * bound - guide.direct[node]
        arc = -1 if draw < 0 else _arc_at(guide, node, barred, draw)
        if arc < 0 or walk.local[guide.tails[arc]] != UNSEEN:
            break
        node, bound, barred = signed(guide.tails[arc]), guide.beyond[arc], signed(guide.back[arc])
    for place in range(length):
        walk.local[path[place]] = UNSEEN
    return length, draw < 0


@helper
def _explore_along(table: ArcTable, walk: Walk, path: Ids, key: Key) -> tuple[int, bool]:
    """Walk with the path's arcs live. Returns the nodes, and whether it is the first path."""
    walk.nodes[0], walk.local[path[0]] = path[0], 0
    head, count, arcs, depth, level_end, is_first = 0, 1, 0, 0, 1, True
    while head < count and is_first:
        stop = min(count, head + BLOCK)
        if depth >= len(path):
            first_arc, arcs = arcs, draw_hits(table, walk, key, head, stop, arcs, table.rows)
        else:
            node = signed(path[depth])
            after = signed(path[depth + 1]) if depth + 1 < len(path) else table.root
            # The path's node ends its block, so that its further arc lies beside its others.
            place = signed(walk.local[node])
            stop = min(stop, level_end if place < head else place + 1)
            first_arc, arcs = arcs, draw_hits(table, walk, key, head, stop, arcs, table.rows)
            for arc in range(first_arc, arcs):
                owner, end = walk.nodes[walk.owners[arc]], walk.ends[arc]
                if end == table.root and owner == node:
                    walk.ends[arc] = table.root + 1  # The proposal has tossed that coin.
                else:
                    is_first &= (owner >= node) if end == after else (end != table.root)
            if place == stop - 1:
                walk.owners[arcs], walk.ends[arcs] = place, after
                arcs += 1
        assert arcs >= 0
        head, count = stop, queue_ends(walk, first_arc, arcs, count)
        if head == level_end:
            depth, level_end = depth + 1, count
            if depth + 1 < len(path):
                is_first &= walk.local[path[depth + 1]] == UNSEEN
    walk.starts[count] = arcs
    forget(walk, count)
    return count, is_first


@kernel
def list_proposals(proposals: Proposals, stream: Key, first: int, stop: int, tries: Counts) -> int:
    """Count the tries in this range that propose a path, and list as many as fit."""
    rate, listed = -math.log1p(-proposals.running[-1]), 0
    for block in range(first // proposals.block, (stop - 1) // proposals.block + 1):
        key, attempt = derive(~unsigned(stream), block), block * proposals.block - 1
        end = min(stop, (block + 1) * proposals.block)
        while attempt < end:
            gap = -math.log1p(-fraction(derive(key, attempt))) / rate
            attempt += 1 + signed(min(gap, proposals.block))
            if first <= attempt < end:
                tries[min(listed, len(tries) - 1)] = attempt
                listed += 1
    return listed


@kernel
def draw_guided_cones(
    table: ArcTable,
    guide: Guide,
    proposals: Proposals,
    walk: Walk,
    pruning: Pruning,
    stream: Key,
    tries: Counts,
    out: Packed,
) -> tuple[int, int, int]:
    """As `draw_cones`, for tries that propose a path."""
    sinks, running, _ = proposals
    cones, steps = 0, 0
    for done in range(len(tries)):
        key = derive(stream, tries[done])
        place = _first_above(running, 0, len(sinks) - 1, fraction(key) * running[-1])
        length, arrives = _propose(guide, walk, signed(sinks[place]), ~key, pruning.queue)
        size, is_first, walked = 0, False, 0
        if arrives:
            size, is_first = _explore_along(table, walk, pruning.queue[:length], key)
            walked = size + signed(walk.starts[size])
        if is_first:
            if not fits(size, walked - size, out, cones):
                return done, cones, steps
            tries[cones] = tries[done]
            cones += append_cone(walk, size, table.root, pruning, out, cones)
        steps += _STEPS_FOR_A_PROPOSED_ARC * length + 2 * walked
    return len(tries), cones, steps
