"""Every method through `solve`: answers, edges of the problem, ceilings and repeatability."""

import tracemalloc
from dataclasses import replace

import networkx as nx
import pytest

from imin_core import Graph, InputError, score, solve
from imin_core.graphs.demo import demo_graph
from imin_core.running.plan import METHODS
from imin_core.running.warmup import load_kernels
from tests.core.reference import Exact, tiny_graph
from tests.core.tools import MemoryStore, graph_of, outcomes_of

DEMO = demo_graph()
DEMO_SOURCES = [1, 2, 3, 50, 700]


def solve_tiny(chances, sources, k, method="sandimin", **options):
    options = {"probability": "column", "worlds": 2000} | options
    return solve(graph_of(chances), sources, k, method, **options)


def star(hub, leaves):
    return {(hub, f"{hub}-{leaf}"): 1 for leaf in range(leaves)}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_scored_and_certified_and_respects_protection(method):
    for seed in range(4):
        chances, sources = tiny_graph(seed)
        exact = Exact(chances, sources)
        protect = [max(sorted(exact.reachable), key=lambda node: exact.saving([node]))]
        result = solve_tiny(chances, sources, 2, method, protect=protect, delta=0.001)
        saving, best = exact.saving(result.blockers), exact.best(exact.saving, 2, protect)
        assert len(set(result.blockers)) == 2
        assert set(result.blockers) <= exact.reachable - set(protect)
        assert result.saved == pytest.approx(
            saving, abs=2 * (result.saved_high - result.saved) + 1e-9
        )
        assert result.saved == pytest.approx(result.spread_before - result.spread_after)
        assert result.saved_by_prefix[-1] == result.saved
        assert result.optimum_bound >= best - 1e-9
        assert result.certified_ratio <= saving / best + 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_edges_of_the_problem_get_the_right_answer_and_a_note(method):
    chances = {("s", "a"): 1, ("s", "b"): 1, ("a", "c"): 1, ("far", "s"): 1, ("c", "never"): 0}
    for sources, k, protect, saved in [
        (["s"], 0, [], 0),
        (["c"], 2, [], 0),
        (["s"], 99, [], 3),
        (["s"], 99, ["a"], 2),
        (["s"], 1, ["a", "b", "c"], 0),
    ]:
        result = solve_tiny(chances, sources, k, method, protect=protect)
        assert (result.saved, result.certified_ratio) == (saved, 1)
        assert result.certificate_stop == "optimal"
        assert result.optimum_bound >= saved
        assert result.notes


def test_a_budget_that_covers_the_out_neighbours_returns_just_them():
    result = solve_tiny({("s", "a"): 0.5, ("s", "b"): 0.5, **star("a", 9)}, ["s"], 5)
    assert (result.blockers, result.spread_after, result.certified_ratio) == (["a", "b"], 1, 1)
    assert set(result.rounds) == {"certify"}


def test_with_all_neighbours_protected_the_doubling_still_ends():
    chances = {("s", "a"): 1, ("a", "b"): 0.5, ("a", "c"): 0.5, **star("c", 3)}
    assert solve_tiny(chances, ["s"], 1, protect=["a"]).blockers == ["c"]


def test_heuristics_rank_as_defined():
    chances = {("s", "sure"): 1, ("s", "wide"): 0.1, ("s", "gate"): 0.9, ("gate", "far"): 1}
    chances |= star("sure", 3) | star("wide", 6) | star("far", 9) | star("unreached", 20)
    answers = {
        "lhga": ["sure", "gate"],
        "neighbour-degree": ["wide", "sure"],
        "degree": ["far", "wide"],
    }
    for method, blockers in answers.items():
        assert solve_tiny(chances, ["s"], 2, method, evaluate=False).blockers == blockers


def test_pagerank_agrees_with_networkx():
    network = nx.gnm_random_graph(80, 250, seed=1, directed=True)
    ranks = nx.pagerank(network, tol=1e-12, max_iter=500)
    expected = sorted(nx.descendants(network, 0), key=ranks.get, reverse=True)[:10]
    result = solve(Graph.from_networkx(network), [0], 10, "pagerank", evaluate=False)
    assert result.blockers == list(map(str, expected))


@pytest.mark.parametrize("method", ["ag", "mc-greedy"])
def test_greedy_methods_take_the_largest_true_gain_each_time(method):
    for seed in range(6):
        chances, sources = tiny_graph(seed)
        exact = Exact(chances, sources)
        picks = solve_tiny(chances, sources, 3, method, worlds=20_000, evaluate=False).blockers
        for step in range(len(picks) if len(exact.reachable) > 3 else 0):
            best = max(exact.saving([*picks[:step], node]) for node in exact.reachable)
            assert exact.saving(picks[: step + 1]) >= best - 0.06


def test_gr_starts_among_the_neighbours_and_replaces_from_the_last():
    chances = {("s", "a"): 1, ("s", "b"): 1, ("s", "c"): 1, ("b", "hub"): 1, ("c", "hub"): 1}
    chances |= star("a", 3) | star("hub", 10)
    assert solve_tiny(chances, ["s"], 2, "gr").blockers == ["a", "hub"]
    assert solve_tiny(chances, ["s"], 2, "ag").blockers == ["hub", "a"]


