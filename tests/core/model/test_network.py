"""Every combination of the problem's options, sample by sample, against enumeration."""

import random
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

from imin_core import Graph, InputError
from imin_core.certificate.sure_limits import from_the_arcs
from imin_core.kernels.cuts import CUT
from imin_core.kernels.packed import Packed
from imin_core.kernels.preorder import Trees
from imin_core.model.budget import Budget
from imin_core.model.exposure import chance_bounds, savable_by, saves_all
from imin_core.model.network import Network
from imin_core.model.problem import Problem
from imin_core.sampling.cones import ConeSampler, judge
from imin_core.sampling.context import Context
from imin_core.sampling.reasons import reasons_for
from imin_core.sampling.savings import SavingSampler, Totals
from imin_core.sampling.trees import TreeSampler, count_dominated
from imin_core.sampling.worlds import CascadeSampler, GainSampler, WorldSampler
from imin_core.selection.kept_worlds import KeptWorlds
from imin_core.wording.notes import refusals_worded
from imin_core.workers import Workers
from tests.core.reference import Exact, any_tiny_problem
from tests.core.tools import ROOT, live_graphs, network_of, nodes_of, random_network

KEY, TRIES = 12345, 20_000
FIRST_CASES, TIMED = range(1000, 1060), range(2000, 2120)


def posed(seed):
    """The reference, the network, and some blockers by name and by node."""
    chances, sources, options = any_tiny_problem(seed)
    exact = Exact(chances, sources, **options)
    network = network_of(chances, sources, **options)
    allowed = exact.allowed(options.get("already_blocked", ()))
    names = random.Random(seed).sample(allowed, min(3, len(allowed)))
    return exact, network, names, network.elements.find(names).tolist()


def near(expected, largest):
    """Five standard errors of a mean of numbers from 0 to `largest`."""
    variance = max(expected * (largest - expected), 0)
    return pytest.approx(expected, abs=5 * (variance / TRIES) ** 0.5 + 1e-6)


@pytest.mark.parametrize(
    "seeds", [*(range(first, 300, 6) for first in range(6)), FIRST_CASES, TIMED], ids=str
)
def test_every_sampler_estimates_what_enumeration_gives(seeds):
    for seed in seeds:
        exact, network, names, nodes = posed(seed)
        whole, beyond = exact.value(exact.reachable), exact.spread() - exact.value(exact.sources)
        assert network.value_of_sources == exact.value(exact.sources)
        assert network.sink_list.scale == pytest.approx(whole, rel=0.51)

        totals = Totals(sampler := SavingSampler(network, nodes))
        totals.add(sampler.draw(KEY, 0, TRIES))
        assert totals.before.mean() == near(beyond, whole), seed
        for count, mean in enumerate(totals.means):
            assert mean == near(exact.saving(names[:count]), whole), seed
        left = CascadeSampler(network).value_reached(KEY, nodes, range(TRIES)) / TRIES
        assert left == pytest.approx(totals.after.mean(), abs=1e-6), seed
        savings = totals.before - totals.after
        wanted = np.var(savings - 0.3 * totals.before)
        assert totals.variances_beyond(0.3)[-1] == pytest.approx(wanted, abs=1e-6), seed

        if whole:
            verdicts = judge(ConeSampler(network).draw(KEY, 0, TRIES), network.mask(nodes))
            scale = network.sink_list.scale
            assert len(verdicts) * scale / TRIES == near(beyond, scale), seed
            assert np.sum(verdicts == CUT) * scale / TRIES == near(exact.saving(names), scale), seed

        trees = Trees(**TreeSampler(network).draw(KEY, 0, TRIES).arrays)
        lower = (
            count_dominated(trees, network.mask(nodes), network.units).sum() * network.unit / TRIES
        )
        assert lower <= totals.means[-1] + 1e-6, seed
        if network.problem.max_hops is None and not network.timetable:
            assert lower == near(exact.lower(names), whole), seed
            gains = GainSampler(network, ()).draw(KEY, 0, TRIES).arrays["gains"] * network.unit
            for name, node in zip(names, nodes, strict=True):
                assert gains[node] / TRIES == near(exact.saving([name]), whole), seed


