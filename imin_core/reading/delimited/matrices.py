"""Tell a matrix from a list of arcs, and which nodes its rows and columns stand for."""

import re
from collections.abc import Iterator
from itertools import chain, product

from imin_core.errors import InputError, option
from imin_core.reading import notation
from imin_core.reading.delimited.fields import Row
from imin_core.reading.phrases import Undecided, shown

_LOOKED_AT = 40  # Rows and columns.
_MARKS: dict[str, float | None] = {"true": 1, "false": 0, "x": 1}


def without_frame(rows: Iterator[Row], notes: list[str]) -> Iterator[Row]:
    """Leave out titles, and the empty cell after a separator that ends each line."""
    for first in rows:
        filled = [cell for cell in first.cells if cell]
        if len(filled) > 1 or entry(filled[0], True) is not None:
            break
        notes.append(f"Skipped line {first.line}, {shown(first.text)}.")
    else:
        return
    trailing = not first.cells[-1] and entry(first.cells[-2], False) is None
    for row in chain([first], rows):
        yield row._replace(cells=row.cells[:-1]) if trailing and not row.cells[-1] else row


def refuse_matrix(rows: list[Row], whole: bool) -> None:
    """`whole` says that no other rows follow."""
    rows = list(without_frame(iter(rows), [])) or rows
    first = rows[0].cells
    headed = not all(map(notation.is_number, first)) or is_numbering(first)
    sides = [row.cells[0] for row in rows[1:]]
    for top, side in product(range(1 + headed), range(1 + (len(set(sides)) == len(sides)))):
        entries = [row.cells[side:] for row in rows[top:]]
        matching = bool(top and side) and sides == first[-len(sides) :]
        if entries and _is_matrix(entries, bool(top and side), matching and len(sides) > 1):
            cause = f"from line {rows[0].line} it looks like a matrix, not a list of arcs."
            other = f"If two of its columns hold the arcs, name them with {option('columns')}."
            advice = f"If it is one, use {option('input_format', 'matrix')}. {other}"
            if not whole and len(entries[0]) > len(entries):  # Too large to be tried.
                raise InputError(f"{cause} {advice}")
            raise Undecided(
                cause,
                {advice: {"input_format": "matrix"}},
                "But its rows and its columns are not the same nodes, as in a table of people by "
                "events. Give a row for each arc, with a source and a target. {other}",
            )


def _is_matrix(entries: list[list[str]], labelled: bool, matching: bool) -> bool:
    size = len(entries[0])
    if size < 3 - labelled or any(len(row) != size for row in entries):
        return False
    values = [
        [entry(cell, i == j) for j, cell in enumerate(row[:_LOOKED_AT])]
        for i, row in enumerate(entries[:_LOOKED_AT])
    ]
    flat = [value for row in values for value in row]
    if None in flat:
        return False
    binary = set(flat) <= {0, 1}
    if size == len(entries):
        hollow = not any(row[i] for i, row in enumerate(values))
        symmetric = values == [list(column) for column in zip(*values, strict=True)]
        if matching or (size > 2 and (hollow or binary)) or (size > 3 and (labelled or symmetric)):
            return True
    # A list of arcs seldom has the row 0, 0.
    empty_starts = sum(row[:2] == [0, 0] for row in values)
    sparse = size > 2 and 3 * flat.count(0) >= len(flat) and 4 * empty_starts >= len(values)
    return sparse or (binary and len(entries) > 2 and (labelled or size > 3))


def entry(cell: str, on_diagonal: bool) -> float | None:
    """The number in a cell. An empty one is 0, as is NA or a dash on the diagonal."""
    blank = not cell or (on_diagonal and cell.lower() in (*notation.MISSING, "x", "–", "—"))
    return 0 if blank else _MARKS.get(cell.lower(), notation.number(cell))


def is_numbering(names: list[str]) -> bool:
    """Whether the names only count, as 0, 1, 2 or R's V1, V2, V3 do."""
    digits = [re.sub(r"^[VX]", "", name) for name in names]
    return len(names) > 1 and any(
        digits == [str(start + i) for i in range(len(names))] for start in (0, 1)
    )


def labels_of(
    headings: list[str], sides: list[str], one_mode: bool, notes: list[str]
) -> tuple[list[str], list[str]]:
    """The nodes of the rows, and those of the columns. `one_mode` says that the entries look so."""
    if set(sides) == set(headings):
        return sides, headings
    if not sides or is_numbering(sides):
        return headings, headings

    def letters(name: str) -> str:  # R turns "Ann Lee" into Ann.Lee, and 7 into X7.
        return re.sub(r"^x(?=[\W\d_])|[\W_]", "", name.lower())

    if not is_numbering(headings) and list(map(letters, sides)) != list(map(letters, headings)):
        side, heading = next(
            pair for pair in zip(sides, headings, strict=True) if pair[0] != pair[1]
        )
        differ = f"the row {shown(side)} has the place of the column {shown(heading)}"
        if not one_mode or len(set(sides)) < len(sides):
            raise InputError(
                f"{differ}, so rows and columns may be different nodes. Name them alike."
            )
        notes.append(f"Columns were taken in the order of the rows, though {differ}.")
    return sides, sides
