"""Read the rows of a text table, block by block.

pyarrow parses a block whose lines are all regular. Any other block is split line by line, which
gives the same cells and can name the line that is wrong.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from imin_core.errors import InputError
from imin_core.reading import arrow
from imin_core.reading.collector import Positions
from imin_core.reading.delimited.comments import without_comment
from imin_core.reading.delimited.fields import Row, Splitter
from imin_core.reading.delimited.layout import Layout, uneven
from imin_core.reading.notation import NEVER_NAMES
from imin_core.reading.phrases import counted, listed, shown
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.unpack.text import Block


@dataclass(frozen=True)
class Cells:
    """The columns that are taken, as pyarrow strings by position, and each row's line."""

    columns: dict[int, Any]
    lines: Positions


class RowReader:
    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self._layout = layout
        self._dialect = layout.dialect
        self._width = len(layout.columns.names)
        self._optional_fields = options.input_format == "edges"
        self._skip_incomplete = options.skip_incomplete
        self._splitter = Splitter(layout.dialect)
        names = layout.header.cells if layout.header else layout.columns.names
        self._heading = [name.casefold() for name in names if name]
        self._repeated_headers = 0
        self._marked_arcs: list[int] = []
        self._short_rows: list[int] = []
        self._comments_like_arcs: list[tuple[int, str]] = []
        self.comment_lines = 0

    def read(self, blocks: Iterator[Block]) -> Iterator[Cells]:
        for whole in blocks:
            block = whole.starting_at(self._layout.start)
            if block.data and not block.data.isspace():
                yield self._at_once(block) or self._line_by_line(block)
        self._splitter.finish()

    def notes(self) -> list[str]:
        notes = []
        if self._repeated_headers:
            notes.append(f"Skipped {counted(self._repeated_headers, 'repeat')} of the header.")
        if skipped := self._comments_like_arcs:
            notes.append(
                f"Skipped as comments, from line {skipped[0][0]}: "
                f"{listed(line for _, line in skipped)}. If such lines are arcs, put a header "
                "above them."
            )
        if lines := self._marked_arcs:
            notes.append(
                f"Line {lines[0]} starts like a comment, but such lines were read as arcs."
            )
        if lines := self._short_rows:
            notes.append(f"Not every row has {self._width} fields; the first is line {lines[0]}.")
        return notes

    def cells_of(self, rows: list[Row]) -> Cells:
        columns = {
            index: [row.cells[index] for row in rows] for index in self._layout.columns.taken
        }
        for end in (self._layout.columns.source, self._layout.columns.target):
            for row, label in zip(rows, columns[end], strict=True):
                if "\n" in label:
                    raise InputError(
                        f"line {row.line} has a line break inside the label {shown(label)}. "
                        "Remove it, or close the quote on that line."
                    )
        for index, key in self._layout.columns.attributes.items():
            columns[index] = [_attribute(cell, key) for cell in columns[self._width - 1]]
        arrays = {index: arrow.strings_of(cells) for index, cells in columns.items()}
        return Cells(arrays, np.array([row.line for row in rows], np.int64))

    def _line_by_line(self, block: Block) -> Cells:
        layout, rows = self._layout, []
        for number, line in block.lines():
            if not self._splitter.inside_quotes:
                if line in layout.titles:
                    continue
                if layout.comments.covers(number, line):
                    self.comment_lines += 1
                    if len(self._comments_like_arcs) < 3 and layout.comments.resembles_row(line):
                        self._comments_like_arcs.append((number, line))
                    continue
                if (
                    line[0] in "#%"
                    and not self._marked_arcs
                    and not line.lower().startswith(tuple(NEVER_NAMES))
                ):
                    self._marked_arcs.append(number)
                line = without_comment(line, self._dialect, layout.comments.numeric)
            row = self._splitter.feed(number, line)
            if row and any(row.cells) and not self._repeats_header(row):
                rows.append(row if len(row.cells) == self._width else self._evened(row))
        return self.cells_of(rows)

    def _repeats_header(self, row: Row) -> bool:
        if not self._heading or row.cells[-1].casefold() not in (*self._heading, ""):
            return False
        cells = [cell.casefold() for cell in row.cells if cell]
        numbers = all(map(str.isdigit, cells))  # The header 0,1 of pandas is also an arc.
        if cells == self._heading and not (numbers and row.cells[0] and len(cells) == 2):
            self._repeated_headers += 1
            return True
        if not numbers and sorted(cells) == sorted(self._heading):
            raise InputError(
                f"line {row.line} repeats the header in another order, so files with different "
                "columns were joined. Put their columns in one order."
            )
        return False

    def _evened(self, row: Row) -> Row:
        cells, layout = row.cells, self._layout
        tabbed_ids = self._dialect.delimiter == "\t" and layout.comments.numeric
        if tabbed_ids and len(cells) < self._width == len(by_blanks := row.text.split()):
            return row._replace(cells=by_blanks)
        if len(cells) > self._width and not any(cells[self._width :]):
            return row
        # Under a header, writers may leave out the empty cells at the end of a row.
        trimmed = len(cells) < (2 if self._dialect.delimiter == BLANKS else self._width)
        incomplete = len(cells) == 1 and self._skip_incomplete
        if not ((layout.header and trimmed) or self._optional_fields or incomplete):
            raise uneven(layout.model, row, self._dialect, headed=bool(layout.header))
        if not (self._short_rows or incomplete):
            self._short_rows.append(row.line)
        return row._replace(cells=cells + [""] * (self._width - len(cells)))

    def _at_once(self, block: Block) -> Cells | None:
        data, delimiter = block.data, self._dialect.delimiter
        if self._splitter.inside_quotes or len(delimiter.encode()) != 1:
            return None
        if self._dialect.braces and not (data := self._without_braces(data)):
            return None
        if self._may_hold_comments(data, block.first_line):
            return None
        quoted = self._dialect.quote.encode() in data
        if quoted and not self._is_plainly_quoted(data):
            return None
        if delimiter == BLANKS:
            data = data.replace(b"\t", b" ")
        columns = self._parse(data, quoted)
        if columns is None and delimiter == BLANKS and not quoted:
            while b"  " in data:
                data = data.replace(b"  ", b" ")
            data = data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
            columns = self._parse(data, quoted)
        if columns is None:
            return None
        for index in self._layout.columns.attributes:
            columns[index] = columns[self._width - 1]
        count = len(columns[self._layout.columns.source])
        if count == data.count(b"\n"):
            return Cells(columns, range(block.first_line, block.first_line + count))
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        return Cells(columns, block.first_line + np.flatnonzero(np.diff(ends, prepend=-1) > 1))

    def _without_braces(self, data: bytes) -> bytes:
        """Put one plain field in place of each line's braces; b"" unless that is simple."""
        keys, lines = set(self._layout.columns.attributes.values()), data.count(b"\n")
        if len(keys) > 1 or data.count(b"{") != lines or data.count(b"}\n") != lines:
            return b""
        if not keys:
            return re.sub(rb"\{.*", b"{}", data)
        opening = b"{'%s': " % keys.pop().encode()
        if data.count(opening) != lines or _contains(data, r": [^\n]*[^-+.e0-9\n][^\n]*\}"):
            return b""
        return data.replace(opening, b"").replace(b"}\n", b"\n")

    def _may_hold_comments(self, data: bytes, first_line: int) -> bool:
        if not any(mark in data for mark in (b"#", b"%", b"/", b"`")):
            return False
        comments = self._layout.comments
        # Once a row such as "#flood,bo" was an arc, others like it need no closer look.
        if self._marked_arcs and not comments.numeric and first_line > comments.first_unmarked:
            pattern = r"^[ \t]*(([#%]+|//+)([^\pL\pN]|$)|```)|[ \t]#([ \t]|$)"
        else:
            pattern = r"^[ \t]*([#%]|//|```)"
            if comments.numeric or self._dialect.delimiter == BLANKS:
                pattern += r"|[ \t]#"
        return _contains(data, f"(?m){pattern}")

    def _is_plainly_quoted(self, data: bytes) -> bool:
        """Whether every quote wraps a whole field, on one line and with no padding inside."""
        q, d = self._dialect.quote, f"\\x{ord(self._dialect.delimiter):02x}"
        tab = r"\t" if self._dialect.delimiter == BLANKS else ""
        blank = r"\s\pZ\x0b\x1c-\x1f\x85"
        inner, edge = rf"(?:[^{q}\n{tab}]|{q}{q})", f"(?:[^{q}{blank}]|{q}{q})"
        field = rf"(?:{q}(?:{edge}(?:{inner}*{edge})?)?{q}|[^{q}{d}\n]*)"
        return _contains(data, rf"\A(?:{field}(?:{d}{field})*\n)*\z")

    def _parse(self, data: bytes, quoted: bool) -> dict[int, Any] | None:
        taken, blanks = self._layout.columns.taken, self._dialect.delimiter == BLANKS
        names = [str(index) for index in range(self._width)]
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                csv.ParseOptions(
                    delimiter=self._dialect.delimiter, quote_char=quoted and self._dialect.quote
                ),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=names if blanks else [str(index) for index in taken],
                    check_utf8=False,
                    null_values=list(self._dialect.nulls),
                    strings_can_be_null=bool(self._dialect.nulls),
                    quoted_strings_can_be_null=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if not table.num_rows:
            return None
        columns = {}
        for name in table.column_names:
            column = table[name].chunk(0) if table[name].num_chunks == 1 else None
            if column is None:
                return None
            text, bounds = arrow.text_of(column)
            if len(text) and (text.min() <= ord(" ") or text.max() > 127):
                if blanks and not quoted and text.min() <= ord(" "):
                    return None
                column = pc.utf8_trim_whitespace(column)
                text, bounds = arrow.text_of(column)
            # An empty cell is a blank row, a run of blanks or a fault: all need a closer look.
            skipped = (
                self._skip_incomplete and not blanks and int(name) == self._layout.columns.target
            )
            if not (skipped or np.diff(bounds).all()) or self._holds_heading(
                int(name), column, text
            ):
                return None
            columns[int(name)] = column
        return columns

    def _holds_heading(self, index: int, column: Any, text: Any) -> bool:
        if index != self._layout.columns.source or not (self._heading or self._layout.titles):
            return False
        if text.max() <= ord("9") and not "".join(self._heading).isdigit():
            return False
        words = {word for title in self._layout.titles for word in self._dialect.split(title) or ()}
        headings = [name.lower() for name in (*words, *self._layout.columns.names)]
        return bool(pc.any(pc.is_in(pc.utf8_lower(column), pa.array(headings))).as_py())


def _contains(data: bytes, pattern: str) -> bool:
    """Search with RE2, which takes linear time and is many times faster than `re`."""
    bounds = pa.py_buffer(np.array([0, len(data)], np.int32))
    text = pa.StringArray.from_buffers(1, bounds, pa.py_buffer(data))
    return bool(pc.match_substring_regex(text, pattern)[0].as_py())


@lru_cache(maxsize=1024)
def _attribute(braces: str, key: str) -> str:
    """The text of one value in NetworkX's {'weight': 0.5}. It is parsed, never evaluated."""
    if simple := re.fullmatch(r"\{'(\w+)': ([\d.e+-]+)\}", braces):
        return simple[2] if simple[1].casefold() == key.casefold() else ""
    try:
        tree = ast.parse(braces[:10_000], mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return braces
    if not isinstance(tree, ast.Dict):
        return braces
    for name, value in zip(tree.keys, tree.values, strict=True):
        if isinstance(name, ast.Constant) and str(name.value).casefold() == key.casefold():
            text = ast.get_source_segment(braces, value) or ""
            # NumPy 2 shows its numbers as np.float64(0.5).
            return re.sub(r"^np\.(?:float|int)\d+\((.*)\)$", r"\1", text).strip("'\"")
    return ""
