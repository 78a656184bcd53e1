"""Whole-graph passes, made once for a problem. Arcs are in compressed rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.jit import Counts, Ids, Mask, Reals, kernel, signed


class ArcRows(NamedTuple):
    offsets: Counts
    heads: NDArray[np.int32]
    chances: Reals


@kernel
def mark_reachable(
    arcs: ArcRows, least_chance: float, hops: int, closed: Mask, reached: Mask, queue: Ids
) -> None:
    """Extend `reached` by so many arcs of at least this chance. Closed nodes pass nothing on."""
    offsets, heads, chances = arcs
    count = 0
    for node in range(len(reached)):
        if reached[node] and not closed[node]:
            queue[count] = node
            count += 1
    done = 0
    while done < count and hops > 0:
        newest, done, hops = queue[done:count], count, hops - 1
        for tail in newest:
            for arc in range(offsets[tail], offsets[signed(tail) + 1]):
                if not reached[heads[arc]] and chances[arc] >= least_chance:
                    reached[heads[arc]] = True
                    queue[count] = heads[arc]
                    count += not closed[heads[arc]]


@kernel
def pass_on(arcs: ArcRows, held: Reals, received: Reals) -> None:
    """Add to each head what the tails of its arcs hold, times the arcs' chances."""
    offsets, heads, chances = arcs
    for tail in range(len(offsets) - 1):
        for arc in range(offsets[tail], offsets[tail + 1]):
            received[heads[arc]] += held[tail] * chances[arc]


@kernel
def count_in_arcs(offsets: Counts, heads: NDArray[np.int32], kept: Mask, counts: Counts) -> None:
    """Count each node's arcs from the kept nodes."""
    for tail in range(len(kept)):
        if kept[tail]:
            for arc in range(offsets[tail], offsets[tail + 1]):
                counts[heads[arc]] += 1


@kernel
def reverse_arcs(
    offsets: Counts,
    heads: NDArray[np.int32],
    chances: Reals,
    kept: Mask,
    stand_in: Ids,
    next_free: Counts,
    tails: Ids,
    reversed_chances: Reals,
) -> None:
    """File the arcs of kept nodes under their heads, with `stand_in[tail]` for each tail.

    `next_free` starts as the rows' offsets. An empty `reversed_chances` is left alone.
    """
    for tail in range(len(kept)):
        if kept[tail]:
            for arc in range(offsets[tail], offsets[tail + 1]):
                place = next_free[heads[arc]]
                next_free[heads[arc]] = place + 1
                tails[place] = stand_in[tail]
                if len(reversed_chances):
                    reversed_chances[place] = chances[arc]


@kernel
def stack_weights(heads: NDArray[np.int32], weights: Reals, totals: Reals, below: Reals) -> None:
    """Give each arc the weight of the earlier arcs into its head. `totals` starts at 0."""
    for arc in range(len(heads)):
        below[arc] = totals[heads[arc]]
        totals[heads[arc]] += weights[arc]
