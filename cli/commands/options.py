"""Commands' options, generated from the models that the UI's forms use too."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import typer

from flows.ui.run_form import default_text
from imin_core.errors import InputError
from imin_core.graphs.labels import Labels
from imin_core.reading import ReadOptions
from imin_core.reading.label_lists import parse_labels, read_labels
from imin_core.running.parameters import LABEL_LISTS, Parameters
from imin_core.running.plan import METHODS

F = TypeVar("F", bound=Callable[..., None])

_METAVARS = {"method": "METHOD", "probability": "MODEL|P", "max_memory": "SIZE"}


def with_options(options: Sequence[Parameter]) -> Callable[[F], F]:
    """Put `options` after a command's argument, in place of its `**options`."""

    def decorate(command: F) -> F:
        argument, *named, _ = signature(command).parameters.values()
        keywords = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in named]
        parameters = [argument, *options, *keywords]
        command.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        return command

    return decorate


def parameter_options(names: Iterable[str], *, show_defaults: bool) -> list[Parameter]:
    """Options for these fields of `Parameters`. They arrive as text, for the model to check."""
    options = []
    for name in names:
        field = Parameters.model_fields[name]
        text = field.description or ""
        if name in LABEL_LISTS:
            options.append(_option(name, list[str] | None, text, metavar="A,B"))
            in_file = f"The same as --{name}, from a file."
            options.append(_option(f"{name}_file", Path | None, in_file, metavar="FILE"))
            continue
        if name == "method":
            text += f" One of {', '.join(METHODS)}."
        if show_defaults and field.default is not None:
            text += f" [default: {default_text(name)}]"
        metavar = _METAVARS.get(name, "X" if field.annotation in (float, float | None) else "N")
        options.append(_option(name, str | None, text, metavar=metavar))
    return options


def read_options() -> list[Parameter]:
    options = []
    for name, field in ReadOptions.model_fields.items():
        text = field.description or ""
        if field.annotation is bool:
            options.append(_option(name, bool, text, default=False))
            continue
        if choices := get_args(field.annotation):
            text += f" One of {', '.join(choices)}."
        if field.default:
            text += f" [default: {field.default}]"
        options.append(_option(name, str | None, text, metavar="TEXT"))
    return options


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """The options that the user typed, with each list and its file taken as one option."""
    options = {name: value for name, value in values.items() if value is not None}
    for name in LABEL_LISTS:
        typed, path = options.pop(name, None), options.pop(f"{name}_file", None)
        if typed and path:
            raise InputError(f"Give --{name} or --{name}-file, not both.")
        if typed:
            blank = not "".join(typed).replace(",", "").strip()
            options[name] = [] if blank else partial(_parse_all, typed)
        elif path:
            if str(path) != "-" and not path.exists():
                raise InputError(f"There is no file {str(path)!r}. Check --{name}-file.")
            options[name] = partial(read_labels, path)
    return options


def _parse_all(texts: Sequence[str], known: Labels) -> list[str]:
    return [label for text in texts for label in parse_labels(text, known)]


def _option(name: str, kind: Any, text: str, default: Any = None, **settings: Any) -> Parameter:
    flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
    option = typer.Option(flag, help=text, show_default=False, **settings)
    annotation = Annotated[kind, option]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
