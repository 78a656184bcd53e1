"""The paper's Max-Coverage, with its upper bound on the best coverage."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from imin_core.kernels.cover import CEILING, PICKED, SHORT, Greedy
from imin_core.kernels.heap import new_heap
from imin_core.kernels.jit import Counts, Ids, Mask
from imin_core.model.budget import Budget
from imin_core.sampling.streams import Piece
from imin_core.selection.entry_index import EntryIndex

_ENTRIES_IN_A_CALL = 2**26
_MOST_PICKS_IN_A_CALL = 256

Report = Callable[[str, int, int], None]


class Layout(NamedTuple):
    nodes: Ids  # The node of each entry, with nothing covered yet.
    listed: int  # So many nodes of the ranking have all their entries there.


class Cover(Protocol):
    """Sets of nodes."""

    gains: Counts  # How many sets each node is in.

    def extend(self, pieces: Iterable[Piece]) -> None: ...

    def layouts(self, ranking: Counts, k: int) -> Iterator[Layout]:
        """Lay the sets out for `pick`, each time with more nodes listed, while memory allows."""

    def pick(self, greedy: Greedy, picks: int) -> bool:
        """Make so many picks, cover their sets, and say whether greedy has finished."""

    def count_covered(self, piece: Piece, blocked: Mask) -> int:
        """How many sets of some other samples hold a blocked node."""


class Picks(NamedTuple):
    blockers: tuple[int, ...]
    gains: tuple[int, ...]
    ceiling: int  # No k allowed nodes cover more.
    exact: bool  # If not, memory kept out a node that may have been a pick or lowered the ceiling.


def max_coverage(cover: Cover, budget: Budget, report: Report) -> Picks:
    ranking = np.flatnonzero(budget.allowed & (cover.gains > 0))
    # The node's number in the low digits makes every key distinct, so ties fall by label.
    ranking = np.sort(ranking - (cover.gains[ranking] << 31)) & (2**31 - 1)
    for layout in cover.layouts(ranking, budget.k):
        picks = _pick(cover, layout, ranking, budget, report)
        if picks.exact:
            break
    return picks


def _pick(cover: Cover, layout: Layout, ranking: Counts, budget: Budget, report: Report) -> Picks:
    k, first_gains = budget.k, cover.gains[ranking]
    index = EntryIndex(layout.nodes, budget.problem.graph.nodes)
    tally, (nodes, node_gains) = np.zeros(4, np.int64), np.zeros((2, k), np.int64)
    tally[CEILING] = first_gains.sum()
    greedy = Greedy(
        gains=cover.gains.copy(),
        ranking=ranking[: layout.listed],
        first_gains=first_gains,
        unlisted_gain=int(first_gains[layout.listed :][:1].sum()),
        offsets=index.offsets,
        entries=index.entries,
        heap=new_heap(k),
        picks=nodes,
        pick_gains=node_gains,
        tally=tally,
    )
    at_once = min(1 + _ENTRIES_IN_A_CALL // (1 + len(layout.nodes)), _MOST_PICKS_IN_A_CALL)
    while not cover.pick(greedy, at_once):
        report("picking blockers", int(tally[PICKED]), k)
    blockers = budget.filled(nodes[: tally[PICKED]].tolist())
    return Picks(blockers, tuple(node_gains.tolist()), int(tally[CEILING]), not tally[SHORT])
