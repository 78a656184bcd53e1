"""The one choice of columns, for tables of arcs, of accounts and of anything else.

A column is taken for what the user names it as, or for what its heading states. Nothing is taken
for what its cells look like.
"""

from collections.abc import Iterable

from imin_core.errors import InputError, did_you_mean
from imin_core.reading import notation
from imin_core.reading.phrases import counted, listed, shown
from imin_core.reading.table import Table


def find_column(table: Table, wanted: str, flag: str) -> int:
    """The column with this number from 1, or with this heading. `flag` is the option that asks."""
    wanted, headings = wanted.strip(), table.headings
    numbered = notation.is_digits(wanted) and len(wanted) < 10
    if numbered and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    if numbered and (wanted not in headings or int(wanted) == 0):
        raise InputError(
            f"there is no column {wanted} ({flag}): it has {counted(len(headings), 'column')}, "
            "numbered from 1."
        )
    found = [i for i, heading in enumerate(headings) if heading == wanted] or [
        i for i, heading in enumerate(headings) if heading.casefold() == wanted.casefold()
    ]
    if len(found) == 1 and wanted:
        return found[0]
    if not any(headings):
        raise InputError(
            f"it has no header, so no column is called {shown(wanted)} ({flag}). Give the column's "
            "number from 1."
        )
    if found:
        raise InputError(f"several columns are called {shown(wanted)} ({flag}). Give a number.")
    raise InputError(
        f"there is no column {shown(wanted)} ({flag}); the columns are {listed(headings)}."
        f"{did_you_mean(wanted, headings)}"
    )


def filled_columns(table: Table) -> list[int]:
    """All but the margins, which have neither a heading nor a cell."""
    filled = {index for row in table.sample for index, cell in enumerate(row.cells) if cell}
    return [index for index, heading in enumerate(table.headings) if heading or index in filled]


def titles(table: Table, columns: Iterable[int]) -> str:
    *first, last = map(table.title, columns)
    if len(first) > 8:
        first, last = first[:8], f"{len(first) - 7:,} more"
    return f"{', '.join(first)} and {last}" if first else last
