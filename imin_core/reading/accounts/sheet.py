"""Split a list or a table of accounts into its header and rows.

The search for a delimiter and a header is that of any text table. Only the evidence differs:
here, a cell is known to be a label or not.
"""

import ast
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from imin_core.errors import InputError
from imin_core.reading import notation, size_limits
from imin_core.reading.accounts.known import Known
from imin_core.reading.columns import ends_by_name, words_of
from imin_core.reading.delimited.fields import Dialect, Row, quoted, rows_of
from imin_core.reading.delimited.headers import column_names, header_among
from imin_core.reading.delimited.sniffing import (
    MARK,
    PLAIN_COMMENT,
    Lines,
    find_dialect,
    usual_width,
    without_sep_line,
)
from imin_core.reading.phrases import about, shown, spelled
from imin_core.reading.read_options import BLANKS
from imin_core.reading.unpack.containers import opened
from imin_core.reading.unpack.foreign import foreign_kind
from imin_core.reading.unpack.text import Text
from imin_core.reading.unpack.workbooks import sheet_as_csv

ARROW = "->"
_LIST_DELIMITERS = ("\t", ";", "|", ",", BLANKS)
_TABLE_DELIMITERS = ("\t", ";", "|", ARROW, "→", ",", ">", "=", ":", BLANKS)
_LITERAL_CHARACTERS = 2_000_000
# Headings, from those that say what the list is for to those that only say "a label".
_HEADINGS = (
    r"(source|seed|blocker|block|blocked|protect|protected|suspect|rumou?r)s?",
    r"(node|account|user|username|vertex|vertices|handle)s?|(id|label|name)s?",
    r"x|v|value|screen|set|list",
)


@dataclass(frozen=True)
class Shape:
    """What an entry holds: one account or a pair, and perhaps a number or a name."""

    accounts: int = 1
    number: bool = False
    name: bool = False

    @property
    def width(self) -> int:
        return self.accounts + self.number + self.name

    def fit(self, cells: list[str], known: Known) -> float:
        """How much of an entry these cells are, from 0 to 1."""
        cells = [cell for cell in cells[:50] if cell]
        labels = min(sum(cell in known for cell in cells), self.accounts)
        more = len(cells) > labels and (self.name or any(map(is_amount, cells[1:] or cells)))
        return (labels + (more and self.width > self.accounts and len(cells) > 1)) / self.width


@dataclass(frozen=True)
class Sheet:
    names: list[str]  # The header's cells, or none.
    rows: list[Row]
    delimiter: str = ","


def is_amount(cell: str) -> bool:
    return (
        re.fullmatch(r"[$€£¥\s]*+[+-]?[.,]?\d[\d.,'’\s]*+([eE][+-]?\d+)?[%$€£¥\s]*+", cell)
        is not None
    )


def heading_rank(name: str) -> int | None:
    """How surely a heading names the column of labels: 0 is surest, None is no such heading."""
    words = words_of(name)
    ranks = [
        next((rank for rank, known in enumerate(_HEADINGS) if re.fullmatch(known, word)), None)
        for word in words
    ]
    found = [rank for rank in ranks if rank is not None]
    numbered = re.search(r"\d", name) and name.lower() != "v1"  # user17 is a label.
    return min(found) if found and len(found) == len(words) and not numbered else None


def uneven_entry(row: Row, width: int) -> InputError:
    return InputError(
        f"line {row.line}, {shown(row.text)}, has {spelled(len(row.cells))} fields, not "
        f"{spelled(width)}. Put double quotes around a label or a number that holds a separator."
    )


@contextmanager
def typed_lines(text: str) -> Iterator[Lines]:
    with about(f"the list {shown(text)}"):
        yield [(n, line) for n, line in enumerate(re.split(r"\r\n?|\n", text), 1) if line.strip()]


