"""What a format's reader hands back."""

from dataclasses import dataclass
from typing import Any

import pyarrow.compute as pc

from imin_core.reading import arrow
from imin_core.reading.collector import Collector, Positions
from imin_core.reading.columns import Columns


@dataclass(frozen=True)
class Findings:
    format: str
    arcs: Collector
    undirected: bool = False  # The file says so itself.
    ends: tuple[str, str] | None = None  # The titles of the source and target columns.
    probability: str | None = None
    left_out: tuple[str, ...] = ()

    @classmethod
    def of_table(
        cls, format: str, arcs: Collector, columns: Columns, undirected: bool = False
    ) -> "Findings":
        ends = columns.title(columns.source), columns.title(columns.target)
        probability = None if columns.probability is None else columns.title(columns.probability)
        return cls(format, arcs, undirected, ends, probability, columns.left_out)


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
    probabilities, both_ways = None, False
    if columns.probability is not None:
        title = columns.title(columns.probability)
        probabilities = arrow.as_probabilities(cells[columns.probability], title, place)
    if columns.direction is not None:
        kinds = pc.utf8_lower(pc.cast(cells[columns.direction], "string"))
        both_ways = pc.equal(kinds, "undirected").fill_null(False).to_numpy(zero_copy_only=False)
    arcs.add(tails, heads, positions, probabilities, both_ways, in_front=in_front)
