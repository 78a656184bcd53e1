"""A result in sentences that a newcomer understands, for the terminal, the UI and reports.

A run is given as its fields under their JSON names. What is proved is rounded to stay true.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from imin_core.errors import option

Run = Mapping[str, Any]

PAPER_RATIO_MEANING = (
    "The paper's ratio is the share of the best that the paper's own analysis guarantees. It "
    "cannot pass 0.29 at the defaults, however good the blockers are, so it is no mark for them."
)

_MOST_LABELS_SHOWN = 20
_MOST_DECIMALS_OF_CONFIDENCE = 6
_STOPS = {
    "target": "The proof stopped on reaching its target, so the true share may be higher.",
    "plateau": "The proof stopped because more samples cannot help much. The true share may be "
    "higher.",
    "ceiling": "The proof stopped at a limit on its work or memory. The true share may be higher.",
}


def printable(text: str) -> str:
    """Spell out control characters, so that a label cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def accounts(number: float, *, round_up: bool = False) -> str:
    """An expected number of accounts, to about three digits."""
    digits = _decimals(number)
    if round_up:
        number = math.ceil(round(number * 10**digits, 6)) / 10**digits
    return f"{number:,.{digits}f}"


def listed(names: Sequence[str | Sequence[str]], most: int = _MOST_LABELS_SHOWN) -> str:
    """Labels or pairs of them, as they would be typed, and how many more there are."""
    shown = ", ".join(
        _quoted(name) if isinstance(name, str) else "->".join(map(_quoted, name))
        for name in names[:most]
    )
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def confidence(delta: float) -> str:
    """1 − δ as a percentage, with enough digits to tell it from 0 and from 100."""
    digits = max(0, math.ceil(round(-math.log10(min(delta, 1 - delta)), 9)) - 2)
    digits = min(digits, _MOST_DECIMALS_OF_CONFIDENCE)
    steps = 100 * 10**digits
    whole = min(math.floor(round((1 - delta) * steps, 6)), steps - 1)
    return f"{whole / 10**digits:.{digits}f}%"


def describe(run: Run) -> list[str]:
    """Sentences about a run, the two shares first. They are plain text."""
    saving, proof = describe_saving(run), describe_proof(run)
    return [*saving[:1], *proof[:1], *least_budget(run), picks(run), *saving[1:], *proof[1:]]


def headline(run: Run) -> str:
    """The share of the rumour that a scored run stops."""
    before, saved, count = run["spread_before"], run["saved"], len(_answer(run))
    noun = _element(run)
    these = {0: "nothing", 1: f"this {noun}"}.get(count, f"these {count:,} {noun}s")
    # The three figures get the same decimals, and are made to add up.
    digits = _decimals(saved or before)
    after = max(round(before, digits) - round(saved, digits), 0)
    unit = "in value" if _has_values(run) else "accounts"
    return (
        f"Blocking {these} cuts the rumour's reach by {_share(saved / before if before else 0)}, "
        f"from {before:,.{digits}f} to {after:,.{digits}f} {unit} on average."
    )


def picks(run: Run) -> str:
    limit = f"cost {run['cost']:,.6g}" if _has_costs(run) else f"k = {run['k']:,}"
    return f"Block {listed(_answer(run)) or 'nobody'} ({run['method']}, {limit})."


def describe_saving(run: Run) -> list[str]:
    if run.get("saved") is None:
        return []
    saved, low, high = run["saved"], run["saved_low"], run["saved_high"]
    digits = max(_decimals(saved or high), min(_decimals(high - low) - 2, 4))
    # Rounded outwards, so that an interval that has a width shows one.
    low, high = (
        way(round(end * 10**digits, 6)) / 10**digits
        for way, end in ((math.floor, low), (math.ceil, high))
    )
    is_exact = run["saved_low"] == run["saved_high"]
    interval = "exactly" if is_exact else f"95% interval {low:,.{digits}f} to {high:,.{digits}f}"
    unit = "in value" if _has_values(run) else "accounts"
    return [headline(run), f"Blocking saves {accounts(saved)} {unit} ({interval})."]


