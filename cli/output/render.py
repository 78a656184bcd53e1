"""The one renderer: rows as a table, JSON or CSV. Users' text stays text in all three."""

import csv
import json
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import zip_longest
from typing import Annotated, Any, TextIO

import typer

from imin_core.graphs.spreadsheet import guarded
from imin_core.wording.figures import printable

Row = Mapping[str, Any]

_NARROWEST = 8  # A text column is never wrapped to less.


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]


@dataclass(frozen=True)
class Column:
    """A table's column. `format` words each value but None; a `spare` one may be left out."""

    key: str
    title: str
    format: Callable[[Any], str] | None = None
    spare: bool = False

    def text(self, row: Row) -> str:
        value = row.get(self.key)
        return printable(self.format(value) if self.format and value is not None else worded(value))


def say(text: str = "") -> None:
    """Print plain text on stdout."""
    print(_harmless(text))


def note(text: str) -> None:
    """Print plain text on stderr. Work goes on if nobody reads it any more."""
    try:
        print(_harmless(text), file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Send a broken stream to nowhere. Python flushes it at exit, which must not fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def paragraph(text: str) -> None:
    """Print text on stdout, wrapped between words."""
    say(textwrap.fill(text, min(_width(), 100), break_long_words=False, break_on_hyphens=False))


def heading(text: str) -> None:
    print(f"\n{_bold(printable(text), sys.stdout)}")


def size(count: float) -> str:
    """A number of bytes, such as 1.2 GB."""
    from humanize import naturalsize  # Most commands show no size, and need not wait for it.

    return naturalsize(count)


def render(
    rows: Iterable[Row],
    columns: Sequence[Column],
    output: Format,
    empty: str = "",
    *,
    file: TextIO | None = None,
) -> None:
    """Print rows. A table has `columns`; JSON and CSV have every field, and take rows one by one.

    With no rows, `empty` goes to stderr, and CSV has the header of `columns`.
    """
    file = file or sys.stdout
    if output == Format.JSON:
        count = _write_json(rows, file)
    elif output == Format.CSV:
        count = _write_csv(rows, [column.key for column in columns], file)
    elif count := len(rows := list(rows)):
        _write_table(rows, columns, file)
    if empty and not count:
        note(empty)


def render_record(record: Row, output: Format) -> None:
    """Print one record: a line for each field, a JSON object, or one CSV row."""
    if output == Format.JSON:
        print(json.dumps(record, indent=2))
    elif output == Format.CSV:
        _write_csv([record], [], sys.stdout)
    elif record:
        names = [printable(name) for name in record]
        widths = [max(map(_cells, names))]
        widths.append(max(_width() - widths[0] - 2, _NARROWEST))
        for name, value in zip(names, record.values(), strict=True):
            print(_line([name, printable(worded(value))], widths, [False, False], 2))


def worded(value: Any) -> str:
    """A value as a table shows it by default."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {worded(item)}" for name, item in value.items()) or "-"
    if isinstance(value, list | tuple):
        return ", ".join(map(worded, value)) or "-"
    return str(value)


def csv_cell(value: Any) -> Any:
    """Lists and objects become JSON. Text that a spreadsheet would run gets an apostrophe."""
    if isinstance(value, str):
        return guarded(value)
    if isinstance(value, bool | list | tuple | dict):
        return json.dumps(value, ensure_ascii=False)
    return value


def _harmless(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def _bold(text: str, file: TextIO) -> str:
    return typer.style(text, bold=True) if file.isatty() else text


def _width() -> int:
    return shutil.get_terminal_size((80, 24)).columns


def _write_json(rows: Iterable[Row], file: TextIO) -> int:
    count = 0
    for count, row in enumerate(rows, 1):
        file.write(f"{'[' if count == 1 else ','}\n  {json.dumps(row)}")
    file.write("\n]\n" if count else "[]\n")
    return count


def _write_csv(rows: Iterable[Row], keys: list[str], file: TextIO) -> int:
    # With CR LF as the line end, the writer quotes a lone CR as well as a lone LF.
    writer, terminal, count, changed = csv.writer(file), file.isatty(), 0, False
    for count, row in enumerate(rows, 1):
        if count == 1:
            keys = list(row)
            writer.writerow(map(csv_cell, keys))
        cells = [csv_cell(row.get(key)) for key in keys]
        changed = changed or any(
            isinstance(value := row.get(key), str) and cell != value
            for key, cell in zip(keys, cells, strict=True)
        )
        if terminal:
            cells = [printable(cell) if isinstance(cell, str) else cell for cell in cells]
        writer.writerow(cells)
    if not count:
        writer.writerow(keys)
    if changed:
        note(
            "Text that a spreadsheet would run got an apostrophe in front, which imin takes away "
            "when it reads the file. JSON has the text exactly."
        )
    return count


def _write_table(rows: Sequence[Row], columns: Sequence[Column], file: TextIO) -> None:
    """Laid out here, since rich needs over a second for a thousand rows."""
    texts = [[printable(c.title), *map(c.text, rows)] for c in columns]
    numeric = [any(type(row.get(c.key)) in (int, float) for row in rows) for c in columns]
    widths = [max(map(_cells, column)) for column in texts]
    room, left_out = _width(), list[str]()
    for index in reversed(range(len(columns))):
        if columns[index].spare and sum(widths) + len(widths) - 1 > room:
            del texts[index], numeric[index], widths[index]
            left_out.insert(0, columns[index].title)
    gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= room else 1
    wrappable = [index for index, is_number in enumerate(numeric) if not is_number]
    while wrappable and sum(widths) + gap * (len(widths) - 1) > room:
        widest = max(wrappable, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST:
            break
        widths[widest] -= 1
    header, *lines = (_line(cells, widths, numeric, gap) for cells in zip(*texts, strict=True))
    rule = (" " * gap).join("-" * width for width in widths)
    print(_bold(header, file), rule, *lines, sep="\n", file=file)
    if left_out:
        text = f"Too narrow for: {', '.join(left_out)}. Widen the terminal, or use --format csv."
        print(textwrap.fill(text, room), file=file)


def _line(cells: Sequence[str], widths: Sequence[int], right: Sequence[bool], gap: int) -> str:
    lines = []
    for pieces in zip_longest(*map(_wrapped, cells, widths), fillvalue=""):
        padded = []
        for piece, width, to_right in zip(pieces, widths, right, strict=True):
            space = " " * (width - _cells(piece))
            padded.append(space + piece if to_right else piece + space)
        lines.append((" " * gap).join(padded).rstrip())
    return "\n".join(lines)


def _cells(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _wrapped(text: str, width: int) -> list[str]:
    if _cells(text) <= width:
        return [text]
    from rich.cells import chop_cells

    return [piece for line in textwrap.wrap(text, width) for piece in chop_cells(line, width)]
