import re
from dataclasses import replace

import pytest

from imin_core import Graph, solve
from imin_core.graphs.labels import Labels
from imin_core.reading.accounts import read_list
from imin_core.running.parameters import Parameters
from imin_core.running.result import Proof, Result, Saving
from imin_core.wording.answer import describe, telling_bound
from imin_core.wording.figures import confidence, listed

RUN = Result(
    asked=Parameters.checked({"k": 2, "delta": 0.00014}),
    sources=["s"],
    answer=("NA", "Harbour News, Ltd"),
    saving=Saving(107.64, 64.76, 42.88, 42.39, 43.37, 1000),
    proof=Proof(0.9509, 46.1, "target", None, None),
)
# Blocking the hub saves 4, and blocking any other account 1.
HUB = Graph.from_edges([("s", "hub", 1), ("s", "x", 1), *(("hub", leaf, 1) for leaf in "abc")])


def test_the_two_shares_come_first_and_the_figures_add_up():
    assert describe(RUN)[:4] == [
        "Blocking these 2 accounts cuts the rumour's reach by 40%, from 107.6 to 64.7 accounts on "
        "average.",
        "Under these assumptions, that is at least 95% of the best that any 2 blockers can do, "
        "proved with 99.98% confidence.",
        'Block NA, "Harbour News, Ltd" (sandimin, k = 2).',
        "Blocking saves 42.9 accounts (95% interval 42.3 to 43.4).",
    ]


def test_a_bound_above_the_reach_is_not_told():
    run = replace(RUN, proof=replace(RUN.proof, optimum_bound=437.0))
    assert "437" not in " ".join(describe(run))
    assert (telling_bound(run), telling_bound(RUN)) == (None, 46.1)


def test_claims_name_the_protected_accounts_as_their_limit():
    assert "any single unprotected blocker" in repr(solve(HUB, ["s"], 1, protect=["hub"]))
    said = repr(solve(HUB, ["s"], until_saved=3, protect=["hub"]))
    assert re.search(r"at least [123] unprotected accounts?, proved with 99% confidence", said)


def test_no_budget_is_not_told_as_no_hope():
    said = repr(solve(HUB, ["s"], 0))
    assert "nothing can be blocked" in said and "save nothing" not in said


def test_a_target_is_told_as_met_and_measured_as_it_was_set():
    said = repr(solve(HUB, ["s"], until_saved="80%"))
    assert "beyond its sources by 80%" in said and "meet the target of saving 80%" in said


def test_listed_labels_can_be_typed_back():
    labels = ["NA", "a, b", 'say "hi"', "x and 3 more", "nobody", "1,0"]
    assert read_list(listed(labels), Labels.of(labels))[0] == labels


@pytest.mark.parametrize(
    ("delta", "text"),
    [(0.01, "99%"), (0.05, "95%"), (0.5, "50%"), (1 / 1005, "99.90%"), (0.999, "0.1%")],
)
def test_confidence_is_rounded_down_and_is_never_0_or_100(delta, text):
    assert confidence(delta) == text