def describe_proof(run: Run) -> list[str]:
    if run.get("certified_ratio") is None:
        return []
    if run["optimum_bound"] == 0:
        return ["No choice of blockers can save anybody here, so this answer is the best possible."]
    if run["certificate_stop"] == "optimal":
        return ["These blockers are the best possible.", *_paper_ratio(run)]
    share = math.floor(round(run["certified_ratio"] * 1000, 6)) / 10
    claim = (
        f"That is at least {share:g}% of the best that {_rivals(run)} can do, proved with "
        f"{confidence(run['delta'])} confidence."
        if share
        else f"No share of the best that {_rivals(run)} can do is proved for them."
    )
    return [claim, _STOPS[run["certificate_stop"]], *_paper_ratio(run)]


def telling_bound(run: Run) -> float | None:
    """`optimum_bound`, unless it is missing or would seem to contradict the simulated figures."""
    bound, before = run.get("optimum_bound"), run.get("spread_before")
    if bound is None or before is None:
        return None
    sources = 0 if _has_values(run) else len(run["sources"])
    return float(bound) if run["saved"] <= bound <= before - sources else None


def unconfirmed_claim(claim: float | None, certified_ratio: float | None) -> list[str]:
    if claim is None or certified_ratio is None or certified_ratio >= claim:
        return []
    return [
        f"LSBM claims a ratio of {claim:.3f} on its lower bound. That claim is not confirmed: "
        f"the certificate proves {certified_ratio:.3f}."
    ]


def refuted_score(simulations: int, lower: float, upper: float) -> str:
    lower = math.floor(lower * 10 ** _decimals(lower)) / 10 ** _decimals(lower)
    return (
        f"The {simulations:,} simulated cascades are not typical, as happens where rare large ones "
        f"matter. The proof shows that these blockers save from {accounts(lower)} to "
        f"{accounts(upper, round_up=True)}, and the interval covers that. Trust it over the "
        f"averages, or raise {option('simulations')}."
    )


def least_budget(run: Run) -> list[str]:
    least, target = run.get("budget_needed_at_least"), _parameter(run, "until_saved")
    if least is None or target is None:
        return []
    is_share = isinstance(target, str)
    goal = f"{target} of the reach beyond the sources" if is_share else f"{target:,.6g}"
    if not _has_costs(run):
        return [f"It takes at least {counted(round(least), _element(run))} to save {goal}."]
    least = math.floor(round(least * 10 ** _decimals(least), 6)) / 10 ** _decimals(least)
    return [f"It takes a budget of at least {accounts(least)} to save {goal}."]


def _paper_ratio(run: Run) -> list[str]:
    if run.get("paper_ratio") is None:
        return []
    return [
        f"The paper's ratio is {run['paper_ratio']:.3f}: its own analysis guarantees only that "
        "share, and stays low however good the blockers are."
    ]


def _rivals(run: Run) -> str:
    if _has_costs(run):
        return f"a budget of {_parameter(run, 'budget') or run['cost']:,.6g}"
    count = int(_parameter(run, "budget") or run["k"])
    return "any single blocker" if count == 1 else f"any {count:,} blockers"


def _quoted(label: str) -> str:
    """In quotes if it could read as anything but one label."""
    is_plain = label and not re.search(r'[,"]|->| and \d', label) and label != "nobody"
    return printable(label if is_plain else '"{}"'.format(label.replace('"', '""')))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _decimals(number: float) -> int:
    return 0 if number >= 100 or number == 0 else min(2 - math.floor(math.log10(abs(number))), 9)


def _share(share: float) -> str:
    if 0 < share < 0.001:
        return "less than 0.1%"
    return f"{share:.1%}" if 0 < share < 0.0995 or 0.995 <= share < 1 else f"{share:.0%}"


def _answer(run: Run) -> list[Any]:
    return list(run.get("blocked_arcs") or run["blockers"])


def _parameter(run: Run, name: str) -> Any:
    """Runs that an earlier release stored lack the later ones."""
    return (run.get("parameters") or {}).get(name)


def _element(run: Run) -> str:
    return {"arcs": "arc", "ties": "tie"}.get(_parameter(run, "block"), "account")


def _has_values(run: Run) -> bool:
    return bool(_parameter(run, "values")) or _parameter(run, "default_value") not in (None, 1)


def _has_costs(run: Run) -> bool:
    return bool(_parameter(run, "costs")) and run.get("cost") is not None
