"""What a node counts for. Without values a kernel compiles to plain counting."""

from typing import Any

from numpy.typing import NDArray

from imin_core.kernels.jit import Ids, helper

Values = NDArray[Any] | None  # For each node of the network; None if each counts 1.


@helper
def value_of(values: Values, node: int) -> Any:
    if values is None:
        return 1
    return values[node]


@helper
def total_value(values: Values, nodes: Ids) -> Any:
    if values is None:
        return len(nodes)
    total = 0
    for node in nodes:
        total += values[node]
    return total
