"""Tell comments from rows, at the start of a line and at its end."""

import re
from dataclasses import dataclass

from imin_core.reading import notation
from imin_core.reading.read_options import BLANKS
from imin_core.reading.sources.text.fields import Dialect
from imin_core.reading.sources.text.sniffing import MARK, PLAIN_COMMENT

_COMMAS = Dialect(",")
_COUNTS = ("n", "m", "nodes", "edges")


@dataclass(frozen=True)
class Comments:
    """`# text` is a comment, but `#flood,ann` may be a row whose first cell is a hashtag."""

    dialect: Dialect = _COMMAS
    width: int = 0
    numeric: bool = False  # The first two columns hold numbers.
    rows_from: int | None = None  # From this line on, what may be a row is one.

    def covers(self, number: int, line: str) -> bool:
        if not MARK.match(line) or line.lstrip().startswith(tuple(notation.PLACEHOLDERS)):
            return False
        return self.rows_from is None or number < self.rows_from or not self.may_be_row(line)

    def may_be_row(self, line: str) -> bool:
        cells = self.dialect.split(line) or []
        if PLAIN_COMMENT.match(line) or len(cells) != self.width or MARK.fullmatch(cells[0]):
            return False
        if not self.numeric:
            return True
        word = MARK.sub("", cells[0], count=1).rstrip(":")
        is_name = not notation.is_number(word) and word.lower() not in _COUNTS
        return is_name and notation.is_number("".join(cells[1:2]))

    def cut_from(self, line: str) -> str:
        """Cut a comment from the end of a line, unless a label or a quoted field may hold it."""
        dialect = self.dialect
        if "#" not in line or dialect.quote in line.partition("#")[0] or dialect.braces:
            return line
        if dialect.delimiter == BLANKS:
            return re.sub(r"[ \t]#(?!N/A).*" if self.numeric else r"[ \t]#(?:[ \t].*|$)", "", line)
        before, mark, _ = line.partition(" #")
        last = before.rpartition(dialect.delimiter)[2]
        return before if self.numeric and mark and notation.is_number(last.strip()) else line
