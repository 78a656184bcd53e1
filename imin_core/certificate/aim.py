"""Which targets the tries draw, and the weight that makes up for it.

A target t is listed m(t) times, and its cones weigh value(t) / (c · m(t)), which is at most 1. Any
list is valid. A good one favours the targets that are worth much, and that blockers often save.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Ids, Reals
from imin_core.model.network import Network
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.context import Context
from imin_core.sampling.savings import SavingSampler, Totals
from imin_core.sampling.streams import Stream, stream_key

_ENTRIES_FOR_A_TARGET = 4
_SHARE_FOR_RIVALS = 0.35  # Other sets may save whomever the rumour reaches.
_UNSEEN = 0.4
_GLANCE_WORLDS, _GLANCE_STEPS = 200, 2**17
_PILOT_STEPS_FOR_A_TARGET = 10  # In each of two halves.
_FEWEST_PILOT_STEPS = 2**21
_PILOT_CONES = 30
_CUTS_IN_A_SHORT_PROOF = 4000
_STEPS_OF_A_LONG_PROOF = 5 * 10**7
_LEAST_GAIN = 1.25  # Even tries have the advantage that other runs can share them.
_STEPS_OF_AN_EMPTY_TRY = 12
_STEPS_FOR_A_NODE_OF_A_CONE = 10  # To draw it, and to name its paths.


@dataclass(frozen=True)
class Aim:
    targets: Ids
    weights: Reals  # By node.
    scale: float  # c · M: a saving is this times the mean weight that is cut in a try.

    @classmethod
    def of(cls, network: Network, pull: Reals | float = 1.0) -> "Aim":
        """List each target about `pull` times as often as its value asks, but never less often."""
        values = target_values(network)
        shares = values / max(values.mean() / 2, values.min())
        times = np.maximum(np.rint(pull * shares), np.ceil(shares)).astype(np.int64)
        each = values / times
        weights = np.zeros(network.root + 1)
        weights[network.targets] = each / each.max()
        return cls(np.repeat(network.targets, times), weights, float(each.max() * times.sum()))


class _Pilot(NamedTuple):
    """By target, the number of forward worlds in which it was reached, and saved."""

    worlds: int
    reached: Reals
    saved: Reals

    @property
    def interest(self) -> Reals:
        rivals = _SHARE_FOR_RIVALS * (self.saved.sum() + 1) / (self.reached.sum() + 1)
        interest: Reals = self.saved + rivals * self.reached
        return interest


def take_aim(context: Context, blockers: Sequence[int]) -> Aim:
    """Aim if the proof will be long, and a pilot shows that aiming shortens it."""
    network = context.network
    even, targets = Aim.of(network), len(network.targets)
    sampler = SavingSampler(network, blockers, by_account=True)
    worlds = context.stream("aim", sampler, listed=False)
    glance = _fly(network, sampler, worlds, min(_GLANCE_WORLDS, _GLANCE_STEPS / sampler.cost.steps))
    tries = _CUTS_IN_A_SHORT_PROOF * targets * glance.worlds / (glance.saved.sum() + 1)
    if tries * network.shared(ConeSampler).cost.steps < _STEPS_OF_A_LONG_PROOF:
        return even
    half = max(_PILOT_STEPS_FOR_A_TARGET * targets, _FEWEST_PILOT_STEPS) / sampler.cost.steps
    first, second = (_fly(network, sampler, worlds, half) for _ in range(2))
    whole = _Pilot(
        first.worlds + second.worlds, first.reached + second.reached, first.saved + second.saved
    )
    if not second.reached.any():
        return even
    reach = whole.reached / whole.worlds
    steps = _STEPS_OF_AN_EMPTY_TRY + reach * _steps_of_a_cone(network, reach)
    # One half of the pilot aims, and the other judges the aim.
    trial = Aim.of(network, _pull(first, steps))
    if _effort(network, even, second, steps) < _LEAST_GAIN * _effort(network, trial, second, steps):
        return even
    return Aim.of(network, _pull(whole, steps))


def target_values(network: Network) -> Reals:
    targets = network.targets
    return np.ones(len(targets)) if network.values is None else network.values[targets]


def _fly(network: Network, sampler: SavingSampler, worlds: Stream, count: float) -> _Pilot:
    totals = Totals(sampler)
    for piece in worlds.read(worlds.samples + int(count) + 1):
        totals.add(piece.chunk)
    counts = totals.sums.times_reached, totals.sums.times_saved
    return _Pilot(totals.worlds, *(each[network.targets].astype(float) for each in counts))


def _pull(pilot: _Pilot, steps: Reals) -> Reals:
    """The square root of variance over cost, as in stratified sampling."""
    root = np.sqrt((pilot.interest + _UNSEEN) / steps)
    pull: Reals = root * (_ENTRIES_FOR_A_TARGET / root.mean())
    return pull


def _effort(network: Network, aim: Aim, pilot: _Pilot, steps: Reals) -> float:
    """In proportion to the steps that a given precision takes."""
    values, weights = target_values(network), aim.weights[network.targets]
    values = values / values.max()
    return float((values / weights * steps).sum() * (values * weights * pilot.interest).sum())


def _steps_of_a_cone(network: Network, reach: Reals) -> float:
    tries = int(min(_PILOT_CONES / reach.mean(), len(reach))) + 1
    pilot = ConeSampler(network, network.targets).draw(stream_key(0, "aim"), 0, tries).arrays
    return _STEPS_FOR_A_NODE_OF_A_CONE * len(pilot["nodes"]) / max(len(pilot["tries"]), 1)