@contextmanager
def file_lines(path: str | os.PathLike[str]) -> Iterator[Lines]:
    """The lines of a file, packed or not, or of a workbook's sheet; "-" is standard input."""
    with opened(Path(path)) as content, ExitStack() as stack:
        stream = content.stream
        if content.workbook:
            stream = stack.enter_context(sheet_as_csv(content.workbook, None, []))
        text, size = Text(stream, None, []), 0
        if kind := foreign_kind(stream.head, text.start):
            raise InputError(f"it is {kind}, not a list of accounts. Save it as text, CSV or xlsx.")
        lines: Lines = []
        for block in text.blocks():
            if (size := size + len(block.data)) > size_limits.LIST_BYTES:
                size_limits.refuse(
                    "the list", size_limits.LIST_BYTES, "bytes", "Check that it is the right file."
                )
            lines += ((number, line) for number, line in block.lines() if line.strip())
        yield lines


def split(lines: Lines, known: Known, shape: Shape) -> Sheet:
    lines, delimiter = without_sep_line(lines)
    if not known.typed or shape.width > 1:
        lines = _without_comments(lines, known)
    if (literal := _literal_rows(lines, known, shape)) is not None:
        return Sheet([], literal)
    if shape.width == 1:  # A line that is a label is not split, whatever it holds.
        known.look_up([line.strip() for _, line in lines])
        lines = [(n, quoted(line.strip()) if line.strip() in known else line) for n, line in lines]
    elif known.typed or len(lines) == 1:
        lines = _entry_by_entry(lines, known, shape)
    dialect = _dialect(lines, known, shape, delimiter)
    rows = list(rows_of(lines, dialect))
    if len(rows) > 1 and max(len(row.cells) for row in rows) > size_limits.COLUMNS:
        size_limits.refuse("the table", size_limits.COLUMNS, "columns", "Give one entry a line.")
    known.look_up([cell for row in rows for cell in row.cells[:3]])
    if known.typed and shape.width == 1:
        return Sheet([], rows)
    return _below_header(rows, dialect, known, shape)


def _dialect(lines: Lines, known: Known, shape: Shape, delimiter: str = "") -> Dialect:
    def fit(rows: list[Row], _: Dialect) -> float:
        # Without any known label, the width that is asked for decides.
        return sum(
            shape.fit(row.cells, known) + (len(row.cells) == shape.width) / 100 for row in rows
        )

    delimiters = _LIST_DELIMITERS if shape.width == 1 else _TABLE_DELIMITERS
    return find_dialect(lines, delimiter, fit, delimiters)


def _entry_by_entry(lines: Lines, known: Known, shape: Shape) -> Lines:
    """Several entries may share a line, as in `ann=2, bo=3`."""

    def cut(marks: str) -> Lines:
        entry = re.compile(f'(?:"[^"]*+"|[^{marks}])++')
        return [(n, text) for n, line in lines for text in entry.findall(line) if text.strip()]

    def fit(entries: Lines) -> float:
        dialect = _dialect(entries, known, shape)
        rows = [dialect.split(text) or [] for _, text in entries[:100]]
        return sum(shape.fit(cells, known) for cells in rows if len(cells) == shape.width) / max(
            len(rows), 1
        )

    return max(lines, cut(";"), cut(",;"), key=fit)


def _without_comments(lines: Lines, known: Known) -> Lines:
    kept = []
    for number, line in lines:
        text = line.strip()
        if (
            (mark := MARK.match(text))
            and text not in known
            and text.lower() not in notation.MISSING
        ):
            # #flood is a name, unless the graph says otherwise; #N/A is a fault to be named.
            first, word = re.split(r"[,;\t|]|->", text)[0].strip(), text.split()[0]
            disabled = first[mark.end() :] in known or word[mark.end() :] in known
            comment = PLAIN_COMMENT.match(text) or known.only_numbers or disabled or " " in first
            if comment and first not in known and word not in known:
                continue
        if " #" in line.replace("\t", " ") and '"' not in line and text not in known:
            line = re.sub(r"[ \t]#[ \t].*", "", line)
        kept.append((number, line))
    return kept


