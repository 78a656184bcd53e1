"""A run's options as form fields and back, all from the parameter model.

A new option gets its field by itself: a box, a switch or a drop-down, by its type. Name it in
`_GROUPS` to place it.
"""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from flows.ui.forms import (
    FormField,
    choice_field,
    group_fields,
    is_empty,
    require_absolute,
    text_field,
)
from flows.unread import NAMING_ACCOUNTS, InFile, Typed, takes_pairs
from imin_core.errors import InputError
from imin_core.model.probabilities import NUMBERED
from imin_core.own.method import FORM, read_method
from imin_core.reading.account_tables import pairs_text
from imin_core.running.parameters import OF_ELEMENTS, PROBABILITY_MODELS, TABLES, Parameters
from imin_core.running.plan import METHODS

_CONSTANT, _USUAL_CONSTANT = "constant", 0.1
# The ways to give probabilities that take their number from the field `constant`.
_NUMBERED = {way or _CONSTANT: way for way in NUMBERED}
_FILES = {f"{name}_file": name for name in ("already_blocked", *TABLES)}
_MOST_IN_A_BOX = 2_000
_OWN = "own_method"
_MAIN = ("k", "sources", "protect", "method", _OWN, "probability")
# Folded away. Options that are named nowhere here join the last group.
_GROUPS = {
    "budget_or_target": ("budget", "costs", "costs_file", "until_saved"),
    "accounts": (
        *("block", "already_blocked", "already_blocked_file", "suspects", "suspects_file"),
        *("values", "values_file", "default_value"),
    ),
    "spreading": ("model", "scale", "max_hops"),
    "more": (),
}
# Scripts rely on finding these at the top level, so they cannot be folded. They come last.
_TUNING = {
    "Chance": ("draw_sources", "random_seed"),
    "Accuracy": ("target_ratio", "simulations", "delta", "epsilon", "beta", "gamma", "worlds"),
    "Limit": ("max_work", "max_memory", "threads"),
}
_JSON_TYPES = {bool: "boolean", int: "integer", float: "number"}
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def main_fields(*, blank: bool = False) -> list[FormField]:
    """What most runs need. A `blank` form has no defaults."""
    number = {
        "type": "number",
        "description": f"The chance on every arc, if probability is '{_CONSTANT}'; or that of "
        "each contact, if it is 'per-contact'.",
        "minimum": 0,
        "maximum": 1,
    }
    constant = FormField(_CONSTANT, number, None if blank else _USUAL_CONSTANT)
    return [*(_field(name, blank) for name in _MAIN), constant]


def other_fields(*, blank: bool = False) -> list[FormField]:
    fields = []
    for group, names in _groups().items():
        members = [_field(name, blank) for name in names]
        fields += group_fields(group, f"Holds {', '.join(names)}.", members)
    for topic, tuning in _TUNING.items():
        for field in (_field(name, blank) for name in tuning):
            description = f"{topic} · {field.schema['description']}"
            fields.append(replace(field, schema={**field.schema, "description": description}))
    return fields


def default_text(name: str) -> str:
    """An option's default as a user would type it."""
    default = Parameters.model_fields[name].default
    return f"{default / 10**9:g}GB" if name == "max_memory" else str(default)


def options_of(form: Mapping[str, Any], *, blank: bool = False) -> dict[str, Any]:
    """The options that were set in a submitted form. What was only prefilled is left out."""
    values = [(name, value) for name, value in form.items() if _is_option(name)]
    for group in _groups():
        if isinstance(form.get(group), Mapping):
            values += form[group].items()
    options = {
        name: Typed((value,)) if name in NAMING_ACCOUNTS else value
        for name, value in values
        if not is_empty(value) and (blank or not _is_prefilled(name, value))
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
    return options | _constant_of(form)


def form_values(parameters: Parameters) -> dict[str, Any]:
    """The form that asks for these parameters."""
    unused = {"blockers", *(["draw_sources"] if parameters.sources or parameters.suspects else [])}
    form = parameters.model_dump(mode="json", exclude_none=True, exclude=unused)
    form |= {n: _as_typed(n, form[n], parameters.block) for n in NAMING_ACCOUNTS if n in form}
    form |= {name: str(form[name]) for name in form if _is_text(name)}
    if parameters.own_file:
        del form["method"]
        form[_OWN] = parameters.own_file.typed
    if parameters.probability not in PROBABILITY_MODELS:
        way, _, number = str(parameters.probability).rpartition(":")
        form |= {"probability": way or _CONSTANT, _CONSTANT: float(number)}
    for group, names in _groups().items():
        members = {name: form.pop(name) for name in names if name in form}
        if any(not is_empty(v) and not _is_prefilled(n, v) for n, v in members.items()):
            form[group] = members
    return form


def _as_typed(name: str, entries: list[Any], block: str) -> str:
    """Prefect limits a form's size. Retry needs none of this, as it reads the stored run."""
    if len(entries) > _MOST_IN_A_BOX:
        return f"(too many to show: {len(entries):,})"
    if name not in TABLES and takes_pairs(name, block):
        return pairs_text(entries)
    text = io.StringIO()
    if name in TABLES:
        header = [*(("from", "to") if takes_pairs(name, block) else ["account"]), TABLES[name].noun]
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
            [header, *entries]
        )
    else:
        csv.writer(text, lineterminator="").writerow(entries)
    return text.getvalue()


def _constant_of(form: Mapping[str, Any]) -> dict[str, Any]:
    model, number = form.get("probability"), form.get(_CONSTANT)
    if model in _NUMBERED and number is None:
        raise InputError(f"The probability {model!r} needs a number in the field {_CONSTANT}.")
    if model in (*_NUMBERED, None) and number is not None:
        return {"probability": f"{way}:{number}" if (way := _NUMBERED.get(model or "")) else number}
    if number not in (None, _USUAL_CONSTANT):
        raise InputError(
            f"The field {_CONSTANT} is {number}, but probability is {model!r}, which takes no "
            f"number. Set probability to '{_CONSTANT}', or empty the field."
        )
    return {}


def _groups() -> dict[str, list[str]]:
    placed = {"blockers", *_MAIN}.union(*_GROUPS.values(), *_TUNING.values())
    groups = {group: list(names) for group, names in _GROUPS.items()}
    groups["more"] += [name for name in Parameters.model_fields if name not in placed]
    known = {g: [n for n in names if _is_option(n)] for g, names in groups.items()}
    return {group: names for group, names in known.items() if names}


def _is_option(name: str) -> bool:
    return name in Parameters.model_fields or name in (*_FILES, _OWN)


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
        field = choice_field(name, description, (*PROBABILITY_MODELS, *_NUMBERED), option.default)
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
    return hint + " An arc or a tie is typed as ann->bo." * (name in OF_ELEMENTS)


def _limits(rules: Iterable[object]) -> dict[str, Any]:
    return {
        keyword: getattr(rule, bound)
        for rule in rules
        for bound, keyword in _LIMITS.items()
        if hasattr(rule, bound)
    }
