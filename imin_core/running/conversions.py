"""From what users give to what `Parameters` holds. A ValueError continues the option's name."""

import math
import re
from collections.abc import Iterable
from typing import Any

from pydantic import ByteSize, TypeAdapter, ValidationError

from imin_core.model.account_table import AccountTable, Name, name_of
from imin_core.reading.measures import Measure


def names(value: object, as_pairs: bool = False) -> tuple[Name, ...] | None:
    if value is None:
        return None
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise ValueError(f"must be a list of node labels, such as [{value!r}]")
    listed = [name_of(item, as_pairs) for item in value]
    # A set's order changes from one process to the next.
    return tuple(dict.fromkeys(sorted(listed) if isinstance(value, set | frozenset) else listed))


def table(value: Any, measure: Measure, as_pairs: bool = False) -> AccountTable | None:
    """From a mapping, a pandas Series, or rows that end with the number."""
    if value is None:
        return None
    if hasattr(value, "items") and not hasattr(value, "columns"):
        entries = value.items()
    elif isinstance(value, list | tuple) and all(_is_row(row) for row in value):
        entries = ((row[0] if len(row) == 2 else tuple(row[:2]), row[-1]) for row in value)
    else:
        raise ValueError(f"must be a mapping or a pandas Series from labels to {measure.noun}s")
    numbers: dict[Name, float] = {}
    for key, given in entries:
        key, number = name_of(key, as_pairs), _real(given)
        if not measure.least <= number <= measure.most:
            raise ValueError(
                f"has {given!r} for {key!r}, but a {measure.noun} is a number, {measure.rule}"
            )
        if numbers.setdefault(key, abs(number)) != number:
            raise ValueError(f"has both {numbers[key]:g} and {number:g} for {key!r}. Keep one")
    return AccountTable(numbers) or None


def target(value: Any) -> str | float | None:
    """A share, as text such as "50%", or an amount."""
    if value is None:
        return None
    is_share = isinstance(value, str) and value.strip().endswith("%")
    number = _real(value.strip().removesuffix("%") if is_share else value)
    if not 0 < number <= (100 if is_share else 1e100):
        raise ValueError(f"must be a share such as 50% or an amount above 0, not {value!r}")
    return f"{number:.15g}%" if is_share else number


def size(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        # Pydantic wants 2GB where people also write 2G.
        return int(TypeAdapter(ByteSize).validate_python(re.sub(r"(?i)(?<=[kmgti])$", "b", value)))
    except ValidationError:
        raise ValueError(f"must be a size such as 500MB or 2GB, not {value!r}") from None


def count(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?[eE]\+?\d{1,2}", value.strip()):
        return int(float(value))
    return value


def _is_row(row: object) -> bool:
    return isinstance(row, list | tuple) and len(row) in (2, 3)


def _real(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
