"""The CP sets of a growing list of worlds, for greedy cover.

Only the nodes with the largest gains matter to greedy, and they are a small part of the trees. So
it works on copies that are thinned to a shortlist, which grows until it is shown to be enough.
"""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from imin_core.kernels.cover import Greedy
from imin_core.kernels.forest import (
    Forest,
    cover_subtrees,
    find_listed,
    link_parents,
    pick_on_forest,
)
from imin_core.kernels.jit import Counts, Ids, Mask
from imin_core.kernels.preorder import Trees
from imin_core.sampling.context import Context
from imin_core.sampling.streams import Piece
from imin_core.sampling.trees import (
    add_gains,
    count_dominated,
    running_units,
    tree_sampler,
    trees_of,
)
from imin_core.selection.greedy import Layout

_LISTED_FOR_A_BLOCKER = 6
_FEWEST_LISTED = 1000
_WIDENING = 4
_BYTES_FOR_A_LISTED_ENTRY = 24  # A forest, in parts and joined.
_NO_FOREST = Forest(*np.empty((3, 0), np.uint32))


class TreeCover:
    def __init__(self, context: Context) -> None:
        self.gains = np.zeros(context.network.root + 1, np.int64)
        self._context = context
        self._units = tree_sampler(context.network).units
        self._parts: list[Trees] = []
        self._forest = _NO_FOREST
        self._listed = _FEWEST_LISTED
        self._held_bytes = 0

    def count_covered(self, piece: Piece, blocked: Mask) -> Counts:
        return count_dominated(trees_of(piece), blocked, self._units)

    def extend(self, pieces: Iterable[Piece]) -> None:
        self._forest = _NO_FOREST
        for piece in pieces:
            self._held_bytes += 0 if piece.start else piece.chunk.nbytes
            add_gains(trees := trees_of(piece), self._units, self.gains)
            self._parts.append(trees)

    def layouts(self, ranking: Counts, k: int) -> Iterator[Layout]:
        most = self._most_listed(ranking)
        self._listed = max(self._listed, _LISTED_FOR_A_BLOCKER * k)
        while True:
            shortlist = ranking[: min(self._listed, most)]
            self._forest = _NO_FOREST
            thin = partial(
                _thinned, listed=self._context.network.mask(shortlist), units=self._units
            )
            parts = self._context.workers.scan(thin, self._parts, self._held_bytes)
            self._forest = Forest(*map(np.concatenate, zip(_NO_FOREST, *parts, strict=True)))
            yield Layout(self._forest.nodes, len(shortlist))
            if len(shortlist) == most:
                return
            self._listed *= _WIDENING

    def pick(self, greedy: Greedy, picks: int) -> bool:
        return pick_on_forest(greedy, self._forest, picks)

    def cover(self, gains: Counts, entries: Ids) -> None:
        cover_subtrees(self._forest, gains, entries)

    def _most_listed(self, ranking: Counts) -> int:
        """How many of the first nodes fit in the memory that the trees leave."""
        room = self._context.spare_bytes(self._held_bytes) // _BYTES_FOR_A_LISTED_ENTRY
        if room >= sum(len(trees.nodes) for trees in self._parts):
            return len(ranking)
        most_entries = np.minimum(self.gains[ranking], sum(len(t.sizes) for t in self._parts))
        return max(1, int(np.searchsorted(np.cumsum(most_entries), room, "right")))


def _thinned(trees: Trees, listed: Mask, units: Counts | None) -> Forest:
    places, spans = np.empty((2, len(trees.nodes) + 1), np.uint32)
    found = find_listed(trees, listed, places, spans)
    up = np.empty(found, np.uint32)
    link_parents(places, spans, up)
    places, uncovered = places[:found], spans[:found]
    if units is not None:
        running = running_units(trees, units)
        uncovered = running[places + uncovered] - running[places]
    return Forest(trees.nodes.take(places), up, uncovered.astype(np.uint32))
