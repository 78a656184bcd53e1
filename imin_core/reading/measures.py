"""The kinds of number that input may hold, and how a column of them is written."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

from imin_core.errors import InputError
from imin_core.reading import notation
from imin_core.reading.phrases import shown

Place = Callable[[int], str]  # Words the position of a row, such as "line 7".


@dataclass(frozen=True)
class Measure:
    noun: str
    rule: str = "0 or more, up to 1e100"
    most: float = 1e100  # No sum of these overflows.
    least: float = 0.0

    def refusal(self, where: str, text: str, column: str = "") -> InputError:
        """The error for a cell that is empty, no number or out of range."""
        if not text:
            return InputError(
                f"{where} is missing its {self.noun}{column and f' ({column})'}. "
                "Fill it in or remove the row."
            )
        fix = "Rescale the column, or choose another." if column else "Correct it."
        return InputError(
            f"{where} has the value {shown(text)}{column and f' in {column}'}, but a {self.noun} "
            f"is a number, {self.rule}. {fix}"
        )


PROBABILITY = Measure("probability", "in the range 0 to 1", most=1)
WEIGHT = Measure("weight")
TIME = Measure("time", "unless every time is an ISO date", least=-1e100)
ENTRY = Measure("matrix entry", "in any range", most=inf, least=-inf)  # 0 is no arc.
EVENT = Measure("KONECT event", "+1 or -1", least=-1e100)  # It adds or removes an edge.
EVENT_TIME = Measure("time of an event", "in any range", least=-1e100)
CHANCE = Measure("chance", PROBABILITY.rule, most=1)
VALUE = Measure("value")
COST = Measure("cost", "above 0, up to 1e100", least=5e-324)

_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'’\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # 1,250 is a little over one, or over a thousand.


def in_percent(measure: Measure, title: str) -> bool:
    return measure.most <= 1 and re.search(r"(?i)%|per ?cent", title) is not None


def numbers_of_column(
    texts: Sequence[str], measure: Measure, place: Place, delimiter: str, title: str
) -> list[float | None]:
    """The numbers of one column, whose cells tell each other what a comma or a point means.

    `delimiter` is "" if the format fixes the point as its decimal mark.
    """
    if measure.most <= 1:
        suffix = "%" * in_percent(measure, title)
        return [notation.number(text.removesuffix(suffix) + suffix) for text in texts]
    plain = [_CURRENCY.sub("", text.strip()) for text in texts]
    decimal_marks = {_decimal_mark(text) for text in plain} - {""}
    some_whole = bool(delimiter) and any(len(text) < 4 and text.isdigit() for text in plain)
    numbers = []
    for row, text in enumerate(plain):
        grouped = _GROUPED.fullmatch(text)
        if either := _EITHER.fullmatch(text):
            # A point marks thousands only beside whole numbers, and seldom in a file of commas.
            grouping_point = some_whole and (delimiter in (";", "\t") or text.endswith("0"))
            if len(decimal_marks) != 1 and (either[1] == "," or grouping_point):
                whole, part = text.split(either[1])
                raise InputError(
                    f"{place(row)} has the {measure.noun} {shown(text)}, whose {either[1]!r} may "
                    f"mark thousands or decimals. Write {whole}{part} or {whole}.{part}0."
                )
            if len(decimal_marks) != 1 or either[1] in decimal_marks:
                grouped = None
        numbers.append(notation.number(text.replace(grouped[1], "") if grouped else text))
    return numbers


def _decimal_mark(text: str) -> str:
    """The decimal mark that this cell shows for sure, or ""."""
    if _EITHER.fullmatch(text):
        return ""
    if grouped := _GROUPED.fullmatch(text):
        if grouped[1] in ".,":
            return "." if grouped[1] == "," else ","
    elif not notation.is_number(text):
        return ""
    return next((mark for mark in ".," if mark in text), "")
