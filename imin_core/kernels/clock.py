"""Arcs with a time: contacts that happen at a moment, or arcs that take a random delay.

Times are whole ticks. A node's arrival is 0 at a start. Over a contact it becomes the contact's
tick plus 1, and over a delay it grows by the arc's tick. A backward table has the same form, with
time running the other way.

A live graph with times keeps the ticks of its arcs right after their ends, in the same array.
"""

import math
from typing import NamedTuple

import numpy as np

from imin_core.kernels.hashing import Key, derive, fraction
from imin_core.kernels.jit import Counts, Ids, Reals, helper, kernel, signed

NEVER = 2**32 - 1  # The arrival of a node that is not reached.
INSTANT = (
    2**32 - 1
)  # The tick of an arc that the wiring adds: it is always there, and takes no time.
SURE = 40.0  # A rate that no gap between hits can skip.


class Clock(NamedTuple):
    """A row's slots are sorted by falling tick."""

    ticks: Ids  # By slot. With delays, the part that is not random.
    rates: Reals  # By slot: the sum of its row's rates so far.
    ready: Ids  # With contacts, by arrival: the first tick at which such a node can tell.
    delays: Reals  # With delays, the chance that the random part is at most 0, 1, 2 and so on.
    last: int  # The latest arrival.


@helper
def ready_at(clock: Clock, arrival: int) -> int:
    return arrival if len(clock.delays) else signed(clock.ready[arrival])


@helper
def arrival_over(clock: Clock, arrival: int, tick: int) -> int:
    """At the end of an arc with this tick, or NEVER if it comes too late for that."""
    if tick == INSTANT:
        return arrival
    if len(clock.delays):
        return arrival + tick if arrival + tick <= clock.last else NEVER
    return tick + 1 if tick >= clock.ready[arrival] else NEVER


@helper
def _first_above(rates: Reals, low: int, high: int, position: float) -> int:
    if rates[low] > position:
        return low
    while high - low > 1:
        middle = (low + high) >> 1
        is_above = rates[middle] > position
        low, high = (low if is_above else middle), (middle if is_above else high)
    return high


@helper
def draw_usable(clock: Clock, row: tuple[int, int], arrival: int, key: Key, out: Counts) -> int:
    """List a row's live slots that a node with this arrival can use, each as tick << 32 | place.

    Hits fall on the slots by exponential gaps, from the latest contact back. So they are the same
    whenever the node hears, and those that are too early cost nothing. Returns their number.
    """
    first, last = row
    found, draws, slot, position = 0, 0, first, 0.0
    while slot <= last:
        position -= math.log(1 - fraction(derive(key, draws)))
        if position >= clock.rates[last]:
            break
        slot = _first_above(clock.rates, slot, last, position)
        tick = signed(clock.ticks[slot])
        if len(clock.delays) and tick != INSTANT:
            tick += signed(np.searchsorted(clock.delays, fraction(derive(~key, slot)), "right"))
        if arrival_over(clock, arrival, tick) != NEVER:
            out[found] = tick << 32 | slot - first
            found += 1
        elif not len(clock.delays):
            break
        draws, slot, position = draws + 1, slot + 1, clock.rates[slot]
    return found


@kernel
def accumulate_rows(offsets: Counts, rates: Reals) -> None:
    """Each row on its own, so that a large one takes no precision from the next."""
    for row in range(len(offsets) - 1):
        for slot in range(offsets[row] + 1, offsets[row + 1]):
            rates[slot] += rates[slot - 1]
