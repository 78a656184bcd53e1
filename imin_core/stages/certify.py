"""Proves what share of the best saving the answer reaches. docs/certificate.md has the proof."""

import hashlib
from dataclasses import replace

from imin_core.certificate.aim import Aim, take_aim, target_values
from imin_core.certificate.bets import NearlyBest, evidence_for
from imin_core.certificate.least_budget import least_budget
from imin_core.certificate.optimum import OptimumBound
from imin_core.certificate.paper_ratio import PaperRatio
from imin_core.certificate.proof import Proof, measure_known_optimum
from imin_core.certificate.tries import Tries
from imin_core.findings import Certificate, Selection
from imin_core.model.budget import Budget
from imin_core.model.target import Target
from imin_core.sampling.context import Context
from imin_core.selection.doubling import GREEDY_SHARE
from imin_core.stages.contract import Given, stage

_PART_FOR_THE_LEAST_BUDGET = 1 / 2  # Of δ.


@stage
def run(context: Context, given: Given) -> Certificate:
    budget, until_saved = given.budget, given.settings.until_saved
    if budget.saves_nothing:
        least = None if until_saved is None else 0.0
        return Certificate(
            certified_ratio=1.0, optimum_bound=0.0, stop="optimal", budget_needed_at_least=least
        )
    aim = take_aim(context, given.answer.blockers)
    if until_saved is None:
        return _certify(context, given, budget, aim, 1.0)
    found = _certify(context, given, budget, aim, 1 - _PART_FOR_THE_LEAST_BUDGET)
    evidence = evidence_for(given.settings.delta, _PART_FOR_THE_LEAST_BUDGET)
    stream = _stream_for("least-budget", given)
    least = least_budget(context, stream, budget, Target.of(until_saved), aim, evidence)
    return replace(found, budget_needed_at_least=least)


def _certify(context: Context, given: Given, budget: Budget, aim: Aim, part: float) -> Certificate:
    network, settings, blockers = context.network, given.settings, given.answer.blockers
    tries = Tries(context, _stream_for("certify", given), aim, [network.mask(blockers)])
    paper = _paper_ratio(tries, given, budget)
    everything = float(target_values(network).sum())
    claim = NearlyBest(budget.limit, aim.scale, everything, settings.delta, part)
    if budget.is_surely_best(blockers):
        rounds, stop = measure_known_optimum(tries, claim), "optimal"
    else:
        bound = OptimumBound(budget, context.workers)
        rounds, stop = Proof(context, tries, claim, bound, settings.target_ratio).run()
    last, notes = rounds[-1], []
    if stop == "ceiling":
        limit, percent = tries.stream.ceiling or "max_work", settings.target_ratio * 100
        notes.append(context.at_ceiling("short-proof", limit, percent=percent))
    paper_ratio = paper.finish() if paper else None
    if paper and paper_ratio is None and tries.stream.ceiling:
        notes.append(context.at_ceiling("no-paper-ratio", tries.stream.ceiling))
    return Certificate(
        certified_ratio=last.ratio,
        optimum_bound=last.upper,
        saved_bound=last.lower,
        paper_ratio=paper_ratio,
        stop=stop,
        rounds=tuple(rounds),
        notes=tuple(notes),
    )


def _paper_ratio(tries: Tries, given: Given, budget: Budget) -> PaperRatio | None:
    """It needs GSBM's set beside the answer, and GSBM's guarantee, which costs void."""
    if "gsbm" not in list(given.inputs)[1:] or budget.costs is not None:
        return None
    settings = given.settings
    upper_set = budget.network.mask(given.finding("gsbm", Selection).blockers)
    share = GREEDY_SHARE - settings.epsilon
    return PaperRatio(tries, upper_set, share, settings.gamma, settings.delta)


def _stream_for(purpose: str, given: Given) -> str:
    """A user's blockers may have been fitted to known cones, but not to those that they name."""
    if not given.answer_is_users:
        return purpose
    blockers = sorted(given.answer.blockers)
    return f"{purpose}-{hashlib.sha256(repr(blockers).encode()).hexdigest()[:32]}"
