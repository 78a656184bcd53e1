"""Importance sampling: m(t), how often the list that tries draw from holds each sink t.

Any list is valid. A good one favours the sinks that are worth much, and that blockers often save.
"""

from collections.abc import Sequence
from operator import add
from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Reals
from imin_core.model.network import Network
from imin_core.model.values import SinkList
from imin_core.sampling.cones import ConeSampler, cone_sampler
from imin_core.sampling.context import Context
from imin_core.sampling.savings import SavingSampler, Totals
from imin_core.sampling.streams import stream_key

_MEAN_BOOST = 4
_SHARE_FOR_RIVALS = 0.35  # Other sets may save whomever the rumour reaches.
_UNSEEN = 0.4
_QUICK_PILOT_WORLDS, _QUICK_PILOT_STEPS = 200, 2**17
_PILOT_STEPS_FOR_A_SINK = 10  # In each of two halves.
_FEWEST_PILOT_STEPS = 2**21
_PILOT_CONES = 30
_CUTS_IN_A_SHORT_PROOF = 4000
_STEPS_OF_A_LONG_PROOF = 5 * 10**7
_LEAST_GAIN = 1.25  # The plain list has the advantage that other runs can share its tries.
_STEPS_OF_AN_EMPTY_TRY = 12
_STEPS_FOR_A_NODE_OF_A_CONE = 10  # To draw it, and to choose its paths.


class _Pilot(NamedTuple):
    """By sink, the number of forward worlds in which it was reached, and saved."""

    worlds: int
    reached: Reals
    saved: Reals

    @property
    def interest(self) -> Reals:
        rivals = _SHARE_FOR_RIVALS * (self.saved.sum() + 1) / (self.reached.sum() + 1)
        interest: Reals = self.saved + rivals * self.reached
        return interest


def boosted(context: Context, plain: SinkList, blockers: Sequence[int]) -> SinkList:
    """The plain list, unless the proof will be long and a pilot shows that another shortens it."""
    network, sinks = context.network, plain.sinks
    sampler = SavingSampler(network, blockers, by_account=True)
    worlds = context.stream("aim", sampler, listed=False)

    def pilot(count: float) -> _Pilot:
        totals = Totals(sampler)
        for piece in worlds.read(worlds.samples + int(count) + 1):
            totals.add(piece.chunk)
        counts = totals.sums.times_reached, totals.sums.times_saved
        return _Pilot(totals.worlds, *(each[sinks].astype(float) for each in counts))

    quick = pilot(min(_QUICK_PILOT_WORLDS, _QUICK_PILOT_STEPS / sampler.cost.steps))
    tries = _CUTS_IN_A_SHORT_PROOF * len(sinks) * quick.worlds / (quick.saved.sum() + 1)
    if tries * cone_sampler(network, plain).cost.steps < _STEPS_OF_A_LONG_PROOF:
        return plain
    half = max(_PILOT_STEPS_FOR_A_SINK * len(sinks), _FEWEST_PILOT_STEPS) / sampler.cost.steps
    first, second = pilot(half), pilot(half)
    whole = _Pilot(*map(add, first, second))
    if not second.reached.any():
        return plain
    reach = whole.reached / whole.worlds
    steps = _STEPS_OF_AN_EMPTY_TRY + reach * _steps_of_a_cone(network, plain, reach)

    def list_for(pilot: _Pilot) -> SinkList:
        """By the square root of variance over cost, as in stratified sampling."""
        root = np.sqrt((pilot.interest + _UNSEEN) / steps)
        return SinkList.of(sinks, network.values, root * (_MEAN_BOOST / root.mean()))

    def effort(listed: SinkList) -> float:
        """In proportion to the steps that a given precision takes."""
        values, importance = network.value_of(sinks), listed.importance_of(sinks)
        values = values / values.max()
        return float(values / importance @ steps * (values * importance @ second.interest))

    # One half of the pilot makes a list, and the other judges it.
    return list_for(whole) if effort(plain) >= _LEAST_GAIN * effort(list_for(first)) else plain


def _steps_of_a_cone(network: Network, plain: SinkList, reach: Reals) -> float:
    tries = int(min(_PILOT_CONES / reach.mean(), len(reach))) + 1
    sampler = ConeSampler(network, SinkList.of(plain.sinks, None))
    pilot = sampler.draw(stream_key(0, "aim"), 0, tries).arrays
    return _STEPS_FOR_A_NODE_OF_A_CONE * len(pilot["nodes"]) / max(len(pilot["tries"]), 1)
