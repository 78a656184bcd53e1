"""Work out a text table's layout from its first lines."""

import re
from dataclasses import dataclass, replace

from imin_core.errors import InputError
from imin_core.reading import notation, size_limits
from imin_core.reading.headings import known_pairs
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.sources.text.comments import Comments
from imin_core.reading.sources.text.fields import Dialect
from imin_core.reading.sources.text.headers import (
    HeaderSearch,
    IsLabel,
    commented_header,
    headings_of,
    recurring,
)
from imin_core.reading.sources.text.sniffing import (
    MARK,
    PLAIN_COMMENT,
    Head,
    sample_rows,
    usual_width,
)
from imin_core.reading.table import Row


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    comments: Comments
    titles: list[Row]  # Above the header. Joined files repeat them.
    header: Row | None
    headings: list[str]  # From the header, or none.
    body: list[Row]  # The first rows.
    start: int  # The first line that may hold a row.

    def below(self, rows: list[Row]) -> "Layout":
        """Without these first rows of the body."""
        start = max([self.start, *(row.line + 1 for row in rows)])
        return replace(self, body=self.body[len(rows) :], start=start)


def find_layout(head: Head, dialect: Dialect, options: ReadOptions) -> Layout:
    """The layout of a table whose labels are not known beforehand."""
    rows = list(sample_rows(head.lines, dialect))
    unmarked = [row for row in rows if not MARK.match(row.text)]
    ends = [cell.partition(" #")[0] for row in unmarked[-20:] for cell in row.cells[:2]]
    comments = Comments(dialect, 0, notation.mostly_numbers(ends))
    comments = replace(comments, width=usual_width(_cut(unmarked or rows, comments, dialect)))
    plain = layout_with(head, dialect, comments, options.model_copy(update={"header": "auto"}))

    # Whether #flood,ann is a row is left open, unless the user or the rest of the file tells.
    has_tags = any(re.match(r"#\w", cell) for row in rows for cell in row.cells[1:2])
    told = has_tags or options.header != "auto" or options.input_format == "edges"
    if plain.header and options.header != "no":
        if told or dialect.delimiter != BLANKS:
            comments = replace(comments, rows_from=plain.header.line + 1)
    elif told:
        comments = replace(comments, rows_from=1)
    return layout_with(head, dialect, comments, options)


def layout_with(
    head: Head,
    dialect: Dialect,
    comments: Comments,
    options: ReadOptions,
    is_label: IsLabel | None = None,
) -> Layout:
    lines = [
        (number, line)
        for number, line in head.lines
        if '"' in line or not comments.covers(number, line)
    ]
    rows = [row for row in sample_rows(lines, dialect) if not comments.covers(row.line, row.text)]
    rows = _cut(rows, comments, dialect)
    if any(len(row.cells) > size_limits.COLUMNS for row in rows[is_label is not None :]):
        size_limits.refuse(
            "the table", size_limits.COLUMNS, "fields a line", "Give one entry a line."
        )
    above, header = 0, None
    if rows and options.header != "no":
        above, header = HeaderSearch(rows, dialect, is_label or recurring(rows), options).find()
        if options.header == "yes" and not header:
            above, header = above + 1, rows[above]
    titles, body = rows[: above - bool(header)], rows[above:]
    start = max([head.start, *(row.line + row.text.count("\n") + 1 for row in rows[:above])])
    headings = headings_of(header, body, dialect) if header else []
    if header and _names_nothing(header):
        header, headings = None, []
    elif not header and body and options.header != "no" and not is_label:
        marked = [line for line in head.lines if line[0] < body[0].line and MARK.match(line[1])]
        cells = {cell for row in body for cell in row.cells}
        header = commented_header(marked, len(body[0].cells), dialect)
        if header and not PLAIN_COMMENT.match(header.text) and cells.intersection(header.cells):
            header = None  # It is an arc from a hashtag.
        headings = header.cells if header else []
        start = max(start, header.line + 1) if header else start
    layout = Layout(dialect, comments, titles, header, headings, body, start)
    # Markdown and psql draw a rule below the header.
    rule = [
        row for row in body[:1] if header and re.fullmatch(r"[-=+|: \t]*--[-=+|: \t]*", row.text)
    ]
    return layout.below(rule)


def _names_nothing(header: Row) -> bool:
    """Whether what the user calls the header is a line of counts, or a comment."""
    counts = header.cells[0] not in ("", "0") and all(map(notation.is_digits, header.cells))
    return counts or (bool(MARK.match(header.text)) and not known_pairs(header.cells))


def _cut(rows: list[Row], comments: Comments, dialect: Dialect) -> list[Row]:
    texts = (comments.cut_from(row.text) for row in rows)
    return [
        row if text == row.text else Row(row.line, dialect.split(text) or row.cells, text)
        for row, text in zip(rows, texts, strict=True)
    ]


def require_rows(layout: Layout) -> None:
    if not layout.body:
        fault = "has a header but no rows" if layout.header else "is empty, or holds only comments"
        raise InputError(f"it {fault}. Check the export that made it.")
