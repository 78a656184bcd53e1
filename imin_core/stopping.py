"""The stopping rule of Zhu et al.: draw until so many hits, for a relative error on their rate."""

import math
from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Counts
from imin_core.streams import Stream


class Race(NamedTuple):
    hits: Counts  # For each runner.
    tries: int


def hits_needed(error: float, delta: float) -> int:
    """With so many hits, their rate is within the relative error, with probability 1 − δ."""
    hits = 2 * (1 + error) * (1 + error / 3) * (math.log(2) - math.log(delta)) / error / error
    return math.ceil(min(hits, 2**62))


def race(cones: Stream, runners: int, needed: int) -> Race:
    """Read cones until one runner has the hits needed, or the stream meets its ceiling.

    The stream's `inspect` gives a row for each runner: which cones of the chunk are hits.
    """
    hits = np.zeros(runners, np.int64)
    for piece in cones.read():
        running = hits[:, None] + np.cumsum(piece.found, axis=1)
        if running.size and running[:, -1].max() >= needed:
            last = int(np.argmax(running.max(axis=0) >= needed))
            tries = piece.chunk.first + int(piece.chunk.arrays["tries"][last]) + 1
            return Race(running[:, last], tries)
        hits += piece.found.sum(axis=1)
    return Race(hits, cones.samples)
