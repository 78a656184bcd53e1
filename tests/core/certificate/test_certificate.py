"""Whole certificates against brute force, and that these checks notice a broken one."""

import random
from dataclasses import replace
from functools import cache
from itertools import combinations, count, islice

import numpy as np
import pytest

from imin_core import score, solve
from imin_core.certificate import bets, proof
from imin_core.certificate.charges import Slots
from imin_core.certificate.upper_bound import UpperBound
from imin_core.graphs.demo import demo_graph
from imin_core.model.values import SinkList
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.context import Context
from imin_core.sampling.streams import stream_key
from imin_core.stages import certify
from tests.core.reference import Exact, tiny_graph
from tests.core.tools import MemoryStore, graph_of, outcomes_of, rare_branch

DELTA = 0.2
QUICK = {"probability": "column", "simulations": 2, "threads": 1}


@cache
def trial(seed):
    """A tiny problem, some blockers (the best for even seeds), their saving, and the optimum."""
    chances, sources = tiny_graph(seed, coins=5)
    exact, rng = Exact(chances, sources), random.Random(seed)
    protect = rng.sample(sorted(exact.reachable), seed % 3 == 0)
    allowed = sorted(exact.reachable - set(protect))
    k = min(rng.choice((1, 2, 2)), len(allowed))
    savings = {blockers: exact.saving(blockers) for blockers in combinations(allowed, k)}
    blockers = rng.choice(list(savings)) if seed % 2 else max(savings, key=savings.get)
    return graph_of(chances), sources, protect, blockers, savings[blockers], max(savings.values())


def share_of_false_certificates(trials):
    false = 0
    for seed in range(trials):
        graph, sources, protect, blockers, saving, best = trial(seed)
        options = {"protect": protect, "random_seed": seed, "delta": DELTA, "max_work": 2 * 10**5}
        rounds = score(graph, sources, blockers, **options, **QUICK).rounds.get("certify", [])
        false += any(
            each.upper < best - 1e-9 or max(each.lower, each.ratio * best) > saving + 1e-9
            for each in rounds
        )
    return false / trials


def boost_at_random(monkeypatch, spoil=lambda sinks: sinks):
    def boosted(context, plain, blockers):
        boost = np.random.default_rng(context.seed).integers(1, 6, len(plain.sinks))
        return spoil(SinkList.of(plain.sinks, None, boost))

    monkeypatch.setattr(certify, "boosted", boosted)


def test_the_certificate_is_false_no_more_often_than_delta_allows():
    assert share_of_false_certificates(120) <= DELTA


def test_that_holds_for_importance_sampling_and_two_paths(monkeypatch):
    boost_at_random(monkeypatch)
    monkeypatch.setattr(proof, "_LEAST_GAIN_OF_PAIRS", -1)
    assert share_of_false_certificates(120) <= DELTA


def test_a_certificate_that_pays_no_evidence_is_caught(monkeypatch):
    monkeypatch.setattr(bets, "evidence_for", lambda delta, part: 1e-9)
    monkeypatch.setattr(proof, "_FIRST_STAKE", 0.001)
    assert share_of_false_certificates(30) > DELTA


def test_tries_without_their_importance_are_caught(monkeypatch):
    boost_at_random(monkeypatch, lambda all: replace(all, importance=None, scale=len(all.sinks)))
    assert share_of_false_certificates(30) > DELTA


def test_a_bound_that_is_a_fifth_too_low_is_caught(monkeypatch):
    most_cut = Slots.most_cut
    monkeypatch.setattr(Slots, "most_cut", lambda *given: 0.8 * most_cut(*given))
    assert share_of_false_certificates(30) > DELTA


def test_rounds_double_until_the_last_which_may_end_early():
    graph = graph_of({("s", "a"): 0.01, ("s", "b"): 0.002, ("b", "c"): 1})
    result = score(graph, ["s"], ["a"], delta=0.01, target_ratio=0.99, **QUICK)
    *whole, last = result.rounds["certify"]
    assert len(whole) > 2
    assert [each.samples for each in whole] == [whole[0].samples << n for n in range(len(whole))]
    assert whole[-1].samples < last.samples <= 2 * whole[-1].samples
    assert (result.certificate_stop, result.certified_ratio) == ("target", last.ratio)
    assert all(each.lower / each.upper <= each.ratio <= 1 for each in (*whole, last))


