"""Options that name accounts, as users type them or keep them in files.

How one is read depends on the graph's labels ("1.0" or "1"?) and on what is blocked, so it is read
late. It is read only once, since it may come from a pipe.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from imin_core.graphs.labels import Labels
from imin_core.reading import account_tables, label_lists
from imin_core.running.parameters import LABEL_LISTS, OF_ELEMENTS, TABLES

NAMING_ACCOUNTS = (*LABEL_LISTS, *TABLES)

Options = Mapping[str, Any]  # Fields of Parameters. Those in NAMING_ACCOUNTS may be Unread.


@dataclass(frozen=True)
class Typed:
    texts: tuple[str, ...]  # An option may be repeated.

    def names(self, known: Labels, as_pairs: bool) -> list[Any]:
        parse = account_tables.parse_pairs if as_pairs else label_lists.parse_labels
        return [name for text in self.texts for name in parse(text, known)]

    def numbers(self, name: str, known: Labels, as_pairs: bool) -> list[list[Any]]:
        parse = account_tables.parse_pair_numbers if as_pairs else account_tables.parse_numbers
        # As rows, so that `Parameters` sees an account to which two of the texts give a number.
        tables = (parse(text, known, TABLES[name]) for text in self.texts)
        return [[key, number] for table in tables for key, number in table.items()]


@dataclass(frozen=True)
class InFile:
    path: Path

    def names(self, known: Labels, as_pairs: bool) -> list[Any]:
        read = account_tables.read_pairs if as_pairs else label_lists.read_labels
        return list(read(self.path, known))

    def numbers(self, name: str, known: Labels, as_pairs: bool) -> Mapping[Any, float]:
        read = account_tables.read_pair_numbers if as_pairs else account_tables.read_numbers
        return read(self.path, known, TABLES[name])


Unread = Typed | InFile


def takes_pairs(name: str, block: str) -> bool:
    return name in OF_ELEMENTS and block != "nodes"


def read_against(options: Options, known: Labels, block: str) -> dict[str, Any]:
    def read(name: str, unread: Unread) -> Any:
        if name in TABLES:
            return unread.numbers(name, known, takes_pairs(name, block))
        return unread.names(known, takes_pairs(name, block))

    return {
        n: read(n, value) if isinstance(value, Unread) else value for n, value in options.items()
    }


def with_stand_ins(options: Options) -> dict[str, Any]:
    """Each unread option as if it named one account, so that the rest can be checked early."""

    def stand_in(name: str, unread: Unread) -> Any:
        label = f"{name} {unread}"  # Unlike that of any other list, and of any other option.
        key = (label, label) if takes_pairs(name, options.get("block", "nodes")) else label
        return {key: 1} if name in TABLES else [key]

    return {n: stand_in(n, v) if isinstance(v, Unread) else v for n, v in options.items()}
