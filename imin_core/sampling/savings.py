"""What every prefix of a list of blockers saves, on worlds simulated with and without it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.cascades import Savings, Survival, score_worlds
from imin_core.kernels.heap import new_heap
from imin_core.kernels.jit import Reals
from imin_core.kernels.losses import new_flood
from imin_core.kernels.walk import Walk
from imin_core.model.network import Network
from imin_core.model.timetable import STRETCHES_OF_TIME
from imin_core.records import Chunk
from imin_core.sampling.streams import Sampler
from imin_core.sampling.walk_scratch import forward_walk


class SavingSampler(Sampler[tuple[Walk, Survival]]):
    """A chunk's arrays are those of `Savings`."""

    def __init__(self, network: Network, blockers: Sequence[int], by_account: bool = False) -> None:
        super().__init__()
        self._network = network
        self._table, self._values = network.forward, network.values
        self._blockers = len(blockers)
        self._counters = network.graph.nodes + 1 if by_account else 0
        self._stretches = STRETCHES_OF_TIME + 1 if by_account and network.timetable else 0
        self._sum_type = np.int64 if self._values is None else np.float64
        self._world_type = np.int32 if self._values is None else np.float64
        self._places = np.full(network.root + 1, len(blockers), np.uint32)
        self._places[list(blockers)] = np.arange(len(blockers))

    def new_scratch(self) -> tuple[Walk, Survival]:
        walk = forward_walk(self._network)
        places, lasts, stack, front, front_lasts = np.empty((5, len(walk.nodes)), np.uint32)
        queued = np.zeros(len(walk.nodes), np.bool_)
        lost, heap = np.zeros(self._blockers + 1, self._sum_type), new_heap(self._blockers)
        flood = new_flood(len(walk.nodes), len(walk.heap.keys))
        return walk, Survival(places, lasts, queued, stack, front, front_lasts, lost, heap, flood)

    def empty(self, worlds: int) -> Savings:
        return Savings(
            before=np.empty(worlds, self._world_type),
            after=np.empty(worlds, self._world_type),
            gains=np.zeros(self._blockers, self._sum_type),
            square_gains=np.zeros(self._blockers),
            cross_gains=np.zeros(self._blockers),
            times_saved=np.zeros(self._counters, np.uint32),
            times_reached=np.zeros(self._counters, np.uint32),
            heard_before=np.zeros(self._stretches),
            heard_after=np.zeros(self._stretches),
        )

    def draw(self, key: int, first: int, count: int) -> Chunk:
        out = self.empty(count)
        steps = score_worlds(
            self._table, *self.scratch, self._places, self._values, key, first, out
        )
        return Chunk(first, count, steps, out._asdict())


class Totals:
    """The chunks of a `SavingSampler`, added up. Arrays by prefix start with the empty one."""

    def __init__(self, sampler: SavingSampler) -> None:
        self.worlds = 0
        self.sums = sampler.empty(0)
        self._by_world: dict[str, list[NDArray[Any]]] = {"before": [], "after": []}

    def add(self, chunk: Chunk) -> None:
        self.worlds += chunk.count
        for name, array in chunk.arrays.items():
            if name in self._by_world:
                self._by_world[name].append(array)
            else:
                getattr(self.sums, name)[:] += array

    @property
    def before(self) -> NDArray[Any]:
        return np.concatenate(self._by_world["before"])

    @property
    def after(self) -> NDArray[Any]:
        return np.concatenate(self._by_world["after"])

    @property
    def means(self) -> Reals:
        return self._by_prefix(self.sums.gains)

    @property
    def variances(self) -> Reals:
        """Of one world's saving."""
        return np.maximum(self._by_prefix(self.sums.square_gains) - self.means**2, 0)

    def variances_beyond(self, share: float) -> Reals:
        """Of one world's saving less this share of what the world reached."""
        before = self.before
        covariances = self._by_prefix(self.sums.cross_gains) - self.means * before.mean()
        beyond: Reals = self.variances - 2 * share * covariances + share**2 * before.var()
        return np.maximum(beyond, 0)

    def _by_prefix(self, gains: NDArray[Any]) -> Reals:
        means: Reals = np.cumsum(np.append(0, gains)) / self.worlds
        return means
