"""Graphs from Python objects: pairs, arrays, data frames, NetworkX graphs and SciPy matrices."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from imin_core.errors import InputError, did_you_mean, option
from imin_core.graphs.graph import Graph
from imin_core.reading import arrow, notation, size_limits
from imin_core.reading.collector import Collector
from imin_core.reading.columnar import add_table
from imin_core.reading.measures import PROBABILITY, WEIGHT, Measure, Place
from imin_core.reading.phrases import about, counted, listed, shown
from imin_core.reading.plausibility import check_result
from imin_core.reading.read_options import ReadOptions

_KEYWORDS = {PROBABILITY: "probabilities", WEIGHT: "weights"}


class _Keywords(ReadOptions):
    def column_option(self, measure: Measure) -> str:
        return _KEYWORDS[measure]


@contextmanager
def _collector(subject: str, unit: str, options: Mapping[str, Any]) -> Iterator[Collector]:
    with about(subject):
        yield Collector(_Keywords.checked({**options, "verbatim_labels": True}), unit)


class _Labeller:
    """Gives each node its label, and refuses two nodes that would share one."""

    def __init__(self) -> None:
        self._nodes: dict[str, object] = {}

    def __call__(self, node: object, where: str = "a node") -> str:
        if isinstance(node, float | np.floating):
            label = _float_label(node, where)
        elif node is None or type(node).__name__ in ("NAType", "NaTType"):
            label = ""
        else:
            label = str(node)
        if not label:
            raise arrow.missing(where, "label")
        if not label.isascii() and re.search("[\ud800-\udfff]", label):
            raise InputError(f"the label {shown(label)} is not valid Unicode. Rename that node.")
        known = self._nodes.setdefault(label, node)
        if known is not node and not np.all(known == node):
            raise InputError(
                f"the nodes {known!r} and {node!r} would both be labelled {shown(label)}. "
                "Give them one type if they are the same node, or else rename one."
            )
        return label


def _float_label(node: Any, where: str) -> str:
    if not math.isfinite(node):
        return ""
    if abs(node) >= 2.0 ** (np.finfo(type(node)).nmant + 1):
        notation.refuse_rounded(where, str(node))
    return str(int(node) if node == int(node) else node)


def _numbers(
    values: Iterable[Any], measure: Measure, name: str, place: Place
) -> NDArray[np.float64]:
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf" and values.ndim == 1:
        return arrow.as_numbers(pa.array(values.astype(np.float64)), measure, name, place)
    given = list(values)
    if all(isinstance(value, numbers.Real) for value in given):
        return _numbers(np.array(given, np.float64), measure, name, place)
    texts = [
        None if value is None else str(float(value) if isinstance(value, numbers.Real) else value)
        for value in given
    ]
    return arrow.as_numbers(pa.array(texts, pa.string()), measure, name, place)


def _asked(arcs: Collector, probabilities: Any, weights: Any) -> dict[Measure, Any]:
    """The kinds of number that are asked for, each with where it comes from."""
    given = {PROBABILITY: probabilities, WEIGHT: weights}
    asked = {m: source for m, source in given.items() if source is not None and source is not False}
    if WEIGHT in asked and arcs.options.count_repeats:
        raise InputError("weights and count_repeats both give the weights. Leave one out.")
    return asked


def _finish(arcs: Collector) -> Graph:
    if not len(arcs.labels()):
        raise InputError("there are no nodes. Give at least one edge.")
    return arcs.build()[0]


@arrow.system_memory()
def from_edges(
    edges: Any,
    *,
    probabilities: Any,
    weights: Any,
    columns: Any,
    nodes: Iterable[object],
    **options: Any,
) -> Graph:
    with _collector("the edges", "edge", options | {"columns": columns}) as arcs:
        for kind, other in (
            (isinstance(edges, str | bytes | os.PathLike), "read_graph for a file"),
            (hasattr(edges, "is_directed"), "Graph.from_networkx for a NetworkX graph"),
            (hasattr(edges, "tocoo"), "Graph.from_scipy for a matrix"),
        ):
            if kind:
                raise InputError(f"from_edges takes pairs, an array or a frame. Use {other}.")
        label = _Labeller()
        if (table := _as_table(edges, label)) is not None:
            if (
                getattr(edges, "ndim", 0) == 2
                and isinstance(edges, np.ndarray)
                and probabilities is columns is None
            ):
                probabilities = edges.shape[1] == 3 and not _is_third(weights)
            _add_columns(arcs, *table, _asked(arcs, probabilities, weights))
        elif columns is not None:
            raise InputError(
                f"{option('columns')} needs an array or a data frame. Leave it out for pairs."
            )
        else:
            _add_tuples(arcs, edges, probabilities, weights, label)
        arcs.add_nodes([label(node) for node in nodes])
        return _finish(arcs)


def _as_table(edges: Any, label: _Labeller) -> tuple[list[str], list[Any]] | None:
    """The names and pyarrow arrays of an array's or a frame's columns."""
    if isinstance(edges, np.ndarray) and edges.dtype.names and edges.ndim == 1:
        fields = edges.dtype.names  # NumPy calls those without a name f0, f1 and so on.
        names = [re.sub(r"^f\d+$", "", name) for name in fields]
        return names, [_as_array(np.ascontiguousarray(edges[name]), label) for name in fields]
    if isinstance(edges, np.ndarray):
        if edges.ndim != 2 or edges.shape[1] < 2 or edges.shape[0] == 2 < edges.shape[1] - 1:
            raise InputError(
                f"an array needs a row for each edge, not the shape {edges.shape}. Transpose it, "
                "or use Graph.from_scipy for an adjacency matrix."
            )
        if edges.shape[0] == edges.shape[1] > 3:
            raise InputError("the array is square. Use Graph.from_scipy for an adjacency matrix.")
        return [""] * edges.shape[1], [_as_array(column, label) for column in np.asarray(edges).T]
    if hasattr(edges, "iloc") and hasattr(edges, "columns"):
        if _is_adjacency_frame(edges):
            raise InputError(
                "the frame is an adjacency matrix, with a row and a column for each node. Use "
                "Graph.from_scipy(frame.to_numpy(), labels=frame.index)."
            )
        names = [name if isinstance(name, str) else "" for name in edges.columns]
        return names, [_as_array(edges.iloc[:, index], label) for index in range(len(names))]
    if hasattr(edges, "__arrow_c_stream__") and hasattr(edges, "columns"):
        table = pa.table(edges)
        return table.column_names, [column.combine_chunks() for column in table.columns]
    return None


def _is_adjacency_frame(frame: Any) -> bool:
    size = len(frame.columns)
    if len(frame) != size or set(map(str, frame.index)) != set(map(str, frame.columns)):
        return False
    # Two or three edges in a frame without names are square as well.
    unnamed = type(frame.columns).__name__ == "RangeIndex"
    return not unnamed or size > 3 or (size == 3 and bool(frame.isin([0, 1]).all(axis=None)))


def _as_array(values: Any, label: _Labeller) -> Any:
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):
        array = None
    if array is None or pa.types.is_nested(array.type):  # Mixed types, huge numbers or tuples.
        return pa.array([None if v is None or v != v else label(v) for v in values], pa.string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _is_third(source: Any) -> bool:
    return source is True or (isinstance(source, int | str) and str(source) == "3")


def _add_columns(
    arcs: Collector, names: list[str], arrays: list[Any], asked: dict[Measure, Any]
) -> None:
    if len(arrays) < 2:
        raise InputError("a frame needs a column of sources and a column of targets.")
    for measure, source in asked.items():
        if isinstance(source, Iterable) and not isinstance(source, str):
            values = _one_each(source, measure, len(arrays[0]))
            names, arrays = [*names, measure.noun * any(names)], [*arrays, pa.array(values)]
            source = len(names)
        column = "3" if source is True else str(source)
        arcs.options = arcs.options.model_copy(update={f"{measure.noun}_column": column})
    check_result(arcs, add_table(arcs, names, [arrays]), undirected=False)


def _one_each(given: Iterable[Any], measure: Measure, edges: int) -> NDArray[np.float64]:
    values = _numbers(given, measure, _KEYWORDS[measure], lambda row: f"edge {row + 1}")
    if len(values) != edges:
        raise InputError(
            f"there are {counted(edges, 'edge')}, but {len(values):,} {_KEYWORDS[measure]}."
        )
    return values


def _add_tuples(
    arcs: Collector, edges: Any, probabilities: Any, weights: Any, label: _Labeller
) -> None:
    if not isinstance(edges, Iterable):
        raise InputError(f"from_edges takes pairs, an array or a frame, not {shown(repr(edges))}.")
    tails, heads, thirds = [], [], []
    for number, edge in enumerate(edges, start=1):
        is_row = isinstance(edge, Iterable) and not isinstance(edge, str | bytes | Mapping)
        items = tuple(edge) if is_row else ()
        if len(items) not in (2, 3):
            raise InputError(
                f"edge {number} is {shown(repr(edge))}, not (source, target) or "
                "(source, target, probability)."
            )
        tails.append(label(items[0], f"edge {number}"))
        heads.append(label(items[1], f"edge {number}"))
        thirds.append(items[2] if len(items) == 3 else None)

    def place(row: int) -> str:
        return f"edge {row + 1}"

    if probabilities is None and not _is_third(weights):
        probabilities = any(not isinstance(third, Mapping | None) for third in thirds)
    values = {}
    for measure, source in _asked(arcs, probabilities, weights).items():
        if _is_third(source):
            values[measure] = _numbers(thirds, measure, "its third item", place)
        elif isinstance(source, str):
            values[measure] = _attribute(thirds, measure, source, place)
        elif isinstance(source, Iterable):
            values[measure] = _one_each(source, measure, len(tails))
        else:
            hint = f" For one probability on every arc, use solve(..., probability={source!r})."
            raise InputError(
                f"{_KEYWORDS[measure]} takes a number for each edge, a name, True or False."
                + hint * (measure is PROBABILITY)
            )
    arcs.add(tails, heads, range(1, len(tails) + 1), values)


def _attribute(
    given: Sequence[Any], measure: Measure, name: str, place: Place
) -> NDArray[np.float64]:
    mappings = [values if isinstance(values, Mapping) else {} for values in given]
    if mappings and not any(name in values for values in mappings):
        known = list({str(key): None for values in mappings for key in values})
        raise InputError(
            f"no edge has the attribute {shown(name)}; they have {listed(known) or 'none'}."
            f"{did_you_mean(name, known)}"
        )
    values = (values.get(name) for values in mappings)
    return _numbers(values, measure, f"the attribute {shown(name)}", place)


@arrow.system_memory()
def from_networkx(
    graph: Any, *, probability: str | None, weights: str | None, **options: Any
) -> Graph:
    with _collector("the NetworkX graph", "edge", options) as arcs:
        if not hasattr(graph, "is_directed") or not hasattr(graph, "adj"):
            raise InputError(f"it is a {type(graph).__name__}. For pairs use Graph.from_edges.")
        labeller = _Labeller()
        label = {node: labeller(node) for node in graph}
        edges = list(graph.edges(data=True))
        data = [values for _, _, values in edges]
        values = {
            measure: _attribute(
                data, measure, str(name), lambda row: f"the edge {edges[row][:2]!r}"
            )
            for measure, name in _asked(arcs, probability, weights).items()
        }
        tails, heads = ([label[edge[end]] for edge in edges] for end in (0, 1))
        arcs.add(tails, heads, range(1, len(edges) + 1), values, not graph.is_directed())
        arcs.add_nodes(list(label.values()))
        return _finish(arcs)


@arrow.system_memory()
def from_scipy(
    matrix: Any,
    *,
    labels: Iterable[object] | None,
    probabilities: bool,
    weights: bool,
    **options: Any,
) -> Graph:
    from scipy import sparse

    with _collector("the matrix", "entry", options) as arcs:
        try:
            entries = sparse.coo_array(matrix, copy=True)
        except (TypeError, ValueError):
            raise InputError(
                "it is no matrix of numbers. For pairs use Graph.from_edges."
            ) from None
        if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
            raise InputError(f"an adjacency matrix is square, not of shape {entries.shape}.")
        size_limits.check_size(nodes=entries.shape[0])
        entries.sum_duplicates()
        entries.eliminate_zeros()

        def place(index: int) -> str:
            return f"entry ({entries.row[index]}, {entries.col[index]})"

        if (unknown := np.isnan(entries.data)).any():
            raise InputError(f"{place(int(unknown.argmax()))} is NaN. Use 0 for no arc.")
        asked = _asked(arcs, bool(probabilities), bool(weights))
        values = {
            measure: _numbers(entries.data, measure, "the matrix", place) for measure in asked
        }
        nodes: Any = np.arange(entries.shape[0])
        if labels is not None:
            names = list(map(_Labeller(), labels))
            if not len(set(names)) == len(names) == len(nodes):
                raise InputError(
                    f"it has {counted(len(nodes), 'row')}, but there are {len(names):,} labels, "
                    f"{len(set(names)):,} of them distinct. Give each row its own."
                )
            nodes = pa.array(names, pa.large_string())
        arcs.add(
            nodes.take(entries.row), nodes.take(entries.col), range(1, entries.nnz + 1), values
        )
        arcs.add_nodes(nodes)
        return _finish(arcs)
