"""Reports and exports of real runs on each kind of problem. Every arc is live, so all is exact."""

import html
import re

import networkx as nx
import pytest
from matplotlib.figure import Figure as Canvas

from cli.commands.briefing import prepare_brief
from db.queries.lookup import find_run
from imin_core.reading.accounts import read_list
from tests.cli.reports.made_up import brief, full_report, rows_of, scored_run, shown
from tests.database.made_up import command, sql, stored
from tests.database.real_runs import real_run

# s -> a -> x, y      s <-> b -> z      t -> u
ARCS = [tuple(arc) for arc in ("sa", "ax", "ay", "sb", "bs", "bz", "tu")]


def solved(**options):
    dataset, graph = stored("g", ARCS)
    quick = {"sources": ["s"], "probability": 1, "target_ratio": 0.5, "simulations": 2000}
    real_run(dataset, quick | options)
    return graph


def nodes():
    return {
        row["label"]: row for row in command("export", "--what", "nodes", "--format", "json").json
    }


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            {"k": 1},
            [
                "by 50%",
                "starts at 1 source",
                "1 | a | 100% | 3.00 | x: 100%; y: 100%",
            ],
        ),
        ({"k": 1, "max_hops": 1}, ["within 1 ", "1.00 | nobody else"]),
        ({"k": 1, "model": "threshold"}, ["weight is 1"]),
        ({"until_saved": "90%"}, ["at least 2 accounts"]),
        ({"until_saved": "55%"}, ["beyond its sources by 60%", "meet the target of saving 55%"]),
        ({"k": 1, "protect": ["a"]}, ["any single unprotected blocker", "1 account is protected"]),
        ({"k": 0}, ["nothing can be blocked"]),
        (
            {"budget": 1.5, "costs": {"a": 9, "b": 0.25}, "values": {"z": 7.5}, "default_value": 0},
            ["7.50 in value", "1 | b | 0.25 | 100% | 7.50"],
        ),
        ({"k": 1, "block": "arcs"}, ["Blocking this ", "1 | s → a | 100% | 3.00 | a: 100%"]),
        ({"k": 2, "block": "ties"}, ["these 2 ", "b ↔ s"]),
    ],
)
def test_both_reports_say_what_was_solved(here, options, expected):
    solved(**options)
    for text in (shown(full_report(1)), shown(brief(1))):
        assert all(words in text for words in expected), text
        assert ("values" in options) == ("accounts (" not in text), text


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"k": 1}, "may well pay"),
        ({"k": 2}, "nothing more to save"),
        ({"method": "given", "blockers": ["a", "b"]}, "nothing more to save"),
        ({"k": 9, "protect": list("bxyz")}, "Nothing else that may be blocked"),
        ({"k": 1, "values": {"x": 100}}, "left to save is less than a tenth"),
    ],
)
def test_the_brief_offers_a_larger_budget_only_where_it_could_pay(here, options, said):
    solved(**options)
    text = shown(brief(1))
    assert said in text and ("may well pay" in text) == (said == "may well pay"), text


def test_the_bound_names_the_protected_accounts_and_its_confidence(here):
    scored_run(*stored(), protect=["c"])
    figure = full_report(1).figures[0]
    assert "any 2 unprotected blockers can do is to save at most 2.50 accounts" in figure.caption
    figure.draw(canvas := Canvas())
    key = canvas.legends[0].texts[0].get_text()
    assert "99% confidence" in key and "no unprotected choice" in key


JARGON = r"\b(arcs?|ties?|hops?|cascades?|in-degree|LSBM|certificate|threshold|Poisson)\b|--"


@pytest.mark.parametrize(
    "options",
    [
        {"k": 1, "max_hops": 2, "protect": ["b"], "already_blocked": ["z"]},
        {"k": 2, "suspects": {"t": 0.5}, "model": "threshold", "probability": "in-degree"},
        {"k": 9, "protect": ["b"]},
        {"until_saved": "90%", "costs": {"a": 2}, "values": {"z": 7.5}},
        {"k": 2, "block": "ties"},
        {"sources": None, "one_of": ["s", "t"], "delay": "poisson:1", "deadline": 4, "latency": 1},
    ],
    ids=lambda options: "-".join(options),
)
def test_the_brief_needs_no_manual_and_can_speak_of_an_infection(here, options):
    solved(**options)
    prepare_brief(find_run(1))
    for about, foreign in (
        ("rumour", JARGON),
        ("infection", f"{JARGON}|rumour|account|block|source"),
    ):
        text = re.sub("The command that makes.*", "", shown(brief(1, about=about)))
        assert not re.findall(f"(?i).*(?:{foreign}).*", text), text


