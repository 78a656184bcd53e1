"""A column of times: numbers or ISO dates, as text or typed, gathered batch by batch."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from imin_core.errors import InputError
from imin_core.graphs.graph import TimeKind
from imin_core.reading import arrow, notation
from imin_core.reading.measures import TIME, Place
from imin_core.reading.phrases import shown
from imin_core.reading.times import iso_date, seconds_of

_KINDS = {"numbers": "a number", "dates": "a date without a zone", "zoned": "a date with a zone"}
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EXACT_CHARACTERS = 15  # Distinct numbers that are no longer stay distinct as floats.
_ISO_TYPES = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")]


class _Parsed(NamedTuple):
    kind: TimeKind
    values: NDArray[np.float64]
    lost: NDArray[Any] | None = None  # What tells apart the times that share a float.


class TimeColumn:
    """Holds all of a column to the kind of its first time."""

    def __init__(self, title: str, delimiter: str = "") -> None:
        self.kind: TimeKind | None = None
        self._title, self._delimiter = title, delimiter
        self._first = ""
        self._batches: list[_Parsed] = []

    def add(self, column: Any, place: Place, *, in_front: bool = False) -> None:
        if not len(column):
            return
        column = arrow.plain_column(column)
        if (absent := arrow.is_missing(column, notation.PLACEHOLDERS | {"NaT"})).any():
            raise TIME.refusal(place(int(absent.argmax())), "", self._title)
        if pa.types.is_date(column.type):
            column = pc.cast(column, pa.timestamp("ms"))
        if arrow.is_text(column):
            parsed = self._of_text(column, place)
        elif pa.types.is_timestamp(column.type) or pa.types.is_duration(column.type):
            parsed = _of_ticks(column)
        else:
            parsed = self._of_numbers(column, place)
        self._hold_to(parsed.kind, column, 0, place)
        self._batches.insert(0 if in_front else len(self._batches), parsed)

    def values(self, place: Place) -> NDArray[np.float64]:
        """All the times. `place` counts from the first row that was added."""
        batches, self._batches = self._batches, []
        values = np.concatenate([np.empty(0), *(batch.values for batch in batches)])
        if any(batch.lost is not None and batch.lost.any() for batch in batches):
            lost = np.concatenate(
                [np.zeros(len(b.values)) if b.lost is None else b.lost for b in batches]
            )
            order = np.argsort(values)
            merged = (np.diff(values[order]) == 0) & (np.diff(lost[order]) != 0)
            if merged.any():
                one, other = sorted(order[int(merged.argmax()) :][:2].tolist())
                raise InputError(
                    f"{place(one)} and {place(other)} have times that differ by less than can be "
                    "kept. Round them to microseconds, or count them from the start of the log."
                )
        return values

    def _hold_to(self, kind: TimeKind, column: Any, row: int, place: Place) -> None:
        if self.kind is None:
            self.kind, self._first = kind, place(row)
        if kind != self.kind:
            raise InputError(
                f"{place(row)} has the time {shown(str(column[row]))}, {_KINDS[kind]}, but "
                f"{self._first} has {_KINDS[self.kind]}. Write all of {self._title} in one way."
            )

    def _of_text(self, column: Any, place: Place) -> _Parsed:
        first = column[0].as_py()
        if notation.is_amount(first) and not notation.is_date(first):
            return self._of_numbers(column, place)
        for iso_type in _ISO_TYPES:
            try:
                return _of_ticks(pc.cast(column, iso_type))
            except pa.ArrowInvalid:
                continue
        # Python knows more of ISO's forms than pyarrow does, and can tell which row is wrong.
        seconds = np.empty(len(column))
        for row, text in enumerate(column.to_pylist()):
            if (date := iso_date(text)) is None:
                raise InputError(
                    f"{place(row)} has the time {shown(text)} in {self._title}, which is no ISO "
                    "date. In other forms the day or the month may come first, so write every time "
                    "with its year first, as in 2024-01-31 09:30, or every one as a number."
                )
            self._hold_to("zoned" if date.tzinfo else "dates", column, row, place)
            seconds[row] = seconds_of(date)
        return _Parsed(self.kind or "dates", seconds)

    def _of_numbers(self, column: Any, place: Place) -> _Parsed:
        values = arrow.as_numbers(column, TIME, self._title, place, self._delimiter)
        if pa.types.is_floating(column.type):
            return _Parsed("numbers", values)
        texts = pc.cast(column, pa.large_string())
        long = np.flatnonzero(np.diff(arrow.text_of(texts)[1]) > _EXACT_CHARACTERS)
        if not len(long):
            return _Parsed("numbers", values)
        if (whole := arrow.plain_numbers(texts)) is not None:
            rounded = whole >= notation.EXACT_IN_FLOAT  # By less than 1,024.
            return _Parsed("numbers", values, whole % 4096 * rounded)
        shortest = pc.cast(pa.array(values[long]), pa.large_string())
        lost = np.zeros(len(values))
        for row in long[pc.not_equal(texts.take(long), shortest).to_numpy(False)].tolist():
            if notation.is_number(text := texts[row].as_py()):
                lost[row] = Decimal(text.replace(",", ".")) - Decimal(repr(float(values[row])))
        return _Parsed("numbers", values, lost)


def _of_ticks(column: Any) -> _Parsed:
    ticks, in_a_second = arrow.numbers_of(column, np.int64), _TICKS[column.type.unit]
    kind: TimeKind = "numbers"
    if pa.types.is_timestamp(column.type):
        kind = "zoned" if column.type.tz else "dates"
    if in_a_second <= _TICKS["us"]:
        return _Parsed(kind, ticks / in_a_second)
    microseconds, nanoseconds = np.divmod(ticks, 1_000)
    return _Parsed(kind, microseconds / _TICKS["us"] + nanoseconds / in_a_second, nanoseconds)
