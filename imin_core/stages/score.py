"""Simulates the answer on fresh worlds, each with and without the blockers."""

from dataclasses import replace

import numpy as np

from imin_core.findings import Score
from imin_core.model.exposure import savable_by
from imin_core.model.network import Network
from imin_core.records import Note
from imin_core.sampling.context import Context
from imin_core.sampling.reasons import reasons_for
from imin_core.sampling.savings import Totals
from imin_core.stages.contract import Given, stage
from imin_core.stages.simulation import PRECISION, RareArrivals, Simulation

_STREAM = "score"


@stage
def run(context: Context, given: Given) -> Score:
    network, blockers = context.network, given.answer.blockers
    rare = RareArrivals(network, savable_by(network, network.mask(blockers)))
    simulation = Simulation(context, _STREAM, blockers, rare, by_account=given.for_reports)
    notes = _simulate(context, simulation, given.settings.simulations)
    score = _score(network, simulation, notes)
    return (
        _with_reasons(score, context, blockers, simulation.totals) if given.for_reports else score
    )


def _simulate(context: Context, simulation: Simulation, wanted: int | None) -> tuple[Note, ...]:
    if wanted is not None:
        simulation.run(wanted)
    if simulation.totals.worlds == wanted or (wanted is None and simulation.run_until_precise()):
        return ()
    worlds = simulation.totals.worlds
    if ceiling := simulation.stream.ceiling:
        return (context.at_ceiling("rough-score", ceiling, worlds=worlds),)
    figures = {"worlds": worlds, "precision": PRECISION}
    return (context.at_ceiling("imprecise-score", "simulations", **figures),)


def _score(network: Network, simulation: Simulation, notes: tuple[Note, ...]) -> Score:
    totals, sources = simulation.totals, network.value_of_sources
    before, after = totals.before + sources, totals.after + sources
    spread_before, spread_after, chance = before.mean(), after.mean(), network.start_chance
    if chance < 1:
        before, after = (
            np.rint(sizes / chance) if network.counts_accounts else sizes / chance
            for sizes in (before, after)
        )
    if network.counts_accounts:
        before, after = before.astype(np.int32, copy=False), after.astype(np.int32, copy=False)
    means, margins = totals.means, simulation.margins
    saved = float(means[-1])
    return Score(
        spread_before=float(spread_before),
        spread_after=float(spread_after),
        saved=saved,
        saved_low=max(saved - simulation.margin_below, 0.0),
        saved_high=saved + float(margins[-1]),
        simulations=totals.worlds,
        value_of_sources=float(sources),
        before=before,
        after=after,
        start_chance=np.array([chance]) if chance < 1 else None,
        saved_by_prefix=means[1:],
        saved_by_prefix_margin=margins[1:],
        notes=notes,
    )


def _with_reasons(
    score: Score, context: Context, blockers: tuple[int, ...], totals: Totals
) -> Score:
    saved = totals.sums.times_saved[:-1].astype(np.int64)
    reached = totals.sums.times_reached[:-1].astype(np.int64)
    reached[context.network.sources] = totals.worlds
    reasons = reasons_for(context, blockers, _STREAM, totals.worlds)
    if timetable := context.network.timetable:
        sums = totals.sums
        score = replace(
            score,
            reach_times=timetable.moments,
            reach_before=score.value_of_sources + np.cumsum(sums.heard_before) / totals.worlds,
            reach_after=score.value_of_sources + np.cumsum(sums.heard_after) / totals.worlds,
        )
    return replace(
        score,
        saved_nodes=np.flatnonzero(saved).astype(np.int32),
        saved_counts=saved[saved > 0],
        reached_nodes=np.flatnonzero(reached).astype(np.int32),
        reached_counts=reached[reached > 0],
        blocker_heard=reasons.heard * context.network.start_chance,
        blocker_loss=reasons.losses,
        shielded_offsets=reasons.offsets,
        shielded_nodes=reasons.nodes,
        shielded_chances=reasons.chances * context.network.start_chance,
    )
