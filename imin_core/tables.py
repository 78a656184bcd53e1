"""Builds the forward and backward sampling tables of a problem.

Both have two rows past the graph's nodes: the root, which stands for all sources, and nobody,
where a heavy arc leads when its coin fails.
"""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arcs import count_in_arcs, reverse_arcs
from imin_core.kernels.jit import Counts, Ids, Mask, Reals
from imin_core.kernels.table import ALIAS_WIDTH, HEAVY, ROW, Table, fill_alias_rows

if TYPE_CHECKING:
    from imin_core.graph import Graph

_ARCS_IN_A_CALL = 2**22
_CACHE_LINE = 64


def arcs_of(graph: "Graph", tails: NDArray[np.int32]) -> Counts:
    """The indices of the arcs that leave these nodes."""
    first, counts = graph.offsets[tails], graph.offsets[tails + 1] - graph.offsets[tails]
    arcs: Counts = np.repeat(first - (np.cumsum(counts) - counts), counts)
    return arcs + np.arange(len(arcs))


def forward_table(graph: "Graph", chances: Reals, sources: NDArray[np.int32]) -> Table:
    """Out-arcs. The root's row holds those of all the sources."""
    from_sources = arcs_of(graph, sources)
    heads = np.concatenate([graph.heads, graph.heads[from_sources]]).view(np.uint32)
    offsets = np.append(graph.offsets, [len(heads), len(heads)])
    if len(chances) and chances.min() == chances.max() and _suit_plain_rows(chances[:1]):
        return _plain_table(offsets, heads, np.full(graph.nodes + 2, chances[0]))
    return _alias_table(offsets, heads, np.concatenate([chances, chances[from_sources]]))


def backward_table(
    graph: "Graph", chances: Reals, by_head: Reals | None, sources: NDArray[np.int32], kept: Mask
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
        return _alias_table(offsets, tails, reversed_chances)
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


def _alias_table(offsets: Counts, ends: Ids, chances: Reals) -> Table:
    count, longest = len(offsets) - 1, int(np.diff(offsets).max())
    table = Table(_new_rows(count), np.empty(len(ends) * ALIAS_WIDTH, np.uint32), ALIAS_WIDTH)
    scratch = np.empty(longest, np.uint32), np.empty(longest), np.empty(longest, np.uint32)
    cuts = np.searchsorted(offsets, range(_ARCS_IN_A_CALL, len(ends), _ARCS_IN_A_CALL))
    for nodes in pairwise([0, *cuts.tolist(), count]):
        fill_alias_rows(table, offsets, ends, chances, nodes, *scratch)
    return table
