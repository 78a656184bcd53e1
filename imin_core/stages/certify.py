"""Proves what share of the best saving the answer reaches. docs/certificate.md has the proof."""

import hashlib
from dataclasses import replace
from typing import Any

from imin_core.certificate.bets import NearlyBest, evidence_for
from imin_core.certificate.importance import boosted
from imin_core.certificate.least_budget import least_budget
from imin_core.certificate.paper_ratio import PaperRatio
from imin_core.certificate.proof import Proof, measure_known_optimum
from imin_core.certificate.sure_limits import census, from_the_arcs
from imin_core.certificate.tries import Tries
from imin_core.certificate.upper_bound import UpperBound
from imin_core.findings import Certificate, Finding, Selection
from imin_core.kernels.jit import Mask
from imin_core.model.budget import Budget
from imin_core.model.target import Target
from imin_core.model.values import SinkList
from imin_core.records import Round
from imin_core.sampling.context import Context
from imin_core.selection.doubling import GREEDY_SHARE
from imin_core.stages.contract import Given, stage

_PART_FOR_THE_LEAST_BUDGET = 1 / 2  # Of δ.
_WAYS_FOR_A_BLOCKER, _FEWEST_WAYS = 2, 20  # With half as many, trimmed cones loosen U.


@stage
def run(context: Context, given: Given) -> Certificate:
    network, budget, until_saved = context.network, given.budget, given.settings.until_saved
    if budget.saves_nothing:
        least = None if until_saved is None else 0.0
        return _certificate([], "optimal", 0.0, budget_needed_at_least=least)
    sinks = boosted(context, budget.sink_list, given.answer.blockers)
    if until_saved is None:
        return _certify(context, given, budget, sinks, 1.0)
    found = _certify(context, given, budget, sinks, 1 - _PART_FOR_THE_LEAST_BUDGET)
    target = Target.of(until_saved)
    if target.share and budget.sink_list is not network.sink_list:
        sinks = network.sink_list  # A share is also of those whom nobody can save.
    evidence = evidence_for(given.settings.delta, _PART_FOR_THE_LEAST_BUDGET)
    stream = _stream_for("least-budget", given)
    least = least_budget(context, stream, budget, target, sinks, evidence)
    return replace(found, budget_needed_at_least=least)


def _certify(
    context: Context, given: Given, budget: Budget, sinks: SinkList, part: float
) -> Certificate:
    network, settings, blockers = context.network, given.settings, given.answer.blockers
    target, notes = settings.target_ratio, []
    sets, paper = [network.mask(blockers), *_upper_set(given, budget)], None
    ways = max(_WAYS_FOR_A_BLOCKER * budget.k, _FEWEST_WAYS)
    tries = Tries(context, _stream_for("certify", given), sinks, sets, ways=ways)
    if len(sets) > 1:
        whole = Tries(context, "paper", sinks, sets[1:]) if tries.are_trimmed else None
        share = GREEDY_SHARE - settings.epsilon
        paper = PaperRatio(tries, whole, share, settings.gamma, settings.delta)
    everything = float(network.value_of(sinks.sinks).sum())
    claim = NearlyBest(budget.limit, sinks.scale, everything, settings.delta, part)
    if budget.is_surely_best(blockers):
        rounds, stop = measure_known_optimum(tries, claim), "optimal"
        at_most = rounds[-1].upper
    elif (sure := from_the_arcs(budget, blockers)).ratio >= target:
        rounds, stop, at_most = [Round(1, 0, *sure)], "target", sure.upper
    elif network.is_certain and (exact := census(context, budget, blockers, target)):
        rounds, at_most = [Round(1, len(budget.sink_list.entries), *exact)], exact.lower
        stop = "target" if exact.ratio >= target else "plateau"
    else:
        network.make_room()
        context.return_free_memory()
        bound = UpperBound(budget, context.workers)
        rounds, stop = Proof(context, tries, claim, bound, target).run()
        at_most = min(claim.saved_at_most, rounds[-1].upper)
    if stop == "ceiling":
        limit = tries.stream.ceiling or "max_work"
        notes.append(context.at_ceiling("short-proof", limit, percent=target * 100))
    paper_ratio = paper.finish() if paper else None
    if paper and paper_ratio is None and tries.stream.ceiling:
        notes.append(context.at_ceiling("no-paper-ratio", tries.stream.ceiling))
    return _certificate(rounds, stop, at_most, paper_ratio=paper_ratio, notes=tuple(notes))


def _certificate(rounds: list[Round], stop: str, at_most: float, **more: Any) -> Certificate:
    last = rounds[-1] if rounds else Round(0, 0, 0.0, 0.0, 1.0)
    return Certificate(
        certified_ratio=last.ratio,
        optimum_bound=last.upper,
        saved_bound=last.lower,
        saved_at_most=at_most,
        stop=stop,
        rounds=tuple(rounds),
        **more,
    )


def _upper_set(given: Given, budget: Budget) -> list[Mask]:
    """B_U, if the guarantees that the paper's ratio needs hold: costs or a ceiling void them."""
    if "gsbm" not in list(given.inputs)[1:] or budget.costs is not None:
        return []
    settings, gsbm = given.settings, given.finding("gsbm", Selection)
    share = GREEDY_SHARE - settings.epsilon
    codes = {note.code for outcome in given.inputs.values() for note in Finding.of(outcome).notes}
    if codes & {"rough-selection", "rough-choice"} or (
        gsbm.ratio is not None and gsbm.ratio < share
    ):
        return []
    return [budget.network.mask(gsbm.blockers)]


def _stream_for(purpose: str, given: Given) -> str:
    """A user's blockers may have been fitted to known cones, but not to those that they name."""
    if not given.answer_is_users:
        return purpose
    blockers = sorted(given.answer.blockers)
    return f"{purpose}-{hashlib.sha256(repr(blockers).encode()).hexdigest()[:32]}"
