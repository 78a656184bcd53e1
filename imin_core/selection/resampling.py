"""The pick of AG and GR (Xie et al., ICDE 2023): dominator trees of new worlds, every time."""

from collections.abc import Sequence

import numpy as np

from imin_core.kernels.jit import Counts
from imin_core.records import Note
from imin_core.sampling.context import Context
from imin_core.sampling.worlds import GainSampler


class Picker:
    def __init__(self, context: Context, worlds: int) -> None:
        self.notes: tuple[Note, ...] = ()
        self._context = context
        self._worlds = 1 if context.network.is_certain else worlds
        self._picks = 0

    def best(self, candidates: Counts, blockers: Sequence[int]) -> tuple[int, float]:
        """The candidate that saves the most on top of the blockers, and how much."""
        context, network = self._context, self._context.network
        self._picks += 1
        stream = context.stream(f"pick-{self._picks}", GainSampler(network, blockers))
        gains = np.zeros(network.root + 1, np.int64)
        for piece in stream.read(self._worlds):
            gains += piece.chunk.arrays["gains"]
        if stream.ceiling:
            self.notes = (context.at_ceiling("rough-picks", stream.ceiling, worlds=self._worlds),)
        gains[list(blockers)] = -1
        best = int(candidates[np.argmax(gains[candidates])])
        return best, int(gains[best]) * network.unit / stream.samples
