"""Lists of accounts, typed or in a file."""

import csv
import gzip
import io
import random

import openpyxl
import pytest

from imin_core import InputError, read_graph, score
from imin_core.graphs.labels import Labels
from imin_core.graphs.spreadsheet import guarded
from imin_core.reading import size_limits
from imin_core.reading.accounts import read_list
from tests.core.reading.helpers import SAMPLES, odd_labels

IDS = Labels.of(map(str, range(30)))
NAMES = Labels.of(["ann", "bo", "Ann Lee", "News, Ltd", "#flood", "007", "7", "Zoë", "user", "NA"])


def labels_of(given, known):
    return read_list(given, known)[0]


@pytest.fixture
def read(tmp_path):
    def read(data, known):
        (path := tmp_path / "list").write_bytes(data.encode() if isinstance(data, str) else data)
        return labels_of(path, known)

    return read


@pytest.mark.parametrize(
    ("text", "known", "expected"),
    [
        ("", IDS, []),
        ("3, 1,3,", IDS, ["3", "1"]),
        ("3 1", IDS, ["3", "1"]),
        ("1,0", IDS, ["1", "0"]),
        ("1,0 ,", IDS, ["1", "0"]),
        ("[1,0]", IDS, ["1", "0"]),
        ("3;1", IDS, ["3", "1"]),
        ("3, 1 2", IDS, ["3", "1", "2"]),
        ("[3, 1]", IDS, ["3", "1"]),
        ("3.0,1e+01", IDS, ["3", "10"]),
        ('Ann Lee, "News, Ltd"', NAMES, ["Ann Lee", "News, Ltd"]),
        ("News, Ltd", NAMES, ["News, Ltd"]),
        ("ann bo", NAMES, ["ann", "bo"]),
        ("ann\nAnn Lee", NAMES, ["ann", "Ann Lee"]),
        ("['ann', 'News, Ltd']", NAMES, ["ann", "News, Ltd"]),
        ("#flood,007,7,NA", NAMES, ["#flood", "007", "7", "NA"]),
        ("Zoe\u0308", NAMES, ["Zoë"]),
    ],
)
def test_typed(text, known, expected):
    assert labels_of(text, known) == expected


@pytest.mark.parametrize(
    ("text", "phrase"),
    [("1.23451E+18", "rounded"), ('"ann,bo', "quote"), ("1,00", "'00'"), ("3,99", "'99'")],
)
def test_typed_damage(text, phrase):
    with pytest.raises(InputError, match=phrase):
        labels_of(text, IDS)


@pytest.mark.parametrize(
    "data",
    [
        "3\n1\n20",
        "3,1,20\n",
        "account,\n3,\n1,\n20,\n",
        "3 1 20\n",
        "3 1\n20\n",
        "# sources\n#4\n3 # the first\n\n1\n20\n",
        "\ufeffSource\r\n3\r\n1\r\n20\r\n;\r\n",
        "node_id\r3\r1\r20\r".encode("utf-16"),
        gzip.compress(b"3\n1\n20\n"),
        "My sources\n\nid\n3\n1\nid\n20\n",
        "3.000000000000000000e+00\n1.000000000000000000e+00\n2.000000000000000000e+01\n",
        ",0\n0,3\n1,1\n2,20\n",
        ",seed\n0,3\n1,1\n2,20\n",
        '"","x"\n"1",3\n"2",1\n"3",20\n',
        '"x"\n"1" 3\n"2" 1\n"3" 20\n',
        "rank,blocker,gain\n1,3,2.5\n2,1,1.5\n3,20,1\n",
        "sep=;\nnote;node\na;3\nb;1\nc;20\n",
        '[\n  "3",\n  "1",\n  "20"\n]\n',
    ],
)
def test_file_of_ids(read, data):
    assert read(data, IDS) == ["3", "1", "20"]


@pytest.mark.parametrize(
    ("data", "known", "expected"),
    [
        ("Values,\nnode,note\n3,first\n", IDS, ["3"]),
        ("Quelle\n3\n", IDS, ["3"]),
        ("3,0\n", IDS, ["3", "0"]),
        ("node\n3,0\n", IDS, ["3", "0"]),
        ("4\n3,0\n", IDS, ["4", "3", "0"]),
        ("position,label\n1,'@heron\n", Labels.of(["@heron", "'@heron"]), ["@heron"]),
        ("0\n3\n", IDS, ["0", "3"]),
        ("3,0.5\n4,0.25\n", IDS, ["3", "4"]),
        ("user\nann\n", NAMES, ["user", "ann"]),
        ("account\n#flood\nNews, Ltd\nAnn Lee\n", NAMES, ["#flood", "News, Ltd", "Ann Lee"]),
        ("#my own list\n#bo\nann\n", NAMES, ["ann"]),
        ("#flood\nann\n", NAMES, ["#flood", "ann"]),
        ("Zoë\n".encode("cp1252"), NAMES, ["Zoë"]),
    ],
)
def test_graph_settles_what_the_file_cannot(read, data, known, expected):
    assert read(data, known) == expected


