"""`refined`: SandIMIN's answer, improved by swaps on the true objective.

Swaps cannot find blockers that only work together, so two more starts compete with SandIMIN's.
One thins out the set of all the sources' out-neighbours, and one takes the nodes that the linear
relaxation favours. Fresh samples have the last word.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from imin_core.findings import Selection
from imin_core.kernels.cuts import CUT
from imin_core.kernels.jit import Counts
from imin_core.kernels.packed import Packed
from imin_core.model.budget import Budget
from imin_core.records import Note
from imin_core.sampling.cones import judge
from imin_core.sampling.context import Context
from imin_core.sampling.packing import join
from imin_core.sampling.streams import stream_key
from imin_core.sampling.worlds import CascadeSampler, WorldSampler
from imin_core.selection.kept_worlds import KeptWorlds
from imin_core.stages.contract import Given, method
from imin_core.stages.relaxation import FEWEST_CONES, favoured, read_cones

_WORLDS = 20_000
_FEWEST_WORLDS = 1_000
_MOST_STEPS = 24_000_000  # Large cascades say more each, so fewer of them do.
_COST_OF_A_CLOCK = 4  # A step takes about so many times as long with one.
_SHARE_OF_WORLDS_FOR_THINNING = 0.25
_SHARE_DROPPED_AT_ONCE = 0.2
_MOST_CONES, _CONES_FOR_AN_ARC = 600_000, 25
_MOST_PASSES = 4
_NEGLIGIBLE_GAIN = 0.005  # Of the saving, in one pass.
_WORTH_A_CLOSER_LOOK = 0.9  # A rival's rough gain, over that of the blocker.


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    kept, notes = _keep_worlds(context)
    chosen = given.finding("choose", Selection)
    # A world shows few of the arcs that matter, so for them cones say more than kept worlds do.
    on_cones = context.network.problem.block != "nodes" and not context.network.is_certain
    cones = max(FEWEST_CONES, min(_CONES_FOR_AN_ARC * len(budget.nodes), _MOST_CONES) * on_cones)
    starts = {
        "sandimin": chosen.blockers,
        "neighbours": _thin(context, kept, budget, budget.neighbours.tolist()),
        "relaxation": favoured(context, budget, cones),
    }
    start = min(starts, key=lambda name: kept.spread(starts[name]))
    climbed = _climb(context, kept, budget, starts[start])
    finalists: list[tuple[str, Sequence[int]]] = [(start, climbed), ("sandimin", chosen.blockers)]
    if on_cones:
        finalists.append(("relaxation", starts["relaxation"]))
        merits = _fresh_cuts(context, budget, [blockers for _, blockers in finalists], cones)
    elif set(climbed) == set(chosen.blockers):
        merits = [0, 0]
    else:
        merits = [-_fresh_spread(context, blockers, kept.count) for _, blockers in finalists]
    start, best = finalists[merits.index(max(merits))]
    if best is chosen.blockers:
        return replace(chosen, details={"start": start}, notes=notes)
    blockers = list(best)
    losses = kept.losses(blockers, kept.count)
    blockers = _most_missed_first(blockers, losses, budget)
    gains = tuple((losses[blockers] * context.network.unit / kept.count).tolist())
    return Selection(blockers=tuple(blockers), gains=gains, details={"start": start}, notes=notes)


def _keep_worlds(context: Context) -> tuple[KeptWorlds, tuple[Note, ...]]:
    network = context.network
    sampler = network.shared(WorldSampler)
    steps = sampler.cost.steps * (_COST_OF_A_CLOCK if network.timetable else 1)
    wanted = max(_FEWEST_WORLDS, min(_WORLDS, int(_MOST_STEPS / steps)))
    wanted = 1 if network.is_certain else wanted
    stream = context.stream("refine", sampler)
    parts, nbytes = [], 0
    for piece in stream.read(wanted):
        parts.append(Packed(**piece.chunk.arrays))
        nbytes += piece.chunk.nbytes
        if nbytes > context.ceilings.nbytes:
            break
    notes: tuple[Note, ...] = ()
    if stream.samples < wanted:
        limit = stream.ceiling or "max_memory"
        notes = (context.at_ceiling("rough-swaps", limit, worlds=stream.samples),)
    worlds = join(parts)
    parts.clear()
    return KeptWorlds(context.network, worlds, context.workers), notes


def _most_missed_first(nodes: list[int], losses: Counts, budget: Budget) -> list[int]:
    order = np.argsort(-budget.for_each_cost(nodes, losses[nodes]), kind="stable")
    return [nodes[place] for place in order]


def _thin(context: Context, kept: KeptWorlds, budget: Budget, nodes: list[int]) -> tuple[int, ...]:
    """Drop the nodes that would be missed least, until the rest fit."""
    worlds = math.ceil(kept.count * _SHARE_OF_WORLDS_FOR_THINNING)
    while not budget.fits(nodes):
        context.report("thinning")
        nodes = _most_missed_first(nodes, kept.losses(nodes, worlds), budget)
        staying = nodes[: len(nodes) - math.ceil(len(nodes) * _SHARE_DROPPED_AT_ONCE)]
        if budget.fits(staying):
            break
        nodes = staying
    return budget.filled(nodes)


def _climb(context: Context, kept: KeptWorlds, budget: Budget, start: Sequence[int]) -> list[int]:
    """Take each blocker out, the least missed first, and put the best node that fits in."""
    blockers, root = list(start), context.network.root
    unblocked_spread = kept.spread(())
    kept.start_from(blockers)
    for _ in range(_MOST_PASSES):
        spread, losses = kept.gains[root], kept.losses(blockers, kept.count)
        for done, place in enumerate(np.argsort(losses[blockers], kind="stable")):
            context.report("swapping", done, len(blockers))
            _swap(kept, budget, blockers, place, losses[blockers[place]])
        _spend_the_rest(kept, budget, blockers)
        if spread - kept.gains[root] <= _NEGLIGIBLE_GAIN * (unblocked_spread - spread):
            break
    return blockers


def _swap(kept: KeptWorlds, budget: Budget, blockers: list[int], place: int, loss: int) -> None:
    """`loss` is what freeing the blocker would have cost when the pass began."""
    leaving, root = blockers[place], budget.network.root
    nodes = np.append(budget.fitting(blockers[:place] + blockers[place + 1 :]), leaving)
    if (rough := kept.rough_gains_without(leaving)) is not None:
        rival = rough[nodes[nodes != leaving]].max(initial=0)
        if rival < _WORTH_A_CLOSER_LOOK * min(loss, rough[leaving]):
            return
    gains = kept.gains_without(leaving)
    best = int(nodes[np.argmax(gains[nodes])])
    # The loss is exact, while under a hop limit a gain may be more than it seems.
    if gains[best] > gains[root] - kept.gains[root]:
        kept.change(free=[leaving], block=[best])
        blockers[place] = best


def _spend_the_rest(kept: KeptWorlds, budget: Budget, blockers: list[int]) -> None:
    """With costs, swaps may leave room for more."""
    while len(nodes := budget.fitting(blockers)) and kept.gains[nodes].any():
        blockers.append(int(nodes[np.argmax(budget.for_each_cost(nodes, kept.gains[nodes]))]))
        kept.change(block=blockers[-1:])


def _fresh_spread(context: Context, blockers: Sequence[int], worlds: int) -> float:
    sampler = context.network.shared(CascadeSampler)
    reached = partial(
        sampler.value_reached, stream_key(context.seed, "refine-validation"), blockers
    )
    return sum(context.workers.map(reached, sampler.parts(worlds)))


def _fresh_cuts(
    context: Context, budget: Budget, finalists: list[Sequence[int]], cones: int
) -> list[float]:
    masks = [context.network.mask(blockers) for blockers in finalists]
    cuts = np.zeros(len(masks), np.int64)
    for piece in read_cones(context, budget, "refine-validation", cones):
        cuts += [np.count_nonzero(judge(piece.chunk, blocked) == CUT) for blocked in masks]
    return list(map(float, cuts))
