"""Why each blocker is on the list: what is lost without it, and whom it alone shields."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Counts, Ids, Reals
from imin_core.kernels.losses import list_exposed, new_flood
from imin_core.kernels.packed import Packed
from imin_core.model.network import Network
from imin_core.records import Chunk
from imin_core.sampling.context import Context
from imin_core.sampling.packing import largest_graph
from imin_core.sampling.streams import Sampler, stream_key
from imin_core.sampling.worlds import WorldSampler

# Freeing each blocker in turn can cost many times the score, so these rest on its first worlds.
_MOST_STEPS = 2**26
_MOST_STEPS_TO_PICK = 2**22
_SHIELDED_FOR_A_BLOCKER = 5


class Reasons(NamedTuple):
    heard: Reals  # For each blocker, its chance of being reached if nothing is blocked,
    losses: Reals  # and the mean loss if it alone is left out.
    offsets: Counts  # Blocker i shields nodes[offsets[i]:offsets[i + 1]], the likeliest first.
    nodes: Counts
    chances: Reals  # That leaving the blocker out exposes the node.


class _ExposureSampler(Sampler[None]):
    """Frees each blocker in turn. A pair is its place in the list and a node, in one number."""

    def __init__(self, network: Network, blockers: Sequence[int]) -> None:
        super().__init__()
        self._network, self._count = network, len(blockers)
        self._blocked, self._worlds = network.mask(blockers), network.shared(WorldSampler)
        self._places = np.zeros(network.root + 1, np.int64)
        self._places[list(blockers)] = np.arange(len(blockers))
        self.watch(np.empty(0, np.int64))

    def new_scratch(self) -> None:
        """The world sampler's is used."""

    def watch(self, pairs: Counts) -> None:
        """Have chunks count the worlds in which each of these ascending pairs is exposed."""
        self._watched, self._is_watched = pairs, self._network.mask(pairs % 2**32)

    def draw(self, key: int, first: int, count: int) -> Chunk:
        drawn = self._worlds.draw(key, first, count)
        worlds = Packed(**drawn.arrays)
        blockers, nodes = self._exposed(worlds)
        places, met = self._places[blockers], worlds.nodes[self._blocked[worlds.nodes]]
        pairs = np.sort((places << 32 | nodes)[self._is_watched[nodes]])
        arrays = {
            "heard": np.bincount(self._places[met], minlength=self._count),
            "losses": np.bincount(places, self._network.value_of(nodes), self._count),
            "exposed": pairs.searchsorted(self._watched + 1) - pairs.searchsorted(self._watched),
        }
        return Chunk(first, count, drawn.steps + 2 * (len(worlds.nodes) + len(nodes)), arrays)

    def likeliest_pairs(self, key: int, count: int) -> Counts:
        """Ascending: the other accounts that each blocker shields most often on these worlds."""
        blockers, nodes = self._exposed(Packed(**self._worlds.draw(key, 0, count).arrays))
        pairs = self._places[blockers] << 32 | nodes
        is_account = (nodes != blockers) & (nodes < self._network.graph.nodes)
        pairs, times = np.unique(pairs[is_account], return_counts=True)
        places = pairs >> 32
        ranks = np.arange(len(pairs)) - places.searchsorted(places)
        return np.sort(pairs[np.lexsort((-times, places))][ranks < _SHIELDED_FOR_A_BLOCKER])

    def _exposed(self, worlds: Packed) -> tuple[Ids, Ids]:
        flood, room = new_flood(*largest_graph(worlds)), len(worlds.nodes)
        while True:
            blockers, nodes = np.empty((2, room), np.uint32)
            room = list_exposed(
                worlds, *self._network.horizon, self._blocked, flood, blockers, nodes
            )
            if room <= len(nodes):
                return blockers[:room], nodes[:room]


def reasons_for(context: Context, blockers: Sequence[int], name: str, worlds: int) -> Reasons:
    """On the first worlds of a stream.

    The shielded accounts are picked on other worlds, where luck favours them.
    """
    sampler = _ExposureSampler(context.network, blockers)
    to_pick = min(worlds, 1 + int(_MOST_STEPS_TO_PICK / sampler.cost.steps))
    pairs = sampler.likeliest_pairs(stream_key(context.seed, "shielded"), to_pick)
    sampler.watch(pairs)
    stream = context.stream(name, sampler, listed=False)
    pieces = stream.read(min(worlds, 1 + int(_MOST_STEPS / sampler.cost.steps)))
    chunks = [piece.chunk.arrays for piece in pieces]
    heard, losses, chances = (
        np.sum([chunk[figure] for chunk in chunks], axis=0) / stream.samples
        for figure in ("heard", "losses", "exposed")
    )
    places, nodes = np.divmod(pairs, 2**32)
    order = np.lexsort((-chances, places))
    order = order[chances[order] > 0]
    offsets = places[order].searchsorted(np.arange(len(blockers) + 1))
    return Reasons(heard, losses, offsets, nodes[order], chances[order])
