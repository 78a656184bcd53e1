"""Parse a block of regular lines at once, with pyarrow."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from imin_core.reading import arrow
from imin_core.reading.read_options import BLANKS
from imin_core.reading.sources.text.fields import Dialect
from imin_core.reading.table import Batch
from imin_core.reading.unpack.text import Block, count_lines


@dataclass(frozen=True)
class RegularBlocks:
    dialect: Dialect
    width: int
    keys: Sequence[str]  # Inside NetworkX's braces.
    wanted: Sequence[int]  # A cell of the first that is empty or one of `words` is irregular.
    words: Sequence[str]  # Those of the header and the titles, which joined files repeat.

    def parse(self, block: Block) -> Batch | None:
        """None unless each line is a row, and the same row as when it is split on its own."""
        data, delimiter = block.data, self.dialect.delimiter
        if len(delimiter.encode()) != 1:
            return None
        if self.dialect.braces and not (data := self._without_braces(data)):
            return None
        quoted = self.dialect.quote.encode() in data
        if quoted and not self._is_plainly_quoted(data):
            return None
        if delimiter == BLANKS:
            data = data.replace(b"\t", b" ")
        columns = self._columns(data, quoted)
        if columns is None and delimiter == BLANKS and not quoted:
            while b"  " in data:
                data = data.replace(b"  ", b" ")
            data = data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
            columns = self._columns(data, quoted)
        if columns is None:
            return None
        count = len(columns[self.wanted[0]])
        if count == count_lines(data):
            return Batch(columns, range(block.first_line, block.first_line + count))
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        return Batch(columns, block.first_line + np.flatnonzero(np.diff(ends, prepend=-1) > 1))

    def _without_braces(self, data: bytes) -> bytes:
        """Put one plain field in place of each line's braces; b"" unless that is simple."""
        lines = data.count(b"\n")
        if data.count(b"{") != lines or data.count(b"}\n") != lines:
            return b""
        if max(self.wanted) < self.width - 1:
            return re.sub(rb"\{.*", b"{}", data)
        opening = b"{'%s': " % self.keys[0].encode()
        if len(self.keys) > 1 or data.count(opening) != lines:
            return b""
        if contains(data, r": [^\n]*[^-+.e0-9\n][^\n]*\}"):
            return b""
        return data.replace(opening, b"").replace(b"}\n", b"\n")

    def _is_plainly_quoted(self, data: bytes) -> bool:
        """Whether every quote wraps a whole field, on one line and with no padding inside."""
        q, d = self.dialect.quote, f"\\x{ord(self.dialect.delimiter):02x}"
        tab = r"\t" if self.dialect.delimiter == BLANKS else ""
        blank = r"\s\pZ\x0b\x1c-\x1f\x85"
        inner, edge = rf"(?:[^{q}\n{tab}]|{q}{q})", f"(?:[^{q}{blank}]|{q}{q})"
        field = rf"(?:{q}(?:{edge}(?:{inner}*{edge})?)?{q}|[^{q}{d}\n]*)"
        return contains(data, rf"\A(?:{field}(?:{d}{field})*\n)*\z")

    def _columns(self, data: bytes, quoted: bool) -> dict[int, Any] | None:
        blanks = self.dialect.delimiter == BLANKS
        names = [str(index) for index in range(self.width)]
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                csv.ParseOptions(
                    delimiter=self.dialect.delimiter, quote_char=quoted and self.dialect.quote
                ),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=names if blanks else [str(index) for index in self.wanted],
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = {}
        for name in table.column_names:
            if not table.num_rows or table[name].num_chunks != 1:
                return None
            column = table[name].chunk(0)
            text, bounds = arrow.text_of(column)
            if len(text) and (text.min() <= ord(" ") or text.max() > 127):
                if blanks and not quoted and text.min() <= ord(" "):
                    return None
                column = pc.utf8_trim_whitespace(column)
                text, bounds = arrow.text_of(column)
            # An empty cell may be a blank row or a run of blanks.
            is_first = int(name) == self.wanted[0]
            if (blanks or is_first) and not np.diff(bounds).all():
                return None
            if is_first and self._holds_a_word(column, text):
                return None
            columns[int(name)] = column
        return columns

    def _holds_a_word(self, column: Any, text: Any) -> bool:
        if not self.words or (text.max() <= ord("9") and not "".join(self.words).isdigit()):
            return False
        words = pc.cast(arrow.strings_of([word.lower() for word in self.words]), column.type)
        return bool(pc.any(pc.is_in(pc.utf8_lower(column), words)).as_py())


def contains(data: bytes, pattern: str) -> bool:
    """Search with RE2, which takes linear time and is many times faster than `re`."""
    bounds = pa.py_buffer(np.array([0, len(data)], np.int32))
    text = pa.StringArray.from_buffers(1, bounds, pa.py_buffer(data))
    return bool(pc.match_substring_regex(text, pattern)[0].as_py())