@pytest.mark.parametrize(
    ("data", "known", "line"),
    [("anne\nbo\n", NAMES, 1), ("Ann Lea\nbo\n", NAMES, 1), ("bo\n#flod\n", NAMES, 2),
     ("99\n3\n", IDS, 1), ("l2\n3\n", IDS, 1), ("3\n#N/A\n", IDS, 2),
     ("ann\n@bo\n", Labels.of(["@ann", "@bo"]), 1)],
)  # fmt: skip
def test_a_mistyped_label_is_never_dropped_as_a_header_or_a_comment(read, data, known, line):
    with pytest.raises(InputError, match=f"{data.splitlines()[line - 1]!r} on line {line}"):
        read(data, known)


def test_a_list_past_its_limit_is_refused_before_it_is_parsed(read, monkeypatch):
    monkeypatch.setattr(size_limits, "LIST_BYTES", 6)
    assert read("3\n1\n2\n", IDS) == ["3", "1", "2"]
    monkeypatch.setattr("imin_core.reading.sources.files.Text", None)
    with pytest.raises(InputError, match="limit of 6 bytes"):
        read(gzip.compress(b"3\n1\n20\n"), IDS)


@pytest.mark.parametrize("seed", range(60))
def test_any_list_of_labels_reads_back_as_itself(read, seed):
    rng = random.Random(seed)
    labels = odd_labels(rng)
    known, chosen = Labels.of(labels), rng.sample(labels, rng.randint(1, 4))

    def written(rows, quoting=csv.QUOTE_MINIMAL):
        csv.writer(text := io.StringIO(), quoting=quoting).writerows(rows)
        return text.getvalue()

    row, column = written([chosen]), written([label] for label in chosen)
    assert labels_of(row.removesuffix("\r\n"), known) == chosen
    assert labels_of(column, known) == chosen
    assert read(column, known) == chosen
    assert read(written([chosen], csv.QUOTE_ALL), known) == chosen
    if len(chosen) == 1 or row.removesuffix("\r\n") not in labels:
        assert read(row, known) == chosen
    table = [["position", "label"], *enumerate(map(guarded, chosen), start=1)]
    assert read(written(table), known) == chosen


def test_a_line_that_is_both_a_label_and_a_list_is_refused(read):
    with pytest.raises(InputError, match="one label of the graph, and also a list"):
        read("1,0\n", Labels.of(["1", "0", "1,0"]))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Account", "Why"], ["News, Ltd", "large"], [7, None]):
        book.active.append(row)
    book.save(path := tmp_path / "list.xlsx")
    assert labels_of(path, NAMES) == ["News, Ltd", "7"]


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        ("", "no accounts"),
        ("# none\nsource\n", "no accounts"),
        ("id\n3\n1.23451E+18\n", "line 3 .* rounded"),
        ("1234567890123450000\n", "rounded"),
        ("99,2\n98,4\n", "FILE:COLUMN"),
        ("1,2\n3,4\n", "FILE:COLUMN"),
        ("3,0\n4,0\n", "FILE:COLUMN"),
        ("99,1\n3,2\n", "FILE:COLUMN"),
        ("id,source\n5,1\n6,0\n", "FILE:COLUMN"),
        ("id,is_seed\n5,True\n6,False\n", "FILE:COLUMN"),
        ("0\n0\n1\n" * 10, "for each node"),
        ("source,target\n1,2\n3,4\n", "FILE:COLUMN"),
        ("<!DOCTYPE html>\n<p>Not found</p>", "HTML"),
        (b"\x89PNG\r\n", "picture, not a list"),
        ("node,note\n3,a\n,b\n", "line 3.* is missing"),
        ("x" * 2000, "limit"),
    ],
)
def test_refusal(read, data, phrase):
    with pytest.raises(InputError, match=phrase):
        read(data, IDS)


def test_a_typed_accent_finds_its_other_form():
    graph = read_graph(SAMPLES / "misread" / "accent_decomposed.csv")
    assert labels_of("caf\xe9", graph.labels) == ["cafe\u0301"]
    assert list(score(graph, ["caf\xe9"], ["bo"]).sources) == ["cafe\u0301"]
