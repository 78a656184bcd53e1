"""Columns of pyarrow, as labels and as numbers."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from imin_core.errors import InputError
from imin_core.reading import notation
from imin_core.reading.measures import Measure, Place, in_percent, numbers_of_column
from imin_core.reading.phrases import shown

_DIGITS_IN_INT64 = 18


@contextmanager
def system_memory() -> Iterator[None]:
    """pyarrow's own allocator reserves a gigabyte of addresses, which a `ulimit` would count."""
    usual = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(usual)


def numbers_of(array: Any, dtype: type[np.generic]) -> NDArray[Any]:
    """A view of an array without nulls. `to_numpy` would import pandas, if it is installed."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def strings_of(texts: list[str]) -> Any:
    """`pa.array` for strings, likewise without pandas."""
    try:
        encoded = [text.encode() for text in texts]
    except UnicodeEncodeError as error:
        raise InputError(f"{shown(error.object)} is not valid Unicode. Correct it.") from None
    bounds = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = pa.py_buffer(bounds), pa.py_buffer(b"".join(encoded))
    return pa.LargeStringArray.from_buffers(len(texts), *buffers)


def text_of(strings: Any) -> tuple[NDArray[np.uint8], NDArray[Any]]:
    """The bytes of an array of strings, and where each string starts and the last one ends."""
    _, offsets, text = strings.buffers()
    dtype = np.int64 if pa.types.is_large_string(strings.type) else np.int32
    bounds = np.frombuffer(offsets, dtype, strings.offset + len(strings) + 1)[strings.offset :]
    return np.frombuffer(text or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def plain_numbers(strings: Any) -> NDArray[np.int64] | None:
    """The strings as numbers, if each is written just as its number would be."""
    text, bounds = text_of(strings)
    lengths = np.diff(bounds)
    if not len(text) or lengths.min() == 0 or lengths.max() > _DIGITS_IN_INT64 + 1:
        return None
    if text.min() < ord("0") or text.max() > ord("9"):
        return None
    if ((text[bounds[:-1]] == ord("0")) & (lengths > 1)).any():
        return None
    try:
        return numbers_of(pc.cast(strings, pa.int64()), np.int64)
    except pa.ArrowInvalid:
        return None


def is_text(column: Any) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def plain_column(column: Any) -> Any:
    """The same values in a type that pyarrow's functions all take."""
    if pa.types.is_dictionary(column.type):
        return plain_column(column.dictionary).take(column.indices)
    if isinstance(column.type, pa.UuidType):
        return pa.array([value and str(value) for value in column.to_pylist()], pa.string())
    if isinstance(column.type, pa.BaseExtensionType):
        return plain_column(column.storage)
    return pc.cast(column, pa.large_string()) if pa.types.is_string_view(column.type) else column


def as_labels(column: Any, title: str, place: Place) -> Any:
    """Turn a column of any type into strings, "" for a missing one, or into ids from 0 up."""
    column = plain_column(column)
    if pa.types.is_floating(column.type):
        column = _float_labels(column, place)
    if pa.types.is_integer(column.type) and not column.null_count:
        bounds = pc.min_max(column).as_py()
        if bounds["min"] >= 0 and bounds["max"] < 2**63:
            return numbers_of(pc.cast(column, pa.int64()), np.int64)
    try:
        column = column if is_text(column) else pc.cast(column, pa.large_string())
    except pa.ArrowException:
        raise InputError(
            f"{title} holds values of type {column.type}, which are no labels. Give each arc a "
            "row of its own, as pandas' explode does, or name other columns."
        ) from None
    return column.fill_null("") if column.null_count else column


def _float_labels(column: Any, place: Place) -> Any:
    values = column.to_numpy(zero_copy_only=False)
    absent = ~np.isfinite(values)
    values = np.where(absent, 0, values)
    if (rounded := np.abs(values) >= 2.0 ** (np.finfo(values.dtype).nmant + 1)).any():
        row = int(rounded.argmax())
        notation.refuse_rounded(place(row), str(values[row]))
    if (values == np.floor(values)).all():
        return pa.array(values.astype(np.int64), mask=absent)
    texts = [str(int(value) if value.is_integer() else value) for value in values]
    return pa.array(texts, mask=absent)


def is_missing(column: Any, placeholders: Collection[str] = ()) -> NDArray[np.bool_]:
    """Which cells are null, empty or one of the `placeholders`."""
    if isinstance(column, np.ndarray):
        return np.zeros(len(column), np.bool_)
    absent = pc.is_null(column, nan_is_null=True)
    if is_text(column) and placeholders:
        absent = pc.or_(absent, pc.is_in(column, pc.cast(strings_of([*placeholders]), column.type)))
    flags = numbers_of(pc.cast(absent, pa.uint8()), np.bool_)
    return flags | (np.diff(text_of(column)[1]) == 0) if is_text(column) else flags


def as_texts(column: Any) -> Any:
    """A column of any type as strings, to show or to compare. A missing value is ""."""
    column = plain_column(column)
    try:
        texts = column if is_text(column) else pc.cast(column, pa.large_string())
    except pa.ArrowException:
        return strings_of([str(column.type)] * len(column))
    return texts.fill_null("") if texts.null_count else texts


def as_numbers(
    column: Any, measure: Measure, title: str, place: Place, delimiter: str = ""
) -> NDArray[np.float64]:
    """Check that every value of the column is a number in the measure's range."""
    column = plain_column(column)
    numbers = None
    with suppress(pa.ArrowException):
        numbers = pc.cast(column, pa.float64(), safe=False)
    if numbers is None and not is_text(column):
        raise InputError(f"{title} holds {column.type}, not numbers.")
    if numbers is None or in_percent(measure, title):
        coded = pc.dictionary_encode(as_texts(column))
        parsed = numbers_of_column(
            coded.dictionary.to_pylist(),
            measure,
            lambda code: place(pc.index(coded.indices, code).as_py()),
            delimiter,
            title,
        )
        numbers = pa.array(parsed, pa.float64()).take(coded.indices)
    elif is_text(column) and not column.null_count:  # 1.250 may be a thousand and more.
        numbers_of_column(column[:200].to_pylist(), measure, place, delimiter, title)
    values: NDArray[np.float64] = (
        numbers.to_numpy(zero_copy_only=False)
        if numbers.null_count
        else numbers_of(numbers, np.float64)
    )
    if (valid := (values >= measure.least) & (values <= measure.most)).all():
        return values
    row = int(valid.argmin())
    value = column[row].as_py()
    raise measure.refusal(place(row), "" if value is None else str(value), title)
