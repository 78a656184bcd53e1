"""A column of times, as text or typed."""

from datetime import UTC, date, datetime

import pyarrow as pa
import pytest

from imin_core import InputError
from imin_core.reading.time_columns import TimeColumn

NOON = 1_706_702_400  # 2024-01-31 12:00 UTC


def parsed(*batches):
    column, start = TimeColumn("column 3", ";"), 1
    for batch in batches:
        column.add(pa.array(batch), lambda row, start=start: f"line {start + row}")
        start += len(batch)
    return column.values(lambda row: f"line {row + 1}").tolist(), column.kind


@pytest.mark.parametrize(
    ("cells", "expected", "kind"),
    [
        (["7", "-2.5", "1e3", "0,5"], [7, -2.5, 1000, 0.5], "numbers"),
        ([7, 2], [7, 2], "numbers"),
        (["2024-01-31 12:00", "2024-01-31T12:00:01.5"], [NOON, NOON + 1.5], "dates"),
        (["2024-01-31", "2024/01/31 12:00"], [NOON - 43_200, NOON], "dates"),
        (["2024-01-31T12:00Z", "2024-01-31 13:00:00+01:00"], [NOON, NOON], "zoned"),
        (["2024-01-31 12:00:00 UTC"], [NOON], "zoned"),
        ([date(2024, 1, 31)], [NOON - 43_200], "dates"),
        ([datetime(2024, 1, 31, 12, tzinfo=UTC)], [NOON], "zoned"),
    ],
)
def test_times_are_seconds_of_one_kind(cells, expected, kind):
    assert parsed(cells) == parsed(*([cell] for cell in cells)) == (expected, kind)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2024-01-31", "01/02/2024"], "day or the month"),
        (["2024-01-31", ""], "missing its time"),
        ([1.0, None], "missing its time"),
        (["1", "soon"], "'soon'"),
        (["2024-01-31 12:00", "2024-01-31 12:00Z"], "zone"),
        (["1700000000000000001", "1700000000000000002"], "differ by less"),
    ],
)
def test_a_wrong_time_is_named_with_its_line(cells, cause):
    for batches in ([cells], [cells[:1], cells[1:]]):
        with pytest.raises(InputError, match=f"line 2.*{cause}"):
            parsed(*batches)
