"""How tables word the figures that several commands show."""

import math
from datetime import datetime


def proved(ratio: float) -> str:
    """A proved ratio, rounded down so that it stays true."""
    return f"{math.floor(round(ratio * 1000, 6)) / 1000:.3f}"


def three_places(ratio: float) -> str:
    return f"{ratio:.3f}"


def duration(seconds: float) -> str:
    return f"{seconds:,.{3 if seconds < 1 else 2 if seconds < 10 else 1}f} s"


def local_time(moment: str) -> str:
    return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
