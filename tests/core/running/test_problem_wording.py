from imin_core import Graph, solve
from imin_core.running.problem_wording import budget_words, departures, describe_problem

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
    assert describe_problem(vars(result)) == [
        "The rumour starts at 1 source (s), and at 1 suspect, each with its own chance.",
        "It spreads by the linear threshold model. An arc's weight is 0.2, times 0.5.",
        "Only accounts reached within 2 hops count.",
        "Spreads and savings are sums of values: their own for 1 account, and 2 for every other.",
        "The ties blocked may cost 2.5 in all.",
        "Costs are given for 1 tie; every other costs 1.",
        "1 tie is already blocked.",
        "1 tie is protected.",
    ]
    assert ", ".join(departures(result.parameters)) == (
        "scale 0.5, threshold, ties, 2 hops, suspects, 1 already blocked, values, default value 2, "
        "costs"
    )
    assert budget_words(result.parameters) == "budget 2.5"


def test_a_released_run_is_the_papers_problem():
    asked = {"k": 3, "sources": None, "probability": "in-degree", "protect": []}
    assert describe_problem({"parameters": asked, "sources": ["s", "t"]}) == [
        "The rumour starts at 2 sources, drawn at random (s, t).",
        "It spreads by the independent cascade model. An arc's probability is 1 / the receiver's "
        "in-degree.",
        "At most 3 accounts may be blocked.",
    ]
    assert (departures(asked), budget_words(asked)) == ([], "k = 3")
    assert budget_words(asked | {"until_saved": "50%"}) == "until 50% is saved"
