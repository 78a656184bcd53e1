"""The words for what the engine reports as a `Note`: its notes, refusals and progress.

`{option:name}` and `{option:name=value}` stand for an option as the front end in use spells it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from string import Formatter
from typing import Any

from imin_core.errors import InputError, option
from imin_core.records import Note, Refusal
from imin_core.wording.figures import at_least, at_most, proved


def _at_ceiling(weaker: str) -> str:
    fix = "Raise {option:{limit}} to go further."
    return f"The {{stage}} stage met its ceiling, so {weaker}. {fix}"


_NOTES = {
    "few-sources": "The graph is too small for {wanted:,} sources, so {drawn:,} were drawn.",
    "many-sources": "More than {pool} sources: they are the {drawn:,} most influential accounts.",
    "idle-blockers": "The rumour can never reach {count:,} of the blockers, so they save nobody.",
    "nobody-reached": "The sources reach nobody, so there is nothing to save.",
    "nothing-of-value": "All whom the rumour can reach have a value of 0: nothing is blocked.",
    "all-protected": "Every {noun} that the rumour can reach is protected: nothing is blocked.",
    "nobody-savable": "No {noun} that may be blocked can save anybody of value.",
    "budget-too-small": "{budget} is too small to block anything.",
    "stopped-outright": "{budget} is enough to block all {count:,} {noun}s next to where the "
    "rumour starts, which stops it outright.",
    "all-blocked": "{budget} is enough to block all {count:,} {noun}s that the rumour can reach "
    "and that may be blocked.",
    "target-at-edge": "The target is at the edge of what any budget can save.",
    "rough-influence": _at_ceiling("its ranking by influence is rough"),
    "rough-spread": _at_ceiling(
        "its estimate rests on {hits:,} hits and may be off by more than β"
    ),
    "rough-selection": _at_ceiling(
        "it shows a ratio of {shown:.3f} on its own objective, not the {asked:.3f} asked for"
    ),
    "rough-choice": _at_ceiling(
        "the winner cut only {cones:,} cones and may not be the best to within γ"
    ),
    "rough-picks": _at_ceiling("some picks rest on fewer than {worlds:,} cascades"),
    "rough-swaps": _at_ceiling("its swaps rest on {worlds:,} cascades"),
    "rough-score": _at_ceiling("its interval rests on {worlds:,} cascades"),
    "imprecise-score": _at_ceiling(
        "{worlds:,} cascades do not give the saving to ±{precision:.0%}"
    ),
    "short-proof": _at_ceiling("its proof falls short of the target of {percent:g}%"),
    "no-paper-ratio": _at_ceiling("the paper's ratio is missing"),
}

# Those that the run adds to its stages' notes.
_OF_THE_RUN = {
    "text": "{text}",  # As it was stored, where no code is known for it.
    "unconfirmed-claim": "LSBM claims a ratio of {claim:.3f} on its lower bound. That claim is not "
    "confirmed: the certificate proves {ratio:proved}.",
    "refuted-score": "The {worlds:,} simulated cascades are not typical, as happens where rare "
    "large ones matter. The proof shows that these blockers save from {lower:at_least} to "
    "{upper:at_most}, and the interval covers that. Trust it over the averages, or raise "
    "{option:simulations}.",
    "skipped-unknown": "Left out of {option:{name}}, as the graph lacks them: {count:,}.",
    "kept-draw": "The sources are those that an earlier run drew at random.",
    "needless-draw": "The start is named, so {option:draw_sources} was not used.",
}

_REFUSALS = {
    "not-served": "No method serves a problem with {option:{name}} yet. Leave it out.",
    "nobody-to-draw": "All who could be drawn are already blocked. Name the {option:sources}.",
    "too-slow": "mc-greedy would take about {steps:.1e} steps here, and {option:max_work} allows "
    "{allowed:.1e}. Use {option:method=ag}, which makes the same picks far faster, or refined; or "
    "lower {option:k} or {option:worlds}.",
    "method-misses-target": "The method misses the target even with a budget for all that may be "
    "blocked, which would reach it. Have it use its budget, or lower {option:until_saved}.",
    "target-out-of-reach": "The target is out of reach. Blocking all that can help saves about "
    "{saved:,.5g}, or {percent:g}% of the spread beyond the sources. Lower {option:until_saved}.",
}

_PROGRESS = {
    "starting": "starting",
    "drawing": "drawing {kind}",
    "picking": "picking blockers",
    "pick": "pick {number} of {k}",
    "ranking": "ranking",
    "thinning": "thinning a start",
    "swapping": "swapping blockers",
    "trying-budget": "trying a budget of {limit:,.0f}",
    "tightening": "tightening the bound",
    "pairing": "naming two paths",
    "running-own": "running your function",
    "simulating-own": "simulating for your function",
}

SENTENCES = _NOTES | _OF_THE_RUN | _REFUSALS | _PROGRESS


_ROUNDINGS = {"proved": proved, "at_least": at_least, "at_most": at_most}


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> Any:
        if value is option:
            name, _, setting = format_spec.partition("=")
            return option(name, setting or None)
        if format_spec in _ROUNDINGS:
            return _ROUNDINGS[format_spec](value)
        return format(value, format_spec)


def worded(note: Note) -> str:
    budget = "The budget" if note.arguments.get("has_costs") else "k"
    return _Formatter().format(SENTENCES[note.code], option=option, budget=budget, **note.arguments)


@contextmanager
def refusals_worded() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise InputError(worded(refusal.note)) from None
