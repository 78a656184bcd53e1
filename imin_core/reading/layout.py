"""Work out a text table's layout from its first lines: title, header, counts and columns."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import takewhile

from imin_core.errors import InputError
from imin_core.reading import limits, notation
from imin_core.reading.columns import Columns, choose_columns, ends_by_name, sounds_like_header
from imin_core.reading.fields import Dialect, Row, rows_of
from imin_core.reading.options import BLANKS, ReadOptions
from imin_core.reading.phrases import FORMATS, counted, shown, spelled
from imin_core.reading.sniffing import (
    MARK,
    PLAIN_COMMENT,
    Head,
    Lines,
    find_dialect,
    sample_rows,
    usual_width,
)

_TITLE_ROWS = 30


@dataclass(frozen=True)
class Comments:
    """Tells a comment from an arc whose source is a name such as #flood."""

    dialect: Dialect
    width: int
    numeric: bool
    labels: Counter[str]  # How often each cell occurs in the sample.
    first_unmarked: int

    def covers(self, number: int, line: str) -> bool:
        if not (mark := MARK.match(line)):
            return False
        cells = self.dialect.split(line) or []
        if len(cells) != self.width or self.width < 2 or MARK.fullmatch(cells[0]):
            return True
        delimited = self.dialect.delimiter != BLANKS
        if PLAIN_COMMENT.match(line):
            return self.numeric or not delimited or not self.labels[cells[1]]
        if self.numeric:
            disabled = notation.is_number(cells[0].removeprefix(mark[0].strip()))
            return disabled or not notation.is_number(cells[1])
        if self.labels[cells[0]] > 1 or self.labels[cells[1]] > 1:
            return False
        return number < self.first_unmarked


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
    attribute: str  # The key of the probability inside NetworkX's braces.


def find_layout(head: Head, options: ReadOptions, notes: list[str], sized: bool) -> Layout:
    """`sized` says that the format puts a line of sizes first."""
    lines, dialect = dialect_of(head, options)
    comments, rows = table_rows(lines, dialect)
    start, header = (0, None) if sized else _find_header(rows, options)
    titles = rows[: start - 1 if header else start]
    if titles:
        notes.append(
            f"Skipped {counted(len(titles), 'line')} above the table, from line {titles[0].line}: "
            f"{shown(titles[0].text)}."
        )
    rows = rows[start:]
    if not rows:
        raise InputError("it has a header but no arcs. Check the export that made it.")
    counts = [] if header or options.header == "no" else _leading_counts(rows, sized)
    body = rows[len(counts) :] or rows
    model = body[0]
    if len(model.cells) < 2 and not header:
        raise InputError(
            f"line {model.line} has one field, {shown(model.text)}, but an arc needs a source and "
            "a target. Name the separator with --delimiter, or use --input-format adjacency if "
            f"lines list a node and its targets. {FORMATS}"
        )
    names = _names(header, body, head.comments, dialect)
    if header:
        model = header._replace(cells=names)
    if len(names) > limits.COLUMNS:
        limits.refuse(f"line {model.line}", limits.COLUMNS, "fields", "Give one arc a line.")
    sample = [row.cells for row in body if len(row.cells) == len(names) and row.cells != names]
    if options.input_format == "auto" and not options.columns:
        _refuse_matrix(names, sample, model)
        if not header and (odd := next((r for r in body if len(r.cells) != len(names)), None)):
            if len(odd.cells) < len(names) or any(odd.cells[len(names) :]):
                raise uneven(model, odd, dialect)

    attribute = ""
    if dialect.braces and options.probability_column:
        wanted = options.probability_column
        if wanted == str(len(names)) or not notation.is_digits(wanted):
            attribute = "weight" if notation.is_digits(wanted) else wanted
            options = options.model_copy(update={"probability_column": str(len(names))})
    columns = choose_columns(names, sample, options, f"line {model.line}", notes)
    _refuse_split_decimals(columns, sample, dialect, model)
    ends = [row[end] for row in sample for end in (columns.source, columns.target)]
    comments = replace(comments, width=len(names), numeric=_mostly_numbers(ends))
    first = rows[len(counts)].line if len(rows) > len(counts) else rows[-1].line + 1
    first = header.line + header.text.count("\n") + 1 if header else first
    if not (header or titles or counts):
        first = 1  # The sample lacks arcs that look like comments.
    skipped = frozenset(row.text for row in titles)
    return Layout(dialect, comments, columns, first, model, header, skipped, counts, attribute)


