"""Lists of sources, blockers and protected accounts, typed or in a file.

`known`, the graph's labels, settles what the text alone cannot: whether blanks separate, whether
a line is a header or a comment, and whether 7.0 means 7. Unknown labels are returned as they are.
"""

import csv
import io
import os
from contextlib import suppress
from typing import TYPE_CHECKING

from imin_core.errors import InputError
from imin_core.reading.accounts.known import Known
from imin_core.reading.accounts.roles import Roles
from imin_core.reading.accounts.sheet import (
    Shape,
    Sheet,
    file_lines,
    split,
    typed_lines,
    uneven_entry,
)
from imin_core.reading.phrases import listed, shown

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels

Cells = list[tuple[int, str]]  # Each with its line.


def parse_labels(text: str, known: "Labels") -> list[str]:
    """Split typed labels at commas or line ends; quote a label that holds a comma.

    >>> from imin_core.graphs.labels import Labels
    >>> parse_labels('7, "Harbour News, Ltd"', Labels.of(["7", "Harbour News, Ltd"]))
    ['7', 'Harbour News, Ltd']
    """
    graph = Known(known, typed=True)
    if graph.exactly(labels := [cell for row in _as_csv(text) for cell in row]):
        return list(dict.fromkeys(labels))
    with typed_lines(text) as lines:
        return _spelled(_every_cell(split(lines, graph, Shape())), graph)


def read_labels(path: str | os.PathLike[str], known: "Labels") -> list[str]:
    """Read labels, one a line, in one row or in one column of a table; "-" is standard input."""
    graph = Known(known, typed=False)
    with file_lines(path) as lines:
        texts = [line for _, line in lines]
        labels = _as_they_stand(texts, graph) or _spelled(
            _cells(split(lines, graph, Shape()), graph), graph
        )
        if not labels:
            raise InputError("it lists no accounts. Give one label a line.")
        return list(dict.fromkeys(labels))


def _as_csv(text: str) -> list[list[str]]:
    with suppress(csv.Error):
        return list(csv.reader(io.StringIO(text, newline=""), skipinitialspace=True, strict=True))
    return []


def _as_they_stand(lines: list[str], graph: Known) -> list[str]:
    """The labels of a file that holds nothing else, in one row or one column; otherwise none."""
    rows = _as_csv("\n".join(lines))
    cells = (
        [cell for row in rows for cell in row]
        if len(rows) == 1 or all(len(row) == 1 for row in rows)
        else []
    )
    readings = [labels for labels in (cells, lines) if graph.exactly(labels)]
    if len(readings) == 2 and len(cells) > len(lines):
        raise InputError(
            f"{shown(lines[0])} is one label of the graph, and also a list of others "
            f"({listed(cells)}). Put it in double quotes, or give one label a line."
        )
    return readings[0] if readings else []


def _every_cell(sheet: Sheet) -> Cells:
    return [(row.line, cell) for row in sheet.rows for cell in row.cells if cell]


def _cells(sheet: Sheet, graph: Known) -> Cells:
    """The cells that are labels: all of them, or one column."""
    rows = sheet.rows
    wrapped = len({sum(map(bool, row.cells)) for row in rows}) > 1 and not sheet.names
    if not rows or wrapped or (len(rows) == 1 and len(sheet.names) <= 1):
        return _every_cell(sheet)
    (column,) = Roles(sheet, graph, Shape()).accounts()
    for row in rows:
        if not any(row.cells[column : column + 1]):
            raise InputError(f"line {row.line} is missing its label. Fill it in or remove the row.")
        if sheet.names and any(row.cells[len(sheet.names) :]):
            raise uneven_entry(row, len(sheet.names))
    return [(row.line, row.cells[column]) for row in rows]


def _spelled(cells: Cells, graph: Known) -> list[str]:
    """Spell the labels as the graph does, refuse damaged ones, and drop repeats."""
    labels = []
    for line, text in cells:
        several = text not in graph and all(piece in graph for piece in text.split())
        for piece in text.split() if several else [text]:
            if piece not in graph:
                graph.refuse_damaged(piece, f"line {line}")
            labels.append(graph.spelling(piece) or piece)
    return list(dict.fromkeys(labels))
