"""A sheet of an xlsx workbook, as the CSV that it would be if no digit were lost on export."""

import datetime
import io
import re
import warnings
from typing import IO, Any

from imin_core.errors import InputError, did_you_mean, option
from imin_core.reading import notation, size_limits
from imin_core.reading.phrases import cause, choose_one, listed, quoted, shown
from imin_core.reading.unpack.metered import Meter, Stream

_SHEET_ROWS = 1_048_576
_SHEET_CELLS = 30_000_000


def sheet_as_csv(file: IO[bytes], wanted: str | None, remarks: list[str]) -> Stream:
    """Line n of the text is row n of the sheet. Formulas give their saved values."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheet = _pick(book.worksheets, wanted, remarks)
            text = "\n".join(",".join(map(_field, row)) for row in _rows(sheet))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets many kinds of error through.
        raise InputError(
            f"the workbook could not be opened ({cause(error)}). Save it again, as xlsx or CSV."
        ) from None
    meter = Meter(io.BytesIO(text.encode(errors="replace")), lambda _: None)
    return Stream(meter, meter)


def _rows(sheet: Any) -> list[list[Any]]:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut rows off.
    rows: list[list[Any]] = []
    cells = 0
    for values in sheet.iter_rows(values_only=True):
        if (cells := cells + len(values)) > _SHEET_CELLS or len(rows) == _SHEET_ROWS:
            size_limits.refuse("the sheet", _SHEET_CELLS, "cells", "Save it as CSV.")
        row = list(values)
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
    width = max(map(len, rows), default=0)
    if width * sum(map(bool, rows)) > _SHEET_CELLS:
        size_limits.refuse("the sheet", _SHEET_CELLS, "cells", "Save it as CSV.")
    return [row and row + [None] * (width - len(row)) for row in rows]


def _pick(sheets: list[Any], wanted: str | None, remarks: list[str]) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        if not found:
            raise InputError(
                f"the workbook has no sheet {shown(wanted)} ({option('member')}), but "
                f"{listed(titles)}.{did_you_mean(wanted, titles)}"
            )
        return found[0]
    if len(sheets) == 1:
        return sheets[0]
    filled = [s for s in sheets if any(map(any, s.iter_rows(max_row=100, values_only=True)))]
    found = [s for s in filled if not re.search(r"(?i)read ?me|notes|about", s.title)] or sheets[:1]
    if wanted is not None:  # Only a graph's sheet can be named.
        others = [s for s in found if not re.search(r"(?i)node|vertices", s.title)]
        found = [s for s in filled if re.search(r"(?i)edge|arcs|links", s.title)] or others or found
    if len(found) > 1:
        raise InputError(
            f"several sheets may hold the data: {listed(sheet.title for sheet in found)}. "
            f"{choose_one(wanted)}"
        )
    remarks.append(f"Read the sheet {shown(found[0].title)} of {listed(titles)}.")
    return found[0]


def _field(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= 10**notation.SPREADSHEET_DIGITS:
            return f"{value:.14E}"  # A numeric cell keeps no more; say so as the sheet would.
        return str(int(value) if value == int(value) else value)
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    text = " ".join(str(value).strip().splitlines())
    if text.startswith("# ") and "," not in text:
        return text
    return quoted(text)
