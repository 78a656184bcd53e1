"""Text with one arc a line: plain, CSV, SNAP, KONECT, Gephi, NetworkX and Matrix Market."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from imin_core.errors import InputError, option
from imin_core.reading import arrow, counts
from imin_core.reading.collector import Collector
from imin_core.reading.delimited.declarations import (
    MATRIX_MARKET,
    apply_events,
    declared_by,
    drop_zeros,
)
from imin_core.reading.delimited.layout import Layout, find_layout, uneven
from imin_core.reading.delimited.rows import RowReader
from imin_core.reading.delimited.sniffing import Head
from imin_core.reading.file_contents import FileContents, add_rows
from imin_core.reading.phrases import counted, shown
from imin_core.reading.read_options import ReadOptions


def read_edge_list(head: Head, options: ReadOptions) -> FileContents:
    arcs = Collector(options)
    arcs.guarded = True
    declared = declared_by(head, options)
    sized = declared.format == MATRIX_MARKET
    if declared.dynamic and options.header == "auto":
        options = options.model_copy(update={"header": "no"})
    layout = find_layout(head, options, arcs.notes, sized)
    width = len(layout.columns.names)
    consulted = tuple(range(2, min(width, 4))) if declared.dynamic or (sized and width == 3) else ()
    layout = replace(layout, columns=replace(layout.columns, consulted=consulted))
    reader = RowReader(layout, options)
    entries: list[list[NDArray[np.float64]]] = [[] for _ in consulted]
    for cells in reader.read(head.blocks):
        add_rows(arcs, layout.columns, cells.columns, cells.lines)
        for parts, index in zip(entries, consulted, strict=True):
            parts.append(arrow.any_numbers(cells.columns[index]))
    arcs.notes += reader.notes()
    if comments := reader.comment_lines + sum(number < layout.start for number, _ in head.comments):
        arcs.remarks.append(f"Skipped {counted(comments, 'comment line')}.")

    if sized:
        _check_sizes(layout, arcs)
    elif layout.counts:
        _settle_counts(layout, reader, arcs)
    undirected = bool(declared.undirected_on) and options.input_format == "auto"
    kind = declared.format or f"an edge list split at {layout.dialect}"
    findings = FileContents.of_table(kind, arcs, layout.columns, undirected)
    if not (layout.header or any(layout.columns.names)) and options.header == "auto":
        _check_first_row(layout, arcs)
    if entries and arcs.rows:
        columns = [np.concatenate(parts) for parts in entries]
        if len(columns[0]) != arcs.rows:
            raise InputError(f"{kind} cannot have incomplete rows. Fill them in or remove them.")
        if sized:
            drop_zeros(arcs, columns[0])
        else:
            apply_events(arcs, columns, undirected)
    if declared.lines is not None and arcs.rows < declared.lines != 2 * arcs.rows:
        arcs.notes.append(
            f"The header counts {counted(declared.lines, 'edge')}, but only {arcs.rows:,} are "
            "listed. Check that the file is whole."
        )
    if undirected and not options.undirected:
        arcs.remarks.append(
            f"Line {declared.undirected_on} says that the graph is undirected, so every edge runs "
            f"both ways; {option('input_format', 'edges')} takes the lines as they are."
        )
    elif declared.doubt and not options.undirected and options.input_format == "auto":
        arcs.notes.append(declared.doubt)
    return findings


def _check_sizes(layout: Layout, arcs: Collector) -> None:
    if not layout.counts:
        return  # Network Repository sometimes turns the size line into a comment.
    where = f"the size line (line {layout.counts[0].line})"
    rows, columns, entries = map(int, layout.counts[0].cells)
    if rows != columns:
        raise InputError(
            f"{where} gives {rows:,} rows and {columns:,} columns, so rows and columns are "
            "different nodes. Give a square matrix, or an edge list with a label for each node."
        )
    counts.check_stated(arcs, rows, entries, 1, where)


def _settle_counts(layout: Layout, reader: RowReader, arcs: Collector) -> None:
    first = layout.counts[0]
    could_be_arc = len(first.cells) == len(layout.columns.names)
    if counts.take_as_counts(layout.counts, arcs, could_be_arc):
        return
    if not could_be_arc:
        if arcs.options.input_format != "edges" or len(first.cells) < 2:
            raise uneven(first, layout.model, layout.dialect)
        first = first._replace(cells=first.cells + [""] * len(layout.columns.names))
    cells = reader.cells_of([first])
    add_rows(arcs, layout.columns, cells.columns, cells.lines, in_front=True)
    if first.text in ("0,1", "0,1,2"):
        arcs.notes.append(
            f"Line {first.line}, {first.text}, was read as an arc. If it is the header that "
            f"pandas gives unnamed columns, use {option('header', 'yes')}."
        )


def _check_first_row(layout: Layout, arcs: Collector) -> None:
    """Among names, an unknown header shows only in that its words never come again."""
    first = layout.model
    if layout.comments.numeric or layout.counts or not arcs.first_row_is_apart():
        return
    ends = [first.cells[layout.columns.source], first.cells[layout.columns.target]]
    shapes = {_shape(label) for label, uses in layout.comments.labels.items() if label not in ends}
    if all(_shape(end) in shapes and _shape(end) != "a" for end in ends):
        return  # They are built like other labels: u17, @heron, 4f9c.
    raise InputError(
        f"line {first.line}, {shown(first.text)}, may be a header, as its labels occur nowhere "
        f"else. Use {option('header', 'yes')} if it is one, or {option('header', 'no')} if it is "
        "an arc."
    )


def _shape(label: str) -> str:
    letters = "a" if len(label) > 1 else "A"
    return re.sub(r"\d+", "9", re.sub(r"(?:[^\W\d]| )+", letters, label[:100]))
