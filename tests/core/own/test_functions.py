"""A function passed to `solve`: what it gets, and what it may return."""

import itertools
from functools import partial

import networkx as nx
import numpy as np
import pytest

from imin_core import Graph, InputError, score, solve
from tests.core.tools import outcomes_of

ARCS = [("s", "a"), ("s", "b"), ("a", "c"), ("a", "d"), ("c", "a"), ("b", "e"), ("x", "y")]
GRAPH = Graph.from_edges(ARCS)
SURE = {"probability": 1, "worlds": 10, "simulations": 100, "target_ratio": 0.5}
KARATE = Graph.from_networkx(nx.karate_club_graph(), weights="weight")


def greedy(problem):
    """For any problem: what saves most for its cost, while it fits."""
    picks, left = [], problem.k if problem.budget is None else problem.budget
    while fitting := [
        one for one in problem.candidates if one not in picks and problem.costs.get(one, 1) <= left
    ]:
        now = problem.spread(picks)
        gains = [(now - problem.spread([*picks, c])) / problem.costs.get(c, 1) for c in fitting]
        picks.append(fitting[np.argmax(gains)])
        left -= problem.costs.get(picks[-1], 1)
    return picks


def instance_of(graph=GRAPH, sources=("s",), **options):
    seen = []
    solve(
        graph, sources, method=lambda problem: seen.append(problem) or [], evaluate=False, **options
    )
    return seen[0]


@pytest.mark.parametrize(
    ("options", "answer", "saved"),
    [
        ({"k": 1}, ["a"], 3),
        ({"k": 1, "protect": ["a"]}, ["b"], 2),
        ({"k": 1, "already_blocked": ["a"]}, ["b"], 2),
        ({"k": 1, "values": {"e": 4.5}}, ["b"], 5.5),
        ({"k": 1, "max_hops": 1, "values": {"b": 2, "c": 9}}, ["b"], 2),
        ({"k": 1, "suspects": {"x": 1}, "values": {"y": 7}}, ["x"], 8),
        ({"budget": 2.5, "costs": {"a": 3, "b": 0.5}}, ["b", "c", "d"], 4),
        ({"k": 1, "block": "arcs"}, [["s", "a"]], 3),
        ({"k": 1, "block": "ties", "protect": [("a", "s")]}, [["s", "b"]], 2),
        ({"until_saved": "60%"}, ["a"], 3),
        ({"until_saved": "100%", "costs": {"a": 0.5}}, ["a", "b"], 5),
        ({"until_saved": 4, "block": "arcs"}, [["s", "a"], ["s", "b"]], 5),
    ],
)
def test_one_function_serves_every_problem(options, answer, saved):
    result = solve(GRAPH, ["s"], method=greedy, **SURE, **options)
    assert (result.method, result.blockers or result.blocked_arcs) == ("greedy", answer)
    assert result.saved == pytest.approx(saved)
    assert 0 < result.certified_ratio <= 1


@pytest.mark.parametrize("model", ["cascade", "threshold"])
def test_spread_agrees_with_the_score_on_other_cascades(model):
    options = {"model": model, "values": {"2": 2.5}, "threads": 1}
    problem = instance_of(KARATE, [0, 33], worlds=20_000, **options)
    scored = score(KARATE, [0, 33], [1, 2], simulations=20_000, target_ratio=0.1, **options)
    assert problem.spread([1, 2]) == problem.spread(["2", 1.0]) != scored.spread_after
    assert problem.spread([1, 2]) == pytest.approx(scored.spread_after, rel=0.02)
    assert problem.spread() == pytest.approx(scored.spread_before, rel=0.02)


def test_it_is_scored_and_proved_as_the_same_list_is_when_given():
    options = {"sources": ["0", "33"], "k": 2, "target_ratio": 0.5}
    own = outcomes_of(KARATE, method=lambda problem: [1, 2], **options)
    given = outcomes_of(KARATE, method="given", blockers=[1, 2], **options)
    assert own["score"].figures == given["score"].figures
    assert own["certify"].figures == given["certify"].figures


