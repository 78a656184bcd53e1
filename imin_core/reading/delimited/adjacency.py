"""Text with one node a line: adjacency lists and adjacency matrices."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from imin_core.errors import InputError, option
from imin_core.reading import arrow, counts, notation, size_limits
from imin_core.reading.collector import Collector
from imin_core.reading.delimited.comments import without_comment
from imin_core.reading.delimited.fields import Dialect, Row, rows_of
from imin_core.reading.delimited.sniffing import MARK, PLAIN_COMMENT, Head
from imin_core.reading.findings import Findings
from imin_core.reading.phrases import counted, shown
from imin_core.reading.read_options import BLANKS, ReadOptions

_ROWS_IN_A_BATCH = 20_000
_KEYED = re.compile(r"\s*+([^\s:]++)\s*+(?::(?!\S)|:(?=[\d\[])|->)\s*+(.*)")


def _rows(head: Head, options: ReadOptions) -> Iterator[Row]:
    """Lines differ in length, so the separator is the first that most longer lines hold."""
    texts = [line for _, line in head.lines if not MARK.match(line)]
    keyed = bool(texts) and all(map(_KEYED.match, texts))  # 1: 2, 3 or 1: [2, 3]
    longer = [text for text in texts if re.search(r"[\s,;|]", text.strip())]
    delimiter = options.separator or next(
        (d for d in "\t;|," if 2 * sum(d in text for text in longer) > len(longer)), BLANKS
    )
    numeric = all(re.fullmatch(r"[\d\s,;|.]*+(#.*)?", text) for text in texts)
    dialect = Dialect(BLANKS if keyed or (numeric and delimiter == "\t") else delimiter)
    first = next((number for number, line in head.lines if not MARK.match(line)), 0)

    def lines() -> Iterator[tuple[int, str]]:
        for number, line in chain.from_iterable(block.lines() for block in head.blocks):
            if PLAIN_COMMENT.match(line) or (MARK.match(line) and (numeric or number < first)):
                continue
            if keyed and (match := _KEYED.match(line)):
                line = f"{match[1]} {re.sub(r'[][,;]', ' ', match[2])}"
            yield number, without_comment(line, dialect, numeric)

    return rows_of(lines(), dialect)


def read_adjacency_list(head: Head, options: ReadOptions) -> Findings:
    if asked := [option("columns")] * bool(options.columns) + [
        *map(options.column_option, options.number_columns)
    ]:
        raise InputError(f"an adjacency list has no columns. Leave out {' and '.join(asked)}.")
    arcs = Collector(options)
    rows: Iterator[Row] = islice(_rows(head, options), options.header == "yes", None)
    if any(re.search(r"\s\{.*\}$", line[:1000]) for _, line in head.lines[:100]):
        rows = _joined(rows)
    held = list(islice(rows, 1))
    if options.header != "auto" or not (
        held and re.fullmatch(r"\d{1,18}\s+\d{1,18}", held[0].text)
    ):
        rows, held = chain(held, rows), []
    while batch := list(islice(rows, _ROWS_IN_A_BATCH)):
        _add_lists(arcs, batch)
    if held and not counts.take_as_counts(held, arcs, could_be_arc=True):
        _add_lists(arcs, held)
    return Findings("an adjacency list", arcs)


def _add_lists(arcs: Collector, rows: list[Row]) -> None:
    tails, heads, lines = [], [], []
    for row in rows:
        targets = [cell for cell in row.cells[1:] if cell]
        tails += row.cells[:1] * len(targets)
        heads += targets
        lines += [row.line] * len(targets)
    arcs.add(tails, heads, np.array(lines, np.int64))
    arcs.add_nodes([row.cells[0] for row in rows], [row.line for row in rows])


def _joined(rows: Iterator[Row]) -> Iterator[Row]:
    """NetworkX's multi-line form: a node and its degree, then a line for each target."""
    for row in rows:
        degree = row.cells[-1]
        if len(row.cells) == 2 and notation.is_digits(degree) and len(degree) < 10:
            targets = [target.cells[0] for target in islice(rows, int(degree))]
            if len(targets) == int(degree):
                yield row._replace(cells=[row.cells[0], *targets], text="")
                continue
        raise InputError(
            f"line {row.line} should hold a node and the number of lines that follow for it, not "
            f"{shown(row.text)}. If each line is one arc, leave out {option('input_format')}."
        )


def read_matrix(head: Head, options: ReadOptions) -> Findings:
    """Row i, column j holds the arc from i to j. Without labels, nodes are numbered from 0."""
    arcs = Collector(options)
    rows = _rows(head, options)
    top = list(islice(rows, 2))
    if not top:
        raise InputError("it is empty, or holds only comments. Check the export that made it.")
    first = top[0].cells
    headed = options.header == "yes" or (
        options.header == "auto"
        and (
            len(first) < len(top[-1].cells)
            or not all(map(notation.is_number, first))
            or (len(first) > 2 and first == [str(index) for index in range(len(first))])
        )
    )
    labels = first if headed else [str(index) for index in range(len(first))]
    if len(labels) > size_limits.COLUMNS:
        size_limits.refuse("the matrix", size_limits.COLUMNS, "columns", "Save it as an edge list.")
    if headed and (not first[0] or (len(first) > 1 and top[-1].cells[0] == first[1] != "1")):
        labels = first[1:]  # The corner above the rows' labels.
    count = 0
    for count, row in enumerate(chain(top[headed:], rows), start=1):
        named = headed and len(row.cells) == len(labels) + 1
        if len(row.cells) != len(labels) + named or count > len(labels):
            raise InputError(
                f"line {row.line} does not fit a square matrix of {counted(len(labels), 'node')}."
                f" Check the file, or use {option('header')} if its first line holds the labels."
            )
        source = row.cells[0] if named and row.cells[0] in labels else labels[count - 1]
        _add_entries(arcs, source, labels, row._replace(cells=row.cells[named:]))
    if count < len(labels):
        raise InputError(
            f"it has {counted(len(labels), 'column')} but {counted(count, 'row')}, so it is no "
            "adjacency matrix. Check that the file is whole."
        )
    arcs.add_nodes(labels)
    numbers = dict.fromkeys(options.number_columns, "the matrix's entries")
    return Findings("an adjacency matrix, from row to column", arcs, numbers=numbers)


def _add_entries(arcs: Collector, source: str, labels: list[str], row: Row) -> None:
    values = {cell: notation.number(cell or "0") for cell in dict.fromkeys(row.cells)}
    for cell, value in values.items():
        if value is None:
            raise InputError(f"line {row.line} has {shown(cell)}, not a number. Correct it.")
    filled = [index for index, cell in enumerate(row.cells) if values[cell]]
    numbers = {}
    for measure in arcs.options.number_columns:
        entries = pa.array([row.cells[index] for index in filled], pa.string())
        numbers[measure] = arrow.as_numbers(
            entries, measure, "the matrix", lambda _: f"line {row.line}"
        )
    targets = [labels[index] for index in filled]
    arcs.add([source] * len(filled), targets, np.full(len(filled), row.line), numbers)
