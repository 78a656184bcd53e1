"""Graphs from Python objects."""

from typing import Any

import numpy as np

from imin_core.building import Pairs, build_graph
from imin_core.graph import Graph
from imin_core.labels import Labels


def from_edges(edges: Any, *, nodes: Any, probabilities: Any, **options: Any) -> Graph:
    rows = [tuple(edge) for edge in edges]
    labels = Labels.of(map(str, [*nodes, *(end for row in rows for end in row[:2])]))
    node = {label: index for index, label in enumerate(labels)}
    tails, heads = (np.array([node[str(row[end])] for row in rows], np.int32) for end in (0, 1))
    if probabilities is None and rows and len(rows[0]) == 3:
        probabilities = [row[2] for row in rows]
    chances = None if probabilities is None else np.array(probabilities, np.float64)
    pairs = Pairs(tails, heads, chances, options["undirected"])
    return build_graph(labels, pairs, drop_self_loops=options["drop_self_loops"])[0]


def from_networkx(graph: Any, *, probability: str | None, **options: Any) -> Graph:
    edges = graph.edges(data=probability) if probability else graph.edges()
    options["undirected"] |= not graph.is_directed()
    return from_edges(edges, nodes=graph, probabilities=None, **options)


def from_scipy(matrix: Any, *, labels: Any, probabilities: bool, **options: Any) -> Graph:
    entries = matrix.tocoo()
    names = range(matrix.shape[0]) if labels is None else list(labels)
    edges = [(names[u], names[v]) for u, v in zip(entries.row, entries.col, strict=True)]
    chances = entries.data if probabilities else None
    return from_edges(edges, nodes=names, probabilities=chances, **options)
