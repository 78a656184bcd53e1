"""An answer in sentences that a newcomer understands, for the terminal, the UI and reports."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import PurePath
from typing import TYPE_CHECKING

from imin_core.wording.figures import (
    accounts,
    at_least,
    at_most,
    confidence,
    counted,
    decimals,
    listed,
    rounded_down,
    rounded_up,
    share,
)
from imin_core.wording.problem import blocked_noun, unit_of
from imin_core.wording.replay import describe_replay

if TYPE_CHECKING:
    from imin_core.running.result import Result

PAPER_RATIO_MEANING = (
    "The paper's ratio is the share of the best that the paper's own analysis guarantees. It "
    "cannot pass 0.29 at the defaults, however good the blockers are, so it is no mark for them."
)
_STOPS = {
    "target": "The proof stopped on reaching its target, so the true share may be higher.",
    "plateau": "The proof stopped because more samples are unlikely to raise that share by more "
    "than a few points. The true share may be higher.",
    "ceiling": "The proof stopped at a limit on its work or memory. The true share may be higher.",
}


def describe(run: Result) -> list[str]:
    """Sentences about a run's answer, the two shares first. They are plain text."""
    saving, proof = describe_saving(run), describe_proof(run)
    lead = [*replay_of(run), *saving[:1], *proof[:1]]
    return [*lead, *describe_target(run), picks(run), *saving[1:], *proof[1:]]


def lead_of(run: Result) -> str:
    """A report's first sentence: what really happened comes before the model."""
    return [*replay_of(run), headline(run)][0]


def replay_of(run: Result) -> list[str]:
    return describe_replay(run.replay, log_name(run)) if run.replay else []


def log_name(run: Result) -> str | None:
    origin = run.asked.log and run.asked.log.origin
    return PurePath(origin).name if origin else None


def headline(run: Result) -> str:
    """The share of the rumour that a scored run stops, counted as its target counts it."""
    assert run.saving is not None and run.answer is not None
    before, saved, reach = run.saving.spread_before, run.saving.saved, "reach"
    if run.targets_a_share:
        before, reach = max(before - run.value_of_sources, 0), "reach beyond its sources"
    count, noun = len(run.answer), blocked_noun(run.asked)
    these = {0: "nothing", 1: f"this {noun}"}.get(count, f"these {count:,} {noun}s")
    # The three figures get the same decimals, and are made to add up.
    digits = decimals(saved or before)
    after = max(round(before, digits) - round(saved, digits), 0)
    blocking = "In the model, blocking" if run.replay else "Blocking"
    cut = share(min(round(saved / before, 9), 1) if before else 0)
    return (
        f"{blocking} {these} cuts the rumour's {reach} by {cut}, "
        f"from {before:,.{digits}f} to {after:,.{digits}f} {unit_of(run.asked)} on average."
    )


def picks(run: Result) -> str:
    limit = f"cost {run.cost:,.6g}" if run.asked.costs else f"k = {run.k:,}"
    return f"Block {listed(run.answer or ()) or 'nobody'} ({run.method}, {limit})."


def describe_saving(run: Result) -> list[str]:
    if run.saving is None:
        return []
    saved, low, high = run.saving.saved, run.saving.saved_low, run.saving.saved_high
    digits = max(decimals(saved or high), min(decimals(high - low) - 2, 4))
    ends = f"{rounded_down(low, digits):,.{digits}f} to {rounded_up(high, digits):,.{digits}f}"
    interval = "exactly" if low == high else f"95% interval {ends}"
    return [headline(run), f"Blocking saves {accounts(saved)} {unit_of(run.asked)} ({interval})."]


def describe_proof(run: Result) -> list[str]:
    if (proof := run.proof) is None:
        return []
    if not run.limit:
        return ["With nothing to spend, nothing can be blocked."]
    best = f"the best that {rivals(run)} can do"
    if proof.optimum_bound == 0:
        return [f"Under these assumptions, {best} is to save nothing."]
    if proof.certificate_stop == "optimal":
        return [f"Under these assumptions, that is {best}.", *_paper_ratio(run)]
    percent = rounded_down(100 * proof.certified_ratio, 1)
    claim = (
        f"Under these assumptions, that is at least {percent:g}% of {best}, proved with "
        f"{confidence(run.delta)} confidence."
        if percent
        else f"No share of {best} is proved for them."
    )
    return [claim, _STOPS[proof.certificate_stop], *_paper_ratio(run)]


def describe_target(run: Result) -> list[str]:
    """Whether a run met its target, and the least that any answer needs for it."""
    target, least = run.asked.until_saved, run.budget_needed_at_least
    if target is None or least is None:
        return []
    goal = (
        f"{target} of the reach beyond the sources" if isinstance(target, str) else f"{target:,g}"
    )
    verdict = "meet" if run.meets_target else "fall short of"
    met = f"On the simulated cascades these blocks {verdict} the target of saving {goal}."
    if not least:
        return [met]
    needed = f"a budget of at least {at_least(least)}"
    if not run.asked.costs:
        count = math.floor(round(least, 6))
        needed = f"at least {counted(count, _kind(run) + blocked_noun(run.asked))}"
    elif run.asked.protect:
        needed += f" among the {_kind(run)}{blocked_noun(run.asked)}s"
    return [met, f"That target takes {needed}, proved with {confidence(run.delta)} confidence."]


def telling_bound(run: Result) -> float | None:
    """`optimum_bound`, unless it is missing or would seem to contradict the simulated figures."""
    if run.proof is None or run.saving is None:
        return None
    bound, most = run.proof.optimum_bound, run.saving.spread_before - run.value_of_sources
    return bound if run.saving.saved <= bound <= most else None


def describe_bound(run: Result) -> str:
    assert run.proof is not None
    return (
        f"The best that {rivals(run)} can do is to save at most "
        f"{at_most(run.proof.optimum_bound)} {unit_of(run.asked)}, proved with "
        f"{confidence(run.delta)} confidence."
    )


def ratio_meaning(runs: Iterable[Result]) -> str:
    """What the certified ratios in a table of these runs claim."""
    return (
        "A certified ratio is the proved share of the best saving within a run's own budget, "
        "without blocking any that it protects. Each holds with at least "
        f"{confidence(max(run.delta for run in runs))} confidence."
    )


def _paper_ratio(run: Result) -> list[str]:
    if run.paper_ratio is None:
        return []
    percent = rounded_down(100 * run.paper_ratio, 1)
    return [f"The SandIMIN paper's own, looser analysis guarantees {percent:g}% of the best."]


def rivals(run: Result) -> str:
    """All the lists that the proof compares the answer with."""
    noun = blocked_noun(run.asked)
    if run.asked.costs:
        spent_on = f", spent on {_kind(run)}{noun}s," if _kind(run) else ""
        return f"a budget of {run.limit:,.12g}{spent_on}"
    block = "blocker" if noun == "account" else "blocked " * (not run.asked.protect) + noun
    count, kind = int(run.limit), _kind(run) + block
    return f"any single {kind}" if count == 1 else f"any {count:,} {kind}s"


def _kind(run: Result) -> str:
    return "further " * bool(run.asked.already_blocked) + "unprotected " * bool(run.asked.protect)
