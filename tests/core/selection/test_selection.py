"""Greedy cover, the doubling schedule and the stopping rule."""

import math
from itertools import combinations

import numpy as np
import pytest

from imin_core import solve
from imin_core.kernels.packed import Packed
from imin_core.model.budget import Budget
from imin_core.sampling.cones import ConeSampler, cones_of
from imin_core.sampling.context import Context
from imin_core.sampling.stopping import hits_needed
from imin_core.sampling.streams import Piece
from imin_core.sampling.trees import TreeSampler
from imin_core.sampling.worlds import WorldSampler
from imin_core.selection import tree_cover
from imin_core.selection.cone_cover import ConeCover
from imin_core.selection.doubling import GREEDY_SHARE, Schedule
from imin_core.selection.greedy import max_coverage
from imin_core.selection.kept_worlds import KeptWorlds
from imin_core.selection.tree_cover import TreeCover
from imin_core.workers import Workers
from imin_core.writing.sample_rows import sample_rows
from tests.core.reference import Exact, tiny_graph
from tests.core.tools import (
    ROOT,
    graph_of,
    live_graphs,
    network_of,
    nodes_of,
    outcomes_of,
    random_network,
    still_reached,
)


def cp_sets(network, count):
    worlds = Packed(**WorldSampler(network).draw(1, 0, count).arrays)
    for live, _ in live_graphs(network, worlds):
        others = set(live) - {ROOT}
        left = {node: still_reached(live, [node]) for node in others}
        yield from ({node for node in others if sink not in left[node]} for sink in others)


def context_of(network, max_memory=10**9):
    ceilings = {"max_work": 10**9, "max_memory": max_memory}
    return Context("lsbm", network, Workers(1), **ceilings)


def lrr_sets(network, count):
    cones = cones_of(ConeSampler(network).draw(1, 0, count))
    return (set(cone) - {ROOT} for cone, _ in live_graphs(network, cones))


@pytest.mark.parametrize(
    ("sampler", "cover", "sets_of"),
    [(TreeSampler, TreeCover, cp_sets), (ConeSampler, ConeCover, lrr_sets)],
)
@pytest.mark.parametrize("seed", range(8))
def test_each_pick_gains_most_and_the_ceiling_is_the_papers(
    seed, sampler, cover, sets_of, monkeypatch
):
    if seed % 2:  # The first shortlist is too short.
        monkeypatch.setattr(tree_cover, "_FEWEST_LISTED", 1)
        monkeypatch.setattr(tree_cover, "_LISTED_FOR_A_BLOCKER", 0)
    network, k = random_network(seed, nodes=16), 3
    sets, labels = list(sets_of(network, 30)), network.graph.labels
    cover, chunk = cover(context_of(network)), sampler(network).draw(1, 0, 40)
    cover.extend([Piece(chunk, 0, 7, None)])
    cover.extend([Piece(chunk, 7, 20, None), Piece(chunk, 20, 30, None)])
    budget = Budget(network, k, nodes_of(network.graph, ["4"]))
    allowed = [labels[node] for node in budget.nodes]

    def coverage(nodes):
        return sum(not members.isdisjoint(nodes) for members in sets)

    picks = max_coverage(cover, budget, lambda *_: None)
    names, bounds = [labels[node] for node in picks.blockers], []
    for step in range(k + 1):
        so_far = coverage(names[:step])
        gains = sorted(coverage([*names[:step], node]) - so_far for node in allowed)
        bounds.append(so_far + sum(gains[-k:]))
        if step < k:
            assert picks.gains[step] == gains[-1] == coverage(names[: step + 1]) - so_far
    assert picks.exact
    assert "4" not in names
    assert picks.ceiling == min(bounds) >= max(map(coverage, combinations(allowed, k)))
    blocked = network.mask(picks.blockers)
    assert cover.count_covered(Piece(chunk, 0, 30, None), blocked).sum() == coverage(names)


