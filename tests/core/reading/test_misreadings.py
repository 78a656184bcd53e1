"""Files that are easily misread: each reads rightly, gets a note, or is refused by cause."""

import io
import random
import warnings
from contextlib import suppress

import pytest

from imin_core import InputError, read_graph
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve
from tests.core.reading.helpers import SAMPLES, arcs_in, assert_refused, read, said

MISREAD = SAMPLES / "misread"
MATRIX, SKIP = {"input_format": "matrix"}, {"skip_incomplete": True}
PATH = "1 2\n2 3\n3 4\n"


def size(data, **options):
    graph, _ = read(data, **options)
    return graph.nodes, graph.arcs


def source(data):
    return data if "\n" in data else MISREAD / data


@pytest.mark.parametrize(
    ("data", "advice", "options", "expected"),
    [
        ("time_first_overlap.dat", "--columns 2,3", {"columns": "2,3"}, (5, 9)),
        ("relation_between_star.sif", "--columns 1,3", {"columns": "1,3"}, (9, 8)),
        ("hub pp a\nhub pp b\nhub pd c\n", "--columns 1,3", {"columns": "1,3"}, (4, 3)),
        ("7 pp 1\n7 pp 2\n7 pp 3\n", "--columns 1,3", {"columns": "1,3"}, (4, 3)),
        ("ann 5 bo\ncy 2 bo\ndi 7 ed\n", "--columns 1,3", {"columns": "1,3"}, (5, 3)),
        ("2024-01-01,ann,bo\n2024-01-02,cy,di\n", "--columns 2,3", {"columns": "2,3"}, (4, 2)),
        ("9:00,Ann Lee,Bo\n9:05,Bo,Cy\n", "--columns 2,3", {"columns": "2,3"}, (3, 2)),
        ("matrix_r_default.csv", "--input-format matrix", MATRIX, (4, 5)),
        ("matrix_na_diagonal.csv", "--input-format matrix", MATRIX, (4, 5)),
        ("- 1 0\n0 - 1\n1 1 -\n", "--input-format matrix", MATRIX, (3, 4)),
        ("name\tA\tB\tC\nAnn\t-\t3\t0\nBo\t0\t-\t2\nCy\t1\t0\t-\n", "matrix", MATRIX, (3, 3)),
        (",Ann.Lee,X7,cy\nAnn Lee,1,1,0\n7,0,0,1\ncy,0,1,0\n", "matrix", MATRIX, (3, 3)),
        (",0,1,2\nann,0,1,0\nbo,0,0,1\ncy,1,0,0\n", "matrix", MATRIX, (3, 3)),
        (",a,b\na,FALSE,TRUE\nb,TRUE,FALSE\n", "matrix", MATRIX, (2, 2)),
        ("V1,V2,V3\n0,2,0\n0,0,5\n1,0,0\n", "matrix", MATRIX, (3, 3)),
        ("ann 0 1 0\nbo 0 0 1\ncy 1 0 0\n", "matrix", MATRIX, (3, 3)),
        ("sep=;\nWho told whom;;;\n;a;b;\na;0;1;\nb;1;0;\n", "matrix", MATRIX, (2, 2)),
        ("missing_among_names_r.csv", "--skip-incomplete", SKIP, (4, 3)),
        ("retweets_with_originals.csv", "--skip-incomplete", SKIP, (4, 3)),
        ('"from" "to"\n"1" "ann" NA\n"2" "ann" "NA"\n', "--skip-incomplete", SKIP, (2, 1)),
        ("from,to\nann,bo\n#N/A,bo\nbo,#N/A\n", "--skip-incomplete", SKIP, (2, 1)),
        ("ann\tbo\nbo\t\\N\nbo\tcy\n", "--skip-incomplete", SKIP, (3, 2)),
        (PATH + "4 NA\n", "--skip-incomplete", SKIP, (4, 3)),
        ("a,b\n1,2.0\n2,\n2,3.0\n", "--skip-incomplete", SKIP, (3, 2)),
        (PATH + "4\n1 3\n", "--skip-incomplete", SKIP, (4, 4)),
    ],
)
def test_the_advice_of_a_refusal_works(data, advice, options, expected):
    assert_refused(source(data), advice)
    assert size(source(data), **options) == expected


