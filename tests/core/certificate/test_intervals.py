"""A result never contradicts itself, and a sampled interval never has zero width by luck."""

import pytest
from scipy import stats

from imin_core import score, solve
from imin_core.certificate.intervals import margin
from tests.core.tools import graph_of

COLUMN = {"probability": "column", "threads": 1}


def test_an_interval_covers_what_the_proof_shows_and_the_cascades_missed():
    chances = {("s", "a"): 1, ("s", "z"): 0.1, ("a", "h"): 0.0001}
    graph = graph_of(chances | {("h", f"leaf{leaf}"): 1 for leaf in range(10_000)})
    result = solve(graph, ["s"], 1, random_seed=1, target_ratio=0.8, **COLUMN)
    proved = result.rounds["certify"][-1].lower
    assert result.saved == 1 < proved
    assert result.saved_low <= result.saved < 2.0001 <= result.saved_high
    assert result.saved + result.saved_by_prefix_margin[0] >= 2.0001
    assert any("not typical" in note for note in result.notes)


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
