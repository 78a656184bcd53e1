"""Adjacency matrices as text. Row i, column j holds the arc from i to j."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from imin_core.errors import InputError, option
from imin_core.reading import notation, size_limits
from imin_core.reading.headings import is_numbering
from imin_core.reading.measures import WEIGHT
from imin_core.reading.phrases import counted, shown
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.sources.text.adjacency import node_rows
from imin_core.reading.sources.text.sniffing import Head
from imin_core.reading.table import Row, Stated, Table

_MARKS = {"true": "1", "false": "0", "x": "1"}
_NOTHING = notation.PLACEHOLDERS | {"-", "–", "—", "x", "X"}  # On the diagonal.
_TWO_MODE = (
    "If its rows and its columns are different nodes, as in a table of people by events, give a "
    "row for each arc, with a source and a target."
)


def adjacency_matrix(head: Head, options: ReadOptions) -> Table:
    """Without labels, nodes are numbered from 0."""
    remarks: list[str] = []
    rows = _without_frame(node_rows(head, options), remarks)
    if not (top := list(islice(rows, 2))):
        raise InputError("it is empty, or holds only comments. Check the export that made it.")
    first, below = top[0].cells, top[-1].cells
    headed = options.header == "yes" or (options.header == "auto" and _is_header(first, below))
    sided = not headed and _entry(first[0], True) is None
    headings = first if headed else [str(index) for index in range(len(first) - sided)]
    if headed and len(below) == len(first) and _has_corner(first[0], below[0], first[1:2]):
        headings = first[1:]
    if (size := len(headings)) > size_limits.COLUMNS:
        size_limits.refuse("the matrix", size_limits.COLUMNS, "columns", "Save it as an edge list.")
    sides: list[str] = []
    entries: list[tuple[int, dict[int, str]]] = []
    for index, row in enumerate(chain(top[headed:], rows)):
        named = (headed or sided) and len(row.cells) == size + 1
        if len(row.cells) != size + named or index == size:
            raise InputError(
                f"line {row.line} does not fit a square matrix of {counted(size, 'node')}. Use "
                f"{option('header', 'yes')} if its first line holds the labels. {_TWO_MODE}"
            )
        sides += row.cells[:named]
        entries.append((row.line, _arcs_of(row._replace(cells=row.cells[named:]), index)))
    if len(entries) < size:
        raise InputError(
            f"it has {counted(size, 'column')} but {counted(len(entries), 'row')}, so it is no "
            f"adjacency matrix. Check that the file is whole. {_TWO_MODE}"
        )
    sources, targets = _labels_of(headings, sides if len(sides) == size else [])
    arcs = (
        Row(line, [source, targets[column], entry])
        for source, (line, of_row) in zip(sources, entries, strict=True)
        for column, entry in of_row.items()
    )
    signed = any(entry[0] == "-" for _, of_row in entries for entry in of_row.values())
    stated = Stated(ends=True, nodes=[targets], distinct_nodes=True)
    stated.numbers = {} if signed else {WEIGHT: 2}
    format = "an adjacency matrix, from row to column"
    return Table.of_rows(format, ["", "", "entries"], arcs, stated=stated, remarks=remarks)


def _without_frame(rows: Iterator[Row], remarks: list[str]) -> Iterator[Row]:
    """Leave out titles, and the empty cell after a separator that ends each line."""
    for first in rows:
        filled = [cell for cell in first.cells if cell]
        if len(filled) > 1 or _entry(filled[0], True) is not None:
            break
        remarks.append(f"Skipped line {first.line}, {shown(first.text)}.")
    else:
        return
    trailing = not first.cells[-1] and _entry(first.cells[-2], False) is None
    for row in chain([first], rows):
        yield row._replace(cells=row.cells[:-1]) if trailing and not row.cells[-1] else row


def _entry(cell: str, on_diagonal: bool) -> float | None:
    """The number in a cell. An empty one is 0, as is NA or a dash on the diagonal."""
    blank = not cell or (on_diagonal and cell in _NOTHING)
    return 0 if blank else notation.number(_MARKS.get(cell.lower(), cell))


def _arcs_of(row: Row, diagonal: int) -> dict[int, str]:
    """The entries of a row that are not 0, by column."""
    cells = row.cells
    if _entry(cells[diagonal], True) == 0:
        cells[diagonal] = ""
    values = {cell: _entry(cell, False) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None:
            raise InputError(f"line {row.line} has {shown(cell)}, not a number. Correct it.")
    return {i: _MARKS.get(cell.lower(), cell) for i, cell in enumerate(cells) if values[cell]}


def _is_header(first: list[str], below: list[str]) -> bool:
    if len(first) < len(below) or any(_entry(cell, False) is None for cell in first[1:]):
        return True
    numbered = len(first) > 2 and is_numbering(first[1:])
    if _entry(first[0], True) is None:  # A corner, or the label of the first row.
        return numbered or _entry(below[0], False) is not None
    if not first[0]:
        return numbered or below[:1] == first[1:2] not in (["0"], ["1"], [""])
    return len(first) > 2 and first[0] == "0" and is_numbering(first)


def _has_corner(corner: str, below: str, beside: list[str]) -> bool:
    """Whether the header's first cell stands above the rows' labels."""
    return not corner or _entry(below, True) is None or [below] == beside != ["1"]


def _labels_of(headings: list[str], sides: list[str]) -> tuple[list[str], list[str]]:
    """The nodes of the rows, and those of the columns."""
    if set(sides) == set(headings):
        return sides, headings
    if not sides or is_numbering(sides):
        return headings, headings

    def letters(name: str) -> str:  # R turns "Ann Lee" into Ann.Lee, and 7 into X7.
        return re.sub(r"^x(?=[\W\d_])|[\W_]", "", name.lower())

    for side, heading in zip(sides, headings, strict=True):
        if letters(side) != letters(heading) and not is_numbering(headings):
            raise InputError(
                f"the row {shown(side)} has the place of the column {shown(heading)}. If they are "
                f"the same node, name them alike. {_TWO_MODE}"
            )
    return sides, sides