def test_mc_greedy_refuses_large_work_and_names_a_better_method():
    with pytest.raises(InputError, match=r"max_work allows.*method='ag'"):
        solve(DEMO, DEMO_SOURCES, 50, "mc-greedy")


@pytest.mark.parametrize("leaves", [10, 1000])
def test_refined_finds_the_pair_of_the_papers_diamond(leaves):
    chances = {
        ("s", "v1"): 1,
        ("s", "v2"): 1,
        ("v1", "v3"): 1,
        ("v2", "v3"): 1,
        **star("v3", leaves),
    }
    chances |= {("s", f"decoy{n}"): 0.3 for n in range(4)}
    for decoy in range(4):
        chances |= star(f"decoy{decoy}", 4)
    assert sorted(solve_tiny(chances, ["s"], 2, "refined").blockers) == ["v1", "v2"]


@pytest.mark.parametrize("seed", range(3))
def test_refined_finds_a_pair_that_lies_behind_the_neighbours(seed):
    chances = {("s", f"door{n}"): 1 for n in range(6)}
    chances |= {(f"door{n}", gate): 1 for n in range(6) for gate in ("left", "right")}
    chances |= {(gate, f"room{n}"): 1 for n in range(50) for gate in ("left", "right")}
    for decoy in ("decoy1", "decoy2"):
        chances |= {("s", decoy): 1, **star(decoy, 8)}
    result = solve_tiny(chances, ["s"], 2, "refined", random_seed=seed)
    assert sorted(result.blockers) == ["left", "right"]
    assert sorted(result.candidates["choose"]) != ["left", "right"]


def test_choose_takes_the_truly_better_candidate_and_lsbm_on_a_tie():
    # Only LHGA's rule of thumb blocks both gates.
    chances = {("s", "left"): 1, ("s", "right"): 1, ("s", "x"): 1, ("s", "y"): 1}
    chances |= {(gate, f"room{n}"): 1 for n in range(30) for gate in ("left", "right")}
    graph = graph_of(chances | star("x", 3) | star("y", 3))
    options = {"sources": ["s"], "probability": "column", "k": 2}
    assert outcomes_of(graph, **options)["choose"].figures["winner"] == "lhga"
    graph = graph_of({("s", "x"): 1, ("s", "y"): 1, **star("x", 3)})
    assert outcomes_of(graph, **options | {"k": 1})["choose"].figures["winner"] == "lsbm"


def test_sources_are_drawn_by_influence_and_not_by_degree():
    chances = {(f"deep{n}", f"mid{n}"): 1 for n in range(200)}
    chances |= {(f"mid{n}", f"shared{m}"): 1 for n in range(200) for m in range(2)}
    chances |= {(f"top{n}", f"deep{m}"): 1 for n in range(200) for m in (n, (n + 1) % 200)}
    chances |= {(f"loud{n}", f"ear{m}"): 0.001 for n in range(50) for m in range(30)}
    drawn = [
        solve_tiny(chances, None, 1, "lhga", random_seed=s, evaluate=False).sources
        for s in range(3)
    ]
    assert all(len(sources) == 10 for sources in drawn)
    assert all(label.startswith("top") for sources in drawn for label in sources)
    assert len(set(map(tuple, drawn))) == 3


def test_a_tiny_graph_gets_fewer_sources_and_a_note():
    result = solve(Graph.from_edges(nx.utils.pairwise(range(9))), k=1)
    assert len(result.sources) == 4
    assert "too small for 10 sources" in result.notes[0]


def comparable(outcomes):
    return {
        name: vars(replace(found, arrays={k: a.tolist() for k, a in found.arrays.items()}))
        for name, found in outcomes.items()
    }


@pytest.mark.parametrize(
    "options",
    [
        {"method": "refined"},
        {"max_work": 400_000},
        {"method": "gr", "worlds": 300, "target_ratio": 0.8},
    ],
)
def test_threads_and_stored_samples_change_no_result(options):
    options = {"k": 5, "simulations": 3000, "target_ratio": 0.9} | options
    expected, store = comparable(outcomes_of(DEMO, threads=1, **options)), MemoryStore()
    assert comparable(outcomes_of(DEMO, threads=2, **options)) == expected
    outcomes_of(DEMO, store, threads=2, **options | {"k": 9, "epsilon": 0.3, "target_ratio": 0.5})
    for place in list(store)[::3]:
        del store[place]
    assert comparable(outcomes_of(DEMO, store, threads=3, **options)) == expected


@pytest.mark.parametrize("method", ["opbm", "gsbm"])
@pytest.mark.parametrize("max_memory", [40 * 10**6, 55 * 10**6])
def test_a_doubling_stage_allocates_no_more_than_max_memory(method, max_memory):
    def peak(max_memory):
        options = {"method": method, "probability": 0.3, "delta": 1e-300, "threads": 1}
        tracemalloc.start()
        try:
            result = solve(DEMO, DEMO_SOURCES, 3, evaluate=False, max_memory=max_memory, **options)
            assert "Raise max_memory" in result.notes[0]
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    load_kernels()
    assert max_memory / 4 < peak(max_memory) - peak(10**6) <= max_memory


