"""What is particular to times and to a single first case. `test_problems` has random problems."""

from datetime import timedelta

import numpy as np
import pytest

from imin_core import Graph, InputError, score, solve
from imin_core.kernels.clock import INSTANT
from imin_core.model.timetable import Timetable
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve
from imin_core.running.unread import InFile, Typed
from tests.core.reference import Exact
from tests.core.tools import graph_of, outcomes_of

SURE = {"probability": 1, "threads": 1}


def log_of(*contacts):
    return Graph.from_edges([each[:2] for each in contacts], times=[each[2] for each in contacts])


CHAIN = log_of(("s", "a", 10), ("a", "b", 10), ("a", "c", 12), ("c", "d", 15), ("c", "e", 3))


@pytest.mark.parametrize(
    ("options", "reached"),
    [
        ({}, "sacd"),
        ({"ignore_times": True}, "sabcde"),
        ({"start_time": 10}, "sacd"),
        ({"start_time": 10.5}, "s"),
        ({"deadline": 9}, "sac"),
        ({"deadline": timedelta(seconds=2), "start_time": "10"}, "sac"),
        ({"latency": "1.9s"}, "sacd"),
        ({"latency": 2}, "sa"),
    ],
)
def test_a_contact_tells_only_if_it_comes_later_and_within_the_window(options, reached):
    assert solve(CHAIN, ["s"], 0, **options, **SURE).spread_before == len(reached)


def test_dates_and_durations_are_stored_in_one_spelling_and_worded():
    log = log_of(("s", "a", "2024-01-01"), ("s", "b", "2024-01-03 12:00"), ("b", "c", "2024-01-09"))
    result = solve(log, ["s"], 1, start_time="2024-01-02T00:00", deadline="48h", **SURE)
    assert (result.spread_before, result.blockers) == (2, ["b"])
    assert (result.asked.start_time, result.asked.deadline) == ("2024-01-02 00:00:00", "2d")
    assert (
        "order of time, from time 2024-01-02 00:00:00 on. Only accounts reached within 2d"
        in repr(result)
    )


def test_the_bound_is_false_if_a_chosen_path_may_ignore_time(monkeypatch):
    """Each leaf has a way round `gate`, but its two contacts come in the wrong order."""
    contacts = [("s", "gate", 1), ("s", "decoy", 1)]
    for n in range(12):
        contacts += [("gate", f"leaf{n}", 2), (f"side{n}", f"leaf{n}", 2), ("s", f"side{n}", 3)]
    log, options = log_of(*contacts), {"target_ratio": 0.99, **SURE}
    assert score(log, ["s"], ["decoy"], **options).optimum_bound >= 13

    def timeless(timetable):
        return timetable._replace(ticks=np.full_like(timetable.ticks, INSTANT))

    monkeypatch.setattr(Timetable, "_reversed", timeless)
    assert score(log, ["s"], ["decoy"], **options).optimum_bound < 13


def test_many_contacts_keep_their_own_chance_though_their_arcs_rounds_to_one():
    log = log_of(*(("s", "a", time) for time in range(2000)))
    result = solve(log, ["s"], 0, probability="per-contact:0.1", deadline=2)
    assert result.spread_before == pytest.approx(2 - 0.9**3, abs=0.02)


def test_long_runs_of_sure_contacts_give_small_and_true_cones():
    rng, names = np.random.default_rng(0), ["s", *"abcdefg"]
    pairs = [(u, v) for u in names for v in names[1:] if u != v and (u != "s" or v < "d")]
    contacts = {pair: [(int(t), 1) for t in rng.integers(0, 400, 4)] for pair in pairs}
    contacts["a", "b"] = contacts["b", "a"] = [(time, 1) for time in range(0, 400, 4)]
    chances, options = dict.fromkeys(contacts, 1), {"deadline": 150, "latency": 20}
    exact = Exact(chances, ["s"], contacts=contacts, **options)
    for blockers in ("a", "b", "ab", "ac", "bc", "de"):
        given = {"sources": ["s"], "method": "given", "blockers": list(blockers), "target_ratio": 1}
        found = outcomes_of(graph_of(chances, contacts), **given, **options)
        proof = found["certify"]
        assert proof.figures["saved_bound"] == pytest.approx(exact.saving(blockers))
        assert proof.figures["optimum_bound"] >= exact.best(exact.saving, len(blockers)) - 1e-9
        assert sum(use.nbytes / max(use.samples, 1) for use in proof.streams) < 30_000


