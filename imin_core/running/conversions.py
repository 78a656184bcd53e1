"""From what users give to what `Parameters` holds. A ValueError continues the option's name."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ByteSize, TypeAdapter, ValidationError

from imin_core.errors import InputError
from imin_core.model.account_table import AccountTable, Name, NoPair, name_of
from imin_core.model.durations import UNITS, Duration, with_unit
from imin_core.model.log import Log
from imin_core.model.probabilities import NAMED, NUMBERED, probabilities_of
from imin_core.reading.measures import Measure
from imin_core.reading.times import iso_date, parse_duration, parse_time

if TYPE_CHECKING:
    from imin_core.graphs.cascades import Cascades


def names(value: object, as_pairs: bool = False) -> tuple[Name, ...] | None:
    if value is None:
        return None
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise ValueError(f"must be a list of node labels, such as [{value!r}]")
    if hasattr(value, "columns"):
        raise ValueError("must be a list of node labels, not a table. Pass one of its columns")
    value = value.tolist() if hasattr(value, "tolist") else value
    if not as_pairs and isinstance(value, list | tuple) and _is_indicator(value):
        raise ValueError(
            "looks like a mask with an entry for each account. Pass the labels that it marks"
        )
    listed = [_name(item, as_pairs) for item in value]
    # A set's order changes from one process to the next.
    return tuple(dict.fromkeys(sorted(listed) if isinstance(value, set | frozenset) else listed))


def table(value: Any, measure: Measure, as_pairs: bool = False) -> AccountTable | None:
    """From a mapping, a pandas Series, or rows that end with the number."""
    if value is None:
        return None
    if isinstance(value, AccountTable):
        return value
    if hasattr(value, "items") and not hasattr(value, "columns"):
        entries = value.items()
    elif isinstance(value, list | tuple) and all(_is_row(row) for row in value):
        entries = ((row[0] if len(row) == 2 else tuple(row[:2]), row[-1]) for row in value)
    else:
        raise ValueError(f"must be a mapping or a pandas Series from labels to {measure.noun}s")
    numbers: dict[Name, float] = {}
    for key, given in entries:
        key, number = _name(key, as_pairs), _real(given)
        if not measure.least <= number <= measure.most:
            raise ValueError(
                f"has {given!r} for {key!r}, but a {measure.noun} is a number, {measure.rule}"
            )
        if numbers.setdefault(key, abs(number)) != number:
            raise ValueError(f"has both {numbers[key]:g} and {number:g} for {key!r}. Keep one")
    return AccountTable(numbers)


def weights(value: Any, measure: Measure) -> AccountTable | None:
    """A table, or labels that weigh 1 each."""
    is_table = hasattr(value, "items") or (
        isinstance(value, list | tuple) and any(map(_is_row, value))
    )
    if value is None or is_table:
        return table(value, measure)
    return AccountTable(dict.fromkeys(names(value) or (), 1.0))


def duration(value: object) -> Duration | None:
    if value is None:
        return None
    length = parse_duration(value)
    has_unit = isinstance(value, timedelta) or str(value).strip()[-1] in UNITS
    return with_unit(length) if has_unit and length else length


def moment(value: object) -> str | float | None:
    """Whether it suits the graph's times is seen later."""
    if value is None:
        return None
    if iso_date(text := str(value).strip()) is None:
        return parse_time(value, "numbers")
    return text


def delay(value: object) -> str | None:
    if value is None:
        return None
    name, _, text = str(value).strip().partition(":")
    least, most = {"poisson": (0, 1e100), "geometric": (5e-324, 1)}.get(name, (1, 0))
    if not least <= (number := _real(text)) <= most:
        raise ValueError(
            "must be poisson:MEAN or geometric:CHANCE, such as poisson:2 or geometric:0.5, "
            f"not {value!r}"
        )
    return f"{name}:{abs(number):.15g}"


def probability(value: object) -> str | float | None:
    try:
        return None if value is None else probabilities_of(value).value
    except ValueError:
        ways = ", ".join([*NAMED, *(f"{name}:0.02" for name in NUMBERED if name)])
        raise ValueError(f"must be {ways} or a number from 0 to 1, not {value!r}") from None


def target(value: Any) -> str | float | None:
    """A share, as text such as "50%", or an amount."""
    if value is None:
        return None
    typed = re.fullmatch(r"(.*?)\s*(%|accounts?|(?:in )?value)?", str(value).strip(), re.DOTALL)
    assert typed is not None
    number, unit = _real(typed[1]), typed[2]
    if not 0 < number <= (100 if unit == "%" else 1e100):
        raise ValueError(f"must be a share such as 50% or an amount above 0, not {value!r}")
    if number < 1 and not unit:
        raise ValueError(
            f"is {number:g}, which may be a share or an amount. Write {100 * number:.12g}% for "
            f"the share, or '{number:g} accounts' or '{number:g} in value' for the amount"
        )
    return f"{number:.15g}%" if unit == "%" else number


def log(value: Any) -> Log | None:
    """A stored run keeps only where its log was, so that is read again if a stage needs it."""
    if value is None or isinstance(value, Log):
        return value
    if not isinstance(value, dict):
        raise ValueError("is no option. Use replay for a log of cascades")
    more = names(value["more_blockers"], any(isinstance(n, list) for n in value["more_blockers"]))
    stored = Log(value["digest"], value["origin"], value["options"], more or ())
    return replace(stored, load=partial(_read_again, stored)) if stored.digest else stored


def _read_again(stored: Log) -> "Cascades":
    from imin_core.reading.log_options import LogOptions
    from imin_core.reading.logs import read_log

    if (path := Path(str(stored.origin))).is_absolute() and path.is_file():
        cascades = read_log(path, LogOptions.checked(stored.options)).cascades
        if cascades.digest == stored.digest:
            return cascades
    raise InputError(
        f"The log that was read from {stored.origin} is no longer there as it was. Name it anew "
        "with `imin replay`."
    )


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


def _name(value: object, as_pair: bool) -> Name:
    try:
        return name_of(value, as_pair)
    except NoPair:
        raise ValueError(
            f"takes pairs of labels when arcs or ties are blocked, not {value!r}"
        ) from None


def _is_row(row: object) -> bool:
    return isinstance(row, list | tuple) and len(row) in (2, 3)


def _is_indicator(items: Sequence[Any]) -> bool:
    """Truth values, or zeros and ones that repeat."""
    if not all(isinstance(item, int | float) and item in (0, 1) for item in items):
        return False
    return len(set(items)) < len(items) or any(isinstance(item, bool) for item in items)


def _real(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
