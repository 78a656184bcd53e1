"""Which problem a run solved, in plain text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from imin_core.model.probabilities import Constant, PerContact, probabilities_of
from imin_core.wording.figures import counted, listed

if TYPE_CHECKING:
    from imin_core.model.durations import Duration
    from imin_core.running.parameters import Parameters

PROBABILITY_MEANINGS = {
    "in-degree": "1 / the receiver's in-degree",
    "trivalency": "0.1, 0.01 or 0.001, at random",
    "column": "the one that the data gives it",
    "weight-share": "its share of all the weight into the receiver",
    "per-contact:P": "1 − (1 − P)^weight",
}
_MOST_SOURCES_SHOWN = 12
_NOUNS = {"nodes": "account", "arcs": "arc", "ties": "tie"}
_MODELS = {"cascade": "independent cascade", "threshold": "linear threshold"}
# Any other option goes by its name, and by its value if that is a number.
_IN_A_CELL: dict[str, Callable[[Any], str]] = {
    "probability": "p {}".format,
    "model": str,
    "ignore_times": lambda ignored: "times ignored" if ignored else "timed",
    "block": str,
    "max_hops": lambda hops: counted(hops, "hop"),
    "already_blocked": lambda names: f"{len(names):,} already blocked",
    "protect": lambda names: f"{len(names):,} protected",
    "until_saved": lambda target: f"until {_number(target)} is saved",
}


def blocked_noun(asked: Parameters) -> str:
    return _NOUNS[asked.block]


def unit_of(asked: Parameters) -> str:
    """What follows a spread or a saving."""
    return "in value" if asked.has_values else "accounts"


def budget_words(asked: Parameters) -> str:
    """For a title, such as "k = 10", "budget 25" or "until 50% is saved"."""
    if asked.k is not None:
        return f"k = {asked.k:,}"
    return option_words(asked, ["budget" if asked.until_saved is None else "until_saved"])


def option_words(asked: Parameters, names: Sequence[str]) -> str:
    """A word or two for each of these options, for a table's cell."""

    def words(name: str, value: object) -> str:
        if name in _IN_A_CELL:
            return _IN_A_CELL[name](value)
        has_one_value = isinstance(value, float | str) or type(value) is int
        return name.replace("_", " ") + (f" {_number(value)}" if has_one_value else "")

    return ", ".join(words(name, getattr(asked, name, None)) for name in names)


def describe_problem(asked: Parameters, sources: Sequence[str] | None) -> list[str]:
    """The whole problem in sentences: the start, the spreading, and the rest."""
    return [
        _start(asked, sources),
        _spreading(asked),
        *_timing(asked),
        *_counting(asked),
        *_task(asked),
    ]


def _start(asked: Parameters, sources: Sequence[str] | None) -> str:
    parts = []
    if sources:
        drawn = "" if asked.sources else ", drawn at random"
        parts.append(
            f"{counted(len(sources), 'source')}{drawn} ({listed(sources, _MOST_SOURCES_SHOWN)})"
        )
    elif not asked.has_start:
        parts.append("sources that are yet to be drawn")
    if asked.suspects:
        parts.append(f"{counted(len(asked.suspects), 'suspect')}, each with its own chance")
    if asked.one_of:
        how = "each as likely" if len(set(asked.one_of.values())) == 1 else "drawn by weight"
        names = listed(list(asked.one_of), _MOST_SOURCES_SHOWN)
        parts.append(f"exactly one of {counted(len(asked.one_of), 'account')} ({names}), {how}")
    if asked.logged_starts:
        parts.append("exactly one account, as the logged ones did")
    if asked.anyone_starts:
        parts.append("exactly one account, each as likely")
    return f"The rumour starts at {', and at '.join(parts)}."


def _spreading(asked: Parameters) -> str:
    number = "weight" if asked.model == "threshold" else "probability"
    way = probabilities_of(asked.probability)
    if isinstance(way, PerContact):
        meaning = f"that of at least one success, at {way.chance:g} for each contact"
    else:
        meaning = f"{way.chance:g}" if isinstance(way, Constant) else PROBABILITY_MEANINGS[way.name]
    scale = f", times {asked.scale:g}" if asked.scale != 1 else ""
    return f"It spreads by the {_MODELS[asked.model]} model. An arc's {number} is {meaning}{scale}."


def _timing(asked: Parameters) -> list[str]:
    def length(duration: Duration) -> str:
        if asked.delay:
            return counted(int(duration), "step")
        return duration if isinstance(duration, str) else f"{_number(duration)} of the log's units"

    sentences = ["The times of the contacts are ignored."] if asked.ignore_times else []
    if asked.follows_times:
        start = "the first" if asked.start_time is None else f"time {_moment(asked.start_time)}"
        sentences.append(f"It follows the contacts in the order of time, from {start} on.")
    if asked.delay:
        name, _, number = asked.delay.partition(":")
        extra = f"Poisson number with a mean of {number}"
        if name == "geometric":
            extra = f"geometric number, ending with a chance of {number} at each"
        sentences.append(f"An arc takes 1 step and a further {extra}.")
    if asked.latency:
        sentences.append(f"An account that hears it waits {length(asked.latency)} before it tells.")
    if asked.deadline is not None:
        sentences.append(f"Only accounts reached within {length(asked.deadline)} count.")
    return sentences


def _moment(time: str | float) -> str:
    return time if isinstance(time, str) else f"{time:.15g}"


def _counting(asked: Parameters) -> list[str]:
    sentences = []
    if asked.max_hops:
        sentences.append(f"Only accounts reached within {counted(asked.max_hops, 'hop')} count.")
    if asked.values:
        sentences.append(
            f"Spreads and savings are sums of values: their own for "
            f"{counted(len(asked.values), 'account')}, and {asked.default_value:g} for every other."
        )
    elif asked.has_values:
        sentences.append(f"Each account has a value of {asked.default_value:g}.")
    return sentences


def _task(asked: Parameters) -> list[str]:
    noun = blocked_noun(asked)
    if (target := asked.until_saved) is not None:
        share = " of the spread beyond the sources" if isinstance(target, str) else ""
        least = "cheapest" if asked.costs else "fewest"
        sentences = [
            f"The task is to block the {least} {noun}s that save {_number(target)}{share}."
        ]
    elif asked.k is None:
        sentences = [f"The {noun}s blocked may cost {_number(asked.budget)} in all."]
    else:
        sentences = [f"At most {counted(asked.k, noun)} may be blocked."]
    if asked.costs:
        own = counted(len(asked.costs), noun)
        sentences.append(f"Costs are given for {own}; every other costs 1.")
    for names, role in ((asked.already_blocked, "already blocked"), (asked.protect, "protected")):
        if count := len(names):
            sentences.append(f"{counted(count, noun)} {'is' if count == 1 else 'are'} {role}.")
    return sentences


def _number(number: object) -> str:
    return number if isinstance(number, str) else f"{number:,.12g}"