def test_the_brief_has_its_scenarios_and_the_obvious_list(here):
    # The hub has most arcs, but they lead to accounts that hear it anyway.
    arcs = [("s", "hub"), *((tail, head) for tail in ("s", "hub") for head in "pq"), ("hub", "r")]
    dataset, _ = stored("ward", [*arcs, ("s", "r"), ("s", "a"), ("a", "b"), ("b", "c")])
    real_run(dataset, {"k": 1, "sources": ["s"], "probability": 1, "target_ratio": 0.5})
    arguments = ["--brief", "--about", "infection", "--title", "Ward <3>", "--format", "html,csv"]
    for folder in ("first", "again"):
        assert command("report", *arguments, "-o", folder).code == 0

    assert sql("SELECT count(*) FROM runs") == [(4,)]
    page = html.unescape((here / "again/report.html").read_text())
    for words in (
        "<h1>Ward <3></h1>",
        "Isolating or vaccinating this person cuts the outbreak by 38%, from 8.00 to 5.00 cases",
        "isolating the busiest one, would give a cut of 12% in place of 38%",
        "together with 97% confidence",
        "imin run ward -k 1 --sources s",
    ):
        assert words in page
    rows = rows_of(here / "again/tables/scenarios.csv")
    assert [row["scenario"][:5] for row in rows] == ["as as", "half ", "twice"]
    assert float(rows[1]["saved"]) == pytest.approx(0.5 + 0.25 + 0.125, rel=0.1)


def test_the_brief_names_suspects_and_earlier_blocks(here):
    solved(k=1, suspects={"t": 0.25, "u": 0.5}, already_blocked=["b"])
    text = shown(brief(1))
    assert "The sources: s. The suspects: u: 50%; t: 25%. Blocked earlier: b." in text
    assert "The chance of a try is 100%." in text and "probability is 1." in shown(full_report(1))


def test_suspects_values_and_earlier_blocks(here):
    tables = {"suspects": {"t": 0.5}, "values": {"u": 0.25}}
    solved(k=1, sources=None, already_blocked=["b"], protect=["t"], **tables)
    text = shown(full_report(1))
    assert "1 suspect" in text and "Value reached" in text and "Accounts" not in text
    found = nodes()
    assert [found[label]["role"] for label in "tubs"] == [
        *("protected", "blocker", "already blocked", "other")
    ]
    assert (found["t"]["start_chance"], found["u"]["value"], found["s"]["value"]) == (0.5, 0.25, 1)
    assert found["u"]["reached_before"] == pytest.approx(0.5, abs=0.05)
    assert found["u"]["reached_after"] == found["s"]["reached_before"] == 0
    assert "paper's problem alone" in command("export", "--what", "authors", "-o", "out").err


def test_blocked_ties_are_exported_as_pairs(here):
    graph = solved(k=1, block="ties", protect=[("a", "s")], scale=1)
    assert command("export", "-o", "ties.csv").code == 0
    assert (here / "ties.csv").read_text().startswith("position,from,to,")
    assert read_list(here / "ties.csv", graph.labels, pairs=True)[0] == [("b", "s")]
    assert {"from", "to"} < command("export", "--what", "candidates").csv[0].keys()
    command("export", "-o", "ties.graphml")
    roles = nx.get_edge_attributes(nx.read_graphml(here / "ties.graphml"), "role")
    assert {u + v: role for (u, v), role in roles.items() if role != "other"} == {
        **{"sb": "blocker", "bs": "blocker", "sa": "protected"}
    }
    assert nodes()["z"]["reached_after"] == 0
    samples = command("export", "--what", "samples", "--format", "json").json
    assert all(row["dominator"] == ["b", "z"] for row in samples if row["node"] == "z")
    assert any(row["node"] == "z" for row in samples)


def test_a_rare_start_is_in_every_chance_and_named_beside_the_sizes(here):
    solved(sources=None, suspects={"s": 1e-4}, protect=["s"], k=1)
    row = nodes()["x"]
    assert [row["reached_before"], row["saved"]] == pytest.approx([1e-4, 1e-4])
    first = command("export", "--what", "cascades", "--format", "json").json[0]
    assert first == {"world": 0, "before": 6, "after": 3, "start_chance": pytest.approx(1e-4)}
    for text in (shown(brief(1)), shown(full_report(1))):
        assert "starts at all with a chance of 0.0001" in text
