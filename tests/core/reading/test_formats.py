"""Files written by the libraries that own their formats."""

import gzip
import io

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from tests.core.reading.helpers import (
    ARCS,
    BOTH_WAYS,
    CHANCES,
    NAMED_ARCS,
    NAMES,
    TRIPLES,
    arcs_in,
    arcs_of,
    assert_refused,
    chances_of,
    lines,
    read,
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
    assert read(gzip.compress(data))[0].probabilities is None


@pytest.mark.parametrize("write", DOCUMENTS)
def test_documents_keep_direction_names_and_lone_nodes(write):
    graph = nx.relabel_nodes(network(nx.MultiGraph), {1: "Zoë Li"})
    graph.add_node("alone")
    result, summary = read(written(write, graph))
    renamed = {tuple("Zoë Li" if end == "1" else end for end in arc) for arc in BOTH_WAYS}
    assert (arcs_of(result), result.nodes, summary.undirected) == (renamed, 10, True)


@pytest.mark.parametrize("write", DOCUMENTS[:3])
def test_damaged_documents(write):
    data = written(write, network())
    assert_refused(data[: len(data) * 2 // 3], "ends early")
    assert_refused(data, "no edge has the attribute 'wieght'", probability_column="wieght")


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
    assert arcs_in(written(lambda file: scipy.io.mmwrite(file, matrix + matrix.T))) == BOTH_WAYS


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
