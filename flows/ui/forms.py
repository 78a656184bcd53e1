"""The UI's forms: their fields, and how Prefect comes to show them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field, WithJsonSchema

from imin_core.errors import InputError
from imin_core.option_model import Options

Model = TypeVar("Model", bound=Options)
F = TypeVar("F", bound=Callable[..., Any])

# Prefect stores what a form submits, so a URL with a password or a query is refused there.
WITHOUT_SECRETS = r"^(?![\s\S]*://(?:[^/]*@|[^/]*:(?!\d+/)[\s\S]*@|[\s\S]*\?))"
UNLISTED = "x-unlisted"  # Marks a parameter that scripts may give, but the form does not show.
# What a box starts with, where that is no default: the form leaves out a box that was emptied.
PREFILLED = "x-prefilled"
SIZE_LIMIT = "Prefect takes 512 KiB at most for a whole form"
_FOLDED = "unchanged"  # The value of a group that was not opened.


@dataclass(frozen=True)
class FormField:
    name: str
    schema: Mapping[str, Any]  # JSON schema. The form and the server both enforce it.
    default: Any = None  # None leaves the box empty.


def text_field(name: str, description: str, default: str = "", **schema: Any) -> FormField:
    return FormField(name, {"type": "string", "description": description, **schema}, default)


def required_field(name: str, description: str, prefilled: str, **schema: Any) -> FormField:
    return text_field(name, description, **schema, **{PREFILLED: prefilled})


def switch_field(name: str, description: str) -> FormField:
    return FormField(name, {"type": "boolean", "description": description}, False)


def choice_field(
    name: str, description: str, choices: Iterable[str], default: str | None = None
) -> FormField:
    schema = {"type": "string", "description": description, "enum": list(choices)}
    return FormField(name, schema, default)


def group_fields(name: str, description: str, members: Sequence[FormField]) -> list[FormField]:
    """Fields behind a tab, which is the only way in which the UI folds anything away.

    Scripts may still give each of them by its own name.
    """
    properties = {
        member.name: {**member.schema, "title": member.name, "position": position}
        | ({} if is_empty(member.default) else {"default": member.default})
        for position, member in enumerate(members)
    }
    folded = {"title": "Leave", "type": "string", "enum": [_FOLDED]}
    opened = {"title": "Set", "type": "object", "properties": properties}
    schema = {"description": description, "anyOf": [folded, opened]}
    unlisted = (FormField(member.name, {**member.schema, UNLISTED: True}) for member in members)
    return [FormField(name, schema, _FOLDED), *unlisted]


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


def model_fields(model: type[Options]) -> list[FormField]:
    schemas = model.model_json_schema()["properties"]
    return [FormField(name, schema, schema["default"]) for name, schema in schemas.items()]


def options_in(form: Mapping[str, Any], model: type[Model]) -> Model:
    return model.checked({n: form[n] for n in model.model_fields if not is_empty(form[n])})


def is_empty(value: object) -> bool:
    return value is None or not str(value).strip()


def required(form: Mapping[str, Any], name: str, what: str) -> str:
    if is_empty(form[name]):
        raise InputError(f"The field {name} is empty. Name {what}.")
    return str(form[name]).strip()


def require_absolute(path: str) -> None:
    if not (Path(path).is_absolute() or path.startswith("~")):
        raise InputError(
            f"{path!r} is not an absolute path. The worker has no working folder of yours, so "
            "give the whole path on its machine, such as /home/ann/graphs/follows.csv."
        )
