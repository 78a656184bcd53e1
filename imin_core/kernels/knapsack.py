"""The fractional knapsack of the certificate: its best value, and a smooth choice of its items.

An item has a cost, and a score for each unit of cost. With costs of 1, the best value is the sum of
the `limit` largest scores.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.heap import Heap, drop_least, push
from imin_core.kernels.jit import Counts, Reals, helper, kernel

Floats = NDArray[np.float32]

_FARTHEST = 40.0  # So many e-folds from the level, a share is 0 or 1 in any case.
_SLIGHT = 12.0


class Knapsack(NamedTuple):
    scores: Reals
    costs: Reals
    heap: Heap  # Scratch, with room for every item.


class Smoothing(NamedTuple):
    """Shares grow e-fold with each 1 / `sharpness` standard errors of the score at the level."""

    sharpness: float
    price: float  # Of a typical cone.
    depth: float  # How many times over the scores count each cone.


@helper
def _fill(sack: Knapsack, limit: float) -> tuple[int, float]:
    """Heap the fewest best items that use up the limit, or all. Returns their number and cost."""
    size, cost = 0, 0.0
    for item in range(len(sack.scores)):
        if cost < limit or sack.scores[item] > sack.heap.keys[0]:
            size = push(sack.heap, size, sack.scores[item], item)
            cost += sack.costs[item]
            while size > 1 and cost - sack.costs[sack.heap.items[0]] >= limit:
                cost -= sack.costs[sack.heap.items[0]]
                size = drop_least(sack.heap, size)
    return size, cost


@helper
def _value(sack: Knapsack, limit: float, size: int, cost: float) -> float:
    """The value of the heap's items, less the part of the worst one that does not fit."""
    value = -max(cost - limit, 0.0) * sack.heap.keys[0]
    for place in range(size):
        value += sack.heap.keys[place] * sack.costs[sack.heap.items[place]]
    return float(value)


@helper
def _exp(folds: float) -> float:
    """A series for a 64th, squared six times: near enough, and it runs on vector instructions."""
    part = min(max(folds, -_SLIGHT), _FARTHEST) * (1 / 64)
    power = 1 + part * (1 + part * (1 / 2 + part * (1 / 6 + part * (1 / 24 + part * (1 / 120)))))
    for _ in range(6):
        power *= power
    return power if folds > -_SLIGHT else 0.0


@helper
def _smooth(
    sack: Knapsack, limit: float, smoothing: Smoothing, shares: Floats
) -> tuple[float, float]:
    """Give each item min(1, c · exp(score / scale)), with c such that their cost is the limit.

    Returns the best value, and the score below which a share is slight.
    """
    if limit <= 0 or len(shares) == 0:
        shares[:] = 0
        return 0.0, 0.0
    size, cost = _fill(sack, limit)
    value, level = _value(sack, limit, size, cost), sack.heap.keys[0]
    if cost <= limit and size == len(shares):
        shares[:] = 1
        return value, 0.0
    one_cone = smoothing.price * size / cost
    scale = math.sqrt(max(level / smoothing.depth, one_cone) * one_cone) / smoothing.sharpness
    steepness = 1 / scale
    for item in range(len(shares)):
        shares[item] = _exp((sack.scores[item] - level) * steepness)
    for place in range(size):
        shares[sack.heap.items[place]] = 0
    uncapped = 0.0
    for item in range(len(shares)):
        uncapped += shares[item] * sack.costs[item]
    for place in range(size):
        shares[sack.heap.items[place]] = _exp((sack.heap.keys[place] - level) * steepness)
    # The heap's items start at the cap of 1, and leave it, the least first, while they fall short.
    factor = 0.0
    while size > 0 and shares[sack.heap.items[0]] * factor < 1:
        item = sack.heap.items[0]
        uncapped += shares[item] * sack.costs[item]
        cost -= sack.costs[item]
        factor = (limit - cost) / uncapped
        size = drop_least(sack.heap, size)
    for item in range(len(shares)):
        shares[item] = min(shares[item] * factor, 1)
    return value, level - _SLIGHT * scale


@kernel
def smooth(sack: Knapsack, limit: float, smoothing: Smoothing, shares: Floats) -> float:
    """Fill in the items' shares. Returns the score below which a share is slight."""
    return _smooth(sack, limit, smoothing, shares)[1]


@helper
def _load_row(pairs: Counts, row: int, sack: Knapsack) -> None:
    for item in range(len(sack.costs)):
        sack.scores[item] = pairs[row, item] / sack.costs[item]


@kernel
def smooth_rows(
    pairs: Counts,
    sack: Knapsack,
    limit: float,
    smoothing: Smoothing,
    shares: Floats,
    values: Reals,
) -> None:
    """Smooth each row of a square table as the knapsack that its own item leaves."""
    for row in range(len(pairs)):
        _load_row(pairs, row, sack)
        values[row] = _smooth(sack, limit - sack.costs[row], smoothing, shares[row])[0]


@helper
def _best_value(sack: Knapsack, limit: float) -> float:
    return _value(sack, limit, *_fill(sack, limit)) if limit > 0 and len(sack.scores) else 0.0


@kernel
def best_value(sack: Knapsack, limit: float) -> float:
    return _best_value(sack, limit)


@kernel
def value_rows(pairs: Counts, sack: Knapsack, limit: float, values: Reals) -> None:
    """The best value of each row of a square table, in the knapsack that its own item leaves."""
    for row in range(len(pairs)):
        _load_row(pairs, row, sack)
        values[row] = _best_value(sack, limit - sack.costs[row])
