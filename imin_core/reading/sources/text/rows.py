"""A text as a `Table`, read block by block.

pyarrow parses a block whose lines are all regular. Any other block is split line by line, which
gives the same cells and can name the line that is wrong.
"""

import ast
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import dropwhile

from imin_core.errors import InputError, option
from imin_core.reading.phrases import counted, shown, spelled
from imin_core.reading.questions import question
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.sources.text.declarations import BOTH_WAYS
from imin_core.reading.sources.text.fields import Splitter
from imin_core.reading.sources.text.layout import Layout
from imin_core.reading.sources.text.sniffing import MARK, Head
from imin_core.reading.table import Batch, Row, Table, batch_of
from imin_core.reading.unpack.text import Block

_COMMENTS_KEPT = 1_000


class TextTable(Table):
    def __init__(
        self, head: Head, layout: Layout, options: ReadOptions, *, ragged: bool = False
    ) -> None:
        """With `ragged`, rows keep their own numbers of cells."""
        dialect = layout.dialect
        whole = (row for row in layout.body if len(row.cells) > 1 or not options.skip_incomplete)
        self._model = layout.header or next(whole, Row(0, []))
        headings = layout.headings or [""] * len(self._model.cells)
        super().__init__(
            f"an edge list split at {dialect}", headings, layout.body, delimiter=dialect.delimiter
        )
        self._head, self._layout, self._options, self._ragged = head, layout, options, ragged
        self._width = len(headings)
        self._splitter = Splitter(dialect)
        self._header = [name.casefold() for name in (layout.header or Row(0, [])).cells if name]
        self._titles = {row.text for row in layout.titles}
        self._comments = self._headers = 0
        # The keys inside NetworkX's braces are further columns, in place of the last.
        self._keys = _keys_of(layout.body) if dialect.braces else []
        if dialect.braces:
            self.headings = [*headings[:-1], *self._keys]
            self.stated.ends, self.delimiter = self._width == 3, ""
        self.sample = [self._evened(row) for row in layout.body if not self._repeats_header(row)]
        self._headers = 0
        if titles := layout.titles:
            self.remarks.append(
                f"Skipped {counted(len(titles), 'line')} above the table, from line "
                f"{titles[0].line}: {shown(titles[0].text)}."
            )

    def rows(self) -> Iterator[Row]:
        for block in self._blocks():
            yield from self._line_by_line(block)

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        from imin_core.reading.sources.text.regular_blocks import RegularBlocks

        cells = (cell for row in self._layout.titles for cell in row.cells)
        words = [*self._header, *cells] if self._header or self._titles else []
        regular = RegularBlocks(self._layout.dialect, self._width, self._keys, columns, words)
        for block in self._blocks():
            at_once = not self._splitter.inside_quotes and not self._may_hold_comments(block)
            if at_once and (batch := regular.parse(block)):
                yield batch
            elif rows := list(self._line_by_line(block)):
                yield batch_of(rows, columns)

    def _may_hold_comments(self, block: Block) -> bool:
        from imin_core.reading.sources.text.regular_blocks import contains

        if not any(mark in block.data for mark in (b"#", b"%", b"/", b"`")):
            return False
        comments = self._layout.comments
        tags = not comments.covers(
            block.first_line, "#a" + f"{self.delimiter}a" * (self._width - 1)
        )
        marks = r"([#%]+|//+)([^\pL\pN]|$)" if tags else r"[#%]|//"
        trailing = r"[ \t]#([ \t]|$)" if tags else r"[ \t]#"
        return contains(block.data, rf"(?m)^[ \t]*({marks}|```)|{trailing}")

    def _blocks(self) -> Iterator[Block]:
        start = self._layout.start
        self._comments = sum(n < start and bool(MARK.match(line)) for n, line in self._head.lines)
        for number, line in dropwhile(lambda line: MARK.match(line[1]), self._head.lines):
            if number < start and (line in self._titles or MARK.match(line)):
                self._note_direction(number, line)
        for whole in self._head.blocks:
            block = whole.starting_at(start)
            if block.data and not block.data.isspace():
                yield block
        self._splitter.finish()
        if self._comments:
            self.remarks.append(f"Skipped {counted(self._comments, 'comment line')}.")
        if self._headers:
            self.remarks.append(f"Skipped {counted(self._headers, 'repeat')} of the header.")

    def _line_by_line(self, block: Block) -> Iterator[Row]:
        comments, braces = self._layout.comments, self._layout.dialect.braces
        for number, line in block.lines():
            if not self._splitter.inside_quotes:
                if comments.covers(number, line):
                    self._note_comment(number, line)
                    continue
                if line in self._titles:
                    continue
                line = comments.cut_from(line)
            row = self._splitter.feed(number, line)
            if row and any(row.cells) and not self._repeats_header(row):
                yield row if len(row.cells) == self._width and not braces else self._evened(row)

    def _note_comment(self, number: int, line: str) -> None:
        self._comments += 1
        if self._layout.header and line == self._layout.header.text:
            return
        self._note_direction(number, line)
        first = self.stated.first_row or next(iter(self.sample), None)
        if self._layout.comments.may_be_row(line):
            self.stated.hashtag_line = self.stated.hashtag_line or Row(number, [], line)
        elif first and number > first.line and self._comments < _COMMENTS_KEPT:
            cells = self._layout.dialect.split(MARK.sub("", line, count=1)) or []
            if len(cells) == 1 or (len(cells) == self._width and self.delimiter != BLANKS):
                self.stated.comments.append(Row(number, cells[:2], line))

    def _note_direction(self, number: int, line: str) -> None:
        """Only the comments that open a file can declare. A title or a later one is a doubt."""
        is_open = self.stated.directed is not False and self._options.input_format != "edges"
        if is_open and not self.stated.direction_doubt and BOTH_WAYS.search(line[:300]):
            self.stated.direction_doubt = Row(number, [], line)

    def _repeats_header(self, row: Row) -> bool:
        if not self._header or row.cells[-1].casefold() not in (*self._header, ""):
            return False
        cells = [cell.casefold() for cell in row.cells if cell]
        if all(map(str.isdigit, cells)) and row.cells[0] and len(cells) < 3:
            return False  # The header 0,1 of pandas is also an arc.
        if cells == self._header:
            self._headers += 1
            return True
        if sorted(cells) == sorted(self._header) and not all(map(str.isdigit, cells)):
            raise InputError(
                f"line {row.line} repeats the header in another order, so files with different "
                "columns were joined. Put their columns in one order."
            )
        return False

    def _evened(self, row: Row) -> Row:
        cells, width, delimiter = row.cells, self._width, self._layout.dialect.delimiter
        if self._ragged:
            return row
        by_blanks = row.text.split() if delimiter == "\t" and len(cells) < width else []
        if len(by_blanks) == width and all(map(str.isdigit, by_blanks[:2])):
            cells = by_blanks
        # Under a header, writers may leave out the empty cells at the end of a row.
        trimmed = self._layout.header and len(cells) < (2 if delimiter == BLANKS else width)
        incomplete = len(cells) == 1 and self._options.skip_incomplete
        uneven = len(cells) < width or any(cells[width:])
        if uneven and not (trimmed or incomplete or self._options.input_format == "edges"):
            raise self._uneven(row)
        cells = [*cells, *[""] * width][:width]
        if self._layout.dialect.braces:
            values = _attributes(cells.pop())
            cells += (values.get(key, "") for key in self._keys)
        return row._replace(cells=cells)

    def _uneven(self, row: Row) -> InputError:
        dialect = self._layout.dialect
        fault = (
            f"line {self._model.line} has {spelled(self._width)} field{'s' * (self._width != 1)} "
            f"and line {row.line} has {spelled(len(row.cells))}, split at {dialect}: "
            f"{shown(row.text)}. Fill in what is missing, and put quotes around labels and "
            f"numbers that hold {dialect}."
        )
        if not self._options.can_be_given:
            return InputError(fault)
        if min(self._width, len(row.cells)) > 1:
            fault += f" If further fields are optional, use {option('input_format', 'edges')}."
        else:
            fault += f" To drop the rows of one field, use {option('skip_incomplete', True)}."
        if not self._layout.header:
            fault += f" {other_shape('adjacency')}"
        if len(row.cells) == self._width + 1 and row.line == self._model.line + 1:
            fault += f" {other_shape('matrix')}"
        return question(self, f"{fault} For another separator, use {option('delimiter')}.")


