"""A run's options as form fields and back, all from the parameter model.

A new option gets its field by itself: a box, a switch or a drop-down by its type, in the group of
its topic.
"""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from flows.ui.forms import (
    SIZE_LIMIT,
    FormField,
    choice_field,
    group_fields,
    is_empty,
    require_absolute,
    text_field,
)
from imin_core.errors import InputError
from imin_core.model.probabilities import NAMED, NUMBERED
from imin_core.own.method import FORM, read_method
from imin_core.running.parameters import NAMING_ACCOUNTS, OF_ELEMENTS, TABLES, Parameters, Topic
from imin_core.running.plan import GIVEN, METHODS
from imin_core.running.unread import InFile, Typed

_CONSTANT = "constant"
# The ways to give probabilities that take their number from the field `constant`.
_NUMBERED = {way or _CONSTANT: way for way in NUMBERED}
_FILES = {f"{name}_file": name for name in NAMING_ACCOUNTS if name != "blockers"}
_MOST_IN_A_BOX = 2_000
_OWN = "own_method"
_MAIN = ("k", "sources", "protect", "method", _OWN, "probability")
_JSON_TYPES = {bool: "boolean", int: "integer", float: "number"}
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def fields(*, blank: bool = False) -> list[FormField]:
    """First what most runs need. A `blank` form has no defaults."""
    number = {
        "type": "number",
        "description": f"The chance on every arc, if probability is '{_CONSTANT}'; or that of "
        "each contact, if it is 'per-contact'.",
        "minimum": 0,
        "maximum": 1,
    }
    found = [*(_field(name, blank) for name in _MAIN), FormField(_CONSTANT, number)]
    for topic, (group, names) in zip(Topic, _groups().items(), strict=True):
        members = [_field(name, blank) for name in names]
        found += group_fields(group, f"{topic}: {', '.join(names)}.", members)
    return found


def default_text(name: str) -> str:
    """An option's default as a user would type it."""
    default = Parameters.model_fields[name].default
    return f"{default / 10**9:g}GB" if name == "max_memory" else str(default)


def options_of(form: Mapping[str, Any], old: Parameters | None = None) -> dict[str, Any]:
    """The options that were set in a submitted form. What was only prefilled is left out.

    The form that changes an `old` request is blank.
    """
    values = [(name, value) for name, value in form.items() if _is_option(name)]
    for group in _groups():
        if isinstance(form.get(group), Mapping):
            values += form[group].items()
    options = {
        name: Typed((value,)) if name in NAMING_ACCOUNTS else value
        for name, value in values
        if not is_empty(value) and (old or not _is_prefilled(name, value))
    }
    for box, name in _FILES.items():
        if box in options:
            if name in options:
                raise InputError(f"Fill in the field {name} or {box}, not both.")
            require_absolute(path := str(options.pop(box)).strip())
            options[name] = InFile(Path(path).expanduser())
    if _OWN in options:
        if "method" in options:
            raise InputError(f"Choose a method or fill in the field {_OWN}, not both.")
        require_absolute(typed := str(options.pop(_OWN)).strip())
        options["method"] = read_method(typed)
    if "sources" in options and _is_prefilled("draw_sources", options.get("draw_sources")):
        del options["draw_sources"]
    return options | _constant_of(form, old)


def form_values(parameters: Parameters) -> dict[str, Any]:
    """The form that asks for these parameters."""
    form = {
        name: _as_typed(name, parameters) if name in NAMING_ACCOUNTS else value
        for name, value in parameters.options().items()
        # No form offers to score blockers. A retry reads them from the stored run.
        if name != "blockers" and value != GIVEN
    }
    form |= {name: str(form[name]) for name in form if _is_text(name)}
    if parameters.own_file:
        del form["method"]
        form[_OWN] = parameters.own_file.typed
    if parameters.probability not in NAMED:
        way, _, number = str(parameters.probability).rpartition(":")
        form |= {"probability": way or _CONSTANT, _CONSTANT: float(number)}
    for group, names in _groups().items():
        if members := {name: form.pop(name) for name in names if name in form}:
            form[group] = members
    return form


