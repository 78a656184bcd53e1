"""Simulates the answer on fresh worlds, each with and without the blockers."""

from dataclasses import replace

import numpy as np

from imin_core.certificate.intervals import margin
from imin_core.findings import Score
from imin_core.model.network import Network
from imin_core.records import Note
from imin_core.sampling.context import Context
from imin_core.sampling.reasons import losses_and_hearing, most_shielded
from imin_core.sampling.savings import FEWEST_WORLDS, MOST_WORLDS, PRECISION, SavingSampler, Totals
from imin_core.stages.contract import Given, stage

_STREAM = "score"
_BYTES_FOR_A_WORLD = 8  # Twice that with values.


@stage
def run(context: Context, given: Given) -> Score:
    blockers = given.answer.blockers
    totals, notes = _simulate(context, blockers, given.settings.simulations, given.for_reports)
    score = _score(context.network, totals, _swing(context.network, blockers, totals), notes)
    return _with_reasons(score, context, blockers, totals) if given.for_reports else score


def _simulate(
    context: Context, blockers: tuple[int, ...], simulations: int | None, by_account: bool
) -> tuple[Totals, tuple[Note, ...]]:
    network = context.network
    can_save = bool(network.reachable[list(blockers)].any())
    wanted = simulations or (MOST_WORLDS if can_save else FEWEST_WORLDS)
    room = context.ceilings.nbytes // (_BYTES_FOR_A_WORLD * (1 if network.values is None else 2))
    sampler = SavingSampler(network, blockers, by_account)
    worlds, totals = context.stream(_STREAM, sampler), Totals(sampler)
    look = simulations or FEWEST_WORLDS
    while totals.worlds < min(wanted, room) and worlds.ceiling is None:
        for piece in worlds.read(min(look, wanted, room)):
            totals.add(piece.chunk)
        if simulations is None and totals.worlds >= FEWEST_WORLDS and totals.is_precise():
            return totals, ()
        look = totals.next_look()
    if totals.worlds < wanted:
        limit = worlds.ceiling or "max_memory"
        return totals, (context.at_ceiling("rough-score", limit, worlds=totals.worlds),)
    if simulations is None and can_save:
        figures = {"worlds": totals.worlds, "precision": PRECISION}
        return totals, (context.at_ceiling("imprecise-score", "simulations", **figures),)
    return totals, ()


def _swing(network: Network, blockers: tuple[int, ...], totals: Totals) -> float:
    """What a world that was not drawn might save, going by the others; 0 if there is no luck."""
    chances = network.wiring().chances
    if not network.reachable[list(blockers)].any() or not np.any((chances > 0) & (chances < 1)):
        return 0.0
    one_account = 1.0 if network.values is None else float(network.values.max())
    return float((totals.before - totals.after).max()) or one_account


def _score(network: Network, totals: Totals, swing: float, notes: tuple[Note, ...]) -> Score:
    sources = network.value_of_sources
    before, after = totals.before + sources, totals.after + sources
    if network.counts_accounts:
        before, after = before.astype(np.int32, copy=False), after.astype(np.int32, copy=False)
    means, worlds = totals.means, totals.worlds
    margins = margin(totals.variances / max(worlds - 1, 1), worlds, swing)
    saved, half_width = float(means[-1]), float(margins[-1])
    return Score(
        spread_before=float(before.mean()),
        spread_after=float(after.mean()),
        saved=saved,
        saved_low=max(saved - half_width, 0.0),
        saved_high=saved + half_width,
        simulations=totals.worlds,
        value_of_sources=float(sources),
        before=before,
        after=after,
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
    losses, heard = losses_and_hearing(context, blockers, _STREAM, totals.worlds)
    shielded = most_shielded(context, blockers, _STREAM, totals.worlds)
    return replace(
        score,
        saved_nodes=np.flatnonzero(saved).astype(np.int32),
        saved_counts=saved[saved > 0],
        reached_nodes=np.flatnonzero(reached).astype(np.int32),
        reached_counts=reached[reached > 0],
        blocker_heard=heard,
        blocker_loss=losses,
        shielded_offsets=shielded.offsets,
        shielded_nodes=shielded.nodes,
        shielded_chances=shielded.chances,
    )
