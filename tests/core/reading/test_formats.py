"""Files written by the libraries that own their formats."""

import gzip
import io
import json
import uuid

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse
from pyarrow import parquet

from imin_core import Graph
from tests.core.reading.helpers import (
    ARCS,
    BOTH_WAYS,
    CHANCES,
    NAMED_ARCS,
    NAMES,
    SAMPLES,
    TRIPLES,
    arcs_in,
    arcs_of,
    assert_refused,
    chances_of,
    lines,
    read,
    said,
    weights_of,
)

FRAME = pd.DataFrame(TRIPLES, columns=["source", "target", "weight"])
DOCUMENTS = [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek]


def written(write, *before, **options):
    buffer = io.BytesIO()
    write(*before, buffer, **options)
    return buffer.getvalue()


def network(kind=nx.DiGraph):
    graph = kind()
    graph.add_weighted_edges_from(TRIPLES)
    return graph


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


@pytest.mark.parametrize("write", [*DOCUMENTS, nx.write_edgelist])
def test_networkx_formats(write):
    data = written(write, network())
    assert chances_of(read(data, probability_column="weight")[0]) == CHANCES
    assert_refused(gzip.compress(data), "--probability-column weight", "--weight-column weight")


@pytest.mark.parametrize("write", DOCUMENTS)
def test_documents_keep_direction_names_and_lone_nodes(write):
    graph = nx.relabel_nodes(network(nx.MultiGraph), {1: "Zoë Li"})
    graph.add_node("alone")
    result, summary = read(written(write, graph), leave_out="weight")
    renamed = {tuple("Zoë Li" if end == "1" else end for end in arc) for arc in BOTH_WAYS}
    assert (arcs_of(result), result.nodes, summary.undirected) == (renamed, 10, True)


@pytest.mark.parametrize("write", DOCUMENTS[:3])
def test_damaged_documents(write):
    data = written(write, network())
    assert_refused(data[: len(data) * 2 // 3], "ends early")
    assert_refused(data, "Did you mean 'weight'", probability_column="wieght")


def test_graphml_as_igraph_writes_it():
    nodes = "".join(
        f'<node id="n{n - 1}"><data key="v">{a}</data></node>' for n, a in NAMES.items()
    )
    edges = "".join(f'<edge source="n{u - 1}" target="n{v - 1}"/>' for u, v, _ in TRIPLES)
    keys = '<key id="v" for="node" attr.name="name"/>'
    keys += '<key id="e" for="edge" attr.name="p"><default>0.5</default></key>'
    text = f'<graphml>{keys}<graph edgedefault="directed">{nodes}{edges}</graph></graphml>'
    assert chances_of(read(text, probability_column="p")[0]) == dict.fromkeys(NAMED_ARCS, 0.5)


def test_xml_entities_are_not_expanded():
    text = '<!DOCTYPE graphml [<!ENTITY a "1">]><graphml><graph><node id="&a;"/></graph></graphml>'
    assert_refused('<?xml version="1.0"?>' + text, "entities")


def test_gml_with_repeats_and_no_labels():
    nodes = "".join(f"node\n[\nid {node}\n]\n" for node in NAMES)
    edges = 2 * lines("edge [ source {u} target {v} ]")
    graph, summary = read(f'Creator "someone"\ngraph\n[\ndirected 1\n{nodes}{edges}]\n')
    assert (arcs_of(graph), summary.repeats) == (ARCS, 13)


def test_gml_as_igraph_writes_it():
    nodes = 'node [ id 0 name "Zoë" ] node [ id 1 name "a 1e5" ]'
    text = f"graph [ directed 1 {nodes} edge [ source 0 target 1 weight 1e-05 ] ]"
    assert chances_of(read(text, probability_column="weight")[0]) == {("Zoë", "a 1e5"): 1e-5}


def test_pajek_with_several_sections():
    text = "% note\n*Network n\n*Vertices 6\n*Arcs\n1 2\n*Edges\n2 3\n*Arcslist\n4 1 5\n"
    graph, _ = read(text)
    assert sorted(map("".join, arcs_of(graph))) == ["12", "23", "32", "41", "45"]
    assert graph.nodes == 6
    assert_refused(text + "7 1\n", "line 10", "'7'")


@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_multiline_adjlist])
def test_networkx_adjacency_lists(write):
    graph = network()
    graph.add_node(10)
    data = written(write, graph)
    assert_refused(data, "--input-format adjacency")
    result, _ = read(data, input_format="adjacency")
    assert (arcs_of(result), result.nodes) == (ARCS, 10)


