"""Arcs with a time: contacts that happen at a moment, or arcs that take a random delay.

Times are whole ticks. A node's arrival is 0 at a start. Over a contact it becomes the contact's
tick plus 1, and over a delay it grows by the arc's tick. A backward table has the same form, with
time running the other way.

A live graph with times keeps the ticks of its arcs right after their ends, in the same array.
"""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.hashing import Key, derive, fraction
from imin_core.kernels.jit import Ids, Reals, helper, signed, unsigned

NEVER = 2**32 - 1  # The arrival of a node that is not reached.
# The tick of an arc that the wiring adds: it is always there, and takes no time.
INSTANT = 2**32 - 1


class Clock(NamedTuple):
    """With a clock, a table's slots name entries in place of nodes."""

    # An end and a tick for each: with delays, the part that is not random. Entry v is an instant
    # arc to node v. The rows' own follow the last node, in the order of the rows.
    entries: Ids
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
    # Without a branch, which the processor could not predict.
    if len(clock.delays):
        return (arrival + tick | -signed(arrival + tick > clock.last)) & NEVER
    return (tick + 1 | -signed(tick < clock.ready[unsigned(arrival)])) & NEVER


@helper
def end_and_tick(clock: Clock, entry: int, key: Key) -> tuple[int, int]:
    """A delay is drawn from the world's key and the entry, so that repeated hits share it."""
    end, tick = signed(clock.entries[entry, 0]), signed(clock.entries[entry, 1])
    if len(clock.delays) and tick != INSTANT:
        tick += signed(np.searchsorted(clock.delays, fraction(derive(key, entry)), "right"))
    return end, tick