def test_the_score_keeps_the_reach_over_time():
    log = log_of(("s", "a", 1), ("s", "b", 2), ("a", "c", 3), ("b", "c", 7), ("a", "d", 9))
    options = {"sources": ["s"], "method": "given", "blockers": ["a"], **SURE}
    arrays = outcomes_of(log, **options)["score"].arrays
    rows = zip(arrays["reach_times"], arrays["reach_before"], arrays["reach_after"], strict=True)
    curve = {time: (before, after) for time, before, after in rows}
    assert curve == {0: (2, 1), 1: (3, 2), 2: (4, 2), 6: (4, 3), 8: (5, 3)}


def test_the_busiest_have_the_most_contacts_and_not_the_most_partners():
    contacts = [("s", "a", 0), ("s", "b", 0), ("a", "x", 1), ("a", "y", 1)]
    log = log_of(*contacts, *(("b", "z", time) for time in (1, 2, 3)))
    assert solve(log, ["s"], 1, "busiest", evaluate=False).blockers == ["b"]
    assert solve(log, ["s"], 1, "busiest", evaluate=False, block="arcs").blocked_arcs == [
        ["b", "z"]
    ]


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("1,2", [1, 1]),
        ("1=3, 2=1", [3, 1]),
        ("1\n2\n", [1, 1]),
        ("account\n1\n2\n", [1, 1]),
        ("1,2\n2,1\n", [2, 1]),
        ("account,weight\n1,3\n2,1\n", [3, 1]),
    ],
)
def test_possible_starts_are_typed_or_filed_with_or_without_weights(tmp_path, text, weights):
    graph, file = Graph.from_edges([(1, 2), (2, 3)]), tmp_path / "starts.csv"
    file.write_text(text)
    for given in [InFile(file)] * ("=" not in text) + [Typed((text,))] * (
        text != "account\n1\n2\n"
    ):
        one_of = resolve(graph, Parameters.checked({"one_of": given})).parameters.one_of
        assert dict(one_of) == dict(zip("12", weights, strict=True))


STATIC = Graph.from_edges([("s", "a"), ("a", "b")])


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (CHAIN, {"start_time": 16}, "after the last contact. Choose a time from 3 to 15"),
        (CHAIN, {"start_time": "soon"}, "a number or an ISO date"),
        (CHAIN, {"deadline": "-2h"}, "a duration such as 48h"),
        (CHAIN, {"max_hops": 2}, "max_hops does not go with the order of time. Add ignore_times"),
        (CHAIN, {"model": "threshold"}, "does not go with the order of time"),
        (CHAIN, {"method": "ag"}, "ag cannot follow the order of time"),
        (CHAIN, {"delay": "poisson:2", "deadline": 3}, "times of their own"),
        (CHAIN, {"ignore_times": True, "latency": 1}, "latency needs times.*Leave out ignore_t"),
        (STATIC, {"deadline": 3}, "deadline needs times.*time_column, or give delay"),
        (STATIC, {"delay": "poisson:2"}, "Give deadline"),
        (STATIC, {"delay": "poisson:2", "deadline": "2d"}, "whole number of steps"),
        (STATIC, {"delay": "geometric:0", "deadline": 2}, "poisson:MEAN or geometric:CHANCE"),
        (STATIC, {"delay": "poisson:2", "deadline": 2, "method": "gr"}, "gr cannot serve"),
        (STATIC, {"one_of": []}, "one_of needs an account"),
        (STATIC, {"one_of": {"a": 0}}, "weight is above 0"),
        (STATIC, {"one_of": ["s", "a"]}, "'s' is both a source and a possible start"),
        (STATIC, {"one_of": ["a"], "anyone_starts": True}, "not both"),
    ],
)
def test_a_bad_time_or_start_names_its_cause(graph, options, message):
    with pytest.raises(InputError, match=message):
        solve(graph, ["s"], **options)


def test_the_default_sees_what_a_blocker_saves_by_making_the_rumour_late():
    """Each hub also hears late, too late for its leaves: only the clock shows that."""
    contacts = [("s", "early", 1), ("s", "decoy", 1)]
    contacts += [("decoy", f"friend{n}", 2) for n in range(3)]
    for hub in "abc":
        contacts += [("early", hub, 2), ("s", hub, 9), *((hub, f"{hub}{n}", 3) for n in range(2))]
    log = log_of(*contacts)
    assert solve(log, ["s"], k=1, method="lsbm", **SURE).saved == 4
    found = solve(log, ["s"], k=1, **SURE)
    assert (found.blockers, found.saved) == (["early"], 7)
