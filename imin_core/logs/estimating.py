"""Learns each arc's probability by the EM of Saito, Nakano and Kimura (KES 2008), pooled.

Most arcs have one trial or none, so each is shrunk towards a product of factors, one for each
group that it is in, such as the arcs of its sender.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.cascades import Cascades
from imin_core.graphs.graph import Graph
from imin_core.kernels.jit import Counts, Reals
from imin_core.logs.neighbours import neighbours_in, nodes_of, tails_of

Groups = NDArray[Any]  # For each arc, the number of a group whose arcs share a factor.

MOST = 0.999  # A certain arc that fails once would make a whole log impossible.
_STRENGTHS = (0.125, 0.5, 2.0, 8.0, 32.0)  # In successes.
_FACTOR_STRENGTH = 2.0
_ROUNDS = 20
TO_CHOOSE_BY = 0.25  # Of the cascades.


@dataclass(frozen=True)
class Evidence:
    """What some cascades tell about the arcs."""

    trials: Counts  # For each arc: how often its tail shared while its head had not.
    arcs: Counts  # For each trial that may have succeeded, its arc,
    shares: Counts  # and the share that followed, numbered from 0.
    outside: float  # The chance that an account shares without hearing from any in-neighbour.
    unexplained: int  # Shares that are no starter's, and that no arc can have caused.

    def log_likelihood(self, chances: Reals) -> float:
        """Of all that arcs can explain. The rest would add the same for any chances."""
        misses = np.log1p(-np.minimum(chances, MOST))
        failures = self.trials @ misses - misses[self.arcs].sum()
        return float(failures + np.log(self.chance_of_shares(misses[self.arcs])).sum())

    def chance_of_shares(self, misses: Reals) -> Reals:
        """From the logarithm of the chance that each trial in `arcs` fails."""
        chances: Reals = -np.expm1(np.bincount(self.shares, misses) + np.log1p(-self.outside))
        return chances

    def credit(self, chances: Reals) -> Reals:
        """Each arc's expected number of successes, given the shares."""
        tried = chances[self.arcs]
        shared = self.chance_of_shares(np.log1p(-tried))[self.shares]
        return np.bincount(self.arcs, tried / shared, len(chances)).astype(np.float64)


class Trials:
    """A log on a graph. Arc a counts only from cascade `since[a]` on."""

    def __init__(self, log: Cascades, graph: Graph, since: Counts | None = None) -> None:
        self.log, self._graph = log, graph
        self._since = np.zeros(graph.arcs, np.int64) if since is None else since
        nodes = nodes_of(log, graph)
        self._sharing = np.sort((nodes.astype(np.int64) * len(log) + log.cascade_of)[nodes >= 0])
        self._heads, tails, self._arcs = neighbours_in(log, graph, nodes)
        if log.causes is None:
            self._is_cause = log.times[tails] < log.times[self._heads]
        else:
            # Whether another arc into a share was live too, nobody can know. That is no trial.
            parents = np.full(len(nodes), -1)
            parents[log.effects] = log.causes
            self._is_cause = parents[self._heads] == tails

    def evidence(self, first: int = 0, end: int | None = None) -> Evidence:
        """From the cascades `first` to `end` − 1."""
        log, graph = self.log, self._graph
        end = len(log) if end is None else end
        since = np.clip(self._since, first, end)
        base = tails_of(graph).astype(np.int64) * len(log)
        told = self._sharing.searchsorted(base + end) - self._sharing.searchsorted(base + since)
        cascades = log.cascade_of[self._heads]
        counts = (since[self._arcs] <= cascades) & (cascades < end)
        trials = told - np.bincount(self._arcs[counts & ~self._is_cause], minlength=graph.arcs)
        explained, shares = np.unique(self._heads[counts & self._is_cause], return_inverse=True)
        relayed = int(log.offsets[end] - log.offsets[first] - log.starters[first:end].sum())
        unexplained = relayed - len(explained)
        # With parents a share's arc is known, and the least chance only keeps a logarithm finite.
        from_outside = 1 + (unexplained if log.causes is None else 0)
        outside = from_outside / (from_outside + max(end - first, 1) * graph.nodes)
        return Evidence(trials, self._arcs[counts & self._is_cause], shares, outside, unexplained)


def learn_chances(
    trials: Trials, groups: Sequence[Groups], tick: Callable[[], None]
) -> tuple[Reals, float]:
    """Also the strength of shrinking, which the last cascades choose by their likelihood."""
    cut = len(trials.log) - int(TO_CHOOSE_BY * len(trials.log))
    earlier, later = trials.evidence(0, cut), trials.evidence(cut)

    def likelihood(strength: float) -> float:
        return later.log_likelihood(pooled_chances(earlier, groups, strength, tick))

    strength = max(_STRENGTHS, key=likelihood)
    return pooled_chances(trials.evidence(), groups, strength, tick), strength


def pooled_chances(
    evidence: Evidence, groups: Sequence[Groups], strength: float, tick: Callable[[], None]
) -> Reals:
    trials = evidence.trials
    factors = [np.ones(len(trials)) for _ in groups]
    chances = prior = np.full(len(trials), constant_chance(evidence))
    for _ in range(_ROUNDS):
        tick()
        credit = evidence.credit(chances)
        relative = np.prod(factors, axis=0)
        prior = relative * _rate(credit.sum(), (trials * relative).sum())
        for place, group in enumerate(groups):
            others = prior / factors[place]
            got, due = (np.bincount(group, part) for part in (credit, trials * others))
            factors[place] = ((got + _FACTOR_STRENGTH) / (due + _FACTOR_STRENGTH))[group]
            prior = others * factors[place]
        prior = np.minimum(prior, MOST)
        chances = np.minimum((credit + strength) / (trials + strength / prior), MOST)
    return chances


def constant_chance(evidence: Evidence) -> float:
    """The one chance for all arcs that fits best."""
    rivals = np.bincount(evidence.shares)
    chance = _rate(len(rivals), evidence.trials.sum())
    for _ in range(_ROUNDS):
        shared = -np.expm1(rivals * np.log1p(-chance) + np.log1p(-evidence.outside))
        chance = _rate((rivals * chance / shared).sum(), evidence.trials.sum())
    return chance


def _rate(successes: float, trials: float) -> float:
    """With half a success in one more trial, so that it is never 0, 1 or undefined."""
    return min(float((successes + 0.5) / (trials + 1)), MOST)
