"""Typed tables: Parquet and Arrow files, data frames and the SandIMIN authors' binary file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from imin_core.errors import InputError
from imin_core.reading import arrow, size_limits
from imin_core.reading.phrases import cause, choose_one, counted
from imin_core.reading.table import SAMPLE_ROWS, Batch, Row, Table
from imin_core.reading.unpack.metered import ENDS_EARLY, Stream

_BATCH_ROWS = 2**16
_AUTHORS_RECORD = np.dtype([("tail", "<u4"), ("head", "<u4"), ("probability", "<f8")])


class ArrayTable(Table):
    """Each of `parts` is a list of pyarrow arrays, one for each heading."""

    def __init__(
        self, format: str, headings: Sequence[str], parts: Iterable[Sequence[Any]], unit: str
    ) -> None:
        rest = (part for part in parts if len(part) and len(part[0]))
        first = list(islice(rest, 1))
        sample = [row for part in first for row in _rows([c[:SAMPLE_ROWS] for c in part], 1)]
        super().__init__(format, list(headings), sample, unit=unit)
        self._parts = chain(first, rest)

    def append(self, column: Any, noun: str) -> int:
        """Give a table of one part a further column, and return its number from 1."""
        parts = [[*part, column] for part in self._parts]
        if (rows := sum(len(part[0]) for part in parts)) != len(column):
            raise InputError(f"there are {counted(rows, self.unit)}, but {len(column):,} {noun}.")
        self._parts = chain(parts)
        self.headings.append("")
        return len(self.headings)

    def rows(self) -> Iterator[Row]:
        for columns, lines in self.batches(range(len(self.headings))):
            yield from _rows(list(columns.values()), lines[0])

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        start = 1
        for part in self._parts:
            lines = range(start, start := start + len(part[0]))
            yield Batch({index: arrow.plain_column(part[index]) for index in columns}, lines)


def _rows(columns: Sequence[Any], first: int) -> Iterator[Row]:
    texts = zip(*(arrow.as_texts(column).to_pylist() for column in columns), strict=True)
    return (Row(number, list(cells)) for number, cells in enumerate(texts, first))


def of_parts(files: Iterable[tuple[str, IO[bytes]]], format: str) -> Table:
    """`files` are the parts of one table, each with its path in the folder."""
    batches = _batches(files, format)
    if (first := next(batches, None)) is None:
        raise InputError("it has no rows. Check the export that made it.")
    names = first.schema.names

    def alike(batch: Any) -> list[Any]:
        if batch.schema.names != names:
            raise InputError(f"its parts have different columns. {choose_one('')}")
        return list(batch.columns)

    return ArrayTable(format, names, map(alike, chain([first], batches)), "row")


def _batches(files: Iterable[tuple[str, IO[bytes]]], format: str) -> Iterator[Any]:
    try:
        for path, file in files:
            # A folder such as day=3 stands for a column that its files leave out.
            keys = re.findall(r"([^/=]+)=([^/]*)/", path)
            for batch in (_parquet if format == "Parquet" else _feather)(file):
                for name, value in keys:
                    if name not in batch.schema.names:
                        batch = batch.append_column(name, pa.repeat(unquote(value), len(batch)))
                yield batch
    except (InputError, MemoryError):
        raise
    except pa.ArrowNotImplementedError as error:
        raise InputError(
            f"pyarrow cannot read this {format} file ({cause(error)}). Save it as CSV."
        ) from None
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"this {format} file is damaged or ends early ({cause(error)}). Export or download it "
            "again."
        ) from None


def _parquet(file: IO[bytes]) -> Iterator[Any]:
    from pyarrow import parquet

    table = parquet.ParquetFile(file, pre_buffer=False)
    size_limits.check_size(arcs=table.metadata.num_rows)
    groups = map(table.metadata.row_group, range(table.num_row_groups))
    # Even a column of small numbers grows to eight bytes a row.
    size = max(sum(group.total_byte_size for group in groups), 2 * table.metadata.num_rows)
    size_limits.check_unpacked(size, file.seek(0, 2))
    yield from table.iter_batches(_BATCH_ROWS, use_threads=False)


def _feather(file: IO[bytes]) -> Iterator[Any]:
    is_file, packed, size = file.read(6) == b"ARROW1", file.seek(0, 2), 0
    file.seek(0)
    options = pa.ipc.IpcReadOptions(use_threads=False)
    table = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(file, options=options)
    for batch in map(table.get_batch, range(table.num_record_batches)) if is_file else table:
        size_limits.check_unpacked(size := size + batch.get_total_buffer_size(), packed)
        batch.validate(full=True)
        yield batch


def of_records(stream: Stream) -> Table:
    """graph_ic.inf holds a tail, a head and a probability for each arc, in 16 bytes."""

    def parts() -> Iterator[list[Any]]:
        while data := stream.read(_BATCH_ROWS * _AUTHORS_RECORD.itemsize):
            if len(data) % _AUTHORS_RECORD.itemsize:
                raise InputError(ENDS_EARLY)
            records = np.frombuffer(data, _AUTHORS_RECORD)
            yield [pa.array(records[name]) for name in _AUTHORS_RECORD.names or ()]

    table = ArrayTable("binary records", ["", "", "probability"], parts(), "record")
    table.stated.ends = table.stated.directed = True
    return table