def dialect_of(head: Head, options: ReadOptions) -> tuple[Lines, Dialect]:
    """The sample's lines and their dialect. Excel may name the delimiter in a first line."""
    lines, delimiter = head.lines, options.separator
    if lines and (named := re.fullmatch(r'(?i)"?sep=(.)"?[ ,;]*', lines[0][1])):
        lines, delimiter = lines[1:], delimiter or named[1]
    return lines, find_dialect(lines, delimiter)


def table_rows(lines: Lines, dialect: Dialect) -> tuple[Comments, list[Row]]:
    """Split the sample, without its comments."""
    rows = sample_rows(lines, dialect)
    unmarked = [row for row in rows if not MARK.match(row.text)]
    numeric = _mostly_numbers([cell for row in unmarked[-20:] for cell in row.cells[:2]])
    labels = Counter(cell for row in rows for cell in row.cells[:3])
    first = unmarked[0].line if unmarked else 0
    width = usual_width([r for r in _uncommented(unmarked or rows, dialect, numeric)])
    comments = Comments(dialect, width, numeric, labels, first)
    rows = [row for row in rows if not comments.covers(row.line, row.text)]
    if not rows:
        list(rows_of([line for line in lines if not MARK.match(line[1])], dialect))  # Open quotes.
        raise InputError("it is empty, or holds only comments. Check the export that made it.")
    return comments, _uncommented(rows, dialect, numeric)


def without_comment(line: str, dialect: Dialect, numeric: bool) -> str:
    """Cut a comment from the end of a line, unless a label or a quoted field may hold it."""
    if "#" not in line or dialect.quote in line.partition("#")[0] or dialect.braces:
        return line
    if dialect.delimiter == BLANKS:
        return re.sub(r"[ \t]#(?:[ \t].*|$)" if not numeric else r"[ \t]#(?!N/A).*", "", line)
    before, mark, _ = line.partition(" #")
    last = before.rpartition(dialect.delimiter)[2]
    return before if numeric and mark and notation.is_number(last.strip()) else line


def _uncommented(rows: list[Row], dialect: Dialect, numeric: bool) -> list[Row]:
    cut = ((row, without_comment(row.text, dialect, numeric)) for row in rows)
    return [
        row if text == row.text else Row(row.line, dialect.split(text) or row.cells, text)
        for row, text in cut
    ]


def uneven(model: Row, row: Row, dialect: Dialect) -> InputError:
    width = len(model.cells)
    return InputError(
        f"line {model.line} has {spelled(width)} field{'s' * (width != 1)} and line {row.line} "
        f"has {spelled(len(row.cells))}, split at {dialect}: {shown(row.text)}. Fill in what is "
        f"missing, and put quotes around labels that hold {dialect}. If a line lists a node and "
        "all its targets (an adjacency list), use --input-format adjacency; if further fields are "
        "optional, use --input-format edges; for another separator, use --delimiter."
    )


def _mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 3 * sum(map(notation.is_number, filled)) >= 2 * len(filled) > 0


