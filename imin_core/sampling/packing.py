"""Gathers what kernels write into buffers as one `Packed`."""

from collections.abc import Callable, Sequence

import numpy as np

from imin_core.kernels.jit import Counts, Ids
from imin_core.kernels.packed import Packed
from imin_core.kernels.walk import Walk
from imin_core.sampling.walk_scratch import BUFFER

Buffers = list[Ids]


def new_buffers(walk: Walk) -> Buffers:
    """Nodes, starts and ends, with room for at least the largest walk."""
    nodes, arcs = max(BUFFER, len(walk.starts)), max(BUFFER, len(walk.ends))
    return [np.empty(size, np.uint32) for size in (nodes, nodes, arcs)]


def gather(
    draw: Callable[[Counts, Packed], tuple[int, int, int]], indices: Counts, buffers: Buffers
) -> tuple[Packed, Counts, int]:
    """Call `draw` until all indices are done. Returns the graphs, their indices and the steps."""
    parts: list[Packed] = []
    kept, steps = [], 0
    while len(indices) or not parts:
        first_node, first_arc = np.zeros((2, len(indices) + 1), np.int64)
        out = Packed(first_node, first_arc, *buffers)
        done, graphs, taken = draw(indices, out)
        if len(indices) and not done:  # An unrolled cone can be larger than any walk.
            buffers[:] = [np.empty(2 * len(buffer), np.uint32) for buffer in buffers]
        parts.append(first_graphs(out, graphs))
        kept.append(indices[:graphs])
        indices = indices[done:]
        steps += taken
    return join(parts), np.concatenate(kept), steps


def first_graphs(graphs: Packed, count: int) -> Packed:
    """A copy, which frees the buffers."""
    nodes, arcs = graphs.first_node[count], graphs.first_arc[count]
    return Packed(
        graphs.first_node[: count + 1].copy(),
        graphs.first_arc[: count + 1].copy(),
        graphs.nodes[:nodes].copy(),
        graphs.starts[: nodes + count].copy(),
        graphs.ends[:arcs].copy(),
    )


def join(parts: Sequence[Packed]) -> Packed:
    if len(parts) == 1:
        return parts[0]
    first_node, first_arc, nodes, starts, ends = zip(*parts, strict=True)
    return Packed(
        _chained(first_node), _chained(first_arc), *map(np.concatenate, (nodes, starts, ends))
    )


def _chained(offsets: Sequence[Counts]) -> Counts:
    return np.cumsum(np.concatenate([[0], *map(np.diff, offsets)]))


def largest_graph(graphs: Packed) -> tuple[int, int]:
    """The most nodes, and the most arcs."""
    return int(np.diff(graphs.first_node).max(initial=0)), int(
        np.diff(graphs.first_arc).max(initial=0)
    )
