"""Times and durations as users type them, and as they read them. It imports only light modules."""

import re
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from imin_core.reading import notation

if TYPE_CHECKING:
    from imin_core.graphs.graph import TimeKind

_SECONDS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_date(text: str) -> datetime | None:
    """An ISO date, perhaps with a time and a zone. 2024/01/31 and a final UTC are as clear."""
    text = re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text.strip()).replace(" UTC", "Z")
    try:
        return None if notation.is_number(text) else datetime.fromisoformat(text)
    except ValueError:
        return None


def seconds_of(date: datetime) -> float:
    """Since 1970. A date without a zone is taken as it stands, whatever the machine's zone."""
    return (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()


def parse_time(given: object, kind: "TimeKind") -> float:
    """A number or an ISO date, on the scale of times of this kind.

    A number is on that scale already, and a date beside numbers takes them for seconds since 1970.
    A ValueError continues the option's name.

    >>> parse_time("1970-01-02 00:01+00:00", "zoned")
    86460.0
    """
    text = str(given)
    if "%" not in text and (number := notation.number(text)) is not None and abs(number) <= 1e100:
        if kind != "numbers" and notation.is_digits(text) and len(text) in (4, 8):
            raise ValueError(f"must be a date such as 2024-01-31, as the times are, not {text!r}")
        return number
    if (date := iso_date(text)) is None:
        raise ValueError(f"must be a number or an ISO date such as 2024-01-31 09:30, not {text!r}")
    if kind == "dates" and date.tzinfo:
        raise ValueError(f"has a zone in {text!r}, but the data's times have none. Leave it out")
    if kind == "zoned" and not date.tzinfo:
        raise ValueError(
            f"has no zone in {text!r}, but the data's times have. Add it, as in "
            f"{date.isoformat(timespec='minutes')}Z for UTC"
        )
    return seconds_of(date)


def time_text(time: float, kind: "TimeKind") -> str:
    """The inverse of `parse_time`.

    >>> time_text(86460, "zoned"), time_text(86460, "numbers")
    ('1970-01-02 00:01:00Z', '86460')
    """
    if kind == "numbers":
        return repr(float(time)).removesuffix(".0")
    date = (_EPOCH + timedelta(seconds=time)).replace(tzinfo=None)
    return date.isoformat(" ") + "Z" * (kind == "zoned")


def parse_duration(given: object) -> float:
    """48h, 2d, 90m or 20s in seconds, or a number as it is.

    A ValueError continues the option's name.

    >>> parse_duration("1.5h"), parse_duration(7)
    (5400.0, 7.0)
    """
    text = f"{given.total_seconds()}s" if isinstance(given, timedelta) else str(given).strip()
    digits, unit = (text[:-1], _SECONDS[text[-1]]) if text[-1:] in _SECONDS else (text, 1)
    number = None if "%" in digits or "," in digits else notation.number(digits)
    if number is None or not 0 <= number <= 1e100:
        raise ValueError(f"must be a duration such as 48h, 2d, 90m, 20s or a number, not {text!r}")
    return number * unit + 0.0
