"""U against exhaustive search on the same cones, with prices, costs, pairs and a limit on hops."""

from itertools import combinations

import numpy as np
import pytest
from scipy import optimize

from imin_core.certificate import charges, upper_bound
from imin_core.certificate.upper_bound import UpperBound
from imin_core.kernels.cuts import CUT
from imin_core.kernels.heap import new_heap
from imin_core.kernels.knapsack import Knapsack, Smoothing, best_value, smooth, value_rows
from imin_core.model.budget import Budget
from imin_core.sampling.cones import ConeSampler, cones_of, judge
from imin_core.workers import Workers
from tests.core.tools import network_of

NODES = 10


def small_budget(seed):
    rng = np.random.default_rng(seed)
    arcs = [(u, v) for u in range(NODES) for v in range(1, NODES) if u != v]
    chances = {
        (str(u), str(v)): rng.choice([0.3, 0.6, 0.9, 1])
        for u, v in arcs
        if v == u + 1 or rng.random() < (0.4 if u == 0 else 0.25)
    }
    network = network_of(chances, ["0"], max_hops=3 if seed % 4 == 3 else None)
    costs = rng.choice([0.5, 1, 1.3, 2], network.root + 1) if seed % 2 else None
    return Budget(network, (2.4 if seed % 2 else 1) + seed % 3 / (1 + seed % 2), [5], costs)


def bounds_over_the_best(seeds):
    """U over the best total price, at each pass and for the budget and a smaller one."""
    for seed in range(seeds):
        budget = small_budget(seed)
        chunk = ConeSampler(budget.network).draw(seed, 0, 500)
        cones, count = cones_of(chunk), len(chunk.arrays["tries"])
        prices = np.random.default_rng(seed).uniform(0.01, 0.2, count)
        sets = [s for size in range(budget.k + 1) for s in combinations(budget.nodes, size)]
        sets = [nodes for nodes in sets if budget.fits(nodes)]
        cuts = np.array([judge(chunk, budget.network.mask(nodes)) == CUT for nodes in sets])
        costs = np.array([budget.cost_of(nodes) for nodes in sets])
        bound = UpperBound(budget, Workers(1))
        for start, stop in ((0, 100), (100, 100), (100, 200), (200, count)):
            bound.add(cones, start, prices[start:stop])
            bound = (start == 100 and bound.with_pairs()) or bound
            totals = cuts[:, :stop] @ prices[:stop]
            for _ in range(4):
                for limit in (budget.limit, max(budget.limit - 1, 1)):
                    yield bound.most_cut(limit) / max(totals[costs <= limit].max(), 1e-9)
                bound.tighten()


def test_u_is_never_below_the_best_total_on_the_same_cones_and_often_meets_it():
    ratios = np.array(list(bounds_over_the_best(60)))
    assert ratios.min() >= 1
    assert np.quantile(ratios, 0.2) < 1.01


def without_counted_cones(most_cut):
    return lambda slots, charged, limit: most_cut(slots, charged, limit) - charged[slots.counted]


def rows_a_blocker_short(value_rows):
    return lambda pairs, sack, limit, values: value_rows(pairs, sack, limit - 1, values)


def prices_rounded_down(charge):
    return lambda charges, prices, totals: charge(charges, prices // 2**24 * 2**24, totals)


@pytest.mark.parametrize(
    ("owner", "name", "spoil"),
    [
        (charges.Slots, "most_cut", without_counted_cones),
        (charges, "value_rows", rows_a_blocker_short),
        (upper_bound, "charge", prices_rounded_down),
    ],
)
def test_a_broken_u_is_caught(monkeypatch, owner, name, spoil):
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    assert any(ratio < 1 for ratio in bounds_over_the_best(60))


def random_knapsack(seed):
    rng = np.random.default_rng(seed)
    costs = rng.choice([0.5, 1, 1, 3.7], 30) if seed % 2 else np.ones(30)
    scores = rng.integers(0, 12, 30).astype(float)  # With many ties.
    return Knapsack(scores, costs, new_heap(30)), float(rng.choice([0.4, 1, 2, 7.5, 20, 60]))


def linear_program(values, costs, limit):
    return -optimize.linprog(-values, [costs], [max(limit, 0)], bounds=(0, 1)).fun


@pytest.mark.parametrize("seed", range(12))
def test_knapsacks_have_the_value_of_their_linear_program(seed):
    sack, limit = random_knapsack(seed)
    values = sack.scores * sack.costs
    assert best_value(sack, limit) == pytest.approx(linear_program(values, sack.costs, limit))
    pairs, rows = np.random.default_rng(seed).integers(0, 9, (30, 30)), np.empty(30)
    value_rows(pairs, sack, limit, rows)
    expected = [linear_program(pairs[row], sack.costs, limit - sack.costs[row]) for row in range(4)]
    assert rows[:4] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(20))
def test_shares_are_capped_exponentials_whose_cost_is_the_limit(seed):
    sack, limit = random_knapsack(seed)
    shares = np.empty(30, np.float32)
    smooth(sack, limit, Smoothing(0.5, 1.0, 1.0), shares)
    assert shares @ sack.costs == pytest.approx(min(limit, sack.costs.sum()), rel=1e-5)
    assert np.all(np.diff(shares[np.argsort(sack.scores)]) >= 0) and shares.max() <= 1
    free = (shares > 0) & (shares < 1)
    if len(set(sack.scores[free])) > 2:
        line = np.polyfit(sack.scores[free], np.log(shares[free]), 1)
        assert np.polyval(line, sack.scores[free]) == pytest.approx(np.log(shares[free]), abs=1e-4)
