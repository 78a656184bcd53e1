"""What the score and the search share: a list's saving on forward worlds, and its margins."""

import math
from collections.abc import Sequence

import numpy as np

from imin_core.certificate.intervals import Z_95, margin, never_drawn
from imin_core.kernels.jit import Reals
from imin_core.model.exposure import chance_bounds
from imin_core.model.network import Network
from imin_core.model.values import SinkList
from imin_core.sampling.context import Context
from imin_core.sampling.reverse_sets import ReverseSetSampler
from imin_core.sampling.savings import SavingSampler, Totals
from imin_core.sampling.streams import stream_key

PRECISION = 0.02  # At 95%.
FEWEST_WORLDS, MOST_WORLDS = 10_000, 4_000_000
_SPARE = 1.03
_MOST_GROWTH = 4  # Between two looks at the interval, whose width is itself an estimate.
_PILOT_STEPS = 2**17


class RareArrivals:
    """What the rumour would add to these sinks' loss by getting to a node that it seldom does.

    A forward sample cannot show that, so a pilot of reverse-reachable sets estimates it.
    """

    def __init__(self, network: Network, sinks: SinkList) -> None:
        self.is_possible = len(sinks.entries) > 0 and not network.is_certain
        self._effects = self._chances = np.empty(0)
        if self.is_possible:
            sampler = ReverseSetSampler(network, sinks)
            sets = math.ceil((_PILOT_STEPS + len(sinks.entries)) / sampler.cost.steps)
            found = sampler.draw(stream_key(0, "rare"), 0, sets).arrays["found"]
            effects, own = found.astype(np.float64) * (sinks.scale / sets), sinks.entries
            effects[own] = np.maximum(effects[own], network.value_of(own))
            nodes = np.flatnonzero(effects)
            nodes = nodes[np.argsort(-effects[nodes], kind="stable")]
            # Twice the chance, as a bound that is exact would leave nothing for the usual noise.
            self._effects, self._chances = effects[nodes], 2 * network.shared(chance_bounds)[nodes]

    def swing(self, worlds: int) -> float:
        """The mean of the largest effects, over as much chance as so many worlds may miss."""
        missed = never_drawn(worlds)
        shares = np.diff(np.minimum(np.cumsum(self._chances) / missed, 1), prepend=0)
        return float(np.sum(shares * self._effects))


class Simulation:
    """Arrays by prefix start with the empty one."""

    def __init__(
        self,
        context: Context,
        name: str,
        blockers: Sequence[int],
        rare: RareArrivals,
        *,
        by_account: bool = False,
    ) -> None:
        sampler = SavingSampler(context.network, blockers, by_account)
        self.totals, self.stream = Totals(sampler), context.stream(name, sampler)
        # Two worlds that are surely alike show a margin of 0.
        self.fewest = 2 if context.network.is_certain else FEWEST_WORLDS
        self.swing = 0.0  # What a world that was not drawn might save.
        self._rare = rare
        self._room = context.ceilings.nbytes // (2 * self.totals.sums.before.itemsize)

    def run(self, worlds: int) -> None:
        """Go on to so many worlds, unless a ceiling comes first."""
        for piece in self.stream.read(min(worlds, self._room)):
            self.totals.add(piece.chunk)
        if worlds > self._room:
            self.stream.ceiling = self.stream.ceiling or "max_memory"
        if self._rare.is_possible:
            largest = float((self.totals.before - self.totals.after).max())
            self.swing = max(largest, self._rare.swing(self.totals.worlds))

    def run_until_precise(self, least_scale: float = 0) -> bool:
        """Until the margin is within PRECISION of the saving, or of `least_scale` if that is more.

        Returns False if a limit came first.
        """
        self.run(max(self.fewest, self.totals.worlds))
        while self.margins[-1] > (allowed := PRECISION * max(self.totals.means[-1], least_scale)):
            if self.stream.ceiling or self.totals.worlds >= MOST_WORLDS:
                return False
            self.run(min(math.ceil(self.totals.worlds * self._growth(allowed)), MOST_WORLDS))
        return self.totals.worlds >= self.fewest

    @property
    def margins(self) -> Reals:
        """Above each mean, at 95%."""
        margins: Reals = margin(self._variances_of_means, self.totals.worlds, self.swing)
        return margins

    @property
    def margin_below(self) -> float:
        """No world saves less than nothing, so the saving itself is the swing downwards."""
        swing = self.totals.means[-1] * self._rare.is_possible
        return float(margin(self._variances_of_means[-1], self.totals.worlds, swing))

    @property
    def unseen(self) -> float:
        """The part of a margin that is for worlds which were not drawn."""
        return self.swing * never_drawn(self.totals.worlds)

    @property
    def _variances_of_means(self) -> Reals:
        return self.totals.variances / max(self.totals.worlds - 1, 1)

    def _growth(self, allowed: float) -> float:
        """Student's part of the margin falls with the root of the worlds, the rest with them."""
        if self.margins[-1] > _MOST_GROWTH * allowed:
            return _MOST_GROWTH
        noise = (Z_95 * math.sqrt(self._variances_of_means[-1]) / allowed) ** 2
        both = noise / 2 + math.hypot(noise / 2, self.unseen / allowed)
        return min(max(noise * _SPARE, both, 1 + PRECISION / 2), _MOST_GROWTH)
