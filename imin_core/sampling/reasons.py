"""Why each blocker is on the list: what is lost without it, and whom it alone shields."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Counts, Ids, Reals
from imin_core.kernels.losses import add_losses, list_shielded, new_flood
from imin_core.kernels.packed import Packed
from imin_core.model.network import Network
from imin_core.records import Chunk
from imin_core.sampling.context import Context
from imin_core.sampling.packing import largest_graph
from imin_core.sampling.streams import Sampler, stream_key
from imin_core.sampling.worlds import WorldSampler

# Freeing each blocker in turn can cost many times the score, so these rest on its first worlds.
_MOST_STEPS = 2**26
_MOST_PAIRS = 2**20
_MOST_STEPS_FOR_PAIRS = 2**22
_SHIELDED_FOR_A_BLOCKER = 5


class Shielded(NamedTuple):
    offsets: Counts  # Blocker i shields nodes[offsets[i]:offsets[i + 1]], the likeliest first.
    nodes: Counts
    chances: Reals  # That leaving the blocker out exposes the node.


class LossSampler(Sampler[None]):
    """A chunk holds, in units, what freeing each blocker alone costs, and how often it is met."""

    def __init__(self, network: Network, blockers: Sequence[int]) -> None:
        super().__init__()
        self._network, self._blockers = network, list(blockers)
        self._blocked, self._worlds = network.mask(blockers), network.shared(WorldSampler)

    def new_scratch(self) -> None:
        """The world sampler's is used."""

    def draw(self, key: int, first: int, count: int) -> Chunk:
        hops, blocked, units = self._network.hops, self._blocked, self._network.units
        drawn = self._worlds.draw(key, first, count)
        worlds, losses = Packed(**drawn.arrays), np.zeros(len(blocked), np.int64)
        flood = new_flood(largest_graph(worlds))
        steps = add_losses(worlds, np.arange(count), hops, blocked, units, flood, losses)
        met = _places(worlds.nodes[blocked[worlds.nodes]], self._blockers)
        heard = np.bincount(met, minlength=len(self._blockers))
        arrays = {"losses": losses[self._blockers], "heard": heard}
        return Chunk(first, count, drawn.steps + steps, arrays)


def losses_and_hearing(
    context: Context, blockers: Sequence[int], stream_name: str, worlds: int
) -> tuple[Reals, Reals]:
    """For each blocker: the mean loss if it alone is left out, and its chance of being reached."""
    sampler = LossSampler(context.network, blockers)
    stream = context.stream(stream_name, sampler, listed=False)
    losses, heard = np.zeros((2, len(blockers)))
    for piece in stream.read(min(worlds, 1 + int(_MOST_STEPS / sampler.cost.steps))):
        losses += piece.chunk.arrays["losses"]
        heard += piece.chunk.arrays["heard"]
    return losses * context.network.unit / stream.samples, heard / stream.samples


def most_shielded(
    context: Context, blockers: Sequence[int], stream_name: str, worlds: int
) -> Shielded:
    network = context.network
    sampler = network.shared(WorldSampler)
    worlds = min(worlds, 1 + int(_MOST_STEPS_FOR_PAIRS / sampler.cost.steps))
    drawn = Packed(**sampler.draw(stream_key(context.seed, stream_name), 0, worlds).arrays)
    shields, shielded = np.empty((2, _MOST_PAIRS), np.uint32)
    flood, blocked = new_flood(largest_graph(drawn)), network.mask(blockers)
    worlds, count = list_shielded(drawn, network.hops, blocked, flood, shields, shielded)
    accounts = np.flatnonzero(shielded[:count] < network.graph.nodes)
    pairs = _places(shields[accounts], blockers) << 32 | shielded[accounts]
    pairs, times = np.unique(pairs, return_counts=True)
    places, nodes = np.divmod(pairs, 2**32)
    # `places` is ascending already, so this orders each blocker's stretch within itself.
    order = np.lexsort((-times, places))
    order = order[np.arange(len(order)) - places.searchsorted(places) < _SHIELDED_FOR_A_BLOCKER]
    offsets = places[order].searchsorted(np.arange(len(blockers) + 1))
    return Shielded(offsets, nodes[order], times[order] / max(worlds, 1))


def _places(nodes: Ids, blockers: Sequence[int]) -> Counts:
    """Where each of these nodes stands among the blockers."""
    order = np.argsort(blockers)
    return order[np.searchsorted(blockers, nodes, sorter=order)]
