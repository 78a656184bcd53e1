"""A run's options as form fields and back, all from the parameter model.

A new option gets its field by itself: a box, a switch or a drop-down, by its type. Name it in
`_GROUPS` to place it, and in `_WRITTEN` if it is typed as text that must be read against a graph.
"""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args, get_origin

from flows.ui.forms import FormField, choice_field, group_fields, is_empty, text_field
from imin_core.errors import InputError
from imin_core.graphs.labels import Labels
from imin_core.reading.label_lists import parse_labels
from imin_core.running.parameters import LABEL_LISTS, PROBABILITY_MODELS, Parameters
from imin_core.running.plan import METHODS

_CONSTANT, _USUAL_CONSTANT = "constant", 0.1
_MAIN = ("k", "sources", "protect", "method", "probability")
# Folded away. Options that are named nowhere here join the last group.
_GROUPS = {
    "budget_or_target": ("budget", "costs", "until_saved"),
    "accounts": ("already_blocked", "suspects", "values", "default_value", "block"),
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


@dataclass(frozen=True)
class _Written:
    """How a value is typed into a box."""

    hint: str
    parse: Callable[[str, Labels], Any]
    text: Callable[[Any], str]


def _labels_text(labels: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(labels)
    return line.getvalue()


_LABELS = _Written("Separate them with commas or lines.", parse_labels, _labels_text)
_WRITTEN = dict.fromkeys(LABEL_LISTS, _LABELS)


def main_fields(*, blank: bool = False) -> list[FormField]:
    """What most runs need. A `blank` form has no defaults."""
    number = {
        "type": "number",
        "description": f"The chance on every arc. Set probability to '{_CONSTANT}' to use it.",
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
    values = [(name, value) for name, value in form.items() if name in Parameters.model_fields]
    for group in _groups():
        if isinstance(form.get(group), Mapping):
            values += form[group].items()
    options = {
        name: partial(_WRITTEN[name].parse, value) if name in _WRITTEN else value
        for name, value in values
        if not is_empty(value) and (blank or not _is_prefilled(name, value))
    }
    if "sources" in options and _is_prefilled("draw_sources", options.get("draw_sources")):
        del options["draw_sources"]
    return options | _constant_of(form)


def form_values(parameters: Parameters) -> dict[str, Any]:
    """The form that asks for these parameters."""
    unused = {"blockers", *(["draw_sources"] if parameters.sources else [])}
    form = parameters.model_dump(mode="json", exclude_none=True, exclude=unused)
    form |= {name: _WRITTEN[name].text(form[name]) for name in _WRITTEN if name in form}
    form |= {name: str(form[name]) for name in form if _is_text(name)}
    if not isinstance(parameters.probability, str):
        form |= {"probability": _CONSTANT, _CONSTANT: parameters.probability}
    for group, names in _groups().items():
        members = {name: form.pop(name) for name in names if name in form}
        if any(not is_empty(v) and not _is_prefilled(n, v) for n, v in members.items()):
            form[group] = members
    return form


def _constant_of(form: Mapping[str, Any]) -> dict[str, Any]:
    model, number = form.get("probability"), form.get(_CONSTANT)
    if model == _CONSTANT and number is None:
        raise InputError(f"The probability '{_CONSTANT}' needs a number in the field {_CONSTANT}.")
    if model in (_CONSTANT, None) and number is not None:
        return {"probability": number}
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
    known = {g: [n for n in names if n in Parameters.model_fields] for g, names in groups.items()}
    return {group: names for group, names in known.items() if names}


def _is_prefilled(name: str, value: object) -> bool:
    return name in Parameters.model_fields and value == _field(name, blank=False).default


def _is_text(name: str) -> bool:
    return bool(_field(name, blank=True).schema["type"] == "string")


def _field(name: str, blank: bool) -> FormField:
    option = Parameters.model_fields[name]
    description, annotation = option.description or "", option.annotation
    kinds = [kind for kind in get_args(annotation) or [annotation] if kind is not type(None)]
    if name in _WRITTEN:
        field = text_field(name, f"{description} {_WRITTEN[name].hint}")
    elif name == "method":
        field = choice_field(name, description, METHODS, option.default)
    elif name == "probability":
        description += f" For a number, choose '{_CONSTANT}'."
        field = choice_field(name, description, (*PROBABILITY_MODELS, _CONSTANT), option.default)
    elif get_origin(annotation) is Literal:
        field = choice_field(name, description, get_args(annotation), option.default)
    elif name != "max_memory" and len(kinds) == 1 and kinds[0] in _JSON_TYPES:
        schema = {"type": _JSON_TYPES[kinds[0]], "description": description}
        field = FormField(name, schema | _limits(option.metadata), option.default)
    else:
        field = text_field(name, description, "" if option.default is None else default_text(name))
    return replace(field, default=None) if blank else field


def _limits(rules: Iterable[object]) -> dict[str, Any]:
    return {
        keyword: getattr(rule, bound)
        for rule in rules
        for bound, keyword in _LIMITS.items()
        if hasattr(rule, bound)
    }
