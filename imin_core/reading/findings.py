"""What a format's reader hands back."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow.compute as pc

from imin_core.reading import arrow
from imin_core.reading.collector import Collector, Positions
from imin_core.reading.columns import Columns
from imin_core.reading.measures import Measure


@dataclass(frozen=True)
class Findings:
    format: str
    arcs: Collector
    undirected: bool = False  # The file says so itself.
    ends: tuple[str, str] | None = None  # The titles of the source and target columns.
    numbers: dict[Measure, str] = field(default_factory=dict)  # Titles, likewise.
    left_out: tuple[str, ...] = ()
    countlike: str = ""  # A column that was left out and may hold weights, as one would name it.

    @classmethod
    def of_table(
        cls, format: str, arcs: Collector, columns: Columns, undirected: bool = False
    ) -> "Findings":
        ends = columns.title(columns.source), columns.title(columns.target)
        numbers = {measure: columns.title(index) for measure, index in columns.numbers.items()}
        return cls(format, arcs, undirected, ends, numbers, columns.left_out, columns.countlike)


def add_rows(
    arcs: Collector, columns: Columns, cells: Any, positions: Positions, in_front: bool = False
) -> None:
    """Add rows of a table; `cells[i]` is its column i as a pyarrow array."""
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
