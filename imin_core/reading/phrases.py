"""Small pieces of the readers' messages.

A reader raises `InputError` with a clause, such as "line 7 has no target. Fill it in."; `about`
puts the file's name before it.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from imin_core.errors import InputError, option

FORMATS = (
    "imin reads edge lists (text, CSV, SNAP, KONECT, Gephi, NetworkX), adjacency lists, "
    "Matrix Market, GraphML, GEXF, GML, Pajek, node-link JSON, Parquet and xlsx."
)
_NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spelled(count: int) -> str:
    return _NUMBER_WORDS[count] if count < len(_NUMBER_WORDS) else f"{count:,}"


def shown(text: str) -> str:
    """Quote a piece of the file, short and without control characters."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def quoted(text: str) -> str:
    """As a field of CSV."""
    return '"{}"'.format(text.replace('"', '""'))


def listed(names: Iterable[str]) -> str:
    first = [shown(name) for name in islice(names, 13)]
    return ", ".join(first if len(first) <= 12 else [*first[:12], "..."])


def choose_one(member: str | None) -> str:
    return (
        "Save the right one on its own." if member is None else f"Name one with {option('member')}."
    )


def cause(error: BaseException) -> str:
    """A library's complaint, cut to one short line."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(error)[:160]).strip(" .")
    return text or type(error).__name__


@contextmanager
def about(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {subject}: {error}") from None
    except MemoryError:
        raise InputError(
            f"Cannot read {subject}: it is too large for the memory that is free. "
            "Use a smaller graph or a larger machine."
        ) from None
