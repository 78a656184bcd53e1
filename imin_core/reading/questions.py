"""A question: the first rows under numbered columns, then each doubt with what settles it."""

from imin_core.errors import InputError
from imin_core.reading.table import Table

_ROWS, _COLUMNS, _CHARACTERS = 4, 10, 22


def question(table: Table, *doubts: str) -> InputError:
    """Ask about these doubts, and about all that the table has gathered."""
    doubts = tuple(dict.fromkeys((*table.doubts, *doubts)))
    asked = [f"- {doubt[0].upper()}{doubt[1:]}" for doubt in doubts]
    return InputError("\n".join(["its meaning is open.", "", *_first_rows(table), "", *asked]))


def _first_rows(table: Table) -> list[str]:
    rows = [*filter(None, [table.stated.first_row]), *table.sample][:_ROWS]
    width = max(len(table.headings), *(len(row.cells) for row in rows), 1)
    columns = range(min(width, _COLUMNS))
    grid = [["column", *(str(index + 1) for index in columns)]]
    if any(table.headings):
        grid.append(["heading", *map(_clipped, table.headings[:_COLUMNS])])
    grid += ([table.place(row.line), *(_clipped(row.cell(i)) for i in columns)] for row in rows)
    sizes = [max(len(line[i]) for line in grid if i < len(line)) for i in range(len(columns) + 1)]
    lines = [f"  {'  '.join(map(str.ljust, line, sizes))}".rstrip() for line in grid]
    lines[0] += f"  ... {width:,}" * (width > _COLUMNS)
    return lines


def _clipped(cell: str) -> str:
    text = repr(cell)[1:-1]  # Without control characters.
    return text if len(text) <= _CHARACTERS else f"{text[: _CHARACTERS - 3]}..."
