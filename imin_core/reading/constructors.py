"""The public `Graph`: the engine's graph, which knows no reader, with ways to build one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from imin_core.errors import InputError, as_keyword
from imin_core.graphs import graph as engine
from imin_core.reading.arcs.assembling import read_arcs
from imin_core.reading.arrow import system_memory
from imin_core.reading.headings import measure_of
from imin_core.reading.measures import PROBABILITY, TIME, WEIGHT, Measure
from imin_core.reading.phrases import about
from imin_core.reading.read_options import ReadOptions, column_list
from imin_core.reading.sources import objects
from imin_core.reading.sources.columnar import ArrayTable

_KEYWORDS = {
    "probability_column": "probabilities",
    "weight_column": "weights",
    "time_column": "times",
}


class _Keywords(ReadOptions):
    def spelt(self, name: str, value: object = None) -> str:
        return as_keyword(_KEYWORDS.get(name, name), value)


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
        times: Iterable[Any] | str | bool | None = None,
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
        `probabilities`, `weights` and `times` are each one value for each edge, a column's or
        attribute's name, True for the third item or False for none. Triples and arrays of three
        columns bring probabilities, unless their third item is the weight or the time. With times,
        which are numbers or dates, each edge is a contact. `count_repeats` takes the number of
        times that an edge is listed as its weight.

        >>> Graph.from_edges([("ann", "bo"), ("bo", "cy")], undirected=True)
        <Graph of 3 nodes and 4 arcs>
        """
        with about("the edges"), system_memory():
            table, thirds = objects.edge_table(edges, nodes, undirected)
            if columns is not None and thirds is not None:
                raise InputError("columns needs an array or a data frame. Leave it out for pairs.")
            is_frame = hasattr(edges, "columns") or any(table.headings)
            if probabilities is None and not (
                is_frame or columns or _is_third(weights) or _is_third(times)
            ):
                has_third = any(not isinstance(third, Mapping | None) for third in thirds or ())
                probabilities = has_third or len(table.headings) == 3
            table.stated.ends = not is_frame and len(table.headings) <= 3
            options = _Keywords.checked({"columns": columns, "leave_out": leave_out})
            sources = {PROBABILITY: probabilities, WEIGHT: weights, TIME: times}
            return cls._of(
                table,
                **_number_options(table, thirds, sources, options),
                columns=columns,
                undirected=undirected,
                count_repeats=count_repeats,
                drop_self_loops=drop_self_loops,
                repeated_arcs=repeated_arcs,
                skip_incomplete=skip_incomplete,
                verbatim_labels=verbatim_labels or not is_frame,
            )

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
        with about("the NetworkX graph"), system_memory():
            table, attributes = objects.network_table(graph)
            sources = {PROBABILITY: probability, WEIGHT: weights}
            return cls._of(
                table,
                **_number_options(table, attributes, sources, _Keywords.checked({})),
                undirected=undirected or not graph.is_directed(),
                count_repeats=count_repeats,
                drop_self_loops=drop_self_loops,
                repeated_arcs=repeated_arcs,
            )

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
        with about("the matrix"), system_memory():
            return cls._of(
                objects.matrix_table(matrix, labels),
                probability_column=3 if probabilities else None,
                weight_column=3 if weights else None,
                undirected=undirected,
                drop_self_loops=drop_self_loops,
            )

    @classmethod
    def _of(cls, table: ArrayTable, **options: Any) -> Self:
        if not table.sample and not any(map(len, table.stated.nodes)):
            raise InputError("there are no nodes. Give at least one edge.")
        table.stated.directed = True  # The caller's pairs are arcs.
        graph, _ = read_arcs(table, _Keywords.checked({"verbatim_labels": True} | options))
        return cls.from_arrays(graph.to_arrays())


def _number_options(
    table: ArrayTable, thirds: list[Any] | None, sources: Mapping[Measure, Any], given: ReadOptions
) -> dict[str, Any]:
    """Say where each kind of number comes from as a file's options would, or leave it out."""
    options: dict[str, Any] = {}
    unwanted = [measure for measure, source in sources.items() if source is False]
    bare_third = unwanted and table.headings == ["", "", ""] and not given.columns
    for measure, source in sources.items():
        keyword = given.spelt(name := f"{measure.noun}_column")
        if source is None or source is False:
            continue
        if thirds is not None and (_is_third(source) or isinstance(source, str)):
            source = thirds if _is_third(source) else objects.attribute(thirds, source)
        if isinstance(source, Iterable) and not isinstance(source, str):
            source = table.append(objects.column_of(source, exact=measure is TIME), keyword)
        elif thirds is not None or not isinstance(source, str | int | np.integer):
            raise InputError(
                f"{keyword} takes a number for each edge, a name, True or False. For one "
                "probability on every arc, use solve(..., probability=P)."
            )
        options[name] = "3" if source is True else str(source)
    taken = {column.casefold() for column in options.values()}
    left_out = [
        number
        for number, heading in enumerate(table.headings, start=1)
        if measure_of(heading) in unwanted or (bare_third and number == 3)
        if not taken & {str(number), heading.casefold()}
    ]
    return options | {"leave_out": [*column_list(given.leave_out), *left_out]}


def _is_third(source: Any) -> bool:
    return source is True or (isinstance(source, int | str) and str(source) == "3")
