"""Backward cones: Global Sampling, with the live arcs kept.

A sample is one try. A chunk holds only the non-empty cones, and in `tries` which tries they were.
"""

import hashlib
from functools import partial

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import NO_LIMIT, ArcTable
from imin_core.kernels.clock import Clock
from imin_core.kernels.cuts import judge_cones
from imin_core.kernels.jit import Counts, Mask
from imin_core.kernels.layers import new_layers, unroll_cones
from imin_core.kernels.packed import Packed, Pruning, draw_cones, new_pruning
from imin_core.kernels.screen import Screen, new_screen, screen_tries, thin_tries
from imin_core.kernels.timed_cones import draw_timed_cones, new_copies
from imin_core.kernels.walk import Walk
from imin_core.model.network import Network
from imin_core.model.values import SinkList
from imin_core.records import Chunk
from imin_core.sampling.packing import Buffers, first_graphs, gather, largest_graph, new_buffers
from imin_core.sampling.streams import Piece, Sampler
from imin_core.sampling.walk_scratch import whole_walk

_FEWEST_HOPS_TO_SCREEN = 9  # The screen knows no limit, so short walks are quicker without it.


class ConeSampler(Sampler[tuple[Screen, Walk, Pruning, Buffers]]):
    """A try whose importance is below `least_importance` is kept by chance, and then has that.

    So by default all cones count alike. With `in_turn`, tries go round the list and draw no sink.
    """

    kind = "cones"
    stored = True
    _leads_to = np.empty(0, np.uint32)  # As `screen_tries` says.
    _further_arcs = 0  # That a walk may hold beside its hits.

    def __init__(
        self,
        network: Network,
        sinks: SinkList | None = None,
        least_importance: float = 1.0,
        *,
        in_turn: bool = False,
    ) -> None:
        super().__init__()
        sinks = sinks or network.sink_list
        self._table, self._sinks = network.backward, sinks.entries
        self._in_turn = in_turn
        self._keep_chances = None
        if sinks.importance is not None and not in_turn:
            self._keep_chances = sinks.importance / least_importance
        if sinks is not network.sink_list:
            self.variant = f"-{hashlib.sha256(sinks.entries.tobytes()).hexdigest()[:16]}"

    def new_scratch(self) -> tuple[Screen, Walk, Pruning, Buffers]:
        walk = whole_walk(self._table, self._further_arcs)
        pruning = new_pruning(len(walk.nodes), len(walk.ends))
        return new_screen(), walk, pruning, new_buffers(walk)

    def draw(self, key: int, first: int, count: int) -> Chunk:
        table = self._table
        tries, steps = self._to_walk(key, first, count)
        cones, tries, walked = gather(partial(self._walk, key), tries, self.scratch[3])
        if table.hops != NO_LIMIT:
            cones = unrolled(cones, table)
            walked += len(cones.nodes) + len(cones.ends)
        return Chunk(first, count, steps + walked, {"tries": tries - first, **cones._asdict()})

    @property
    def _screens(self) -> bool:
        table = self._table
        return table.hops >= _FEWEST_HOPS_TO_SCREEN and not (self._in_turn or table.clock)

    def _to_walk(self, key: int, first: int, count: int) -> tuple[Counts, int]:
        """The tries that may have a cone, and the steps that it took to find them."""
        passed, listed, steps = np.arange(first, first + count), count, count
        if self._screens:
            screen = self.scratch[0]
            listed, steps = screen_tries(
                self._table, screen, self._sinks, key, first, passed, self._leads_to
            )
        if self._keep_chances is not None:
            listed = thin_tries(self._sinks, self._keep_chances, key, passed[:listed])
        return passed[:listed], steps

    def _walk(self, key: int, tries: Counts, out: Packed) -> tuple[int, int, int]:
        if self._table.clock:
            return self._draw_in_time(self._table.clock, key, tries, out)
        _, walk, pruning, _ = self.scratch
        return draw_cones(self._table, walk, pruning, self._sinks, self._in_turn, key, tries, out)

    def _draw_in_time(
        self, clock: Clock, key: int, tries: Counts, out: Packed
    ) -> tuple[int, int, int]:
        walk = self.scratch[1]
        scratch = walk, new_copies(len(walk.nodes), len(out.starts))  # Mostly never touched.
        return draw_timed_cones(
            self._table, clock, *scratch, self._sinks, self._in_turn, key, tries, out
        )


def unrolled(cones: Packed, table: ArcTable) -> Packed:
    """The same cones with only their paths that are within the limit on hops."""
    room = 2 * (len(cones.starts) + len(cones.ends))
    while True:
        out = Packed(*np.zeros((2, len(cones.first_node)), np.int64), *np.empty((3, room), "u4"))
        if unroll_cones(
            cones, table.root, table.hops, new_layers(largest_graph(cones)[0], room), out
        ):
            return first_graphs(out, len(cones.first_node) - 1)
        room *= 4


def cones_of(chunk: Chunk) -> Packed:
    return Packed(*(chunk.arrays[name] for name in Packed._fields))


def span_of(piece: Piece) -> slice:
    """Which of its chunk's cones belong to the piece."""
    return slice(*np.searchsorted(piece.chunk.arrays["tries"], (piece.start, piece.stop)).tolist())


def judge(chunk: Chunk, blocked: Mask, span: slice = slice(None)) -> NDArray[np.uint8]:
    """MISSED, MET or CUT for each cone of the chunk, or of a span of it."""
    cones = cones_of(chunk)
    first, last, _ = span.indices(len(cones.first_node) - 1)
    verdicts, room = np.empty(last - first, np.uint8), len(cones.nodes) + 1
    judge_cones(
        cones, first, blocked, np.empty(room, np.bool_), np.empty(room, np.uint32), verdicts
    )
    return verdicts
