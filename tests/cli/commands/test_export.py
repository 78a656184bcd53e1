import json
from collections import Counter
from itertools import combinations

import pytest

from db.queries.lookup import find_run
from db.store.datasets import store_dataset
from imin_core import Graph, read_graph
from tests.database.made_up import ARCS, BEFORE, command, finished_run, sql, stored
from tests.database.real_runs import real_run

OPTIONS = {"k": 1, "sources": ["s"], "probability": 1, "target_ratio": 0.5}
# Every arc is live, so every tree is this one. The sources stand as None.
DOMINATORS = {"a": None, "b": None, "c": None, "d": "c"}


def test_results(tiny, tmp_path):
    finished_run(*tiny)
    assert [row["label"] for row in command("export", 1).csv] == ["a", "b"]
    assert [row["lower"] for row in command("export", "--what", "bounds").csv] == ["1.0", "2.0"]
    assert [row["gain"] for row in command("export", "--what", "candidates").csv] == ["1.0", "0.5"]
    file = tmp_path / "cascades.json"
    assert command("export", "--what", "cascades", "-o", file).out == ""
    assert [row["before"] for row in json.loads(file.read_text())] == BEFORE.tolist()
    assert "--overwrite" in command("export", "-o", file).err
    assert command("export", "-o", file, "--overwrite").code == 0
    assert json.loads(file.read_text())[0]["label"] == "a"


def test_the_reasons_are_in_the_export_the_view_and_show(tiny):
    finished_run(*tiny)
    reasons = [(1.0, 0.25, [{"label": "d", "chance": 0.125}]), (0.5, 0.5, [])]
    rows = command("export", "--format", "json").json
    assert [(row["heard"], row["loss"], row["shields"]) for row in rows] == reasons
    assert sql("SELECT heard, loss, shields FROM blockers ORDER BY position") == reasons
    assert "0.250 d (12%)" in " ".join(command("show", "--all").out.split())


def test_samples_are_those_that_the_run_read(tiny):
    real_run(tiny[0], OPTIONS)
    streams = command("show", "--format", "json").json["streams"]
    trees = next(stream for stream in streams if stream["kind"] == "trees")

    rows = command(
        "export", "--what", "samples", "--stream", trees["name"], "--format", "json"
    ).json

    expected = dict.fromkeys(DOMINATORS.items(), trees["samples"])
    assert Counter((row["node"], row["dominator"]) for row in rows) == expected
    every = command("export", "--what", "samples").csv
    assert {row["stream"] for row in every} == {s["name"] for s in streams if s["kind"] != "worlds"}
    assert {(row["from"] or "s", row["to"]) for row in every if row["to"]} == set(ARCS[:-1])
    assert trees["name"] in command("export", "--what", "samples", "--stream", "zzz").err


@pytest.mark.parametrize("loss", ["never stored", "pruned", "damaged"])
def test_lost_samples_are_named_and_forcing_brings_them_back(tiny, tmp_path, loss):
    real_run(tiny[0], OPTIONS, bypass_cache=loss == "never stored")
    if loss == "pruned":
        command("db", "prune")
    sql("UPDATE imin_store.sample_chunk SET checksum = checksum + 1")

    printed = command("export", "--what", "samples", "-o", tmp_path / "samples.csv")

    assert printed.code == 1 and "imin rerun 1 --force" in printed.err
    assert list(tmp_path.iterdir()) == []
    real_run(tiny[0], OPTIONS, forced={stage.name for stage in find_run(1).stages})
    assert command("export", 1, "--what", "samples").csv


@pytest.mark.parametrize("chances", [(), (0.1 + 0.2,)])
def test_exported_arcs_read_back_as_the_same_graph(database, tmp_path, chances):
    arcs = [*ARCS, ("007", 'Zoë, "Z"'), ("-5", "s")]
    _, graph = stored("g", [(*arc, *chances) for arc in arcs])
    command("export", "--dataset", "g", "-o", tmp_path / "g.csv")
    assert read_graph(tmp_path / "g.csv").digest == graph.digest


def test_exported_arcs_say_that_they_are_directed(database, tmp_path):
    """Many arcs, none of them both ways, are how an undirected graph is usually listed."""
    _, graph = stored("g", list(combinations(range(20), 2)))
    assert {row["type"] for row in command("export", "--dataset", "g").csv} == {"directed"}
    command("export", "--dataset", "g", "-o", tmp_path / "g.csv")
    assert read_graph(tmp_path / "g.csv").digest == graph.digest


@pytest.mark.parametrize(
    ("given", "chances"), [("probabilities", ["0.25", "0.5"]), ("weights", ["0.2", "0.8"])]
)
def test_the_authors_folder_of_a_data_set_has_its_own_chances(database, tmp_path, given, chances):
    numbers = {"probabilities": [0.25, 0.5], "weights": [2, 8]}
    graph = Graph.from_edges([("a", "c"), ("b", "c")], **{given: numbers[given]})
    store_dataset("g", graph, origin="", summary={}, repeats=0)
    assert command("export", "--dataset", "g", "--what", "authors", "-o", tmp_path / "g").code == 0
    assert (tmp_path / "g/graph.txt").read_text().split()[2::3] == chances


def test_nodes_without_arcs_are_not_dropped_in_silence(database):
    graph = Graph.from_edges(ARCS, nodes=["alone"])
    store_dataset("g", graph, origin="", summary={}, repeats=0)
    assert "left out: 1" in command("export", "--dataset", "g").err


def test_the_authors_folder_has_a_runs_problem(tiny, tmp_path):
    finished_run(*tiny, probability=0.25)
    folder = tmp_path / "new" / "folder"
    assert "--output" in command("export", "--what", "authors").err
    assert command("export", "--what", "authors", "-o", folder).code == 0
    assert (folder / "rumorSet_1.txt").read_text() == f"{tiny[1].labels.find('s')}\n"
    assert set((folder / "graph.txt").read_text().split()[2::3]) == {"0.25"}
    assert "not an empty folder" in command("export", "--what", "authors", "-o", folder).err
    (empty := tmp_path / "empty").mkdir()
    assert command("export", "--dataset", "tiny", "--what", "authors", "-o", empty).code == 0
    assert (empty / "attribute.txt").read_text() == "n=5\nm=6\n"
