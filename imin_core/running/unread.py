"""Options that name accounts, as users type them or keep them in files.

How one is read depends on the graph's labels ("1.0" or "1"?) and on what is blocked, so it is read
late. It is read only once, since it may come from a pipe.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from imin_core.errors import InputError, option
from imin_core.reading.measures import WEIGHT, Measure

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels

_PATH = re.compile(r"(?i)\s*((~|\.{0,2})/.+|[^,\n]+\.(csv|tsv|txt|dat|xlsx|parquet|gz)(:.+)?)\s*")


class Unread:
    @property
    def parts(self) -> tuple[str | Path, ...]:
        raise NotImplementedError

    @contextmanager
    def pointing_to(self, for_files: str) -> Iterator[None]:
        """A label may look like a path, so only a refused text is taken for one."""
        try:
            yield
        except InputError:
            paths = [part for part in self.parts if isinstance(part, str) and _PATH.fullmatch(part)]
            if not paths:
                raise
            raise InputError(
                f"{paths[0].strip()!r} looks like a file. Give it to {option(for_files)}."
            ) from None

    def read(
        self,
        known: "Labels",
        measure: Measure | None,
        role: str,
        pairs: bool,
        skip_unknown: bool | None,
    ) -> tuple[list[Any], int]:
        """Names or, with a `measure`, rows of a name and a number; and how many were skipped."""
        from imin_core.reading.accounts import is_plain_list, read_list, read_numbers

        entries, skipped = [], 0
        for part in self.parts:
            if measure is None or (measure == WEIGHT and is_plain_list(part, known)):
                names, count = read_list(part, known, role, pairs=pairs, skip_unknown=skip_unknown)
                names = [(name, 1) for name in names] if measure else names
            else:
                table, count = read_numbers(
                    part, known, measure, role, pairs=pairs, skip_unknown=skip_unknown
                )
                names = list(table.items())  # So that two numbers for one account are noticed.
            entries += names
            skipped += count
        return entries, skipped


@dataclass(frozen=True)
class Typed(Unread):
    texts: tuple[str, ...]  # An option may be repeated.

    @property
    def parts(self) -> tuple[str, ...]:
        return self.texts


@dataclass(frozen=True)
class InFile(Unread):
    path: Path  # It may end in :COLUMN.

    @property
    def parts(self) -> tuple[Path]:
        return (self.path,)
