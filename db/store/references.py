"""How users point at a run or a sweep: by id, by name, or as `last`."""

import re
from typing import Any

from sqlalchemy import ColumnElement, true

from db.store.values import check_text
from imin_core.errors import InputError

LAST = "last"
WHAT_IF = "what-if: "  # It begins the name of a run that only tests another, and is never `last`.
_LARGEST_ID = 2**31 - 1


def is_id(text: str) -> bool:
    return re.fullmatch(r"[0-9]+", text) is not None


def check_reference_name(name: str, kind: str) -> None:
    """Refuse a name that would be read as something else."""
    check_text(name, kind)
    if name == LAST or is_id(name):
        meaning = f"the newest {kind}" if name == LAST else f"a {kind}'s id"
        raise InputError(
            f"A {kind} cannot be named {name!r}, which means {meaning}. Choose a name such as "
            f"'{kind}-{name}'."
        )


def check_run_name(name: str) -> None:
    check_reference_name(name, "run")


def referred_to(text: str, columns: Any) -> ColumnElement[bool]:
    """The condition on a table's `id` and `name` columns. `last` leaves every row in."""
    if text == LAST:
        return true()
    if not is_id(text):
        named: ColumnElement[bool] = columns.name == text
        return named
    numbered: ColumnElement[bool] = columns.id == (
        int(text) if len(text) < 11 and int(text) <= _LARGEST_ID else 0
    )
    return numbered
