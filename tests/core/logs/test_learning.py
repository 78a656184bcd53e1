import itertools
import math
import random

import numpy as np
import pytest

from benchmarks.logs import simulated_log
from imin_core import Graph, InputError, learn, read_cascades, replay, solve
from imin_core.learning.splitting import split
from imin_core.logs.estimating import Trials
from tests.core.logs.made_up import log_of, random_rows
from tests.support.data import snap_file

pytestmark = pytest.mark.filterwarnings("ignore:Cascades with several starters")
PLAIN = "cascade,account,time\n"


def arcs_of(graph):
    tails = np.repeat(np.arange(graph.nodes), np.diff(graph.offsets))
    return [(graph.labels[u], graph.labels[v]) for u, v in zip(tails, graph.heads, strict=True)]


@pytest.mark.parametrize("seed", range(8))
def test_the_likelihood_is_that_of_each_accounts_fate(seed):
    rng, rows = random.Random(seed), [row[:3] for row in random_rows(seed)]
    pairs = list(itertools.permutations([f"u{number}" for number in range(8)], 2))
    graph = Graph.from_edges(rng.sample(pairs, 25))
    chances = {arc: rng.uniform(0.05, 0.9) for arc in arcs_of(graph)}
    evidence, expected = Trials(log_of(rows, PLAIN), graph).evidence(), 0
    for cascade, account in itertools.product({row[0] for row in rows}, graph.labels):
        times = {who: time for name, who, time in rows if name == cascade}
        tellers = [who for who in times if times[who] < times.get(account, math.inf)]
        missed = math.prod(1 - chances.get((who, account), 0) for who in tellers)
        if missed < 1:
            expected += math.log(
                1 - missed * (1 - evidence.outside) if account in times else missed
            )
    assert evidence.log_likelihood(np.array([*chances.values()])) == pytest.approx(expected)


@pytest.mark.parametrize(("has_parents", "has_graph"), [(True, True), (True, False), (False, True)])
def test_many_cascades_give_back_the_truth(has_parents, has_graph):
    truth = Graph.from_edges([("s", "a", 0.8), ("s", "b", 0.3), ("a", "c", 0.1), ("b", "c", 0.6)])
    frame = simulated_log(truth, truth.probabilities, 6000, np.random.default_rng(0))
    log = read_cascades(frame if has_parents else frame.drop(columns="parent"))
    learned = learn(log, truth if has_graph else None, hold_out=0)
    assert arcs_of(learned) == arcs_of(truth)
    assert learned.probabilities == pytest.approx(truth.probabilities, abs=0.04)


def test_an_arc_gets_no_credit_for_the_share_that_revealed_it():
    rows = [r for n in range(200) for r in ((n, "s", n, ""), (n, f"u{n}", n + 1, "s"))]
    assert learn(log_of(rows), hold_out=0).probabilities[:100].max() < 0.001


@pytest.mark.parametrize(("starters", "weight"), [("sssn" * 40, 0.1), ("sssn", 1)])
def test_a_single_start_counts_less_once_the_log_shows_that_such_starters_stay_away(
    starters, weight
):
    names = [f"new{n}" if starter == "n" else starter for n, starter in enumerate(starters)]
    rows = [r for n, s in enumerate(names) for r in ((n, s, n, ""), (n, "fan", n, s))]
    graph = learn(log_of(rows), hold_out=0)
    assert graph.starts[graph.labels.find("new3")] == pytest.approx(weight)


def test_the_latest_cascades_are_held_out_and_teach_nothing():
    rows = random_rows(1, cascades=8)
    parts = split(log_of(rows), 0.25)
    assert parts.by_time and list(parts.held_out.names) == ["c6", "c7"]
    earlier = learn(log_of([row for row in rows if row[0] < "c6"]), hold_out=0)
    learned = learn(log_of(rows))
    assert list(learned.labels) == list(earlier.labels)
    assert (learned.probabilities == earlier.probabilities).all()
    assert (learned.starts == earlier.starts).all()
    relative = [(name, who, time % 100, parent) for name, who, time, parent in rows]
    assert not split(log_of(relative), 0.25).by_time


def test_a_run_starts_as_logged_and_leads_with_its_replay():
    starters = "aaab" * 5 + "bbbc"
    rows = [r for n, s in enumerate(starters) for r in ((n, s, n, ""), (n, s * 2, n, s))]
    graph = learn(log_of(rows), hold_out="17%")
    result = solve(graph, k=1)

    assert (result.sources, result.blockers) == ([], ["a"])
    assert result.saved == pytest.approx(0.75 * (1 + graph.probabilities[0]), rel=0.04)
    assert (result.replayed, result.replay.plain_count, result.replay.hindsight) == (0, 0, 0.75)
    assert result.replayed_low == 0 < result.replayed_high
    said = repr(result)
    assert said.index("that were held out") < said.index("In the model") and "as the logged" in said
    assert solve(graph, k=1, protect=["a", "aa"]).replayed == 0.75
    named = solve(graph, ["a"], 1)
    assert named.replayed is None and "replay" not in [stage.name for stage in named.stages]
    with pytest.raises(InputError, match="no sources are drawn"):
        solve(graph, draw_sources=10)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({}, "can only be replayed"),
        ({"graph": Graph.from_edges([("x", "y")])}, "No share follows an arc"),
        ({"hold_out": 25}, "25% or 0.25"),
        ({"hold_out": "99%"}, "none would be left"),
    ],
)
def test_what_cannot_be_learned_from_is_refused(options, complaint):
    log = log_of("1,a,0\n1,b,1\n2,a,5\n", PLAIN)
    with pytest.raises(InputError, match=complaint):
        learn(log, **options)
    assert replay(log, ["a"]).prevented == 1


def test_the_list_for_real_rumours_prevents_a_quarter_of_the_later_ones():
    graph = learn(read_cascades(snap_file("twitter-rumours.csv.gz")), hold_out=0.5)
    found = solve(graph, k=100, target_ratio=0.1, simulations=1000).replay
    assert found.cascades == 780 and found.prevented >= 0.24
