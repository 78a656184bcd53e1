"""Suspects who seldom start the rumour: only worlds with a start are drawn, and no mean changes."""

import random

import networkx as nx
import numpy as np
import pytest

from imin_core import Graph, solve
from imin_core.findings import Score
from imin_core.kernels.cuts import CUT
from imin_core.model.exposure import chance_bounds
from imin_core.sampling.cones import ConeSampler, judge
from imin_core.sampling.savings import SavingSampler, Totals
from tests.core.reference import Exact, any_tiny_problem
from tests.core.tools import graph_of, network_of, outcomes_of

KEY, TRIES = 12345, 50_000
SEEDS = [*range(16), *range(2000, 2008)]
QUICK = {"probability": "column", "delta": 0.001, "threads": 1, "target_ratio": 0.7}


def rare_problem(seed, chances_to_start):
    """Any tiny problem, but that three suspects are its only starts."""
    chances, _, options = any_tiny_problem(seed)
    options = {n: value for n, value in options.items() if n not in ("one_of", "anyone_starts")}
    tails = sorted({tail for tail, _ in chances} - {*options.get("already_blocked", ())})
    suspects = random.Random(seed).sample(tails, 3)
    return chances, options | {"suspects": dict(zip(suspects, chances_to_start, strict=True))}


def test_worlds_and_cones_estimate_what_enumeration_gives(monkeypatch):
    # At such chances two often start together, so a slip in that would show.
    monkeypatch.setattr("imin_core.model.network._RARE_START", 1)
    for seed in SEEDS:
        chances, options = rare_problem(seed, (0.5, 0.2, 0.4))
        exact, network = Exact(chances, [], **options), network_of(chances, [], **options)
        assert network.start_chance == pytest.approx(1 - 0.5 * 0.8 * 0.6)
        names = exact.allowed(options.get("already_blocked", ()))[seed % 2 :: 3]
        nodes, scale = network.elements.find(names).tolist(), network.sink_list.scale
        expected = pytest.approx(
            [exact.spread(), exact.saving(names)], abs=2.5 * scale / TRIES**0.5
        )

        totals = Totals(sampler := SavingSampler(network, nodes))
        totals.add(sampler.draw(KEY, 0, TRIES))
        assert [totals.before.mean(), totals.means[-1]] == expected, seed
        if scale:
            verdicts = judge(ConeSampler(network).draw(KEY, 0, TRIES), network.mask(nodes))
            assert np.array([len(verdicts), np.sum(verdicts == CUT)]) * scale / TRIES == expected
        bounds = chance_bounds(network) * network.start_chance
        for name in exact.reachable:
            heard = exact.mean(lambda live, n=name, e=exact: n in e.reached(live))
            assert heard <= bounds[network.graph.labels.find(name)] + 1e-9, seed


def test_whole_runs_are_scored_and_certified_truly():
    for seed in SEEDS[::3]:
        chances, options = rare_problem(seed, (1e-4, 3e-5, 2e-4))
        exact, method = Exact(chances, [], **options), ("sandimin", "refined")[seed % 2]
        graph = graph_of(chances, options.pop("contacts", None))
        result = solve(graph, None, 2, method, **options, **QUICK, max_work=10**7)
        saving = exact.saving(result.blockers or result.blocked_arcs)
        best, width = exact.best(exact.saving, 2), result.saved_high - result.saved_low
        assert result.spread_before == pytest.approx(exact.spread(), rel=0.08), seed
        assert abs(result.saved - saving) <= 1.25 * width + 1e-12, seed
        assert width <= 0.041 * result.saved + 1e-12, seed
        assert result.certified_ratio * best <= saving + 1e-12, seed
        assert best - 1e-12 <= result.optimum_bound <= 2 * best + 1e-12, seed


def test_a_target_counts_the_worlds_without_a_start():
    chances = {("a", "x"): 1, ("a", "y"): 1, ("b", "z"): 0.5}
    options = {"suspects": {"a": 1e-6, "b": 1e-6}, **QUICK}
    assert solve(graph_of(chances), until_saved="2.5e-6 accounts", **options).blockers == ["a"]
    assert (
        solve(graph_of(chances), until_saved="4e-6 accounts", **options).budget_needed_at_least == 2
    )


def test_one_rare_suspect_costs_what_a_sure_source_does():
    graph = Graph.from_networkx(nx.karate_club_graph())
    options = {"suspects": {0: 1e-4}, "protect": [0], "k": 3, "probability": "in-degree"}
    outcomes = outcomes_of(graph, **options)
    assert sum(use.steps for found in outcomes.values() for use in found.streams) < 10**8
    score, sure = Score.of(outcomes["score"]), solve(graph, [0], 3, probability="in-degree")
    assert score.saved == pytest.approx(1e-4 * sure.saved, rel=0.06)
    assert score.start_chance == pytest.approx([1e-4]) and score.before.min() >= 1
    assert score.before.mean() == pytest.approx(sure.spread_before, rel=0.06)
    assert 1e-5 < score.blocker_heard.max() <= 1e-4
