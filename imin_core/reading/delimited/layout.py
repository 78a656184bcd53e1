"""Work out a text table's layout from its first lines."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from imin_core.errors import InputError, option
from imin_core.reading import notation, size_limits
from imin_core.reading.columns import Columns, choose_columns, ends_by_name
from imin_core.reading.delimited.comments import Comments, table_rows
from imin_core.reading.delimited.fields import Dialect, Row
from imin_core.reading.delimited.headers import column_names, find_header, leading_counts
from imin_core.reading.delimited.matrices import refuse_matrix
from imin_core.reading.delimited.sniffing import Head, find_dialect, without_sep_line
from imin_core.reading.measures import PROBABILITY
from imin_core.reading.phrases import FORMATS, Undecided, counted, shown, skip_them, spelled
from imin_core.reading.read_options import ReadOptions


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    comments: Comments
    columns: Columns
    start: int  # The first line that may hold an arc.
    model: Row  # The row that sets the width: the header or the first arc.
    header: Row | None
    titles: frozenset[str]  # Lines above the header, which joined files repeat.
    counts: list[Row]  # Leading rows of whole numbers that may count nodes and arcs.


def find_layout(head: Head, options: ReadOptions, notes: list[str], sized: bool) -> Layout:
    """`sized` says that the format puts a line of sizes first."""
    lines, named = without_sep_line(head.lines)
    dialect = find_dialect(lines, options.separator or named)
    comments, rows = table_rows(lines, dialect)
    if options.input_format == "auto" and not (
        options.columns or sized or ends_by_name(rows[0].cells[:50])
    ):
        refuse_matrix(rows, head.whole)
    start, header = (0, None) if sized else find_header(rows, options)
    titles = rows[: start - 1 if header else start]
    if titles:
        notes.append(
            f"Skipped {counted(len(titles), 'line')} above the table, from line {titles[0].line}: "
            f"{shown(titles[0].text)}."
        )
    rows = rows[start:]
    # Markdown and psql draw a rule below the header.
    rule = [
        row
        for row in rows[:1]
        if header and re.fullmatch(r"[-=+|: \t]+", row.text) and "--" in row.text
    ]
    rows = rows[len(rule) :]
    if not rows:
        raise InputError("it has a header but no arcs. Check the export that made it.")
    counts = (
        leading_counts(rows, sized) if sized or (options.header == "auto" and not header) else []
    )
    body = rows[len(counts) :] or rows
    if options.skip_incomplete:
        body = [row for row in body if len(row.cells) > 1] or body
    model = body[0]
    if len(model.cells) < 2 and not header:
        raise Undecided(
            f"line {model.line} has one field, {shown(model.text)}, but an arc needs a source and "
            "a target.",
            _as_adjacency_list() | {skip_them(): {"skip_incomplete": True}},
            f"Name the separator with {option('delimiter')}. {FORMATS}",
        )
    names = column_names(header, body, head.comments, dialect)
    if header:
        model = header._replace(cells=names)
    if len(names) > size_limits.COLUMNS:
        size_limits.refuse(
            f"line {model.line}", size_limits.COLUMNS, "fields", "Give one arc a line."
        )
    sample = [row.cells for row in body if len(row.cells) == len(names) and row.cells != names]
    if options.input_format == "auto" and not options.columns:
        for row in [] if header else body:
            if len(row.cells) < len(names) or any(row.cells[len(names) :]):
                raise uneven(model, row, dialect)

    columns = choose_columns(names, sample, options, f"line {model.line}", notes, dialect)
    if dialect.braces and len(names) - 1 in (columns.source, columns.target):
        raise InputError(
            f"column {len(names)} holds NetworkX's attributes, not labels. Check "
            f"{option('columns')}, and that each line has a source and a target before its braces."
        )
    _refuse_split_decimals(columns, sample, dialect, model)
    if not options.verbatim_labels and _quotes_every_name(body, columns, dialect):
        dialect = replace(dialect, nulls=notation.NULL_WORDS)
    ends = [row[end] for row in sample for end in (columns.source, columns.target)]
    comments = replace(comments, width=len(names), numeric=notation.mostly_numbers(ends))
    above = [*titles, *([header] if header else []), *rule, *counts]
    first = above[-1].line + above[-1].text.count("\n") + 1 if above else lines[0][0]
    skipped = frozenset(row.text for row in titles)
    return Layout(dialect, comments, columns, first, model, header, skipped, counts)


def uneven(model: Row, row: Row, dialect: Dialect, *, headed: bool = False) -> InputError:
    width = len(model.cells)
    ways: dict[str, Mapping[str, object]] = {} if headed else _as_adjacency_list()
    if min(width, len(row.cells)) > 1:
        advice = f"If further fields are optional, use {option('input_format', 'edges')}."
        edges: dict[str, Mapping[str, object]] = {advice: {"input_format": "edges"}}
        # Further targets are written as the first one is.
        longer = max(model.cells, row.cells, key=len)
        ways = ways | edges if longer[1].isdigit() == longer[-1].isdigit() else edges | ways
    else:
        ways[skip_them()] = {"skip_incomplete": True}
    return Undecided(
        f"line {model.line} has {spelled(width)} field{'s' * (width != 1)} and line {row.line} has "
        f"{spelled(len(row.cells))}, split at {dialect}: {shown(row.text)}. Fill in what is "
        f"missing, and put quotes around labels that hold {dialect}.",
        ways,
        f"For another separator, use {option('delimiter')}.",
    )


def _as_adjacency_list() -> dict[str, Mapping[str, object]]:
    advice = (
        f"If a line lists a node and all its targets, use {option('input_format', 'adjacency')}."
    )
    return {advice: {"input_format": "adjacency"}}


def _quotes_every_name(rows: list[Row], columns: Columns, dialect: Dialect) -> bool:
    """R and databases do, and then write a missing value without quotes."""
    names = [
        f"{dialect.quote}{cell.replace(dialect.quote, 2 * dialect.quote)}{dialect.quote}"
        in row.text
        for row in rows
        for cell in row.cells[columns.source :][:1] + row.cells[columns.target :][:1]
        if cell and cell not in notation.NULL_WORDS and not notation.is_number(cell)
    ]
    return len(names) > 1 and all(names)


def _refuse_split_decimals(
    columns: Columns, sample: list[list[str]], dialect: Dialect, model: Row
) -> None:
    index = columns.numbers.get(PROBABILITY)
    if dialect.delimiter != "," or index is None or any(columns.names) or not sample:
        return
    pieces = [row[index : index + 2] for row in sample]
    if all(len(p) == 2 and re.fullmatch(r"0,\d+|1,0+", ",".join(p)) for p in pieces):
        raise InputError(
            f"line {model.line} seems to hold the probability {','.join(pieces[0])}, but commas "
            "also separate its fields. Save it with semicolons or with decimal points."
        )
