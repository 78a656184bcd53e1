"""The public `Graph`: the engine's graph, which knows no reader, with ways to build one."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from imin_core.graphs import graph as engine
from imin_core.reading import in_memory


class Graph(engine.Graph):
    """A directed graph whose content does not depend on the order of its arcs.

    Build one with `read_graph` or a `from_` method. Public: those, `nodes`, `arcs`,
    `self_loops` and `digest`. Weights add up over repeated edges, and over the two directions
    of an undirected one.
    """

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        *,
        undirected: bool = False,
        probabilities: Iterable[float] | str | bool | None = None,
        weights: Iterable[float] | str | bool | None = None,
        count_repeats: bool = False,
        columns: Sequence[str | int] | str | None = None,
        nodes: Iterable[object] = (),
        drop_self_loops: bool = False,
        repeated_arcs: str = "error",
        leave_out: Sequence[str | int] | str | int | None = None,
        skip_incomplete: bool = False,
        verbatim_labels: bool = False,
    ) -> Self:
        """Build a graph from pairs, triples, an array or a pandas, polars or pyarrow frame.

        A node's label is `str(node)`, and 7.0 is "7". `nodes` adds nodes that have no arc.
        A frame's columns and labels are judged as a file's are, with the same questions.
        `probabilities` and `weights` are each one number for each edge, a column's or
        attribute's name, True for the third item or False for none. Triples and arrays of three
        columns bring probabilities, unless their third item is the weight. `count_repeats` takes
        the number of times that an edge is listed as its weight.

        >>> Graph.from_edges([("ann", "bo"), ("bo", "cy")], undirected=True)
        <Graph of 3 nodes and 4 arcs>
        """
        graph = in_memory.from_edges(
            edges,
            undirected=undirected,
            probabilities=probabilities,
            weights=weights,
            count_repeats=count_repeats,
            columns=columns,
            nodes=nodes,
            leave_out=leave_out,
            skip_incomplete=skip_incomplete,
            verbatim_labels=verbatim_labels,
            drop_self_loops=drop_self_loops,
            repeated_arcs=repeated_arcs,
        )
        return cls.from_arrays(graph.to_arrays())

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        probability: str | None = None,
        weights: str | None = None,
        count_repeats: bool = False,
        undirected: bool = False,
        drop_self_loops: bool = False,
        repeated_arcs: str = "error",
    ) -> Self:
        """Build a graph from any NetworkX graph; `probability` and `weights` name edge attributes.

        Undirected edges run both ways and isolated nodes stay. Parallel edges count once, unless
        `count_repeats` takes their number as the weight.
        """
        built = in_memory.from_networkx(
            graph,
            probability=probability,
            weights=weights,
            count_repeats=count_repeats,
            undirected=undirected,
            drop_self_loops=drop_self_loops,
            repeated_arcs=repeated_arcs,
        )
        return cls.from_arrays(built.to_arrays())

    @classmethod
    def from_scipy(
        cls,
        matrix: Any,
        *,
        labels: Iterable[object] | None = None,
        probabilities: bool = False,
        weights: bool = False,
        undirected: bool = False,
        drop_self_loops: bool = False,
    ) -> Self:
        """Build a graph from a square matrix, sparse or dense: entry (i, j) ≠ 0 is an arc i → j.

        Rows are labelled from 0 unless `labels` names them. With `probabilities` or `weights`,
        the entries are the arcs' probabilities or weights.
        """
        graph = in_memory.from_scipy(
            matrix,
            labels=labels,
            probabilities=probabilities,
            weights=weights,
            undirected=undirected,
            drop_self_loops=drop_self_loops,
        )
        return cls.from_arrays(graph.to_arrays())
