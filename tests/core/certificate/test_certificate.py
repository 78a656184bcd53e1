"""The certificate's truth, against brute force, and that these checks notice a broken bound."""

import random
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy import optimize, stats

from imin_core import score, solve
from imin_core.certificate import proof
from imin_core.certificate.binomial import lower_limit, upper_limit
from imin_core.certificate.optimum import OptimumBound
from imin_core.kernels.cuts import CUT
from imin_core.kernels.heap import new_heap
from imin_core.kernels.weights import weigh
from imin_core.model.budget import Budget
from imin_core.sampling.cones import ConeSampler, cones_of, judge
from imin_core.workers import Workers
from tests.core.reference import Exact, tiny_graph
from tests.core.tools import graph_of, outcomes_of, random_network, rare_branch

DELTA = 0.2


@cache
def trial(seed):
    """A tiny network, some blockers (the best for even seeds), their saving, and the optimum."""
    chances, sources = tiny_graph(seed, coins=5)
    exact, rng = Exact(chances, sources), random.Random(seed)
    protect = rng.sample(sorted(exact.reachable), seed % 3 == 0)
    allowed = sorted(exact.reachable - set(protect))
    k = min(rng.choice((1, 2, 2)), len(allowed))
    savings = {blockers: exact.saving(blockers) for blockers in combinations(allowed, k)}
    blockers = rng.choice(list(savings)) if seed % 2 else max(savings, key=savings.get)
    return graph_of(chances), sources, protect, blockers, savings[blockers], max(savings.values())


def share_of_false_certificates(trials):
    false = 0
    for seed in range(trials):
        graph, sources, protect, blockers, saving, best = trial(seed)
        options = {"probability": "column", "delta": DELTA, "simulations": 2, "threads": 1}
        result = score(graph, sources, blockers, protect=protect, random_seed=seed, **options)
        false += result.optimum_bound < best - 1e-9 or result.certified_ratio * best > saving + 1e-9
    return false / trials


def test_the_certificate_is_false_no_more_often_than_delta_allows():
    assert share_of_false_certificates(300) <= DELTA


def test_a_certificate_without_sampling_slack_is_caught(monkeypatch):
    monkeypatch.setattr(proof, "lower_limit", lambda hits, tries, risk: hits / tries)
    monkeypatch.setattr(proof, "upper_limit", lambda hits, tries, risk: max(hits, 1) / tries)
    assert share_of_false_certificates(60) > DELTA


def bounds_below_exhaustive_search(problems):
    below = 0
    for seed in range(problems):
        network, k = random_network(seed, nodes=12), 1 + seed % 3
        budget, chunk = Budget(network, k, [5]), ConeSampler(network).draw(seed, 0, 400)
        sets = combinations(budget.nodes, budget.k)
        cuts = np.array([judge(chunk, network.mask(nodes)) == CUT for nodes in sets])
        bound, count = OptimumBound(budget), cuts.shape[1]
        for span in (slice(0, 50), slice(50, 50), slice(50, count)):
            bound.add(cones_of(chunk), span)
        below += min(bound.most_cut(), *bound.tighter(count, Workers(1))) < cuts.sum(axis=1).max()
        below += min(bound.tighter(70, Workers(1))) < cuts[:, :70].sum(axis=1).max()
    return below


def test_u_is_never_below_the_best_count_on_the_same_cones():
    assert bounds_below_exhaustive_search(60) == 0