@pytest.mark.parametrize("limit", [{"k": 1}, {"until_saved": 1}])
def test_the_proof_reads_samples_that_the_answer_names(limit):
    def streams(method):
        found = outcomes_of(KARATE, sources=["0"], method=method, target_ratio=0.3, **limit)
        return {use.stream.name for use in found["certify"].streams}

    first, second = streams(lambda p: [1]), streams(lambda p: [2])
    assert first and not first & second and not first & streams("degree")


def test_the_graph_comes_with_the_runs_probabilities():
    problem = instance_of(KARATE, [0], probability="weight-share", scale=0.5)
    network, matrix, club = problem.to_networkx(), problem.to_scipy(), nx.karate_club_graph()
    assert list(network) == problem.labels and matrix.nnz == len(network.edges) == KARATE.arcs
    for tail, head, arc in network.edges(data=True):
        weight = club.edges[int(tail), int(head)]["weight"]
        chance = pytest.approx(0.5 * weight / club.degree(int(head), "weight"))
        assert arc == {"probability": chance, "weight": weight}
        assert matrix[problem.labels.index(tail), problem.labels.index(head)] == chance


def test_it_has_every_option_of_the_problem_and_no_seed():
    from imin_core.model.problem import PROBLEM_OPTIONS
    from imin_core.running.plan import BUDGET

    problem = instance_of(k=9, protect=["b"])
    assert all(hasattr(problem, name) for name in (*PROBLEM_OPTIONS, *BUDGET))
    assert (problem.k, problem.budget, problem.protect) == (9, None, ["b"])
    assert problem.candidates == ["a", "c", "d", "e"] and not hasattr(problem, "random_seed")
    draws = [instance_of(random_seed=seed).rng.random() for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]


@pytest.mark.parametrize(
    ("answer", "options", "message"),
    [
        (["a", "b", "c"], {"k": 2}, "pick returned 3 blockers, but k is 2"),
        (["a", "b"], {"budget": 1.5}, "cost 2, but the budget is 1.5"),
        (["a", "b"], {"budget": 3, "costs": {"a": 2.5}}, "cost 3.5, but the budget is 3"),
        (["A"], {}, "'A', but the graph has no such account. Did you mean 'a'"),
        (["a", "b", "a"], {}, "'a' more than once"),
        (itertools.cycle("a"), {}, "'a' more than once"),
        (["s"], {}, "'s', which is a source"),
        (["a"], {"protect": ["a"]}, "which is protected"),
        (["a"], {"already_blocked": ["a"]}, "which is already blocked"),
        (None, {}, "returned None, where a list of labels is needed"),
        ("a", {}, "returned 'a', where a list of labels"),
        (["a"], {"block": "arcs"}, "are pairs of labels"),
        ([("a", "s")], {"block": "arcs"}, "no such arc. It has the opposite arc"),
        ([("a", "c"), ("c", "a")], {"block": "ties"}, "more than once"),
        (["e"], {"until_saved": "90%"}, "misses the target even with a budget for all"),
    ],
)
def test_a_wrong_answer_is_refused(answer, options, message):
    def pick(problem):
        return answer

    with pytest.raises(InputError, match=message):
        solve(GRAPH, ["s"], method=pick, **SURE, **options)


def test_spread_refuses_what_cannot_be_blocked():
    problem = instance_of(**SURE)
    for wrong, message in (
        (["s"], "'s', which is a source"),
        (["z"], "no such account"),
        ("a", "a list"),
    ):
        with pytest.raises(InputError, match=message):
            problem.spread(wrong)
    assert problem.spread() == 6


def test_names():
    def degree(problem):
        return []

    def choose(problem, answer):
        return answer

    with pytest.raises(InputError, match="name of a built-in method"):
        solve(GRAPH, ["s"], method=degree)
    result = solve(GRAPH, ["s"], method=partial(choose, answer={"y", "b"}), **SURE)
    assert (result.method, result.blockers, result.saved) == ("choose", ["b", "y"], 2)
    assert [stage.name for stage in result.stages] == ["sources", "own-choose", "score", "certify"]
    assert "can never reach 1 of the blockers" in result.notes[0]


def test_its_exception_is_the_callers():
    with pytest.raises(ZeroDivisionError):
        solve(GRAPH, ["s"], method=lambda problem: 1 / 0)
