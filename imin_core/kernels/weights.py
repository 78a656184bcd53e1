"""The certificate's node weights: from 0 to 1, exponential in a score, with a given sum."""

import math

from imin_core.kernels.heap import Heap, drop_least, push
from imin_core.kernels.jit import Counts, Reals, helper, kernel

# Scores count from the k-th largest. Beyond this distance, a weight is 0 or 1 in any case.
_FARTHEST = 40.0
# Rounding makes slight weights 0, and the last digits of exp the same on every processor.
_STEPS_OF_WEIGHT = 10_000


@helper
def _heap_largest(scores: Reals, k: int, heap: Heap) -> None:
    size = 0
    for place in range(len(scores)):
        if size < k:
            size = push(heap, size, scores[place], place)
        elif scores[place] > heap.keys[0]:
            size = push(heap, drop_least(heap, size), scores[place], place)


@helper
def _share(score: float) -> float:
    return math.exp(min(score, _FARTHEST)) if score > -_FARTHEST else 0.0


@helper
def _scale(heap: Heap, k: int, level: float, uncapped: float) -> float:
    """Add the heap's shares to the uncapped ones, least first, while they get at most 1."""
    scale = 0.0
    for capped in range(k - 1, -1, -1):
        share = _share(heap.keys[0] - level)
        uncapped += share
        if (k - capped) * share > uncapped:
            break
        scale = (k - capped) / uncapped
        drop_least(heap, capped + 1)
    return scale


@kernel
def weigh(nodes: Counts, scores: Reals, k: int, heap: Heap, weights: Reals) -> None:
    """Give the nodes min(1, c · exp(score)), with c such that they sum to k, which is not 0."""
    if k >= len(nodes):
        for node in nodes:
            weights[node] = 1
        return
    _heap_largest(scores, k, heap)
    level, small_shares, small = heap.keys[0], 0.0, 0
    for place in range(len(nodes)):
        weights[nodes[place]] = share = _share(scores[place] - level)
        small_shares += share * (scores[place] <= level)
        small += scores[place] <= level
    # Those at the level itself have a share of 1, and some of them are in the heap.
    scale = _scale(heap, k, level, small_shares - (small + k - len(nodes)))
    for node in nodes:
        weights[node] = round(min(weights[node] * scale, 1) * _STEPS_OF_WEIGHT) / _STEPS_OF_WEIGHT
