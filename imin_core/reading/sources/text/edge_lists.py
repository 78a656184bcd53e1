"""Text with one arc a line: plain, CSV, SNAP, KONECT, Gephi, NetworkX and Matrix Market."""

from imin_core.errors import InputError, option
from imin_core.reading import notation
from imin_core.reading.measures import ENTRY, EVENT, EVENT_TIME, WEIGHT
from imin_core.reading.phrases import FORMATS, shown
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.sources.text.declarations import KONECT, MATRIX_MARKET, Declared, declared_by
from imin_core.reading.sources.text.layout import Layout, find_layout, require_rows
from imin_core.reading.sources.text.rows import TextTable, other_shape
from imin_core.reading.sources.text.sniffing import Head, find_dialect
from imin_core.reading.table import Row, Size, Table


def edge_list(head: Head, options: ReadOptions) -> Table:
    declared = declared_by(head, options)
    fixed = declared.format in (MATRIX_MARKET, KONECT)
    layout = find_layout(
        head,
        find_dialect(head, options.separator),
        options.model_copy(update={"header": "no"}) if fixed else options,
    )
    require_rows(layout)
    _refuse_leading_nodes(head, layout)
    counts = []
    if declared.format == MATRIX_MARKET:
        # Network Repository sometimes turns the size line into a comment.
        counts = [row for row in layout.body[:1] if len(row.cells) == 3 and _is_counts(row)]
    elif not (fixed or layout.header or declared.line_count) and options.header == "auto":
        counts = _leading_counts(layout.body)
    table = TextTable(head, layout.below(counts), options)
    if len(table.headings) == 1 and not layout.header:
        raise InputError(
            f"line {layout.body[0].line} has one field, {shown(layout.body[0].text)}, but an arc "
            f"needs a source and a target. Name the separator with {option('delimiter')}. {FORMATS}"
        )
    table.format = declared.format or table.format
    _state(table, declared)
    if declared.format == MATRIX_MARKET:
        _state_matrix_market(table, counts, declared.banner)
    elif declared.format == KONECT:
        _state_konect(table, declared.banner)
    elif counts:
        cells = [cell for row in counts for cell in row.cells]
        table.stated.first_row = Row(counts[0].line, cells, " ".join(row.text for row in counts))
    elif not layout.header and options.header == "auto":
        table.first_may_be_header = True
    table.other_readings = _other_readings(layout, options, head.whole)
    return table


def _state(table: Table, declared: Declared) -> None:
    stated = table.stated
    stated.directed, stated.direction_doubt = declared.directed, declared.doubt
    stated.line_count = declared.line_count
    if declared.directed is False:
        table.remarks.append(f"Line {declared.said_on} says that the graph is undirected.")


def _state_matrix_market(table: Table, counts: list[Row], banner: str) -> None:
    _fix_columns(table, ["real part", "imaginary part"] if "complex" in banner else ["entries"])
    if table.headings[2:] == ["entries"]:
        table.stated.numbers[ENTRY] = 2
        if not _has_negatives(table):
            table.stated.numbers[WEIGHT] = 2
    for size in counts:
        where = f"the size line (line {size.line})"
        rows, columns, entries = map(int, size.cells)
        if rows != columns:
            raise InputError(
                f"{where} gives {rows:,} rows and {columns:,} columns, so rows and columns are "
                "different nodes. Give a square matrix, or an edge list with a label for each node."
            )
        table.stated.size = Size(rows, entries, 1, where)


def _state_konect(table: Table, banner: str) -> None:
    if "dynamic" in banner:
        _fix_columns(table, ["adds or removes", "when"])
        columns = range(2, len(table.headings))
        table.stated.numbers = dict(zip((EVENT, EVENT_TIME), columns, strict=False))
    else:
        rated = "signed" in banner or _has_negatives(table)
        _fix_columns(table, ["rating" if rated else "weight", "time"])


def _fix_columns(table: Table, further: list[str]) -> None:
    width = max(2, len(table.headings))
    table.headings = ["", "", *further, *[""] * width][:width]
    table.stated.ends, table.delimiter = True, ""


def _has_negatives(table: Table) -> bool:
    return any(cell.startswith("-") for cell in table.column(2))


def _is_counts(row: Row) -> bool:
    filled = list(filter(None, row.cells))
    return len(filled) <= 3 and all(notation.is_digits(cell) and len(cell) < 19 for cell in filled)


def _leading_counts(rows: list[Row]) -> list[Row]:
    """The first rows, if they are shaped like `n m`, `n n m` or those numbers on a line each."""
    if len(rows) < 2 or not _is_counts(rows[0]):
        return []
    first = rows[0].cells
    lone = len(rows) > 2 and len(first) == len(rows[1].cells) == 1 and _is_counts(rows[1])
    widths = {len(row.cells) for row in rows[1 + lone :]}
    if widths == {len(first)}:
        pair = sum(map(bool, first)) == 2 and all(first[:2])
        return rows[:1] if pair or (len(first) == 3 and first[0] == first[1]) else []
    return rows[: 1 + lone] if len(widths) == 1 and widths != {1} else []


def _other_readings(layout: Layout, options: ReadOptions, whole: bool) -> list[str]:
    """The other things that rows of this shape can be."""
    rows, width = layout.body, len(layout.body[0].cells)
    readings = []
    if layout.header and options.header == "auto" and layout.header.line + 1 == layout.start:
        readings.append(f"If line {layout.header.line} is no header, use {option('header', 'no')}.")
    if width > 2 and (len(rows) - 1 <= width <= len(rows) + 1 or (not whole and width > len(rows))):
        readings.append(other_shape("matrix"))
    if width > 2 and not layout.header and len({row.cells[0] for row in rows}) == len(rows):
        readings.append(other_shape("adjacency"))
    return readings


def _refuse_leading_nodes(head: Head, layout: Layout) -> None:
    """Rows of an id and a name, above a comment and rows that join those ids, list the nodes."""
    marks = (n for n, line in head.lines if layout.comments.covers(n, line))
    mark = next((number for number in marks if number > layout.body[0].line), 0)
    above = [row for row in layout.body if row.line < mark]
    ids = {row.cells[0] for row in above}
    ends = {cell for row in layout.body if row.line > mark for cell in row.cells[:2]}
    names = {row.cell(1) for row in above}
    if 1 < len(above) == len(ids) and ends and ends <= ids and not names & ids:
        raise InputError(
            f"line {above[0].line} to line {above[-1].line} list nodes with their names, and only "
            "the rest are arcs. Remove those rows."
        )
