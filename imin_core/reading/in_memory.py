"""What the keywords of `Graph`'s constructors mean for the table of an object."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from imin_core.errors import InputError, as_keyword
from imin_core.graphs.graph import Graph
from imin_core.reading import arrow
from imin_core.reading.arcs.assembling import read_arcs
from imin_core.reading.headings import measure_of
from imin_core.reading.measures import PROBABILITY, WEIGHT
from imin_core.reading.phrases import about
from imin_core.reading.read_options import ReadOptions, column_list
from imin_core.reading.sources import objects
from imin_core.reading.sources.columnar import ArrayTable

_KEYWORDS = {"probability_column": "probabilities", "weight_column": "weights"}
_MEASURES = {"probability_column": PROBABILITY, "weight_column": WEIGHT}


class _Keywords(ReadOptions):
    not_offered: ClassVar[tuple[str, ...]] = ("time_column",)

    def spelt(self, name: str, value: object = None) -> str:
        return as_keyword(_KEYWORDS.get(name, name), value)


@arrow.system_memory()
@about("the edges")
def from_edges(
    edges: Any, probabilities: Any, weights: Any, nodes: Iterable[object], **options: Any
) -> Graph:
    objects.refuse_others(edges, options["undirected"])
    label, thirds = objects.Labeller(), None
    if found := objects.columns_of(edges, label):
        headings, columns = found
    elif options["columns"] is None:
        columns, thirds = objects.ends_and_thirds(edges, label)
        headings = ["", ""]
    else:
        raise InputError("columns needs an array or a data frame. Leave it out for pairs.")
    is_frame = hasattr(edges, "columns") or any(headings)
    if probabilities is None and not is_frame and not _is_third(weights) and not options["columns"]:
        probabilities = len(columns) == 3 or any(
            not isinstance(t, Mapping | None) for t in thirds or ()
        )
    given = _Keywords.checked({"leave_out": options.pop("leave_out")})
    left_out, width = column_list(given.leave_out), len(columns)
    for name, source in zip(_KEYWORDS, (probabilities, weights), strict=True):
        if source is None or source is False:
            continue
        if thirds is not None and (_is_third(source) or isinstance(source, str)):
            source = thirds if _is_third(source) else objects.attribute(thirds, source)
        if isinstance(source, Iterable) and not isinstance(source, str):
            columns.append(objects.number_column(source, len(columns[0]), _KEYWORDS[name]))
            source = len(columns)
        elif thirds is not None or not isinstance(source, str | int | np.integer):
            raise InputError(
                f"{_KEYWORDS[name]} takes a number for each edge, a name, True or False. For one "
                "probability on every arc, use solve(..., probability=P)."
            )
        options[name] = 3 if source is True else source
    taken = {str(options.get(name)).casefold() for name in _KEYWORDS}
    for name, source in zip(_KEYWORDS, (probabilities, weights), strict=True):
        for number, heading in enumerate(headings, start=1):
            holds_it = measure_of(heading) is _MEASURES[name] or (
                number == width == 3 and not any(headings)
            )
            if (
                source is False
                and holds_it
                and not options["columns"]
                and not taken & {str(number), heading.casefold()}
            ):
                left_out.append(str(number))
    table = ArrayTable("the edges", headings + [""] * (len(columns) - width), [columns], "edge")
    table.stated.ends = not is_frame and width <= 3
    table.stated.nodes.append([label(node) for node in nodes])
    options["verbatim_labels"] = options["verbatim_labels"] or not is_frame
    return _graph_of(table, options | {"leave_out": left_out})


@arrow.system_memory()
@about("the NetworkX graph")
def from_networkx(
    network: Any, probability: str | None, weights: str | None, **options: Any
) -> Graph:
    if not hasattr(network, "is_directed") or not hasattr(network, "adj"):
        advice = (
            "Give graph.to_networkx()"
            if hasattr(network, "to_networkx")
            else "For pairs use Graph.from_edges"
        )
        raise InputError(
            f"it is a {type(network).__name__} of {type(network).__module__}. {advice}."
        )
    label, edges = objects.Labeller(), list(network.edges(data=True))
    nodes = [label(node) for node in network]
    columns, attributes = objects.ends_and_thirds(edges, label)
    for name, key in zip(_KEYWORDS, (probability, weights), strict=True):
        if key:
            values = objects.attribute(attributes, str(key))
            columns.append(objects.number_column(values, len(edges), _KEYWORDS[name]))
            options[name] = len(columns)
    table = ArrayTable("the NetworkX graph", [""] * len(columns), [columns], "edge")
    table.name_row = lambda number: f"the edge {edges[number - 1][:2]!r}"
    table.stated.ends, table.stated.nodes = True, [nodes]
    options["undirected"] = options["undirected"] or not network.is_directed()
    return _graph_of(table, options | {"verbatim_labels": True})


@arrow.system_memory()
@about("the matrix")
def from_scipy(
    matrix: Any, labels: Iterable[object] | None, probabilities: bool, weights: bool, **options: Any
) -> Graph:
    table = objects.matrix_table(matrix, labels)
    table.stated.ends = True
    asked = {name: 3 for name, on in zip(_KEYWORDS, (probabilities, weights), strict=True) if on}
    return _graph_of(table, options | asked | {"verbatim_labels": True})


def _is_third(source: Any) -> bool:
    return source is True or (isinstance(source, int | str) and str(source) == "3")


def _graph_of(table: ArrayTable, options: Mapping[str, Any]) -> Graph:
    if len(table.headings) < 2:
        raise InputError("a frame needs a column of sources and a column of targets.")
    if not table.sample and not any(map(len, table.stated.nodes)):
        raise InputError("there are no nodes. Give at least one edge.")
    table.stated.directed = True  # The caller's pairs are arcs.
    return read_arcs(table, _Keywords.checked(options))[0]