def other_shape(name: str) -> str:
    shape = "an adjacency matrix" if name == "matrix" else "a list of each node's targets"
    return f"If it is {shape}, use {option('input_format', name)}."


def _keys_of(rows: list[Row]) -> list[str]:
    """The weight comes first, as it does in a plain third column."""
    keys = dict.fromkeys(key for row in rows for key in _attributes(row.cells[-1]))
    return sorted(keys, key=lambda key: key != "weight")


@lru_cache(maxsize=1024)
def _attributes(braces: str) -> dict[str, str]:
    """The texts of the values in NetworkX's {'weight': 0.5}. It is parsed, never evaluated."""
    if simple := re.fullmatch(r"\{'(\w+)': ([\d.e+-]+)\}", braces):
        return {simple[1]: simple[2]}
    try:
        tree = ast.parse(braces[:10_000], mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return {}
    values = {}
    for key, value in (
        zip(tree.keys, tree.values, strict=True) if isinstance(tree, ast.Dict) else ()
    ):
        if isinstance(key, ast.Constant):
            # NumPy 2 shows its numbers as np.float64(0.5), and pandas its Timestamp('...').
            text = re.sub(
                r"^[\w.]+\(([^,]*)\)$", r"\1", ast.get_source_segment(braces, value) or ""
            )
            values[str(key.value)] = text.strip("'\"")
    return values
