"""What a blocker set does to cones, and greedy cover of their node sets."""

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.cover import Greedy, next_pick
from imin_core.kernels.jit import Counts, Ids, Mask, helper, kernel, signed
from imin_core.kernels.packed import Packed, unpack

MISSED, MET, CUT = 0, 1, 2


@helper
def _root_is_found(cone: tuple[Ids, Ids, Ids], root: int, closed: Mask, stack: Ids) -> bool:
    nodes, starts, ends = cone
    stack[0], depth = 0, signed(not closed[0])
    closed[0] = True
    while depth > 0:
        depth -= 1
        node = signed(stack[depth])
        if nodes[node] == root:
            return True
        for arc in range(starts[node], starts[node + 1]):
            stack[depth] = ends[arc]
            depth += not closed[ends[arc]]
            closed[ends[arc]] = True
    return False


@kernel
def judge_cones(
    cones: Packed, first: int, blocked: Mask, closed: Mask, stack: Ids, verdicts: NDArray[np.uint8]
) -> None:
    """Say for cones from `first` on whether the blockers miss them, only meet them, or cut them.

    `blocked` ends with the root. The scratch arrays are longer than the largest cone.
    """
    for index in range(len(verdicts)):
        cone = unpack(cones, first + index)
        nodes, met = cone[0], False
        for node in range(len(nodes)):
            closed[node] = blocked[nodes[node]]
            met |= closed[node]
        if not met:
            verdicts[index] = MISSED
        else:
            verdicts[index] = MET if _root_is_found(cone, len(blocked) - 1, closed, stack) else CUT


@kernel
def cover_sets(nodes: Ids, first_node: Counts, covered: Mask, gains: Counts, entries: Ids) -> None:
    """Cover the sets that hold `entries`, and take them out of every node's gain."""
    for entry in entries:
        index = np.searchsorted(first_node, signed(entry) + 1) - 1
        if not covered[index]:
            covered[index] = True
            for node in nodes[first_node[index] : first_node[index + 1]]:
                gains[node] -= 1


@kernel
def pick_on_sets(greedy: Greedy, nodes: Ids, first_node: Counts, covered: Mask, picks: int) -> bool:
    """Make so many greedy picks. Returns whether greedy has finished."""
    for _ in range(picks):
        pick = next_pick(greedy)
        if pick < 0:
            return True
        entries = greedy.entries[greedy.offsets[pick] : greedy.offsets[pick + 1]]
        cover_sets(nodes, first_node, covered, greedy.gains, entries)
    return False
