"""Accounts with numbers or names, and pairs of accounts."""

import csv
import io
import random
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from imin_core import InputError
from imin_core.graphs.labels import Labels
from imin_core.graphs.spreadsheet import guarded
from imin_core.reading import accounts
from imin_core.reading.measures import CHANCE, COST, VALUE
from tests.core.reading.helpers import SAMPLES, odd_labels

IDS = Labels.of(map(str, range(30)))
NAMES = Labels.of(["ann", "bo", "Ann Lee", "News, Ltd", "#flood", "@heron", "Zoë"])


def numbers(given, known, measure, **options):
    return accounts.read_numbers(given, known, measure, **options)[0]


def pairs(given, known):
    return accounts.read_list(given, known, pairs=True)[0]


@pytest.fixture
def file(tmp_path):
    def file(data):
        (path := tmp_path / "table").write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return file


@pytest.mark.parametrize(
    "text",
    [
        "3,2\n1,0.5\n",
        "3 2\n1 0,5\n",
        "3\t2\n1\t0,5\n",
        "3;2;\n1;50%;\n;;\n",
        '3,"2,0"\n1,"0,5"\n',
        "3: 2\n1: 0.5\n",
        "3=2, 1=0.5",
        "3:2,1:0.5",
        "3,2;1,0.5",
        '{"3": 2,\n "1": 0.5}',
        "account,cost\n3,$2\n1,$0.50\n3,2\n",
        "Cost,Node\n2,3\n0.5,1\n",
        "Konto;Preis\n3;2 €\n1;0,50 €\n",
        "Costs for Monday\n\nid,why,followers,cost\n3,large,7,2\n1,,8,0.5\n",
        "Who,How much\nid,eur\n3,2\n1,0.5\n",
        "Monday\n3,2\n1,0.5\n",
        "sep=;\n# agreed\nuser;eur\n3;2\n#4;1\n1;0,5\n",
        ",0\n3,2\n1,0.5\n",
        ",price\n3,2\n1,0.5\n",
        ",a,b\n0,3.0,2\n1,1.0,0.5\n",
        ",0,1\n0,3,2\n1,1,0.5\n",
        '"id" "eur"\n"1" 3 2\n"2" 1 0.5\n',
        "rank,who,eur\n1,3,2\n2,1,0.5\n",
        2 * "node,cost\n3,2\n1,0.5\n",
    ],
)
def test_ids_and_numbers(file, text):
    assert numbers(text, IDS, COST) == {"3": 2, "1": 0.5}
    assert numbers(file(text.encode("utf-16")), IDS, COST) == {"3": 2, "1": 0.5}


@pytest.mark.parametrize(
    "text",
    [
        '#flood,0.25\n"News, Ltd",1\n\'@heron,0\n',
        "0,25\t#flood\n1\tNews, Ltd\n0\t@heron\n",
        "Suspect;Chance (%)\n#flood;25\nNews, Ltd;100\n@heron;0\n",
        '#flood=25%, "News, Ltd"=1, @heron=0',
        'My best guess\n#flood .25\n"News, Ltd" 1\n@heron 0\n',
    ],
)
def test_names_and_numbers(file, text):
    expected = {"#flood": 0.25, "News, Ltd": 1, "@heron": 0}
    assert numbers(file(text), NAMES, CHANCE) == expected


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Audience"],
        [],
        ["Account", "Followers"],
        ["News, Ltd", 12_500],
        ["Zoë", 1.125],
        ["bo", 3],
    ):
        book.active.append(row)
    book.save(path := tmp_path / "values.xlsx")
    assert numbers(path, NAMES, VALUE) == {"News, Ltd": 12_500, "Zoë": 1.125, "bo": 3}


