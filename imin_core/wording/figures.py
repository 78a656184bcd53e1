"""Numbers and labels as text. What is proved is rounded to the side on which it stays true."""

import math
import re
from collections.abc import Sequence

from imin_core.model.account_table import Name

_MOST_LABELS_SHOWN = 20
_MOST_DECIMALS_OF_CONFIDENCE = 6


def printable(text: str) -> str:
    """Spell out control characters, so that a label cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def decimals(number: float) -> int:
    """How many show about three digits."""
    return min(2 - math.floor(math.log10(abs(number))), 9) if 0 < abs(number) < 100 else 0


def rounded_down(number: float, digits: int) -> float:
    return float(math.floor(round(number * 10**digits, 6)) / 10**digits)


def rounded_up(number: float, digits: int) -> float:
    return float(math.ceil(round(number * 10**digits, 6)) / 10**digits)


def accounts(number: float) -> str:
    """An expected number of accounts, to about three digits."""
    return f"{number:,.{decimals(number)}f}"


def at_most(bound: float) -> str:
    return f"{rounded_up(bound, decimals(bound)):,.{decimals(bound)}f}"


def at_least(bound: float) -> str:
    return f"{rounded_down(bound, decimals(bound)):,.{decimals(bound)}f}"


def proved(ratio: float) -> str:
    return f"{rounded_down(ratio, 3):.3f}"


def share(part: float) -> str:
    """Nothing rounds to a certain 0% or 100%."""
    if 0 < part < 0.001 or 0.999 < part < 1:
        return "less than 0.1%" if part < 0.5 else "more than 99.9%"
    return f"{part:.1%}" if 0 < part < 0.0995 or 0.995 <= part < 1 else f"{part:.0%}"


def confidence(delta: float) -> str:
    """1 − δ as a percentage, with enough digits to tell it from 0 and from 100."""
    digits = max(0, math.ceil(round(-math.log10(min(delta, 1 - delta)), 9)) - 2)
    digits = min(digits, _MOST_DECIMALS_OF_CONFIDENCE)
    return f"{min(rounded_down(100 * (1 - delta), digits), 100 - 10**-digits):.{digits}f}%"


def shown(name: Name) -> str:
    """A label, or an arc's two ends as a->b."""
    return name if isinstance(name, str) else "->".join(name)


def listed(names: Sequence[Name], most: int = _MOST_LABELS_SHOWN) -> str:
    """Labels or pairs of them, as they would be typed, and how many more there are."""
    typed = (_quoted(n) if isinstance(n, str) else "->".join(map(_quoted, n)) for n in names[:most])
    return ", ".join(typed) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _quoted(label: str) -> str:
    """In quotes if it could read as anything but one label."""
    is_plain = label and not re.search(r'[,"]|->| and \d', label) and label != "nobody"
    return printable(label if is_plain else '"{}"'.format(label.replace('"', '""')))
