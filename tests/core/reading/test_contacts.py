"""Logs of timed contacts."""

import io
import random
from collections import Counter
from datetime import datetime

import pandas as pd
import pytest

from imin_core import Graph, InputError, read_graph
from tests.core.reading.helpers import arc_list, assert_refused, read, said, weights_of
from tests.support.data import snap_file

DATES = [datetime(2024, 1, 31, 9, 30), datetime(2024, 1, 30), datetime(2024, 2, 1, 0, 0, 5)]
FRAME = pd.DataFrame({"source": [*"aab"], "target": [*"bbc"], "time": DATES})


def contacts_of(graph):
    times, weights = graph.contact_times, graph.contact_weights
    return [
        (*arc, times[contact], 1 if weights is None else weights[contact])
        for index, arc in enumerate(arc_list(graph))
        for contact in range(*graph.contact_offsets[index : index + 2])
    ]


@pytest.mark.parametrize("seed", range(20))
def test_every_line_is_a_contact_in_order_of_arc_and_time(seed):
    rng = random.Random(seed)
    most = rng.choice([1, 3])
    rows = [
        (*rng.choices("1234", k=2), rng.randint(-3, 9), rng.randint(1, most)) for _ in range(40)
    ]
    options = {name: rng.random() < 0.5 for name in ("undirected", "reverse")}
    forth = [row for row in rows if row[0] != row[1]]
    back = [(v, u, *rest) for u, v, *rest in forth]
    expected = forth + back if options["undirected"] else back if options["reverse"] else forth
    sums = Counter()
    for u, v, _, weight in expected:
        sums[u, v] += weight

    def graph():
        rng.shuffle(rows)
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        return read("from to time weight\n" + text, **options)[0]

    assert contacts_of(graph()) == sorted(expected)
    assert weights_of(graph()).items() >= sums.items()
    assert graph().digest == graph().digest
    assert (graph().contact_weights is None) == (most == 1)


@pytest.mark.parametrize("method", ["to_csv", "to_parquet", "to_feather", "to_excel"])
def test_dates_are_the_same_from_any_source(method):
    getattr(FRAME, method)(file := io.BytesIO())
    graph = read(file.getvalue())[0]
    assert contacts_of(graph)[0] == ("a", "b", 1_706_572_800, 1)
    assert graph.digest == Graph.from_edges(FRAME).digest
    assert "from 2024-01-30 00:00:00 to 2024-02-01 00:00:05" in said(file.getvalue())


def test_times_of_pairs():
    expected, pairs = Graph.from_edges(FRAME).digest, [("a", "b"), ("a", "b"), ("b", "c")]
    for times in (DATES, FRAME["time"], FRAME["time"].to_numpy(), map(str, DATES)):
        assert Graph.from_edges(pairs, times=times).digest == expected
    assert Graph.from_edges(FRAME.itertuples(index=False), times=True).digest == expected
    assert Graph.from_edges(FRAME, times=False).digest == Graph.from_edges(pairs).digest
    with pytest.raises(InputError, match="edge 2 is missing its time"):
        Graph.from_edges(pairs, times=[1, None, 2])


def test_a_log_that_lists_each_contact_both_ways_is_not_doubled():
    options = {"time_column": 3, "undirected": True}
    once = read("1 2 5\n1 2 6\n", **options)[0]
    assert read("1 2 5\n2 1 5\n2 1 6\n1 2 6\n", **options)[0].digest == once.digest


def test_a_first_row_that_could_be_counts_keeps_its_time():
    graph, _ = read("1 1 5\n1 2 9\n2 3 7\n", time_column=3)
    assert contacts_of(graph) == [("1", "2", 9, 1), ("2", "3", 7, 1)]


def test_a_wrong_time_is_named_after_rows_that_were_skipped():
    text = "from,to,time\n1,,\n1,2,2024-01-31\n1,2,2024-01-31 09:30Z\n"
    assert_refused(text, "line 4", "zone", "line 3", skip_incomplete=True)


def test_the_catalogue_knows_a_logs_times():
    graph = read_graph(snap_file("CollegeMsg.txt.gz"))
    assert (len(graph.contact_times), graph.time_span[0]) == (59_835, 1_082_040_961)
    assert read_graph(snap_file("CollegeMsg.txt.gz"), count_repeats=True).digest == graph.digest
    assert read_graph(snap_file("CollegeMsg.txt.gz"), leave_out="time").time_kind is None
