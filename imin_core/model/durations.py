"""A duration as a request holds it: a number in the data's own unit, or text such as "48h"."""

Duration = str | float
UNITS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}


def length_of(duration: Duration) -> float:
    return float(duration[:-1]) * UNITS[duration[-1]] if isinstance(duration, str) else duration


def with_unit(seconds: float) -> str:
    """In the largest unit that divides it.

    >>> with_unit(172_800), with_unit(90), length_of("90s")
    ('2d', '90s', 90.0)
    """
    unit = next((unit for unit, length in UNITS.items() if seconds % length == 0), "s")
    return f"{seconds / UNITS[unit]:.15g}{unit}"
