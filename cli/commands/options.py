"""Commands' options, generated from the models that the UI's forms use too."""

from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer
from typer.core import TyperCommand

from flows.ui.run_form import default_text
from imin_core.errors import InputError, as_flag, option
from imin_core.option_model import Options
from imin_core.own.method import FORM
from imin_core.running.parameters import NAMING_ACCOUNTS, OF_ELEMENTS, TABLES, Parameters, Topic
from imin_core.running.plan import METHODS
from imin_core.running.unread import InFile, Typed

F = TypeVar("F", bound=Callable[..., None])

_METAVARS = {
    "method": "METHOD",
    "probability": "MODEL|P",
    "max_memory": "SIZE",
    "until_saved": "X%|X",
    "suspects": "A=P,B=P",
    "one_of": "A,B|A=X,B=X",
    "start_time": "TIME",
    "deadline": "DURATION",
    "latency": "DURATION",
    "delay": "KIND:X",
    "values": "A=X,B=X",
    "costs": "A=X,B=X",
}
_READING = "How a file is read"


class GroupedHelp(TyperCommand):
    """Lists a command's own options, and then those of a run under their headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles = ("Arguments", "Options", *Topic, _READING)
        rows: dict[str, list[Any]] = {title: [] for title in titles}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                own = "Arguments" if parameter.param_type_name == "argument" else "Options"
                rows[getattr(parameter, "rich_help_panel", None) or own].append(row)
        for title in filter(rows.get, titles):
            with formatter.section(title):
                formatter.write_dl(rows[title])


def with_options(options: Sequence[Parameter]) -> Callable[[F], F]:
    """Put `options` after a command's arguments, in place of its `**options`."""

    def decorate(command: F) -> F:
        first, *named, _ = signature(command).parameters.values()
        arguments = [
            first,
            *(parameter for parameter in named if parameter.default is Parameter.empty),
        ]
        keywords = [p.replace(kind=Parameter.KEYWORD_ONLY) for p in named if p not in arguments]
        parameters = [*arguments, *options, *keywords]
        command.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        return command

    return decorate


def parameter_options(names: Sequence[str], *, show_defaults: bool) -> list[Parameter]:
    """Options for these fields of `Parameters`. They arrive as text, for the model to check."""
    options = []
    for topic, name in ((t, name) for t in Topic for name in Parameters.about(t) if name in names):
        place = {"rich_help_panel": topic}
        text, metavar = _help(name, show_defaults), _metavar(name)
        if Parameters.model_fields[name].annotation in (bool, bool | None):
            options.append(_option(name, bool | None, text, **place))
            continue
        if name not in NAMING_ACCOUNTS:
            options.append(_option(name, str | None, text, metavar=metavar, **place))
            continue
        options.append(_option(name, list[str] | None, text, metavar=metavar, **place))
        in_file = f"The same as {as_flag(name, None)}, from a file"
        perhaps = "perhaps " * (name == "one_of")
        in_file += f" with {perhaps}a {TABLES[name].noun} on each line." if name in TABLES else "."
        in_file += " FILE:COLUMN names its column."
        options.append(_option(f"{name}_file", Path | None, in_file, metavar="FILE", **place))
    return options


def _help(name: str, show_default: bool) -> str:
    field = Parameters.model_fields[name]
    text = field.description or ""
    if name == "method":
        text += f" One of {', '.join(METHODS)}; or your own, as {FORM}."
    if name in OF_ELEMENTS:
        text += " For arcs and ties, write 'A->B', in quotes, in place of A."
    if show_default and field.default not in (None, ()) and field.annotation is not bool:
        text += f" [default: {default_text(name)}]"
    return text


def _metavar(name: str) -> str:
    kind = Parameters.model_fields[name].annotation
    if get_origin(kind) is Literal:
        return "|".join(get_args(kind))
    usual = "A,B" if name in NAMING_ACCOUNTS else "X" if kind in (float, float | None) else "N"
    return _METAVARS.get(name, usual)


def model_options(model: type[Options], *, apart: bool = False) -> list[Parameter]:
    options, place = [], {"rich_help_panel": _READING if apart else None}
    for name, field in model.model_fields.items():
        text = field.description or ""
        if field.annotation is bool:
            options.append(_option(name, bool | None, text, **place))
            continue
        if choices := get_args(field.annotation):
            text += f" One of {', '.join(choices)}."
        if field.default:
            text += f" [default: {field.default}]"
        options.append(_option(name, str | None, text, metavar="TEXT", **place))
    return options


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """The options that the user typed, with each list or table and its file taken as one."""
    options = {name: value for name, value in values.items() if value is not None}
    files = {n: _file_of(path) for n, path in options.items() if isinstance(path, Path)}
    if len(piped := [option(name) for name, file in files.items() if file == Path("-")]) > 1:
        raise InputError(f"{' and '.join(piped)} cannot share standard input. Name a file.")
    for name in NAMING_ACCOUNTS:
        typed, path = options.pop(name, None), options.pop(f"{name}_file", None)
        if typed and path:
            raise InputError(f"Give {option(name)} or {option(f'{name}_file')}, not both.")
        if typed:
            blank = not "".join(typed).replace(",", "").strip()
            options[name] = [] if blank else Typed(tuple(typed))
        elif path:
            if not (file := files[f"{name}_file"]).exists() and str(file) != "-":
                raise InputError(f"There is no file {str(path)!r}. Check {option(f'{name}_file')}.")
            options[name] = InFile(path)
    return options


def _file_of(path: Path) -> Path:
    from imin_core.reading.accounts import file_and_column  # Most commands need no reader.

    return file_and_column(path)[0]


def _option(name: str, kind: Any, text: str, **settings: Any) -> Parameter:
    described = typer.Option(as_flag(name, None), help=text, show_default=False, **settings)
    annotation = Annotated[kind, described]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
