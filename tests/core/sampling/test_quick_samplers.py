"""Guided cones, trimmed cones and samples for arcs, against enumeration and the plain samplers."""

import random
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from imin_core import Graph, solve
from imin_core.kernels.cuts import CUT
from imin_core.kernels.packed import unpack
from imin_core.kernels.preorder import Trees
from imin_core.model.values import SinkList
from imin_core.sampling import cone_samplers
from imin_core.sampling.cone_samplers import (
    ArcConeSampler,
    GuidedSampler,
    TrimmedSampler,
    has_large_cones,
    is_guided,
)
from imin_core.sampling.cones import ConeSampler, cones_of, judge
from imin_core.sampling.guide import new_guide
from imin_core.sampling.trees import ArcTreeSampler, TreeSampler, add_gains, count_dominated
from imin_core.selection.doubling import Schedule
from tests.core.reference import START, Exact, reach, tiny_graph
from tests.core.tools import ROOT, graph_of, live_graphs, network_of, random_network

KEY, RISK = 12345, 1e-6


def guidable(seed):
    """A tiny problem with arcs both ways, in which the chances into a node sum to at most 1."""
    rng, (chances, sources) = random.Random(seed), tiny_graph(seed, nodes=6, arcs=8, coins=6)
    chances |= {(head, tail): 0.7 for tail, head in rng.sample(list(chances), 4)}
    into = Counter()
    for (_, head), chance in chances.items():
        into[head] += chance
    chances = {arc: chance / max(into[arc[1]], 1) for arc, chance in chances.items()}
    other = max(head for _, head in chances)
    return chances, sources, {"suspects": {other: 0.4}} if seed % 3 == 0 else {}


def exact_cones(exact):
    """The chance of each sink's cone, as its arcs."""
    cones = Counter()
    for live, chance in exact.worlds.items():
        starts = {START, *exact.sources}
        arcs = {(ROOT if t in starts else t, head) for t, head in live if head not in starts}
        for sink in reach(arcs, [ROOT]) - {ROOT}:
            leading = reach([arc[::-1] for arc in arcs], [sink])
            cones[sink, frozenset(arc for arc in arcs if arc[1] in leading)] += chance
    return cones


@pytest.mark.parametrize("seed", range(12))
def test_a_guided_try_draws_each_cone_with_its_exact_chance(seed):
    chances, sources, options = guidable(seed)
    network, tries = network_of(chances, sources, **options), 6000
    expected = exact_cones(Exact(chances, sources, **options))
    chunk = GuidedSampler(network, new_guide(network), network.sink_list).draw(KEY, 0, tries)
    drawn = Counter(
        (sink, frozenset(cone.reverse().edges))
        for cone, sink in live_graphs(network, cones_of(chunk))
    )
    assert drawn.keys() <= expected.keys()
    for cone, chance in expected.items():
        assert stats.binomtest(drawn[cone], tries, chance / len(network.sinks)).pvalue > RISK


@pytest.mark.parametrize("seed", range(4))
def test_guided_and_plain_tries_cut_alike_where_paths_are_many(seed):
    rng = np.random.default_rng(seed)
    edges = {tuple(sorted(pair)) for pair in rng.integers(0, 30, (70, 2)).tolist()}
    graph = Graph.from_edges([arc for u, v in edges if u != v for arc in ((u, v), (v, u))])
    network, tries = network_of(graph, list(graph.labels)[:2], "in-degree"), 400_000
    sinks = SinkList.of(network.sinks, None, rng.uniform(1, 4, len(network.sinks)))
    samplers = ConeSampler(network, sinks), GuidedSampler(network, new_guide(network), sinks)
    blocked = network.mask(network.sinks[::5])
    plain, guided = (
        np.bincount(judge(each.draw(KEY, 0, tries), blocked), minlength=3) for each in samplers
    )
    assert np.all(np.abs(plain - guided) < 5 * np.sqrt(plain + guided))


def test_a_guided_try_is_the_same_in_any_chunk():
    network = network_of(*guidable(1)[:2], scale=0.1)
    sampler = GuidedSampler(network, new_guide(network), network.sink_list)
    whole, parts = sampler.draw(KEY, 0, 9000), [sampler.draw(KEY, n, 9) for n in range(0, 9000, 9)]
    tries = np.concatenate([part.first + part.arrays["tries"] for part in parts])
    assert len(tries) > 20 and tries.tolist() == whole.arrays["tries"].tolist()
    nodes = np.concatenate([part.arrays["nodes"] for part in parts])
    assert nodes.tolist() == whole.arrays["nodes"].tolist()


def test_no_guide_is_made_where_its_first_bounds_would_be_false():
    chances = {("s", "a"): 0.1, ("s", "b"): 0.1, ("a", "c"): 0.6, ("b", "c"): 0.6}
    assert new_guide(network_of(chances, ["s"])) is None


def test_a_rumour_that_hardly_ever_leaves_its_source_is_proved_on_guided_tries():
    chances = {arc: chance * 1e-4 for arc, chance in tiny_graph(2)[0].items()}
    chances |= {("0", "far"): 1e-4, ("far", "farther"): 0.5}
    exact = Exact(chances, ["0"])
    assert is_guided(network_of(chances, ["0"]))
    result = solve(graph_of(chances), ["0"], 1, probability="column", simulations=2, delta=1e-3)
    assert (result.blockers, result.certificate_stop) == (["far"], "target")
    lower = result.rounds["certify"][-1].lower
    assert 0.8 * exact.saving(["far"]) < lower < exact.saving(["far"]) < result.optimum_bound


