import gzip
import io
import re

import pandas as pd
import pytest

from imin_core import InputError, read_cascades, read_graph, replay
from tests.core.logs.made_up import HEADER, log_of, random_rows

ROWS = "1,7,10,\n1,8,20,7\n1,9,20,8\n2,8,30,\n2,7,40,8\n"


def frame():
    return pd.read_csv(io.StringIO(HEADER + ROWS))  # Its parents are floats.


def dated(form):
    table = frame()
    return table.assign(time=pd.to_datetime(table.time, unit="s").dt.strftime(form))


@pytest.mark.parametrize(
    "saved",
    [
        lambda: frame().to_csv().encode(),
        lambda: frame().to_csv(sep=";", index=False, na_rep="NA").encode("utf-16"),
        lambda: gzip.compress(frame()[::-1].to_csv(sep="\t", index=False).encode()),
        lambda: (
            frame()
            .rename(columns=lambda name: f"{name.title()}_ID".replace("Time_ID", "Time"))
            .to_csv()
            .encode()
        ),
        lambda: frame().to_parquet(),
        lambda: dated("%Y-%m-%d %H:%M:%S").to_csv(index=False).encode(),
        lambda: dated("%Y-%m-%dT%H:%M:%SZ").to_csv(index=False, sep=" ", na_rep="NA").encode(),
    ],
)
def test_a_log_reads_alike_however_it_is_saved(saved):
    assert read_cascades(io.BytesIO(saved())).digest == log_of(ROWS).digest


def test_a_frame_and_other_headings_read_alike():
    assert read_cascades(frame()).digest == log_of(ROWS).digest
    header = "story,user,at,via\n"
    with pytest.raises(InputError, match=r"(?s)cascade_column.*account_column.*time_column"):
        log_of(ROWS, header)
    named = {"cascade_column": "story", "account_column": "user", "time_column": "at"}
    assert log_of(ROWS, header, **named, parent_column="via").digest == log_of(ROWS).digest


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_rows_changes_nothing(seed):
    rows = random_rows(seed)
    assert log_of(rows).digest == log_of(sorted(rows)).digest


@pytest.mark.parametrize(
    ("more", "rule", "blocker", "prevented"),
    [
        ("1,8,99,9\n", "counts once, at its first time: 1", "9", 1 / 5),
        ("1,5,50,6\n", "parent is not in their cascade.*: 1", "7", 5 / 6),
        ("1,5,50,[deleted]\n", "parent is not in their cascade.*: 1", "7", 5 / 6),
        ("1,5,15,9\n", "before their parent's.*: 1", "9", 1 / 6),
        ("1,5,10,\n1,6,50,4\n", "several starters.*: 1", "7", 4 / 7),
        ("3,5,10,4\n3,6,11,4\n", "without a starter.*: 1", "5", 1 / 7),
    ],
)
def test_each_rule_is_counted_and_applied(more, rule, blocker, prevented):
    with pytest.warns(UserWarning) as said:
        log = log_of(ROWS + more)
    assert any(re.search(rule, str(one.message)) for one in said)
    assert replay(log, [blocker]).prevented == pytest.approx(prevented)


@pytest.mark.parametrize(
    ("more", "complaint"),
    [
        ("3,5,1,6\n3,6,1,5\n", "line [78] is, through its parents, its own source"),
        ("3,5,1,5\n", "line 7 is, through its parents"),
        ("3,,1,\n", "line 7 is missing its account"),
        (",5,1,\n", "line 7 is missing its cascade"),
        ("NaN,5,1,\n", "line 7 is missing its cascade"),
        ("3,5,,\n", "line 7 is missing its time"),
        ("3,[deleted],1,\n", "Line 7 has '.deleted.'"),
    ],
)
def test_a_faulty_row_is_refused_with_its_line(more, complaint):
    with pytest.raises(InputError, match=complaint):
        log_of(ROWS + more)


def test_a_log_is_not_taken_for_a_graph():
    with pytest.raises(InputError, match="imin learn"):
        read_graph(io.BytesIO((HEADER + ROWS).encode()))
