"""Live graphs kept whole, one after another: backward cones, and forward worlds.

In a cone, local node 0 is the sink, arcs lead backwards, and the root stands for the sources.
Its other nodes are the paper's LRR set. In a world, local node 0 is the root.
"""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.jit import Counts, Ids, helper, kernel, signed
from imin_core.kernels.screen import sink_of
from imin_core.kernels.walk import Walk, explore

NONE = 2**32 - 1


class Packed(NamedTuple):
    first_node: Counts  # One for each graph, and one more.
    first_arc: Counts
    nodes: Ids
    starts: Ids  # For each graph, one more than it has nodes; they count from its first arc.
    ends: Ids  # In local numbers.


class Pruning(NamedTuple):
    number: Ids  # The local number that a node keeps, or NONE.
    first_out: Ids  # Linked lists of arcs, in the rumour's direction.
    next_out: Ids
    queue: Ids


def new_pruning(nodes: int, arcs: int) -> Pruning:
    return Pruning(*(np.empty(size + 1, np.uint32) for size in (nodes, nodes, arcs, nodes)))


@helper
def unpack(graphs: Packed, index: int) -> tuple[Ids, Ids, Ids]:
    """The nodes, starts and ends of one graph."""
    first, last = graphs.first_node[index], graphs.first_node[index + 1]
    ends = graphs.ends[graphs.first_arc[index] : graphs.first_arc[index + 1]]
    return graphs.nodes[first:last], graphs.starts[first + index : last + index + 1], ends


@helper
def keep_reached(walk: Walk, size: int, root: int, pruning: Pruning) -> bool:
    """Number the walk's nodes that the root reaches, in order. False if it was never met."""
    count = 0
    for node in range(size):
        pruning.number[node] = pruning.first_out[node] = NONE
        if walk.nodes[node] == root:
            pruning.queue[0], pruning.number[node], count = node, 0, 1
    if count == 0:
        return False
    for arc in range(walk.starts[size]):
        pruning.next_out[arc] = pruning.first_out[walk.ends[arc]]
        pruning.first_out[walk.ends[arc]] = arc
    done = 0
    while done < count:
        out_arc = pruning.first_out[pruning.queue[done]]
        done += 1
        while out_arc != NONE:
            head = walk.owners[out_arc]
            pruning.queue[count] = head
            count += pruning.number[head] == NONE
            pruning.number[head] = 0
            out_arc = pruning.next_out[out_arc]
    kept = 0
    for node in range(size):
        is_kept = pruning.number[node] != NONE
        pruning.number[node] = kept if is_kept else NONE
        pruning.queue[kept] = node
        kept += is_kept
    pruning.queue[kept] = NONE
    return True


@helper
def _append_pruned(walk: Walk, pruning: Pruning, out: Packed, index: int) -> None:
    first, first_arc = out.first_node[index], out.first_arc[index]
    nodes, starts, ends = out.nodes[first:], out.starts[first + index :], out.ends[first_arc:]
    kept, arcs = 0, 0
    while pruning.queue[kept] != NONE:
        node = signed(pruning.queue[kept])
        nodes[kept], starts[kept] = walk.nodes[node], arcs
        for arc in range(walk.starts[node], walk.starts[node + 1]):
            ends[arcs] = pruning.number[walk.ends[arc]]
            arcs += ends[arcs] != NONE
        kept += 1
    starts[kept] = arcs
    out.first_node[index + 1], out.first_arc[index + 1] = first + kept, first_arc + arcs


@helper
def append_cone(
    walk: Walk, size: int, root: int, pruning: Pruning, out: Packed, index: int
) -> bool:
    """Write the part of a backward walk that the root reaches. False if that is nothing."""
    has_root = keep_reached(walk, size, root, pruning)
    if has_root:
        _append_pruned(walk, pruning, out, index)
    return has_root


@helper
def _append_whole(walk: Walk, size: int, arcs: int, out: Packed, index: int) -> None:
    out.first_node[index + 1] = out.first_node[index] + size
    out.first_arc[index + 1] = out.first_arc[index] + arcs
    nodes, starts, ends = unpack(out, index)
    for node in range(size):
        nodes[node], starts[node] = walk.nodes[node], walk.starts[node]
    starts[size] = walk.starts[size]
    for arc in range(arcs):
        ends[arc] = walk.ends[arc]


@helper
def fits(size: int, arcs: int, out: Packed, index: int) -> bool:
    nodes_fit = out.first_node[index] + index + size < len(out.starts)
    return bool(nodes_fit and out.first_arc[index] + arcs < len(out.ends))


@kernel
def draw_cones(
    table: ArcTable,
    walk: Walk,
    pruning: Pruning,
    sinks: Ids,
    in_turn: bool,
    stream: Key,
    tries: Counts,
    out: Packed,
) -> tuple[int, int, int]:
    """Walk the listed tries while their cones fit, and move the non-empty ones to the list's front.

    With `in_turn`, the tries go round the sinks. Returns the tries done, the cones written
    and the steps.
    """
    cones, steps = 0, 0
    for done in range(len(tries)):
        key = derive(stream, tries[done])
        sink = signed(sinks[tries[done] % len(sinks)]) if in_turn else sink_of(key, sinks)
        size = explore(table, walk, sink, key)
        if not fits(size, signed(walk.starts[size]), out, cones):
            return done, cones, steps
        tries[cones] = tries[done]
        cones += append_cone(walk, size, table.root, pruning, out, cones)
        steps += 2 * (size + signed(walk.starts[size]))
    return len(tries), cones, steps


@kernel
def draw_worlds(
    table: ArcTable, walk: Walk, stream: Key, indices: Counts, out: Packed
) -> tuple[int, int, int]:
    """Draw the listed worlds while they fit. Returns the same three counts as `draw_cones`."""
    steps = 0
    for done in range(len(indices)):
        size = explore(table, walk, table.root, derive(stream, indices[done]))
        arcs = signed(walk.starts[size]) * (1 if table.clock is None else 2)  # With their ticks.
        if not fits(size, arcs, out, done):
            return done, done, steps
        _append_whole(walk, size, arcs, out, done)
        steps += size + signed(walk.starts[size])
    return len(indices), len(indices), steps
