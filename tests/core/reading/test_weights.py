"""Weights from a column, from repeats and from Python objects."""

import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from imin_core import Graph, InputError
from tests.core.reading.helpers import (
    SAMPLES,
    assert_refused,
    chances_of,
    read,
    said,
    weights_of,
)

EDGES = [("a", "b", 2), ("b", "a", 3), ("a", "b", 4), ("b", "c", 0), ("c", "c", 7)]
WEIGHTS = {("a", "b"): 6, ("b", "a"): 3, ("b", "c"): 0, ("c", "c"): 7}
NETWORK = nx.MultiDiGraph([(u, v, {"weight": w, "p": 0.5}) for u, v, w in EDGES])


@pytest.mark.parametrize("seed", range(20))
def test_weights_add_up_whatever_the_order_of_lines(seed):
    rng = random.Random(seed)
    rows = [(rng.choice("12345"), rng.choice("12345"), rng.random() * 9) for _ in range(40)]
    options = {name: rng.random() < 0.5 for name in ("undirected", "reverse", "drop_self_loops")}
    sums, counts = Counter(), Counter()
    for u, v, weight in rows:
        arcs = (
            {(u, v), (v, u)}
            if options["undirected"]
            else {(v, u) if options["reverse"] else (u, v)}
        )
        for arc in () if u == v and options["drop_self_loops"] else arcs:
            sums[arc] += weight
            counts[arc] += 1

    def graph(**source):
        rng.shuffle(rows)
        return read("".join(f"{u} {v} {w}\n" for u, v, w in rows), **options, **source)[0]

    assert weights_of(graph(weight_column=3)) == pytest.approx(sums)
    assert weights_of(graph(count_repeats=True, leave_out=3)) == counts
    assert (
        graph(weight_column=3).digest == graph(weight_column=3).digest != graph(leave_out=3).digest
    )


@pytest.mark.parametrize("lines", [nx.generate_edgelist, nx.generate_graphml, nx.generate_gml])
def test_weights_beside_probabilities(lines):
    graph, _ = read("\n".join(lines(NETWORK)), repeated_arcs="max")
    assert weights_of(graph) == WEIGHTS
    assert set(chances_of(graph).values()) == {0.5}
    assert Graph.from_arrays(graph.to_arrays()).digest == graph.digest


@pytest.mark.parametrize(
    "build",
    [
        lambda: Graph.from_edges(EDGES, weights=True),
        lambda: Graph.from_edges([edge[:2] for edge in EDGES], weights=[2, 3, 4, 0, 7]),
        lambda: Graph.from_edges(np.array(EDGES), weights=True),
        lambda: Graph.from_edges(pd.DataFrame(EDGES, columns=["from", "to", "n"]), weights="n"),
        lambda: Graph.from_edges(NETWORK.edges(data=True), weights="weight"),
        lambda: Graph.from_networkx(NETWORK, weights="weight"),
    ],
)
def test_constructors(build):
    graph = build()
    assert (weights_of(graph), graph.probabilities) == (WEIGHTS, None)


def test_matrices_and_parallel_edges():
    expected = {("0", "1"): 2.5, ("1", "1"): 4}
    assert weights_of(Graph.from_scipy([[0, 2.5], [0, 4]], weights=True)) == expected
    graph, _ = read("0 2.5\n0 4\n", input_format="matrix", weight_column="entries")
    assert weights_of(graph) == expected
    assert weights_of(Graph.from_networkx(NETWORK, count_repeats=True))["a", "b"] == 2
    with pytest.raises(InputError, match="not both"):
        Graph.from_edges(EDGES, weights=True, count_repeats=True)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "1.250"], [1.5, 1250]),
        (["1,250", "2.5"], [1250, 2.5]),
        (["1,250", "0,5"], [1.25, 0.5]),
        (["1.250", "2.125"], [1.25, 2.125]),
        (["1,250,000", "3,000"], [1_250_000, 3000]),
        (["1 250,5", "$12"], [1250.5, 12]),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    graph, _ = read("from;to;n\na;b;{}\nb;c;{}\n".format(*cells), weight_column="n")
    assert graph.weights.tolist() == expected


@pytest.mark.parametrize(
    ("cell", "phrase"),
    [("-1", "0 or more"), ("", "missing its weight"), ("inf", "'inf'"), ("many", "'many'"),
     ("1,250", "thousands or decimals"), ("1.250", "thousands or decimals")],
)  # fmt: skip
def test_wrong_weight(cell, phrase):
    assert_refused(f"from;to;n\na;b;3\nb;c;{cell}\n", "line 3", phrase, weight_column="n")


def test_summary_points_to_weights():
    assert "--count-repeats" in said(SAMPLES / "temporal.txt", leave_out=3)
    assert "Weights come from column 7 ('Weight')" in said(SAMPLES / "gephi.csv")
    assert "weight" not in said(SAMPLES / "plain.txt").lower()
    assert_refused("1 2 3\n", "not both", weight_column=3, count_repeats=True)
