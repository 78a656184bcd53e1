"""Gather arcs batch by batch, in little memory, and number their labels at the end."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from imin_core.errors import InputError
from imin_core.graphs.building import distinct, number_labels
from imin_core.graphs.labels import Labels
from imin_core.reading import arrow, size_limits
from imin_core.reading.measures import Measure, Place

Numbered = tuple[Labels, NDArray[np.int32]]  # With an array of tails above an array of heads.
Values = Mapping[Measure | None, NDArray[Any]]  # Under None: whether each row runs both ways.


@dataclass
class _Part:
    """A batch. `ends` holds its tails and then its heads: ids, or places in `dictionary`."""

    ends: NDArray[Any]
    dictionary: Any
    lines: Any
    values: dict[Measure | None, NDArray[Any]]


class Collector:
    """Labels come as pyarrow strings, or as arrays of ids from 0 up."""

    def __init__(self, place_of_line: Place, respell: Callable[[Any], Any]) -> None:
        self.rows = 0
        self.skipped: list[int] = []  # The lines that were dropped for lack of an end.
        self._place_of_line, self._respell = place_of_line, respell
        self._arcs: list[_Part] = []
        self._nodes: list[_Part] = []
        self._numbered: Numbered | None = None

    def add(self, ends: list[Any], lines: Any, values: Values, *, in_front: bool = False) -> None:
        size_limits.check_size(arcs=self.rows + len(lines))
        if len(lines):
            self._arcs.insert(0 if in_front else len(self._arcs), self._part(ends, lines, values))
            self.rows += len(lines)

    def add_nodes(self, labels: Any) -> None:
        """Add nodes whether or not they have an arc."""
        if len(labels):
            self._nodes.append(self._part([labels], (), {}))

    def numbered(self) -> Numbered:
        if self._numbered is None:
            parts = [*self._arcs, *self._nodes]
            named = any(part.dictionary is not None for part in parts)
            self._numbered = self._number_names(parts) if named else self._number_ids(parts)
        return self._numbered

    def least_nodes(self) -> int:
        """A lower limit on the number of nodes that is quick to find."""
        return max((len(distinct(part.ends.copy())) for part in self._arcs[:3]), default=0) // 2

    def finish(self) -> Values:
        """Hand over the rows' values, and free all but their lines and `numbered`."""
        self.numbered()
        keys = list(self._arcs[0].values) if self._arcs else []
        values = {
            key: np.concatenate([part.values.pop(key) for part in self._arcs]) for key in keys
        }
        for part in self._arcs:
            part.ends, part.dictionary = np.empty(0), None
        pa.default_memory_pool().release_unused()
        return values

    def place(self, row: int) -> str:
        for part in self._arcs:
            if row < len(part.lines):
                break
            row -= len(part.lines)
        return self._place_of_line(int(part.lines[row]))

    def _part(self, columns: list[Any], lines: Any, values: Values) -> _Part:
        self._numbered = None
        ids = [a if isinstance(a, np.ndarray) else arrow.plain_numbers(a) for a in columns]
        if len(numbers := [column for column in ids if column is not None]) == len(ids):
            ends = np.concatenate(numbers)
            return _Part(
                ends.astype(np.int32) if ends.max() < 2**31 else ends, None, lines, {**values}
            )
        strings = [pa.array(a) if isinstance(a, np.ndarray) else a for a in columns]
        joined = pa.concat_arrays([pc.cast(column, pa.large_string()) for column in strings])
        lengths = np.diff(arrow.text_of(joined)[1])
        if (wrong := (lengths == 0) | (lengths > size_limits.LABEL_BYTES)).any():
            row = int(wrong.reshape(len(columns), -1).any(axis=0).argmax())
            where = self._place_of_line(int(lines[row])) if len(lines) else f"node {row + 1}"
            if not lengths[row]:
                raise InputError(f"{where} is missing its label. Give it one.")
            size_limits.refuse(
                f"a label on {where}", size_limits.LABEL_BYTES, "bytes", "Shorten it."
            )
        coded = pc.dictionary_encode(joined)
        return _Part(arrow.numbers_of(coded.indices, np.int32), coded.dictionary, lines, {**values})

    def _gather(self, nodes_of_parts: Iterable[NDArray[Any]]) -> NDArray[np.int32]:
        ends, start = np.empty((2, self.rows), np.int32), 0
        for part, nodes in zip(self._arcs, nodes_of_parts, strict=False):
            ends[:, start : start + len(part.lines)] = nodes.reshape(2, -1)
            start += len(part.lines)
        return ends

    def _number_ids(self, parts: list[_Part]) -> Numbered:
        top = max((int(part.ends.max()) for part in parts), default=0)
        if top <= 2 * sum(len(part.ends) for part in parts):
            # A table indexed by id is the fastest way, where it is no larger than the input.
            seen = np.zeros(top + 1, np.bool_)
            for part in parts:
                seen[part.ends] = True
            ids = np.flatnonzero(seen)
            size_limits.check_size(nodes=len(ids))
            node_of = np.cumsum(seen, dtype=np.int32) - 1
            return number_labels(ids), self._gather(node_of.take(part.ends) for part in parts)
        ids = distinct(np.concatenate([distinct(part.ends.copy()) for part in parts]))
        size_limits.check_size(nodes=len(ids))
        return number_labels(ids), self._gather(_search(ids, part.ends) for part in parts)

    def _number_names(self, parts: list[_Part]) -> Numbered:
        for part in parts:
            if part.dictionary is None:
                ids, part.ends = np.unique(part.ends, return_inverse=True)
                part.dictionary = pc.cast(pa.array(ids), pa.large_string())
        coded = pc.dictionary_encode(pa.chunked_array([part.dictionary for part in parts]))
        names = coded.chunk(0).dictionary  # All chunks share it.
        size_limits.check_size(nodes=len(names))
        names = self._respell(names)
        unique = pc.unique(names)
        keys = pa.table({"length": pc.binary_length(unique), "text": unique})
        ordered = unique.take(
            pc.sort_indices(keys, [(key, "ascending") for key in keys.schema.names])
        )
        node_of = arrow.numbers_of(pc.index_in(names, ordered), np.int32)
        ends = self._gather(
            node_of[arrow.numbers_of(chunk.indices, np.int32)].take(part.ends)
            for chunk, part in zip(coded.chunks, parts, strict=True)
        )
        text, offsets = arrow.text_of(ordered)
        return Labels(text.tobytes(), offsets), ends


def _search(ids: NDArray[Any], wanted: NDArray[Any]) -> NDArray[np.intp]:
    """`np.searchsorted`, in ascending order so that it stays in the processor's cache."""
    order = np.argsort(wanted)
    found = np.empty(len(wanted), np.intp)
    found[order] = np.searchsorted(ids, wanted[order])
    return found