@pytest.mark.parametrize(
    ("text", "known", "measure", "phrase"),
    [
        ("anne,1\nbo,2\n", NAMES, VALUE, "'anne' on line 1.*mean 'ann'"),
        ("99,1\n3,2\n", IDS, VALUE, "'99' on line 1"),
        ("99,1\n", IDS, VALUE, "'99' on line 1"),
        ("ann,1\nbo,2\nann,3\n", NAMES, VALUE, "line 3 gives 'ann' the value 3.0, but line 1"),
        ("ann,\nbo,2\n", NAMES, VALUE, "line 1 is missing its value"),
        ("3\n4\n", IDS, COST, "line 1 is missing its cost"),
        ("node,cost\n3,1\n4\n", IDS, COST, "line 3 is missing its cost"),
        ("node,cost\n3,1\n,4\n", IDS, COST, "line 3.* missing its account"),
        ("ann,high\nbo,2\n", NAMES, VALUE, "line 1 has the value 'high'"),
        ("3,NaN\n4,2\n", IDS, VALUE, "line 1 has the value 'NaN'"),
        ("3,1\n4,-2\n", IDS, VALUE, "line 2 .*'-2'.* 0 or more"),
        ("3,1\n4,0\n", IDS, COST, "line 2 .* above 0"),
        ("3,1\n4,50\n", IDS, CHANCE, "line 2 .* 0 to 1"),
        ("3;1,250\n4;2\n", IDS, VALUE, "line 1 .* thousands or decimals"),
        ("node,cost\n3,1\n4,2,5\n", IDS, COST, "line 3.* three fields"),
        ("3,1\n4,2,5\n", IDS, COST, "line 2.* three fields"),
        ("3,1,5\n4,2,5\n", IDS, COST, "FILE:ACCOUNT,COLUMN"),
        ("from,to,cost\n3,1,5\n", IDS, COST, "FILE:ACCOUNT,COLUMN"),
        ("id,age,followers\n3,1,5\n", IDS, VALUE, "FILE:COLUMN"),
        ("followers,who\n3,1\n4,2\n", IDS, VALUE, "FILE:ACCOUNT,COLUMN"),
        ("# none\n", IDS, COST, "no accounts"),
        ("1.23451E+18,1\n", IDS, COST, "line 1 .* rounded"),
    ],
)
def test_faults_name_their_line(file, text, known, measure, phrase):
    with pytest.raises(InputError, match=phrase):
        numbers(file(text), known, measure)


@pytest.mark.parametrize(
    "text",
    ["1->0, 2->3", "1 → 0; 2 → 3", "1:0,2:3", "1,0;2,3", "1 0, 2 3", "1,0\n2,3", "1\t0\n2\t3\n1\t0",
     "1->0\n2->3", "[(1, 0), (2, 3)]",
     "to,from\n0,1\n3,2", "position,from,to,saving\n1,1,0,7\n2,2,3,9"],
)  # fmt: skip
def test_pairs(file, text):
    expected = [("1", "0"), ("2", "3")]
    assert pairs(text, IDS) == pairs(file(text), IDS) == expected


@pytest.mark.parametrize(
    ("text", "phrase"),
    [("1", "pair such as"), ("1,2,3,4", "which two columns"), ("1->2, 3", "'2, 3'"),
     ("1->2\n3->99", "'99' on line 2"), ("1->2->3", "which two columns")],
)  # fmt: skip
def test_wrong_pairs(text, phrase):
    with pytest.raises(InputError, match=phrase):
        pairs(text, IDS)


@pytest.mark.parametrize("seed", range(60))
def test_any_labels_read_back_in_pairs_and_beside_numbers(file, seed):
    rng = random.Random(seed)
    labels = odd_labels(rng)
    known = Labels.of(labels)
    costs = {tuple(rng.sample(labels, 2)): rng.choice([1, 2.5]) for _ in range(rng.randint(1, 4))}

    def exported(header, rows):
        csv.writer(text := io.StringIO()).writerows(
            [header, *([guarded(str(c)) for c in row] for row in rows)]
        )
        return file(text.getvalue())

    assert pairs(accounts.pairs_text(costs), known) == list(costs)
    path = exported(["position", "from", "to", "cost"], [(1, *arc, c) for arc, c in costs.items()])
    assert pairs(path, known) == list(costs)
    assert numbers(path, known, COST, pairs=True) == costs
    values = {tail: cost for (tail, _), cost in costs.items()}
    assert numbers(exported(["account", "value"], values.items()), known, VALUE) == values


@pytest.mark.parametrize("text", ["1->0=2, 2->3=0.5", "1,0,2\n2,3,0.5", "1 0 2\n2 3 0,5"])
def test_pairs_and_numbers(text):
    assert numbers(text, IDS, COST, pairs=True) == {("1", "0"): 2, ("2", "3"): 0.5}


