"""Python objects as tables: pairs, arrays, data frames, NetworkX graphs and SciPy matrices."""

import math
import numbers
import os
from collections.abc import Hashable, ItemsView, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from imin_core.errors import InputError, did_you_mean
from imin_core.reading import arrow, notation, size_limits
from imin_core.reading.phrases import counted, listed, shown
from imin_core.reading.sources.columnar import ArrayTable

Columns = tuple[list[str], list[Any]]  # Headings and pyarrow arrays.


class Labeller:
    """Gives each node its label, and refuses two nodes that would share one."""

    def __init__(self) -> None:
        self._nodes: dict[str, object] = {}

    def __call__(self, node: object, where: str = "a node") -> str:
        if not isinstance(node, Hashable):
            raise InputError(
                f"{where} has a {type(node).__name__} where one account belongs. Give each arc a "
                "pair or a row of its own, as pandas' explode does."
            )
        if isinstance(node, float | np.floating):
            label = _float_label(node, where)
        else:
            label = "" if type(node).__name__ in ("NoneType", "NAType", "NaTType") else str(node)
        known = self._nodes.setdefault(label, node)
        if label and known is not node and not np.all(known == node):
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


def edge_table(
    edges: Any, nodes: Iterable[object], undirected: bool
) -> tuple[ArrayTable, list[Any] | None]:
    """The table of pairs, an array or a frame. Pairs also give each edge's third item or None."""
    _refuse_others(edges, undirected)
    label, thirds = Labeller(), None
    if found := columns_of(edges, label):
        headings, columns = found
    else:
        headings, (columns, thirds) = ["", ""], _ends_and_thirds(edges, label, undirected)
    if len(headings) < 2:
        raise InputError("a frame needs a column of sources and a column of targets.")
    table = ArrayTable("the edges", headings, [columns], "edge")
    table.stated.nodes.append([label(node) for node in nodes])
    return table, thirds


def network_table(network: Any) -> tuple[ArrayTable, list[Any] | None]:
    """The table of a NetworkX graph, and each edge's attributes."""
    if not hasattr(network, "is_directed") or not hasattr(network, "adj"):
        raise InputError(
            f"it is a {type(network).__name__}. For pairs use Graph.from_edges, and for a graph "
            "of igraph give graph.to_networkx()."
        )
    edges = list(network.edges(data=True))
    table, attributes = edge_table(edges, network, undirected=False)
    table.name_row, table.stated.ends = lambda number: f"the edge {edges[number - 1][:2]!r}", True
    return table, attributes


def _refuse_others(edges: Any, undirected: bool) -> None:
    """Refuse what `from_edges` could walk through, but would misread."""
    kind, advice = type(edges).__name__, ""
    if isinstance(edges, str | bytes | os.PathLike):
        advice = "Use read_graph for a file."
    elif hasattr(edges, "is_directed"):
        converted = "graph" if hasattr(edges, "adj") else "graph.to_networkx()"
        advice = f"Use Graph.from_networkx({converted})."
    elif type(edges).__module__.startswith("networkx"):
        keyed = "Multi" in kind and edges.keys
        if keyed or not (undirected or kind.startswith(("Out", "In"))):
            advice = "Give the graph itself to Graph.from_networkx."
    elif hasattr(edges, "tocoo"):
        advice = "Use Graph.from_scipy for a matrix."
    elif isinstance(edges, Mapping) or (
        isinstance(edges, ItemsView) and any(isinstance(value, tuple) for _, value in edges)
    ):
        advice = "Give a list with a (source, target) for each arc."
    elif hasattr(edges, "__dlpack__") and not isinstance(edges, np.ndarray):
        advice = "Convert it with numpy.asarray, with a row for each edge."
    elif not isinstance(edges, Iterable) and not hasattr(edges, "__arrow_c_stream__"):
        advice = "Give a list with a (source, target) for each arc."
    if advice:
        raise InputError(f"from_edges takes pairs, an array or a frame, not a {kind}. {advice}")


def columns_of(edges: Any, label: Labeller) -> Columns | None:
    """The columns of an array or a frame; None for anything else."""
    if isinstance(edges, np.ndarray) and edges.dtype.names and edges.ndim == 1:
        fields = edges.dtype.names
        return list(fields), [_array(np.ascontiguousarray(edges[name]), label) for name in fields]
    if isinstance(edges, np.ndarray):
        rows, width = edges.shape if edges.ndim == 2 else (0, 0)
        if width < 2 or rows == 2 < width - 1 or rows == width > 3:
            raise InputError(
                f"an array needs a row for each edge, not the shape {edges.shape}. Transpose it, "
                "or use Graph.from_scipy for an adjacency matrix."
            )
        return [""] * width, [_array(column, label) for column in np.asarray(edges).T]
    if hasattr(edges, "iloc") and hasattr(edges, "columns"):
        if _is_adjacency_frame(edges):
            raise InputError(
                "the frame is an adjacency matrix, with a row and a column for each node. Use "
                "Graph.from_scipy(frame, labels=frame.index)."
            )
        joined = (" ".join(map(str, n)) if isinstance(n, tuple) else n for n in edges.columns)
        names = [name.strip() if isinstance(name, str) else "" for name in joined]
        columns = [edges.iloc[:, index] for index in range(len(names))]
        # groupby leaves the ends in the index. They come last, so the others keep their numbers.
        for level, name in enumerate(edges.index.names):
            if (name is not None or edges.index.nlevels > 1) and name not in names:
                names.append(f"level_{level}" if name is None else str(name))
                columns.append(edges.index.get_level_values(level))
        return names, [_array(column, label) for column in columns]
    if hasattr(edges, "__arrow_c_stream__") and hasattr(edges, "columns"):
        table = pa.table(edges)
        return table.column_names, [column.combine_chunks() for column in table.columns]
    return None