def two_routes():
    """Each of 40 sinks hears it by two of 12 routes, so thin weights on all would cut half."""
    rng, chances = random.Random(0), {("s", f"route{route}"): 0.999 for route in range(12)}
    for target, pair in enumerate(rng.sample(list(combinations(range(12), 2)), 40)):
        chances |= {(f"route{route}", f"target{target}"): 1 for route in pair}
    return chances


def test_two_paths_prove_what_one_cannot_with_any_threads_cached_or_not(monkeypatch):
    def certificate(store=None, **options):
        options |= {"sources": ["s"], "k": 2, "probability": "column", "simulations": 2}
        found = outcomes_of(graph_of(two_routes()), store, **options)["certify"]
        return found.figures, found.rounds

    boost_at_random(monkeypatch)
    monkeypatch.setattr("imin_core.workers._FEWEST_STEPS_TO_SHARE", 64)
    store, alone = MemoryStore(), certificate(threads=1)
    assert alone == certificate(store, threads=3) == certificate(store, threads=2)
    monkeypatch.setattr(proof, "_CONES_FOR_PAIRS", np.inf)
    assert certificate()[0]["certified_ratio"] < 0.45 < 0.6 < alone[0]["certified_ratio"]


@pytest.mark.parametrize(("delta", "percent"), [(5e-324, "99.999999%"), (0.999, "0.1%")])
def test_any_delta_gives_a_proof(delta, percent):
    chances, sources = tiny_graph(2)
    result = solve(graph_of(chances), sources, 1, delta=delta, max_work=10**7, **QUICK)
    assert 0.5 < result.certified_ratio <= 1
    assert f"with {percent} confidence" in repr(result)


@pytest.mark.parametrize("target", ["50%", 2.0])
def test_the_least_budget_is_true_and_mostly_exact(target):
    wrong = exact_ones = 0
    graphs = ((*graph, Exact(*graph)) for graph in (tiny_graph(seed, coins=5) for seed in count()))
    for chances, sources, exact in islice(
        (g for g in graphs if g[2].spread() > len(g[1]) + 2.2), 16
    ):
        goal = (exact.spread() - len(sources)) / 2 if target == "50%" else target
        least = next(k for k in range(1, 9) if exact.best(exact.saving, k) >= goal - 1e-9)
        options = {"until_saved": target, "delta": DELTA, "max_work": 10**6}
        proved = solve(graph_of(chances), sources, **options, **QUICK).budget_needed_at_least
        wrong += proved > least
        exact_ones += proved == least
    assert wrong <= 16 * DELTA / 2
    assert exact_ones >= 13


def test_a_bad_set_gets_a_low_ratio_and_stops_on_a_plateau():
    chances = {("s", "hub"): 0.9, ("s", "dud"): 0.9} | {("hub", str(n)): 1 for n in range(19)}
    result = score(graph_of(chances), ["s"], ["dud"], probability="column")
    assert 0.01 < result.certified_ratio <= 1 / 20
    assert result.optimum_bound >= 18
    assert result.certificate_stop == "plateau"


def test_the_rare_branch_refutes_lsbm_but_not_the_certificate():
    graph, fooled = rare_branch(), 0
    for seed in range(8):
        options = {"probability": "column", "simulations": 2, "max_work": 2 * 10**7}
        result = solve(graph, ["s"], 1, "lsbm", seed, **options)
        unconfirmed = result.certified_ratio < result.rounds["lsbm"][-1].ratio
        assert unconfirmed == any("not confirmed" in note for note in result.notes)
        if result.blockers == ["a"]:
            fooled += 1
            assert result.certified_ratio <= 0.34
            assert "not confirmed" in repr(result)
    assert fooled > 0


def test_no_method_reads_the_certificates_stream_and_given_sets_get_their_own():
    chances, sources = tiny_graph(1)
    options = {"sources": sources, "probability": "column", "k": 2}

    def streams(**more):
        outcomes = outcomes_of(graph_of(chances), **options, **more)
        return {name: {use.stream for use in found.streams} for name, found in outcomes.items()}

    refined = streams(method="refined")
    assert sum(map(len, refined.values())) == len(set().union(*refined.values())) >= 8
    first, turned, other = (
        streams(method="given", blockers=list(blockers))["certify"]
        for blockers in ("34", "43", "35")
    )
    assert first == turned
    assert len(first | other | refined["certify"]) == 3