def _literal_rows(lines: Lines, known: Known, shape: Shape) -> list[Row] | None:
    """The entries of a list or a dictionary as Python, NumPy or JSON prints it."""
    text = "\n".join(line for _, line in lines).strip()
    if text[:1] + text[-1:] not in ("[]", "()", "{}") or lines[0][1].strip() in known:
        return None

    def cells(node: ast.AST | None) -> list[str]:
        if isinstance(node, ast.List | ast.Tuple | ast.Set):
            return [cell for item in node.elts for cell in cells(item)]
        if isinstance(node, ast.Constant):
            return [str(node.value)]
        if isinstance(node, ast.UnaryOp):
            return [ast.unparse(node)]
        raise ValueError

    rows = [Row(lines[0][0], re.findall(r"[^\s,'\"]+", text[1:-1]), text)]
    with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        tree = ast.parse(text[:_LITERAL_CHARACTERS], mode="eval").body  # Never evaluated.
        if isinstance(tree, ast.Dict):
            entries = [
                (v, cells(k) + cells(v)) for k, v in zip(tree.keys, tree.values, strict=True)
            ]
        else:
            entries = [(item, cells(item)) for item in getattr(tree, "elts", [tree])]
        if all(len(entry) == 1 for _, entry in entries):
            entries = [(tree, cells(tree))]
        rows = [Row(lines[at.lineno - 1][0], entry, ", ".join(entry)) for at, entry in entries]
    filled = [row for row in rows if row.cells]
    return (
        filled if not filled or any(cell in known for row in rows for cell in row.cells) else None
    )


def _below_header(rows: list[Row], dialect: Dialect, known: Known, shape: Shape) -> Sheet:
    """A mistyped label is never dropped as a title or a header: it is left to be reported."""
    width = usual_width(rows)
    tail = [row.cells for row in rows[len(rows) // 2 :][-100:] if len(row.cells) == width]
    amounts = [i for i in range(min(width, 50)) if all(is_amount(c[i]) for c in tail if c[i])]
    amounts = [i for i in amounts if any(c[i] for c in tail) and (width > 1 or known.only_numbers)]

    def filled(index: int) -> list[str]:
        return [cell for row in rows[index : index + 1] for cell in row.cells if cell]

    def is_word(cell: str) -> bool:
        return bool(cell) and not re.search(r"\d", cell) and cell.lower() not in notation.MISSING

    def names_accounts(index: int) -> bool:
        cells = filled(index)[:50]
        return any(heading_rank(cell) is not None for cell in cells) or bool(ends_by_name(cells))

    def reads_as_header(index: int) -> bool:
        cells = filled(index)
        if not cells or any(map(is_amount, cells)):
            # pandas numbers the columns that have no name.
            unnamed = cells == [str(column) for column in range(len(cells))]
            return bool(cells) and unnamed and not rows[index].cells[0] and len(rows) > index + 1
        labels = [cell for cell in cells if cell in known]
        above_amounts = any(is_word("".join(rows[index].cells[i : i + 1])) for i in amounts)
        if not labels:
            return names_accounts(index) or (above_amounts and len(rows) > index + 1)
        # A graph may have an account called "label" or "to".
        headings = all(heading_rank(cell) is not None for cell in labels)
        return [cell.lower() for cell in cells[:2]] == ["from", "to"] != labels or (
            above_amounts and len(cells) > 1 and (headings or bool(ends_by_name(cells[:50])))
        )

    def is_header(index: int) -> bool:
        """Of two in a row, the upper is a title if it says less."""
        lesser = len(filled(index)) < max(2, len(filled(index + 1)))
        lesser = lesser or (names_accounts(index + 1) and not names_accounts(index))
        return reads_as_header(index) and not (lesser and reads_as_header(index + 1))

    def starts_body(index: int) -> bool:
        cells = filled(index)
        followed = index + 1 < len(rows) and rows[index + 1].line == rows[index].line + 1
        lone_word = width == 1 and " " not in cells[0] and followed and not reads_as_header(index)
        return cells[0] in known or is_amount(cells[0]) or lone_word

    found = header_among(rows, is_header, starts_body)
    if found is None:
        words = " ".join(filled(0)).split()
        titled = shape.width > 1 < len(rows) and len(filled(0)) == 1 < len(words)
        titled = titled and not any(w in known or is_amount(w) for w in (*words, *filled(0)))
        return Sheet([], rows[titled:], dialect.delimiter)
    header = rows[found]
    body = [row for row in rows[found + 1 :] if row.cells != header.cells]
    names = column_names(header, body, [], dialect) if body else []
    is_title = len(filled(found)) == 1 and names[:1] == filled(found) and len(names) < width
    return Sheet([] if is_title else names, body, dialect.delimiter)
