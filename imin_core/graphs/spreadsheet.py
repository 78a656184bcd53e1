"""Keeps a label text in a spreadsheet, which would run `=1+1` or `@handle` as a formula.

imin's CSV puts an apostrophe before such text, and its readers take it away again. Text that
already looks guarded gets one more, so every label reads back as itself.
"""

import re

_FORMULA = r"[' ]*[=+\-@\t\r\n]"
GUARDED = f"^'{_FORMULA}"  # Valid in Python and in pyarrow.
_NEEDS_GUARD = re.compile(rf"(?![+-]?\d+(\.\d+)?\Z){_FORMULA}")


def guarded(text: str) -> str:
    """A plain number such as -5 is no formula, and stays as it is."""
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def unguarded(text: str) -> str:
    """The inverse of `guarded`. Other text, such as 'tis, stays as it is."""
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text, 1) else text