@pytest.mark.parametrize(
    ("probability", "option", "ceiling"),
    [(0.3, "max_memory", 3 * 10**6), (1e-6, "max_work", 10**6), ("in-degree", "max_work", 1)],
)
@pytest.mark.parametrize("method", ["refined", "opbm", "ag"])
def test_at_a_ceiling_the_run_ends_with_an_answer_and_a_note(method, probability, option, ceiling):
    options = {"probability": probability, "worlds": 500, "simulations": 500, option: ceiling}
    outcomes = outcomes_of(DEMO, sources=DEMO_SOURCES, k=3, method=method, **options)
    *_, answer, _, certify = outcomes.values()
    assert len(answer.blockers) == 3
    assert certify.figures["stop"] == "ceiling"
    assert certify.notes[0][1]["limit"] == option
    one_chunk = 10**6
    for use in (use for outcome in outcomes.values() for use in outcome.streams):
        thirds = 2 if use.stream.name.endswith(("-selection", "-validation")) else 1
        thirds = 1.8 if use.stream.name.startswith("certify") else thirds
        assert use.nbytes <= thirds * options.get("max_memory", 10**10) / 3 + one_chunk
        assert use.steps <= options.get("max_work", 10**10) + one_chunk


def test_the_default_score_reaches_two_percent_and_its_interval_covers():
    chances, sources = tiny_graph(2)
    graph, saving = graph_of(chances), Exact(chances, sources).saving(["3"])
    options = {"probability": "column", "target_ratio": 0.01}
    result = score(graph, sources, ["3"], **options)
    assert 0 < result.saved_high - result.saved <= 0.02 * result.saved
    results = [
        score(graph, sources, ["3"], random_seed=s, simulations=999, **options) for s in range(200)
    ]
    assert {result.simulations for result in results} == {999}
    assert 180 <= sum(r.saved_low <= saving <= r.saved_high for r in results) <= 198


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": []}, "sources is empty"),
        ({"sources": "alice"}, "must be a list"),
        ({"sources": ["alicia"]}, "Unknown source 'alicia'.*Did you mean 'alice'"),
        ({"protect": ["zzz"]}, "Unknown protected account 'zzz'.*such as 'bob'"),
        ({"k": -1}, "k must be at least 0"),
        ({"k": 1.5}, "k must be a whole number"),
        ({"epsilon": 0.7}, "epsilon must be above 0 and below 0.632"),
        ({"beta": 0}, "beta must be above 0"),
        ({"gamma": 1}, "gamma must be above 0 and below 1"),
        ({"delta": float("nan")}, "delta must be above 0"),
        ({"probability": 1.5}, "a number from 0 to 1, not 1.5"),
        ({"probability": "column"}, "no probabilities, which column needs"),
        ({"method": "sandmin"}, "Did you mean 'sandimin'"),
        ({"max_memory": "lots"}, "a size such as 500MB"),
        ({"epsilom": 0.1}, "no option 'epsilom'. Did you mean 'epsilon'"),
        ({"blockers": ["bob"]}, "picks its own blockers"),
    ],
)
def test_a_bad_request_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        solve(Graph.from_edges([("alice", "bob")]), **{"sources": ["alice"]} | options)


@pytest.mark.parametrize(
    ("blockers", "options", "message"),
    [
        (["alice"], {}, "'alice' is a source"),
        (["bob"], {"protect": ["bob"]}, "'bob' is protected"),
        (["bobb"], {}, "Unknown blocker 'bobb'.*'bob'"),
        (["bob", "eve"], {"k": 1}, "Set k to at least 2"),
    ],
)
def test_bad_blockers_are_refused(blockers, options, message):
    graph = Graph.from_edges([("alice", "bob"), ("bob", "eve")])
    with pytest.raises(InputError, match=message):
        score(graph, ["alice"], blockers, **options)


def test_results_print_as_text_and_progress_is_reported():
    label, reports = "<b>\x1b[31m", []
    graph = Graph.from_edges([("s", label), ("s", "b"), (label, "c")])
    result = solve(graph, ["s"], 1, progress=reports.append)
    assert result.blockers == [label]
    assert r"Block <b>\x1b[31m (sandimin, k = 1)." in repr(result).splitlines()
    assert "<b>" not in result._repr_html_()
    assert {stage.name for stage in result.stages} <= {report.stage for report in reports}


def test_the_sizes_of_chunks_change_no_answer(monkeypatch):
    def figures():
        result = solve(DEMO, k=3, target_ratio=0.5)
        del result.rounds["certify"]  # The proof paces itself by the work of whole chunks.
        return result.sources, result.blockers, result.simulations, result.saved, result.rounds

    usual = figures()
    monkeypatch.setattr("imin_core.sampling.streams._FIRST_CHUNK_STEPS", 3000)
    assert figures() == usual
