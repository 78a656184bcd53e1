"""Tell comments from arcs, at the start of a line and at its end."""

import re
from collections import Counter
from dataclasses import dataclass

from imin_core.errors import InputError
from imin_core.reading import notation
from imin_core.reading.columns import ends_by_name
from imin_core.reading.delimited.fields import Dialect, Row
from imin_core.reading.delimited.sniffing import (
    MARK,
    PLAIN_COMMENT,
    Lines,
    sample_rows,
    usual_width,
)
from imin_core.reading.read_options import BLANKS


@dataclass(frozen=True)
class Comments:
    """Tells a comment from an arc whose source is a name such as #flood."""

    dialect: Dialect
    width: int
    numeric: bool
    labels: Counter[str]  # How often each cell occurs in the sample.
    first_unmarked: int

    def covers(self, number: int, line: str) -> bool:
        if not (mark := MARK.match(line)):
            return False
        cells = self.dialect.split(line) or []
        if len(cells) != self.width or self.width < 2 or MARK.fullmatch(cells[0]):
            return True
        if cells[0].lower() in notation.NEVER_NAMES:
            return False
        delimited = self.dialect.delimiter != BLANKS
        if PLAIN_COMMENT.match(line):
            return self.numeric or not delimited or not self.labels[cells[1]]
        if self.numeric:
            disabled = notation.is_number(cells[0].removeprefix(mark[0].strip()))
            if disabled or not notation.is_number(cells[1]):
                return True
            in_table = delimited and number > self.first_unmarked
            return not (in_table or self.labels[cells[0]] > 1)
        if self.labels[cells[0]] > 1 or self.labels[cells[1]] > 1:
            return False
        return number < self.first_unmarked

    def resembles_row(self, line: str) -> bool:
        """Whether a line that is covered could as well be an arc from a name such as #storm."""
        cells = self.dialect.split(line) or []
        if PLAIN_COMMENT.match(line) or len(cells) != self.width or ends_by_name(cells[:50]):
            return False
        disabled = notation.is_number(MARK.sub("", cells[0], count=1))
        return not self.numeric or (notation.is_number(cells[1]) and not disabled)


def table_rows(lines: Lines, dialect: Dialect) -> tuple[Comments, list[Row]]:
    """Split the sample, without its comments."""
    rows = list(sample_rows(lines, dialect))
    unmarked = [row for row in rows if not MARK.match(row.text)]
    numeric = notation.mostly_numbers(
        [c.partition(" #")[0] for row in unmarked[-20:] for c in row.cells[:2]]
    )
    labels = Counter(cell for row in rows for cell in row.cells[:3])
    first = unmarked[0].line if unmarked else 0
    width = usual_width(_uncommented(unmarked or rows, dialect, numeric))
    comments = Comments(dialect, width, numeric, labels, first)
    rows = [row for row in rows if not comments.covers(row.line, row.text)]
    if not rows:
        raise InputError("it is empty, or holds only comments. Check the export that made it.")
    return comments, _uncommented(rows, dialect, numeric)


def without_comment(line: str, dialect: Dialect, numeric: bool) -> str:
    """Cut a comment from the end of a line, unless a label or a quoted field may hold it."""
    if "#" not in line or dialect.quote in line.partition("#")[0] or dialect.braces:
        return line
    if dialect.delimiter == BLANKS:
        return re.sub(r"[ \t]#(?:[ \t].*|$)" if not numeric else r"[ \t]#(?!N/A).*", "", line)
    before, mark, _ = line.partition(" #")
    last = before.rpartition(dialect.delimiter)[2]
    return before if numeric and mark and notation.is_number(last.strip()) else line


def _uncommented(rows: list[Row], dialect: Dialect, numeric: bool) -> list[Row]:
    cut = ((row, without_comment(row.text, dialect, numeric)) for row in rows)
    return [
        row if text == row.text else Row(row.line, dialect.split(text) or row.cells, text)
        for row, text in cut
    ]
