"""One graph in 23 shapes, checked by exact spreads: counts cannot show a reversed arc."""

import json
from collections import Counter

import pytest

from imin_core import read_graph
from imin_core.reading import ReadOptions
from tests.core.reading.helpers import SAMPLES, arc_list, assert_refused, read, said
from tests.support.data import ROOT, snap_file

PLAIN = [str(node) for node in range(1, 10)]
NAMES = ["@kestrel", "Harbour News, Ltd", "NA", "café_du_port", "007", "7", "#flood"]
# The spread from node 1, the best blocker, and the spread with it blocked.
IN_DEGREE, COLUMN, UNDIRECTED = (3.453125, 4, 2), (4.3655764, 2, 2.36884), (2.683955, 3, 1.780189)
LOADS = [
    ("plain.txt", {}, PLAIN, IN_DEGREE),
    ("plain.txt", {"undirected": True}, PLAIN, UNDIRECTED),
    ("snap_crlf.txt.gz", {}, [f"{node}0" for node in PLAIN], IN_DEGREE),
    (
        "repeats_and_loops.txt",
        {"drop_self_loops": True},
        [f"{n}0000000{n}" for n in PLAIN],
        IN_DEGREE,
    ),
    ("temporal.txt", {"leave_out": 3}, PLAIN, IN_DEGREE),
    ("counts_first.txt", {}, [str(node) for node in range(9)], IN_DEGREE),
    ("probabilities.txt", {"leave_out": 3}, PLAIN, IN_DEGREE),
    ("probabilities.txt", {}, PLAIN, COLUMN),
    ("networkx.edgelist", {"leave_out": "weight"}, PLAIN, IN_DEGREE),
    ("networkx.edgelist", {"probability_column": 3}, PLAIN, COLUMN),
    ("networkx.edgelist", {"probability_column": "weight"}, PLAIN, COLUMN),
    ("header.csv", {}, PLAIN, IN_DEGREE),
    ("gephi.csv", {}, PLAIN, IN_DEGREE),
    ("excel_semicolon.csv", {}, PLAIN, COLUMN),
    ("pandas_index.csv", {}, PLAIN, IN_DEGREE),
    ("names.csv", {"verbatim_labels": True}, [*NAMES, 'the "real" heron', "灯台"], IN_DEGREE),
    ("long_ids.tsv", {}, [f"150000000000000000{node}" for node in PLAIN], IN_DEGREE),
    ("signed_ratings.csv", {"columns": "1,2"}, PLAIN, IN_DEGREE),
    ("out.rumour", {}, PLAIN, IN_DEGREE),
    ("general.mtx", {}, PLAIN, IN_DEGREE),
    ("symmetric.zip", {}, PLAIN, UNDIRECTED),
    ("follows.csv", {"reverse": True}, PLAIN, IN_DEGREE),
    ("follows.csv", {"columns": ("followee", "follower")}, PLAIN, IN_DEGREE),
    ("follows.csv", {"columns": (2, 1)}, PLAIN, IN_DEGREE),
    ("rumour.graphml", {}, PLAIN, IN_DEGREE),
    ("adjacency.txt", {"input_format": "adjacency"}, PLAIN, IN_DEGREE),
]
REFUSALS = [
    ("temporal.txt", {}, ["line 1", "--columns", "--leave-out"]),
    ("networkx.edgelist", {}, ["--probability-column weight", "--weight-column weight"]),
    ("names.csv", {}, ["line 3", "'NA'", "--verbatim-labels"]),
    ("signed_ratings.csv", {}, ["--columns"]),
    ("follows.csv", {}, ["--columns 2,1"]),
    ("gephi.csv", {"probability_column": "Weight"}, ["line 2", "'3'", "0 to 1"]),
    ("signed_ratings.csv", {"probability_column": 3}, ["line 1 ", "'4'"]),
    (
        "adjacency.txt",
        {},
        ["line 1 has three fields and line 2 has two", "--input-format adjacency"],
    ),
    ("rounded_ids.csv", {}, ["line 2", "rounded", "merged", "as text"]),
    ("missing_target.csv", {}, ["line 7", "missing its target"]),
    ("cut_short.txt.gz", {}, ["ends early", "Download"]),
]


WEIGHTED = ("gephi.csv", "out.rumour")


def exact_spread(graph, source, blocked=None):
    """Enumerate the worlds, flipping an arc's coin only when the cascade comes to it."""
    arcs = arc_list(graph)
    in_degree = Counter(head for _, head in arcs) + Counter(graph.labels[n] for n in graph.looped)
    given = graph.probabilities
    chance = dict(zip(arcs, [1 / in_degree[v] for _, v in arcs] if given is None else given))  # noqa: B905

    def expected(reached, untried):
        arc = next((a for a in untried if a[0] in reached and a[1] not in reached), None)
        if arc is None:
            return len(reached)
        rest = [other for other in untried if other != arc]
        live, dead = expected(reached | {arc[1]}, rest), expected(reached, rest)
        return chance[arc] * live + (1 - chance[arc]) * dead

    return expected({source}, [arc for arc in arcs if arc[1] != blocked])


