"""Samplers against exact distributions, and their kernels against NetworkX world by world."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from imin_core import Graph
from imin_core.kernels.cuts import CUT, MET, MISSED
from imin_core.kernels.packed import Packed, draw_cones
from imin_core.kernels.preorder import Trees
from imin_core.model.probabilities import arc_chances
from imin_core.records import Chunk
from imin_core.sampling.cones import ConeSampler, cones_of, judge
from imin_core.sampling.packing import gather
from imin_core.sampling.savings import SavingSampler
from imin_core.sampling.trees import TreeSampler, count_dominated
from imin_core.sampling.worlds import CascadeSampler, GainSampler, WorldSampler
from imin_core.writing.sample_rows import sample_rows
from tests.core.reference import Exact, tiny_graph
from tests.core.tools import (
    ROOT,
    graph_of,
    live_graphs,
    mask_of,
    network_of,
    nodes_of,
    random_network,
    still_reached,
)

KEY = 12345
RISK = 1e-6


def worlds_of(network, count):
    packed = Packed(**WorldSampler(network).draw(KEY, 0, count).arrays)
    return [live for live, _ in live_graphs(network, packed)]


def dominators_of(network, count):
    trees = [{} for _ in range(count)]
    for row in sample_rows("trees", TreeSampler(network).draw(KEY, 0, count), network.graph.labels):
        trees[row["sample"]][row["node"]] = row["dominator"] or ROOT
    return trees


def assert_rate(hits, tries, rate):
    assert stats.binomtest(int(hits), tries, min(max(rate, 0), 1)).pvalue > RISK


@pytest.mark.parametrize("seed", range(25))
def test_cones_and_trees_estimate_the_exact_quantities(seed):
    chances, sources = tiny_graph(seed)
    exact, network, tries = Exact(chances, sources), network_of(chances, sources), 200_000
    blockers = sorted(exact.reachable)[seed % 2 :][:2]
    blocked, sinks = mask_of(network, blockers), len(exact.reachable)
    assert exact.lower(blockers) - 1e-9 <= exact.saving(blockers) <= exact.upper(blockers) + 1e-9

    verdicts = judge(ConeSampler(network).draw(KEY, 0, tries), blocked)
    assert len(network.sinks) == sinks
    assert_rate(len(verdicts), tries, (exact.spread() - len(sources)) / sinks)
    assert_rate(np.sum(verdicts == CUT), tries, exact.saving(blockers) / sinks)
    assert_rate(np.sum(verdicts != MISSED), tries, exact.upper(blockers) / sinks)

    trees = TreeSampler(network).draw(KEY, 0, tries)
    covered = count_dominated(Trees(**trees.arrays), blocked, None).sum()
    # Five standard errors of a count that lies between 0 and `sinks`.
    assert covered / tries == pytest.approx(exact.lower(blockers), abs=2.5 * sinks / tries**0.5)


@pytest.mark.parametrize("probability", ["column", "in-degree", 0.3, 0.9, 1])
@pytest.mark.parametrize("seed", range(3))
def test_every_model_gives_the_exact_distribution_of_spreads(seed, probability):
    chances, sources = tiny_graph(seed, arcs=11)
    network, tries = network_of(chances, sources, probability), 100_000
    if probability != "column":
        in_degree = Counter(head for _, head in chances)
        by_degree = probability == "in-degree"
        chances = {arc: 1 / in_degree[arc[1]] if by_degree else probability for arc in chances}
    exact = Exact(chances, sources)
    sizes = SavingSampler(network, ()).draw(KEY, 0, tries).arrays["before"]
    for size in range(8):
        rate = exact.mean(
            lambda live, size=size: len({head for _, head in live} - set(sources)) == size
        )
        assert_rate(np.sum(sizes == size), tries, rate)
    cones = ConeSampler(network).draw(KEY, 0, tries)
    rate = (exact.spread() - len(sources)) / len(exact.reachable)
    assert_rate(len(cones.arrays["tries"]), tries, rate)


def test_each_arc_of_a_hub_is_live_with_its_own_chance():
    rng, worlds = np.random.default_rng(0), 4000
    chances = rng.choice([0, 1e-9, 0.01, 0.3, 0.75, 0.76, 0.999, 1], 3000)
    network = network_of({("s", str(leaf)): p for leaf, p in enumerate(chances)}, ["s"])
    trees = TreeSampler(network).draw(KEY, 0, worlds).arrays
    times = np.bincount(trees["nodes"])[nodes_of(network.graph, range(3000))]
    for chance in set(chances):
        group = times[chances == chance]
        assert_rate(group.sum(), worlds * len(group), chance)
        assert_rate(group.max(), worlds, chance)
        assert_rate(group.min(), worlds, chance)
    # Independent arcs: the variances add up.
    assert trees["sizes"].var() == pytest.approx(np.sum(chances * (1 - chances)), rel=0.12)


def test_a_self_loop_lowers_the_chance_but_carries_nothing():
    network = network_of(Graph.from_edges([("s", "a"), ("a", "a")]), ["s"], "in-degree")
    assert_rate(len(ConeSampler(network).draw(KEY, 0, 10_000).arrays["tries"]), 10_000, 0.5)
    assert_rate(CascadeSampler(network).value_reached(KEY, (), range(10_000)), 10_000, 0.5)


def test_trivalency_depends_on_labels_and_seed_alone():
    arcs = [(f"u{i}", f"v{j}") for i in range(60) for j in range(50)]
    chances, _ = arc_chances(Graph.from_edges(arcs), "trivalency", 1)
    for value in (0.1, 0.01, 0.001):
        assert_rate(np.sum(chances == value), len(arcs), 1 / 3)
    larger = Graph.from_edges([("a", "b"), *arcs])
    assert arc_chances(larger, "trivalency", 1)[0][1:].tolist() == chances.tolist()
    assert_rate(np.sum(arc_chances(larger, "trivalency", 2)[0][1:] == chances), len(arcs), 1 / 3)


@pytest.mark.parametrize("seed", range(30))
def test_dominators_agree_with_networkx(seed):
    network = random_network(seed)
    for live, tree in zip(worlds_of(network, 15), dominators_of(network, 15), strict=True):
        expected = nx.immediate_dominators(live, ROOT)
        expected.pop(ROOT, None)
        assert tree == expected


def test_both_ways_to_dominators_agree_with_networkx():
    gave_up = Counter()
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    grids = [network_of(Graph.from_networkx(grid), [0, 77], p) for p in (0.55, 0.6, 0.65, 0.7)]
    for network in [*grids, *(random_network(seed, nodes=100) for seed in range(20))]:
        sampler = TreeSampler(network)
        rest = sampler.scratch[1].rest
        for index, live in enumerate(worlds_of(network, 10)):
            rest[0] = 0  # Try the iterative way first.
            rows = sample_rows("trees", sampler.draw(KEY, index, 1), network.graph.labels)
            tree = {row["node"]: row["dominator"] or ROOT for row in rows}
            assert tree | {ROOT: ROOT} == nx.immediate_dominators(live, ROOT) | {ROOT: ROOT}
            gave_up[bool(rest[0])] += len(live.edges) > len(live) + 5
    assert min(gave_up[True], gave_up[False]) >= 10


def test_the_papers_example_of_a_dominator_tree_and_its_cp_sets():
    arcs = ["01", "02", "13", "23", "35", "36", "56"]
    network = network_of({tuple(arc): 1 for arc in arcs} | {("2", "4"): 0}, ["0"])
    (tree,) = dominators_of(network, 1)

    def cp_set(node):
        return set() if node == ROOT else {node} | cp_set(tree[node])

    expected = {"1": {"1"}, "2": {"2"}, "3": {"3"}, "5": {"3", "5"}, "6": {"3", "6"}}
    assert {node: cp_set(node) for node in tree} == expected
    gains = GainSampler(network, ()).draw(KEY, 0, 1).arrays["gains"]
    assert gains[nodes_of(network.graph, "123456")].tolist() == [1, 1, 3, 0, 1, 1]


def test_a_chain_of_a_million_nodes_overflows_no_stack():
    length = 1_000_000
    steps = np.column_stack([np.arange(length), np.arange(1, length + 1)])
    # The last arc makes path compression climb the whole chain.
    network = network_of(Graph.from_edges(np.vstack([steps, [[length, 1]]])), [0], 1)
    gains = GainSampler(network, ()).draw(KEY, 0, 2).arrays["gains"]
    assert np.array_equal(gains[1:-1], 2 * np.arange(length, 0, -1))
    assert judge(ConeSampler(network).draw(KEY, 0, 2), network.mask([1])).tolist() == [CUT, CUT]
    assert SavingSampler(network, [11]).draw(KEY, 0, 1).arrays["after"].tolist() == [10]


def hub_to_hub():
    """More live arcs in a block than the screen has room for."""
    chances = {(f"m{i}", f"t{j}"): 1 for i in range(400) for j in range(400)}
    return network_of(chances | {("s", f"m{i}"): 0.002 for i in range(400)}, ["s"])


def long_ring():
    """Walks longer than the screen follows."""
    ring = {(str(node), str((node + 1) % 3000)): 1 for node in range(3000)}
    return network_of(ring | {("s", "0"): 0.5}, ["s"])


@pytest.mark.parametrize(
    "make", [hub_to_hub, long_ring, *(lambda seed=seed: random_network(seed) for seed in range(5))]
)
def test_the_screen_loses_no_cone(make):
    network, tries = make(), 1500
    sampler = ConeSampler(network)
    _, walk, pruning, buffers = sampler.scratch

    def draw(indices, out):
        return draw_cones(network.backward, walk, pruning, network.sinks, False, KEY, indices, out)

    cones, kept, _ = gather(draw, np.arange(tries), buffers)
    chunk = sampler.draw(KEY, 0, tries)
    assert len(kept) > 0
    assert np.array_equal(chunk.arrays["tries"], kept)
    assert all(map(np.array_equal, cones_of(chunk), cones))


@pytest.mark.parametrize("seed", range(10))
def test_cones_hold_only_paths_from_the_sources_and_are_judged_right(seed):
    network = random_network(seed)
    chunk, blockers = ConeSampler(network).draw(KEY, 0, 100), ["2", "5", "9", "17"]
    verdicts = judge(chunk, mask_of(network, blockers))
    rows = list(sample_rows("cones", chunk, network.graph.labels))
    cones = live_graphs(network, cones_of(chunk))
    for (cone, sink), verdict, index in zip(cones, verdicts, chunk.arrays["tries"], strict=True):
        assert nx.descendants(cone, sink) | {sink} == nx.ancestors(cone, ROOT) | {ROOT}
        assert nx.ancestors(cone, ROOT) | {ROOT} == set(cone)
        is_cut = sink in blockers or ROOT not in still_reached(cone, blockers, sink)
        assert verdict == (CUT if is_cut else MET if set(cone) & set(blockers) else MISSED)
        arcs = [(row["to"], row["from"] or ROOT) for row in rows if row["sample"] == index]
        assert sorted(arcs) == sorted(cone.edges)


@pytest.mark.parametrize("seed", range(10))
def test_every_prefix_is_scored_as_networkx_would(seed):
    network, count = random_network(seed), 30
    blockers = [str(node) for node in np.random.default_rng(seed).permutation(range(2, 40))[:8]]
    nodes = nodes_of(network.graph, blockers)
    found = SavingSampler(network, nodes, by_account=True).draw(KEY, 0, count).arrays
    worlds = worlds_of(network, count)
    left = np.array([[len(still_reached(w, blockers[:i])) for i in range(9)] for w in worlds])
    saved = left[:, :1] - left[:, 1:]
    assert found["before"].tolist() == left[:, 0].tolist()
    assert found["after"].tolist() == left[:, -1].tolist()
    assert np.cumsum(found["gains"]).tolist() == saved.sum(axis=0).tolist()
    assert np.cumsum(found["square_gains"]).tolist() == (saved**2).sum(axis=0).tolist()
    times = Counter(n for w in worlds for n in still_reached(w, ()) - still_reached(w, blockers))
    assert found["times_saved"][:-1].tolist() == [times[label] for label in network.graph.labels]
    assert CascadeSampler(network).value_reached(KEY, nodes, range(count)) == left[:, -1].sum()


@pytest.mark.parametrize(("sampler", "kind"), [(TreeSampler, "trees"), (ConeSampler, "cones")])
def test_a_sample_does_not_depend_on_its_chunk(sampler, kind):
    network = random_network(0)

    def rows(first, count):
        chunk: Chunk = sampler(network).draw(KEY, first, count)
        return list(sample_rows(kind, chunk, network.graph.labels))

    assert rows(0, 400) == rows(0, 1) + rows(1, 290) + rows(291, 109)


def test_trees_survive_a_full_buffer():
    network = network_of(graph_of({("s", str(leaf)): 1 for leaf in range(3000)}), ["s"])
    trees = TreeSampler(network).draw(KEY, 0, 400).arrays
    assert trees["sizes"].tolist() == [3001] * 400
    assert (
        np.bincount(trees["nodes"])[nodes_of(network.graph, range(3000))].tolist() == [400] * 3000
    )
