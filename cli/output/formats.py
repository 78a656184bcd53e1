"""How tables word the figures that several commands show."""

from datetime import datetime


def percent(chance: float) -> str:
    """To about two digits. Nothing rounds to a certain 0% or 100%."""
    if 0 < chance < 0.001 or 0.99 < chance < 1:
        return "< 0.1%" if chance < 0.5 else "> 99%"
    return f"{chance:.{int(0 < chance < 0.0995)}%}"


def duration(seconds: float) -> str:
    return f"{seconds:,.{3 if seconds < 1 else 2 if seconds < 10 else 1}f} s"


def local_time(moment: str) -> str:
    return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M}"
