"""Options that name accounts, as users type them or keep them in files.

How one is read depends on the graph's labels ("1.0" or "1"?) and on what is blocked, so it is read
late. It is read only once, since it may come from a pipe.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from imin_core.reading.measures import Measure

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels


class Unread:
    def read(
        self, known: "Labels", measure: Measure | None, as_pairs: bool, skip_unknown: bool | None
    ) -> tuple[Any, int]:
        """A list of names or, with a `measure`, a table; and how many rows were skipped."""
        raise NotImplementedError


@dataclass(frozen=True)
class Typed(Unread):
    texts: tuple[str, ...]  # An option may be repeated.

    def read(
        self, known: "Labels", measure: Measure | None, as_pairs: bool, skip_unknown: bool | None
    ) -> tuple[Any, int]:
        from imin_core.reading import account_tables, label_lists

        if measure is None:
            names = account_tables.parse_pairs if as_pairs else label_lists.parse_labels
            return [name for text in self.texts for name in names(text, known)], 0
        parse = account_tables.parse_pair_numbers if as_pairs else account_tables.parse_numbers
        # As rows, so that an account to which two of the texts give a number is noticed.
        return [[*row] for text in self.texts for row in parse(text, known, measure).items()], 0


@dataclass(frozen=True)
class InFile(Unread):
    path: Path

    def read(
        self, known: "Labels", measure: Measure | None, as_pairs: bool, skip_unknown: bool | None
    ) -> tuple[Any, int]:
        from imin_core.reading import account_tables, label_lists

        if measure is None:
            names = account_tables.read_pairs if as_pairs else label_lists.read_labels
            return names(self.path, known), 0
        read = account_tables.read_pair_numbers if as_pairs else account_tables.read_numbers
        return read(self.path, known, measure), 0
