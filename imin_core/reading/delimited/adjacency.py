"""Text with one node a line: adjacency lists and adjacency matrices."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.errors import InputError, option
from imin_core.reading import arrow, counts, notation, size_limits
from imin_core.reading.collector import Collector, Numbers
from imin_core.reading.delimited.comments import without_comment
from imin_core.reading.delimited.fields import Dialect, Row, rows_of
from imin_core.reading.delimited.matrices import entry, is_numbering, labels_of, without_frame
from imin_core.reading.delimited.sniffing import MARK, PLAIN_COMMENT, Head, without_sep_line
from imin_core.reading.file_contents import FileContents
from imin_core.reading.phrases import FORMATS, counted, shown
from imin_core.reading.read_options import BLANKS, ReadOptions

_ROWS_IN_A_BATCH = 20_000
_KEYED = re.compile(r"\s*+([^\s:]++)\s*+(?::(?!\S)|:(?=[\d\[])|->)\s*+(.*)")


def _rows(head: Head, options: ReadOptions) -> Iterator[Row]:
    """Lines differ in length, so the separator is the first that most longer lines hold."""
    sample, named = without_sep_line(head.lines)
    texts = [line for _, line in sample if not MARK.match(line)]
    keyed = bool(texts) and all(map(_KEYED.match, texts))  # 1: 2, 3 or 1: [2, 3]
    longer = [text for text in texts if re.search(r"[\s,;|]", text.strip())]
    delimiter = (
        options.separator
        or named
        or next((d for d in "\t;|," if 2 * sum(d in text for text in longer) > len(longer)), BLANKS)
    )
    numeric = all(re.fullmatch(r"[\d\s,;|.]*+(#.*)?", text) for text in texts)
    dialect = Dialect(BLANKS if keyed or (numeric and delimiter == "\t") else delimiter)
    first = next((number for number, line in head.lines if not MARK.match(line)), 0)

    def lines() -> Iterator[tuple[int, str]]:
        for number, line in chain.from_iterable(block.lines() for block in head.blocks):
            if PLAIN_COMMENT.match(line) or (MARK.match(line) and (numeric or number < first)):
                continue
            if named and number == head.lines[0][0]:
                continue
            if keyed and (match := _KEYED.match(line)):
                line = f"{match[1]} {re.sub(r'[][,;]', ' ', match[2])}"
            yield number, without_comment(line, dialect, numeric)

    return rows_of(lines(), dialect)


def read_adjacency_list(head: Head, options: ReadOptions) -> FileContents:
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
    sample: list[Row] = []
    while batch := list(islice(rows, _ROWS_IN_A_BATCH)):
        sample = sample or batch
        _add_lists(arcs, batch)
    if held and not counts.take_as_counts(held, arcs, could_be_arc=True):
        _add_lists(arcs, held)
        sample += held
    return FileContents("an adjacency list", arcs, suspicion=_suspicion(sample))


def _suspicion(rows: list[Row]) -> str:
    starts = {row.cells[0] for row in rows}
    if repeats := len(rows) - len(starts):
        return (
            f"An adjacency list has one line for each node, but {counted(repeats, 'line')} began "
            "as an earlier one did. Check that it is one."
        )
    longer = [row.cells for row in rows if len(row.cells) > 1]
    seconds = {cells[1] for cells in longer}
    if (
        len(seconds) < len(longer)
        and all(len(cells) > 2 for cells in longer)
        and not seconds & starts
    ):
        return (
            f"Each line's second field, such as {shown(longer[0][1])}, was taken as a node. Check "
            "that it is no relation."
        )
    return ""


def refuse_metis(head: Head) -> None:
    """Below its counts, line i lists the neighbours of node i, and each of them lists i."""
    rows = [(number, line.split()) for number, line in head.lines if not MARK.match(line)]
    if len(rows) < 3 or not re.fullmatch(
        r"\d{1,9} \d{1,12}( [01]{1,3}( \d)?)?", " ".join(rows[0][1])
    ):
        return
    (top, (nodes, _, *flags)), comments = rows[0], [number for number, _ in head.comments]
    sized, weighted, edge_weights = map(int, "".join(flags[:1]).zfill(3))
    start = sized + weighted * int("".join(flags[1:]) or 1)
    lists = {
        str(number - top - sum(top < at < number for at in comments)): set(
            cells[start :: 1 + edge_weights]
        )
        for number, cells in rows[1:]
    }
    links = [(node, other) for node, others in lists.items() for other in others if other in lists]
    mutual = len(links) > 1 and all(node in lists[other] and node != other for node, other in links)
    known = not head.whole or all(others <= lists.keys() for others in lists.values())
    if mutual and known and max(map(int, lists)) <= int(nodes):
        raise InputError(
            "it is a METIS graph, whose lines list neighbours without naming their own node. Save "
            f"it as an edge list. {FORMATS}"
        )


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


class _Entries(NamedTuple):
    """Those of one row that are not 0."""

    line: int
    columns: NDArray[np.int32]
    numbers: Numbers


def read_matrix(head: Head, options: ReadOptions) -> FileContents:
    """Row i, column j holds the arc from i to j. Without labels, nodes are numbered from 0."""
    arcs = Collector(options)
    rows = without_frame(_rows(head, options), arcs.notes)
    top = list(islice(rows, 2))
    if not top:
        raise InputError("it is empty, or holds only comments. Check the export that made it.")
    first = top[0].cells
    headed = options.header == "yes" or (
        options.header == "auto" and _is_header(first, top[-1].cells)
    )
    sided = not headed and entry(first[0], True) is None
    labels = first if headed else [str(index) for index in range(len(first) - sided)]
    if len(labels) > size_limits.COLUMNS:
        size_limits.refuse("the matrix", size_limits.COLUMNS, "columns", "Save it as an edge list.")
    body = chain(top[headed:], rows)
    if (
        headed
        and len(top[-1].cells) == len(first)
        and _has_corner(first[0], top[-1].cells[0], first[1:2])
    ):
        labels = first[1:]
    sides: list[str] = []
    entries: list[_Entries] = []
    total = 0
    for index, row in enumerate(body):
        named = (headed or sided) and len(row.cells) == len(labels) + 1
        if len(row.cells) != len(labels) + named or index == len(labels):
            raise InputError(
                f"line {row.line} does not fit a square matrix of {counted(len(labels), 'node')}. "
                f"Check the file, or use {option('header')} if its first line holds the labels."
            )
        sides += row.cells[:named]
        entries.append(_entries(row._replace(cells=row.cells[named:]), index, options))
        size_limits.check_size(arcs=(total := total + len(entries[-1].columns)))
    if len(entries) < len(labels):
        raise InputError(
            f"it has {counted(len(labels), 'column')} but {counted(len(entries), 'row')}, so it is "
            "no adjacency matrix. Check that the file is whole."
        )
    hollow = not any(index in of_row.columns for index, of_row in enumerate(entries))
    sources, targets = labels_of(
        labels, sides if len(sides) == len(labels) else [], hollow, arcs.notes
    )
    for source, (line, columns, given) in zip(sources, entries, strict=True):
        heads = [targets[column] for column in columns.tolist()]
        arcs.add([source] * len(heads), heads, np.full(len(heads), line), given)
    arcs.add_nodes(targets)
    numbers = dict.fromkeys(options.number_columns, "the matrix's entries")
    return FileContents("an adjacency matrix, from row to column", arcs, numbers=numbers)


def _is_header(first: list[str], below: list[str]) -> bool:
    if len(first) < len(below) or any(entry(cell, False) is None for cell in first[1:]):
        return True
    if entry(first[0], True) is None:  # A corner, or the label of the first row.
        return is_numbering(first[1:]) or entry(below[0], False) is not None
    if not first[0]:
        return is_numbering(first[1:]) or below[:1] == first[1:2] not in (["0"], ["1"], [""])
    return len(first) > 2 and first[0] == "0" and is_numbering(first)


def _has_corner(corner: str, below: str, beside: list[str]) -> bool:
    """Whether the header's first cell stands above the rows' labels."""
    return not corner or entry(below, True) is None or [below] == beside != ["1"]


def _entries(row: Row, diagonal: int, options: ReadOptions) -> _Entries:
    cells = row.cells
    if entry(cells[diagonal], True) == 0:
        cells[diagonal] = ""
    values = {cell: entry(cell, False) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None:
            raise InputError(f"line {row.line} has {shown(cell)}, not a number. Correct it.")
    columns = [index for index, cell in enumerate(cells) if values[cell]]
    numbers = {}
    for measure in options.number_columns:
        texts = arrow.strings_of([cells[index] for index in columns])
        numbers[measure] = arrow.as_numbers(
            texts, measure, "the matrix", lambda _: f"line {row.line}"
        )
    return _Entries(row.line, np.array(columns, np.int32), numbers)
