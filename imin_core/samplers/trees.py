"""Dominator trees of forward worlds: the samples of D^L."""

from collections.abc import Sequence

import numpy as np

from imin_core.kernels.cover import Greedy
from imin_core.kernels.dominators import Dominators, new_dominators
from imin_core.kernels.jit import Counts, Ids, Mask
from imin_core.kernels.trees import Trees, add_subtrees, count_dominated, draw_trees, pick_on_trees
from imin_core.kernels.walk import Walk
from imin_core.problem import Problem
from imin_core.records import Chunk
from imin_core.samplers.walks import BUFFER, barring, forward_walk
from imin_core.streams import Piece, Sampler


class TreeSampler(Sampler[tuple[Walk, Dominators, Ids, Ids]]):
    kind = "trees"
    stored = True

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._problem = problem
        self._table = problem.forward

    def new_scratch(self) -> tuple[Walk, Dominators, Ids, Ids]:
        walk = forward_walk(self._problem)
        nodes, up = (np.empty(max(BUFFER, len(walk.nodes)), np.uint32) for _ in range(2))
        return walk, new_dominators(len(walk.nodes), len(walk.ends)), nodes, up

    def draw(self, key: int, first: int, count: int, blockers: Sequence[int] = ()) -> Chunk:
        walk, tree, nodes, up = self.scratch
        sizes = np.empty(count, np.uint32)
        parts, done, steps = [], 0, 0
        with barring(walk, blockers):
            while done < count:
                out = Trees(sizes[done:], nodes, up)
                drawn, entries, taken = draw_trees(
                    self._table, walk, tree, key, first + done, count - done, out
                )
                parts.append((nodes[:entries].copy(), up[:entries].copy()))
                done += drawn
                steps += taken
        joined = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return Chunk(first, count, steps, Trees(sizes, *joined)._asdict())


def _entries_of(piece: Piece) -> tuple[Ids, Ids]:
    trees = Trees(**piece.chunk.arrays)
    start, stop = (int(trees.sizes[:end].sum()) for end in (piece.start, piece.stop))
    return trees.nodes[start:stop], trees.up[start:stop]


def subtree_totals(nodes: Ids, up: Ids, graph_nodes: int) -> tuple[Ids, Counts]:
    """The size of each entry's subtree, and their sum for each node."""
    subtree, totals = np.ones(len(nodes), np.uint32), np.zeros(graph_nodes + 1, np.int64)
    add_subtrees(nodes, up, subtree, totals)
    return subtree, totals


class TreeCover:
    """The CP sets of a growing list of worlds, for greedy cover."""

    def __init__(self, problem: Problem) -> None:
        self._graph_nodes = problem.graph.nodes
        self.nodes = self._up = self._uncovered = np.empty(0, np.uint32)

    @staticmethod
    def count_covered(piece: Piece, blocked: Mask) -> int:
        nodes, up = _entries_of(piece)
        return count_dominated(nodes, up, blocked, np.zeros(len(nodes), np.bool_))

    def extend(self, pieces: Sequence[Piece]) -> None:
        self._uncovered = np.empty(0, np.uint32)
        parts = [(self.nodes, self._up), *map(_entries_of, pieces)]
        self.nodes, self._up = map(np.concatenate, zip(*parts, strict=True))

    def reset(self) -> Counts:
        self._uncovered, gains = subtree_totals(self.nodes, self._up, self._graph_nodes)
        return gains

    def pick(self, greedy: Greedy, picks: int) -> bool:
        return pick_on_trees(greedy, self.nodes, self._up, self._uncovered, picks)
