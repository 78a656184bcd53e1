"""Split lines into fields, with quotes and padding."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

from imin_core.errors import InputError
from imin_core.reading import size_limits
from imin_core.reading.phrases import shown
from imin_core.reading.read_options import BLANKS, DELIMITERS
from imin_core.reading.table import Row

_LINES_IN_A_FIELD = 500


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quote: str = '"'
    braces: bool = False  # The last field is NetworkX's {'weight': 0.5}.
    is_whole: Callable[[str], bool] | None = None  # Whether a line is one field, whatever it holds.

    def __str__(self) -> str:
        names = {delimiter: f"{name}s" for name, delimiter in DELIMITERS.items()}
        return names.get(self.delimiter, shown(self.delimiter))

    def split(self, line: str) -> list[str] | None:
        """Return the fields without padding, or None if a quote is still open."""
        if self.is_whole and not line.startswith(self.quote) and self.is_whole(line.strip()):
            return [line.strip()]
        if self.braces and line.rstrip().endswith("}"):
            before, brace, attributes = line.partition("{")
            cells = self._split(before.rstrip().removesuffix(self.delimiter))
            return cells and [*cells, brace + attributes.rstrip()]
        return self._split(line)

    def _split(self, line: str) -> list[str] | None:
        if self.delimiter == BLANKS:
            line = line.strip()
            if self.quote not in line:
                return [cell.strip() for cell in re.split(r"[ \t]+", line)]
        elif self.quote not in line:
            return [cell.strip() for cell in line.split(self.delimiter)]
        cells, at = [], 0
        while True:
            match = self._field.match(line, at)
            assert match  # Its last alternative matches anything.
            doubled, escaped, unclosed, plain, delimiter = match.groups()
            if unclosed is not None:
                return None
            if doubled is not None:
                cells.append(doubled.replace(self.quote * 2, self.quote))
            elif escaped is not None:
                cells.append(escaped.replace(f"\\{self.quote}", self.quote))
            else:
                cells.append(plain.strip())
            if delimiter is None:
                return cells
            at = match.end()

    @cached_property
    def _field(self) -> re.Pattern[str]:
        """One field and what ends it. R's write.table escapes quotes; the others double them."""
        q = self.quote
        end = r"[ \t]++" if self.delimiter == BLANKS else re.escape(self.delimiter)
        pad = rf"(?:(?!{end})[ \t])*+"
        doubled, escaped = f"(?:[^{q}]|{q}{q})*+", rf"(?:[^{q}\\]|\\.)*+"
        return re.compile(
            rf"{pad}(?:{q}({doubled}){q}{pad}|{q}({escaped}){q}{pad}|({q}{doubled})\Z"
            rf"|((?:(?!{end}).)*+))(?:({end})|\Z)",
            re.DOTALL,
        )


class Splitter:
    """Turns lines into rows; a quoted field may run over several lines."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._pending: list[str] = []
        self._start = 0

    @property
    def inside_quotes(self) -> bool:
        return bool(self._pending)

    def feed(self, number: int, line: str) -> Row | None:
        if not self._pending:
            if (cells := self._dialect.split(line)) is not None:
                return Row(number, cells, line)
            self._pending, self._start = [line], number
            return None
        self._pending.append(line)
        if self._dialect.quote in line:
            text = "\n".join(self._pending)
            if (cells := self._dialect.split(text)) is not None:
                if self._swallowed_rows(len(cells)):
                    self._refuse()
                self._pending = []
                return Row(self._start, cells, text)
        too_long = sum(map(len, self._pending)) > size_limits.LINE_BYTES // 10
        if too_long or len(self._pending) > _LINES_IN_A_FIELD:
            self._refuse()
        return None

    def finish(self) -> None:
        if self._pending:
            self._refuse()

    def _swallowed_rows(self, width: int) -> bool:
        """Whether each line is a row as it stands, so that two stray quotes have joined them."""
        unquoted = (line.replace(self._dialect.quote, "") for line in self._pending)
        return all(len(self._dialect.split(line) or ()) >= max(width, 2) for line in unquoted)

    def _refuse(self) -> NoReturn:
        raise InputError(
            f"line {self._start} opens a quote that it does not close. Close it, or put the "
            "field in quotes and double each quote inside it."
        )


def rows_of(lines: Iterable[tuple[int, str]], dialect: Dialect) -> Iterator[Row]:
    """The rows that hold anything."""
    splitter = Splitter(dialect)
    for number, line in lines:
        if (row := splitter.feed(number, line)) and any(row.cells):
            yield row
    splitter.finish()
