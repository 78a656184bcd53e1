"""The reader reads what a file states, and asks what it does not. Each answer must work."""

import random

import pytest

from imin_core import InputError
from imin_core.graphs.building import has_mutual_pair
from tests.core.reading.helpers import (
    SAMPLES,
    arcs_in,
    arcs_of,
    assert_refused,
    chances_of,
    read,
    said,
    weights_of,
)

MISREAD = SAMPLES / "misread"
MATRIX, EDGES = {"input_format": "matrix"}, {"input_format": "edges"}
SKIP, VERBATIM = {"skip_incomplete": True}, {"verbatim_labels": True}
PATH = "1 2\n2 3\n3 4\n"
LINK = '{%s, "links": [{"source": "a", "target": "b"}]}\n'
GRAPHML = '<graphml><graph edgedefault="%s">%s</graph></graphml>\n'
EDGE = '<edge source="a" target="b"/>'
ONE_WAY = "".join(f"{u} {v}\n" for u in range(15) for v in range(u + 1, 15))  # 105 edges.


def source(data):
    return data if "\n" in data else MISREAD / data


def size(data, **options):
    graph, _ = read(source(data), **options)
    return graph.nodes, graph.arcs


def short(value):
    return value[:25] if isinstance(value, str) else ""


# The file, the line or the cause that is named, an answer, and the nodes and arcs that it gives.
QUESTIONS = [
    # The two ends.
    ("client_as_source.csv", "line 2", {"columns": "3,1"}, (8, 7)),
    ("time_step_first.csv", "line 1", {"columns": "2,3", "undirected": True}, (116, 182)),
    ("transmissions.csv", "line 2", {"columns": "inf,sus"}, (7, 6)),
    ("advice_runs_backwards.csv", "line 2", {"columns": "infected_by,case_id"}, (8, 7)),
    ("header_named_in_columns.csv", "line 2", {"columns": "infector,case_id"}, (8, 7)),
    ("follower_first.csv", "'followee'", {"columns": "2,1"}, (7, 6)),
    ("retweeter_first.csv", "'original'", {"undirected": True}, (7, 12)),
    ("source_case.csv", "'source_case_id'", {"columns": "2,1"}, (8, 7)),
    ("three_weighted_rows.txt", "line 1", {"weight_column": 3}, (4, 3)),
    ("relation_between_star.sif", "line 1", {"columns": "1,3"}, (9, 8)),
    ("ann 5 bo\ncy 2 bo\ndi 7 ed\n", "line 1", {"weight_column": 2}, (5, 3)),
    ("s a 3\ns b 5\n", "line 1", {"weight_column": 3}, (3, 2)),
    ("from,to,a,b\n1,2,3,4\n", "line 2", {"columns": "a,b"}, (2, 1)),
    ("from,to,who,whom\n2024-01-01,2024-01-02,ann,bo\n", "'whom'", {"columns": "3,4"}, (2, 1)),
    (",chef,koch\n0,ann,bo\n1,bo,cy\n", "'koch'", {"columns": "chef,koch"}, (3, 2)),
    ("id,lat_1,lat_2,near\n1,2.5,3.5,2\n", "line 2", {"columns": "id,near"}, (2, 1)),
    ("who,whom,from,to\nann,bo,2001,2004\n", "line 2", {"columns": "1,2"}, (2, 1)),
    ("who,whom,from,to\nann,bo,Jan 2020,May 2021\n", "'whom'", {"columns": "1,2"}, (2, 1)),
    # Directed or not.
    ("An undirected network\n\nfrom to\n" + PATH, "line 1", {"undirected": True}, (4, 6)),
    (PATH * 500 + "# all are undirected\n", "line 1501", {"undirected": True}, (4, 6)),
    ("from,to,type\n1,2,Undirected\n2,3,Undirectd\n", "line 3", {"undirected": True}, (3, 4)),
    (LINK % '"options": {"type": "undirectd"}', "'undirectd'", {"undirected": True}, (2, 2)),
    (GRAPHML % ("directd", EDGE), "'directd'", {"directed": True}, (2, 1)),
    ("# edges go in both directions\n" + PATH, "line 1", {"undirected": True}, (4, 6)),
    ("comment_symmetric.txt", "line 1", {"undirected": True}, (6, 10)),
    ("# made from an undirected graph\n" + PATH, "line 1", {"directed": True}, (4, 3)),
    (ONE_WAY, "105 arcs", {"directed": True}, (15, 105)),
    ("source target\n" + ONE_WAY, "105 arcs", {"undirected": True}, (15, 210)),
    # Further columns.
    ("weight_capital.gexf", "'Weight'", {"probability_column": "Weight"}, (3, 2)),
    ("1 2 1.5\n2 3 2\n", "column 3", {"weight_column": 3}, (3, 2)),
    ("1 2 1\n" * 1500 + "2 3 2\n", "column 3", {"leave_out": 3}, (3, 2)),
    ("1 2 0.5\n" * 1500 + "2 3 2\n", "line 1501", {"weight_column": 3}, (3, 2)),
    ("from,to,count,weight\n1,2,3,4\n", "'count'", {"weight_column": "count"}, (2, 1)),
    ("from,to,weight\n1,2,-3\n", "line 2", {"leave_out": "weight"}, (2, 1)),
    ("parallel_chances.txt", "line 2", {"repeated_arcs": "combine"}, (3, 2)),
    ("time_header.csv", "'time'", {"time_column": "time"}, (7, 6)),
    ("time_header.csv", "'time'", {"leave_out": "time"}, (7, 6)),
    ("2024-01-01,ann,bo\n2024-01-02,cy,di\n", "column 1", {"time_column": 1}, (4, 2)),
    ("1 2 2024-01-01 10:00\n2 3 2024-01-02 11:00\n", "column 3", {"time_column": 3}, (3, 2)),
    ("from,to,date,time\n1,2,2024-01-01,7\n", "'date'", {"time_column": "time"}, (2, 1)),
    ("from,to,date\n1,2,01/02/2024\n", "line 2", {"leave_out": "date"}, (2, 1)),
    # Labels.
    ("null_both_sides.csv", "line 4", SKIP, (3, 2)),
    ("deleted_author.csv", "line 2", SKIP, (5, 3)),
    ("missing_among_names_r.csv", "line 4", SKIP, (4, 3)),
    ("retweets_with_originals.csv", "line 4", SKIP | {"columns": "3,2"}, (4, 3)),
    ("from,to\nann,bo\n#N/A,bo\nbo,#N/A\n", "line 3", SKIP, (2, 1)),
    ("ann\tbo\nbo\t\\N\nbo\tcy\n", "line 2", SKIP, (3, 2)),
    (PATH + "-1 1\n", "line 4", SKIP, (4, 3)),
    (PATH + "4\n1 3\n", "line 4", SKIP, (4, 4)),
    ("from,to\n1,2.0\n2,\n2,3.0\n", "line 3", SKIP, (3, 2)),
    ("infector,infectee\nunknown,ann\n-,bo\nann,cy\n", "line 2", SKIP, (2, 1)),
    ("ann,bo\nbo,cy\nSource,Target\ncy,di\n", "line 3", VERBATIM, (6, 4)),
    ("source,target\nann,bo\nfollower,followee\n", "line 3", VERBATIM, (4, 2)),
    ("from;to\n1.001;1.002\n1002;7\n", "'1002' on line 3", VERBATIM, (4, 2)),
    ("from,to\nann\u200b,bo\nbo,ann\n", "line 3", VERBATIM, (3, 2)),
    ('from,to\n1,"{2,3}"\n', "line 2", VERBATIM, (2, 1)),
    ("case_twins.csv", "line 4", VERBATIM, (8, 6)),
    ("from,to\ncaf\xe9,bo\nbo,cafe\u0301\n", "line 3", VERBATIM, (3, 2)),
    ("list_in_cell.csv", "line 4", VERBATIM, (9, 6)),
    ('from,to\n1,"[2, 3]"\n2,[3]\n', "line 2", VERBATIM, (4, 2)),
    ("from,to\n@ann,@bo @cy\n", "line 2", VERBATIM, (2, 1)),
    ("ids_rounded_by_javascript.csv", "rounded", VERBATIM, (8, 7)),
    # Comments, counts and other shapes.
    ("snap_cut_short.txt", "line 2", EDGES, (4, 3)),
    ("# 4 nodes, 9 edges\n" + PATH, "line 1", EDGES, (4, 3)),
    ("# 1\n2 5\n# 2\n3 4\n", "line 3", EDGES, (4, 2)),
    ("hash_first.csv", "line 1", EDGES, (5, 4)),
    ("hashtag_first.edgelist", "line 1", EDGES, (8, 5)),
    ("weighted.lgl", "line 3", EDGES, (6, 3)),
    ("from,to\nb,c\n# 1 fan,b\n", "line 3", EDGES, (2, 1)),
    ("symmetric_matrix.csv", "line 2", MATRIX, (3, 4)),
    ("matrix_r_default.csv", "line 2", MATRIX, (4, 5)),
    ("matrix_na_diagonal.csv", "line 2", MATRIX, (4, 5)),
    ("0 1 0\n1 0 0\n1 1 0\n", "line 1", MATRIX, (3, 4)),
    ("- 1 0\n0 - 1\n1 1 -\n", "line 1", MATRIX, (3, 4)),
    (",Ann.Lee,X7,cy\nAnn Lee,1,1,0\n7,0,0,1\ncy,0,1,0\n", "line 2", MATRIX, (3, 3)),
    (",0,1,2\nann,0,1,0\nbo,0,0,1\ncy,1,0,0\n", "line 2", MATRIX, (3, 3)),
    (",a,b\na,FALSE,TRUE\nb,TRUE,FALSE\n", "line 2", MATRIX, (2, 2)),
    ("V1,V2,V3\n0,2,0\n0,0,5\n1,0,0\n", "line 2", MATRIX, (3, 3)),
    ("ann 0 1 0\nbo 0 0 1\ncy 1 0 0\n", "line 1", MATRIX, (3, 3)),
]


