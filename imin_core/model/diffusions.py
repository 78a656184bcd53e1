"""How a rumour spreads: which arcs are live in a world."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.graph import Graph
from imin_core.kernels import choices
from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.arcs import stack_weights
from imin_core.kernels.jit import Ids, Mask, Reals
from imin_core.model.arc_tables import backward_table, forward_rows, forward_table, new_table
from imin_core.model.wiring import Wiring
from imin_core.workers import Workers

_DRAWS = 2**32


class Diffusion(ABC):
    @abstractmethod
    def chance_of_any(self, heads: NDArray[Any], chances: Reals, nodes: int) -> Reals:
        """For each node, the chance that one of these arcs into it is live."""

    @abstractmethod
    def forward(self, graph: Graph, wiring: Wiring, workers: Workers) -> ArcTable: ...

    @abstractmethod
    def backward(self, graph: Graph, wiring: Wiring, kept: Mask, workers: Workers) -> ArcTable: ...


class Cascade(Diffusion):
    """Each arc is live with its probability, whatever the others are."""

    def chance_of_any(self, heads: NDArray[Any], chances: Reals, nodes: int) -> Reals:
        with np.errstate(divide="ignore"):
            return np.abs(np.expm1(np.bincount(heads, np.log1p(-chances), nodes)))

    def forward(self, graph: Graph, wiring: Wiring, workers: Workers) -> ArcTable:
        return forward_table(wiring, workers)

    def backward(self, graph: Graph, wiring: Wiring, kept: Mask, workers: Workers) -> ArcTable:
        return backward_table(wiring, kept, workers)


class Threshold(Diffusion):
    """Each account keeps at most one in-arc, each with its weight (Kempe et al., KDD 2003).

    The arcs that the wiring adds keep coins of their own.
    """

    def chance_of_any(self, heads: NDArray[Any], chances: Reals, nodes: int) -> Reals:
        return np.minimum(np.bincount(heads, chances, nodes), 1.0)

    def forward(self, graph: Graph, wiring: Wiring, workers: Workers) -> ArcTable:
        offsets, from_starts = forward_rows(wiring)
        degrees, slots = np.diff(offsets), np.empty(offsets[-1] * choices.CHOICE_WIDTH, np.uint32)
        table = new_table(offsets, slots, choices.CHOICE_WIDTH)
        row_of_slot = np.repeat(np.arange(len(degrees)), degrees)
        places = np.arange(offsets[-1]) + (choices.CHOICE_WIDTH - 1) * offsets[row_of_slot]
        steps = degrees[row_of_slot]
        for part, numbers in _choices(graph, wiring, nobody=table.root + 1).items():
            slots[places + part * steps] = np.append(numbers, numbers[from_starts])
        chances = np.append(wiring.chances, wiring.chances[from_starts])
        table.rows["first"], table.rows["heavy"], table.rows["light"] = offsets[:-1], 0, degrees
        table.rows["rate"] = np.bincount(row_of_slot, chances, len(degrees))
        return table

    def backward(self, graph: Graph, wiring: Wiring, kept: Mask, workers: Workers) -> ArcTable:
        own_coin = wiring.heads >= graph.nodes
        if wiring.origin is not None:
            own_coin[wiring.offsets[wiring.origin] :] = True
        # An arc with chance 1 − exp(−w) is hit at rate w, so a row's one hit falls by weight.
        weights = wiring.backward_chances
        chances = np.where(own_coin, -weights, -np.expm1(-weights))
        wiring = wiring._replace(backward_chances=chances, by_head=None).read_only()
        table = backward_table(wiring, kept, workers)
        table.rows["no_hit"] = 1 - table.rows["rate"]
        return table._replace(one_light_hit=True)


def _choices(graph: Graph, wiring: Wiring, nobody: int) -> dict[int, Ids]:
    """The four numbers of each arc. One that the wiring added is the only choice of its chooser."""
    below = np.zeros(len(wiring.heads))
    stack_weights(graph.heads, wiring.chances, np.zeros(graph.nodes), below)
    choosers = np.append(graph.heads, graph.nodes + np.arange(len(below) - graph.arcs))
    starts, stops = (
        np.minimum(np.rint(edge * _DRAWS), _DRAWS).astype(np.int64)
        for edge in (below, below + wiring.chances)
    )
    return {
        choices.CODES: _codes(choosers),
        choices.STARTS: starts.astype(np.uint32),
        choices.LENGTHS: np.maximum(stops - starts - 1, 0).astype(np.uint32),
        choices.ENDS: np.where(stops > starts, wiring.heads, nobody).astype(np.uint32),
    }


def _codes(choosers: NDArray[Any]) -> Ids:
    """Distinct, and unlike even for neighbouring numbers: the last step of MurmurHash3."""
    codes = choosers.astype(np.uint32)
    for shift, multiplier in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        codes ^= codes >> shift
        codes *= np.uint32(multiplier)
    return codes


DIFFUSIONS: dict[str, Diffusion] = {"cascade": Cascade(), "threshold": Threshold()}
