"""Gather arcs batch by batch, in little memory, and number their labels at the end."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from imin_core.graphs.building import Pairs, Tally, build_graph, distinct, number_labels
from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import Labels
from imin_core.graphs.spreadsheet import GUARDED, unguarded
from imin_core.reading import arrow, label_checks, notation, size_limits
from imin_core.reading.measures import PROBABILITY, WEIGHT, Measure
from imin_core.reading.phrases import counted, shown
from imin_core.reading.read_options import ReadOptions

Positions = Sequence[int] | NDArray[np.int64]
Numbers = Mapping[Measure, NDArray[np.float64]]  # One of each kind for each row.


@dataclass
class _Part:
    """A batch. `ends` holds its tails and then its heads: ids, or places in `dictionary`."""

    ends: NDArray[Any]
    dictionary: Any = None
    positions: Positions = ()
    numbers: dict[Measure, NDArray[np.float64]] = field(default_factory=dict)
    both_ways: NDArray[np.bool_] | bool = False


class Collector:
    """Labels come as pyarrow strings, as lists of strings, or as arrays of ids from 0 up."""

    def __init__(self, options: ReadOptions, unit: str = "line") -> None:
        self.options = options
        self.unit = unit  # What positions count.
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.first_arcs: list[str] = []
        self.guarded = False  # Labels may carry the guard of imin's own CSV.
        self.rows = 0
        self._arcs: list[_Part] = []
        self._nodes: list[_Part] = []
        self._skipped, self._first_skipped = 0, 0
        self._kept: NDArray[np.intp] | None = None
        self._measures: set[Measure] = set()
        self._numbered: tuple[Labels, NDArray[np.int32]] | None = None
        self._label_notes: list[str] = []

    def add(
        self,
        tails: Any,
        heads: Any,
        positions: Positions,
        numbers: Numbers | None = None,
        both_ways: NDArray[np.bool_] | bool = False,
        *,
        in_front: bool = False,
    ) -> None:
        self._measures.update(numbers or ())
        if not len(positions):
            return
        size_limits.check_size(arcs=self.rows + len(positions))
        part = self._encode([("source", tails), ("target", heads)], positions)
        part.numbers, part.both_ways = dict(numbers or {}), both_ways
        self._arcs.insert(0 if in_front else len(self._arcs), part)
        self.rows += len(positions)

    def add_nodes(self, labels: Any, positions: Positions = ()) -> None:
        """Add nodes whether or not they have an arc."""
        if len(labels):
            self._nodes.append(self._encode([("label", labels)], positions))

    def skip(self, positions: Positions) -> None:
        """Count rows that were dropped for lack of an end."""
        self._first_skipped = self._first_skipped or int(positions[0])
        self._skipped += len(positions)

    def keep_only(self, rows: NDArray[np.intp]) -> None:
        """Take these rows as the arcs. The nodes of the others stay."""
        self._kept = rows

    def ends(self) -> NDArray[np.int32]:
        """The rows' nodes: an array of tails above an array of heads."""
        return self._number()[1]

    def labels(self) -> Labels:
        return self._number()[0]

    @property
    def least_nodes(self) -> int:
        """A lower limit on the number of nodes that is quick to find."""
        return max((len(distinct(part.ends.copy())) for part in self._arcs[:3]), default=0) // 2

    def place(self, row: int) -> str:
        return f"{self.unit} {self.position(row)}"

    def position(self, row: int) -> int:
        starts = np.cumsum([0, *(len(part.positions) for part in self._arcs)]).tolist()
        index = bisect_right(starts, row) - 1
        return int(self._arcs[index].positions[row - starts[index]])

    def first_row_is_apart(self) -> bool:
        """Whether the first row shares no label with another, though nearly all others do."""
        labels, ends = self._number()
        uses = np.bincount(ends.ravel(), minlength=len(labels))
        apart = (uses[ends[0]] == 1) & (uses[ends[1]] == 1)
        return bool(self.rows > 3 and apart[0] and apart[1:].mean() < 0.1)

    def build(self, undirected: bool = False) -> tuple[Graph, Tally]:
        labels, ends = self._number()
        self.notes += self._label_notes
        if self._skipped:
            self.notes.append(
                f"Skipped {counted(self._skipped, self.unit)} without a source or a target, from "
                f"{self.unit} {self._first_skipped}."
            )
        both_ways: Any = undirected or self.options.undirected
        if not both_ways and self.has_undirected_rows:
            both_ways = np.concatenate(
                [np.broadcast_to(part.both_ways, len(part.positions)) for part in self._arcs]
            )
        numbers = {
            measure: np.concatenate([np.empty(0), *(p.numbers.pop(measure) for p in self._arcs)])
            for measure in self._measures
        }
        if self.options.count_repeats:
            numbers[WEIGHT] = np.broadcast_to(1.0, self.rows)
        for part in self._arcs:  # Only positions are still needed.
            part.ends, part.dictionary = np.empty(0), None
        pa.default_memory_pool().release_unused()
        kept = self._kept
        if kept is not None:
            ends, numbers = ends[:, kept], {measure: n[kept] for measure, n in numbers.items()}
            both_ways = both_ways[kept] if np.ndim(both_ways) else both_ways
        tails, heads = ends[::-1] if self.options.reverse else ends
        self.first_arcs = [
            f"{shown(labels[tail])} -> {shown(labels[head])}"
            for tail, head in zip(tails[:3], heads[:3], strict=True)
        ]
        return build_graph(
            labels,
            Pairs(tails, heads, numbers.get(PROBABILITY), both_ways, numbers.get(WEIGHT)),
            drop_self_loops=self.options.drop_self_loops,
            repeated_arcs=self.options.repeated_arcs,
            place=lambda row: self.place(row if kept is None else kept[row]),
        )

    @property
    def has_undirected_rows(self) -> bool:
        return any(np.any(part.both_ways) for part in self._arcs)

    @property
    def has_directed_rows(self) -> bool:
        return not all(np.all(part.both_ways) for part in self._arcs)

    def _encode(self, columns: list[tuple[str, Any]], positions: Positions) -> _Part:
        self._numbered = None
        arrays = [pa.array(c, pa.large_string()) if isinstance(c, list) else c for _, c in columns]
        ids = [a if isinstance(a, np.ndarray) else arrow.plain_numbers(a) for a in arrays]
        if len(numbers := [column for column in ids if column is not None]) == len(ids):
            ends = np.concatenate(numbers)
            return _Part(ends.astype(np.int32) if ends.max() < 2**31 else ends, None, positions)

        strings = [pa.array(a) if isinstance(a, np.ndarray) else a for a in arrays]
        strings = [pc.cast(column, pa.large_string()) for column in strings]
        lengths = np.stack([np.diff(arrow.text_of(column)[1]) for column in strings], axis=1)
        if (wrong := (lengths == 0) | (lengths > size_limits.LABEL_BYTES)).any():
            row, column = divmod(int(wrong.argmax()), len(columns))
            where = f"{self.unit} {positions[row]}" if len(positions) else f"node {row + 1}"
            if not lengths[row, column]:
                raise arrow.missing(where, columns[column][0])
            size_limits.refuse(
                f"the {columns[column][0]} on {where}",
                size_limits.LABEL_BYTES,
                "bytes",
                "Shorten it.",
            )
        coded = pc.dictionary_encode(pa.concat_arrays(strings))
        return _Part(arrow.numbers_of(coded.indices, np.int32), coded.dictionary, positions)

    def _number(self) -> tuple[Labels, NDArray[np.int32]]:
        """The labels, and the rows' nodes as an array of tails above an array of heads."""
        if self._numbered is None:
            self._label_notes = []
            parts = [*self._arcs, *self._nodes]
            named = any(part.dictionary is not None for part in parts)
            self._numbered = self._number_names(parts) if named else self._number_ids(parts)
        return self._numbered

    def _gather(self, nodes_of_parts: Any) -> NDArray[np.int32]:
        ends, start = np.empty((2, self.rows), np.int32), 0
        for part, nodes in zip(self._arcs, nodes_of_parts, strict=False):
            ends[:, start : start + len(part.positions)] = nodes.reshape(2, -1)
            start += len(part.positions)
        return ends

    def _number_ids(self, parts: list[_Part]) -> tuple[Labels, NDArray[np.int32]]:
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
        labels = number_labels(ids)
        ends = self._gather(_search(ids, part.ends) for part in parts)
        long_ids = ids[ids >= 10**notation.SPREADSHEET_DIGITS] if top >= 2**31 else ids[:0]
        if not self.options.verbatim_labels and not (long_ids % 10).any():
            places = _Places(self, labels.find, ends)
            label_checks.check_long_ids([str(i) for i in long_ids.tolist()], places.first)
        return labels, ends

    def _number_names(self, parts: list[_Part]) -> tuple[Labels, NDArray[np.int32]]:
        for part in parts:
            if part.dictionary is None:
                ids, part.ends = np.unique(part.ends, return_inverse=True)
                part.dictionary = pc.cast(pa.array(ids), pa.large_string())
        coded = pc.dictionary_encode(pa.chunked_array([part.dictionary for part in parts]))
        names = coded.chunk(0).dictionary  # All chunks share it.
        size_limits.check_size(nodes=len(names))
        ends = self._gather(
            arrow.numbers_of(chunk.indices, np.int32).take(part.ends)
            for chunk, part in zip(coded.chunks, parts, strict=True)
        )
        if not self.options.verbatim_labels:
            names = self._respelled(names, ends)
        unique = pc.unique(names)
        keys = pa.table({"length": pc.binary_length(unique), "text": unique})
        ordered = unique.take(
            pc.sort_indices(keys, [(key, "ascending") for key in keys.schema.names])
        )
        node_of = arrow.numbers_of(pc.index_in(names, ordered), np.int32)
        text, offsets = arrow.text_of(ordered)
        return Labels(text.tobytes(), offsets), node_of[ends]

    def _respelled(self, names: Any, ends: NDArray[np.int32]) -> Any:
        if self.guarded and pc.any(pc.match_substring_regex(names, GUARDED)).as_py():
            names = arrow.strings_of([unguarded(name) for name in names.to_pylist()])
        places = _Places(self, lambda label: pc.index(names, label).as_py(), ends)
        plain = pc.ascii_is_decimal(names)
        long_ids = pc.and_(plain, pc.greater(pc.binary_length(names), notation.SPREADSHEET_DIGITS))
        label_checks.check_long_ids(names.filter(long_ids).to_pylist(), places.first)
        others = names.filter(pc.invert(plain)).to_pylist()
        spellings = label_checks.respell(
            others, len(names) - len(others), places, self._label_notes
        )
        if not spellings:
            return names
        return pa.array([spellings.get(name, name) for name in names.to_pylist()], names.type)


