"""Builds the guide by which `kernels/guided.py` draws cones, where that is possible and pays."""

import numpy as np

from imin_core.kernels.arcs import count_in_arcs, reverse_arcs
from imin_core.kernels.guided import Guide, Proposals, link_back_arcs, lower_bounds, sum_bounds
from imin_core.kernels.jit import Reals
from imin_core.model.network import Network
from imin_core.model.values import SinkList

_MOST_ARCS = 2**23  # A guide takes 24 bytes for each.
_ROUNDING = 1e-12
_FEWEST_SWEEPS, _MOST_SWEEPS = 4, 60
_LEAST_GAIN_OF_A_SWEEP = 0.04
_PROPOSALS_IN_A_BLOCK, _MOST_TRIES_IN_A_BLOCK = 8, 2**16


def can_be_guided(network: Network) -> bool:
    """Arcs must be independent, and every path must count."""
    is_usual = (network.problem.model, network.problem.block) == ("cascade", "nodes")
    return is_usual and network.is_plain and network.graph.arcs <= _MOST_ARCS


def new_guide(network: Network) -> Guide | None:
    """The bounds start at 1 and fall. None if the chances into some node sum to more than that."""
    wiring, kept = network.wiring(), network.reachable[: network.root]
    offsets = np.zeros(network.root + 1, np.int64)
    count_in_arcs(wiring.offsets, wiring.heads, kept, offsets[1:])
    degrees, direct = offsets[1:].copy(), network.direct_chance[: network.root] * kept
    np.cumsum(offsets, out=offsets)
    tails, chances = np.empty(offsets[-1], np.uint32), np.empty(offsets[-1])
    nodes = np.arange(network.root, dtype=np.uint32)
    reverse_arcs(
        wiring.offsets, wiring.heads, wiring.chances, kept, nodes, offsets.copy(), tails, chances
    )
    chances *= np.repeat((1 - direct) * kept, degrees)
    totals = direct + np.bincount(np.repeat(nodes, degrees), chances, network.root)
    if totals.max(initial=0) > 1 + _ROUNDING:
        return None
    bounds, back = np.append(chances, 0), np.empty_like(tails)
    guide = Guide(offsets.astype(np.uint32), tails, back, direct, totals, bounds, chances)
    link_back_arcs(guide.offsets, tails, guide.offsets.copy(), back)
    for sweep in range(1, _MOST_SWEEPS + 1):
        before = totals.sum()
        lower_bounds(guide, chances, bounds)
        if sweep >= _FEWEST_SWEEPS and totals.sum() > before * (1 - _LEAST_GAIN_OF_A_SWEEP):
            break
    sum_bounds(guide)
    return guide


def proposals_for(guide: Guide, sinks: SinkList, keep_chances: Reals | None) -> Proposals:
    own = sinks.sinks
    chances = np.bincount(sinks.entries)[own] * guide.totals[own] / len(sinks.entries)
    if keep_chances is not None:
        chances *= np.minimum(keep_chances[own], 1)
    running = np.minimum(np.cumsum(chances), 1)
    rate = max(running[-1], _PROPOSALS_IN_A_BLOCK / _MOST_TRIES_IN_A_BLOCK)
    return Proposals(own, running, int(_PROPOSALS_IN_A_BLOCK / rate))
