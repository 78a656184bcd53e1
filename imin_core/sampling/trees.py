"""Dominator trees of forward worlds: the samples of D^L."""

from collections.abc import Sequence

import numpy as np

from imin_core.kernels.by_arcs import draw_arc_trees
from imin_core.kernels.dominators import new_dominators
from imin_core.kernels.jit import Counts, Mask
from imin_core.kernels.joins import Joins, new_joins
from imin_core.kernels.preorder import (
    LONG,
    Trees,
    add_spans,
    add_subtree_units,
    count_by_tree,
    draw_trees,
    sum_units,
)
from imin_core.kernels.walk import Walk
from imin_core.model.network import Network
from imin_core.records import Chunk
from imin_core.sampling.streams import Piece, Sampler
from imin_core.sampling.walk_scratch import BUFFER, barring, forward_walk


class TreeSampler(Sampler[tuple[Walk, Joins, Trees]]):
    kind = "trees"
    stored = True

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = network
        self._table = network.forward
        self.units = network.units  # What an entry counts for.

    def new_scratch(self) -> tuple[Walk, Joins, Trees]:
        walk = forward_walk(self._network)
        room = max(BUFFER, len(walk.nodes))
        nodes, long_spans = np.empty(room, np.uint32), np.empty(room, np.uint32)
        buffers = Trees(np.empty(0, np.uint32), nodes, np.empty(room, np.uint8), long_spans)
        return walk, new_joins(new_dominators(len(walk.nodes), len(walk.ends))), buffers

    def draw(self, key: int, first: int, count: int, blockers: Sequence[int] = ()) -> Chunk:
        walk, joins, (_, nodes, spans, long_spans) = self.scratch
        sizes = np.empty(count, np.uint32)
        parts, done, steps = [], 0, 0
        with barring(walk, blockers):
            while done < count:
                out = Trees(sizes[done:], nodes, spans, long_spans)
                drawn, entries, longs, taken = self._fill(walk, joins, key, first + done, out)
                filled = nodes[:entries], spans[:entries], long_spans[:longs]
                parts.append([array.copy() for array in filled])
                done += drawn
                steps += taken
        joined = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return Chunk(first, count, steps, Trees(sizes, *joined)._asdict())

    def _fill(
        self, walk: Walk, joins: Joins, key: int, first: int, out: Trees
    ) -> tuple[int, int, int, int]:
        return draw_trees(self._table, walk, joins, key, first, out)


class ArcTreeSampler(TreeSampler):
    """The same gains of arcs from half the entries, as `by_arcs.py` says. None is blocked."""

    layout = "-arcs"

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        graph = network.graph
        self._leads_to = np.arange(network.root + 2, dtype=np.uint32)
        self._leads_to[graph.nodes : graph.nodes + graph.arcs] = graph.heads
        if network.units is not None:
            self.units = None if network.counts_accounts else network.units[self._leads_to[:-1]]

    def _fill(
        self, walk: Walk, joins: Joins, key: int, first: int, out: Trees
    ) -> tuple[int, int, int, int]:
        elements = np.empty_like(walk.ends)  # Mostly never touched.
        return draw_arc_trees(self._leads_to, elements, self._table, walk, joins, key, first, out)


def tree_sampler(network: Network) -> TreeSampler:
    """The quickest for worlds without blockers."""
    problem = network.problem
    by_arcs = network.is_plain and (problem.model, problem.block) == ("cascade", "arcs")
    return network.shared(ArcTreeSampler if by_arcs else TreeSampler)


def trees_of(piece: Piece) -> Trees:
    trees = Trees(**piece.chunk.arrays)
    if piece.stop - piece.start == piece.chunk.count:
        return trees
    start, stop = (int(trees.sizes[:end].sum()) for end in (piece.start, piece.stop))
    return Trees(
        trees.sizes[piece.start : piece.stop],
        trees.nodes[start:stop],
        trees.spans[start:stop],
        trees.long_spans[np.count_nonzero(trees.spans[:start] == LONG) :],
    )


def running_units(trees: Trees, units: Counts) -> Counts:
    """The units before each entry, and last those of all."""
    running = np.empty(len(trees.nodes) + 1, np.int64)
    sum_units(trees, units, running)
    return running


def subtree_units(trees: Trees, units: Counts | None) -> Counts:
    """For each entry, what blocking its node saves in its world."""
    spans = trees.spans.astype(np.int64)
    spans[spans == LONG] = trees.long_spans
    if units is None:
        return spans
    running = running_units(trees, units)
    saved: Counts = running[np.arange(len(spans)) + spans] - running[:-1]
    return saved


def count_dominated(trees: Trees, blocked: Mask, units: Counts | None) -> Counts:
    """For each tree, the units at or below a blocked node."""
    counts = np.empty(len(trees.sizes), np.int64)
    count_by_tree(trees, blocked, units, counts)
    return counts


def add_gains(trees: Trees, units: Counts | None, gains: Counts) -> None:
    """Add what blocking each node alone saves on these trees."""
    if units is None:
        add_spans(trees, gains)
    else:
        add_subtree_units(trees, running_units(trees, units), gains)
