"""What a format's reader hands back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from imin_core.reading import arrow
from imin_core.reading.collector import Collector, Positions
from imin_core.reading.columns import Columns
from imin_core.reading.measures import Measure
from imin_core.reading.plausibility import check_result


@dataclass(frozen=True)
class FileContents:
    format: str
    arcs: Collector
    undirected: bool = False  # The file says so itself.
    ends: tuple[str, str] | None = None  # The titles of the source and target columns.
    numbers: dict[Measure, str] = field(default_factory=dict)  # Titles, likewise.
    left_out: tuple[str, ...] = ()
    countlike: str = ""  # A column that was left out and may hold weights, as one would name it.
    suspicion: str = ""  # Why the result may not be what the file means.

    @classmethod
    def of_table(
        cls, format: str, arcs: Collector, columns: Columns, undirected: bool = False
    ) -> "FileContents":
        """Raises if the result shows that other columns may hold the arcs."""
        ends = columns.title(columns.source), columns.title(columns.target)
        numbers = {measure: columns.title(index) for measure, index in columns.numbers.items()}
        suspicion = check_result(arcs, columns, undirected)
        return cls(
            format, arcs, undirected, ends, numbers, columns.left_out, columns.countlike, suspicion
        )


def add_rows(
    arcs: Collector, columns: Columns, cells: Any, positions: Positions, in_front: bool = False
) -> None:
    """Add rows of a table; `cells[i]` is its column i as a pyarrow array."""
    if arcs.options.skip_incomplete and len(positions):
        ends = (cells[end] for end in (columns.source, columns.target))
        absent = np.logical_or(*(arrow.is_missing(end, columns.missing) for end in ends))
        if absent.any():
            arcs.skip(np.asarray(positions)[absent])
            positions, whole = np.asarray(positions)[~absent], pa.array(~absent)
            cells = {
                i: arrow.plain_column(cells[i]).filter(whole)
                for i in (*columns.taken, *columns.attributes)
            }
    if not len(positions):
        return

    def place(row: int) -> str:
        return f"{arcs.unit} {positions[row]}"

    tails = arrow.as_labels(cells[columns.source], "source", place)
    heads = arrow.as_labels(cells[columns.target], "target", place)
    numbers = {
        measure: arrow.as_numbers(
            cells[index], measure, columns.title(index), place, columns.delimiter
        )
        for measure, index in columns.numbers.items()
    }
    both_ways = False
    if columns.direction is not None:
        kinds = pc.utf8_lower(pc.cast(arrow.plain_column(cells[columns.direction]), "string"))
        both_ways = pc.equal(kinds, "undirected").fill_null(False).to_numpy(zero_copy_only=False)
    arcs.add(tails, heads, positions, numbers, both_ways, in_front=in_front)
