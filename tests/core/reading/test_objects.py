"""Graphs from Python objects, and the generated ones."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from benchmarks.generate import write_heavy_tailed
from imin_core import Graph, InputError, read_graph
from imin_core.graphs.demo import demo_graph
from tests.core.reading.helpers import (
    ARCS,
    BOTH_WAYS,
    CHANCES,
    SAMPLES,
    TRIPLES,
    arcs_of,
    chances_of,
    read,
)

PAIRS = [triple[:2] for triple in TRIPLES]
FRAME = pd.DataFrame(TRIPLES, columns=["source", "target", "p"])


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        (PAIRS, {}),
        (set(PAIRS), {}),
        ([[str(u), str(v)] for u, v in PAIRS], {}),
        ([(float(u), np.int64(v)) for u, v in PAIRS], {}),
        (TRIPLES, {"probabilities": False}),
        (np.array(PAIRS), {}),
        (np.array(PAIRS, np.float32), {}),
        (np.array(PAIRS).astype(str), {}),
        (np.array(PAIRS)[:, ::-1], {"columns": (2, 1)}),
        (nx.DiGraph(PAIRS).edges(data=True), {}),
        (FRAME, {"probabilities": False}),
        (FRAME.iloc[::-1, ::-1].astype("category"), {"leave_out": "p"}),
        (pd.DataFrame(PAIRS), {}),
        (FRAME.set_axis(["b", "a", "c"], axis=1), {"columns": ("b", "a")}),
        (pa.Table.from_pandas(FRAME[["source", "target"]]), {}),
    ],
)
def test_from_edges_equals_the_file(edges, options):
    assert Graph.from_edges(edges, **options).digest == read_graph(SAMPLES / "plain.txt").digest


@pytest.mark.parametrize(
    ("edges", "probabilities"),
    [
        (TRIPLES, None),
        (np.array(TRIPLES), None),
        (PAIRS, FRAME["p"]),
        (np.array(PAIRS), FRAME["p"].to_numpy()),
        (FRAME, None),
        (FRAME, "p"),
        (FRAME, True),
        ([(u, v, {"w": p}) for u, v, p in TRIPLES], "w"),
    ],
)
def test_from_edges_with_probabilities(edges, probabilities):
    assert chances_of(Graph.from_edges(edges, probabilities=probabilities)) == CHANCES


def test_polars_frame():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"to": ["b", "c"], "from": ["a", "b"], "p": [0.5, 1.0]})
    assert chances_of(Graph.from_edges(frame, probabilities="p")) == {
        ("a", "b"): 0.5,
        ("b", "c"): 1,
    }


def test_labels_are_the_nodes_as_text():
    graph = Graph.from_edges([((0, 1), -3), (2.5, "1.0"), (2**70, " NA")], nodes=[1.0])
    assert set(graph.labels) == {"(0, 1)", "-3", "2.5", "1.0", str(2**70), " NA", "1"}


def test_a_frame_is_judged_as_a_file_is():
    frame = pd.DataFrame({"follower": ["a", "b", "NA"], "followee": ["b", "c", "a"], "w": 0.5})
    with pytest.raises(InputError, match=r"(?s)columns='2,1'.*skip_incomplete.*weights='w'"):
        Graph.from_edges(frame)
    graph = Graph.from_edges(frame, columns="2,1", skip_incomplete=True, probabilities="w")
    assert chances_of(graph) == {("b", "a"): 0.5, ("c", "b"): 0.5}


def test_the_ends_may_be_a_frames_index():
    sums = FRAME.assign(likes=3, count=2).groupby(["source", "target"]).sum()
    graph = Graph.from_edges(sums)
    assert (chances_of(graph), set(graph.weights)) == (CHANCES, {2})


def test_a_matrix_in_a_frame_goes_by_its_names():
    frame = pd.DataFrame([[0, 0, 1], [1, 0, 0], [0, 0, 0]], index=[*"abc"], columns=[*"cab"])
    for labels in (frame.index, frame.columns):
        assert arcs_of(Graph.from_scipy(frame, labels=labels)) == {("a", "b"), ("b", "c")}


def test_repeats_of_an_entry_do_not_overflow():
    matrix = sparse.coo_array((np.ones(256, np.uint8), ([0] * 256, [1] * 256)), shape=(2, 2))
    assert Graph.from_scipy(matrix, weights=True).weights.tolist() == [256]


def test_record_arrays():
    expected = Graph.from_edges(FRAME, probabilities=FRAME.columns[2]).digest
    records = FRAME.iloc[:, ::-1].to_records()
    assert Graph.from_edges(records, probabilities=FRAME.columns[2]).digest == expected
    assert arcs_of(Graph.from_edges(np.array([("a", b"b")], "U3,S3"))) == {("a", "b")}
    assert Graph.from_edges(pd.DataFrame([(0, 1), (1, 2)])).arcs == 2


def test_graph_may_have_no_arcs():
    graph = Graph.from_networkx(nx.empty_graph(3))
    assert (graph.nodes, graph.arcs, graph.offsets.tolist()) == (3, 0, [0, 0, 0, 0])


@pytest.mark.parametrize(
    ("build", "phrase"),
    [
        (lambda: Graph.from_edges([]), "no nodes"),
        (lambda: Graph.from_edges("graph.txt"), "read_graph"),
        (lambda: Graph.from_edges(nx.path_graph(3)), "from_networkx"),
        (lambda: Graph.from_edges(["ab"]), "edge 1 is"),
        (lambda: Graph.from_edges([(1, 2), (1, None)]), "edge 2 is missing"),
        (lambda: Graph.from_edges([(1, 2), ("1", 3)]), "1 and '1' would both be labelled"),
        (lambda: Graph.from_edges([(1.5e18, 2)]), "rounded"),
        (lambda: Graph.from_edges([(1, 2, 3)]), "0 to 1"),
        (lambda: Graph.from_edges([(1, 2, 0.5), (2, 3)]), "edge 2 is missing its probability"),
        (lambda: Graph.from_edges([(1, 2, 0.5), (1, 2, 0.6)]), "with repeated_arcs"),
        (lambda: Graph.from_edges(PAIRS, probabilities=[0.5]), "13 edges, but 1"),
        (lambda: Graph.from_edges(PAIRS, probabilities=0.5), "solve"),
        (lambda: Graph.from_edges(np.array(PAIRS).T), "Transpose"),
        (lambda: Graph.from_edges(nx.to_pandas_adjacency(nx.path_graph(3))), "from_scipy"),
        (lambda: Graph.from_edges(nx.to_pandas_adjacency(nx.path_graph("ab"))), "from_scipy"),
        (lambda: Graph.from_edges(pd.DataFrame(np.eye(5))), "from_scipy"),
        (lambda: Graph.from_edges(pd.DataFrame(np.eye(6)[:, :3])), "columns="),
        (lambda: Graph.from_edges(np.eye(4)), "from_scipy"),
        (lambda: Graph.from_edges(FRAME.replace(9, np.nan)), "edge 13 is missing its source"),
        (lambda: Graph.from_edges(FRAME, probabilities="q"), r"no column 'q' \(probabilities\)"),
        (lambda: Graph.from_edges(nx.MultiDiGraph(PAIRS).edges), "from_networkx"),
        (lambda: Graph.from_edges(nx.Graph(PAIRS).edges()), "from_networkx"),
        (lambda: Graph.from_edges({"a": ["b", "c"]}.items()), "edge 1 has a list"),
        (lambda: Graph.from_edges({"a": ("b", "c")}.items()), "dict_items"),
        (lambda: Graph.from_edges({(1, 2): 3}), "not a dict"),
        (lambda: Graph.from_edges(7), "not a int"),
        (lambda: Graph.from_edges(pd.DataFrame({"from": ["a"], "to": [["b"]]})), "explode"),
        (lambda: Graph.from_edges(type("Tensor", (list,), {"__dlpack__": 0})()), "numpy.asarray"),
        (lambda: Graph.from_edges(type("Graph", (), {"is_directed": 0})()), "to_networkx"),
        (lambda: Graph.from_scipy(pd.DataFrame(np.eye(2), [*"ab"], [*"cd"])), "different names"),
        (lambda: Graph.from_networkx(PAIRS), "from_edges"),
        (lambda: Graph.from_networkx(nx.Graph([(1, "1")])), "would both be labelled"),
        (lambda: Graph.from_networkx(nx.path_graph(3), probability="p"), "no edge has"),
        (lambda: Graph.from_scipy(np.ones((2, 3))), "square"),
        (lambda: Graph.from_scipy("matrix"), "matrix"),
        (lambda: Graph.from_scipy(np.ones((2, 2)), labels="aa"), "distinct"),
        (lambda: Graph.from_scipy([[0, 2], [0, 0]], probabilities=True), r"entry \(0, 1\)"),
    ],
)
def test_mistakes_are_explained(build, phrase):
    with pytest.raises(InputError, match=phrase):
        build()


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph, nx.Graph, nx.MultiGraph])
def test_from_networkx(kind):
    network = kind([*PAIRS, *PAIRS, (4, 4)])
    network.add_node("alone")
    graph = Graph.from_networkx(network)
    assert arcs_of(graph) == (ARCS if network.is_directed() else BOTH_WAYS)
    assert (graph.nodes, graph.self_loops, graph.probabilities) == (10, 1, None)


def test_networkx_probabilities():
    network = nx.MultiGraph([(1, 2, {"weight": 0.5}), (2, 1, {"weight": 0.25})])
    graph = Graph.from_networkx(network, probability="weight", repeated_arcs="max")
    assert chances_of(graph) == {("1", "2"): 0.5, ("2", "1"): 0.5}


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix, sparse.dok_array, np.array])
def test_from_scipy(kind):
    dense = np.zeros((9, 9))
    for u, v, p in TRIPLES:
        dense[u - 1, v - 1] = p
    graph = Graph.from_scipy(kind(dense), labels=range(1, 10), probabilities=True)
    assert chances_of(graph) == CHANCES
    assert ("8", "2") in arcs_of(Graph.from_scipy(kind(dense)))


def test_stored_zero_is_no_arc():
    matrix = sparse.coo_array(([1.0, 0.0], ([0, 1], [1, 2])), shape=(3, 3))
    graph = Graph.from_scipy(matrix)
    assert (arcs_of(graph), graph.nodes, matrix.nnz) == ({("0", "1")}, 3, 2)


def test_demo_graph_never_changes():
    graph = demo_graph()
    assert graph.digest == "df22106223e0bfcb13ef7e8f63daca0c5274d651cd5e5647d93183c0a42d92b6"
    assert np.diff(graph.offsets).max() > 20 * graph.arcs / graph.nodes


def test_generated_graph_has_the_size_and_shape_asked_for(tmp_path):
    write_heavy_tailed(path := tmp_path / "g.txt.gz", 5_000, 60_000, seed=1)
    graph, summary = read(path)
    assert (graph.nodes, graph.arcs, summary.lines) == (5_000, 60_000, 60_000)
    assert min(np.diff(graph.offsets).max(), np.bincount(graph.heads).max()) > 25 * 12
    assert read(path, undirected=True)[1].added_by_direction == 30_000


def test_options_and_label_lists_import_no_parser():
    code = "import sys, imin_core.reading.accounts"
    code += "; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert {"pyarrow", "numba", "numpy", "networkx", "openpyxl"}.isdisjoint(done.stdout.split())


def test_sets_are_edges_but_no_arcs():
    with pytest.raises(InputError, match="edge 1 is a set"):
        Graph.from_edges([{"a", "b"}])
    assert Graph.from_edges([{"a", "b"}], undirected=True).arcs == 2


def test_headings_of_several_levels_give_the_direction():
    columns = pd.MultiIndex.from_tuples([("target", "id"), ("source", "id")])
    frame = pd.DataFrame([[1, 2]], columns=columns)
    assert Graph.from_edges(frame).digest == Graph.from_edges([(2, 1)]).digest