def test_the_papers_ratio_matches_its_formula():
    for seed in range(6):
        chances, sources = tiny_graph(seed)
        exact, graph = Exact(chances, sources), graph_of(chances)
        result = solve(graph, sources, 1, probability="column", gamma=0.05, epsilon=0.1)
        upper_set = result.candidates["gsbm"]
        share = exact.saving(upper_set) / exact.upper(upper_set)
        assert result.paper_ratio == pytest.approx(0.4356 * share, rel=0.05)
        assert result.paper_ratio <= 0.436
    assert solve(graph, sources, 1, "sandimin-minus", probability="column").paper_ratio is None


@pytest.mark.parametrize("stage", ["gsbm", "choose"])
def test_the_papers_ratio_needs_the_guarantees_that_a_ceiling_voids(monkeypatch, stage):
    chances = {("s", str(n)): 0.5 for n in range(300)} | {("0", "c"): 1, ("c", "d"): 1}
    chances |= {("1", f"seldom{n}"): 0.01 for n in range(3)}
    options = {"sources": ["s"], "k": 1, "target_ratio": 0.1, **QUICK}
    graph, stream = graph_of(chances), Context.stream
    assert outcomes_of(graph, **options)["certify"].figures["paper_ratio"] > 0

    def spent_early(context, *given, **more):
        context.max_work = 1 if context.stage == stage else context.max_work
        return stream(context, *given, **more)

    monkeypatch.setattr(Context, "stream", spent_early)
    outcomes = outcomes_of(graph, **options)
    assert outcomes[stage].notes
    assert outcomes["certify"].figures["paper_ratio"] is None


def test_no_bet_depends_on_a_try_that_it_is_placed_on(monkeypatch):
    def bets_up_to(last, dearer):
        """The chunk that holds try `last` is made to look dearer, as other cones would."""
        placed = []

        def draw(sampler, key, first, count):
            chunk = usual_draw(sampler, key, first, count)
            is_last = first <= last < first + count and key == stream_key(0, "certify")
            return replace(chunk, steps=chunk.steps * (dearer if is_last else 1))

        def tighten(bound):
            placed.append("pass")
            usual_tighten(bound)

        def place(claim, bet, drawn):
            placed.append((bet, drawn.tries))
            return usual_place(claim, bet, drawn)

        monkeypatch.setattr(ConeSampler, "draw", draw)
        monkeypatch.setattr(UpperBound, "tighten", tighten)
        monkeypatch.setattr(bets.NearlyBest, "place", place)
        solve(demo_graph(), [1, 2, 3], 5, "lhga", simulations=2, threads=1, max_work=10**8)
        tries = np.cumsum([0 if each == "pass" else each[1] for each in placed])
        return placed[: np.searchsorted(tries, last, "right") + 1]

    usual_draw, usual_tighten, usual_place = (
        ConeSampler.draw,
        UpperBound.tighten,
        bets.NearlyBest.place,
    )
    assert bets_up_to(50_000, 1) == bets_up_to(50_000, 600)


@pytest.mark.parametrize("others", [{}, {("a", "w"): 2e-7}], ids=["alone", "on both sides"])
def test_a_rare_account_of_great_value_makes_no_false_plateau(others):
    chances = {("s", "a"): 1, ("a", "a1"): 1, ("a", "a2"): 1, ("s", "b"): 0.5, ("s", "c"): 0.5}
    chances |= {("b", "v"): 2e-7} | others
    values = {"v": 100_000} | {head: 10_000 for _, head in others}
    result = score(graph_of(chances), ["s"], ["a"], values=values, **QUICK)
    assert result.certificate_stop == "target"
    exact = Exact(chances, ["s"], values=values)
    assert result.rounds["certify"][-1].lower <= exact.saving(["a"]) <= result.optimum_bound


def test_a_proof_that_has_seen_no_saving_claims_no_plateau():
    chances = {("s", "a"): 1, ("s", "b"): 1, ("a", "v"): 1e-12, ("b", "w"): 1e-12}
    options = {"values": {"v": 1, "w": 1}, "default_value": 0, "max_work": 10**7}
    assert score(graph_of(chances), ["s"], ["a"], **options, **QUICK).certificate_stop == "ceiling"
