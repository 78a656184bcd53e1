"""Exact gains and losses of single nodes on one fixed set of worlds."""

from collections.abc import Callable, Sequence

import numpy as np

from imin_core.kernels.dominators import Dominators, new_dominators
from imin_core.kernels.jit import Counts, Reals
from imin_core.kernels.losses import Flood, add_losses, new_flood
from imin_core.kernels.packed import Packed
from imin_core.kernels.swaps import UNREACHED, redo_worlds
from imin_core.model.network import Network
from imin_core.sampling.packing import largest_graph
from imin_core.selection.entry_index import EntryIndex
from imin_core.workers import PerThread, Workers

_ENTRIES_IN_A_CALL = 2**21
_PARTS, _FEWEST_WORLDS_IN_A_PART = 10, 500


class KeptWorlds:
    """Figures are units, summed over the worlds. A change redoes only those that it touches."""

    def __init__(self, network: Network, worlds: Packed, workers: Workers) -> None:
        self.count = len(worlds.first_node) - 1
        self.blocked = network.mask(())
        self.gains = np.zeros(network.root + 1, np.int64)  # The root's is the spread.
        self._network = network
        self._worlds = worlds
        self._workers = workers
        self._index = EntryIndex(worlds.nodes, network.root)
        self._saves = np.zeros(len(worlds.nodes), np.int32)
        self._room = [size + 1 for size in largest_graph(worlds)]
        self._scratches: PerThread[tuple[Flood, Dominators]] = PerThread()

    def losses(self, blockers: Sequence[int], worlds: int) -> Counts:
        """What freeing each blocker alone costs on the first worlds; the root's is the spread."""
        rules = *self._network.horizon, self._network.mask(blockers), self._network.units

        def add(indices: Counts, losses: Counts) -> None:
            add_losses(self._worlds, indices, *rules, self._scratch()[0], losses)

        return self._sum_over(np.arange(worlds), add)

    def spread(self, blockers: Sequence[int]) -> int:
        return int(self.losses(blockers, self.count)[self._network.root])

    def start_from(self, blockers: Sequence[int]) -> None:
        self.blocked = self._network.mask(blockers)
        self.gains += self._redo(np.arange(self.count), keep=True)

    def gains_without(self, blocker: int) -> Counts:
        """Every node's gain if the blocker were freed, which it is not."""
        self.blocked[blocker] = False
        gains: Counts = self.gains + self._redo(self._touched_by(blocker), keep=False)
        self.blocked[blocker] = True
        return gains

    def rough_gains_without(self, blocker: int) -> Reals | None:
        """The same from a part of the worlds that it touches. None if those are few."""
        touched = self._touched_by(blocker)
        part = touched[: max(len(touched) // _PARTS, _FEWEST_WORLDS_IN_A_PART)]
        if 2 * len(part) >= len(touched):
            return None
        self.blocked[blocker] = False
        gains: Reals = self.gains + self._redo(part, keep=False) * (len(touched) / len(part))
        self.blocked[blocker] = True
        return gains

    def change(self, *, free: Sequence[int] = (), block: Sequence[int] = ()) -> None:
        touched = np.unique(np.concatenate([self._touched_by(node) for node in (*free, *block)]))
        self.blocked[list(free)], self.blocked[list(block)] = False, True
        self.gains += self._redo(touched, keep=True)

    def _touched_by(self, node: int) -> Counts:
        """The worlds in which the rumour reaches the node, or runs into it."""
        entries = self._index[node]
        entries = entries[self._saves[entries] != UNREACHED]
        worlds: Counts = self._worlds.first_node.searchsorted(entries, "right") - 1
        return worlds

    def _redo(self, indices: Counts, *, keep: bool) -> Counts:
        rules = *self._network.horizon, self.blocked, self._network.units

        def add(part: Counts, changes: Counts) -> None:
            redo_worlds(self._worlds, part, *rules, self._scratch(), self._saves, keep, changes)

        return self._sum_over(indices, add)

    def _sum_over(self, indices: Counts, add: Callable[[Counts, Counts], None]) -> Counts:
        def total_of(part: Counts) -> Counts:
            total = np.zeros(len(self.gains), np.int64)
            add(part, total)
            return total

        first_node = self._worlds.first_node
        entries = int((first_node[indices + 1] - first_node[indices]).sum())
        threads = self._workers.threads_for(entries)
        calls = threads * -(-entries // (threads * _ENTRIES_IN_A_CALL))
        if calls <= 1:
            return total_of(indices)
        parts = np.array_split(indices, calls)
        totals = self._workers.map(total_of, parts)
        return sum(totals, start=next(totals))

    def _scratch(self) -> tuple[Flood, Dominators]:
        return self._scratches.get(lambda: (new_flood(*self._room), new_dominators(*self._room)))
