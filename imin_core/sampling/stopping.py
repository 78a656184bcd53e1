"""The stopping rule of Zhu et al.: draw until so many hits, for a relative error on their rate."""

import math
from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Counts
from imin_core.sampling.cones import span_of
from imin_core.sampling.context import Context
from imin_core.sampling.streams import Stream

_FIRST_TRIES_FOR_A_HIT = 4


class Race(NamedTuple):
    hits: Counts  # For each runner.
    tries: int


def hits_needed(error: float, delta: float, parts: int = 1) -> int:
    """The rate of so many hits is within the relative error, but for a chance of δ / parts."""
    log_risk = math.log(2 * parts) - math.log(delta)  # δ may be the least float above 0.
    hits = 2 * (1 + error) * (1 + error / 3) * log_risk / error / error
    return math.ceil(min(hits, 2**62))


def race(context: Context, cones: Stream, runners: int, needed: int) -> Race:
    """Read cones until one runner has the hits needed, or the stream meets its ceiling.

    The stream's `inspect` gives a row for each runner: which cones of the chunk are hits.
    """
    hits = np.zeros(runners, np.int64)
    while cones.ceiling is None and (hits.any() or not context.searched_in_vain(cones.use)):
        for piece in cones.read(_likely_end(cones.samples, int(hits.max()), needed)):
            span = span_of(piece)
            running = hits[:, None] + np.cumsum(piece.found[:, span], axis=1)
            if running.size and running[:, -1].max() >= needed:
                last = int(np.argmax(running.max(axis=0) >= needed))
                tries = piece.chunk.first + int(piece.chunk.arrays["tries"][span][last]) + 1
                return Race(running[:, last], tries)
            hits += piece.found[:, span].sum(axis=1)
    return Race(hits, cones.samples)


def _likely_end(tries: int, hits: int, needed: int) -> int:
    """How far to draw next, so that threads seldom draw past the end. It changes no result."""
    if not tries:
        return _FIRST_TRIES_FOR_A_HIT * needed
    # Two standard errors high, as it is better to stop short and to read again.
    likely = hits + 2 * math.sqrt(hits) + 4
    return tries + max(math.ceil((needed - hits) * tries / likely), tries // 20, 1)
