"""Reports and exports of real runs on each kind of problem. Every arc is live, so all is exact."""

import networkx as nx
import pytest
from matplotlib.figure import Figure as Canvas

from imin_core.reading.accounts import read_list
from tests.cli.reports.made_up import brief, full_report, scored_run
from tests.database.made_up import command, stored
from tests.database.real_runs import real_run

# s -> a -> x, y      s <-> b -> z      t -> u
ARCS = [tuple(arc) for arc in ("sa", "ax", "ay", "sb", "bs", "bz", "tu")]


def solved(**options):
    dataset, graph = stored("g", ARCS)
    quick = {"sources": ["s"], "probability": 1, "target_ratio": 0.5, "simulations": 2000}
    real_run(dataset, quick | options)
    return graph


def shown(report):
    """All its words, those of the figures too."""
    words = [report.title, report.subtitle]
    words += [b for section in report.sections for b in section.blocks if isinstance(b, str)]
    for table in report.tables:
        words += [table.caption, *table.titles, *(" | ".join(row) for row in table.cells)]
    for figure in report.figures:
        figure.draw(canvas := Canvas())
        words += [label for axes in canvas.axes for label in (axes.get_xlabel(), axes.get_ylabel())]
    return "\n".join(words)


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
                "starts at 1 source (s)",
                "probability is 1.",
                "1 | a | 100% | 3.00 | x: 100%; y: 100%",
            ],
        ),
        ({"k": 1, "max_hops": 1}, ["within 1 hop", "1.00 | nobody else"]),
        ({"k": 1, "model": "threshold"}, ["linear threshold"]),
        ({"until_saved": "90%"}, ["at least 2 accounts"]),
        ({"until_saved": "55%"}, ["beyond its sources by 60%", "meet the target of saving 55%"]),
        ({"k": 1, "protect": ["a"]}, ["any single unprotected blocker", "1 account is protected"]),
        ({"k": 0}, ["nothing can be blocked"]),
        (
            {"budget": 1.5, "costs": {"a": 9, "b": 0.25}, "values": {"z": 7.5}, "default_value": 0},
            ["7.50 in value", "1 | b | 0.25 | 100% | 7.50"],
        ),
        ({"k": 1, "block": "arcs"}, ["this arc", "1 | s → a | 100% | 3.00 | a: 100%"]),
        ({"k": 2, "block": "ties"}, ["these 2 ties", "b ↔ s"]),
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
