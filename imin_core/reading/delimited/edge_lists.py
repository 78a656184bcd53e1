"""Text with one arc a line: plain, CSV, SNAP, KONECT, Gephi, NetworkX and Matrix Market."""

import re
from dataclasses import dataclass, replace

from imin_core.errors import InputError, option
from imin_core.reading import counts
from imin_core.reading.collector import Collector
from imin_core.reading.delimited.layout import Layout, find_layout, uneven
from imin_core.reading.delimited.rows import RowReader
from imin_core.reading.delimited.sniffing import Head
from imin_core.reading.findings import Findings, add_rows
from imin_core.reading.phrases import counted, shown
from imin_core.reading.read_options import ReadOptions

_MATRIX_MARKET, _KONECT = "Matrix Market", "a KONECT edge list"


@dataclass(frozen=True)
class _Declared:
    """What the comments above the arcs say."""

    format: str = ""
    undirected_on: int = 0  # The line that says so.
    lines: int | None = None


def read_edge_list(head: Head, options: ReadOptions) -> Findings:
    arcs = Collector(options)
    arcs.guarded = True
    declared = _declared(head, options)
    sized = declared.format == _MATRIX_MARKET
    layout = find_layout(head, options, arcs.notes, sized)
    optional_fields = options.input_format == "edges"
    reader = RowReader(layout, optional_fields=optional_fields)
    for cells in reader.read(head.blocks):
        add_rows(arcs, layout.columns, cells.columns, cells.lines)
    arcs.notes += reader.notes()

    if sized:
        _check_sizes(layout, arcs)
    elif layout.counts:
        _settle_counts(layout, reader, arcs)
    if not (layout.header or any(layout.columns.names)) and options.header == "auto":
        _check_first_row(layout, arcs)
    if declared.lines is not None and arcs.rows < declared.lines != 2 * arcs.rows:
        arcs.notes.append(
            f"The header counts {counted(declared.lines, 'edge')}, but only {arcs.rows:,} are "
            "listed. Check that the file is whole."
        )
    undirected = bool(declared.undirected_on) and options.input_format == "auto"
    if undirected and not options.undirected:
        arcs.notes.append(
            f"Line {declared.undirected_on} says that the graph is undirected, so every edge runs "
            f"both ways; {option('input_format', 'edges')} takes the lines as they are."
        )
    kind = declared.format or f"an edge list split at {layout.dialect}"
    return Findings.of_table(kind, arcs, layout.columns, undirected)


def _declared(head: Head, options: ReadOptions) -> _Declared:
    declared = _Declared()
    first_arc = next((number for number, line in head.lines if line.lstrip()[:1] not in "#%"), 0)
    for number, line in head.comments:
        if first_arc and number > first_arc:
            break
        text = line[:300].strip().lower()
        if banner := re.match(r"%+\s*matrixmarket\s+(.*)", text):
            if "array" in banner[1]:
                raise InputError(
                    "it is a dense Matrix Market array. Save it in coordinate form, or load it "
                    "with scipy.io.mmread and use Graph.from_scipy."
                )
            symmetric = "symmetric" in banner[1] or "hermitian" in banner[1]
            return _Declared(_MATRIX_MARKET, number * symmetric)
        if konect := re.match(r"%\s*(sym|asym|bip)\b", text):
            if konect[1] == "bip" and options.input_format == "auto":
                raise InputError(
                    f"line {number} says that the graph is bipartite, so id 1 means two different "
                    "nodes in the two columns. Give the two kinds different labels, or use "
                    f"{option('input_format', 'edges')} if they already have them."
                )
            declared = _Declared(_KONECT, number * (konect[1] == "sym"))
        elif declared.format == _KONECT and (sizes := re.fullmatch(r"%\s*(\d+) +\d+ +\d+", text)):
            declared = replace(declared, lines=int(sizes[1]))
        elif snap := re.match(r"#\s*(un)?directed graph\s*([:(]|$)", text):
            declared = _Declared("a SNAP edge list", number * bool(snap[1]))
        elif sizes := re.match(r"#\s*nodes: *\d+,?\s+edges: *(\d+)", text):
            declared = replace(declared, lines=int(sizes[1]))
        elif re.match(r"# gmt \w{3} \w{3} ", text) and options.input_format == "auto":
            raise InputError(
                f"line {number} is the header of a NetworkX adjacency list. Use "
                f"{option('input_format', 'adjacency')}, and {option('undirected', True)} if the "
                "graph was undirected."
            )
    return declared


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
