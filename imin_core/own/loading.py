"""What decides the answer of a user's method, besides its `Instance`. It is in that stage's key."""

import linecache
import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from imin_core.model.account_table import Name, name_of

ENVIRONMENT = {"PYTHONHASHSEED": "0"}  # Sets of labels keep one order.


def execute(path: str, source: str, namespace: dict[str, Any]) -> None:
    """As an import of the file would, but from the text that the run holds."""
    namespace["__file__"] = path
    sys.argv = [path]
    if (folder := str(Path(path).parent)) not in sys.path[:2]:
        sys.path.insert(1, folder)  # The first has this text in place of the file.
    # With no time of change, tracebacks never look for the file.
    linecache.cache[path] = (len(source), None, [f"{s}\n" for s in source.split("\n")], path)
    exec(compile(source, path, "exec"), namespace)


def blockers_in(given: Iterable[object], as_pairs: bool, most: int) -> list[Name]:
    """As plain labels or pairs. The rest of an endless generator could only repeat one."""
    names = [name_of(item, as_pairs) for item in islice(given, most + 1)]
    # A set's order changes from one process to the next.
    return sorted(names) if isinstance(given, set | frozenset) else names
