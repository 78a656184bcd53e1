"""What a blocker set does to cones, and greedy cover of their node sets."""

import numpy as np
from numpy.typing import NDArray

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
    cones: Packed, blocked: Mask, closed: Mask, stack: Ids, verdicts: NDArray[np.uint8]
) -> None:
    """Say for each cone whether the blockers miss it, only meet it, or cut all its paths.

    `blocked` ends with the root. The scratch arrays are longer than the largest cone.
    """
    for index in range(len(verdicts)):
        cone = unpack(cones, index)
        nodes, met = cone[0], False
        for node in range(len(nodes)):
            closed[node] = blocked[nodes[node]]
            met |= closed[node]
        if not met:
            verdicts[index] = MISSED
        else:
            verdicts[index] = MET if _root_is_found(cone, len(blocked) - 1, closed, stack) else CUT


@kernel
def cover_sets(nodes: Ids, first_node: Counts, covered: Mask, gains: Counts, sets: Counts) -> None:
    """Cover `sets`, and take each newly covered one out of its nodes' gains."""
    for index in sets:
        if not covered[index]:
            covered[index] = True
            for entry in range(first_node[index], first_node[index + 1]):
                gains[nodes[entry]] -= 1