@pytest.mark.parametrize(
    "broken",
    [
        lambda total: lambda self, outright, named: total(self, 0, named),
        lambda total: lambda self, outright, named: total(self, outright, named * 9 // 10),
    ],
    ids=["outright cones forgotten", "paths undercounted"],
)
def test_a_broken_u_is_caught(monkeypatch, broken):
    monkeypatch.setattr(OptimumBound, "_total", broken(OptimumBound._total))
    assert bounds_below_exhaustive_search(10) > 0
    assert share_of_false_certificates(60) > DELTA


def test_limits_leave_exactly_the_risk_in_the_binomial_tails():
    assert stats.binom.sf(29, 1000, lower_limit(30, 1000, 1e-9)) == pytest.approx(1e-9)
    assert stats.binom.cdf(30, 1000, upper_limit(30, 1000, 1e-20)) == pytest.approx(
        1e-20, abs=0, rel=1e-6
    )
    assert (lower_limit(0, 10, 0.1), upper_limit(10, 10, 0.1)) == (0, 1)


def test_rounds_double_and_spend_their_share_of_delta():
    graph = graph_of({("s", "a"): 0.5, ("s", "b"): 0.01})
    result = score(graph, ["s"], ["a"], probability="column", delta=0.01, target_ratio=0.97)
    rounds = result.rounds["certify"]
    assert len(rounds) > 2
    for number, step in enumerate(rounds, 1):
        assert step.samples == rounds[0].samples << (number - 1)
        # Only a whole number of cuts gives back this round's risk.
        cuts = np.arange(1, step.samples)
        tails = stats.binom.sf(cuts - 1, step.samples, step.lower / 2)
        assert np.isclose(tails, 0.01 / (2 * number * (number + 1)), rtol=1e-6, atol=0).any()
    assert (result.certificate_stop, result.certified_ratio) == ("target", rounds[-1].ratio)


def test_a_bad_set_gets_a_low_ratio_and_stops_on_a_plateau():
    chances = {("s", "hub"): 0.9, ("s", "dud"): 0.9} | {("hub", str(n)): 1 for n in range(19)}
    result = score(graph_of(chances), ["s"], ["dud"], probability="column")
    assert 0.01 < result.certified_ratio <= 1 / 20
    assert result.optimum_bound >= 18
    assert result.certificate_stop == "plateau"


def test_the_rare_branch_refutes_lsbm_but_not_the_certificate():
    graph, fooled = rare_branch(), 0
    for seed in range(8):
        options = {"probability": "column", "simulations": 2, "max_work": 2 * 10**7}
        result = solve(graph, ["s"], 1, "lsbm", seed, **options)
        unconfirmed = result.certified_ratio < result.rounds["lsbm"][-1].ratio
        assert unconfirmed == any("not confirmed" in note for note in result.notes)
        if result.blockers == ["a"]:
            fooled += 1
            assert result.certified_ratio <= 0.34
            assert "not confirmed" in repr(result)
    assert fooled > 0


def test_no_method_reads_the_certificates_stream_and_given_sets_get_their_own():
    chances, sources = tiny_graph(1)
    options = {"sources": sources, "probability": "column", "k": 2}

    def streams(**more):
        outcomes = outcomes_of(graph_of(chances), **options, **more)
        return {name: {use.stream for use in found.streams} for name, found in outcomes.items()}

    refined = streams(method="refined")
    assert sum(map(len, refined.values())) == len(set().union(*refined.values())) >= 8
    first, turned, other = (
        streams(method="given", blockers=list(blockers))["certify"]
        for blockers in ("34", "43", "35")
    )
    assert first == turned
    assert len(first | other | refined["certify"]) == 3


def test_the_papers_ratio_matches_its_formula():
    for seed in range(6):
        chances, sources = tiny_graph(seed)
        exact, graph = Exact(chances, sources), graph_of(chances)
        result = solve(graph, sources, 1, probability="column", gamma=0.05, epsilon=0.1)
        upper_set = result.candidates["gsbm"]
        share = exact.saving(upper_set) / exact.upper(upper_set)
        assert result.paper_ratio == pytest.approx(0.4356 * share, rel=0.05)
        assert result.paper_ratio <= 0.436
    assert solve(graph, sources, 1, "sandimin-minus", probability="column").paper_ratio is None


@pytest.mark.parametrize("seed", range(20))
def test_weights_are_the_capped_exponentials_that_sum_to_k(seed):
    rng = np.random.default_rng(seed)
    nodes, k = rng.permutation(60)[:40], int(rng.integers(1, 40))
    scores = rng.integers(0, 12, 40) * rng.choice([0.1, 1.0, 30.0])  # With many ties.
    weights = np.zeros(60)
    weigh(nodes, scores, k, new_heap(k), weights)

    def capped(shift):
        return np.exp(np.minimum(scores + shift, 0))

    shift = optimize.brentq(lambda shift: capped(shift).sum() - k, -1000, 1000)
    assert weights[nodes] == pytest.approx(capped(shift), abs=1e-4)
    assert not np.delete(weights, nodes).any()
