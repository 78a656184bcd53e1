"""Endings, accounts and whole networks, read back as their users would."""

import networkx as nx
import pytest

from db.store.datasets import store_dataset
from imin_core import Graph, read_graph
from imin_core.reading.accounts import read_list
from tests.cli.reports.made_up import ODD_LABELS, scored_run
from tests.database.made_up import command, sql, stored

READERS = {"gexf": nx.read_gexf, "graphml": nx.read_graphml}


@pytest.fixture
def run(here):
    counts = {"saved_in": {"a": 90, "c": 30}, "reached_in": {"s": 100, "a": 90, "b": 80, "c": 70}}
    return scored_run(*stored(), blockers=["a"], protect=["b"], **counts)


def test_nodes_have_their_roles_and_chances(run):
    rows = command("export", "--what", "nodes").csv
    assert [row.pop("id") for row in rows] == list("abcds")  # As the arcs name them, for Gephi.
    assert [tuple(row.values()) for row in rows] == [
        ("a", "blocker", "0.9", "0.0", "0.9"),
        ("b", "protected", "0.8", "0.8", "0.0"),
        ("c", "other", "0.7", "0.4", "0.3"),
        ("d", "other", "0.0", "0.0", "0.0"),
        ("s", "source", "1.0", "1.0", "0.0"),
    ]


@pytest.mark.parametrize(
    "numbers",
    [
        {"times": [3, -1.25, 3, 7]},
        {"times": ["2024-01-31 09:30Z"] * 4, "weights": [0.5, 0.25, 0, 1]},
        {"times": [f"2024-01-31 09:30:0{n}.25" for n in range(4)], "probabilities": [0.1] * 4},
    ],
)
@pytest.mark.parametrize("second", [("a", "b"), ("b", "a")])
def test_a_timed_log_is_stored_and_reads_back_from_its_export(here, numbers, second):
    edges = [("a", "b"), second, ("b", "@c"), ("b", "b")]
    graph = Graph.from_edges(edges, repeated_arcs="max", **numbers)
    dataset, _ = store_dataset("log", graph, origin="a test", summary={}, repeats=0)
    assert (dataset.time_kind, dataset.contacts) == (graph.time_kind, 3)
    assert sql("SELECT min(time), max(time) FROM contacts") == [graph.time_span]
    assert command("export", "--dataset", "log", "-o", "log.csv").code == 0
    assert read_graph(here / "log.csv").digest == graph.digest
    assert "no times" in command("export", "--dataset", "log", "-o", "log.gexf").err


@pytest.mark.parametrize("ending", READERS)
def test_a_network_has_the_runs_probabilities_and_chances(run, here, ending):
    assert command("export", "-o", f"out.{ending.upper()}").code == 0
    network = READERS[ending](here / f"out.{ending.upper()}")
    chances = {"sa": 1, "sb": 1, "ac": 0.5, "bc": 0.5, "cd": 0.5, "dd": 0}
    assert {u + v: p for u, v, p in network.edges(data="probability")} == chances
    expected = {"role": "other", "reached_before": 0.7, "reached_after": 0.4, "saved": 0.3}
    assert network.is_directed() and expected.items() <= network.nodes["c"].items()


@pytest.mark.parametrize("ending", READERS)
def test_labels_stay_text_in_a_network(here, ending):
    labels = [*ODD_LABELS, "007", "7", "1e3", "nan", " a\tb\r", "]]>"]
    scored_run(*stored("odd", [("s", label) for label in [*labels, "\x1b[2J"]]), blockers=["7"])
    assert "spelt out" in command("export", "-o", f"out.{ending}").err
    assert set(READERS[ending](here / f"out.{ending}")) == {"s", "\\x1b[2J", *labels}


def test_a_data_sets_network_is_ingested_as_the_same_graph(here):
    _, graph = stored()
    for ending in READERS:
        assert command("export", "--dataset", "tiny", "-o", f"g.{ending}").code == 0
        assert read_graph(here / f"g.{ending}").digest == graph.digest


