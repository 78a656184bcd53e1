"""The one form in which every source hands over its content: cells with line numbers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple, Self

from imin_core.reading.measures import Measure, Place
from imin_core.reading.phrases import shown

SAMPLE_ROWS = 1_000
_ROWS_IN_A_BATCH = 50_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str = ""  # As it stands in a text.

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Batch(NamedTuple):
    """Some columns of some rows, as pyarrow arrays by position, and the line of each row."""

    columns: Mapping[int, Any]
    lines: Any  # A range or a NumPy array.


class Size(NamedTuple):
    """Counts that a format requires."""

    nodes: int
    lines: int
    first_id: int
    where: str


@dataclass
class Stated:
    """What the format fixes or the file says about its arcs. It is whole once all is read."""

    ends: bool = False  # The first two columns are the source and the target.
    numbers: dict[Measure, int] = field(default_factory=dict)  # The columns that hold them.
    directed: bool | None = None
    direction_column: int | None = None  # It says of each row if it is "undirected".
    direction_doubt: Row | None = None  # A comment that may say that edges run both ways.
    nodes: list[Any] = field(default_factory=list)  # Batches of labels, with or without arcs.
    distinct_nodes: bool = False  # Each label is declared as a node of its own.
    exported: bool = False  # By imin, so its labels are accounts and its weights are weights.
    size: Size | None = None
    line_count: tuple[int, int] | None = None  # The line of a comment, and the edges it counts.
    first_row: Row | None = None  # Held back from the rows, as it may be counts and no arc.
    hashtag_line: Row | None = None  # Skipped as a comment, but shaped like a row.
    comments: list[Row] = field(default_factory=list)  # Among the rows, with what may be labels.


@dataclass
class Table:
    """Its `sample` shows the first rows. The rest can be read once, as `rows` or as `batches`."""

    format: str
    headings: list[str]  # One for each column; "" where it has none.
    sample: list[Row]
    rest: Iterable[Row] = ()
    stated: Stated = field(default_factory=Stated)
    unit: str = "line"  # What the rows' numbers count.
    name_row: Place | None = None  # Where a number would mean nothing to the user.
    delimiter: str = ""  # Of a text whose format leaves the decimal mark to its writer.
    file_name: str = ""
    has_node_attributes: bool = False
    first_may_be_header: bool = False  # Nothing in the sample tells.
    other_readings: list[str] = field(default_factory=list)  # Sentences, each with its option.
    remarks: list[str] = field(default_factory=list)  # For the summary.
    doubts: list[str] = field(default_factory=list)  # Each says what is open, and what settles it.

    @classmethod
    def of_rows(cls, format: str, headings: list[str], rows: Iterable[Row], **more: Any) -> Self:
        rows = iter(rows)
        return cls(format, headings, list(islice(rows, SAMPLE_ROWS)), rows, **more)

    def rows(self) -> Iterator[Row]:
        return chain(self.sample, self.rest)

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        return (batch_of(rows, columns) for rows in in_groups(self.rows()))

    def column(self, index: int) -> list[str]:
        """The sample's cells that are not empty."""
        return [cell for row in self.sample if (cell := row.cell(index))]

    def place(self, line: int) -> str:
        return self.name_row(line) if self.name_row else f"{self.unit} {line}"

    def title(self, index: int) -> str:
        heading = self.headings[index]
        return f"column {index + 1}" + f" ({shown(heading)})" * bool(heading)


def in_groups(rows: Iterator[Row]) -> Iterator[list[Row]]:
    return iter(lambda: list(islice(rows, _ROWS_IN_A_BATCH)), [])


def batch_of(rows: Sequence[Row], columns: Sequence[int]) -> Batch:
    # A list of accounts is read row by row, and must not wait for these imports.
    import numpy as np

    from imin_core.reading.arrow import strings_of

    arrays = {index: strings_of([row.cell(index) for row in rows]) for index in columns}
    return Batch(arrays, np.array([row.line for row in rows], np.int64))
