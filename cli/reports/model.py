"""What a report holds, whatever its format. All text is plain; each writer escapes it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from cli.output.render import Column, Row, worded
from cli.reports.cutting import shortened
from imin_core.wording.figures import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

PAPER = "“Efficient Influence Minimization via Node Blocking” (Wang et al., 2024)"
_LONGEST_CELL = 300  # Characters. CSV keeps the whole text.


@dataclass(frozen=True)
class Table:
    """`name` names its files, so it is never a user's text."""

    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    records: Sequence[Row] | None = None  # For CSV, if `rows` are laid out for the eye.
    best: Collection[tuple[int, int]] = ()  # The row and column of each cell set in bold.

    @property
    def titles(self) -> list[str]:
        return [printable(column.title) for column in self.columns]

    @cached_property
    def numeric(self) -> list[bool]:
        """Whether each column is set flush right."""
        return [
            not any(isinstance(row.get(column.key), str | list) for row in self.rows)
            for column in self.columns
        ]

    @cached_property
    def cells(self) -> list[list[str]]:
        return [[shortened(c.text(row), _LONGEST_CELL) for c in self.columns] for row in self.rows]


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    draw: Callable[["Canvas"], None]  # The canvas comes as wide as the figure may be.


Block = str | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]
    is_brief: bool = False  # Too short for a list of contents and numbered captions.

    @property
    def tables(self) -> list[Table]:
        return [block for block in self._blocks() if isinstance(block, Table)]

    @property
    def figures(self) -> list[Figure]:
        return [block for block in self._blocks() if isinstance(block, Figure)]

    def heading_of(self, block: Table | Figure) -> str:
        """Such as "Table 2"."""
        peers = self.tables if isinstance(block, Table) else self.figures
        return f"{type(block).__name__} {[peer.name for peer in peers].index(block.name) + 1}"

    def _blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)


def settings_table(name: str, caption: str, settings: Row) -> Table:
    columns = (Column("name", "name"), Column("value", "value"))
    rows = [{"name": key, "value": worded(value)} for key, value in settings.items()]
    records = [{"name": key, "value": value} for key, value in settings.items()]
    return Table(name, caption, columns, rows, records)
