"""What the arcs alone say, without a sample: who can be saved, and how likely they are to hear."""

import numpy as np

from imin_core.kernels.jit import Mask, Reals
from imin_core.model.network import Network
from imin_core.model.values import SinkList

_MOST_SWEEPS, _MOST_ARCS_SWEPT = 32, 2**20


def chance_bounds(network: Network) -> Reals:
    """For each node, at least its chance of being reached.

    That is at most the sum, over its in-arcs, of the arc's chance times the tail's bound. So each
    sweep turns true bounds into true ones, and carries the effect of a rare arc one hop further.
    """
    wiring = network.wiring()
    starts = network.mask(network.starts) | network.mask(network.sources)
    bounds = (network.reachable | starts).astype(np.float64)
    for _ in range(min(2 + _MOST_ARCS_SWEPT // (len(wiring.heads) + 1), _MOST_SWEEPS)):
        bounds = np.where(starts, 1, np.minimum(wiring.passed_on(bounds), bounds))
    return np.minimum(bounds / network.start_chance, 1)


def shielded_by(network: Network, blocked: Mask) -> Mask:
    """The nodes that blocking others of these might save: they lie behind, with no sure way in."""
    wiring, starts = network.wiring(), network.mask(network.starts)
    tellers = wiring.reach(blocked & network.reachable, closed=starts) & ~starts
    behind = wiring.passed_on(tellers.astype(np.float64)) > 0
    # A sure arc may still come too late.
    surely = starts if network.timetable else wiring.reach(starts, closed=blocked, surely=True)
    return behind & network.reachable & ~surely


def saves_all(network: Network, blocked: Mask) -> bool:
    """Whether no path is left to any sink."""
    reached = network.reach(network.wiring(), closed=blocked)
    return not np.any((reached & ~blocked)[network.sinks])


def savable_by(network: Network, blocked: Mask) -> SinkList:
    """The sinks that blocking these nodes might save."""
    can_be_saved = (blocked | shielded_by(network, blocked))[network.sinks]
    if can_be_saved.all():
        return network.sink_list
    return SinkList.of(network.sinks[can_be_saved], network.values)


def sinks_for(network: Network, blocked: Mask) -> SinkList:
    """What tries should draw to judge sets of these nodes.

    Tries are wasted on value that none can save. If that is little, the usual list serves, whose
    samples other budgets share.
    """
    if network.counts_accounts:
        return network.sink_list
    savable = savable_by(network, blocked)
    return savable if savable.scale < network.sink_list.scale / 2 else network.sink_list
