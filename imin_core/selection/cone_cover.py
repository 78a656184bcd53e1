"""The LRR sets of a growing list of tries, for greedy cover."""

from collections.abc import Iterable, Iterator

import numpy as np

from imin_core.kernels.arc_table import NO_LIMIT
from imin_core.kernels.cover import Greedy, count_entries
from imin_core.kernels.cuts import MISSED, cover_sets, pick_on_sets
from imin_core.kernels.jit import Counts, Ids, Mask
from imin_core.sampling.cones import cones_of, judge, span_of
from imin_core.sampling.context import Context
from imin_core.sampling.streams import Piece
from imin_core.selection.greedy import Layout


class ConeCover:
    def __init__(self, context: Context) -> None:
        self.gains = np.zeros(context.network.root + 1, np.int64)
        self._has_copies = context.network.horizon[0] != NO_LIMIT
        self._nodes = np.empty(0, np.uint32)
        self._first_node = np.zeros(1, np.int64)
        self._covered = np.empty(0, np.bool_)

    @staticmethod
    def count_covered(piece: Piece, blocked: Mask) -> Counts:
        return np.not_equal(judge(piece.chunk, blocked, span_of(piece)), MISSED).astype(np.int64)

    def extend(self, pieces: Iterable[Piece]) -> None:
        nodes, sizes = [self._nodes], [np.diff(self._first_node, prepend=0)]
        for piece in pieces:
            cones, span = cones_of(piece.chunk), span_of(piece)
            first_node = cones.first_node[span.start : span.stop + 1]
            sets = cones.nodes[first_node[0] : first_node[-1]], np.diff(first_node)
            members, counts = _without_copies(*sets) if self._has_copies else sets
            nodes.append(members)
            sizes.append(counts)
            count_entries(members, self.gains)
        self._nodes, self._first_node = np.concatenate(nodes), np.cumsum(np.concatenate(sizes))

    def layouts(self, ranking: Counts, k: int) -> Iterator[Layout]:
        self._covered = np.zeros(len(self._first_node) - 1, np.bool_)
        yield Layout(self._nodes, len(ranking))

    def pick(self, greedy: Greedy, picks: int) -> bool:
        return pick_on_sets(greedy, self._nodes, self._first_node, self._covered, picks)

    def cover(self, gains: Counts, entries: Ids) -> None:
        cover_sets(self._nodes, self._first_node, self._covered, gains, entries)


def _without_copies(nodes: Ids, sizes: Counts) -> tuple[Ids, Counts]:
    """With hops or times, a cone may hold a node several times."""
    entries = np.sort(np.repeat(np.arange(len(sizes)) << 32, sizes) | nodes)
    entries = entries[np.diff(entries, prepend=-1) > 0]
    return entries.astype(np.uint32), np.bincount(entries >> 32, minlength=len(sizes))
