"""Times and durations as users type them."""

from datetime import UTC, date, datetime, timedelta

import pytest

from imin_core.reading.times import parse_duration, parse_time, time_text

NOON = 1_706_702_400  # 2024-01-31 12:00 UTC


@pytest.mark.parametrize(
    ("given", "kind", "expected"),
    [
        ("12.5", "numbers", 12.5),
        (-3, "numbers", -3),
        ("2024-01-31 12:00", "numbers", NOON),
        ("2024-01-31T12:00:00", "dates", NOON),
        (date(2024, 1, 31), "dates", NOON - 12 * 3600),
        ("2024-01-31 13:00+01:00", "zoned", NOON),
        (datetime(2024, 1, 31, 12, 0, 0, 250, UTC), "zoned", NOON + 0.00025),
        (NOON, "zoned", NOON),
    ],
)
def test_a_time_reads_back_from_its_text(given, kind, expected):
    assert parse_time(given, kind) == expected == parse_time(time_text(expected, kind), kind)


@pytest.mark.parametrize(
    ("given", "kind"),
    [("01/02/2024", "dates"), ("2024-01-31 12:00Z", "dates"), ("2024-01-31", "zoned"),
     ("20240131", "dates"), ("nan", "numbers"), ("1e999", "numbers"), ("5%", "numbers")],
)  # fmt: skip
def test_an_unclear_time_is_refused(given, kind):
    with pytest.raises(ValueError, match=given):
        parse_time(given, kind)


def test_durations():
    given = ["48h", "2d", "90m", " 20 s", "0", 2.5, timedelta(hours=1)]
    assert list(map(parse_duration, given)) == [172_800, 172_800, 5_400, 20, 0, 2.5, 3_600]
    for wrong in ("", "h", "-1", "3w", "3M", "1,500", "inf", "5%"):
        with pytest.raises(ValueError, match="48h"):
            parse_duration(wrong)
