"""Builds the sampling tables whose rows draw Poisson hits.

A table has two rows past the wiring's nodes: the root, which stands for all starts, and nobody,
where a heavy arc leads when its coin fails.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import ALIAS_WIDTH, HEAVY, ROW, ArcTable, fill_alias_rows
from imin_core.kernels.arcs import count_in_arcs, reverse_arcs
from imin_core.kernels.jit import Counts, Ids, Mask, Reals
from imin_core.model.wiring import Wiring, arcs_of
from imin_core.workers import Workers

_FEWEST_ARCS_IN_A_CALL, _MOST_ARCS_IN_A_CALL = 2**14, 2**22
_CALLS = 16
_CACHE_LINE = 64


class _Rows(NamedTuple):
    """Rows `first` to `last` of a table, with their arcs."""

    first: int
    last: int
    ends: Ids
    chances: Reals


def forward_rows(wiring: Wiring) -> tuple[Counts, Counts]:
    """The offsets of all rows, and the arcs that the root's row repeats: those of the starts."""
    from_starts = arcs_of(wiring.offsets, wiring.starts)
    return np.append(wiring.offsets, [len(wiring.heads) + len(from_starts)] * 2), from_starts


def forward_table(wiring: Wiring, workers: Workers) -> ArcTable:
    heads, chances, root = wiring.heads.view(np.uint32), wiring.chances, wiring.nodes
    offsets, from_starts = forward_rows(wiring)
    if _are_alike(chances):
        ends = np.concatenate([heads, heads[from_starts]])
        return _plain_table(offsets, ends, np.full(root + 2, chances[0]))
    last_rows = _Rows(root, root + 2, heads[from_starts], chances[from_starts])
    return _alias_table(offsets, [last_rows, *_in_parts(wiring.offsets, heads, chances)], workers)


def backward_table(wiring: Wiring, kept: Mask, workers: Workers) -> ArcTable:
    """In-arcs from the kept nodes, with the root in place of every start."""
    offsets, by_head = np.zeros(wiring.nodes + 3, np.int64), wiring.by_head
    count_in_arcs(wiring.offsets, wiring.heads, kept, offsets[1:])
    np.cumsum(offsets, out=offsets)
    stand_in = np.arange(wiring.nodes, dtype=np.uint32)
    stand_in[wiring.starts] = wiring.nodes
    if by_head is not None and not _suit_plain_rows(by_head):
        by_head = None
    tails = np.empty(offsets[-1], np.uint32)
    reversed_chances = np.empty(offsets[-1] if by_head is None else 0)
    arcs = wiring.offsets, wiring.heads, wiring.backward_chances
    reverse_arcs(*arcs, kept, stand_in, offsets.copy(), tails, reversed_chances)
    if by_head is None:
        return _alias_table(offsets, _in_parts(offsets, tails, reversed_chances), workers)
    return _plain_table(offsets, tails, np.append(by_head, [0, 0]))


def table_of(offsets: Counts, ends: Ids, chances: Reals) -> ArcTable:
    """Of all rows, as they are given."""
    if _are_alike(chances):
        return _plain_table(offsets, ends, np.full(len(offsets) - 1, chances[0]))
    return _alias_table(offsets, _in_parts(offsets, ends, chances), Workers(1))


def new_table(offsets: Counts, slots: Ids, width: int) -> ArcTable:
    """With rows yet to be filled."""
    count = len(offsets) - 1
    return ArcTable(_new_rows(count), slots, width, root=count - 2)


def _are_alike(chances: Reals) -> bool:
    return len(chances) > 0 and chances.min() == chances.max() and _suit_plain_rows(chances[:1])


def _suit_plain_rows(chances: Reals) -> bool:
    """A plain slot has no coin, so a heavy arc must be a sure one."""
    return bool(np.all((chances <= HEAVY) | (chances == 1)))


def _new_rows(count: int) -> NDArray[np.void]:
    """Rows that never straddle two cache lines."""
    memory = np.empty(count * ROW.itemsize + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + count * ROW.itemsize].view(ROW)


def _plain_table(offsets: Counts, ends: Ids, chance_in_row: Reals) -> ArcTable:
    table = new_table(offsets, ends, 1)
    rows, degrees, sure = table.rows, np.diff(offsets), chance_in_row == 1
    rates = degrees * -np.log1p(-np.where(sure, 0, chance_in_row))
    rows["first"], rows["heavy"], rows["light"] = offsets[:-1], degrees * sure, degrees * ~sure
    rows["rate"], rows["no_hit"] = rates, np.exp(-rates)
    return table


def _in_parts(offsets: Counts, ends: Ids, chances: Reals) -> list[_Rows]:
    size = min(max(len(ends) // _CALLS, _FEWEST_ARCS_IN_A_CALL), _MOST_ARCS_IN_A_CALL)
    cuts = [0, *np.searchsorted(offsets, range(size, len(ends), size)).tolist(), len(offsets) - 1]
    parts = ((first, last, slice(offsets[first], offsets[last])) for first, last in pairwise(cuts))
    return [_Rows(first, last, ends[arcs], chances[arcs]) for first, last, arcs in parts]


def _alias_table(offsets: Counts, parts: list[_Rows], workers: Workers) -> ArcTable:
    slots = np.empty(offsets[-1] * ALIAS_WIDTH, np.uint32)
    table = new_table(offsets, slots, ALIAS_WIDTH)
    list(workers.map(partial(_fill, table, offsets), parts))
    return table


def _fill(table: ArcTable, offsets: Counts, rows: _Rows) -> None:
    # Read-only like the graph's, so that the kernel compiles for one type of array.
    rows.ends.flags.writeable = rows.chances.flags.writeable = False
    longest = int(np.diff(offsets[rows.first : rows.last + 1]).max(initial=0))
    scratch = np.empty(longest, np.uint32), np.empty(longest), np.empty(longest, np.uint32)
    fill_alias_rows(table, offsets, rows.ends, rows.chances, (rows.first, rows.last), *scratch)
