"""Columns of pyarrow, as labels and as numbers."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from imin_core.errors import InputError, option
from imin_core.reading import notation
from imin_core.reading.measures import Measure, Place, numbers_of_column
from imin_core.reading.phrases import MissingEnd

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
    encoded = [text.encode() for text in texts]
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


def as_labels(column: Any, role: str, place: Place) -> Any:
    """Turn a column of any type into strings, or into whole numbers from 0 up."""
    column = plain_column(column)
    if pa.types.is_floating(column.type):
        return _float_labels(column, role, place)
    if column.null_count:
        raise missing(place(pc.index(pc.is_null(column), True).as_py()), role)
    if pa.types.is_integer(column.type) and len(column):
        bounds = pc.min_max(column).as_py()
        if bounds["min"] >= 0 and bounds["max"] < 2**63:
            return numbers_of(pc.cast(column, pa.int64()), np.int64)
    try:
        return column if is_text(column) else pc.cast(column, pa.large_string())
    except pa.ArrowException:
        raise InputError(
            f"the {role} column holds values of type {column.type}, which are no labels. "
            f"Name two other columns with {option('columns', 'FROM,TO')}."
        ) from None


def _float_labels(column: Any, role: str, place: Place) -> Any:
    values = column.to_numpy(zero_copy_only=False)
    if not (finite := np.isfinite(values)).all():
        raise missing(place(int(finite.argmin())), role)
    if (rounded := np.abs(values) >= 2.0 ** (np.finfo(values.dtype).nmant + 1)).any():
        row = int(rounded.argmax())
        notation.refuse_rounded(place(row), str(values[row]))
    if (values == np.floor(values)).all():
        return as_labels(pa.array(values.astype(np.int64)), role, place)
    return pa.array([str(int(value) if value.is_integer() else value) for value in values])


def missing(where: str, role: str) -> InputError:
    kind = MissingEnd if role in ("source", "target") else InputError
    return kind(f"{where} is missing its {role}. Fill it in or remove the row.")


def is_missing(column: Any, markers: Iterable[str]) -> NDArray[np.bool_]:
    """Which cells are null, empty, or one of the `markers` in any case."""
    column = plain_column(column)
    absent = pc.is_null(column, nan_is_null=True)
    if is_text(column):
        marked = pc.is_in(pc.utf8_lower(column), pc.cast(strings_of(["", *markers]), column.type))
        absent = pc.or_(absent, marked)
    return numbers_of(pc.cast(absent, pa.uint8()), np.bool_)


def any_numbers(column: Any) -> NDArray[np.float64]:
    """A column of text as numbers, with NaN for what is none."""
    try:
        return numbers_of(pc.cast(column, pa.float64()), np.float64)
    except pa.ArrowInvalid:
        return np.array([notation.number(text or "") for text in column.to_pylist()], np.float64)


def as_numbers(
    column: Any, measure: Measure, name: str, place: Place, delimiter: str = ","
) -> NDArray[np.float64]:
    """Check that every value of the column `name` is a number in the measure's range."""
    column = plain_column(column)
    try:
        numbers = pc.cast(column, pa.float64(), safe=False)
    except pa.ArrowException:
        if not is_text(column):
            raise InputError(f"{name} holds {column.type}, not numbers.") from None
        coded = pc.dictionary_encode(column)
        parsed = numbers_of_column(
            coded.dictionary.to_pylist(),
            measure,
            lambda code: place(pc.index(coded.indices, code).as_py()),
            delimiter,
        )
        numbers = pa.array(parsed, pa.float64()).take(coded.indices)
    else:
        if is_text(column) and not column.null_count:  # 1.250 may be a thousand and more.
            numbers_of_column(column[:200].to_pylist(), measure, place, delimiter)
    values: NDArray[np.float64] = (
        numbers.to_numpy(zero_copy_only=False)
        if numbers.null_count
        else numbers_of(numbers, np.float64)
    )
    if (valid := (values >= measure.least) & (values <= measure.most)).all():
        return values
    row = int(valid.argmin())
    value = column[row].as_py()
    raise measure.refusal(place(row), "" if value is None else str(value), name)
