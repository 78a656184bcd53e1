"""Reverse-reachable sets, which show how much each node would add if the rumour started there."""

import numpy as np

from imin_core.kernels.cascades import count_in_reverse_sets
from imin_core.kernels.walk import Walk
from imin_core.model.network import Network
from imin_core.model.values import SinkList
from imin_core.records import Chunk
from imin_core.sampling.streams import Sampler
from imin_core.sampling.walk_scratch import whole_walk


class ReverseSetSampler(Sampler[Walk]):
    """A chunk holds, by node, the importance of the sets that it is in and no start is."""

    def __init__(self, network: Network, sinks: SinkList) -> None:
        super().__init__()
        self._table, self._entries = network.backward, sinks.entries
        # Always an array: the kernel takes seconds to compile, and None would need a second one.
        self._importance = np.ones(network.root) if sinks.importance is None else sinks.importance

    def new_scratch(self) -> Walk:
        return whole_walk(self._table)

    def draw(self, key: int, first: int, count: int) -> Chunk:
        found = np.zeros(self._table.root + 2, np.float32)
        steps = count_in_reverse_sets(
            self._table, self.scratch, self._entries, key, first, count, found, self._importance
        )
        return Chunk(first, count, steps, {"found": found[:-1]})
