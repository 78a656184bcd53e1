"""Which problem a run solved, in plain text. Runs stored by older releases lack some options."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any

from imin_core.model.probabilities import probabilities_of
from imin_core.model.problem import Problem
from imin_core.running.wording import counted, listed

Asked = Mapping[str, Any]  # A run's `parameters`, as `Parameters.brief` gives them.

_MOST_SOURCES_SHOWN = 12
_NOUNS = {"nodes": "account", "arcs": "arc", "ties": "tie"}
_MODELS = {"cascade": "independent cascade", "threshold": "linear threshold"}
_DEFAULTS = {field.name: field.default for field in fields(Problem) if field.default is not MISSING}


def blocked_noun(asked: Asked) -> str:
    return _NOUNS[asked.get("block", "nodes")]


def has_values(asked: Asked) -> bool:
    """Whether spreads and savings are sums of values, and not numbers of accounts."""
    return bool(asked.get("values")) or asked.get("default_value", 1) != 1


def budget_words(asked: Asked) -> str:
    """For a title, such as "k = 10", "budget 25" or "until 50% is saved"."""
    if (target := asked.get("until_saved")) is not None:
        return f"until {_number(target)} is saved"
    if asked.get("budget") is not None:
        return f"budget {_number(asked['budget'])}"
    return f"k = {asked['k']:,}"


def departures(asked: Asked) -> list[str]:
    """A word or two for each way in which the problem is not the paper's, for a table's cell."""
    asked = {**_DEFAULTS, **asked}
    words = {
        "scale": f"scale {asked['scale']:g}",
        "model": asked["model"],
        "block": asked["block"],
        "max_hops": counted(asked["max_hops"] or 0, "hop"),
        "suspects": "suspects",
        "already_blocked": f"{len(asked['already_blocked']):,} already blocked",
        "values": "values",
        "default_value": f"default value {asked['default_value']:g}",
    }
    # JSON turns an empty tuple into a list.
    changed = [name for name, default in _DEFAULTS.items() if asked[name] not in (default, [])]
    return [words[name] for name in changed] + ["costs"] * bool(asked.get("costs"))


def describe_problem(run: Mapping[str, Any]) -> list[str]:
    """The whole problem in sentences, from a run's `parameters` and `sources`."""
    asked = {**_DEFAULTS, **run["parameters"]}
    return [_start(asked, run.get("sources")), _spreading(asked), *_counting(asked), *_task(asked)]


def _start(asked: Asked, sources: Sequence[str] | None) -> str:
    parts = []
    if sources:
        drawn = "" if asked.get("sources") else ", drawn at random"
        parts.append(
            f"{counted(len(sources), 'source')}{drawn} ({listed(sources, _MOST_SOURCES_SHOWN)})"
        )
    elif not asked["suspects"]:
        parts.append("sources that are yet to be drawn")
    if asked["suspects"]:
        parts.append(f"{counted(asked['suspects']['rows'], 'suspect')}, each with its own chance")
    return f"The rumour starts at {', and at '.join(parts)}."


def _spreading(asked: Asked) -> str:
    number = "weight" if asked["model"] == "threshold" else "probability"
    way = probabilities_of(asked["probability"]).in_words
    scale = f", times {asked['scale']:g}" if asked["scale"] != 1 else ""
    return f"It spreads by the {_MODELS[asked['model']]} model. An arc's {number} is {way}{scale}."


def _counting(asked: Asked) -> list[str]:
    sentences = []
    if asked["max_hops"]:
        sentences.append(f"Only accounts reached within {counted(asked['max_hops'], 'hop')} count.")
    if asked["values"]:
        sentences.append(
            f"Spreads and savings are sums of values: their own for "
            f"{counted(asked['values']['rows'], 'account')}, and {asked['default_value']:g} for "
            "every other."
        )
    elif has_values(asked):
        sentences.append(f"Each account has a value of {asked['default_value']:g}.")
    return sentences


def _task(asked: Asked) -> list[str]:
    noun = blocked_noun(asked)
    if (target := asked.get("until_saved")) is not None:
        share = " of the spread beyond the sources" if isinstance(target, str) else ""
        least = "cheapest" if asked.get("costs") else "fewest"
        sentences = [
            f"The task is to block the {least} {noun}s that save {_number(target)}{share}."
        ]
    elif asked.get("budget") is not None:
        sentences = [f"The {noun}s blocked may cost {_number(asked['budget'])} in all."]
    else:
        sentences = [f"At most {counted(asked['k'], noun)} may be blocked."]
    if asked.get("costs"):
        own = counted(asked["costs"]["rows"], noun)
        sentences.append(f"Costs are given for {own}; every other costs 1.")
    for name, role in (("already_blocked", "already blocked"), ("protect", "protected")):
        if count := len(asked.get(name) or ()):
            sentences.append(f"{counted(count, noun)} {'is' if count == 1 else 'are'} {role}.")
    return sentences


def _number(number: float | str) -> str:
    return number if isinstance(number, str) else f"{number:,.12g}"
