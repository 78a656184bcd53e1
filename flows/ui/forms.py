"""The UI's forms, generated from the models that the commands use too."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from inspect import Parameter, Signature
from typing import Annotated, Any, TypeVar

from pydantic import Field, WithJsonSchema

from imin_core.reading import ReadOptions
from imin_core.reading.label_lists import parse_labels
from imin_core.running.parameters import LABEL_LISTS, PROBABILITY_MODELS, Parameters
from imin_core.running.plan import METHODS

F = TypeVar("F", bound=Callable[..., Any])

_CONSTANT = "constant"
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
# Prefect stores what a form submits, so a URL with a password or a query is refused there.
WITHOUT_SECRETS = r"^(?![\s\S]*://(?:[^/]*@|[^/]*:(?!\d+/)[\s\S]*@|[\s\S]*\?))"


@dataclass(frozen=True)
class FormField:
    name: str
    schema: Mapping[str, Any]  # JSON schema. The form and the server both enforce it.
    default: Any = None  # None leaves the box empty.


def text_field(name: str, description: str, default: str = "", **schema: Any) -> FormField:
    return FormField(name, {"type": "string", "description": description, **schema}, default)


def choice_field(
    name: str, description: str, choices: Iterable[str], default: str | None = None
) -> FormField:
    schema = {"type": "string", "description": description, "enum": list(choices)}
    return FormField(name, schema, default)


def with_form(*fields: FormField) -> Callable[[F], F]:
    """Give a function that takes `**form` the signature from which Prefect builds its form."""

    def decorate(function: F) -> F:
        # `Any`, because the flow words its own errors; the schema is for the form.
        types = {
            field.name: Annotated[
                Any,
                WithJsonSchema(dict(field.schema)),
                Field(description=field.schema["description"]),
            ]
            for field in fields
        }
        parameters = [
            Parameter(f.name, Parameter.KEYWORD_ONLY, default=f.default, annotation=types[f.name])
            for f in fields
        ]
        function.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        function.__annotations__ = types
        return function

    return decorate


def read_fields() -> list[FormField]:
    schemas = ReadOptions.model_json_schema()["properties"]
    return [FormField(name, schema, schema["default"]) for name, schema in schemas.items()]


def parameter_fields(*, blank: bool = False) -> list[FormField]:
    """A field for each option of a run. A `blank` form has no defaults."""
    fields = []
    for name, field in Parameters.model_fields.items():
        description = field.description or ""
        if name == "blockers":
            continue
        if name in LABEL_LISTS:
            fields.append(text_field(name, f"{description} Separate them with commas or lines."))
        elif name == "method":
            fields.append(choice_field(name, description, METHODS, field.default))
        elif name == "probability":
            fields += _probability_fields(description, field.default)
        elif name == "max_memory":
            fields.append(text_field(name, description, default_text(name)))
        else:
            schema = {"type": "number" if _is_real(field.annotation) else "integer"}
            schema |= {"description": description, **_limits(field.metadata)}
            fields.append(FormField(name, schema, field.default))
    return [FormField(field.name, field.schema) for field in fields] if blank else fields


def default_text(name: str) -> str:
    """An option's default as a user would type it."""
    default = Parameters.model_fields[name].default
    return f"{default / 10**9:g}GB" if name == "max_memory" else str(default)


def options_of(form: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a run in a submitted form, without those left empty."""
    options = {
        name: partial(parse_labels, value) if name in LABEL_LISTS else value
        for name, value in form.items()
        if name in Parameters.model_fields and value is not None and str(value).strip()
    }
    if options.get("probability") == _CONSTANT:
        options["probability"] = form.get(_CONSTANT)
    if "sources" in options:
        options.pop("draw_sources", None)
    return options


def form_values(parameters: Parameters) -> dict[str, Any]:
    """The form that asks for these parameters."""
    form = parameters.model_dump(exclude_none=True, exclude={"blockers"})
    form |= {name: _as_text(form[name]) for name in LABEL_LISTS if name in form}
    form["max_memory"] = str(parameters.max_memory)
    if not isinstance(parameters.probability, str):
        form |= {"probability": _CONSTANT, _CONSTANT: parameters.probability}
    return form


def _probability_fields(description: str, default: str) -> list[FormField]:
    description = description.replace("a number.", f"{_CONSTANT} (the number below).")
    number = {
        "type": "number",
        "description": f"The chance on every arc, if probability is '{_CONSTANT}'.",
        "minimum": 0,
        "maximum": 1,
    }
    choice = choice_field("probability", description, (*PROBABILITY_MODELS, _CONSTANT), default)
    return [choice, FormField(_CONSTANT, number, 0.1)]


def _is_real(annotation: object) -> bool:
    return annotation in (float, float | None)


def _limits(rules: Iterable[object]) -> dict[str, Any]:
    return {
        keyword: getattr(rule, bound)
        for rule in rules
        for bound, keyword in _LIMITS.items()
        if hasattr(rule, bound)
    }


def _as_text(labels: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(labels)
    return line.getvalue()
