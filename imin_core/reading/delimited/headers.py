"""Find what stands above a table's first arc: titles, a header or counts."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import takewhile

from imin_core.reading import notation, size_limits
from imin_core.reading.columns import ends_by_name, sounds_like_header
from imin_core.reading.delimited.fields import Dialect, Row
from imin_core.reading.delimited.sniffing import (
    MARK,
    Lines,
    usual_width,
)
from imin_core.reading.read_options import BLANKS, ReadOptions

_TITLE_ROWS = 30


def header_among(
    rows: list[Row], is_header: Callable[[int], bool], starts_body: Callable[[int], bool]
) -> int | None:
    """The index of the header, which may stand below titles but never inside the body."""
    for index in range(min(len(rows), _TITLE_ROWS)):
        if is_header(index):
            return index
        if starts_body(index):
            break
    return None


def find_header(rows: list[Row], options: ReadOptions) -> tuple[int, Row | None]:
    """Return how many rows come before the first arc, and the header among them."""
    if options.header == "no":
        return 0, None
    width = usual_width(rows)
    tail = [row.cells for row in rows[len(rows) // 2 :] if len(row.cells) == width][:200]
    numeric = [
        i for i in range(min(width, 50)) if notation.mostly_numbers([cells[i] for cells in tail])
    ]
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
        named = sum(map(bool, row.cells)) + (not row.cells[0])  # An index has no heading.
        return len(row.cells) in (width - 1, width) and named >= 2

    def names_the_ends(index: int) -> bool:
        row = rows[index]
        named = ends_by_name(row.cells) if len(row.cells) <= size_limits.COLUMNS else None
        # A header of another width may be a title that speaks of sources and targets.
        later = any(ends_by_name(other.cells[:50]) for other in rows[index + 1 : index + 4])
        bare = named is not None and _is_bare(row, named, uses)
        return bare and (len(row.cells) in (width - 1, width) or not later)

    found = header_among(
        rows, names_the_ends, lambda index: all(map(is_arc, rows[index : index + 3]))
    )
    if found is not None:
        return found + 1, rows[found]
    alone = len(rows) == 1 and all(len(cell) > 2 and cell.isalpha() for cell in rows[0].cells)
    if _is_pandas_header(rows) or (alone and sounds_like_header(rows[0].cells)):
        return 1, rows[0]

    above = list(takewhile(lambda row: not is_arc(row), rows[: min(_TITLE_ROWS, len(rows) - 1)]))
    if numeric[:2] != [0, 1]:
        # Among names, a row that shares no label with the others may still be an arc.
        titles = list(takewhile(lambda row: _is_title(row, rows, width), above))
        above = above[: len(titles) + 1]
        if len(above) > len(titles) and not (numeric or _names_columns(above[-1], tail)):
            above.pop()
    if above and fits(above[-1]) and not any(map(notation.is_number, above[-1].cells)):
        return len(above), above[-1]
    if options.header == "yes" and not (above and numeric):
        row = rows[len(above)]
        counts = len(row.cells) != width and all(map(notation.is_digits, row.cells))
        return len(above) + 1, None if counts else row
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
    # Headings for groups of columns leave gaps above the header itself.
    gaps = not all(row.cells[:2]) and len(filled) < sum(map(bool, below.cells))
    if gaps and all(below.cells) and sounds_like_header(below.cells[:50]):
        return True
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
    chances = [notation.number("".join(cells[2:3])) for cells in below]
    return all(p is not None and 0 <= p <= 1 for p in chances) and any(p and p < 1 for p in chances)


def leading_counts(rows: list[Row], sized: bool) -> list[Row]:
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


def column_names(
    header: Row | None, body: list[Row], comments: Lines, dialect: Dialect
) -> list[str]:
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
    body = list(takewhile(lambda row: row.cells != names, body))  # The first of joined files.
    if all(len(row.cells) == len(names) + 1 for row in body) and any(r.cells[-1] for r in body):
        # R's write.table leaves the row names without a heading.
        index = [row.cells[0] for row in body]
        quoted = all(row.text.lstrip().startswith(dialect.quote) for row in [header, *body])
        counting = index == [str(row + 1) for row in range(len(body))]
        printed = index == [str(row) for row in range(len(body))]  # A pandas frame, as text.
        if len(set(index)) == len(index) and (quoted or counting or printed):
            return ["", *names]
    return names