@pytest.mark.parametrize(
    ("data", "expected", "note"),
    [
        ("time_first_day.csv", (5, 8), ""),
        ("nodexl.xlsx", (5, 5), "Skipped 1 line"),
        ("Who,,Detail\nUser A,User B,When\nann,bo,x\nbo,cy,y\n", (3, 2), "Skipped 1 line"),
        ("undirected_comment.edges", (4, 8), ""),
        ("% This is an undirected network\n" + PATH, (4, 6), ""),
        ("// undirected\n" + PATH, (4, 6), ""),
        ("# directed: false\n" + PATH, (4, 6), ""),
        ("# undirected: false\n" + PATH, (4, 3), "may say"),
        ("# made from an undirected graph\n" + PATH, (4, 3), "may say"),
        ("# Edges may be treated as undirected\n" + PATH, (4, 3), "--undirected"),
        ("hashtag_first.edgelist", (4, 3), "'#storm ann', '#rain bo'"),
        ("case_handles.csv", (5, 4), "'HarbourNews' and 'harbournews'"),
        ("from,to\nann,@bo\nbo,ann\n", (3, 2), "'@bo'"),
        ("from,to\nann,NULL\nbo,NULL\nann,bo\n", (3, 3), "missing value"),
        ("from,to\nann,bo;cy\nbo,ann\n", (3, 2), "list of accounts"),
        ("names_label.gexf", (3, 2), "--label-attribute label"),
        ("two_relations.net", (3, 2), "several relations"),
        ("*Vertices 3\n*Arcs\n1: 1 2\n2: 2 3\n", (3, 2), "several relations"),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", (3, 3), ""),
        ("pajek_title.net", (4, 3), "'Friends at the club'"),
        ("pajek_project.paj", (3, 2), "*Partition"),
        (
            "*Vector v\n*Vertices 2\n.5\n.5\n*Network n\n*Vertices 2\n*Arcs\n1 2\n",
            (2, 1),
            "*Vector",
        ),
        ("gml_nan.gml", (2, 1), "names"),
        ("1 6\n2 6\n3 7\n4 8\n5 8\n", (8, 5), "No target is also a source"),
        ("day,user\n1,7\n7,8\n", (3, 2), "'day' was taken as accounts"),
        ("a b\n" * 6, (2, 1), "only 2 nodes"),
    ],
)
def test_it_reads_with_a_note_where_there_is_doubt(data, expected, note):
    graph, summary = read(source(data))
    assert (graph.nodes, graph.arcs) == expected
    assert note in " ".join(summary.notes) and bool(note) == bool(summary.notes)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("matrix_two_mode.csv", "people by events"),
        ("who,e1,e2\nann,1,0\nbo,0,1\ncy,1,1\n", "people by events"),
        ("1 0 1 0\n0 0 1 1\n0 0 0 1\n1 1 0 0\n0 0 1 0\n", "people by events"),
        (",e1,e2,e3\nann,1,0,1\nbo,0,1,1\ncy,1,1,0\n", "people by events"),
        (",e1,e2,e3\nann,x,,x\nbo,,x,\ncy,x,x,\ndi,,,x\n", "people by events"),
        (
            ",e1,e2,e3,e4\n" + "".join(f"p{i},{i % 3},{i % 2},2,1\n" for i in range(9)),
            "only 3 nodes",
        ),
        ("a pp b c d\nb pp c\nc pd e\nf\n", "line 2 has three"),
        ("a Ann\nb Bo\nc Cy\n#\na b\nb c\n", "list nodes"),
        ("metis_plain.graph", "METIS"),
        ("% a ring\n4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("4 2 1\n2 7\n1 7 4 9\n\n2 9\n", "METIS"),
        ("nodes_then_edges.tgf", "TGF"),
        ("1 Ann Lee\n2 Bo\n#\n1 2 knows well\n", "TGF"),
        ("# nodes\n1 ann\n2 bo\n3 cy\n# edges\n1 2\n2 3\n", "line 2 to line 4 list nodes"),
        ("list_in_cell_python.csv", "list of accounts"),
        ('from,to\n1,"[2, 3]"\n2,[3]\n', "list of accounts"),
        ("from,to\nann,bo|cy\nbo,cy|di\ncy,ann\n", "list of accounts"),
        ("from,to\n@ann,@bo @cy\n@bo,@cy @di\n", "list of accounts"),
        ("dot_comment_first.dot", "DOT"),
        ("/* made\n by hand */\n# 1\nstrict graph {\n a -- b\n}\n", "DOT"),
        ("c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("# note\nDL N=3\nformat = edgelist1\ndata:\n1 2\n", "UCINET"),
    ],
)
def test_it_is_refused_by_cause_and_no_flag_is_advised(data, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(source(data))
    assert "--input-format" not in str(caught.value)


@pytest.mark.parametrize(
    "name", ["metis_plain.graph", "nodes_then_edges.tgf", "matrix_two_mode.csv"]
)
@pytest.mark.parametrize("input_format", ["edges", "adjacency", "matrix"])
def test_no_flag_makes_a_wrong_graph_in_silence(name, input_format):
    with suppress(InputError):
        assert read(MISREAD / name, input_format=input_format)[1].notes


def contacts(rng):
    """A list of arcs with a time and a count for each, of any size and range of ids."""
    nodes, first = rng.choice([12, 40, 150, 600]), rng.choice([0, 1, 1, 1000])
    step, together = rng.choice([1, 20]), rng.choice([1, 3])
    pairs = [rng.sample(range(first, first + nodes), 2) for _ in range(rng.choice([3, 8]) * nodes)]
    times = [step * (row // together) for row in range(len(pairs))]
    return [
        (u, v, t, min(rng.randint(1, 9), rng.randint(1, 9)))
        for (u, v), t in zip(pairs, times, strict=True)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_time_or_a_count_is_read_past_behind_the_ends_and_asked_about_before(seed):
    rows = contacts(random.Random(seed))
    arcs = {(str(u), str(v)) for u, v, _, _ in rows}
    for order in (rows, sorted(rows)):
        for pattern in ("{0} {1} {2}\n", "{0} {1} {3}\n", "{0} {1} {3} {2}\n"):
            assert arcs_in("".join(pattern.format(*row) for row in order)) == arcs
    if len(rows) > 36 or rows[-1][2] > 36:  # In fewer rows, times as small as ids look like ids.
        assert_refused("".join(f"{t} {u} {v}\n" for u, v, t, _ in rows), "--columns")


def test_summary_shows_the_first_arcs_and_what_was_skipped():
    text = said("# a\nfrom,to\nann,bo\n# b\ncy,\nbo,cy\n,\n", reverse=True, **SKIP)
    assert "The first arcs: 'bo' -> 'ann', 'cy' -> 'bo'." in text
    assert "Skipped 2 comment lines" in text
    assert "Skipped 1 line without a source or a target, from line 5" in text


def test_a_typed_accent_finds_its_other_form():
    graph = read_graph(MISREAD / "accent_decomposed.csv")
    asked = Parameters.checked({"sources": ["caf\xe9"], "values": {"caf\xe9": 2}})
    found = resolve(graph, asked)
    assert list(found.sources) == list(found.values) == ["cafe\u0301"]


def test_read_graph_warns_of_notes_alone():
    with pytest.warns(UserWarning, match="#storm ann") as caught:
        read_graph(MISREAD / "hashtag_first.edgelist")
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        read_graph(io.BytesIO(b"# Undirected graph\n1 2\n2 3\n"), reverse=True)
        for name in ("plain.txt", "temporal.txt", "gephi.csv", "general.mtx"):
            read_graph(SAMPLES / name)