@pytest.mark.parametrize(("data", "cause", "answer", "expected"), QUESTIONS, ids=short)
def test_a_question_names_its_cause_and_its_answer_works(data, cause, answer, expected):
    assert_refused(source(data), cause, f"--{next(iter(answer)).replace('_', '-')}")
    assert size(data, **answer) == expected


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("exposure_dates.csv", (8, 7)),
        ("tweet_log_self_loops.csv", (7, 6)),
        ("mixed_direction.gml", (3, 5)),
        ("name_nan.csv", (3, 3)),
        ("gml_mixed_case_inf.gml", (2, 1)),
        ("gml_nan.gml", (2, 1)),
        ("nodexl.xlsx", (5, 5)),
        ("cp1250.csv", (5, 4)),
        ("cp1251.csv", (5, 4)),
        ("two_relations.net", (3, 2)),
        ("pajek_title.net", (4, 3)),
        ("pajek_project.paj", (3, 2)),
        ("undirected_comment.edges", (4, 8)),
        ("% This is an undirected network\n" + PATH, (4, 6)),
        ("# directed: false\n" + PATH, (4, 6)),
        ("from,to,directed\n1,2,False\n2,3,True\n", (3, 3)),
        ("from,to,Edge Type\n1,2,Undirected\n", (2, 2)),
        ("from,to,type\nann,Heat,directed\nbo,Heat,acted in\n", (3, 2)),
        (LINK % '"graph": {"directed": "False"}', (2, 2)),
        (GRAPHML % ("Directed", EDGE), (2, 1)),
        (GRAPHML % ("directed", EDGE.replace("/>", ' directed="False"/>')), (2, 2)),
        ('from,to\n"1,001","1,234"\n1,234\n', (4, 2)),
        ("# Directed graph\n" + ONE_WAY, (15, 105)),
        (ONE_WAY + "14 0\n", (15, 106)),
        ("".join(f"0 {leaf}\n" for leaf in range(1, 200)), (200, 199)),
        ("1 2 1\n2 3 1\n", (3, 2)),
        ("-1 1\n-2 1\n", (3, 2)),
        ("0,ann,bo\n1,bo,cy\n", (3, 2)),
        ("Who,,Detail\nUser A,User B,When\nann,bo,x\nbo,cy,y\n", (3, 2)),
    ],
    ids=short,
)
def test_an_ordinary_file_is_not_asked_about(data, expected):
    assert size(data) == expected


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("edge_index.txt", "--columns"),
        ("full_names.txt", "--columns"),
        ("two_mode.csv", "--columns"),
        ("nodes_id_label.csv", "--columns"),
        ("nodes_id_group.csv", "--columns"),
        ("edge_attributes.tsv", "--columns"),
        ("pajek_two_mode.net", "two-mode"),
        ("%%MatrixMarket matrix coordinate pattern symetric\n2 2 1\n2 1\n", "line 1"),
        ("a pp b c d\nb pp c\nc pd e\nf\n", "line 2 has three"),
        ("metis_plain.graph", "METIS"),
        ("% a ring\n4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("4 2 1\n2 7\n1 7 4 9\n\n2 9\n", "METIS"),
        ("nodes_then_edges.tgf", "TGF"),
        ("# nodes\n1 ann\n2 bo\n3 cy\n# edges\n1 2\n2 3\n", "line 2 to line 4 list nodes"),
        ("dot_comment_first.dot", "DOT"),
        ("c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("# note\nDL N=3\nformat = edgelist1\ndata:\n1 2\n", "UCINET"),
    ],
    ids=short,
)
def test_what_is_no_list_of_arcs_is_not_read_as_one(data, cause):
    assert_refused(source(data), cause)


