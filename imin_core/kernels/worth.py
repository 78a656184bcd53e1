"""What a node counts for. Without values a kernel compiles to plain counting."""

from typing import Any

from numpy.typing import NDArray

from imin_core.kernels.jit import Ids, helper

Worth = NDArray[Any] | None  # For each node of the network; None if each counts 1.


@helper
def worth_of(worth: Worth, node: int) -> Any:
    if worth is None:
        return 1
    return worth[node]


@helper
def total_worth(worth: Worth, nodes: Ids) -> Any:
    if worth is None:
        return len(nodes)
    total = 0
    for node in nodes:
        total += worth[node]
    return total