@pytest.mark.parametrize(
    "text",
    [
        '3,Ann Lee\n1,"News, Ltd"\n99,Gone\n4,\n',
        "Name;Id\nAnn Lee;3\nNews, Ltd;1\nGone;99\n",
        "label\tfollowers\tname\n3\t1\tAnn Lee\n1\t2\tNews, Ltd\n99\t3\tGone\n",
    ],
)
def test_names(file, text):
    assert accounts.read_names(file(text), IDS) == ({"3": "Ann Lee", "1": "News, Ltd"}, ["99"])


PEOPLE = Labels.of(["ann", "bo", "cy", "dee"])
MISREAD = SAMPLES / "misread"


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("values_other_column.csv", "age", {"ann": 31, "bo": 45, "cy": 22}),
        ("values_p_value.csv", "2", {"ann": 410, "bo": 520}),
    ],
)
def test_several_columns_beside_the_accounts_are_a_question(name, column, expected):
    with pytest.raises(InputError, match=r"(?s)line 2.*FILE:COLUMN"):
        numbers(MISREAD / name, PEOPLE, VALUE)
    assert numbers(MISREAD / f"{name}:{column}", PEOPLE, VALUE) == expected


def test_a_column_of_names_is_asked_for():
    with pytest.raises(InputError, match="FILE:COLUMN"):
        accounts.read_names(MISREAD / "names_type_label.csv", PEOPLE)
    assert (
        accounts.read_names(MISREAD / "names_type_label.csv:outlet", PEOPLE)[0]["bo"] == "Hill Post"
    )


def test_a_column_that_repeats_the_accounts_is_no_rival():
    assert numbers(MISREAD / "values_gephi.csv", PEOPLE, VALUE) == {"ann": 3, "bo": 2, "cy": 1}
    assert accounts.read_names(MISREAD / "values_gephi.csv", PEOPLE)[0]["ann"] == "3"


def test_columns_of_accounts_and_pairs_can_be_named(file):
    path = file("follower,followee,eur\n1,2,7\n3,4,8\n")
    with pytest.raises(InputError, match="FILE:FROM,TO"):
        pairs(path, IDS)
    assert pairs(Path(f"{path}:followee,follower"), IDS) == [("2", "1"), ("4", "3")]
    assert numbers(Path(f"{path}:2,eur"), IDS, COST) == {"2": 7, "4": 8}
    assert accounts.read_list(Path(f"{path}:followee"), IDS) == (["2", "4"], 0)
    with pytest.raises(InputError, match="Did you mean 'eur'"):
        numbers(Path(f"{path}:1,euro"), IDS, COST)


def test_a_file_that_has_the_whole_name_wins(tmp_path):
    for name in ("a", "a:b"):
        (tmp_path / name).touch()
    assert accounts.file_and_column(tmp_path / "a:b") == (tmp_path / "a:b", "")
    assert accounts.file_and_column(tmp_path / "a:b:c") == (tmp_path / "a:b", "c")
    assert accounts.file_and_column(tmp_path / "a:c") == (tmp_path / "a", "c")
    assert accounts.file_and_column(Path("-:c")) == (Path("-"), "c")


def test_unknown_accounts_are_all_named_or_skipped_and_counted(file):
    path = MISREAD / "values_with_isolate.csv"
    with pytest.raises(InputError, match=r"'eve' on line 6.*skip_unknown"):
        numbers(path, PEOPLE, VALUE, skip_unknown=False)
    expected = {"ann": 120, "bo": 40, "cy": 7, "dee": 15}
    assert accounts.read_numbers(path, PEOPLE, VALUE, skip_unknown=True) == (expected, 1)
    with pytest.raises(InputError, match=r"lacks 2 .*'31', '111'") as caught:
        numbers(file("3,1\n31,1\n111,2\n"), IDS, VALUE)
    assert "mean" not in str(caught.value) and "skip" not in str(caught.value)
    with pytest.raises(InputError, match="'31'"):
        numbers(file("31,1\n"), IDS, VALUE, skip_unknown=True)


def test_parquet_is_a_table_like_any_other(tmp_path):
    parquet.write_table(pa.table({"value": [1.5, 2], "id": [3, 1]}), path := tmp_path / "values")
    assert numbers(path, IDS, VALUE) == {"3": 1.5, "1": 2}
