"""The bets are fair, so that their limits hold whenever the proof stops."""

import math

import numpy as np
import pytest

from imin_core.certificate.bets import NearlyBest, NoneCheaper
from imin_core.certificate.tries import Drawn
from imin_core.kernels.cuts import CUT, MISSED

# What a try can be: its chance, its importance (0 if it is empty), and whether B and B* cut it.
KINDS = np.array(
    [
        (0.50, 0.0, 0, 0),
        (0.05, 1.0, 1, 1),
        (0.10, 0.3, 1, 1),
        (0.10, 1.0, 0, 1),
        (0.09, 1.0, 1, 0),
        (0.16, 0.5, 0, 0),
    ]
)
CHANCES, IMPORTANCE, BY_ANSWER, BY_BEST = KINDS.T
SAVING, OPTIMUM, SPREAD = (CHANCES @ (IMPORTANCE * cut) for cut in (BY_ANSWER, BY_BEST, 1))
DELTA = 0.4
SHARES_ALLOWED = DELTA * np.array([0.1, 0.1, 0.8])


def place(claim, bet, kinds):
    """Returns the total price of the cones that B* cuts: the least U that any paths could give."""
    cones = kinds[IMPORTANCE[kinds] > 0]
    verdicts = np.where(BY_ANSWER[cones], CUT, MISSED)
    return (
        claim.place(bet, Drawn(len(kinds), None, 0, IMPORTANCE[cones], [verdicts])) @ BY_BEST[cones]
    )


class OnePrice(NearlyBest):
    def place(self, bet, drawn):
        super().place(bet, drawn)
        return np.log1p(bet * drawn.importance)


def mean_wealth(new_claim, bet, ratio):
    """After one try. Ville's inequality needs it to be at most 1."""
    wealth = []
    for kind in range(len(KINDS)):
        claim = new_claim()
        most = place(claim, bet, np.array([kind]))
        wealth.append(math.exp(claim.won - ratio * most))
    return CHANCES @ wealth


@pytest.mark.parametrize("bet", [0.01, 0.1, 0.7])
def test_wealth_does_not_grow_on_average(bet):
    assert mean_wealth(lambda: NearlyBest(1, 1, 1, 0.1), bet, SAVING / OPTIMUM) <= 1
    assert mean_wealth(lambda: NoneCheaper(1, True, OPTIMUM / SPREAD, 0, 1), bet, 1) <= 1 + 1e-12
    assert mean_wealth(lambda: NoneCheaper(1, True, 0, OPTIMUM, 1), bet, 1) <= 1


@pytest.mark.parametrize("bet", [0.01, 0.1, 0.7])
def test_one_price_for_all_cones_is_caught(bet):
    assert mean_wealth(lambda: OnePrice(1, 1, 1, 0.1), bet, SAVING / OPTIMUM) > 1


def shares_ever_false(choose_bet, delta=DELTA, runs=100):
    """Of the lower limit, the upper limit and the ratio, over 60 looks at each run."""
    false = np.zeros((runs, 3), bool)
    for run, rng in enumerate(np.random.default_rng(0).spawn(runs)):
        claim, most = NearlyBest(1, 1, 1, delta), 0.0
        for kinds in rng.choice(len(KINDS), (60, 40), p=CHANCES):
            most += place(claim, choose_bet(claim, kinds), kinds)
            lower, upper, ratio = claim.limits(lambda _, most=most: most)
            false[run] |= lower > SAVING, upper < OPTIMUM, ratio > SAVING / OPTIMUM
    return false.mean(axis=0)


def test_limits_hold_at_every_look_with_bets_that_follow_earlier_tries():
    false = shares_ever_false(lambda claim, _: 0.5 / math.sqrt(1 + claim.won))
    assert np.all(false <= SHARES_ALLOWED)
    assert false.any()  # Limits that were never wrong would show nothing.


@pytest.mark.parametrize(
    ("limit", "gain"), [(0, BY_ANSWER), (1, -BY_BEST), (2, BY_ANSWER - BY_BEST)]
)
def test_a_bet_that_sees_its_own_tries_is_caught(limit, gain):
    def peek(_, kinds):
        return 0.2 if (IMPORTANCE * gain)[kinds].mean() > CHANCES @ (IMPORTANCE * gain) else 0.001

    assert shares_ever_false(peek, runs=20)[limit] > 2 * SHARES_ALLOWED[limit]


def test_limits_stay_in_order_among_billions_of_tries():
    claim = NearlyBest(1, 2**27, 2**27, 1e-5)
    most = claim.place(0.15, Drawn(2**27, None, 0, np.ones(1000), [np.full(1000, CUT)])).sum()
    lower, upper, ratio = claim.limits(lambda _: most)
    # The exact binomial limits at this risk are 857 and 1,159, and nothing valid is tighter.
    assert 830 < lower <= 857 and 1159 <= upper < 1190
    assert lower / upper <= ratio < 1
