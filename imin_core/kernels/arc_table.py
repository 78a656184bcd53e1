"""Tables that draw a node's live arcs at the cost of the live ones alone.

An arc with chance p is live exactly if a Poisson process of rate −ln(1 − p) hits it. So a node
draws one Poisson count at its arcs' total rate, and sends each hit to an arc in proportion to its
rate, by Walker's alias method. A repeated hit does no harm. Heavy arcs, which are nearly sure and
would be hit many times, come first in their row and get one coin each.

A slot is (end, threshold, other end): 32 random bits below the threshold pick `end`. Where all
arcs of each row are alike, a slot is just the end.

Under the threshold model a node keeps at most one in-arc. A backward row then draws at most one
light hit, and a forward table is laid out as `choices.py` says.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.clock import Clock
from imin_core.kernels.hashing import Key, below, derive, fraction, low_half
from imin_core.kernels.jit import Counts, Ids, Reals, helper, kernel, signed

HEAVY = 0.75
ALIAS_WIDTH = 3
NO_LIMIT = 2**62  # On hops.
ROW = np.dtype(
    [("first", "i8"), ("heavy", "u4"), ("light", "u4"), ("rate", "f8"), ("no_hit", "f8")]
)
_LARGEST_RATE = 256.0  # exp(−rate) must not underflow.
_ALL_BITS = 2**32 - 1


class ArcTable(NamedTuple):
    rows: NDArray[Any]  # One ROW for each node, the root and nobody; `first` counts slots.
    slots: Ids
    width: int  # Numbers in a slot: 1, ALIAS_WIDTH or CHOICE_WIDTH.
    root: int  # The node that stands for all sources. An arc whose coin fails leads to the next.
    hops: int = NO_LIMIT  # A walk goes no further from its start.
    one_light_hit: bool = False
    # If exactly one node starts the rumour: node v does with a draw from entry v to entry v + 1.
    first_cases: Reals = np.empty(0)
    case_is_lowest: bool = False  # If so, it is the lowest of the nodes that the root tells.
    clock: Clock | None = None


@helper
def draw_for_first_case(world: Key) -> float:
    return fraction(derive(~world, 1))


@helper
def _invert_poisson(draw: float, rate: float, no_hit: float) -> int:
    count, term, total = 0, no_hit, no_hit
    while draw >= total and term > 0:
        count += 1
        term *= rate / count
        # Rounding can leave the sum just short of the draw.
        if total + term == total:
            break
        total += term
    return count


@helper
def _many_hits(key: Key, rate: float, no_hit: float) -> int:
    if rate <= _LARGEST_RATE:
        return _invert_poisson(fraction(key), rate, no_hit)
    pieces = math.ceil(rate / _LARGEST_RATE)
    count = 0
    for piece in range(pieces):
        draw = fraction(derive(~key, piece))
        count += _invert_poisson(draw, rate / pieces, math.exp(-rate / pieces))
    return count


@helper
def count_hits(row: Any, key: Key) -> int:
    """How many slots the node with this key draws, its heavy ones included."""
    draw, rate = fraction(key), row.rate
    # Up to three hits are told apart without a branch, which the processor could not predict.
    one = row.no_hit * rate
    two = one * (rate * 0.5)
    up_to_one = row.no_hit + one
    up_to_two = up_to_one + two
    hits = signed(draw >= row.no_hit) + signed(draw >= up_to_one) + signed(draw >= up_to_two)
    if draw >= up_to_two + two * (rate * (1 / 3)) or rate > _LARGEST_RATE:
        hits = _many_hits(key, rate, row.no_hit)
    return hits + signed(row.heavy)


@helper
def count_with_one_light_hit(row: Any, key: Key) -> int:
    return signed(fraction(key) >= row.no_hit) + signed(row.heavy)


@helper
def slot_of_hit(row: Any, hit: int, key: Key) -> int:
    """The slot of a node's `hit`-th draw, whose key is given."""
    heavy = signed(row.heavy)
    return signed(row.first) + min(hit, heavy) + signed(hit >= heavy) * below(key, row.light)


@helper
def end_of_slot(table: ArcTable, slot: int, key: Key) -> int:
    if table.width == 1:
        return signed(table.slots[slot])
    at = slot * ALIAS_WIDTH
    return signed(table.slots[at + 2 * signed(low_half(key) >= table.slots[at + 1])])


@helper
def _set_slot(slots: Ids, slot: int, end: int, share: float, other: int) -> None:
    at = slot * ALIAS_WIDTH
    slots[at] = end
    slots[at + 1] = min(signed(max(share, 0.0) * 2.0**32 + 0.5), _ALL_BITS)
    slots[at + 2] = end if share >= 1 else other


@helper
def _pair_slots(slots: Ids, first: int, ends: Ids, shares: Reals, stack: Ids) -> None:
    """Vose's pairing. `shares` average 1; small ones stack from the left, large from the right."""
    count = len(shares)
    small, large = 0, count
    for arc in range(count):
        # Written to both stacks and kept in one, as the choice is unpredictable.
        stack[small] = stack[large - 1] = arc
        small += shares[arc] < 1
        large -= shares[arc] >= 1
    while small > 0 and large < count:
        short, tall = stack[small - 1], stack[large]
        _set_slot(slots, first + short, ends[short], shares[short], ends[tall])
        shares[tall] -= 1 - shares[short]
        stack[small - 1] = tall
        shrunk = shares[tall] < 1
        small -= not shrunk
        large += shrunk
    for left in range(small + count - large):
        arc = stack[left if left < small else left - small + large]
        _set_slot(slots, first + arc, ends[arc], 1.0, ends[arc])


@kernel
def fill_alias_rows(
    table: ArcTable,
    offsets: Counts,
    ends: Ids,
    chances: Reals,
    nodes: tuple[int, int],
    light_ends: Ids,
    rates: Reals,
    stack: Ids,
) -> None:
    """Fill a range of rows from their own arcs. The scratch is as long as the longest row.

    A chance with a minus sign makes its arc heavy, however small it is.
    """
    nobody, skipped = table.root + 1, offsets[nodes[0]]
    for node in range(nodes[0], nodes[1]):
        first, heavy, light, rate = offsets[node], 0, 0, 0.0
        for arc in range(first - skipped, offsets[node + 1] - skipped):
            if chances[arc] > HEAVY or chances[arc] < 0:
                _set_slot(table.slots, first + heavy, ends[arc], abs(chances[arc]), nobody)
                heavy += 1
            elif chances[arc] > 0:
                light_ends[light], rates[light] = ends[arc], -math.log1p(-chances[arc])
                rate += rates[light]
                light += 1
        for arc in range(light):
            rates[arc] = rates[arc] / rate * light
        _pair_slots(table.slots, first + heavy, light_ends, rates[:light], stack)
        row = table.rows[node]
        row.first, row.heavy, row.light = first, heavy, light
        row.rate, row.no_hit = rate, math.exp(-rate)
