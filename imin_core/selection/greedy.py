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
_CEILINGS_WITH_COSTS = 16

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

    def cover(self, gains: Counts, entries: Ids) -> None:
        """Cover the sets that hold these entries, and take them out of `gains`."""

    def count_covered(self, piece: Piece, blocked: Mask) -> Counts:
        """For each of some other samples, how many of its sets hold a blocked node."""


class Picks(NamedTuple):
    blockers: tuple[int, ...]
    gains: tuple[int, ...]
    ceiling: float  # No allowed set covers more.
    exact: bool  # If not, memory kept out a node that may have been a pick or lowered the ceiling.


def max_coverage(cover: Cover, budget: Budget, report: Report) -> Picks:
    ranking = _ranked(np.flatnonzero(budget.allowed & (cover.gains > 0)), cover.gains, budget)
    pick = _pick if budget.costs is None else _pick_by_cost
    for layout in cover.layouts(ranking, budget.k):
        picks = pick(cover, layout, ranking, budget, report)
        if picks.exact:
            break
    return picks


def _ranked(nodes: Counts, gains: Counts, budget: Budget) -> Counts:
    """By falling gain for cost, and then by label."""
    gains = gains[nodes]
    if budget.costs is None and gains.max(initial=0) < 2**32:
        # With the node's number in the low digits, a plain sort does it several times faster.
        ranked: Counts = np.sort(nodes - (gains << 31)) & (2**31 - 1)
        return ranked
    return nodes.take(np.argsort(-budget.for_each_cost(nodes, gains), kind="stable"))


def _pick(cover: Cover, layout: Layout, ranking: Counts, budget: Budget, report: Report) -> Picks:
    k, first_gains = budget.k, cover.gains[ranking]
    index = EntryIndex(layout.nodes, budget.network.root)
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
        report("picking", int(tally[PICKED]), k)
    blockers = budget.filled(nodes[: tally[PICKED]].tolist())
    return Picks(blockers, tuple(node_gains.tolist()), int(tally[CEILING]), not tally[SHORT])


def _pick_by_cost(
    cover: Cover, layout: Layout, ranking: Counts, budget: Budget, report: Report
) -> Picks:
    """By gain for cost. That alone has no guarantee, so the best single node competes with it."""
    assert budget.costs is not None
    index, gains = EntryIndex(layout.nodes, budget.network.root), cover.gains.copy()
    fitting, unlisted = ranking[: layout.listed], ranking[layout.listed :]
    unlisted_rate = budget.for_each_cost(unlisted[:1], gains[unlisted[:1]]).sum()
    # An unlisted node keeps its first gain, and k + 1 of them fill any knapsack.
    rivals = ranking[: layout.listed + budget.k + 1]
    picks: dict[int, int] = {}
    ceiling, exact, left = budget.best_sum(rivals, gains[rivals]), True, budget.limit
    while len(fitting := fitting[(budget.costs[fitting] <= left) & (gains[fitting] > 0)]):
        rates = budget.for_each_cost(fitting, gains[fitting])
        node = int(fitting[rates.argmax()])
        exact &= bool(rates.max() >= unlisted_rate)
        picks[node], left = int(gains[node]), left - budget.costs[node]
        cover.cover(gains, index[node])
        if len(picks) % (1 + budget.k // _CEILINGS_WITH_COSTS) == 0:
            ceiling = min(ceiling, sum(picks.values()) + budget.best_sum(rivals, gains[rivals]))
            report("picking", len(picks), 0)
    exact &= bool(left < budget.costs[unlisted].min(initial=np.inf))
    if cover.gains[ranking].max(initial=0) > sum(picks.values()):
        node = int(ranking[cover.gains[ranking].argmax()])
        picks = {node: int(cover.gains[node])}
    blockers = budget.filled(list(picks))
    return Picks(blockers, tuple(picks.get(node, 0) for node in blockers), ceiling, exact)
