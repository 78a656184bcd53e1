"""Holds a request's options of time against the times that its graph has, or lacks."""

from typing import TYPE_CHECKING, NamedTuple

from imin_core.errors import InputError, option
from imin_core.reading.times import parse_time, time_text
from imin_core.running.parameters import OF_TIME, Parameters
from imin_core.running.plan import serves

if TYPE_CHECKING:
    from imin_core.graphs.graph import TimeKind

_MOST_STEPS = 10**6


class Times(NamedTuple):
    kind: "TimeKind"
    first: float
    last: float


def with_times(asked: Parameters, times: Times | None) -> Parameters:
    """With `ignore_times` None just if the graph has no times, and the start in one spelling."""
    ignore = None if times is None else bool(asked.ignore_times)
    asked = asked.model_copy(update={"ignore_times": ignore})
    if times is None or ignore:
        _check_delay(asked)
        return asked
    if asked.delay:
        raise InputError(
            f"This graph's contacts have times of their own. Leave out {option('delay')}, or add "
            f"{option('ignore_times')}."
        )
    _refuse_hops_and_thresholds(asked, "the order of time", f"Add {option('ignore_times')}")
    check_method(asked)
    return asked.model_copy(update={"start_time": _start(asked.start_time, times)})


def check_method(asked: Parameters) -> None:
    if asked.follows_times and not serves(asked.stages(), "times"):
        raise InputError(
            f"{asked.method} cannot follow the order of time. Use {option('method', 'refined')}, "
            f"or add {option('ignore_times')}."
        )


def _start(given: str | float | None, times: Times) -> str | float | None:
    if given is None:
        return None
    try:
        start = parse_time(
            time_text(given, "numbers") if isinstance(given, float) else given, times.kind
        )
    except ValueError as error:
        raise InputError(f"{option('start_time')} {error}.") from None
    if start > times.last:
        raise InputError(
            f"{option('start_time')} is after the last contact. Choose a time from "
            f"{time_text(times.first, times.kind)} to {time_text(times.last, times.kind)}."
        )
    return start if times.kind == "numbers" or start < times.first else time_text(start, times.kind)


def _check_delay(asked: Parameters) -> None:
    """A graph without times has time only as the steps of its delays."""
    given = [name for name in OF_TIME if getattr(asked, name) != Parameters.default(name)]
    if idle := [name for name in given if not asked.delay or name == "start_time"]:
        why = (
            f"Leave out {option('ignore_times')}"
            if asked.ignore_times
            else (f"Read the graph with {option('time_column')}")
        )
        other = "leave it out" if idle[0] == "start_time" else f"give {option('delay')}"
        raise InputError(
            f"{option(idle[0])} needs times, and this run has none. {why}, or {other}."
        )
    if not asked.delay:
        return
    if asked.deadline is None:
        raise InputError(f"Delays change nothing without a deadline. Give {option('deadline')}.")
    for name in ("deadline", "latency"):
        steps = getattr(asked, name)
        if isinstance(steps, str) or steps % 1 or steps > _MOST_STEPS:
            raise InputError(
                f"With {option('delay')}, {option(name)} is a whole number of steps up to "
                f"{_MOST_STEPS:,}, not {steps}."
            )
    _refuse_hops_and_thresholds(asked, "delays", f"Leave out {option('delay')}")


def _refuse_hops_and_thresholds(asked: Parameters, what: str, fix: str) -> None:
    if asked.max_hops or asked.model == "threshold":
        other = option("max_hops") if asked.max_hops else option("model", "threshold")
        raise InputError(f"{other} does not go with {what}. {fix}, or leave that out.")