def _is_adjacency_frame(frame: Any) -> bool:
    size = len(frame.columns)
    if len(frame) != size or set(map(str, frame.index)) != set(map(str, frame.columns)):
        return False
    # Two or three edges in a frame without names are square as well.
    return type(frame.columns).__name__ != "RangeIndex" or size > 3


def _array(values: Any, label: Labeller) -> Any:
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):
        array = None
    if array is None or pa.types.is_nested(array.type):  # Mixed types, huge numbers or tuples.
        if not all(isinstance(value, Hashable) for value in values):
            return pa.nulls(len(values), pa.list_(pa.string()))  # Refused if it is an end.
        return arrow.strings_of([label(value) for value in values])
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _ends_and_thirds(
    edges: Iterable[Any], label: Labeller, undirected: bool
) -> tuple[list[Any], list[Any]]:
    """The two columns of pairs or triples, and each edge's third item or None."""
    tails, heads, thirds = [], [], []
    for number, edge in enumerate(edges, start=1):
        is_row = isinstance(edge, Iterable) and not isinstance(edge, str | bytes | Mapping)
        items = tuple(edge) if is_row else ()
        if isinstance(edge, set | frozenset) and not (undirected and len(items) == 2):
            raise InputError(f"edge {number} is a set, which has no order. Give a tuple.")
        if len(items) not in (2, 3):
            raise InputError(
                f"edge {number} is {shown(repr(edge))}, not (source, target) or "
                "(source, target, probability)."
            )
        tails.append(label(items[0], f"edge {number}"))
        heads.append(label(items[1], f"edge {number}"))
        thirds.append(items[2] if len(items) == 3 else None)
    return [arrow.strings_of(tails), arrow.strings_of(heads)], thirds


def column_of(values: Iterable[Any], exact: bool) -> Any:
    """Numbers as floats, unless they are to stay `exact`, as times are. Anything else as text."""
    if exact:
        return _array(values if hasattr(values, "dtype") else list(values), Labeller())
    given = values if isinstance(values, np.ndarray) else list(values)
    typed = isinstance(given, np.ndarray) and given.dtype.kind in "biuf" and given.ndim == 1
    if typed or all(isinstance(value, numbers.Real) for value in given):
        return pa.array(np.asarray(given, np.float64))
    return arrow.strings_of(["" if value is None else str(value) for value in given])


def attribute(of_edges: Sequence[Any], name: str) -> list[Any]:
    mappings = [values if isinstance(values, Mapping) else {} for values in of_edges]
    if mappings and not any(name in values for values in mappings):
        known = list({str(key): None for values in mappings for key in values})
        raise InputError(
            f"no edge has the attribute {shown(name)}; they have {listed(known) or 'none'}."
            f"{did_you_mean(name, known)}"
        )
    return [values.get(name) for values in mappings]


def matrix_table(matrix: Any, labels: Iterable[object] | None) -> ArrayTable:
    """A row for each entry that is not 0, which is the third column."""
    from scipy import sparse

    labels = None if labels is None else list(labels)
    if hasattr(matrix, "iloc") and hasattr(matrix, "columns"):
        matrix = _in_one_order(matrix, labels or [])
    try:
        given = sparse.coo_array(matrix)
        # As floats, since repeats of an entry would overflow a small type.
        entries = sparse.coo_array(
            (given.data.astype(np.float64, casting="same_kind"), given.coords),
            given.shape,
            copy=True,
        )
    except (TypeError, ValueError):
        raise InputError(
            f"it is a {type(matrix).__name__}, not a matrix of real numbers. For pairs use "
            "Graph.from_edges."
        ) from None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"an adjacency matrix is square, not of shape {entries.shape}.")
    size_limits.check_size(nodes=entries.shape[0])
    entries.sum_duplicates()
    entries.eliminate_zeros()
    nodes = pa.array(np.arange(entries.shape[0]))
    if labels is not None:
        names = list(map(Labeller(), labels))
        if not len(set(names)) == len(names) == len(nodes):
            raise InputError(
                f"it has {counted(len(nodes), 'row')}, but there are {len(names):,} labels, "
                f"{len(set(names)):,} of them distinct. Give each row its own."
            )
        nodes = arrow.strings_of(names)
    columns = [nodes.take(entries.row), nodes.take(entries.col), pa.array(entries.data)]
    table = ArrayTable("a matrix", ["", "", "entries"], [columns], "entry")
    table.name_row = lambda number: f"entry ({entries.row[number - 1]}, {entries.col[number - 1]})"
    table.stated.ends = True
    table.stated.nodes.append(arrow.as_labels(nodes, "", table.place) if len(nodes) else [])
    if (unknown := np.isnan(entries.data)).any():
        raise InputError(f"{table.place(int(unknown.argmax()) + 1)} is NaN. Use 0 for no arc.")
    return table


def _in_one_order(frame: Any, labels: list[Any]) -> Any:
    """A frame's rows and columns go by their names, where it has any."""
    rows, columns = (list(map(str, axis)) for axis in (frame.index, frame.columns))
    if sorted(rows) != sorted(columns):
        if len(rows) == len(columns) and not any(
            type(a).__name__ == "RangeIndex" for a in frame.axes
        ):
            raise InputError("its rows and its columns have different names. Name them alike.")
        return frame
    wanted = list(map(str, labels))
    order = wanted if sorted(wanted) == sorted(rows) else rows
    places = ({name: place for place, name in enumerate(axis)} for axis in (rows, columns))
    return frame.iloc[tuple([place[name] for name in order] for place in places)]