def test_a_documents_attribute_gives_the_direction_of_every_edge():
    edge = '<edge source="{}" target="hub"><data key="type">undirected</data></edge>'
    assert size(GRAPHML % ("directed", "".join(map(edge.format, range(20))))) == (21, 40)


def test_a_documents_direction_is_no_weight():
    assert_refused(MISREAD / "mixed_direction.gml", "column 3", weight_column=3)


def test_a_table_only_like_an_export_is_asked_about():
    assert_refused("source,target,type\nNA,a,directed\na,b,directed\n", "--skip-incomplete")


def test_people_by_events_are_no_matrix():
    assert_refused(MISREAD / "two_mode.csv", "people by events", **MATRIX)


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        ("weight_header.csv", {}, {("s", "a"): 0, ("s", "b"): 50}),
        ("dynamic_weight.gexf", {}, {("ann", "bo"): 7, ("bo", "cy"): 4}),
        ("graphology.json", {}, {("bo", "ann"): 3}),
        ("header_in_comment.txt", {"weight_column": "Weight"}, {("10", "40"): 5}),
        ("pajek_decimals.net", {"weight_column": 3}, {("1", "2"): 1.25, ("2", "3"): 2}),
        ("% asym\n1 2 1.250\n2 3 2\n", {}, {("1", "2"): 1.25}),
        ("both_ways_weighted.txt", {"weight_column": 3}, {("bo", "ann"): 3, ("bo", "cy"): 1}),
        ("symmetric_matrix.csv", MATRIX | {"undirected": True}, {("bo", "ann"): 3}),
        ("ann bo 2\nbo ann 3\n", {"weight_column": 3, "undirected": True}, {("bo", "ann"): 5}),
    ],
)
def test_weights_are_as_stated(data, options, expected):
    assert weights_of(read(source(data), **options)[0]).items() >= expected.items()


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        ("probability_header.csv", {}, {("s", "a"): 0.01, ("s", "b"): 0.9}),
        ("weight_capital.gexf", {"probability_column": "Weight"}, {("bo", "cy"): 0.25}),
        ("1 2 0.5\n2 3 0.5\n", {"columns": "2,1"}, {("2", "1"): 0.5}),
        ("1 2 0.5\n2 1 0.5\n2 3 1\n", {"undirected": True}, {("2", "1"): 0.5, ("3", "2"): 1}),
    ],
)
def test_probabilities_are_as_stated(data, options, expected):
    assert chances_of(read(source(data), **options)[0]).items() >= expected.items()


