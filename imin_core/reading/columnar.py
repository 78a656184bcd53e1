"""Typed tables: Parquet and Arrow files, data frames and the SandIMIN authors' binary file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from imin_core.errors import InputError
from imin_core.reading import arrow, counts, size_limits
from imin_core.reading.collector import Collector
from imin_core.reading.columns import Columns, choose_columns
from imin_core.reading.file_contents import FileContents, add_rows
from imin_core.reading.phrases import cause, choose_one
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.unpack.metered import ENDS_EARLY, Stream

_BATCH_ROWS = 2**16
_AUTHORS_RECORD = np.dtype([("tail", "<u4"), ("head", "<u4"), ("probability", "<f8")])


def add_table(arcs: Collector, names: Sequence[str], batches: Iterable[Sequence[Any]]) -> Columns:
    """Each batch is a list of pyarrow arrays, one for each name."""
    rest = (batch for batch in batches if len(batch) and len(batch[0]))
    first = list(islice(rest, 1))
    sample = list(zip(*(_texts(column[:200]) for batch in first for column in batch), strict=True))
    columns = choose_columns(names, sample, arcs.options, "the header", arcs.notes)
    done = 0
    for batch in chain(first, rest):
        add_rows(arcs, columns, batch, range(done + 1, done + 1 + len(batch[0])))
        done += len(batch[0])
    return columns


def _texts(column: Any) -> list[str]:
    """A column that is not used may be of any type."""
    try:
        return [text or "" for text in pc.cast(arrow.plain_column(column), pa.string()).to_pylist()]
    except pa.ArrowException:
        return [str(column.type)] * len(column)


def read_columnar(
    files: Iterable[tuple[str, IO[bytes]]], format: str, options: ReadOptions
) -> FileContents:
    """`files` are the parts of one table, each with its path in the folder."""
    arcs = Collector(options, "row")
    batches = _batches(files, format)
    if (first := next(batches, None)) is None:
        return FileContents(format, arcs)
    names = first.schema.names

    def alike(batch: Any) -> list[Any]:
        if batch.schema.names != names:
            raise InputError(f"its parts have different columns. {choose_one('')}")
        return list(batch.columns)

    return FileContents.of_table(
        format, arcs, add_table(arcs, names, map(alike, chain([first], batches)))
    )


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


def read_authors_binary(stream: Stream, options: ReadOptions) -> FileContents:
    """graph_ic.inf holds a tail, a head and a probability for each arc, in 16 bytes."""
    arcs = Collector(options, "record")
    asked = options.model_copy(update={"columns": options.columns or "1,2"})
    columns = choose_columns(["", "", "probability"], [], asked, "record 1", arcs.notes)
    while data := stream.read(_BATCH_ROWS * _AUTHORS_RECORD.itemsize):
        if len(data) % _AUTHORS_RECORD.itemsize:
            raise InputError(ENDS_EARLY)
        records = np.frombuffer(data, _AUTHORS_RECORD)
        cells = [pa.array(records[name]) for name in _AUTHORS_RECORD.names or ()]
        add_rows(arcs, columns, cells, range(arcs.rows + 1, arcs.rows + 1 + len(records)))
    return FileContents.of_table("binary records", arcs, columns)


def check_authors_counts(arcs: Collector, attributes: bytes) -> bool:
    """Hold the arcs to attribute.txt; False if that is not the authors' kind of file."""
    stated = dict(re.findall(rb"\b([nm]) ?= ?(\d{1,18})\b", attributes))
    if len(stated) == 2:
        counts.check_stated(arcs, int(stated[b"n"]), int(stated[b"m"]), 0, "attribute.txt")
    return len(stated) == 2
