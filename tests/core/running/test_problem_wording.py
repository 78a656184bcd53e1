import pytest

from imin_core import Graph, solve
from imin_core.wording.problem import budget_words, describe_problem, option_words

GRAPH = Graph.from_edges([("s", "a"), ("s", "b"), ("a", "c"), ("b", "c"), ("t", "c")])


def test_every_option_is_stated():
    result = solve(
        GRAPH,
        ["s"],
        method="lhga",
        evaluate=False,
        probability=0.2,
        scale=0.5,
        model="threshold",
        block="ties",
        max_hops=2,
        suspects={"t": 0.5},
        values={"c": 3},
        default_value=2,
        already_blocked=[("a", "s")],
        protect=[("b", "c")],
        costs={("s", "b"): 2},
        budget=2.5,
    )
    assert describe_problem(result.asked, result.sources) == [
        "The rumour starts at 1 source (s), and at 1 suspect, each with its own chance.",
        "It spreads by the linear threshold model. An arc's weight is 0.2, times 0.5.",
        "Only accounts reached within 2 hops count.",
        "Spreads and savings are sums of values: their own for 1 account, and 2 for every other.",
        "The ties blocked may cost 2.5 in all.",
        "Costs are given for 1 tie; every other costs 1.",
        "1 tie is already blocked.",
        "1 tie is protected.",
    ]
    assert option_words(result.asked, result.asked.departures) == (
        "scale 0.5, threshold, ties, 2 hops, suspects, 1 already blocked, values, default value 2, "
        "costs"
    )
    assert budget_words(result.asked) == "budget 2.5"


def test_every_answer_names_its_start_and_its_probabilities():
    shown = repr(solve(GRAPH, k=3, draw_sources=1))
    assert "1 source, drawn at random" in shown and "1 / the receiver's in-degree" in shown


def test_the_default_probability_is_the_datas_own():
    arcs = [("s", "a"), ("b", "a")]
    graphs = {
        "in-degree": Graph.from_edges(arcs),
        "weight-share": Graph.from_edges(arcs, weights=[3, 1]),
        "column": Graph.from_edges(arcs, probabilities=[1, 0.1], weights=[3, 1]),
    }
    for (name, graph), saved in zip(graphs.items(), (0.5, 0.75, 1), strict=True):
        result = solve(graph, ["s"], 1)
        assert result.parameters["probability"] == name
        assert result.saved == pytest.approx(saved, rel=0.05)
