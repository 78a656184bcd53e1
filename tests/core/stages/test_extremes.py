"""Small inputs at an extreme get the right answer from few samples."""

import random

import pytest

from imin_core import Graph, score, solve
from imin_core.graphs.demo import demo_graph
from tests.core.reference import Exact, tiny_problem
from tests.core.tools import graph_of, outcomes_of

STAR = [(0, leaf) for leaf in range(1, 1000)]
BROOM = STAR[:333] + [(stem, 1000 * n + stem) for stem in range(1, 334) for n in (1, 2)]


def megabytes(outcomes):
    return sum(use.nbytes for found in outcomes.values() for use in found.streams) / 10**6


@pytest.mark.parametrize(
    ("arcs", "options", "saving"),
    [
        (STAR, {}, 5),
        (STAR, {"block": "arcs"}, 5),
        (STAR, {"method": "refined"}, 5),
        (STAR, {"method": "opbm"}, 5),
        (STAR, {"probability": 0.5}, 2.5),
        (BROOM, {}, 15),
    ],
)
def test_many_equal_choices_need_not_be_told_apart(arcs, options, saving):
    outcomes = outcomes_of(Graph.from_edges(arcs), sources=[0], k=5, threads=1, **options)
    proof = outcomes["certify"].figures
    assert proof["certified_ratio"] == 1
    assert proof["saved_bound"] == proof["optimum_bound"] == pytest.approx(saving)
    assert megabytes(outcomes) < 100


def test_without_luck_the_limits_are_those_of_enumeration():
    tight = []
    for seed in range(60):
        chances, sources, options = tiny_problem(seed)
        if "suspects" in options or "model" in options:
            continue
        chances, options = dict.fromkeys(chances, 1), options | {"scale": 1}
        exact = Exact(chances, sources, **options)
        allowed = exact.allowed(options.get("already_blocked", ()))
        blockers = random.Random(seed).sample(allowed, min(2, len(allowed)))
        result = score(graph_of(chances), sources, blockers, probability="column", **options)
        saving, best = exact.saving(blockers), exact.best(exact.saving, 2)
        assert result.saved_low == result.saved_high == pytest.approx(saving), seed
        assert result.optimum_bound >= best - 1e-9, seed
        assert result.certified_ratio * best <= saving + 1e-9, seed
        tight.append(result.optimum_bound <= 1.05 * best)
    assert sum(tight) >= 0.75 * len(tight) > 10


@pytest.mark.parametrize("method", ["sandimin", "opbm"])
def test_a_sources_value_changes_no_sample(method):
    def drawn(**options):
        options |= {"sources": [1, 2, 3], "k": 5, "method": method, "target_ratio": 0.5}
        outcomes = outcomes_of(demo_graph(), **options).values()
        return [(found.blockers, [use.samples for use in found.streams]) for found in outcomes]

    assert drawn(values={1: 10_000}) == drawn()


def test_nor_does_a_value_that_no_allowed_blocker_can_save_add_many():
    def run(value):
        options = {"sources": ["s"], "k": 1, "protect": ["v"], "values": {"v": value}}
        return outcomes_of(graph_of(chances), probability="column", **options)

    chances = {("s", "v"): 1, ("s", "a"): 0.5, ("s", "b"): 0.5, ("a", "c"): 0.5}
    usual, dear = run(2), run(10**6)
    assert dear["choose"].blockers == usual["choose"].blockers
    assert dear["certify"].figures["stop"] == "target"
    assert megabytes(dear) < 10 * megabytes(usual)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("probability", [1, 0.5])
@pytest.mark.parametrize("tiny", [1e-12, 1e-300, 5e-324])
@pytest.mark.parametrize("others", [1, 1e100, "as tiny"])
def test_costs_of_any_size_give_a_true_answer(probability, tiny, others):
    chances = dict.fromkeys(map(tuple, ["sa", "sb", "ac", "ad", "be"]), probability)
    costs = dict.fromkeys("abcd", tiny if others == "as tiny" else others) | {"e": tiny}
    options = {"costs": costs, "probability": "column", "max_work": 10**7, "threads": 1}
    exact, graph = Exact(chances, ["s"]), graph_of(chances)
    result = solve(graph, ["s"], until_saved="40%", **options)
    assert set(result.blockers) - {"e"} == {"a"}
    assert 0 < result.budget_needed_at_least <= costs["a"]
    assert result.optimum_bound >= exact.saving(["a"])
    result = solve(graph, ["s"], None, "refined", budget=costs["a"] + tiny, **options)
    best = ["a", "b" if others == "as tiny" else "e"]
    assert sorted(result.blockers) == best
    assert result.optimum_bound >= exact.saving(best)
    assert result.certified_ratio >= 0.9
