"""The immutable graph that every reader builds and every method reads."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.labels import Labels

_OPTIONAL_ARRAYS = ("probabilities", "weights", "loop_weights")


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A directed graph whose arrays depend on its content alone, not on the order of its arcs.

    Build one with `read_graph` or a `from_` method. Public: those, `nodes`, `arcs`,
    `self_loops` and `digest`.
    """

    labels: Labels
    offsets: NDArray[np.int64]  # Node u's arcs are offsets[u] to offsets[u + 1].
    heads: NDArray[np.int32]  # Ascending and distinct for each node; no self-loops.
    looped: NDArray[np.int32]  # Ascending: the nodes whose self-loop counts in the in-degree.
    probabilities: NDArray[np.float64] | None = None  # For each arc, if the input had them.
    weights: NDArray[np.float64] | None = None  # Likewise. Finite, and 0 or more.
    # For each entry of `looped`, if there are weights. It counts in the weight into that node.
    loop_weights: NDArray[np.float64] | None = None

    def __post_init__(self) -> None:
        for array in self.to_arrays().values():
            array.flags.writeable = False

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @property
    def arcs(self) -> int:
        """The number of distinct arcs, without self-loops."""
        return len(self.heads)

    @property
    def self_loops(self) -> int:
        """The number of nodes with a self-loop."""
        return len(self.looped)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the labels, arcs, self-loops, probabilities and weights."""
        digest = hashlib.sha256()
        for name, array in self.to_arrays().items():
            digest.update(f"{name}:{len(array)}:".encode())
            digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"<Graph of {self.nodes:,} nodes and {self.arcs:,} arcs>"

    @staticmethod
    def from_edges(
        edges: Any,
        *,
        undirected: bool = False,
        probabilities: Iterable[float] | str | bool | None = None,
        columns: Sequence[str | int] | str | None = None,
        nodes: Iterable[object] = (),
        drop_self_loops: bool = False,
        repeated_arcs: str = "error",
    ) -> "Graph":
        """Build a graph from pairs, triples, an array or a pandas, polars or pyarrow frame.

        A node's label is `str(node)`, and 7.0 is "7". `nodes` adds nodes that have no arc.
        A frame's `columns` are found as in a file, or given by name or by number from 1.
        `probabilities` is one number for each edge, a column's or attribute's name, True for the
        third item or False for none. By default, only triples of plain Python values and arrays
        of three columns bring probabilities.

        >>> Graph.from_edges([("ann", "bo"), ("bo", "cy")], undirected=True)
        <Graph of 3 nodes and 4 arcs>
        """
        from imin_core.reading.objects import from_edges

        return from_edges(
            edges,
            undirected=undirected,
            probabilities=probabilities,
            columns=columns,
            nodes=nodes,
            drop_self_loops=drop_self_loops,
            repeated_arcs=repeated_arcs,
        )

    @staticmethod
    def from_networkx(
        graph: Any,
        *,
        probability: str | None = None,
        undirected: bool = False,
        drop_self_loops: bool = False,
        repeated_arcs: str = "error",
    ) -> "Graph":
        """Build a graph from any NetworkX graph; `probability` names an edge attribute.

        Undirected edges run both ways, parallel edges count once and isolated nodes stay.
        """
        from imin_core.reading.objects import from_networkx

        return from_networkx(
            graph,
            probability=probability,
            undirected=undirected,
            drop_self_loops=drop_self_loops,
            repeated_arcs=repeated_arcs,
        )

    @staticmethod
    def from_scipy(
        matrix: Any,
        *,
        labels: Iterable[object] | None = None,
        probabilities: bool = False,
        undirected: bool = False,
        drop_self_loops: bool = False,
    ) -> "Graph":
        """Build a graph from a square matrix, sparse or dense: entry (i, j) ≠ 0 is an arc i → j.

        Rows are labelled from 0 unless `labels` names them. With `probabilities`, the entries
        are the arcs' probabilities.
        """
        from imin_core.reading.objects import from_scipy

        return from_scipy(
            matrix,
            labels=labels,
            probabilities=probabilities,
            undirected=undirected,
            drop_self_loops=drop_self_loops,
        )

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """The whole content as named flat arrays; `from_arrays` is the inverse."""
        arrays: dict[str, NDArray[Any]] = {
            "label_text": np.frombuffer(self.labels.text, np.uint8),
            "label_offsets": self.labels.offsets,
            "offsets": self.offsets,
            "heads": self.heads,
            "looped": self.looped,
        }
        # Absent arrays are left out, so a new kind changes no other graph's digest.
        optional = {name: getattr(self, name) for name in _OPTIONAL_ARRAYS}
        return arrays | {name: array for name, array in optional.items() if array is not None}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Graph":
        labels = Labels(arrays["label_text"].tobytes(), arrays["label_offsets"])
        optional = {name: arrays.get(name) for name in _OPTIONAL_ARRAYS}
        return cls(labels, arrays["offsets"], arrays["heads"], arrays["looped"], **optional)
