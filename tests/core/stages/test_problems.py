"""Whole runs on problems other than the paper's, against enumeration."""

import random

import pandas as pd
import pytest

from imin_core import Graph, InputError, score, solve
from imin_core.graphs.demo import demo_graph
from imin_core.model.problem import PROBLEM_OPTIONS
from imin_core.running.plan import METHODS, serves, stages_of
from imin_core.sampling import cones
from tests.core.reference import Exact, any_tiny_problem
from tests.core.tools import graph_of

QUICK = {"probability": "column", "delta": 0.001, "worlds": 300, "threads": 1}
QUICK |= {"target_ratio": 0.7, "max_work": 2 * 10**6}


class Case:
    """A tiny problem with a random budget and method."""

    def __init__(self, seed, limit):
        rng = random.Random(seed)
        chances, self.sources, options = any_tiny_problem(seed)
        self.exact = Exact(chances, self.sources, **options)
        self.graph = graph_of(chances, options.pop("contacts", None))
        self.barred = list(options.get("already_blocked", ()))
        free = self.exact.allowed(self.barred)
        protect = rng.sample(free, min(rng.choice((0, 0, 1, 2)), len(free)))
        self.barred += protect
        self.costs = {}
        if "k" not in limit and rng.random() < 0.7:
            self.costs = {element: rng.choice((0.8, 1.5, 2, 4)) for element in free}
        self.options = options | limit | {"protect": protect, "costs": self.costs or None}
        asked = {name for name, value in self.options.items() if value not in (None, "nodes")}
        asked &= {*PROBLEM_OPTIONS, "costs"}
        asked |= {"times"} if self.graph.time_kind else set()
        methods = [
            method for method in METHODS if all(serves(stages_of(method), name) for name in asked)
        ]
        self.method = rng.choice(["sandimin", "refined"] * 4 + methods)
        self.options |= QUICK | {"method": self.method, "random_seed": seed}
        if self.method == "mc-greedy":
            self.options["max_work"] = 10**8

    def solve(self):
        result = solve(self.graph, self.sources or None, **self.options)
        assert not (result.blockers and result.blocked_arcs)
        answer = result.blockers or [tuple(arc) for arc in result.blocked_arcs]
        allowed = self.exact.allowed(self.barred)
        assert len(set(map(self.spelt, answer))) == len(answer)
        assert all(self.spelt(element) in allowed for element in answer)
        assert result.cost == pytest.approx(sum(map(self.cost, answer)))
        margin = 2.5 * (result.saved_high - result.saved_low) / 2 + 1e-9
        assert result.saved == pytest.approx(self.exact.saving(answer), abs=margin)
        assert result.spread_before == pytest.approx(self.exact.spread(), rel=0.08, abs=0.01)
        return result, self.exact.saving(answer)

    def spelt(self, element):
        return tuple(sorted(element)) if self.exact.block == "ties" else element

    def cost(self, element):
        return self.costs.get(self.spelt(element), 1)

    def best(self, budget):
        return max(map(self.exact.saving, self.exact.sets_within(budget, self.cost, self.barred)))


@pytest.mark.parametrize(
    "seeds", [*(range(n, 240, 6) for n in range(6)), range(1000, 1030), range(2000, 2060)], ids=str
)
def test_any_combination_is_scored_and_certified_truly(seeds):
    proved = []
    for seed in seeds:
        limit = random.Random(-seed).choice([{"k": 1}, {"k": 2}, {"budget": 2.5}, {"budget": 3}])
        case, (budget,) = Case(seed, limit), limit.values()
        (result, saving), best = case.solve(), case.best(budget)
        assert result.cost <= budget
        assert result.optimum_bound >= best - 1e-9, seed
        assert result.certified_ratio * best <= saving + 1e-9, seed
        assert result.paper_ratio is None or not case.costs
        if case.method == "refined":
            assert saving >= 0.7 * best, seed
            proved.append(result.certified_ratio if best else 1)
    assert sum(proved) > 0.6 * len(proved)