def _find_header(rows: list[Row], options: ReadOptions) -> tuple[int, Row | None]:
    """Return how many rows come before the first arc, and the header among them."""
    if options.header == "no":
        return 0, None
    width = usual_width(rows)
    tail = [row.cells for row in rows[len(rows) // 2 :] if len(row.cells) == width][:200]
    numeric = [i for i in range(min(width, 50)) if _mostly_numbers([cells[i] for cells in tail])]
    # Joined files repeat their header, so equal rows count once.
    uses = Counter(c for cells in {tuple(row.cells[:4]) for row in rows} for c in set(cells))

    def is_arc(row: Row) -> bool:
        ends = [cell for cell in row.cells if cell][:2]
        if numeric[:2] == [0, 1] and all(map(notation.is_number, ends)):
            return True
        if len(row.cells) != width or len(ends) < 2:
            return len(ends) == 2 and all(uses[end] > 1 for end in ends) and not numeric
        has_number = any(notation.is_number(row.cells[i]) for i in numeric)
        return has_number or any(uses[end] > 1 for end in ends)

    def fits(row: Row) -> bool:
        return len(row.cells) >= max(2, width - 1)

    for index, row in enumerate(rows[:_TITLE_ROWS]):
        named = ends_by_name(row.cells) if len(row.cells) <= limits.COLUMNS else None
        if named and (len(row.cells) <= width + 1 or index == 0) and _is_bare(row, named, uses):
            later = rows[index + 1 : index + 4]
            if not any(
                r.cells != row.cells and ends_by_name(r.cells) and not is_arc(r) for r in later
            ):
                return index + 1, row
        elif is_arc(row) and sum(map(is_arc, rows[index : index + 3])) == len(rows[index:][:3]):
            break
    if _is_pandas_header(rows):
        return 1, rows[0]

    above = list(takewhile(lambda row: not is_arc(row), rows[: min(_TITLE_ROWS, len(rows) - 1)]))
    if numeric[:2] != [0, 1]:
        # Among names, a row that shares no label with the others may still be an arc.
        titles = list(takewhile(lambda row: _is_title(row, rows, width), above))
        above = above[: len(titles) + 1]
        if len(above) > len(titles) and not (numeric or _names_columns(above[-1], tail)):
            above.pop()
    if above and fits(above[-1]) and sum(map(bool, above[-1].cells)) >= 2:
        if len(above[-1].cells) <= width and not any(map(notation.is_number, above[-1].cells)):
            return len(above), above[-1]
    if options.header == "yes":
        return (len(above) + 1, rows[len(above)]) if not numeric else (1, rows[0])
    return len(above), None


def _is_bare(row: Row, named: tuple[list[int], list[int]], uses: Counter[str]) -> bool:
    """Whether the cells that say source and target are headings, not labels or a sentence."""
    cells = [row.cells[named[0][0]], row.cells[named[1][0]]]
    if all(cell.lower() in ("source", "target", "from", "to") for cell in cells):
        return True
    return all(uses[cell] <= 1 for cell in cells) and not any(map(notation.is_number, row.cells))


def _is_title(row: Row, rows: list[Row], width: int) -> bool:
    filled = [cell for cell in row.cells if cell]
    below = next(other for other in rows if other.line > row.line)
    stands_apart = below.line > row.line + 1
    if len(filled) == 1:
        return stands_apart or " " in filled[0]
    return stands_apart and len(row.cells) != width


def _names_columns(row: Row, tail: list[list[str]]) -> bool:
    """Whether a row such as user1,user2 is a header, because no labels below look like it."""

    def stem(cell: str) -> str:
        return re.sub(r"[\d_ ]+|(?<=[_ ])\w+", "", cell[:100].lower())

    stems = {stem(cell) for cells in tail if cells != row.cells for cell in cells[:2]}
    unnamed_index = not row.cells[0] and all(cells[0] for cells in tail)
    return unnamed_index or (
        sounds_like_header(row.cells) and not stems & set(map(stem, row.cells[:2]))
    )


def _is_pandas_header(rows: list[Row]) -> bool:
    """A frame without column names has the header 0,1, which looks like an arc."""
    first, below = rows[0].cells, [row.cells for row in rows[1:]]
    numbers = [str(index) for index in range(len(first))]
    if first == ["", *numbers[:-1]] and len(first) > 2:
        return True
    if first != numbers or not below:
        return False
    if not any(notation.is_number(cell) for cells in below for cell in cells[:2]):
        return True
    chances = [notation.probability("".join(cells[2:3])) for cells in below]
    return all(p is not None and 0 <= p <= 1 for p in chances) and any(p and p < 1 for p in chances)


def _leading_counts(rows: list[Row], sized: bool) -> list[Row]:
    def whole(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        return len(filled) <= 3 and all(notation.is_digits(c) and len(c) < 19 for c in filled)

    if sized:
        return rows[:1] if whole(rows[0]) and len(rows[0].cells) == 3 else []
    if len(rows) < 2 or not whole(rows[0]):
        return []
    first = rows[0].cells
    count = 2 if len(rows) > 2 and len(first) == len(rows[1].cells) == 1 and whole(rows[1]) else 1
    widths = {len(row.cells) for row in rows[count:]}
    if widths == {len(first)}:
        pair = sum(map(bool, first)) == 2
        return rows[:1] if pair or (len(first) == 3 and first[0] == first[1]) else []
    return rows[:count] if len(widths) == 1 and widths != {1} else []


def _names(header: Row | None, body: list[Row], comments: Lines, dialect: Dialect) -> list[str]:
    width = len(body[0].cells)
    if header is None:
        # SNAP and numpy.savetxt write the header as a comment.
        above = [line for number, line in comments if number < body[0].line]
        for line in above[::-1][:3]:
            for splitter in (dialect, Dialect(BLANKS), Dialect(",")):
                names = splitter.split(MARK.sub("", line, count=1).lstrip(" ")) or []
                if len(names) == width and ends_by_name(names):
                    return names
        return [""] * width
    names = header.cells
    if all(len(row.cells) == len(names) + 1 for row in body) and any(r.cells[-1] for r in body):
        # R's write.table leaves the row names without a heading.
        index = [row.cells[0] for row in body]
        quoted = all(row.text.lstrip().startswith(dialect.quote) for row in [header, *body])
        counting = index == [str(row + 1) for row in range(len(body))]
        printed = index == [str(row) for row in range(len(body))]  # A pandas frame, as text.
        if len(set(index)) == len(index) and (quoted or counting or printed):
            return ["", *names]
    return names


def _refuse_matrix(names: list[str], sample: list[list[str]], model: Row) -> None:
    labelled = len(names) > 2 and [row[0] for row in sample] == names[1 : len(sample) + 1]
    cells = [cell for row in sample[:30] for cell in row[labelled:]]
    if len(names) < 3 or not cells or not all(not c or notation.is_number(c) for c in cells):
        return
    zeros = sum(not notation.probability(cell) for cell in cells)
    square = len(sample) == len(names) - labelled
    hollow = square and not any(notation.probability(r[i + labelled]) for i, r in enumerate(sample))
    binary = square and {notation.probability(cell) for cell in cells} <= {0, 1}
    if (labelled and square) or hollow or binary or (len(names) > 12 and 2 * zeros > len(cells)):
        raise InputError(
            f"from line {model.line} it looks like an adjacency matrix, not a list of arcs. "
            "Use --input-format matrix if it is one, or else --input-format edges."
        )


def _refuse_split_decimals(
    columns: Columns, sample: list[list[str]], dialect: Dialect, model: Row
) -> None:
    index = columns.probability
    if dialect.delimiter != "," or index is None or any(columns.names) or not sample:
        return
    pieces = [row[index : index + 2] for row in sample]
    if all(len(p) == 2 and re.fullmatch(r"0,\d+|1,0+", ",".join(p)) for p in pieces):
        raise InputError(
            f"line {model.line} seems to hold the probability {','.join(pieces[0])}, but commas "
            "also separate its fields. Save it with semicolons or with decimal points."
        )
