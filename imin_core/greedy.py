"""The paper's Max-Coverage, with its upper bound on the best coverage."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from imin_core.budget import Budget
from imin_core.entry_index import EntryIndex
from imin_core.kernels.cover import largest_gains
from imin_core.kernels.heap import new_heap
from imin_core.kernels.jit import Counts, Ids, Mask
from imin_core.streams import Piece

# The bound costs about k at each pick. Any subset of the picks gives a valid one.
_MOST_BOUNDS = 1000


class Cover(Protocol):
    """Sets of nodes, laid out as one list of entries."""

    @property
    def nodes(self) -> Ids: ...

    def extend(self, pieces: Sequence[Piece]) -> None: ...

    def reset(self) -> Counts:
        """Uncover everything, and return how many sets each node is in."""

    def cover(self, entries: Ids, gains: Counts) -> None:
        """Cover the sets of one node's entries, and lower `gains` to match."""

    def count_covered(self, piece: Piece, blocked: Mask) -> int:
        """How many sets of some other samples hold a blocked node."""


class Picks(NamedTuple):
    blockers: tuple[int, ...]
    gains: tuple[int, ...]
    ceiling: int  # No k allowed nodes cover more.


def max_coverage(cover: Cover, budget: Budget, report: Callable[[str, int, int], None]) -> Picks:
    gains, k = cover.reset(), budget.k
    index = EntryIndex(cover.nodes, budget.problem.graph.nodes)
    ranking = np.flatnonzero(budget.allowed & (gains > 0))
    # The node's number in the low digits makes every key distinct, so ties fall by label.
    ranking = np.sort(ranking - (gains[ranking] << 31)) & (2**31 - 1)
    first_gains, heap = gains[ranking], new_heap(k)
    bound_every = -(-k // _MOST_BOUNDS)
    picks: dict[int, int] = {}
    covered, ceiling = 0, int(first_gains.sum())
    while True:
        report("picking blockers", len(picks), k)
        bounding = len(picks) % bound_every == 0
        best, more = largest_gains(ranking, first_gains, gains, k if bounding else 1, heap)
        if bounding or best < 0:
            ceiling = min(ceiling, covered + more)
        if best < 0 or len(picks) == k:
            break
        picks[best] = int(gains[best])
        covered += picks[best]
        cover.cover(index[best], gains)
    blockers = budget.filled(list(picks))
    return Picks(blockers, tuple(picks.get(node, 0) for node in blockers), ceiling)