@pytest.mark.parametrize(
    "seeds", [*(range(n, 340, 3) for n in range(240, 243)), range(2100, 2130)], ids=str
)
def test_a_target_is_reached_and_no_budget_below_the_limit_can(seeds):
    reached = 0
    for seed in seeds:
        target = random.Random(-seed).choice(["30%", "60%", "100%", 1.5])
        case = Case(seed, {"until_saved": target})
        beyond = case.exact.spread() - case.exact.value(case.exact.sources)
        aim = target if target == 1.5 else float(target[:-1]) / 100 * beyond
        try:
            result, saving = case.solve()
        except InputError as error:
            assert "out of reach" in str(error)
            assert case.exact.saving(case.exact.allowed(case.barred)) < 1.03 * aim, seed
            continue
        reached += 1
        assert saving >= 0.99 * aim - 1e-9, seed
        assert result.k == len(result.blockers + result.blocked_arcs)
        least = result.budget_needed_at_least
        assert 0 <= least <= result.cost
        assert least == 0 or case.best(least - 1e-6) < aim - 1e-9, seed
        assert result.certified_ratio * case.best(result.cost) <= saving + 1e-9, seed
    assert reached > len(seeds) / 2


def long_way_round():
    """Within two hops, `short` alone saves ten. With no limit it saves only itself."""
    chances = {("s", "short"): 1, ("s", "a"): 1, ("a", "b"): 1, ("s", "decoy"): 1}
    chances |= {(tail, f"leaf{n}"): 1 for n in range(9) for tail in ("short", "b")}
    chances |= {("a", "short"): 1} | {("decoy", f"small{n}"): 1 for n in range(3)}
    return chances


def test_a_blocker_that_only_lengthens_a_path_saves_what_lies_past_the_limit():
    graph = graph_of(long_way_round())
    assert score(graph, ["s"], ["short"], **QUICK).saved == 1
    result = solve(graph, ["s"], 1, "refined", max_hops=2, **QUICK)
    assert (result.blockers, result.saved) == (["short"], 10)
    assert score(graph, ["s"], ["decoy"], max_hops=2, **QUICK).optimum_bound >= 10


def test_the_bound_is_false_if_a_named_path_may_be_too_long(monkeypatch):
    """Around `gate`, each leaf has only a way of 4 hops, all of which a walk of 3 back finds."""
    chances = {("s", "gate"): 1, ("s", "decoy"): 1}
    for n in range(12):
        door, hall, side, leaf = (f"{name}{n}" for name in ("door", "hall", "side", "leaf"))
        way_round = [("s", door), (door, hall), (hall, side), (side, leaf)]
        chances |= dict.fromkeys([("gate", leaf), (door, "gate"), *way_round], 1)
    graph, options = graph_of(chances), QUICK | {"max_hops": 3, "target_ratio": 0.99}
    best = Exact(chances, ["s"], max_hops=3).saving(["gate"])
    assert score(graph, ["s"], ["decoy"], **options).optimum_bound >= best == 13
    monkeypatch.setattr(cones, "unrolled", lambda cones, table: cones)
    assert score(graph, ["s"], ["decoy"], **options).optimum_bound < best


DEMO, SOURCES = demo_graph(), [1, 2, 3, 50, 700]


def test_options_that_change_nothing_give_the_plain_answer():
    ones = dict.fromkeys(range(1, 3001), 1)
    options = {"target_ratio": 0.5, "simulations": 2000}
    plain = solve(DEMO, SOURCES, 5, **options)
    same = solve(DEMO, SOURCES, values=pd.Series(ones), costs=ones, budget=5, scale=1, **options)
    far = solve(DEMO, SOURCES, 5, max_hops=3000, **options)
    assert (same.blockers, same.saved, same.cost) == (plain.blockers, plain.saved, 5)
    assert (far.blockers, far.saved) == (plain.blockers, plain.saved)


@pytest.mark.parametrize("factor", [1e-90, 0.1, 3e9, 1e90])
def test_the_size_of_values_changes_nothing_but_the_figures(factor):
    def run(factor):
        values = {node: factor * (1 + node % 7) for node in range(1, 3001)}
        return solve(DEMO, SOURCES, 5, values=values, target_ratio=0.8, simulations=2000)

    usual, scaled = run(1), run(factor)
    assert scaled.saved / factor == pytest.approx(usual.saved, rel=0.03)
    assert usual.saved < scaled.optimum_bound / factor < 1.4 * usual.saved
    assert scaled.certified_ratio >= 0.8


