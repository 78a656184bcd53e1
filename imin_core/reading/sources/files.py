"""Open a file, a folder or a stream as a `Table`, whatever holds it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from imin_core.errors import InputError, option
from imin_core.reading import size_limits
from imin_core.reading.phrases import shown
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.table import Size, Table
from imin_core.reading.unpack.containers import AUTHORS_BINARY, AUTHORS_COUNTS, Content, opened
from imin_core.reading.unpack.text import Text
from imin_core.reading.unpack.workbooks import sheet_as_csv

TextReader = Callable[[Text, ReadOptions], Table]
OF_TEXT_TABLES = ("input_format", "header", "delimiter")
_COLUMNAR = {rb"PAR1[\x00-\x1f]": "Parquet", rb"ARROW1\x00|\xff{4}...\x00": "Arrow"}


@contextmanager
def open_table(
    source: Path | BinaryIO,
    options: ReadOptions,
    read_text: TextReader,
    on_read: Callable[[int], None] = lambda _: None,
    most_bytes: int | None = None,
) -> Iterator[Table]:
    """Any `InputError` raised meanwhile gains the file's name.

    `most_bytes` must lie within what a stream reads ahead, so that it holds before any parsing.
    """
    member = options.member if options.can_be_given else None
    with opened(source, member, on_read) as content:
        if most_bytes and most_bytes < (
            content.workbook_bytes or sum(map(len, content.stream.ahead()))
        ):
            size_limits.refuse(
                "it", most_bytes, "bytes, unpacked", "Check that it is the right file."
            )
        table = _table_of(content, options, read_text)
        table.file_name, table.remarks[:0] = content.name, content.remarks
        _state_authors_folder(table, content.authors_counts or b"")
        if not table.has_node_attributes:
            refuse_idle(options, table.format, ["label_attribute"])
        yield table


def refuse_idle(options: ReadOptions, format: str, names: Sequence[str]) -> None:
    if idle := [option(name) for name in names if name in options.given]:
        raise InputError(
            f"it is {format}, which has no use for {' or '.join(idle)}. Leave that out."
        )


def _table_of(content: Content, options: ReadOptions, read_text: TextReader) -> Table:
    if content.workbook:
        refuse_idle(options, "an xlsx workbook", ("delimiter", "encoding"))
        stream = sheet_as_csv(content.workbook, content.member, content.remarks)
        table = read_text(Text(stream, "utf-8"), options.model_copy(update={"delimiter": ","}))
        table.format, table.delimiter = "an xlsx workbook", ""
        return table
    if content.member:
        raise InputError(
            f"it holds no file or sheet {shown(content.member)}. Leave out {option('member')}."
        )
    stream = content.stream
    format = next(
        (name for m, name in _COLUMNAR.items() if re.match(m, stream.head, re.DOTALL)), ""
    )
    if format or (content.name == AUTHORS_BINARY and b"\x00" in stream.head):
        from imin_core.reading.sources import columnar

        refuse_idle(options, format or "binary", (*OF_TEXT_TABLES, "encoding"))
        return columnar.of_parts(content.parts(), format) if format else columnar.of_records(stream)
    text = Text(stream, options.encoding if options.can_be_given else None)
    table = read_text(text, options)
    if not options.encoding and not text.encoding.lower().startswith("utf-8"):
        line = re.search(r"(?m)^[\0-\t\x0b-\x7f]*+[^\0-\x7f].*", text.start)
        example = f", as in {shown(line[0].strip())}" if line else ""
        table.remarks.append(
            f"The text was read as {text.encoding}{example}; {option('encoding')} names another."
        )
    return table


def _state_authors_folder(table: Table, attributes: bytes) -> None:
    counts = dict(re.findall(rb"\b([nm]) ?= ?(\d{1,18})\b", attributes))
    if len(counts) == 2:
        table.format, stated = "the SandIMIN authors' folder", table.stated
        stated.size = Size(int(counts[b"n"]), int(counts[b"m"]), 0, AUTHORS_COUNTS)
        stated.ends = stated.directed = True
        if len(table.headings) == 3:
            table.headings[2] = "probability"
