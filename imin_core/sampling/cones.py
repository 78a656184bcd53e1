"""Backward cones: Global Sampling, with the live arcs kept.

A sample is one try. A chunk holds only the non-empty cones, and in `tries` which tries they were.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.cuts import judge_cones
from imin_core.kernels.jit import Mask
from imin_core.kernels.packed import Packed, Pruning, draw_cones, new_pruning
from imin_core.kernels.screen import Screen, new_screen, screen_tries
from imin_core.kernels.walk import Walk
from imin_core.model.problem import Problem
from imin_core.records import Chunk
from imin_core.sampling.packing import Buffers, gather, new_buffers
from imin_core.sampling.streams import Piece, Sampler
from imin_core.sampling.walk_scratch import whole_walk


class ConeSampler(Sampler[tuple[Screen, Walk, Pruning, Buffers]]):
    kind = "cones"
    stored = True

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._table = problem.backward
        self._targets = problem.targets

    def new_scratch(self) -> tuple[Screen, Walk, Pruning, Buffers]:
        walk = whole_walk(self._table)
        pruning = new_pruning(len(walk.nodes), len(walk.ends))
        return new_screen(), walk, pruning, new_buffers(walk)

    def draw(self, key: int, first: int, count: int) -> Chunk:
        screen, walk, pruning, buffers = self.scratch
        passed = np.empty(count, np.int64)
        listed, steps = screen_tries(self._table, screen, self._targets, key, first, passed)
        draw = partial(draw_cones, self._table, walk, pruning, self._targets, key)
        cones, tries, walked = gather(draw, passed[:listed], buffers)
        return Chunk(first, count, steps + walked, {"tries": tries - first, **cones._asdict()})


def cones_of(chunk: Chunk) -> Packed:
    return Packed(*(chunk.arrays[name] for name in Packed._fields))


def span_of(piece: Piece) -> slice:
    """Which of its chunk's cones belong to the piece."""
    return slice(*np.searchsorted(piece.chunk.arrays["tries"], (piece.start, piece.stop)).tolist())


def judge(chunk: Chunk, blocked: Mask, span: slice = slice(None)) -> NDArray[np.uint8]:
    """MISSED, MET or CUT for each cone of the chunk, or of a span of it."""
    cones = cones_of(chunk)
    first, last, _ = span.indices(len(cones.first_node) - 1)
    verdicts, room = np.empty(last - first, np.uint8), len(blocked) + 1
    judge_cones(
        cones, first, blocked, np.empty(room, np.bool_), np.empty(room, np.uint32), verdicts
    )
    return verdicts
