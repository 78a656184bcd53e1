"""Exact gains and losses of single nodes on one fixed set of worlds."""

from collections.abc import Callable, Sequence

import numpy as np

from imin_core.kernels.dominators import Dominators, new_dominators
from imin_core.kernels.jit import Counts
from imin_core.kernels.packed import Packed
from imin_core.kernels.swaps import AT_THE_FRONT, add_losses, redo_worlds
from imin_core.model.problem import Problem
from imin_core.sampling.packing import largest_graph
from imin_core.selection.entry_index import EntryIndex
from imin_core.workers import PerThread, Workers

_ENTRIES_IN_A_CALL = 2**21
_FEWEST_ENTRIES_TO_SHARE = 2**14


class KeptWorlds:
    """All figures are sums over the worlds. A change redoes only the worlds that it touches."""

    def __init__(self, problem: Problem, worlds: Packed, workers: Workers) -> None:
        self.count = len(worlds.first_node) - 1
        self.blocked = problem.mask(())
        self.gains = np.zeros(problem.root + 1, np.int64)  # The root's is the spread.
        self._problem = problem
        self._worlds = worlds
        self._workers = workers
        self._index = EntryIndex(worlds.nodes, problem.graph.nodes)
        self._saves = np.zeros(len(worlds.nodes), np.int32)
        self._room = largest_graph(worlds) + 1, int(np.diff(worlds.first_arc).max()) + 1
        self._trees: PerThread[Dominators] = PerThread()

    def losses(self, blockers: Sequence[int], worlds: int) -> Counts:
        """What freeing each blocker alone would cost on the first worlds; last, their spread."""
        blocked = self._problem.mask(blockers)

        def add(indices: Counts, losses: Counts) -> None:
            tree = self._scratch()
            add_losses(self._worlds, indices, blocked, tree.rank, tree.stack, losses)

        return self._sum_over(np.arange(worlds), add)

    def start_from(self, blockers: Sequence[int]) -> None:
        self.blocked = self._problem.mask(blockers)
        self.gains += self._redo(np.arange(self.count), keep=True)

    def gains_without(self, blocker: int) -> Counts:
        """Every node's gain if the blocker were freed, which it is not."""
        self.blocked[blocker] = False
        gains: Counts = self.gains + self._redo(self._touched_by(blocker), keep=False)
        self.blocked[blocker] = True
        return gains

    def swap(self, blocker: int, node: int) -> None:
        touched = np.union1d(self._touched_by(blocker), self._touched_by(node))
        self.blocked[blocker], self.blocked[node] = False, True
        self.gains += self._redo(touched, keep=True)

    def _touched_by(self, node: int) -> Counts:
        """The worlds in which the rumour reaches the node, or runs into it."""
        entries = self._index[node]
        saves = self._saves[entries]
        entries = entries[(saves > 0) | (saves == AT_THE_FRONT)]
        worlds: Counts = self._worlds.first_node.searchsorted(entries, "right") - 1
        return worlds

    def _redo(self, indices: Counts, *, keep: bool) -> Counts:
        def add(part: Counts, changes: Counts) -> None:
            tree = self._scratch()
            redo_worlds(self._worlds, part, self.blocked, tree, self._saves, keep, changes)

        return self._sum_over(indices, add)

    def _sum_over(self, indices: Counts, add: Callable[[Counts, Counts], None]) -> Counts:
        def total_of(part: Counts) -> Counts:
            total = np.zeros(len(self.gains), np.int64)
            add(part, total)
            return total

        first_node = self._worlds.first_node
        entries = int((first_node[indices + 1] - first_node[indices]).sum())
        if entries < _FEWEST_ENTRIES_TO_SHARE:
            return total_of(indices)
        threads = self._workers.threads
        parts = np.array_split(indices, threads * -(-entries // (threads * _ENTRIES_IN_A_CALL)))
        totals = self._workers.map(total_of, parts)
        return sum(totals, start=next(totals))

    def _scratch(self) -> Dominators:
        return self._trees.get(lambda: new_dominators(*self._room))