@pytest.mark.parametrize("seed", range(8))
def test_a_shortlist_that_memory_cuts_off_still_bounds_the_best_coverage(seed):
    network, k = random_network(seed, nodes=16), 3
    sets, labels = list(cp_sets(network, 30)), network.graph.labels
    cover, budget = TreeCover(context_of(network, max_memory=3)), Budget(network, k, ())
    cover.extend([Piece(TreeSampler(network).draw(1, 0, 30), 0, 30, None)])
    picks = max_coverage(cover, budget, lambda *_: None)
    trios = combinations([labels[node] for node in budget.nodes], k)
    assert picks.ceiling >= max(sum(not one.isdisjoint(trio) for one in sets) for trio in trios)
    assert len(picks.blockers) == k
    assert not picks.exact


def test_long_spans_are_read_from_any_tree_of_a_chunk_on():
    chain = {(str(node), str(node + 1)): 0.998 for node in range(900)}
    network = network_of(chain, ["0"])
    chunk, (blocker,) = TreeSampler(network).draw(1, 0, 40), nodes_of(network.graph, ["100"])
    below = np.maximum(chunk.arrays["sizes"].astype(int) - 100, 0)
    assert below.min() < 255 < below.max()
    for start, stop in ((0, 40), (0, 11), (11, 12), (12, 40)):
        cover, piece = TreeCover(context_of(network)), Piece(chunk, start, stop, None)
        cover.extend([piece])
        covered = cover.count_covered(piece, network.mask([blocker])).sum()
        assert covered == cover.gains[blocker] == below[start:stop].sum()
    rows = list(sample_rows("trees", chunk, network.graph.labels))
    assert len(rows) == chunk.arrays["sizes"].sum() - 40
    assert all(int(row["dominator"] or 0) == int(row["node"]) - 1 for row in rows)


def test_theta_zero_divides_the_papers_counts_of_cp_sequences():
    n = 317_080
    lsbm = Schedule(n - 10, 100, 0.2, 1 / n, 30, 720, 720, beta=0.1)
    opbm = Schedule(n - 10, 100, 0.2, 1 / n, 30, n, n)
    assert lsbm.first == 1409
    assert [count / lsbm.first for count in (22_544, 11_272, 5_636, 2_818)] == [16, 8, 4, 2]
    assert [count / opbm.first for count in (2_871_296, 179_456)] == [2048, 128]
    assert lsbm.first << (lsbm.rounds - 2) < lsbm.enough <= lsbm.first << (lsbm.rounds - 1)


def test_sigma_bounds_solve_the_papers_concentration_inequalities():
    schedule = Schedule(1000, 10, 0.2, 0.001, 5, scale=50, full_coverage=50, beta=0.1)
    a = math.log(3 * schedule.rounds / 0.001)
    mean = schedule.lower(20_000, 4000) / 50 * 4000
    excess = 20_000 * 0.9 / 50 - mean
    assert excess**2 / (2 * mean + 2 * excess / 3) == pytest.approx(a)
    mean = schedule.upper(20_000, 4000) / 50 * 4000
    assert (mean - 20_000 * 1.1 / 50) ** 2 / (2 * mean) == pytest.approx(a)
    assert schedule.lower(0, 4000) == schedule.lower(100, 4000) == 0


@pytest.mark.parametrize(
    ("method", "bound"), [("lsbm", "lower"), ("opbm", "lower"), ("gsbm", "upper")]
)
def test_bounding_methods_reach_their_share_of_the_optimum(method, bound):
    sampled = 0
    for seed in range(25):
        chances, sources = tiny_graph(seed)
        exact, epsilon = Exact(chances, sources), 0.1
        objective = getattr(exact, bound)
        options = {"probability": "column", "epsilon": epsilon, "delta": 0.001, "evaluate": False}
        result = solve(graph_of(chances), sources, 2, method, seed, **options)
        best = exact.best(objective, 2)
        for last in result.rounds.get(method, [])[-1:]:
            sampled += 1
            assert objective(result.blockers) >= (GREEDY_SHARE - epsilon) * best
            assert last.ratio >= GREEDY_SHARE - epsilon
            if method != "lsbm":  # Its bounds in accounts carry the error of Î.
                assert last.lower <= objective(result.blockers) <= best <= last.upper
    assert sampled >= 20


