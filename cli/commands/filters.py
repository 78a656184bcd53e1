"""The options with which `history` and `ratios` choose runs."""

import csv
from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta
from inspect import Parameter, signature
from typing import Annotated, Any, TypeVar

import typer

from db.queries.run_queries import RunFilter
from imin_core.errors import InputError, option_named
from imin_core.running.parameters import NAMING_ACCOUNTS, Parameters

F = TypeVar("F", bound=Callable[..., None])

LARGEST = 2**31 - 1
_OPTIONS = [n for n in Parameters.offered() if n not in ("k", "method", "blockers", "threads")]


def _filter(name: str, kind: Any, text: str, *flags: str, **settings: Any) -> Parameter:
    option = typer.Option(*flags or [f"--{name.replace('_', '-')}"], help=text, **settings)
    annotation = Annotated[kind | None, option]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _option_filter(name: str) -> Parameter:
    if name in NAMING_ACCOUNTS:
        return _filter(name, list[str], "Only runs with all these accounts there.", metavar="A,B")
    if Parameters.model_fields[name].annotation in (bool, bool | None):
        return _filter(name, bool, "Only runs with this switch.")
    return _filter(name, str, "Only runs with this value.", metavar="VALUE")


_FILTERS = [
    _filter("dataset", str, "Only runs on this data set."),
    _filter("method", str, "Only runs of this method."),
    _filter("k", int, "Only runs with this k.", "-k", "--k", min=0, max=LARGEST),
    _filter("name", str, "Only runs with this name; * matches any text."),
    _filter("tag", list[str], "Only runs with this tag. May be repeated.", metavar="TEXT"),
    _filter("sweep", str, "Only runs of this sweep."),
    _filter("since", str, "Only runs from this local date or time on.", metavar="DATE"),
    _filter("until", str, "Only runs up to this local date or time.", metavar="DATE"),
    _filter(
        "given",
        list[str],
        "Only runs in which this option of `imin run` is not at its default. May be repeated.",
        "--with",
        metavar="OPTION",
    ),
    *map(_option_filter, _OPTIONS),
]


def with_filters(command: F) -> F:
    """Put the filters after a command's own options, in place of its `**filters`."""
    *own, _ = signature(command).parameters.values()
    parameters = [*own, *_FILTERS]
    command.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command


def run_filter(typed: Mapping[str, Any], status: str | None = None) -> RunFilter:
    return RunFilter(
        **{name: typed[name] for name in ("dataset", "method", "k", "name", "sweep")},
        status=status,
        since=_moment("--since", typed["since"], days=0),
        before=_moment("--until", typed["until"], days=1),
        tags=tuple(typed["tag"] or ()),
        options={name: _stored(name, typed[name]) for name in _OPTIONS if typed[name] is not None},
        given=tuple(option_named(text, _OPTIONS, "with") for text in typed["given"] or ()),
    )


def _stored(name: str, typed: Any) -> Any:
    """The value as a run would have stored it."""
    if name == "start_time":
        from imin_core.reading.times import iso_date, seconds_of, time_text

        if moment := iso_date(typed.strip()):
            return time_text(seconds_of(moment), "zoned" if moment.tzinfo else "dates")
    if name not in NAMING_ACCOUNTS:
        return Parameters.checked({name: typed}).brief()[name]
    lines = csv.reader(
        (line for text in typed for line in text.splitlines()), skipinitialspace=True
    )
    if labels := [label for line in lines for label in line if label]:
        return labels
    raise InputError(f"The list of --{name.replace('_', '-')} is empty. Name an account.")


def _moment(option: str, text: str | None, *, days: int) -> datetime | None:
    """A time, or a date's midnight `days` later."""
    if text is None:
        return None
    try:
        try:
            moment = datetime.combine(date.fromisoformat(text), datetime.min.time())
            moment += timedelta(days=days)
        except ValueError:
            moment = datetime.fromisoformat(text)
        return moment.astimezone()
    except (ValueError, OverflowError):
        raise InputError(
            f"{option} must be a date such as 2025-03-31 or a time such as 2025-03-31T14:30, "
            f"not {text!r}."
        ) from None
