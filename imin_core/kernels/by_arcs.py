"""Trees and cones for blocking arcs, from a walk over the accounts alone, which is half as long.

Blocking an arc saves its head's subtree if the head has no other live way in, and else nobody. So
a tree is that of the accounts, in which each such head goes by the name of its arc. A cone gets a
node for each arc once it has been pruned.
"""

from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.jit import Counts, Ids, helper, kernel, prefetch, signed, unsigned
from imin_core.kernels.joins import Joins, dominate_walk
from imin_core.kernels.packed import NONE, Packed, Pruning, fits, keep_reached
from imin_core.kernels.preorder import Trees, narrow, write_preorder
from imin_core.kernels.screen import sink_of
from imin_core.kernels.walk import BLOCK, Walk, draw_hits, forget, queue_ends


@helper
def _explore_accounts(
    table: ArcTable, walk: Walk, start: int, key: Key, leads_to: Ids, elements: Ids
) -> int:
    walk.nodes[0], walk.local[start] = start, 0
    head, count, arcs = 0, 1, 0
    while head < count:
        stop = min(count, head + BLOCK)
        first_arc, arcs = arcs, draw_hits(table, walk, key, head, stop, arcs, leads_to)
        assert arcs >= 0
        for arc in range(unsigned(first_arc), unsigned(arcs)):
            elements[arc], walk.ends[arc] = walk.ends[arc], leads_to[walk.ends[arc]]
            prefetch(table.rows, walk.ends[arc])
        head, count = stop, queue_ends(walk, first_arc, arcs, count)
    walk.starts[count] = arcs
    forget(walk, count)
    return count


@helper
def _name_by_arcs(walk: Walk, size: int, elements: Ids, joins: Joins, nodes: Ids) -> None:
    """A node takes the name of its first arc, and its own again if another comes from outside."""
    entries, stops, found = joins.idom, joins.finder, 1
    for arc in range(unsigned(0), unsigned(walk.starts[size])):
        head, way = walk.ends[arc], entries[walk.owners[arc]]
        entry, is_first = entries[head], head == found
        is_other = ((way < entry) | (way >= stops[head])) & (nodes[entry] != elements[arc])
        name = walk.nodes[head] if is_other else nodes[entry]
        nodes[entry] = elements[arc] if is_first else name
        found += is_first


@kernel
def draw_arc_trees(
    leads_to: Ids,
    elements: Ids,
    table: ArcTable,
    walk: Walk,
    joins: Joins,
    stream: Key,
    first: int,
    out: Trees,
) -> tuple[int, int, int, int]:
    """As `draw_trees`. `leads_to` holds each arc's head, and every other node itself.

    `elements` is scratch, with room for the walk's arcs.
    """
    entries, longs, steps = 0, 0, 0
    for drawn in range(len(out.sizes)):
        key = derive(stream, first + drawn)
        size = _explore_accounts(table, walk, table.root, key, leads_to, elements)
        if entries + size > len(out.nodes):
            return drawn, entries, longs, steps
        dominate_walk(walk, size, joins)
        nodes, spans = out.nodes[entries:], out.long_spans[longs : longs + size]
        write_preorder(joins, walk.nodes[:size], nodes, spans)
        _name_by_arcs(walk, size, elements, joins, nodes)
        longs += narrow(spans, out.spans[entries:])
        out.sizes[drawn] = size
        entries += size
        steps += 2 * (size + signed(walk.starts[size]))
    return len(out.sizes), entries, longs, steps


@helper
def _append_subdivided(
    walk: Walk, elements: Ids, pruning: Pruning, out: Packed, index: int
) -> None:
    """The accounts come first, and then their arcs in the same order."""
    first, first_arc, accounts = out.first_node[index], out.first_arc[index], 0
    nodes, starts, ends = out.nodes[first:], out.starts[first + index :], out.ends[first_arc:]
    while pruning.queue[accounts] != NONE:
        accounts += 1
    tails, arcs = pruning.next_out, 0  # The lists have served.
    for account in range(accounts):
        node, own = signed(pruning.queue[account]), arcs
        nodes[account], starts[account] = walk.nodes[node], arcs
        for arc in range(walk.starts[node], walk.starts[node + 1]):
            tail = pruning.number[walk.ends[arc]]
            is_new = tail != NONE
            for earlier in range(own, arcs):  # An arc may be hit twice.
                is_new &= nodes[accounts + earlier] != elements[arc]
            nodes[accounts + arcs], ends[arcs], tails[arcs] = elements[arc], accounts + arcs, tail
            arcs += is_new
    for arc in range(arcs):
        starts[accounts + arc], ends[arcs + arc] = arcs + arc, tails[arc]
    starts[accounts + arcs] = 2 * arcs
    out.first_node[index + 1] = first + accounts + arcs
    out.first_arc[index + 1] = first_arc + 2 * arcs


@kernel
def draw_arc_cones(
    leads_to: Ids,
    elements: Ids,
    table: ArcTable,
    walk: Walk,
    pruning: Pruning,
    sinks: Ids,
    stream: Key,
    tries: Counts,
    out: Packed,
) -> tuple[int, int, int]:
    """As `draw_cones`. `leads_to` holds each arc's tail, and every other node itself."""
    cones, steps = 0, 0
    for done in range(len(tries)):
        key = derive(stream, tries[done])
        size = _explore_accounts(table, walk, sink_of(key, sinks), key, leads_to, elements)
        arcs = signed(walk.starts[size])
        if not fits(size + arcs + 1, 2 * arcs, out, cones):
            return done, cones, steps
        if keep_reached(walk, size, table.root, pruning):
            _append_subdivided(walk, elements, pruning, out, cones)
            tries[cones] = tries[done]
            cones += 1
        steps += 2 * (size + arcs)
    return len(tries), cones, steps