@pytest.mark.parametrize("ways", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_a_trimmed_cone_is_part_of_the_whole_and_cut_by_the_same_sets(seed, ways):
    network, rng = random_network(seed, nodes=120), np.random.default_rng(seed)
    sets = [network.mask(rng.choice(network.sinks, size, replace=False)) for size in (5, 30, 1)]
    whole = ConeSampler(network).draw(KEY, 0, 400)
    trimmed = TrimmedSampler(network, network.sink_list, 1, sets, ways).draw(KEY, 0, 400)
    assert trimmed.arrays["tries"].tolist() == whole.arrays["tries"].tolist()
    for blocked in sets:
        assert np.array_equal(judge(trimmed, blocked) == CUT, judge(whole, blocked) == CUT)
    graphs = (live_graphs(network, cones_of(chunk)) for chunk in (trimmed, whole))
    for (part, sink), (cone, same_sink), _ in zip(*graphs, range(40), strict=False):
        assert sink == same_sink and part.edges <= cone.edges


def test_trimming_changes_no_choice_and_keeps_the_proof_and_the_papers_ratio(monkeypatch):
    arcs = np.random.default_rng(0).integers(0, 300, (3000, 2))
    graph, options = Graph.from_edges(arcs.tolist()), {"probability": 0.3, "target_ratio": 0.3}
    assert has_large_cones(network_of(graph, range(5), 0.3))
    trimmed = solve(graph, range(5), 5, simulations=100, gamma=0.3, **options)
    monkeypatch.setattr(cone_samplers, "_NODES_OF_A_LARGE_CONE", 10**9)
    whole = solve(graph, range(5), 5, simulations=100, gamma=0.3, **options)
    assert trimmed.blockers == whole.blockers
    assert trimmed.certified_ratio > whole.certified_ratio - 0.05
    assert trimmed.optimum_bound > whole.rounds["certify"][-1].lower
    assert trimmed.paper_ratio == pytest.approx(whole.paper_ratio, rel=0.2)


@pytest.mark.parametrize("seed", range(12))
def test_the_trees_of_arcs_give_the_gains_of_the_subdivided_graph(seed):
    rng = np.random.default_rng(seed)
    arcs = {(str(u), str(v)) for u, v in rng.integers(0, 25, (80, 2)).tolist() if u != v}
    chances = {arc: rng.choice([0.2, 0.6, 0.9, 1]) for arc in sorted(arcs)}
    chances |= {("0", "2"): 0.7, ("1", "2"): 0.7, ("3", "4"): 0.5}
    options = [{}, {"suspects": {"3": 0.5}}, {"values": {"2": 7, "4": 0}}][seed % 3]
    network = network_of(chances, ["0", "1"], block="arcs", **options)
    elements, found = np.flatnonzero(network.blockable), []
    for sampler in (TreeSampler(network), ArcTreeSampler(network)):
        trees, gains = Trees(**sampler.draw(KEY, 0, 300).arrays), np.zeros(network.root + 1, int)
        add_gains(trees, sampler.units, gains)
        covered = count_dominated(trees, network.mask(elements[::3]), sampler.units).sum()
        found.append((gains[elements].tolist(), covered))
    assert found[0] == found[1] and covered


@pytest.mark.parametrize("seed", range(6))
def test_the_cones_of_arcs_are_those_of_the_subdivided_graph(seed):
    rng = np.random.default_rng(seed)
    arcs = {(str(u), str(v)) for u, v in rng.integers(0, 25, (90, 2)).tolist() if u != v}
    chances = {arc: rng.choice([0.2, 0.7, 0.9, 1]) for arc in sorted(arcs)}
    chances |= {("0", "2"): 0.7, ("1", "2"): 0.7}
    model = {"model": "threshold", "probability": "in-degree"} if seed % 2 else {}
    network, found = network_of(chances, ["0", "1"], block="arcs", **model), []
    for sampler in (ConeSampler(network), ArcConeSampler(network, network.sink_list)):
        chunk = sampler.draw(KEY, 0, 100)
        cones = [unpack.py_func(cones_of(chunk), n) for n in range(len(chunk.arrays["tries"]))]
        shapes = [
            (
                nodes[0],
                sorted(nodes),
                {*zip(nodes.repeat(np.diff(starts)), nodes[ends], strict=True)},
            )
            for nodes, starts, ends in cones
        ]
        found.append((chunk.arrays["tries"].tolist(), shapes))
    assert found[0] == found[1] and found[0][0]


def test_the_bound_by_bets_on_a_coverage_fails_no_more_often_than_delta():
    schedule, rng = Schedule(100, 2, 0.2, 0.3, 1.0, 1.0, 1.0), np.random.default_rng(0)
    coverages = (rng.random((300, 1000)) < 0.1) * rng.geometric(0.01, (300, 1000))  # Mean 10.
    bounds = np.array([schedule.lower_by_bets(row, 10) for row in coverages])
    assert np.mean(bounds > 10) <= 0.3 / 3 / schedule.rounds and np.median(bounds) > 3