def _search(ids: NDArray[Any], wanted: NDArray[Any]) -> NDArray[np.intp]:
    """`np.searchsorted`, in ascending order so that it stays in the processor's cache."""
    order = np.argsort(wanted)
    found = np.empty(len(wanted), np.intp)
    found[order] = np.searchsorted(ids, wanted[order])
    return found


@dataclass(frozen=True)
class _Places:
    collector: Collector
    code_of: Any
    ends: NDArray[np.int32]

    def _rows(self, label: str) -> NDArray[np.intp]:
        return np.flatnonzero((self.ends == self.code_of(label)).any(axis=0))

    def first(self, label: str) -> str:
        rows = self._rows(label)
        return self.collector.place(int(rows[0])) if len(rows) else "the list of nodes"

    def only_at_an_end(self, label: str) -> bool:
        return self._rows(label).tolist() in ([0], [self.collector.rows - 1])

    def on_one_side(self, labels: Sequence[str]) -> bool:
        among = np.isin(self.ends, [self.code_of(label) for label in labels])
        return not among.any(axis=1).all()

    def count(self, label: str) -> int:
        return len(self._rows(label))

    def apart(self, labels: Sequence[str]) -> bool:
        among = np.isin(self.ends, [self.code_of(label) for label in labels])
        return bool(among.any() and (among[0] == among[1]).all())