@pytest.mark.parametrize("method", ["lsbm", "gsbm"])
def test_validation_samples_that_are_read_again_give_the_same_rounds(method, monkeypatch):
    monkeypatch.setattr(tree_cover, "_BYTES_FOR_A_LISTED_ENTRY", 1)  # Here all nodes are listed.
    graph = random_network(0, nodes=300).graph
    options = {"sources": ["0", "1"], "method": method, "probability": "column", "k": 1}
    options |= {"epsilon": 0.01, "beta": 0.5, "max_work": 10**7}
    held = outcomes_of(graph, **options)[method]
    nbytes = max(use.nbytes for use in held.streams)
    # A third of this does not hold a stream, and two thirds do.
    again = outcomes_of(graph, **options, max_memory=int(2.8 * nbytes))[method]
    assert len(held.rounds) > 2
    assert (again.rounds, again.blockers) == (held.rounds, held.blockers)


def test_the_spread_stage_stops_at_the_rules_count_and_is_within_beta():
    assert hits_needed(0.1, 0.01) == math.ceil(2 * 1.1 * (1 + 0.1 / 3) * math.log(200) / 0.01)
    for seed in range(20):
        chances, sources = tiny_graph(seed)
        exact = Exact(chances, sources)
        options = {"sources": sources, "method": "lsbm", "beta": 0.03, "delta": 0.006}
        spread = outcomes_of(graph_of(chances), probability="column", **options)["spread"]
        assert spread.figures["spread"] == pytest.approx(exact.spread(), rel=0.03)
        tries = len(exact.reachable) * hits_needed(0.03, 0.001)
        tries /= spread.figures["spread"] - len(sources)
        assert tries == pytest.approx(round(tries), abs=1e-6)


def test_direct_chance_multiplies_over_sources_only():
    chances = {("s", "a"): 0.5, ("t", "a"): 0.2, ("b", "a"): 0.9, ("s", "b"): 1, ("s", "t"): 1}
    network = network_of(chances | {("t", "c"): 0}, "st")
    assert network.direct_chance[nodes_of(network.graph, "abcst")] == pytest.approx(
        [0.6, 1, 0, 0, 0]
    )
    assert Budget(network, 1, ()).sure_saving() == 1
    assert Budget(network, 1, nodes_of(network.graph, "b")).sure_saving() == pytest.approx(0.6)


@pytest.mark.parametrize("seed", range(6))
def test_kept_worlds_give_exact_gains_and_losses_through_swaps(seed):
    network = random_network(seed, nodes=20)
    packed = Packed(**WorldSampler(network).draw(1, 0, 12).arrays)
    worlds = [live for live, _ in live_graphs(network, packed)]
    kept, everyone = KeptWorlds(network, packed, Workers(1)), range(2, 20)

    def spread(blockers):
        return sum(len(still_reached(live, list(map(str, blockers)))) + 1 for live in worlds)

    def gains(blockers):
        return [spread(blockers) - spread([*blockers, node]) for node in everyone]

    blockers = [2, 3, 7]
    kept.start_from(blockers)
    for newcomer in (4, 11, 2):
        leaving, *staying = blockers
        losses = kept.losses(blockers, kept.count)
        assert losses[-1] == kept.gains[-1] == spread(blockers)
        assert losses[leaving] == spread(staying) - spread(blockers)
        assert kept.gains_without(leaving)[everyone].tolist() == gains(staying)
        kept.change(free=[leaving], block=[newcomer])
        blockers = [*staying, newcomer]
        assert kept.gains[everyone].tolist() == gains(blockers)


def test_a_beta_that_puts_the_ratio_out_of_reach_still_ends_the_doubling():
    graph = random_network(0, nodes=30).graph
    options = {"probability": "column", "block": "arcs", "beta": 0.4, "max_work": 10**8}
    result = solve(graph, ["0"], 1, "lsbm", evaluate=False, **options)
    assert 0.9 * 0.6 / 1.4 <= result.lsbm_ratio < 0.6 / 1.4
    assert not result.notes
