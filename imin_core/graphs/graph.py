"""The immutable graph that every reader builds and every method reads."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.labels import Labels

_OPTIONAL_ARRAYS = ("probabilities", "weights", "loop_weights")


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A directed graph whose arrays depend on its content alone, not on the order of its arcs.

    Users know its subclass in `imin_core.reading.constructors`, which adds ways to build one.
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
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        labels = Labels(arrays["label_text"].tobytes(), arrays["label_offsets"])
        optional = {name: arrays.get(name) for name in _OPTIONAL_ARRAYS}
        return cls(labels, arrays["offsets"], arrays["heads"], arrays["looped"], **optional)
