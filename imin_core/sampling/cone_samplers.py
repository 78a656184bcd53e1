"""Chooses the quickest way to draw cones, by a pilot that belongs to no stream.

Plain tries are slow where nearly all are empty, and where the cones are large.
"""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imin_core.kernels.by_arcs import draw_arc_cones
from imin_core.kernels.guided import Guide, draw_guided_cones, list_proposals
from imin_core.kernels.jit import Counts, Ids, Mask
from imin_core.kernels.packed import Packed
from imin_core.kernels.trimmed import draw_trimmed_cones
from imin_core.model.network import Network
from imin_core.model.values import SinkList
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.guide import can_be_guided, new_guide, proposals_for
from imin_core.sampling.streams import stream_key

_PILOT_KEY, _PILOT_STEPS = stream_key(0, "pilot"), 2**17
_CONES_TO_COMPARE = 64
_NODES_OF_A_LARGE_CONE = 64
_STEPS_FOR_A_RARE_CONE = 1000
_CONES_IN_A_RUN, _STEPS_TO_GUIDE_AN_ARC = 10**5, 20
_COST_OF_A_GUIDED_STEP = 4  # Plain tries are screened many at a time, which hides their waits.
_WORTH_A_GUIDE, _WORTH_TRIMMING = 0.7, 0.85  # Of the plain steps.


class GuidedSampler(ConeSampler):
    """The same distribution of tries, at a cost that follows the non-empty ones."""

    def __init__(
        self, network: Network, guide: Guide, sinks: SinkList, least_importance: float = 1.0
    ) -> None:
        super().__init__(network, sinks, least_importance)
        self._guide, self._proposals = guide, proposals_for(guide, sinks, self._keep_chances)
        self._further_arcs = network.root
        self.variant += "-guided"

    def _to_walk(self, key: int, first: int, count: int) -> tuple[Counts, int]:
        room = int(2 * count * self._proposals.running[-1]) + 16
        while True:
            tries = np.empty(room, np.int64)
            room = list_proposals(self._proposals, key, first, first + count, tries)
            if room <= len(tries):
                return tries[:room], room + 1 + count // self._proposals.block

    def _walk(self, key: int, tries: Counts, out: Packed) -> tuple[int, int, int]:
        scratch = self.scratch[1:3]
        done, cones, steps = draw_guided_cones(
            self._table, self._guide, self._proposals, *scratch, key, tries, out
        )
        return done, cones, _COST_OF_A_GUIDED_STEP * steps


class TrimmedSampler(ConeSampler):
    """The same tries, with enough of each cone to show whether each of some sets cuts it."""

    _screens = False

    def __init__(
        self,
        network: Network,
        sinks: SinkList,
        least_importance: float,
        sets: Sequence[Mask],
        ways: int,
    ) -> None:
        super().__init__(network, sinks, least_importance)
        self._sets, self._ways = np.array(sets, np.bool_).reshape(-1, network.root + 1), ways
        self.layout = f"-{ways}-{hashlib.sha256(self._sets.tobytes()).hexdigest()[:16]}"
        # A walk may end at nobody, which is one past the root.
        self._sets = np.pad(self._sets, [(0, 0), (0, 1)], constant_values=True)

    def _walk(self, key: int, tries: Counts, out: Packed) -> tuple[int, int, int]:
        scratch, enough = self.scratch[1:3], (self._sets, self._ways)
        return draw_trimmed_cones(self._table, *scratch, self._sinks, *enough, key, tries, out)


class ArcConeSampler(ConeSampler):
    """The same cones for blocking arcs, in half the steps."""

    def __init__(self, network: Network, sinks: SinkList, least_importance: float = 1.0) -> None:
        super().__init__(network, sinks, least_importance)
        self._leads_to = network.shared(_tails)
        self.layout = "-arcs"

    def _walk(self, key: int, tries: Counts, out: Packed) -> tuple[int, int, int]:
        _, walk, pruning, _ = self.scratch
        arcs = self._leads_to, np.empty_like(walk.ends)  # Mostly never touched.
        return draw_arc_cones(*arcs, self._table, walk, pruning, self._sinks, key, tries, out)


