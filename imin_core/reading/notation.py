"""Numbers as other programs write them: ids in float notation, rounded ids and probabilities."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NoReturn

from imin_core.errors import InputError
from imin_core.reading.phrases import shown

EXACT_IN_FLOAT = 2**53
SPREADSHEET_DIGITS = 15
# What programs write in place of a missing value, in exact case: Nan and Na are names.
PLACEHOLDERS = frozenset(
    "NA N/A n/a NaN nan NULL null None <NA> \\N undefined [deleted] [removed] #N/A #NAME? #REF! "  # noqa: SIM905
    "#VALUE! #NUM! #DIV/0! #NULL!".split()
)
_NO_ACCOUNTS = PLACEHOLDERS | {"-", "?", "unknown", "Unknown"}
_NO_IDS = _NO_ACCOUNTS.union("-1 -1.0 na NAN Null none nil missing inf -inf .".split())  # noqa: SIM905
_NUMBER = re.compile(r"[+-]?(?:\d++(?:\.\d*+|,\d++)?|[.,]\d++)(?:[eE][+-]?\d{1,3})?", re.ASCII)
# Without a point or a signed exponent, 12e34 is more likely a piece of hexadecimal.
_FLOAT = re.compile(
    r"(-?)(0|[1-9]\d{0,30})(?=\.|,\d|[eE][+-])(?:[.,](\d{0,40}))?(?:([eE])([+-]?\d{1,3}))?",
    re.ASCII,
)
_AMOUNT = re.compile(r"[$€£¥\s]*+[+-]?[.,]?\d[\d.,'’\s]*+([eE][+-]?\d+)?[%$€£¥\s]*+")
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}|\d\d?:\d\d)([T :,].*)?"
    r"|(\d\d?[ -])?(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"[a-z]{0,6}( \d\d?,)?[ -]\d{4}"
)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_fraction(text: str) -> bool:
    """A number that is not whole, such as 0.5 or 25%. 1,500 may well be."""
    value = number(text)
    grouped = re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)
    return value is not None and not grouped and ("%" in text or not value.is_integer())


def is_amount(text: str) -> bool:
    """A number as people write it too, such as $1,250 or 25%."""
    return _AMOUNT.fullmatch(text) is not None


def is_date(text: str) -> bool:
    """A date or a time of day in any order of its parts."""
    return _DATE.fullmatch(text) is not None


def placeholders_among(labels: Iterable[str]) -> frozenset[str]:
    """Among ids that are not negative, more things stand for a missing one than among names."""
    ids = all(label in _NO_IDS or (is_number(label) and label[0] != "-") for label in labels)
    return _NO_IDS if ids else _NO_ACCOUNTS


def mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 3 * sum(map(is_number, filled)) >= 2 * len(filled) > 0


def is_digits(text: str) -> bool:
    return text.isascii() and text.isdigit()


def whole_number(text: str) -> str | None:
    """The digits of a whole number in float notation, such as 7.0 or 1e+05; otherwise None."""
    if not (match := _FLOAT.fullmatch(text)):
        return None
    sign, units, decimals, _, exponent = match.groups("")
    shift = int(exponent or 0) - len(decimals)
    value, rest = divmod(int(units + decimals) * 10 ** max(shift, 0), 10 ** max(-shift, 0))
    return None if rest else f"{sign if value else ''}{value}"


def lost_digits(text: str) -> bool:
    """Whether `text` is a whole number in float notation that may have been rounded."""
    if (digits := whole_number(text)) is None or not (match := _FLOAT.fullmatch(text)):
        return False
    _, units, decimals, letter, exponent = match.groups("")
    complete = int(exponent or 0) <= len(decimals)
    if abs(int(digits)) >= EXACT_IN_FLOAT:
        # Digits that no float would print cannot have passed through one.
        return not complete or int(digits) in (float(digits), Decimal(repr(float(digits))))
    if complete or not exponent.startswith("+"):
        return False  # Every digit is there, or it is Java's 1.0E7, which drops only zeros.
    significant = len((units + decimals).rstrip("0"))
    if letter == "E":
        # A spreadsheet pads what it rounds (1.20E+05), and rounds from 12 digits unasked.
        return significant > 1 or decimals != "" or int(exponent) >= 11
    # R writes 1e+05 and 1.2e+07, exactly, where that is shorter than the digits.
    return decimals != "" and (len(text) >= len(digits) or significant >= 6 or decimals[-1] == "0")


def were_rounded(ids: Sequence[str]) -> bool:
    """Whether these ids, all longer than a spreadsheet keeps, have lost their last digits.

    Each test asks for more zeros or round numbers than ids have by chance.
    """
    kept = max((len(digits.rstrip("0")) for digits in ids), default=0)
    if kept < SPREADSHEET_DIGITS - 2:
        return False  # They were made round.
    if kept <= SPREADSHEET_DIGITS and sum(len(id) - SPREADSHEET_DIGITS for id in ids) >= 8:
        return True
    long = [int(digits) for digits in ids if 17 < len(digits) < 300]
    printed = [id for id in long if Decimal(repr(float(id))) == id]  # As JavaScript does.
    # Twitter's ids often end in twelve zero bits, which a float keeps.
    cast = [id for id in long if float(id) == id and id % 4096]
    all_floats = all(float(id) == id for id in long)
    return len(printed) >= max(3, len(long) / 2) or (all_floats and len(cast) >= 3)


def refuse_rounded(where: str, text: str, way_out: str = "") -> NoReturn:
    raise InputError(
        f"{where} has the id {shown(text)}, which was rounded by a spreadsheet or a float, so "
        f"different accounts may have merged. Export the ids again, as text.{way_out}"
    )


def number(text: str) -> float | None:
    """The number that 0.25, 0,25, 2.5e-1 or 25% stands for; None if it is no number."""
    digits = text.strip().removesuffix("%").rstrip()
    if not is_number(digits) or len(digits) > 400:
        return None
    value = Decimal(digits.replace(",", "."))
    return float(value.scaleb(-2) if "%" in text else value)
