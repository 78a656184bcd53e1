"""A list under other assumptions. The chain s -> a -> x -> y has spreads in closed form."""

import pytest

from db.queries.lookup import find_run
from db.store.datasets import store_dataset
from imin_core import Graph
from tests.database.made_up import command, sql, stored

CHAIN = [("s", "a"), ("a", "x"), ("x", "y"), ("s", "b")]
QUICK = ["--sources", "s", "--method", "lhga", "--simulations", 4000, "--target-ratio", 0.5]


def spread(chance):
    return 1 + 2 * chance + chance**2 + chance**3


def solved(*options, dataset="g"):
    stored("g", CHAIN)
    assert command("run", dataset, *QUICK, *options).code == 0


def what_if(*options):
    return command("what-if", "last", *options, "--format", "json").json


def test_by_default_the_transmission_is_halved_and_doubled(no_prefect):
    solved("-k", 1, "--probability", 0.4)
    found = what_if()

    rows = found["scenarios"]
    words = ["as assumed", "half the transmission", "twice the transmission"]
    assert [row["scenario"] for row in rows] == words
    for row, chance in zip(rows, (0.4, 0.2, 0.8), strict=True):
        assert row["spread_before"] == pytest.approx(spread(chance), rel=0.04)
        assert row["spread_after"] == pytest.approx(1 + chance, rel=0.04)
        assert row["cut"] == pytest.approx(row["saved"] / row["spread_before"])
    assert found["least_certified_ratio"] == min(row["certified_ratio"] for row in rows)
    assert found["confidence"] == pytest.approx(0.97)

    # `last` still means the run that was tried, and its scenarios are now cached.
    text = " ".join(command("what-if", "last").out.split())
    assert text.startswith("Run 1 on g") and text.endswith("together with 97% confidence.")
    assert {stage.status for stage in find_run(5).stages} == {"cached"}
    assert find_run("last").id == 1 and command("rerun", 5).code == 0 and find_run("last").id == 6


def test_under_per_contact_it_is_the_chance_of_a_contact(no_prefect):
    store_dataset("w", Graph.from_edges(CHAIN, weights=[3] * 4), origin="", summary={}, repeats=0)
    solved("-k", 1, "--probability", "per-contact:0.1", dataset="w")
    row = what_if("--vary", "transmission=3")["scenarios"][1]
    asked = find_run(row["run"]).asked
    assert (asked.probability, asked.scale) == ("per-contact:0.3", 1)
    assert row["spread_before"] == pytest.approx(spread(1 - 0.7**3), rel=0.04)


def test_any_option_of_the_problem_varies_and_the_confidence_stays_joint(no_prefect):
    solved("-k", 1, "--probability", 1, "--max-hops", 2)
    stored("longer", [*CHAIN, ("a", "z")])
    (no_prefect / "v.csv").write_text("account,value\nx,10\n")
    varied = ["max-hops=1,", "values-file=v.csv", 'sources="s,x"', "dataset=longer", "k=2"]
    found = what_if(*(word for text in varied for word in ("--vary", text)))
    assert [(row["scenario"], row["saved"]) for row in found["scenarios"]] == [
        *(("as assumed", 2), ("max hops 1", 1), ("without max hops", 3), ("values v.csv", 11)),
        *(("sources s,x", 1), ("data set longer", 3), ("k 2", 2)),
    ]
    assert found["confidence"] == pytest.approx(1 - 0.01 - 0.05)
    assert 0 < found["least_certified_ratio"] <= 2 / 3  # Two blocks would save 3.


def test_a_target_is_counted_as_it_was_asked(no_prefect):
    solved("--until-saved", "70%", "--probability", 1)
    assert what_if("--vary", "max-hops=9")["scenarios"][1]["cut"] == 0.75


def test_weights_that_cannot_be_doubled_are_named(no_prefect):
    stored("joined", [*CHAIN, ("b", "x")])
    solved("-k", 1, "--model", "threshold", dataset="joined")
    printed = command("what-if", 1, "--format", "csv")
    assert len(printed.csv) == 2 and "left out. With twice the transmission: Under" in printed.err


def test_a_mistake_is_named_before_anything_runs(no_prefect):
    solved("-k", 1)
    for text, words in {
        "transmision=2": "Did you mean 'transmission'",
        "transmission=-1": "takes factors",
        "scale": "takes OPTION=A,B",
        "scale-file=x": "takes OPTION=A,B",
        "epsilon=0.1": "not 'epsilon'",
        "max-hops=2,0": "With max hops 0: --max-hops must be",
        "sources=a": "is a source and cannot be blocked",
        "dataset=h": "no data set",
    }.items():
        printed = command("what-if", 1, "--vary", "scale=0.5", "--vary", text)
        assert printed.code == 1 and words in printed.err, printed.err
    assert sql("SELECT count(*) FROM runs") == [(1,)]
    solved("-k", 0)
    assert "blocks nothing" in command("what-if", 2).err


def test_a_list_is_scored_on_next_months_graph(no_prefect):
    solved("-k", 2, "--probability", 1, "--protect", "y,x")
    (no_prefect / "june.csv").write_text("source,target\ns,a\na,x\na,p\na,q\ns,c\n")
    assert "--skip-unknown" in command("score", 1, "--dataset", "june.csv").err

    printed = command("score", 1, "--dataset", "june", "--skip-unknown", "--format", "json")

    run = printed.json
    assert (run["dataset"], run["blockers"], run["saved"]) == ("june", ["a"], 4)
    assert run["parameters"]["protect"] == ["x"] and "Left out of --protect" in printed.err
    assert "can now be blocked" not in printed.err
