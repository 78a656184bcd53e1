"""The immutable graph that every reader builds and every method reads."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.labels import Labels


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
        """SHA-256 of the labels, arcs, self-loops and probabilities."""
        digest = hashlib.sha256()
        for name, array in self.to_arrays().items():
            digest.update(f"{name}:{len(array)}:".encode())
            digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"<Graph of {self.nodes:,} nodes and {self.arcs:,} arcs>"

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """The whole content as named flat arrays; `from_arrays` is the inverse."""
        arrays: dict[str, NDArray[Any]] = {
            "label_text": np.frombuffer(self.labels.text, np.uint8),
            "label_offsets": self.labels.offsets,
            "offsets": self.offsets,
            "heads": self.heads,
            "looped": self.looped,
        }
        if self.probabilities is not None:
            arrays["probabilities"] = self.probabilities
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Graph":
        labels = Labels(arrays["label_text"].tobytes(), arrays["label_offsets"])
        probabilities = arrays.get("probabilities")
        return cls(labels, arrays["offsets"], arrays["heads"], arrays["looped"], probabilities)
