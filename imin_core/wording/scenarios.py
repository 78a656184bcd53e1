"""Words for one list of blocks under several assumptions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from imin_core.model.probabilities import PerContact, probabilities_of
from imin_core.wording.answer import rivals
from imin_core.wording.figures import confidence, counted, rounded_down

if TYPE_CHECKING:
    from imin_core.running.parameters import Parameters
    from imin_core.running.result import Result

AS_ASSUMED = "as assumed"


def transmission_words(factor: float) -> str:
    times = {0.5: "half", 2: "twice"}.get(round(factor, 9), f"{factor:.4g} times")
    return f"{times} the transmission"


def change_words(base: Parameters, other: Parameters, name: str) -> str:
    """How an option differs from the base's, without the labels that it may hold."""
    value, spelt = getattr(other, name), name.replace("_", " ")
    if name == "scale" and base.scale:
        return transmission_words(other.scale / base.scale)
    if name == "probability":
        old, new = (probabilities_of(asked.probability) for asked in (base, other))
        if isinstance(old, PerContact) and isinstance(new, PerContact) and old.chance:
            return transmission_words(new.chance / old.chance)
    if name == "ignore_times":
        return "in the order of time" if value is False else "ignoring the order of time"
    if value is None or value is False or value == () or (name, value) == ("latency", 0):
        return f"without {spelt}"
    if name == "one_of":
        return f"starting at one of {counted(len(value), 'account')}"
    if name == "max_hops":
        return f"within {counted(value, 'hop')}"
    if isinstance(value, str | int | float):
        return spelt if value is True else f"{spelt} {value}".removesuffix(".0")
    return f"other {spelt}" if getattr(base, name) else f"with {spelt}"


def least_share(runs: Sequence[Result]) -> tuple[float, float]:
    """The least certified ratio of these proved runs, and the chance that any of them is wrong."""
    return min(run.certified_ratio or 0 for run in runs), min(sum(run.delta for run in runs), 1)


def describe_scenarios(runs: Sequence[Result]) -> str:
    ratio, doubt = least_share(runs)
    percent, limits = rounded_down(100 * ratio, 1), set(map(rivals, runs))
    within = f"that {limits.pop()} can do" if len(limits) == 1 else "within that scenario's limits"
    if not percent or doubt == 1:
        return "No share of the best is proved for all of these scenarios together."
    return (
        f"In each of these {len(runs):,} scenarios the list saves at least {percent:g}% of the "
        f"best {within} there, proved for all together with {confidence(doubt)} confidence."
    )