def test_scipys_matrix_market():
    u, v, p = zip(*TRIPLES, strict=True)
    matrix = scipy.sparse.coo_array((p, (np.array(u) - 1, np.array(v) - 1)), shape=(9, 9))
    data = written(lambda file: scipy.io.mmwrite(file, matrix))
    assert chances_of(read(data, probability_column=3)[0]) == CHANCES
    data = written(lambda file: scipy.io.mmwrite(file, 10 * (matrix + matrix.T)))
    assert weights_of(read(data)[0]).keys() == BOTH_WAYS


def test_numpy_savetxt():
    data = written(lambda file: np.savetxt(file, np.array(TRIPLES), header="source target p"))
    assert chances_of(read(data, probability_column="p")[0]) == CHANCES


@pytest.mark.parametrize("frame", [FRAME, FRAME.astype(float), FRAME.iloc[::-1, ::-1]])
@pytest.mark.parametrize("method", ["to_csv", "to_parquet", "to_feather", "to_excel"])
def test_pandas_formats(frame, method):
    data = written(getattr(frame, method))
    assert chances_of(read(data, probability_column="weight")[0]) == CHANCES


def test_parquet_keeps_long_ids_and_names():
    frame = pd.DataFrame({"a": np.array([2**64 - 1], np.uint64), "b": pd.Categorical(["007"])})
    assert arcs_in(written(frame.to_parquet)) == {(str(2**64 - 1), "007")}


@pytest.mark.parametrize("method", ["write_ipc", "write_ipc_stream", "write_parquet"])
def test_polars_types(method):
    frame = pl.DataFrame(
        [(str(u), str(v), str(p), [u], b"\xff") for u, v, p in TRIPLES],
        {
            "source": pl.Categorical,
            "target": pl.Enum(list(map(str, NAMES))),
            "p": pl.String,
            "l": pl.List(pl.Int8),
            "b": pl.Binary,
        },
        orient="row",
    )
    graph, _ = read(written(getattr(frame, method)), probability_column="p")
    assert chances_of(graph) == CHANCES
    assert Graph.from_edges(frame, probabilities="p").digest == graph.digest


def test_parquet_with_uuids():
    ids = [uuid.UUID(int=7), uuid.UUID(int=2**127)]
    column = pa.array([one.bytes for one in ids], pa.uuid())
    table = pa.table({"from": column[:1], "to": column[1:]})
    assert arcs_in(written(parquet.write_table, table)) == {tuple(map(str, ids))}


@pytest.mark.parametrize("by", [None, ["source"]])
def test_folder_of_parquet_parts(tmp_path, by):
    for part in (FRAME[:6], FRAME[6:]):
        parquet.write_to_dataset(pa.Table.from_pandas(part, preserve_index=False), tmp_path, by)
    (tmp_path / "_SUCCESS").touch()
    assert chances_of(read(tmp_path, probability_column="weight")[0]) == CHANCES


def test_parquet_files_that_are_not_parts(tmp_path):
    FRAME.to_parquet(tmp_path / "train.parquet")
    FRAME.to_parquet(tmp_path / "test.parquet")
    assert_refused(tmp_path, "--member")


def test_incomplete_rows_of_parquet():
    data = written(FRAME.replace({"source": {9: np.nan}}).to_parquet)
    assert arcs_in(data, skip_incomplete=True, leave_out="weight") == ARCS - {("9", "3")}


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "as_json", [nx.cytoscape_data, nx.node_link_data, lambda g: nx.node_link_data(g, edges="links")]
)
def test_json_as_networkx_writes_it(kind, as_json):
    graph = network(kind)
    graph.add_node("alone")
    result, _ = read(json.dumps(as_json(graph), indent=1), weight_column="weight")
    assert result.digest == Graph.from_networkx(graph, weights="weight").digest


@pytest.mark.parametrize(
    "data",
    [
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]},
        {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]},
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "b", "target": "a"}]},
        {"links": [{"source": {"id": "b", "x": 1}, "target": {"id": "a"}}]},
        [{"data": {"id": "a"}}, {"data": {"id": "e", "source": "b", "target": "a"}}],
        [{"source": "b", "target": "a"}],
    ],
)
def test_json_as_d3_and_cytoscape_write_it(data):
    assert arcs_in(json.dumps(data)) == {("b", "a")}
    assert_refused(json.dumps(data)[:-3], "ends early")


