from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from db.postgres.faults import DamagedData
from db.queries.lookup import dataset_of, find_run
from db.store import arrays
from db.store.datasets import dataset_names, find_dataset, load_graph, load_labels, store_dataset
from flows.listener import Listener
from flows.runs.requests import new_request
from imin_core import Graph
from imin_core.errors import IminError, InputError
from tests.database.made_up import ARCS, begin, command, finished_run, sql, stored

PARTS = "SELECT count(*) FROM imin_store.graph_array"


def test_a_graph_in_many_parts_reads_back_in_python_and_in_sql(database, monkeypatch):
    monkeypatch.setattr(arrays, "_PART_BYTES", 256)
    rng = np.random.default_rng(0)
    names = [*map(str, range(400)), "Zoë", "李雷", "a'; --", "x" * 300]
    chances = [0.0, 1.0, 5e-324, 1e-310, 0.1, *rng.random(2000)]
    pairs = {(names[u], names[v]) for u, v in rng.integers(len(names), size=(2000, 2)) if u != v}
    arcs = [(*pair, chance) for pair, chance in zip(sorted(pairs), chances, strict=False)]
    graph = Graph.from_edges([*arcs, ("7", "7", 0.5)], nodes=[*names, "alone"])
    dataset, created = store_dataset("g", graph, origin="o", summary={"lines": 3}, repeats=4)
    stored("another")

    assert created and (dataset.summary, dataset.repeats, dataset.self_loops) == (
        {"lines": 3},
        4,
        1,
    )
    assert load_graph(dataset).digest == graph.digest
    assert list(load_labels(dataset)) == list(graph.labels)
    assert sorted(sql("SELECT source, target, probability FROM arcs WHERE dataset = 'g'")) == arcs
    nodes = dict(sql("SELECT label, self_loop FROM nodes WHERE dataset = 'g'"))
    assert nodes == {label: label == "7" for label in graph.labels}


def test_the_same_content_is_stored_once_also_by_many_at_once(database):
    graph = Graph.from_edges(ARCS)

    def store(name):
        return store_dataset(name, graph, origin="", summary={}, repeats=0)[1]

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(store, "aaabbb")) == 2
    assert dataset_names() == ["a", "b"]
    assert sql(PARTS) == [(len(graph.to_arrays()),)]


def test_other_content_under_a_taken_name_is_refused(tiny):
    parts = sql(PARTS)
    with pytest.raises(InputError, match=r"taken.*Give name=.OTHER.*imin datasets rename"):
        stored("tiny", [("x", "y")])
    assert find_dataset("tiny") == tiny[0] and sql(PARTS) == parts


def test_an_interrupted_ingest_leaves_nothing(database, monkeypatch):
    write = arrays.write_arrays

    def interrupted(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(arrays, "write_arrays", interrupted)
    with pytest.raises(KeyboardInterrupt):
        stored()
    assert dataset_names() == [] and sql(PARTS) == [(0,)]


@pytest.mark.parametrize("name", ["", "  ", "x" * 201, "a\0b", "a\udcffb"])
def test_unfit_names_are_refused(database, name):
    with pytest.raises(InputError, match="name"):
        stored(name)
    assert find_dataset(name) is None


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE imin_store.graph_array SET data = set_byte(data, 0, 99) WHERE name = 'label_text'",
        "UPDATE imin_store.graph_array SET length = 999 WHERE name = 'label_text'",
        "DELETE FROM imin_store.graph_array WHERE name = 'label_offsets'",
    ],
)
def test_damage_is_noticed_and_mended_by_ingesting_again(tiny, damage):
    dataset, graph = tiny
    sql(damage)
    for load in (load_graph, load_labels):
        with pytest.raises(DamagedData, match="ingest"):
            load(dataset)
    assert load_graph(stored()[0]).digest == graph.digest


def test_another_format_is_no_damage(tiny, monkeypatch):
    dataset, graph = tiny
    with monkeypatch.context() as later:
        later.setattr(arrays, "FORMAT", arrays.FORMAT + 1)
        assert load_graph(dataset).digest == graph.digest
    sql("UPDATE imin_store.graph_array SET format = format + 1")
    with pytest.raises(IminError, match="newer imin"):
        stored()
    assert sql("SELECT DISTINCT format FROM imin_store.graph_array") == [(arrays.FORMAT + 1,)]


def test_listing(tiny):
    (listed,) = command("datasets", "--format", "json").json
    expected = {"name": "tiny", "nodes": 5, "arcs": 5, "self_loops": 1, "digest": tiny[1].digest}
    assert listed.items() >= expected.items()


def test_runs_follow_a_renamed_data_set(tiny):
    finished_run(*tiny)
    stored("other", [("x", "y")])
    assert "taken" in command("datasets", "rename", "tiny", "other").err
    assert "Did you mean 'tiny'" in command("datasets", "rename", "tinny", "x").err
    assert command("datasets", "rename", "tiny", "small").code == 0
    assert find_run("last").dataset == "small"


def test_removal_asks_names_the_runs_and_keeps_them(tiny):
    finished_run(*tiny)
    finished_run(*tiny, name="pilot")
    for answer in ("", "n\n"):
        printed = command("datasets", "remove", "tiny", stdin=answer)
        assert printed.code == 1 and "2 runs: 1, 2 ('pilot')" in printed.err
    assert dataset_names() == ["tiny"]

    assert command("datasets", "remove", "tiny", stdin="y\n").code == 0
    assert dataset_names() == [] and sql(PARTS) == [(0,)]
    assert command("show", "pilot", "--format", "json").json["blockers"] == ["a", "b"]
    stored("tiny", [("x", "y")])
    with pytest.raises(InputError, match="was removed"):
        dataset_of(find_run("pilot"))
    stored("back")
    assert dataset_of(find_run("pilot")).name == "back"


def test_removal_spares_a_second_name_and_a_live_run(tiny):
    twin, graph = stored("twin")
    with begin(tiny[0]):
        assert "Run 1 is using" in command("datasets", "remove", "tiny", "--yes").err
    assert command("datasets", "remove", "tiny", "--yes").code == 0
    assert load_graph(twin).digest == graph.digest


def test_weights_are_stored_and_serve_a_request(database):
    graph = Graph.from_edges([("s", "a"), ("s", "a"), ("a", "b")], count_repeats=True)
    dataset, _ = store_dataset("messages", graph, origin="a test", summary={}, repeats=1)
    assert load_graph(dataset).weights.tolist() == graph.weights.tolist()
    assert sql("SELECT has_weights FROM datasets") == [(True,)]
    assert new_request(dataset.name, {}, None, Listener()).parameters.probability == "weight-share"
    with pytest.raises(InputError, match="weights"):
        new_request(stored()[0].name, {"probability": "weight-share"}, None, Listener())
