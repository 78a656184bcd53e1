"""Forward worlds that are drawn again when needed, and never stored."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from imin_core.kernels.cascades import Savings, Survival, count_reached, score_worlds
from imin_core.kernels.heap import new_heap
from imin_core.kernels.packed import draw_worlds
from imin_core.kernels.preorder import Trees, add_spans
from imin_core.kernels.walk import Walk
from imin_core.model.problem import Problem
from imin_core.records import Chunk
from imin_core.sampling.packing import Buffers, gather, new_buffers
from imin_core.sampling.streams import Cost, Sampler
from imin_core.sampling.trees import TreeSampler
from imin_core.sampling.walk_scratch import barring, forward_walk

_STEPS_IN_A_CALL = 2**20


class CascadeSampler(Sampler[Walk]):
    """Plain cascades. A chunk holds how many nodes they reached in all, without the sources."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._problem = problem
        self._table = problem.forward

    def new_scratch(self) -> Walk:
        return forward_walk(self._problem)

    def draw(self, key: int, first: int, count: int, blockers: Sequence[int] = ()) -> Chunk:
        with barring(self.scratch, blockers) as walk:
            reached, steps = count_reached(self._table, walk, key, first, count)
        return Chunk(first, count, steps, {"reached": np.array([reached])})

    def parts(self, worlds: int) -> list[range]:
        """The first worlds of a stream, in stretches short enough for one call."""
        size = max(1, int(_STEPS_IN_A_CALL / self.cost.steps))
        return [range(first, min(first + size, worlds)) for first in range(0, worlds, size)]

    def reached(self, key: int, blockers: Sequence[int], part: range) -> int:
        return int(self.draw(key, part.start, len(part), blockers).arrays["reached"][0])


class WorldSampler(Sampler[tuple[Walk, Buffers]]):
    """Whole live graphs. A chunk's arrays are those of `Packed`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._problem = problem
        self._table = problem.forward

    def new_scratch(self) -> tuple[Walk, Buffers]:
        walk = forward_walk(self._problem)
        return walk, new_buffers(walk)

    def draw(self, key: int, first: int, count: int) -> Chunk:
        walk, buffers = self.scratch
        draw = partial(draw_worlds, self._table, walk, key)
        worlds, _, steps = gather(draw, np.arange(first, first + count), buffers)
        return Chunk(first, count, steps, worlds._asdict())


class SavingSampler(Sampler[tuple[Walk, Survival]]):
    """Each world with and without the blockers. A chunk's arrays are those of `Savings`."""

    def __init__(self, problem: Problem, blockers: Sequence[int]) -> None:
        super().__init__()
        self._problem = problem
        self._table = problem.forward
        self._blockers = len(blockers)
        self._places = np.full(problem.root + 1, len(blockers), np.uint32)
        self._places[list(blockers)] = np.arange(len(blockers))

    def new_scratch(self) -> tuple[Walk, Survival]:
        walk = forward_walk(self._problem)
        nodes = len(walk.nodes)
        return walk, Survival(
            places=np.empty(nodes, np.uint32),
            lasts=np.empty(nodes, np.uint32),
            queued=np.zeros(nodes, np.bool_),
            stack=np.empty(nodes, np.uint32),
            lost=np.zeros(self._blockers + 1, np.int64),
            heap=new_heap(self._blockers),
        )

    def draw(self, key: int, first: int, count: int) -> Chunk:
        out = Savings(
            before=np.empty(count, np.int32),
            after=np.empty(count, np.int32),
            gains=np.zeros(self._blockers, np.int64),
            square_gains=np.zeros(self._blockers),
            times_saved=np.zeros(len(self._places), np.uint32),
        )
        steps = score_worlds(self._table, *self.scratch, self._places, key, first, out)
        return Chunk(first, count, steps, out._asdict())


class GainSampler(Sampler[None]):
    """Worlds with some nodes blocked. A chunk holds what blocking each other node would save."""

    def __init__(self, problem: Problem, blockers: Sequence[int]) -> None:
        super().__init__()
        self._trees = problem.shared(TreeSampler)
        self._graph_nodes = problem.graph.nodes
        self._blockers = tuple(blockers)

    def new_scratch(self) -> None:
        """The tree sampler's is used."""

    @cached_property
    def cost(self) -> Cost:
        return self._trees.cost

    def draw(self, key: int, first: int, count: int) -> Chunk:
        trees = self._trees.draw(key, first, count, self._blockers)
        gains = np.zeros(self._graph_nodes + 1, np.int64)
        add_spans(Trees(**trees.arrays), gains)
        return Chunk(first, count, trees.steps, {"gains": gains})