def _as_typed(name: str, parameters: Parameters) -> str:
    """Prefect limits a form's size. Retry needs none of this, as it reads the stored run."""
    entries, are_pairs = getattr(parameters, name), parameters.takes_pairs(name)
    if len(entries) > _MOST_IN_A_BOX:
        return f"(too many to show: {len(entries):,})"
    if name not in TABLES and are_pairs:
        from imin_core.reading.accounts import pairs_text  # A command starts without the reader.

        return pairs_text(entries)
    text = io.StringIO()
    if name in TABLES:
        header = [*(("from", "to") if are_pairs else ["account"]), TABLES[name].noun]
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([header, *entries.rows()])
    else:
        csv.writer(text, lineterminator="").writerow(entries)
    return text.getvalue()


def _constant_of(form: Mapping[str, Any], old: Parameters | None) -> dict[str, Any]:
    """A number on its own changes only the number of the old request's way, if that has one."""
    model, number = form.get("probability") or None, form.get(_CONSTANT)
    if number is None:
        if model in _NUMBERED:
            raise InputError(f"The probability {model!r} needs a number in the field {_CONSTANT}.")
        return {}
    if model is None and old:
        model = str(old.probability).rpartition(":")[0]
    if (way := _NUMBERED.get(model or _CONSTANT)) is None:
        raise InputError(
            f"The field {_CONSTANT} is {number}, but probability is {model!r}, which takes no "
            f"number. Set probability to '{_CONSTANT}', or empty the field."
        )
    return {"probability": f"{way}:{number}" if way else number}


def _groups() -> dict[str, list[str]]:
    """All options but the main ones are folded away, by topic."""
    return {
        topic.name.lower(): [
            field
            for name in Parameters.about(topic)
            for field in (name, f"{name}_file")
            if _is_option(field) and field not in (*_MAIN, "blockers")
        ]
        for topic in Topic
    }


def _is_option(name: str) -> bool:
    return name in Parameters.offered() or name in (*_FILES, _OWN)


def _is_prefilled(name: str, value: object) -> bool:
    return name in Parameters.model_fields and value == _field(name, blank=False).default


def _is_text(name: str) -> bool:
    return bool(_field(name, blank=True).schema["type"] == "string")


def _field(name: str, blank: bool) -> FormField:
    if name in _FILES:
        description = f"In place of {_FILES[name]}, the absolute path of a file on the worker."
        return replace(text_field(name, description), default=None if blank else "")
    if name == _OWN:
        description = f"In place of method: {FORM}, with the file's absolute path on the worker."
        return replace(text_field(name, description), default=None if blank else "")
    option = Parameters.model_fields[name]
    description, annotation = option.description or "", option.annotation
    kinds = [kind for kind in get_args(annotation) or [annotation] if kind is not type(None)]
    if name in NAMING_ACCOUNTS:
        field = text_field(name, f"{description} {_hint(name)}")
    elif name == "method":
        field = choice_field(name, description, METHODS, option.default)
    elif name == "probability":
        description += f" The number, or P, goes in the field {_CONSTANT}."
        field = choice_field(name, description, (*NAMED, *_NUMBERED), option.default)
    elif get_origin(annotation) is Literal:
        field = choice_field(name, description, get_args(annotation), option.default)
    elif name != "max_memory" and len(kinds) == 1 and kinds[0] in _JSON_TYPES:
        schema = {"type": _JSON_TYPES[kinds[0]], "description": description}
        field = FormField(name, schema | _limits(option.metadata), option.default)
    else:
        field = text_field(name, description, "" if option.default is None else default_text(name))
    return replace(field, default=None) if blank else field


def _hint(name: str) -> str:
    hint = "Separate them with commas or lines."
    if name in TABLES:
        hint = "Paste two columns, or type them as ann=0.5, bo=1."
    hint += " An arc or a tie is typed as ann->bo." * (name in OF_ELEMENTS)
    return f"{hint} {SIZE_LIMIT}, so give a long list in {name}_file."


def _limits(rules: Iterable[object]) -> dict[str, Any]:
    return {
        keyword: getattr(rule, bound)
        for rule in rules
        for bound, keyword in _LIMITS.items()
        if hasattr(rule, bound)
    }
