"""The test of one method against another."""

import numpy as np
import pytest
from scipy import stats

from db.comparing.differences import differences_of, draws_needed, holm
from db.comparing.matches import too_few_repeats


@pytest.mark.parametrize("draws", [6, 7, 10, 18, 45])
def test_p_and_the_interval_are_scipys(draws):
    gaps = np.random.default_rng(draws).normal(0.7, 2, draws).round()
    (found,) = differences_of([gaps.tolist()])
    assert (found.wins, found.ties) == (sum(gaps > 0), sum(gaps == 0))
    assert found.p == pytest.approx(stats.binomtest(found.wins, draws - found.ties).pvalue)
    assert (found.low, found.high) == stats.quantile_test(gaps).confidence_interval()


def test_it_holds_its_level_on_skewed_gaps():
    samples = np.random.default_rng(0).lognormal(0, 2, (2000, 10)) - 1  # The median is 0.
    found = differences_of(samples.tolist())
    assert 0 < np.mean([one.p < 0.05 for one in found]) <= 0.05
    assert np.mean([one.low <= 0 <= one.high for one in found]) >= 0.95


def test_seventeen_losses_in_eighteen_are_a_finding_whatever_their_size():
    gaps = [-1.0] * 17 + [500.0]
    assert differences_of([gaps])[0].verdict == "worse"
    assert differences_of([gaps], lower_wins=True)[0].verdict == "better"


def test_each_verdict():
    samples = [[], [0.0] * 9, [2.0] * 5, [2.0] * 7, [2.0] * 6 + [-1.0]]
    verdicts = ["no pairs", "always equal", "too few repeats", "better", "unclear"]
    assert [found.verdict for found in differences_of(samples)] == verdicts


@pytest.mark.parametrize(("tests", "needed"), [(1, 6), (2, 7), (24, 10)])
def test_the_draws_needed_are_the_fewest_that_can_give_a_finding(tests, needed):
    assert draws_needed(tests) == needed
    for draws in (needed - 1, needed):
        verdict = differences_of([[1.0] * draws] * tests)[0].verdict
        assert (verdict == "better") == (draws == needed)


def test_holms_adjustment():
    assert holm([0.04, None, 0.01, 0.03, 0.9]) == pytest.approx([0.09, None, 0.04, 0.09, 0.9])


def test_a_grid_says_beforehand_whether_its_repeats_can_show_anything():
    def said(repeats, datasets="a", methods="xy", **fixed):
        return too_few_repeats(
            (repeat, {"dataset": dataset, "method": method, "k": k, **fixed})
            for repeat in range(1, repeats + 1)
            for dataset in datasets
            for method in methods
            for k in (1, 2)
        )

    assert "at all: that takes at least 6 draws of the sources, and this sweep has 5" in said(5)
    assert "by setting: that takes at least 8 draws" in said(3, datasets="ab")
    assert "has 1." in said(20, sources=["s"])
    assert said(7) is said(1, methods="x") is None
