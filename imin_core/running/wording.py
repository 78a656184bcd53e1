"""A result in sentences that a newcomer understands, for the terminal, the UI and reports."""

import math
from collections.abc import Mapping
from typing import Any

_MOST_LABELS_SHOWN = 20
_STOPS = {
    "target": "The proof reached its target ratio.",
    "optimal": "These blockers are the best possible.",
    "plateau": "The proof stopped because more samples cannot help much.",
    "ceiling": "The proof stopped at its ceiling; more samples could tighten it.",
}


def printable(text: str) -> str:
    """Spell out control characters, so that a label cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def accounts(number: float, *, round_up: bool = False) -> str:
    """An expected number of accounts, to about three digits."""
    digits = 0 if number >= 100 or number == 0 else min(2 - math.floor(math.log10(abs(number))), 9)
    if round_up:
        number = math.ceil(round(number * 10**digits, 6)) / 10**digits
    return f"{number:,.{digits}f}"


def describe(run: Mapping[str, Any]) -> list[str]:
    """Sentences about a run, given its fields under their JSON names. They are plain text."""
    return [_picks(run), *describe_saving(run), *describe_proof(run)]


def describe_saving(run: Mapping[str, Any]) -> list[str]:
    if run.get("saved") is None:
        return []
    return [
        f"The rumour reaches {accounts(run['spread_before'])} accounts on average, "
        f"and {accounts(run['spread_after'])} with these blocked.",
        f"Blocking saves {accounts(run['saved'])} accounts "
        f"(95% interval {accounts(run['saved_low'])} to {accounts(run['saved_high'])}).",
    ]


def describe_proof(run: Mapping[str, Any]) -> list[str]:
    if run.get("certified_ratio") is None:
        return []
    if run["optimum_bound"] == 0:
        return ["No choice of blockers can save anybody here, so this answer is the best possible."]
    # A proved share is rounded down and a proved ceiling up, so both stay true.
    share = math.floor(round(run["certified_ratio"] * 1000, 6)) / 10
    rivals = "single blocker" if run["k"] == 1 else f"{run['k']:,} blockers"
    sentences = [
        f"No {rivals} can save more than "
        f"{accounts(run['optimum_bound'], round_up=True)}; this is at least {share:g}% of the "
        f"best, with probability 1 − {run['delta']:.2g}.",
        _STOPS[run["certificate_stop"]],
    ]
    if run.get("paper_ratio") is not None:
        sentences.append(f"The paper's own ratio for this run is {run['paper_ratio']:.3f}.")
    return sentences


def unconfirmed_claim(claim: float | None, certified_ratio: float | None) -> list[str]:
    if claim is None or certified_ratio is None or certified_ratio >= claim:
        return []
    return [
        f"LSBM claims a ratio of {claim:.3f} on its lower bound. That claim is not confirmed: "
        f"the certificate proves {certified_ratio:.3f}."
    ]


def _picks(run: Mapping[str, Any]) -> str:
    blockers = run["blockers"]
    shown = ", ".join(map(printable, blockers[:_MOST_LABELS_SHOWN])) or "nobody"
    if len(blockers) > _MOST_LABELS_SHOWN:
        shown += f" and {len(blockers) - _MOST_LABELS_SHOWN:,} more"
    return f"Block {shown} ({run['method']}, k = {run['k']:,})."
