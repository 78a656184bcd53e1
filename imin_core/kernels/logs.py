"""Passes over a log of cascades, in the arrays of `graphs.cascades.Cascades`.

A share stands behind all its causes, so one pass forwards settles what is prevented, and finds
each share's dominator as the common ancestor of its causes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.jit import Counts, Mask, helper, kernel

Places = NDArray[np.int32]
NONE = -1


class Log(NamedTuple):
    offsets: Counts
    starters: Places
    cause_offsets: Counts
    causes: Places
    is_open: Mask  # For each entry of `causes`: its arc is not blocked.


@kernel
def find_neighbours(
    offsets: Counts,
    nodes: Places,
    in_offsets: Counts,
    in_tails: Places,
    share_of: Places,
    found: NDArray[np.int64],
) -> int:
    """Count the in-arcs of each share's node whose tail has a share in the same cascade.

    As far as `found` has rows, each gets the share, the tail's share and the in-arc. A share's
    node is NONE if the graph lacks it. `share_of` is scratch for each node, all NONE.
    """
    count = 0
    for cascade in range(len(offsets) - 1):
        shares = range(offsets[cascade], offsets[cascade + 1])
        for share in shares:
            if nodes[share] != NONE:
                share_of[nodes[share]] = share
        for share in shares:
            if nodes[share] == NONE:
                continue
            for arc in range(in_offsets[nodes[share]], in_offsets[nodes[share] + 1]):
                other = share_of[in_tails[arc]]
                if other >= offsets[cascade]:  # Entries of earlier cascades are all lower.
                    if count < len(found):
                        found[count, 0], found[count, 1], found[count, 2] = share, other, arc
                    count += 1
    return count


@kernel
def prevent(log: Log, prevented: Mask, dominator: Places) -> None:
    """Add to `prevented`, which marks the blocked accounts' shares, all that go with those.

    Each share that is left gets the nearest share without which it would go too, or NONE.
    """
    for cascade in range(len(log.starters)):
        first = log.offsets[cascade]
        starts_left, start = 0, NONE
        for share in range(first, first + log.starters[cascade]):
            dominator[share] = NONE
            if not prevented[share]:
                starts_left += 1
                start = share if starts_left == 1 else NONE
        for share in range(first + log.starters[cascade], log.offsets[cascade + 1]):
            if log.cause_offsets[share] == log.cause_offsets[share + 1]:
                prevented[share] |= starts_left == 0 and log.starters[cascade] > 0
                dominator[share] = start
            elif not prevented[share]:
                _follow_causes(log, share, prevented, dominator)


@helper
def _follow_causes(log: Log, share: int, prevented: Mask, dominator: Places) -> None:
    prevented[share] = True
    for link in range(log.cause_offsets[share], log.cause_offsets[share + 1]):
        cause = log.causes[link]
        if prevented[cause] or not log.is_open[link]:
            continue
        common = cause if prevented[share] else dominator[share]
        while common != cause:
            if common > cause:
                common = dominator[common]
            else:
                cause = dominator[cause]
        prevented[share], dominator[share] = False, common


@kernel
def count_dominated(prevented: Mask, dominator: Places, dominated: Counts) -> None:
    """How many shares each one that is left takes with it, itself included."""
    for share in range(len(prevented)):
        dominated[share] = not prevented[share]
    for share in range(len(prevented) - 1, -1, -1):
        if not prevented[share] and dominator[share] != NONE:
            dominated[dominator[share]] += dominated[share]
