"""Open a list or a table of accounts as a `Table`.

The search for a delimiter and a header is that of any text. Only the evidence differs: here, a cell
is known to be a label or not.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from imin_core.errors import InputError
from imin_core.reading import notation, size_limits
from imin_core.reading.accounts import typed
from imin_core.reading.accounts.known import Known, Shape
from imin_core.reading.phrases import about, listed, shown
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.sources.files import open_table
from imin_core.reading.sources.text.comments import Comments
from imin_core.reading.sources.text.fields import Dialect, rows_of
from imin_core.reading.sources.text.layout import layout_with
from imin_core.reading.sources.text.rows import TextTable
from imin_core.reading.sources.text.sniffing import (
    MARK,
    PLAIN_COMMENT,
    Head,
    Lines,
    find_dialect,
    read_head,
)
from imin_core.reading.table import Row, Table
from imin_core.reading.unpack.foreign import foreign_kind
from imin_core.reading.unpack.text import Block, Text

_LIST_DELIMITERS = ("\t", ";", "|", ",", BLANKS)
_TABLE_DELIMITERS = ("\t", ";", "|", typed.ARROW, "→", ",", ">", "=", ":", BLANKS)


class _NoOptions(ReadOptions):
    can_be_given: ClassVar[bool] = False


def file_and_column(path: Path) -> tuple[Path, str]:
    """Split FILE:COLUMN. The column is "" if there is none, or if a file has the whole name."""
    text = str(path)
    for at in [len(text), *reversed([colon.start() for colon in re.finditer(":", text)])]:
        if text[:at] == "-" or os.path.exists(text[:at]):  # noqa: PTH110 (It never raises.)
            return Path(text[:at]), text[at + 1 :]
    return path, ""


@contextmanager
def open_accounts(given: str | Path, known: Known, shape: Shape) -> Iterator[Table]:
    if isinstance(given, str):
        with about(f"the list {shown(given)}"):
            if rows := typed.exact_rows(given, known, shape):
                yield _table_of(rows)
            else:
                text = re.sub(r"\r\n?", "\n", given).encode(errors="replace")
                yield _text_table(read_head(iter([Block(text, 1)])), known, shape)
        return

    def read_text(text: Text, _: ReadOptions) -> Table:
        if kind := foreign_kind(text.stream.head, text.start):
            raise InputError(f"it is {kind}, not a list of accounts. Save it as text, CSV or xlsx.")
        return _text_table(read_head(text.blocks()), known, shape)

    with open_table(
        given, _NoOptions.checked({}), read_text, most_bytes=size_limits.LIST_BYTES
    ) as table:
        yield table


def _text_table(head: Head, known: Known, shape: Shape) -> Table:
    comments = _Comments(known=known)
    if not (lines := comments.taken_from(head.lines)):
        return _table_of([])
    if lines[0][1].lstrip()[0] in "[({" or known.typed or len(lines) == 1:
        blocks = list(head.blocks)
        head = replace(head, blocks=iter(blocks))
        every = (line for block in blocks for line in block.lines() if line[0] >= head.start)
        lines = comments.taken_from(every)
        if (literal := typed.literal_rows(lines, known)) is not None:
            return _table_of(literal)
    if shape.width > 1 and (known.typed or len(lines) == 1):
        lines = typed.with_arrows(lines) if shape.width == 3 else lines
        ways = (lines, typed.cut(lines, ";"), typed.cut(lines, ",;"))
        entries = max(ways, key=lambda way: _share_of_entries(way, known, shape))
        if entries is not lines or len(lines) == 1 or typed.ARROW in lines[0][1]:
            return _table_of(
                list(rows_of(entries, _dialect(replace(head, lines=entries), known, shape)))
            )
    if shape.width == 1 and head.whole and not known.typed:
        rows = typed.exact_rows("\n".join(line for _, line in head.lines), known, shape)
        if rows and len(rows) > len(head.lines) and head.lines[0][1] in known:
            raise InputError(
                f"{shown(lines[0][1])} is one label of the graph, and also a list of others "
                f"({listed(row.cells[0] for row in rows)}). Put it in double quotes, or give one "
                "label a line."
            )
        if rows:
            return _table_of(rows)
    dialect = _dialect(replace(head, lines=lines), known, shape)
    options = _NoOptions.checked({"header": "no"} if known.typed and shape.width == 1 else {})
    layout = layout_with(head, dialect, comments, options, lambda cell, _: cell in known)
    return TextTable(head, layout, options, ragged=True)


def _table_of(rows: list[Row]) -> Table:
    return Table.of_rows("a list", [""] * (len(rows[0].cells) if rows else 0), rows, delimiter=",")


def _dialect(head: Head, known: Known, shape: Shape) -> Dialect:
    def fit(rows: list[Row], _: Dialect) -> float:
        # Without any known label, the width that is asked for decides.
        return sum(
            shape.fit(row.cells, known) + (len(row.cells) == shape.width) / 100 for row in rows
        )

    if shape.width > 1:
        return find_dialect(head, "", fit, _TABLE_DELIMITERS)
    # A line that is a label is not split, whatever it holds.
    others = [(number, line) for number, line in head.lines if line.strip() not in known]
    dialect = find_dialect(
        replace(head, lines=others), "", fit, _LIST_DELIMITERS if others else ","
    )
    return replace(dialect, is_whole=known.__contains__)


def _share_of_entries(lines: Lines, known: Known, shape: Shape) -> float:
    dialect = _dialect(Head(lines, iter(()), whole=True), known, shape)
    rows = [dialect.split(text) or [] for _, text in lines[:100]]
    return sum(shape.fit(row, known) for row in rows if len(row) == shape.width) / max(len(rows), 1)


@dataclass(frozen=True, kw_only=True)
class _Comments(Comments):
    """#flood is a name, unless the graph says otherwise; #N/A is a fault to be named."""

    known: Known

    def covers(self, number: int, line: str) -> bool:
        text, known = line.strip(), self.known
        if not text.strip(",; \t"):  # A spreadsheet's empty row.
            return text not in known
        if not (mark := MARK.match(text)) or text in notation.PLACEHOLDERS:
            return False
        starts = re.split(r"[,;\t|]|->", text)[0].strip(), text.split()[0]
        if any(start in known for start in (text, *starts)):
            return False
        disabled = any(start[mark.end() :] in known for start in starts)
        return bool(PLAIN_COMMENT.match(text)) or known.only_numbers or disabled or " " in starts[0]

    def taken_from(self, lines: Iterable[tuple[int, str]]) -> Lines:
        return [(n, self.cut_from(line)) for n, line in lines if not self.covers(n, line)]

    def cut_from(self, line: str) -> str:
        if "#" not in line or '"' in line or line.strip() in self.known:
            return line
        return re.sub(r"[ \t]#[ \t].*", "", line)