def test_every_sample_is_checked():
    files = {path.name for path in SAMPLES.iterdir() if path.is_file() and path.name[0] != "."}
    assert files == {case[0] for case in LOADS + REFUSALS}


@pytest.mark.parametrize(("name", "options", "labels", "spreads"), LOADS)
def test_sample_gives_the_exact_spreads(name, options, labels, spreads):
    graph = read_graph(SAMPLES / name, **options)

    assert set(graph.labels) == set(labels)
    assert graph.arcs == (24 if spreads is UNDIRECTED else 13)
    after = {label: exact_spread(graph, labels[0], label) for label in labels[1:]}
    assert exact_spread(graph, labels[0]) == pytest.approx(spreads[0], abs=1e-6)
    assert min(after, key=after.get) == labels[spreads[1] - 1]
    assert min(after.values()) == pytest.approx(spreads[2], abs=1e-6)


@pytest.mark.parametrize(("name", "options", "phrases"), REFUSALS)
def test_sample_is_refused_with_its_cause(name, options, phrases):
    assert_refused(SAMPLES / name, name, *phrases, **options)


@pytest.mark.parametrize("name", WEIGHTED)
def test_stated_weights_are_read(name):
    assert read_graph(SAMPLES / name).weights[:3].tolist() == [3, 1, 12]


def test_the_same_graph_in_any_shape_has_one_digest():
    cases = [case for case in LOADS if case[2] is PLAIN and case[0] not in WEIGHTED]
    digests = {(case[3], read_graph(SAMPLES / case[0], **case[1]).digest) for case in cases}
    assert len(digests) == len({digest for _, digest in digests}) == 3


@pytest.mark.parametrize("drop", [False, True])
def test_repeats_and_self_loops_are_counted(drop):
    graph, summary = read(SAMPLES / "repeats_and_loops.txt", drop_self_loops=drop)
    assert (summary.lines, summary.self_loops, summary.repeats) == (20, 3, 4)
    assert summary.distinct_lines == 15
    assert graph.self_loops == (0 if drop else 2)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("repeats_and_loops.txt", "20 lines - 3 self-loops - 4 repeats + 0 added by direction"),
        ("pandas_index.csv", "Left out: column 1"),
        ("counts_first.txt", "'9 13', fits the counts of the rest, so it is no arc"),
        ("header.csv", "The source is column 1 ('from')"),
        ("gephi.csv", "column 7 ('Weight')"),
        ("general.mtx", "13 lines - 0 self-loops"),
        ("symmetric.zip", "12 added by direction = 24 arcs"),
    ],
)
def test_summary_says_what_was_decided(name, phrase):
    assert phrase in said(SAMPLES / name)


def test_summary_survives_json():
    summary = read(SAMPLES / "gephi.csv", reverse=True)[1]
    assert summary.source_column == "column 2 ('Target')"
    assert json.loads(json.dumps(summary.as_dict())) == summary.as_dict()


@pytest.mark.parametrize(
    ("name", "undirected", "lines", "nodes", "arcs", "self_loops"),
    [
        ("email-Eu-core.txt.gz", False, 25_571, 1_005, 24_929, 642),
        ("facebook_combined.txt.gz", True, 88_234, 4_039, 176_468, 0),
        ("wiki-Vote.txt.gz", False, 103_689, 7_115, 103_689, 0),
        ("com-dblp.ungraph.txt.gz", True, 1_049_866, 317_080, 2_099_732, 0),
        ("email-Enron.txt.gz", True, 367_662, 36_692, 367_662, 0),
        ("soc-Epinions1.txt.gz", False, 508_837, 75_879, 508_837, 0),
        ("CollegeMsg.txt.gz", False, 59_835, 1_899, 20_296, 0),
    ],
)
def test_real_graphs_match_snaps_counts(name, undirected, lines, nodes, arcs, self_loops):
    graph, summary = read(snap_file(name))
    assert summary.undirected == undirected
    assert (summary.lines, graph.nodes, graph.arcs) == (lines, nodes, arcs)
    assert graph.self_loops == self_loops


def test_manual_names_every_option():
    manual = (ROOT / "docs" / "commands.md").read_text("utf-8")
    manual = manual.partition("### imin ingest")[2].partition("\n#")[0]
    flags = [f"| `--{name.replace('_', '-')}" for name in ReadOptions.model_fields]
    assert [flag for flag in flags if flag not in manual] == []
