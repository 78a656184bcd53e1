"""The paper's Max-Coverage, with its upper bound on the best coverage."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from imin_core.budget import Budget
from imin_core.entry_index import EntryIndex
from imin_core.kernels.cover import CEILING, PICKED, Greedy
from imin_core.kernels.heap import new_heap
from imin_core.kernels.jit import Counts, Ids, Mask
from imin_core.streams import Piece

_ENTRIES_IN_A_CALL = 2**26
_MOST_PICKS_IN_A_CALL = 256


class Cover(Protocol):
    """Sets of nodes, laid out as one list of entries."""

    @property
    def nodes(self) -> Ids: ...

    def extend(self, pieces: Sequence[Piece]) -> None: ...

    def reset(self) -> Counts:
        """Uncover everything, and return how many sets each node is in."""

    def pick(self, greedy: Greedy, picks: int) -> bool:
        """Make so many picks, cover their sets, and say whether greedy has finished."""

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
    tally, (nodes, node_gains) = np.zeros(3, np.int64), np.zeros((2, k), np.int64)
    tally[CEILING] = gains[ranking].sum()
    greedy = Greedy(
        gains,
        ranking,
        gains[ranking],
        index.offsets,
        index.entries,
        new_heap(k),
        nodes,
        node_gains,
        tally,
    )
    at_once = min(1 + _ENTRIES_IN_A_CALL // (1 + len(cover.nodes)), _MOST_PICKS_IN_A_CALL)
    while not cover.pick(greedy, at_once):
        report("picking blockers", int(tally[PICKED]), k)
    blockers = budget.filled(nodes[: tally[PICKED]].tolist())
    return Picks(blockers, tuple(node_gains.tolist()), int(tally[CEILING]))
