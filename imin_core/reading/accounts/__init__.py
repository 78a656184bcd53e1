"""Lists and tables that name accounts of a graph, typed or in a file.

`given` is typed text, or the `Path` of a file, which may end in `:COLUMN`; "-" is standard input.
Labels come back as the graph spells them, once each and in the order given. `role` is a noun such
as "source". With `skip_unknown`, entries that the graph lacks are left out and counted. If it is
None, the caller has no such option, and no refusal advises it.
"""

from imin_core.reading.accounts.entries import is_plain_list, read_list, read_names, read_numbers
from imin_core.reading.accounts.opening import file_and_column
from imin_core.reading.accounts.typed import pairs_text

__all__ = [
    "file_and_column",
    "is_plain_list",
    "pairs_text",
    "read_list",
    "read_names",
    "read_numbers",
]