def test_label_attribute():
    gexf = SAMPLES / "misread" / "names_label.gexf"
    assert arcs_in(gexf, label_attribute="label") == {("ann", "bo"), ("bo", "cy")}
    assert_refused(gexf, "Did you mean 'label'", label_attribute="lable")
    assert_refused(gexf.read_text().replace("cy", "bo"), "merge", label_attribute="label")
    assert_refused("1 2\n", "--label-attribute", label_attribute="label")
    assert arcs_in(SAMPLES / "misread" / "gml_nan.gml", label_attribute="id") == {("0", "1")}
    graph = network()
    nx.set_node_attributes(graph, NAMES, "handle")
    for write in DOCUMENTS[:3]:
        assert (
            arcs_in(written(write, graph), label_attribute="handle", leave_out="weight")
            == NAMED_ARCS
        )


def test_yed_labels():
    node = '<node id="n{}"><data key="d"><y:ShapeNode><y:NodeLabel>{}<y:Model/>'
    node += "</y:NodeLabel></y:ShapeNode></data></node>"
    text = f'<graphml xmlns:y="y"><graph edgedefault="directed">{node.format(0, "ann")}'
    text += f'{node.format(1, "bo")}<edge source="n0" target="n1"/></graph></graphml>'
    assert "--label-attribute label" in said(text)
    assert arcs_in(text, label_attribute="label") == {("ann", "bo")}


def test_nested_graph_has_its_own_direction():
    inner = (
        '<node id="g"><graph edgedefault="undirected"><edge source="a" target="b"/></graph></node>'
    )
    text = f'<graphml><graph edgedefault="directed">{inner}<edge source="b" target="c"/>'
    text += "</graph></graphml>"
    assert arcs_in(text) == {("a", "b"), ("b", "a"), ("b", "c")}


def test_gexf_weight_is_1_by_default():
    edges = '<edge source="a" target="b"/><edge source="b" target="c" weight="3"/>'
    text = f'<gexf><graph defaultedgetype="directed"><edges>{edges}</edges></graph></gexf>'
    assert read(text, weight_column="weight")[0].weights.tolist() == [1, 3]


def test_gml_with_a_comment_first_and_infinities():
    text = 'comment "a graph [ of two"\ngraph [ directed 1 node [ id 0 x -Inf ] node [ id 1 x Inf ]'
    assert arcs_in(text + " edge [ source 0 target 1 ] ]") == {("0", "1")}


def test_pajek_entities():
    assert arcs_in('*Vertices 2\n1 "caf&#233;"\n2 "R&D"\n*Arcs\n1 2\n') == {("café", "R&D")}


def test_konect_edges_that_are_removed():
    events = "1 2 1 10\n2 3 +1 11\n3 4 1 30\n3 4 -1 20\n3 4 1 5\n2 1 -1 12\n"
    assert arcs_in("% asym dynamic\n" + events) == {("1", "2"), ("2", "3"), ("3", "4")}
    assert sorted(map("".join, arcs_in("% sym dynamic\n" + events))) == ["23", "32", "34", "43"]
    assert len(arcs_in("% asym signed\n" + events)) == 4


def test_stored_zero_is_no_arc():
    data = "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 0.0\n2 3 0.5\n3 1 1\n"
    matrix = scipy.io.mmread(io.StringIO(data))
    assert read(data, leave_out=3)[0].digest == Graph.from_scipy(matrix, labels="123").digest
    expected = Graph.from_scipy(matrix, labels="123", probabilities=True)
    assert read(data, probability_column=3)[0].digest == expected.digest


def test_an_option_that_has_no_effect_is_named():
    assert_refused(written(FRAME.to_parquet), "no use for --header", header="no")


def test_damaged_parquet():
    assert_refused(written(FRAME.to_parquet)[:-20], "Parquet", "ends early")
    assert_refused(written(FRAME.replace(9, None).to_parquet), "row 13", "missing its source")
    assert_refused(written((FRAME * 1e18).to_parquet), "row 1", "rounded")


def test_sheet_is_chosen_or_asked_for():
    edges = [["My network"], [], ["From", "To"], *(triple[:2] for triple in TRIPLES)]
    assert arcs_in(workbook(Nodes=[["Id"], [1]], Ties=edges, Empty=[])) == ARCS
    waves = workbook(First=[[7, 8]], Second=edges)
    assert_refused(waves, "'First', 'Second'", "--member")
    assert arcs_in(waves, member="second") == ARCS


def test_sheet_errors_name_the_row():
    assert_refused(workbook(S=[["from", "to"], [], [1, 2], [3, None]]), "line 4", "its target")
    assert_refused(workbook(S=[["from", "to"], [1, 1234567890123456789]]), "line 2", "rounded")
    assert arcs_in(workbook(S=[["1234567890123456789", 7.0]])) == {("1234567890123456789", "7")}