def test_a_run_without_counts_of_reach_says_what_it_lacks(here):
    scored_run(*stored(), saved_in={"c": 30})
    printed = command("export", "--what", "nodes", "--format", "json")
    assert "earlier release" in printed.err and "imin rerun 1" in printed.err
    assert list(printed.json[2].values()) == ["c", "c", "other", None, None, 0.3]
    assert "earlier release" in command("export", "-o", "out.gexf").err
    assert "reached_before" not in nx.read_gexf(here / "out.gexf").nodes["c"]


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        (["-o", "a.xlsx"], "End the name in .csv"),
        (["-o", "a.csv.gz"], "End the name in .csv"),
        (["-o", "a.gexf", "--what", "bounds"], "as CSV or JSON"),
        (["-o", "a.gexf", "--what", "authors"], "is a folder"),
        (["--what", "bounds", "--names", "n.csv"], "Leave it out"),
    ],
)
def test_what_cannot_be_written_is_refused(run, here, arguments, fix):
    printed = command("export", *arguments)
    assert printed.code == 1 and fix in printed.err and not list(here.iterdir())


def test_an_ending_that_is_not_followed_is_named(run, here):
    assert "as CSV, though it ends in .txt" in command("export", "-o", "a.txt").err
    assert "as JSON, though" in command("export", "-o", "a.csv", "--format", "json").err
    assert command("export", "-o", "plain").err.endswith("Wrote plain.\n")
    assert (here / "a.txt").read_text() == (here / "plain").read_text()


def test_a_network_past_the_limit_is_refused(run, monkeypatch):
    monkeypatch.setattr("cli.commands.export._LARGEST_NETWORK", 9)
    assert "which Gephi reads" in command("export", "-o", "a.gexf").err


def test_guarded_labels_read_back_from_csv(here):
    labels = ["@ann", "=1+1", "-x", "+44 20", "'@bo", "'tis", "-5", "Harbour News, Ltd"]
    dataset, graph = stored("handles", [*(("@s", label) for label in labels), ("-x", "-5")])
    scored_run(dataset, graph, sources=["@s"], blockers=labels)
    command("export", "-o", "blockers.csv")
    command("export", "--what", "arcs", "-o", "arcs.csv")

    assert "'@ann" in (here / "blockers.csv").read_text()
    assert read_graph(here / "arcs.csv").digest == graph.digest
    assert read_list(here / "blockers.csv", graph.labels)[0] == labels


def test_weights_are_exported_with_their_arcs(here):
    graph = Graph.from_edges([("a", "b"), ("b", "b"), ("b", "c")], weights=[2, 3, 0.5])
    store_dataset("g", graph, origin="", summary={}, repeats=0)
    command("export", "--dataset", "g", "-o", "g.csv")
    assert read_graph(here / "g.csv").digest == graph.digest


@pytest.mark.parametrize("ending", ["csv", *READERS])
def test_an_export_is_not_asked_about_again(here, ending):
    pairs = [("NA", "ann"), ("Ann", "ann"), ("@ann", "@ann"), ("@ann", "Zoë"), ("from", "to")]
    graph = Graph.from_edges(pairs, weights=[0.5, 0.25, 0.5, 1, 0.75])
    store_dataset("g", graph, origin="", summary={}, repeats=0)
    command("export", "--dataset", "g", "-o", f"g.{ending}")
    assert read_graph(here / f"g.{ending}").digest == graph.digest


def test_display_names_stand_beside_ids(run, here):
    (here / "names.csv").write_text("id;name\na;=Ann <b>\nc;007\nzed;Nobody\n")
    printed = command("export", "--names", "names.csv")
    assert [(row["label"], row["name"]) for row in printed.csv] == [("a", "'=Ann <b>")]
    assert "graph lacks: 1, such as 'zed'" in printed.err
    for ending, read in READERS.items():
        command("export", "--names", "names.csv", "-o", f"out.{ending}")
        names = nx.get_node_attributes(read(here / f"out.{ending}"), "name")
        assert names == {"a": "=Ann <b>", "c": "007"}