def test_the_reasons_for_each_blocker_are_what_enumeration_gives():
    shielding = 0
    for seed in (*range(80), *TIMED[:40]):
        exact, network, names, nodes = posed(seed)
        context = Context("score", network, Workers(1), None, None, 0, 10**9, 10**9)
        heard, losses, *_ = shielded = reasons_for(context, nodes, "score", TRIES)
        for place, name in enumerate(names):
            others = names[:place] + names[place + 1 :]
            loss = exact.spread(others) - exact.spread(names)
            assert losses[place] == near(loss, exact.value(exact.reachable)), seed
            if exact.block == "nodes":
                assert heard[place] == near(
                    exact.mean(lambda w, n=name, e=exact: n in e.reached(w)), 1
                )
            chances = {node: chance_exposed(exact, node, others, names) for node in exact.reachable}
            likeliest = sorted((p for node, p in chances.items() if node != name), reverse=True)
            own = slice(*shielded.offsets[place : place + 2])
            assert own.stop - own.start >= sum(p > 0.01 for p in likeliest[:5])
            listed = zip(shielded.nodes[own], shielded.chances[own], likeliest, strict=False)
            for node, chance, wanted in listed:
                assert chance == near(chances[network.graph.labels[node]], 1), seed
                assert chance == pytest.approx(wanted, abs=0.02)
                shielding += 1
    assert shielding > 50


def test_whom_a_blocker_shields_is_not_measured_where_it_was_picked(monkeypatch):
    monkeypatch.setattr("imin_core.sampling.reasons._MOST_STEPS_TO_PICK", 2000)
    network = network_of({("s", "a"): 1} | {("a", str(n)): 0.01 for n in range(2000)}, ["s"])
    context = Context("score", network, Workers(1), None, None, 0, 10**9, 10**9)
    chances = reasons_for(context, nodes_of(network.graph, ["a"]), "score", 10_000).chances
    assert chances == pytest.approx([0.01] * 5, abs=0.004)


def test_a_loss_is_in_exact_values_and_not_in_the_units_of_picking():
    values = {"a": 0.001, "b": 1e12}
    network = network_of({("s", "a"): 1, ("s", "b"): 1}, ["s"], values=values)
    context = Context("score", network, Workers(1), None, None, 0, 10**9, 10**9)
    losses = reasons_for(context, nodes_of(network.graph, values), "score", 2).losses
    assert losses.tolist() == [0.001, 1e12]


def test_what_the_arcs_alone_say_holds_in_every_world():
    for seed in (*range(150), *FIRST_CASES, *TIMED):
        exact, network, names, nodes = posed(seed)
        blocked, labels = network.mask(nodes), network.graph.labels
        saved = set().union(*(exact.reached(w) - exact.reached(w, names) for w in exact.worlds))
        savable = {labels[node] for node in savable_by(network, blocked).sinks}
        assert {node for node in saved if exact.values[node]} <= savable, seed
        is_all = exact.spread(names) == pytest.approx(exact.value(exact.sources))
        assert saves_all(network, blocked) == is_all, seed
        bounds = chance_bounds(network)[nodes_of(network.graph, exact.reachable)]
        chances = [exact.mean(lambda w, n=n, e=exact: n in e.reached(w)) for n in exact.reachable]
        assert np.all(bounds >= np.array(chances) - 1e-9), seed
        limits = from_the_arcs(Budget(network, 1), nodes)
        assert limits.lower <= exact.saving(names) + 1e-9, seed
        assert limits.upper >= exact.best(exact.saving, 1) - 1e-9, seed


def test_a_new_option_is_refused_until_the_shortcuts_are_taught_it():
    @dataclass(frozen=True)
    class Later(Problem):
        recovery: float = 0

    graph = Graph.from_edges([("s", "a")])
    assert Network(graph, Later(graph.digest, (0,), 0, 0.5)).root == 2
    with pytest.raises(InputError, match="with recovery yet"), refusals_worded():
        Network(graph, Later(graph.digest, (0,), 0, 0.5, recovery=1))


def chance_exposed(exact, node, fewer, blockers):
    return exact.mean(lambda w: node in exact.reached(w, fewer) - exact.reached(w, blockers))


def count_within(hops, world, blockers):
    left = nx.restricted_view(world, blockers, [])
    return len(nx.single_source_shortest_path_length(left, ROOT, hops)) - 1


