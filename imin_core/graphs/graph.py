"""The immutable graph that every reader builds and every method reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.cascades import Cascades, digest_of_arrays
from imin_core.graphs.labels import Labels

TimeKind = Literal["numbers", "dates", "zoned"]
TIME_KINDS: tuple[TimeKind, ...] = get_args(TimeKind)  # Stored by position, so only append.
_OPTIONAL_ARRAYS = (
    "probabilities",
    "weights",
    "loop_weights",
    "contact_offsets",
    "contact_times",
    "contact_weights",
    "time_code",
    "starts",
)
_OF_THE_LOG = "held_out_"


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
    # If the input had times, arc a's contacts are contact_offsets[a] to contact_offsets[a + 1].
    # Every arc has at least one, and its weight is the sum of theirs.
    contact_offsets: NDArray[np.int64] | None = None
    # Ascending within an arc, ties by weight. Dates are seconds since 1970, zoned ones in UTC.
    contact_times: NDArray[np.float64] | None = None
    contact_weights: NDArray[np.float64] | None = None  # None if each contact weighs 1.
    time_code: NDArray[np.int32] | None = None  # One entry: the place in TIME_KINDS.
    # If it was learned from a log: each node's weight as a starter, and the cascades held out.
    starts: NDArray[np.float64] | None = None
    held_out: Cascades | None = None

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

    @property
    def time_kind(self) -> TimeKind | None:
        """Whether times are numbers, plain dates or dates with a zone; None without times."""
        return None if self.time_code is None else TIME_KINDS[int(self.time_code[0])]

    @cached_property
    def time_span(self) -> tuple[float, float] | None:
        """The times of the first and the last contact; None without any."""
        times = self.contact_times
        return None if times is None or not len(times) else (float(times.min()), float(times.max()))

    @cached_property
    def digest(self) -> str:
        """SHA-256 of all its arrays."""
        return digest_of_arrays(self.to_arrays())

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
        if self.held_out is not None:
            optional |= {_OF_THE_LOG + n: array for n, array in self.held_out.to_arrays().items()}
        return arrays | {name: array for name, array in optional.items() if array is not None}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        labels = Labels(arrays["label_text"].tobytes(), arrays["label_offsets"])
        optional: dict[str, Any] = {name: arrays.get(name) for name in _OPTIONAL_ARRAYS}
        log = {n.removeprefix(_OF_THE_LOG): a for n, a in arrays.items() if _OF_THE_LOG in n}
        held_out = Cascades.from_arrays(log) if log else None
        plain = labels, arrays["offsets"], arrays["heads"], arrays["looped"]
        return cls(*plain, **optional, held_out=held_out)