def test_a_format_without_numbers_gets_none():
    for data, options in [("*Vertices 2\n*Arcs\n1 2\n", {}), ("0 1\n0 0\n", MATRIX)]:
        assert read(data, **options)[0].weights is None


def test_all_that_is_open_is_asked_at_once():
    text = "who,whom,weight\n" + ONE_WAY.replace(" ", ",").replace("\n", ",0.5\n") + "NA,1,1\n"
    assert_refused(text, "--columns", "--skip-incomplete", "--probability-column", "--directed")
    assert size(text, columns="1,2", probability_column=3, directed=True, **SKIP) == (15, 105)


@pytest.mark.parametrize("seed", range(10))
def test_three_columns_of_whole_numbers_are_never_guessed(seed):
    rng = random.Random(seed)
    rows = [(*rng.sample(range(40), 2), row // 3) for row in range(rng.choice([6, 90]))]
    order = rng.sample(range(3), 3)
    text = "".join(" ".join(str(row[i]) for i in order) + "\n" for row in rows)
    with pytest.raises(InputError, match="--columns"):
        read(text)
    columns = [order.index(0) + 1, order.index(1) + 1]
    assert arcs_in(text, columns=columns) == {(str(u), str(v)) for u, v, _ in rows}


@pytest.mark.parametrize("seed", range(10))
def test_a_mutual_pair_is_found_wherever_it_is(seed):
    rng = random.Random(seed)
    tail = rng.randrange(5000)
    text = "".join(f"{node} {node + 1}\n" for node in range(5000))
    graph, _ = read(text + f"{tail + 1} {tail - seed % 2}\n", directed=True)
    arcs = arcs_of(graph)
    assert has_mutual_pair(graph) == any((v, u) in arcs for u, v in arcs) == (seed % 2 == 0)


def test_summary_shows_the_first_arcs_and_what_was_skipped():
    text = said("# a\nfrom,to\nann,bo\n# b\ncy,\nbo,cy\n,\n", reverse=True, **SKIP)
    assert "The first arcs: 'bo' -> 'ann', 'cy' -> 'bo'." in text
    assert "Skipped 2 comment lines" in text
    assert "Skipped 1 line without a source or a target, from line 5" in text
