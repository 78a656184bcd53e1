"""Importance sampling: m(t), how often the list that tries draw from holds each sink t.

Any list is valid. A good one favours the sinks that are worth much, and that blockers often save.
"""

from collections.abc import Sequence

import numpy as np

from imin_core.kernels.jit import Reals
from imin_core.model.network import Network
from imin_core.model.values import SinkList
from imin_core.sampling.cone_samplers import cone_sampler, is_guided
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.context import Context
from imin_core.sampling.savings import SavingSampler, Totals
from imin_core.sampling.streams import stream_key

_MEAN_BOOST = 4
_SHARE_FOR_RIVALS = 0.35  # Other sets may save whomever the rumour reaches.
_UNSEEN = 0.4
_QUICK_PILOT_WORLDS, _QUICK_PILOT_STEPS = 200, 2**17
_PILOT_STEPS_FOR_A_SINK = 20
_FEWEST_PILOT_STEPS = 2**22
_PILOT_CONES = 30
_LEAST_GAIN = 1.25  # Unequal importance weakens the bets, and other runs cannot share its tries.
_CUTS_IN_A_SHORT_PROOF = 4000
_STEPS_OF_A_LONG_PROOF = 5 * 10**7
_STEPS_OF_AN_EMPTY_TRY = 12
_STEPS_FOR_A_NODE_OF_A_CONE = 10  # To draw it, and to choose its paths.


def boosted(context: Context, plain: SinkList, blockers: Sequence[int]) -> SinkList:
    """If the proof will be short, or no shorter so, the plain list."""
    network, sinks = context.network, plain.sinks
    if is_guided(network):
        return plain
    sampler = SavingSampler(network, blockers, by_account=True)
    worlds, totals = context.stream("pilot", sampler, listed=False), Totals(sampler)

    def pilot(count: float) -> tuple[Reals, Reals]:
        """By sink, in how many of the forward worlds so far it was reached, and saved."""
        for piece in worlds.read(worlds.samples + int(count) + 1):
            totals.add(piece.chunk)
        sums = totals.sums
        return sums.times_reached[sinks].astype(float), sums.times_saved[sinks].astype(float)

    _, saved = pilot(min(_QUICK_PILOT_WORLDS, _QUICK_PILOT_STEPS / sampler.cost.steps))
    tries = _CUTS_IN_A_SHORT_PROOF * len(sinks) * totals.worlds / (saved.sum() + 1)
    if tries * cone_sampler(network, plain).cost.steps < _STEPS_OF_A_LONG_PROOF:
        return plain
    half = max(_PILOT_STEPS_FOR_A_SINK * len(sinks), _FEWEST_PILOT_STEPS) / sampler.cost.steps / 2
    first, whole = np.array(pilot(half)), np.array(pilot(half))
    if not (second := whole - first).any():
        return plain
    reach = whole[0] / totals.worlds
    steps = _STEPS_OF_AN_EMPTY_TRY + reach * _steps_of_a_cone(network, plain, reach)

    def fitted_to(counts: Reals) -> SinkList:
        """By the square root of variance over cost, as in stratified sampling."""
        root = np.sqrt((_interest(*counts) + _UNSEEN) / steps)
        return SinkList.of(sinks, network.values, root * (_MEAN_BOOST / root.mean()))

    def effort(listed: SinkList) -> float:
        """In proportion to the steps that a given precision takes."""
        values, importance = network.value_of(sinks), listed.importance_of(sinks)
        values = values / values.max()
        return float((values / importance) @ steps * ((values * importance) @ _interest(*second)))

    # One half of the pilot fits a list, and the other judges it.
    return fitted_to(whole) if effort(plain) > _LEAST_GAIN * effort(fitted_to(first)) else plain


def _interest(reached: Reals, saved: Reals) -> Reals:
    interest: Reals = saved + _SHARE_FOR_RIVALS * (saved.sum() + 1) / (reached.sum() + 1) * reached
    return interest


def _steps_of_a_cone(network: Network, plain: SinkList, reach: Reals) -> float:
    tries = int(min(_PILOT_CONES / reach.mean(), len(reach))) + 1
    sampler = ConeSampler(network, SinkList.of(plain.sinks, None))
    pilot = sampler.draw(stream_key(0, "pilot"), 0, tries).arrays
    return _STEPS_FOR_A_NODE_OF_A_CONE * len(pilot["nodes"]) / max(len(pilot["tries"]), 1)
