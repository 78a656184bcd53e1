"""A run as it was typed, before anything is looked up. It loads no code of the database.

So a command can hand it to the warm process at once, and load that code while the run goes on.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os.path import lexists
from typing import Any

from imin_core.own.method import names_a_file
from imin_core.running.unread import InFile


@dataclass(frozen=True)
class NewRun:
    dataset: str
    options: Mapping[str, Any]
    name: str | None


@dataclass(frozen=True)
class Rerun:
    run: str
    options: Mapping[str, Any]
    name: str | None
    without: Sequence[str]
    force: Sequence[str]
    keep_blockers: bool


Order = NewRun | Rerun


def names_files(order: Order) -> bool:
    """Whether it may mean something in the caller's folder."""
    return (
        (isinstance(order, NewRun) and lexists(order.dataset))
        or names_a_file(order.options.get("method", ""))
        or any(isinstance(value, InFile) for value in order.options.values())
    )