@pytest.mark.parametrize("hops", [2, 3, 5, 12])
@pytest.mark.parametrize("seed", range(3))
def test_a_hop_limit_is_scored_as_networkx_would(seed, hops):
    free = random_network(seed)
    network = network_of(free.graph, ["0", "1"], max_hops=hops)
    blockers = [str(node) for node in np.random.default_rng(seed).permutation(range(2, 40))[:6]]
    nodes = nodes_of(free.graph, blockers)
    worlds = [w for w, _ in live_graphs(free, Packed(**WorldSampler(free).draw(KEY, 0, 20).arrays))]
    left = np.array([[count_within(hops, w, blockers[:i]) for i in range(7)] for w in worlds])

    found = SavingSampler(network, nodes).draw(KEY, 0, 20).arrays
    assert found["before"].tolist() == left[:, 0].tolist()
    assert np.cumsum(found["gains"]).tolist() == (left[:, :1] - left[:, 1:]).sum(axis=0).tolist()
    kept = KeptWorlds(network, Packed(**WorldSampler(network).draw(KEY, 0, 20).arrays), Workers(1))
    kept.start_from(nodes)
    assert kept.spread(nodes) == kept.gains[network.root] == left[:, -1].sum() + 20
    assert kept.losses(nodes, 20)[nodes[-1]] == (left[:, -2] - left[:, -1]).sum()


@pytest.mark.parametrize("degree", [1, 8, 9, 2040, 2041, 5000])
def test_under_the_threshold_model_each_head_keeps_one_arc_by_weight(degree):
    weights = {"s": 0.2, "t": 0.5, "never": 0.1}
    chances = {(tail, f"h{head}"): p for head in range(degree) for tail, p in weights.items()}
    network, worlds = network_of(chances, ["s", "t"], model="threshold", block="arcs"), 2000
    trees = TreeSampler(network).draw(KEY, 0, worlds).arrays
    times = np.bincount(trees["nodes"], minlength=network.root)
    heads = [f"h{head}" for head in range(degree)]
    by_tail = {t: times[network.elements.find([(t, head) for head in heads])] for t in weights}
    assert np.array_equal(sum(by_tail.values()), times[nodes_of(network.graph, heads)])
    for tail, weight in (("s", 0.2), ("t", 0.5), ("never", 0)):
        error = (weight * (1 - weight) / worlds) ** 0.5
        assert np.abs(by_tail[tail] / worlds - weight).max() <= 5 * error
    # Heads choose independently: the variances add up.
    assert (trees["sizes"] // 2).var() == pytest.approx(degree * 0.7 * 0.3, rel=0.2)


@pytest.mark.parametrize("options", [{}, {"max_hops": 3}, {"model": "threshold"}], ids=str)
def test_blocking_arcs_is_blocking_nodes_of_the_subdivided_graph(options):
    shape = nx.gnm_random_graph(60, 240, seed=1, directed=True)
    chances = {(str(u), str(v)): 1 / shape.in_degree(v) for u, v in shape.edges}
    arcs = [arc for arc in chances if arc[0] in ("0", "1")][:5] + list(chances)[50:80]
    halves = {(u, f"{u}>{v}"): 1 for u, v in chances} | {
        (f"{u}>{v}", v): p for (u, v), p in chances.items()
    }
    accounts = {"values": dict.fromkeys(map(str, shape), 1), "default_value": 0}
    doubled = {"max_hops": 6} if "max_hops" in options else options
    direct = network_of(chances, "01", block="arcs", **options)
    halved = network_of(halves, "01", **accounts, **doubled)
    savings = []
    for network, names in ((direct, arcs), (halved, [f"{u}>{v}" for u, v in arcs])):
        found = SavingSampler(network, network.elements.find(names)).draw(KEY, 0, TRIES).arrays
        savings.append(found["before"] - found["after"])
    error = np.hypot(*(saving.std() for saving in savings)) / TRIES**0.5
    assert savings[0].mean() == pytest.approx(savings[1].mean(), abs=4 * error)
    assert savings[0].mean() > 20 * error


def test_probabilities_from_weights():
    edges = [("s", "a"), ("b", "a"), ("a", "a"), ("s", "b"), ("s", "a"), ("b", "c")]
    graph = Graph.from_edges(edges, weights=[1, 3, 2, 0, 2, 0.5])

    def chances(probability, **options):
        return network_of(graph, "s", probability, **options).wiring().chances.tolist()

    # In the graph's order: b→a, b→c, s→a, s→b.
    assert chances("weight-share") == [3 / 8, 1, 3 / 8, 0]
    assert chances("weight-share", scale=2) == [3 / 4, 1, 3 / 4, 0]
    assert chances("per-contact:0.75") == pytest.approx([63 / 64, 0.5, 63 / 64, 0])
    assert chances("per-contact:1") == [1, 1, 1, 0]
    # Blocking b leaves the in-degree of a at three.
    assert chances("in-degree", already_blocked=["b"]) == [1 / 3, 1, 1 / 3, 0]