def _tails(network: Network) -> Ids:
    graph, nodes = network.graph, np.arange(network.root + 2, dtype=np.uint32)
    nodes[network.starts] = network.root
    nodes[graph.nodes : graph.nodes + graph.arcs] = nodes[: graph.nodes].repeat(
        np.diff(graph.offsets)
    )
    return nodes


class _Pilot(NamedTuple):
    """For each non-empty cone."""

    steps: float
    nodes: float

    @classmethod
    def of(cls, sampler: ConeSampler) -> "_Pilot":
        tries = int(_PILOT_STEPS / sampler.cost.steps) + 1
        chunk = sampler.draw(_PILOT_KEY, 0, tries)
        cones = max(len(chunk.arrays["tries"]), 0.1)
        return cls(chunk.steps / cones, len(chunk.arrays["nodes"]) / cones)


def _plain_pilot(network: Network) -> _Pilot:
    return _Pilot.of(ConeSampler(network)) if len(network.sinks) else _Pilot(0, 0)


def _guide(network: Network) -> Guide | None:
    if not can_be_guided(network):
        return None
    plain = network.shared(_plain_pilot).steps
    to_build = _STEPS_TO_GUIDE_AN_ARC * network.graph.arcs / _CONES_IN_A_RUN
    if plain < _STEPS_FOR_A_RARE_CONE + to_build or (guide := new_guide(network)) is None:
        return None
    guided = _Pilot.of(GuidedSampler(network, guide, network.sink_list)).steps
    return guide if guided < _WORTH_A_GUIDE * plain else None


def _new_sampler(network: Network, sinks: SinkList, least_importance: float) -> ConeSampler:
    if guide := network.shared(_guide):
        return GuidedSampler(network, guide, sinks, least_importance)
    # A suspect's arc from the root is no element, so it would need a cone of another shape.
    if network.problem.block == "arcs" and network.is_plain and not network.problem.suspects:
        return ArcConeSampler(network, sinks, least_importance)
    return ConeSampler(network, sinks, least_importance)


def _usual_sampler(network: Network) -> ConeSampler:
    return _new_sampler(network, network.sink_list, 1.0)


def is_guided(network: Network) -> bool:
    return network.shared(_guide) is not None


def has_large_cones(network: Network) -> bool:
    if not network.is_plain or network.problem.model != "cascade":
        return False
    return network.shared(_plain_pilot).nodes >= _NODES_OF_A_LARGE_CONE and not is_guided(network)


def cone_sampler(network: Network, sinks: SinkList, least_importance: float = 1.0) -> ConeSampler:
    """Of whole cones. All stages share one, if the list is the usual one."""
    if sinks is network.sink_list and (sinks.importance is None or least_importance == 1):
        return network.shared(_usual_sampler)
    return _new_sampler(network, sinks, least_importance)


def sampler_to_judge(
    network: Network,
    sinks: SinkList,
    sets: Sequence[Mask],
    ways: int = 1,
    least_importance: float = 1.0,
) -> ConeSampler:
    """Of cones that may lack paths, but so that each of these sets cuts the same ones.

    Those that the first set does not cut keep so many `ways` in from the root, if they have them.
    """
    whole = cone_sampler(network, sinks, least_importance)
    if not has_large_cones(network):
        return whole
    trimmed = TrimmedSampler(network, sinks, least_importance, sets, ways)
    tries = math.ceil(_CONES_TO_COMPARE * network.shared(_plain_pilot).steps / whole.cost.steps)
    before, after = (each.draw(_PILOT_KEY, 0, tries).steps for each in (whole, trimmed))
    return trimmed if after < _WORTH_TRIMMING * before else whole
