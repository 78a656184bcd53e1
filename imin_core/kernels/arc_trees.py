"""Dominator trees for blocking arcs, from a walk over the accounts alone.

Blocking an arc saves its head's subtree if the head has no other live way in, and else nobody. So
a tree is that of the accounts, in which each such head goes by the name of its arc.
"""

from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.hashing import Key, derive
from imin_core.kernels.jit import Ids, helper, kernel, prefetch, signed, unsigned
from imin_core.kernels.joins import Joins, dominate_walk
from imin_core.kernels.preorder import Trees, narrow, write_preorder
from imin_core.kernels.walk import BLOCK, Walk, draw_hits, forget, queue_ends


@helper
def _explore_accounts(table: ArcTable, walk: Walk, leads_to: Ids, key: Key, elements: Ids) -> int:
    walk.nodes[0], walk.local[table.root] = table.root, 0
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
        size = _explore_accounts(table, walk, leads_to, derive(stream, first + drawn), elements)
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
