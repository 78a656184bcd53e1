"""Builds the forward and backward sampling tables of a problem.

Both have two rows past the graph's nodes: the root, which stands for all sources, and nobody,
where a heavy arc leads when its coin fails.
"""

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arcs import count_in_arcs, reverse_arcs
from imin_core.kernels.jit import Counts, Ids, Mask, Reals
from imin_core.kernels.table import ALIAS_WIDTH, HEAVY, ROW, Table, fill_alias_rows
from imin_core.workers import Workers

if TYPE_CHECKING:
    from imin_core.graphs.graph import Graph

_FEWEST_ARCS_IN_A_CALL, _MOST_ARCS_IN_A_CALL = 2**14, 2**22
_CALLS = 16
_CACHE_LINE = 64


class _Rows(NamedTuple):
    """Rows `first` to `last` of a table, with their arcs."""

    first: int
    last: int
    ends: Ids
    chances: Reals


def arcs_of(graph: "Graph", tails: NDArray[np.int32]) -> Counts:
    """The indices of the arcs that leave these nodes."""
    first, counts = graph.offsets[tails], graph.offsets[tails + 1] - graph.offsets[tails]
    arcs: Counts = np.repeat(first - (np.cumsum(counts) - counts), counts)
    return arcs + np.arange(len(arcs))


def forward_table(
    graph: "Graph", chances: Reals, sources: NDArray[np.int32], workers: Workers
) -> Table:
    """Out-arcs. The root's row holds those of all the sources."""
    heads, from_sources = graph.heads.view(np.uint32), arcs_of(graph, sources)
    offsets = np.append(graph.offsets, [len(heads) + len(from_sources)] * 2)
    if len(chances) and chances.min() == chances.max() and _suit_plain_rows(chances[:1]):
        ends = np.concatenate([heads, heads[from_sources]])
        return _plain_table(offsets, ends, np.full(graph.nodes + 2, chances[0]))
    root = _Rows(graph.nodes, graph.nodes + 2, heads[from_sources], chances[from_sources])
    return _alias_table(offsets, [root, *_in_parts(graph.offsets, heads, chances)], workers)


def backward_table(
    graph: "Graph",
    chances: Reals,
    by_head: Reals | None,
    sources: NDArray[np.int32],
    kept: Mask,
    workers: Workers,
) -> Table:
    """In-arcs from the kept nodes, with the root in place of every source."""
    offsets = np.zeros(graph.nodes + 3, np.int64)
    count_in_arcs(graph.offsets, graph.heads, kept, offsets[1:])
    np.cumsum(offsets, out=offsets)
    stand_in = np.arange(graph.nodes, dtype=np.uint32)
    stand_in[sources] = graph.nodes
    if by_head is not None and not _suit_plain_rows(by_head):
        by_head = None
    tails = np.empty(offsets[-1], np.uint32)
    reversed_chances = np.empty(offsets[-1] if by_head is None else 0)
    reverse_arcs(
        graph.offsets, graph.heads, chances, kept, stand_in, offsets.copy(), tails, reversed_chances
    )
    if by_head is None:
        return _alias_table(offsets, _in_parts(offsets, tails, reversed_chances), workers)
    return _plain_table(offsets, tails, np.append(by_head, [0, 0]))


def _suit_plain_rows(chances: Reals) -> bool:
    """A plain slot has no coin, so a heavy arc must be a sure one."""
    return bool(np.all((chances <= HEAVY) | (chances == 1)))


def _new_rows(count: int) -> NDArray[np.void]:
    """Rows that never straddle two cache lines."""
    memory = np.empty(count * ROW.itemsize + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + count * ROW.itemsize].view(ROW)


def _plain_table(offsets: Counts, ends: Ids, chance_in_row: Reals) -> Table:
    rows, degrees, sure = _new_rows(len(offsets) - 1), np.diff(offsets), chance_in_row == 1
    rates = degrees * -np.log1p(-np.where(sure, 0, chance_in_row))
    rows["first"], rows["heavy"], rows["light"] = offsets[:-1], degrees * sure, degrees * ~sure
    rows["rate"], rows["no_hit"] = rates, np.exp(-rates)
    return Table(rows, ends, 1)


def _in_parts(offsets: Counts, ends: Ids, chances: Reals) -> list[_Rows]:
    size = min(max(len(ends) // _CALLS, _FEWEST_ARCS_IN_A_CALL), _MOST_ARCS_IN_A_CALL)
    cuts = [0, *np.searchsorted(offsets, range(size, len(ends), size)).tolist(), len(offsets) - 1]
    parts = ((first, last, slice(offsets[first], offsets[last])) for first, last in pairwise(cuts))
    return [_Rows(first, last, ends[arcs], chances[arcs]) for first, last, arcs in parts]


def _alias_table(offsets: Counts, parts: list[_Rows], workers: Workers) -> Table:
    slots = np.empty(offsets[-1] * ALIAS_WIDTH, np.uint32)
    table = Table(_new_rows(len(offsets) - 1), slots, ALIAS_WIDTH)
    list(workers.map(partial(_fill, table, offsets), parts))
    return table


def _fill(table: Table, offsets: Counts, rows: _Rows) -> None:
    # Read-only like the graph's, so that the kernel compiles for one type of array.
    rows.ends.flags.writeable = rows.chances.flags.writeable = False
    longest = int(np.diff(offsets[rows.first : rows.last + 1]).max(initial=0))
    scratch = np.empty(longest, np.uint32), np.empty(longest), np.empty(longest, np.uint32)
    fill_alias_rows(table, offsets, rows.ends, rows.chances, (rows.first, rows.last), *scratch)