def test_one_costly_blocker_beats_a_cheap_one_with_the_better_rate():
    chances = {("s", "cheap"): 1, ("s", "dear"): 1} | {("dear", str(n)): 1 for n in range(30)}
    for method in ("lsbm", "gsbm", "refined"):
        options = {"costs": {"cheap": 0.1, "dear": 10} | dict.fromkeys(range(30), 50), "budget": 10}
        assert solve(graph_of(chances), ["s"], None, method, **options, **QUICK).blockers == [
            "dear"
        ]


def test_a_needless_number_of_sources_to_draw_gets_a_note():
    graph, options = Graph.from_edges([("a", "b")]), {"suspects": {"a": 1}, "draw_sources": 2}
    assert "needless-draw" in [note.code for note in solve(graph, **options).remarks]


def test_three_costs_of_a_tenth_fit_three_tenths():
    graph = Graph.from_edges([("s", node) for node in "abcd"])
    options = {"costs": dict.fromkeys("abcd", 0.1), "target_ratio": 0.5}
    result = solve(graph, ["s"], budget=0.3, **options)
    assert (result.k, result.cost, result.saved) == (3, 0.3, 3)
    assert score(graph, ["s"], result.blockers, **options).parameters["budget"] == 0.3


def test_baselines_for_arcs_go_by_the_degree_of_the_head():
    chances = {("s", "a"): 1, ("s", "b"): 1, ("a", "hub"): 1, ("b", "x"): 1, ("b", "y"): 1}
    graph = graph_of(chances | {("hub", str(n)): 1 for n in range(5)})
    for method, arc in (("degree", ["a", "hub"]), ("neighbour-degree", ["s", "b"])):
        result = solve(graph, ["s"], 1, method, evaluate=False, block="arcs", **QUICK)
        assert (result.blocked_arcs, result.blockers) == ([arc], [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"suspects": {"bobb": 0.5}}, "Unknown suspect 'bobb'.*'bob'"),
        ({"suspects": {"bob": 1.5}}, "suspects has 1.5 for 'bob'.*0 to 1"),
        ({"suspects": {"ann": 0.5}}, "'ann' is both a source and a suspect"),
        ({"suspects": ["bob"]}, "a mapping or a pandas Series"),
        ({"already_blocked": ["ann"]}, "'ann' is both a source and already blocked"),
        ({"values": {"bob": -1}}, "values has -1 for 'bob'"),
        ({"values": pd.Series({"bob": None}, dtype=float)}, "values has nan for 'bob'"),
        ({"values": pd.Series([1, 2], ["bob", "bob"])}, "both 1 and 2 for 'bob'"),
        ({"costs": {"bob": 0}, "budget": 1}, "a cost is a number, above 0"),
        ({"costs": {"bob": 2}}, "Costs do not go with k. Give budget"),
        ({"k": 1, "budget": 1}, "either k or budget"),
        ({"until_saved": "150%"}, "a share such as 50%"),
        ({"until_saved": 3}, "out of reach.*saves about 2, or 100%"),
        ({"until_saved": "90%", "protect": ["bob"]}, "out of reach.*saves about 1, or 50%"),
        ({"max_hops": 0}, "max_hops must be at least 1"),
        ({"model": "lt"}, "'cascade' or 'threshold'"),
        ({"model": "threshold", "probability": 0.7}, "'eve' they sum to 1.4.*weight-share"),
        ({"probability": "per-contact:0.1"}, "no weights.*weight_column"),
        ({"probability": "per-contact"}, "per-contact:0.02 or a number"),
        ({"block": "arcs", "protect": ["bob"]}, "takes pairs"),
        ({"block": "arcs", "protect": [("bob", "ann")]}, "no arc from 'bob' to 'ann'.*opposite"),
        (
            {"block": "ties", "costs": {("bob", "eve"): 1, ("eve", "bob"): 2}, "budget": 1},
            "in two ways",
        ),
        ({"method": "pagerank", "block": "arcs"}, "pagerank cannot serve.*refined"),
        ({"method": "ag", "max_hops": 2}, "ag cannot serve a problem with max_hops.*refined"),
        ({"method": "gr", "costs": {"bob": 2}, "budget": 2}, "gr cannot serve.*costs"),
    ],
)
def test_a_bad_problem_names_its_cause(options, message):
    graph = Graph.from_edges([("ann", "bob"), ("bob", "eve"), ("zed", "eve")])
    with pytest.raises(InputError, match=message):
        solve(graph, ["ann"], **{"probability": 1} | options)
