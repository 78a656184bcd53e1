"""Forward worlds that are drawn again when needed, and never stored."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from imin_core.kernels.cascades import sum_reached
from imin_core.kernels.packed import draw_worlds
from imin_core.kernels.preorder import Trees
from imin_core.kernels.walk import Walk
from imin_core.model.network import Network
from imin_core.records import Chunk
from imin_core.sampling.packing import Buffers, gather, new_buffers
from imin_core.sampling.streams import Cost, Sampler
from imin_core.sampling.trees import TreeSampler, add_gains
from imin_core.sampling.walk_scratch import barring, forward_walk

_STEPS_IN_A_CALL = 2**20


class CascadeSampler(Sampler[Walk]):
    """Plain cascades. A chunk holds the value that they reached in all, without the sources."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = network
        self._table = network.forward

    def new_scratch(self) -> Walk:
        return forward_walk(self._network)

    def draw(self, key: int, first: int, count: int, blockers: Sequence[int] = ()) -> Chunk:
        with barring(self.scratch, blockers) as walk:
            reached, steps = sum_reached(self._table, walk, self._network.values, key, first, count)
        return Chunk(first, count, steps, {"reached": np.array([reached])})

    def parts(self, worlds: int) -> list[range]:
        """The first worlds of a stream, in stretches short enough for one call."""
        size = max(1, int(_STEPS_IN_A_CALL / self.cost.steps))
        return [range(first, min(first + size, worlds)) for first in range(0, worlds, size)]

    def value_reached(self, key: int, blockers: Sequence[int], part: range) -> float:
        return float(self.draw(key, part.start, len(part), blockers).arrays["reached"][0])


class WorldSampler(Sampler[tuple[Walk, Buffers]]):
    """Whole live graphs. A chunk's arrays are those of `Packed`."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = network
        self._table = network.forward

    def new_scratch(self) -> tuple[Walk, Buffers]:
        walk = forward_walk(self._network)
        return walk, new_buffers(walk)

    def draw(self, key: int, first: int, count: int) -> Chunk:
        walk, buffers = self.scratch
        draw = partial(draw_worlds, self._table, walk, key)
        worlds, _, steps = gather(draw, np.arange(first, first + count), buffers)
        return Chunk(first, count, steps, worlds._asdict())


class GainSampler(Sampler[None]):
    """Worlds with some nodes blocked. A chunk holds what blocking each other node would save."""

    def __init__(self, network: Network, blockers: Sequence[int]) -> None:
        super().__init__()
        self._trees = network.shared(TreeSampler)
        self._network = network
        self._blockers = tuple(blockers)

    def new_scratch(self) -> None:
        """The tree sampler's is used."""

    @cached_property
    def cost(self) -> Cost:
        return self._trees.cost

    def draw(self, key: int, first: int, count: int) -> Chunk:
        trees = self._trees.draw(key, first, count, self._blockers)
        gains = np.zeros(self._network.root + 1, np.int64)
        add_gains(Trees(**trees.arrays), self._network.units, gains)
        return Chunk(first, count, trees.steps, {"gains": gains})
