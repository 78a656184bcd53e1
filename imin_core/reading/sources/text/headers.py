"""Find what stands above a table's first row: titles and a header."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import takewhile

from imin_core.reading import notation
from imin_core.reading.headings import is_heading, is_numbering, known_pairs
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.sources.text.fields import Dialect
from imin_core.reading.sources.text.sniffing import MARK, Lines, usual_width
from imin_core.reading.table import Row

IsLabel = Callable[[str, int], bool]  # Of a cell and its column.
_TITLE_ROWS = 30


def recurring(rows: list[Row]) -> IsLabel:
    """Where no graph tells, a label is what another row has too, or has one like, as u7 is u8."""

    def kind(cell: str, column: int) -> tuple[str, int]:
        return "A" if len(cell) == 1 and cell.isalpha() else re.sub(r"\d+", "9", cell), column

    distinct = {tuple(row.cells[:20]) for row in rows}  # Joined files repeat their header.
    uses = Counter(cell for cells in distinct for cell in set(cells))
    kinds = Counter(kind(cell, column) for cells in distinct for column, cell in enumerate(cells))
    return lambda cell, column: uses[cell] > 1 or kinds[kind(cell, column)] > 1


class HeaderSearch:
    """A row is a header if its headings are known, or if it is unlike the cells below it."""

    def __init__(
        self, rows: list[Row], dialect: Dialect, is_label: IsLabel, options: ReadOptions
    ) -> None:
        self._rows, self._dialect, self._is_label = rows, dialect, is_label
        self._width = usual_width(rows)
        self._named = {name.casefold() for name in options.column_names}
        body = [
            row.cells for row in rows[max(1, len(rows) // 2) :] if len(row.cells) == self._width
        ]
        columns = [list(filter(None, cells)) for cells in zip(*body[-200:], strict=True)][:50]
        self._filled = sum(map(bool, columns)) or self._width  # A separator may end each line.
        self._of_values = [bool(cells) and all(map(_is_value, cells)) for cells in columns]
        self._of_codes = [
            bool(cells) and all(re.search(r"\d|^@", cell) for cell in cells) for cells in columns
        ]

    def find(self) -> tuple[int, Row | None]:
        """How many rows stand above the body, and the header if it is the last of them."""
        top = self._rows[:_TITLE_ROWS]
        end = next((index for index, row in enumerate(top) if self._is_data(row)), len(top))
        paired = [index for index, row in enumerate(top[: end + 1]) if self._names_ends(row)]
        if paired:  # One of another width may be a title that speaks of sources and targets.
            index = next((index for index in paired if self._fits(top[index])), paired[0])
            return index + 1, top[index]
        found: tuple[int, Row | None] = 0, None
        for index, row in enumerate(top):
            apart = index + 1 < len(top) and top[index + 1].line > row.line + 1
            if self._is_header(row, apart) and (index <= end or not found[1]):
                found = index + 1, row
            elif found[1] or index >= min(end, len(top) - 1) or not self._is_title(row, apart):
                break
            else:
                found = index + 1, None
        return found

    def _labels(self, row: Row) -> list[str]:
        cells = enumerate(row.cells[:50])
        return [c for i, c in cells if c and not _is_value(c) and self._is_label(c, i)]

    def _fits(self, row: Row) -> bool:
        return len(row.cells) in (self._width - 1, self._width)  # R gives its index no heading.

    def _is_data(self, row: Row) -> bool:
        filled = list(filter(None, row.cells))
        only_values = len(filled) >= min(2, self._width) and all(map(_is_value, filled))
        return only_values or (len(row.cells) <= self._width and bool(self._labels(row)))

    def _names_ends(self, row: Row) -> bool:
        for source, target in known_pairs(row.cells)[:1]:
            ends = [row.cells[source], row.cells[target]]
            if [end.lower() for end in ends] in (["source", "target"], ["from", "to"]):
                return True
            is_arc = set(ends) & set(self._labels(row)) or any(map(_is_value, row.cells))
            return len(self._rows) > 1 and not is_arc
        return False

    def _is_header(self, row: Row, apart: bool) -> bool:
        filled, labels = list(filter(None, row.cells[:50])), self._labels(row)
        if any(map(_is_value, filled)):
            return row is self._rows[0] and self._numbers_the_columns(row)
        if not self._fits(row) or len(filled) + (not row.cells[0]) < min(2, self._filled):
            wide_or_quoted = len(row.cells) > self._width or row.text.startswith('"')
            return wide_or_quoted and not labels and all(map(is_heading, filled))
        shift = self._width - len(row.cells)
        words = [i + shift for i, c in enumerate(row.cells) if c and c not in notation.PLACEHOLDERS]
        coded = any(re.search(r"\d|^@", cell) for cell in filled)
        unlike = (self._of_values if len(filled) > 1 else []) if coded else self._of_codes
        if self._filled == 1 and not coded:
            unlike = self._of_values  # Above @bo, ann may be a slip and must not be dropped.
        above_values = any(any(unlike[i : i + 1]) for i in words)
        corner = not row.cells[0] and len(filled) > 1 and self._of_values
        if corner and self._of_values[0] != all(self._of_values[1:]):
            return not coded  # The corner above a frame's index, or above a matrix's labels.
        if labels:  # A graph may have an account called "label".
            return len(filled) > 1 and above_values and all(map(is_heading, labels))
        if any(is_heading(cell) or cell.casefold() in self._named for cell in filled):
            return True
        return above_values and not (apart and self._dialect.delimiter == BLANKS)

    def _numbers_the_columns(self, row: Row) -> bool:
        """A frame without column names has the header 0,1, which looks like an arc."""
        if not row.cells[0]:
            return row.cells[1] == "0" and is_numbering(row.cells[1:]) and len(self._rows) > 1
        if row.cells[0] != "0" or len(row.cells) < 2 or not is_numbering(row.cells):
            return False
        thirds = [notation.number(below.cell(2)) for below in self._rows[1:]]
        chances = all(p is not None and 0 <= p <= 1 for p in thirds) and not {*thirds} <= {0, 1}
        ends = (cell for below in self._rows[1:] for cell in below.cells[:2])
        return len(self._rows) > 1 and (chances or not any(map(notation.is_number, ends)))

    def _is_title(self, row: Row, apart: bool) -> bool:
        filled = list(filter(None, row.cells))
        if any(map(_is_value, filled)):
            return False
        above_header = self._is_header(self._rows[self._rows.index(row) + 1], apart=False)
        if len(filled) == self._width:
            return apart and (above_header or self._of_values[:2] == [True, True])
        if len(filled) == 1:
            return apart or above_header or " " in filled[0] or any(self._of_values)
        # Headings for groups of columns leave gaps above the header itself.
        groups = len(row.cells) == self._width and above_header
        return apart or groups or (len(filled) > self._width and any(self._of_values))


def _is_value(cell: str) -> bool:
    return notation.is_amount(cell) or notation.is_date(cell)


def headings_of(header: Row, body: list[Row], dialect: Dialect) -> list[str]:
    names = header.cells
    body = list(takewhile(lambda row: row.cells != names, body))  # The first of joined files.
    if all(len(row.cells) == len(names) + 1 for row in body) and any(r.cells[-1] for r in body):
        # R's write.table leaves the row names without a heading, as does a printed frame.
        index = [row.cells[0] for row in body]
        quoted = all(row.text.lstrip().startswith(dialect.quote) for row in [header, *body])
        if len(set(index)) == len(index) and (quoted or is_numbering(index)):
            return ["", *names]
    return names


def commented_header(comments: Lines, width: int, dialect: Dialect) -> Row | None:
    """SNAP and numpy.savetxt write the header as one of the last comments above the rows."""
    for number, line in comments[::-1][:3]:
        text = re.sub(r"^ *(\w+: +)?", "", MARK.sub("", line, count=1))
        for splitter in (dialect, Dialect(BLANKS), Dialect(",")):
            names = splitter.split(text) or []
            paired = any(abs(source - target) == 1 for source, target in known_pairs(names))
            if len(names) == width > 1 and (paired or all(map(is_heading, names[:2]))):
                return Row(number, names, line)
    return None
