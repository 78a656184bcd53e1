"""A result never contradicts itself, and a sampled interval never has zero width by luck."""

import pytest
from scipy import stats

from imin_core import InputError, score, solve
from imin_core.certificate.intervals import margin, reconciled
from imin_core.findings import Certificate, Score
from imin_core.stages.simulation import RareArrivals
from tests.core.tools import graph_of, outcomes_of

COLUMN = {"probability": "column", "threads": 1}


def test_an_interval_covers_what_the_proof_shows_and_the_cascades_missed(monkeypatch):
    monkeypatch.setattr(RareArrivals, "swing", lambda rare, worlds: 0.0)
    chances = {("s", "a"): 1, ("s", "z"): 0.1, ("a", "h"): 0.0001}
    graph = graph_of(chances | {("h", f"leaf{leaf}"): 1 for leaf in range(10_000)})
    result = solve(graph, ["s"], 1, random_seed=1, target_ratio=0.8, **COLUMN)
    proved = result.rounds["certify"][-1].lower
    assert result.saved == 1 < proved
    assert result.saved_low <= result.saved < 2.0001 <= result.saved_high
    assert result.saved + result.saved_by_prefix_margin[0] >= 2.0001
    assert any("not typical" in note for note in result.notes)


@pytest.mark.parametrize(
    ("lower", "at_most", "interval"),
    [(10.011, 11, (9.8, 10.2)), (9, 9.9, (9.8, 10.2)), (10.3, 11, (9.8, 11)), (8, 9, (8, 10.2))],
)
def test_only_a_refuted_interval_is_widened_and_not_to_the_optimum(lower, at_most, interval):
    figures = {"spread_before": 30, "spread_after": 20, "saved": 10, "simulations": 9}
    found = Score(saved_low=9.8, saved_high=10.2, saved_by_prefix_margin=[0.2], **figures)
    limits = {"saved_bound": lower, "saved_at_most": at_most, "optimum_bound": 21.03}
    found = reconciled(found, Certificate(certified_ratio=0.5, stop="plateau", **limits))
    assert (found.saved_low, found.saved_high) == interval


def test_the_proof_limits_a_poor_lists_own_saving_from_above():
    chances = {("s", "hub"): 0.9, ("s", "dud"): 0.9} | {("hub", str(n)): 1 for n in range(19)}
    options = {"sources": ["s"], "method": "given", "blockers": ["dud"], **COLUMN}
    proof = outcomes_of(graph_of(chances), **options)["certify"].figures
    assert proof["saved_bound"] <= 0.9 <= proof["saved_at_most"] < 1.2


RARE = [
    ({("a", "x"): 0.0001}, {"x": 500}),
    ({("a", "h"): 0.0001} | {("h", str(n)): 1 for n in range(499)}, {}),
    ({("a", "g"): 0.01, ("g", "x"): 0.01}, {"g": 0, "x": 500}),
]


@pytest.mark.parametrize(("behind", "values"), RARE, ids=["value", "crowd", "two coins"])
def test_a_rare_large_loss_is_in_the_interval_and_within_reach_of_a_target(behind, values):
    graph, covered = graph_of({("s", "a"): 1} | behind), 0
    for seed in range(8):
        options = {"values": values or None, "random_seed": seed, **COLUMN}
        result = score(graph, ["s"], ["a"], **options)
        covered += result.saved_low <= 1.05 <= result.saved_high < 1.1
        assert solve(graph, ["s"], until_saved=1.02, evaluate=False, **options).blockers == ["a"]
    assert covered >= 7
    with pytest.raises(InputError, match="out of reach"):
        solve(graph, ["s"], until_saved=1.2, **options)


@pytest.mark.parametrize("simulations", [2, 3, 50])
def test_few_cascades_that_agree_by_luck_still_get_an_interval(simulations):
    graph = graph_of({("s", "a"): 0.5, ("a", "b"): 0.1, ("s", "c"): 1})
    options = {"simulations": simulations, "target_ratio": 0.3, **COLUMN}
    results = [score(graph, ["s"], ["a"], random_seed=seed, **options) for seed in range(40)]
    for result in results:
        assert result.saved_low <= result.saved < result.saved_high
        assert result.saved_by_prefix_margin[0] > 0
    assert sum(each.saved_low <= 0.55 <= each.saved_high for each in results) >= 36


def test_a_saving_without_luck_is_exact():
    result = score(graph_of({("s", "a"): 1, ("a", "b"): 1, ("s", "c"): 1}), ["s"], ["a"], **COLUMN)
    assert (result.saved_low, result.saved_high, result.notes) == (2, 2, [])
    assert "(exactly)" in repr(result)


@pytest.mark.parametrize("freedom", [1, 5, 99, 100, 10**6])
def test_the_margin_is_students(freedom):
    assert margin(1.0, freedom + 1, 0.0) == pytest.approx(stats.t.ppf(0.975, freedom), abs=1e-5)
