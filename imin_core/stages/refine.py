"""`refined`: SandIMIN's answer, improved by swaps on the true objective.

Swaps cannot find blockers that only work together, so two more starts compete with SandIMIN's.
One thins out the set of all the sources' out-neighbours, and one takes the nodes that the linear
relaxation favours. Fresh worlds have the last word.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from imin_core.certificate.optimum import OptimumBound
from imin_core.findings import Selection, Spread
from imin_core.kernels.jit import Counts
from imin_core.kernels.packed import Packed
from imin_core.model.budget import Budget
from imin_core.sampling.cones import ConeSampler, cones_of, span_of
from imin_core.sampling.context import Context
from imin_core.sampling.packing import join
from imin_core.sampling.streams import ceiling_note, stream_key
from imin_core.sampling.worlds import CascadeSampler, WorldSampler
from imin_core.selection.kept_worlds import KeptWorlds
from imin_core.stages.contract import Given, method

_WORLDS = 20_000
_FEWEST_WORLDS = 2_000
_MOST_ENTRIES = 16_000_000  # Large cascades say more each, so fewer of them do.
_SHARE_OF_WORLDS_FOR_THINNING = 0.25
_SHARE_DROPPED_AT_ONCE = 0.2
_RELAXATION_CONES, _RELAXATION_PASSES = 5_000, 3
_MOST_PASSES = 4
_NEGLIGIBLE_GAIN = 0.005  # Of the saving, in one pass.


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    kept, notes = _keep_worlds(context, given.finding("spread", Spread))
    chosen = given.finding("choose", Selection)
    starts = {
        "sandimin": chosen.blockers,
        "neighbours": _thin(context, kept, budget, budget.neighbours.tolist()),
        "relaxation": _relaxation(context, budget),
    }
    start = min(starts, key=lambda name: kept.spread(starts[name]))
    blockers = _climb(context, kept, budget, starts[start])
    fresh_spread = partial(_fresh_spread, context, worlds=kept.count)
    if fresh_spread(blockers) > fresh_spread(chosen.blockers):
        return replace(chosen, details={"start": "sandimin"}, notes=notes)
    losses = kept.losses(blockers, kept.count)
    blockers = _most_missed_first(blockers, losses, budget)
    gains = tuple((losses[blockers] * context.network.unit / kept.count).tolist())
    return Selection(blockers=tuple(blockers), gains=gains, details={"start": start}, notes=notes)


def _keep_worlds(context: Context, found: Spread) -> tuple[KeptWorlds, tuple[str, ...]]:
    network = context.network
    sampler = network.shared(WorldSampler)
    # A spread in values says nothing of a world's size, which is about half of its steps.
    entries = found.spread if network.values is None else sampler.cost.steps / 2
    wanted = max(_FEWEST_WORLDS, min(_WORLDS, int(_MOST_ENTRIES / max(entries, 1))))
    stream = context.stream("refine", sampler)
    parts, nbytes = [], 0
    for piece in stream.read(wanted):
        parts.append(Packed(**piece.chunk.arrays))
        nbytes += piece.chunk.nbytes
        if nbytes > context.ceilings.nbytes:
            break
    notes: tuple[str, ...] = ()
    if stream.samples < wanted:
        weaker = f"its swaps rest on {stream.samples:,} cascades"
        notes = (ceiling_note("refine", stream.ceiling or "max_memory", weaker),)
    worlds = join(parts)
    parts.clear()
    return KeptWorlds(context.network, worlds, context.workers), notes


def _relaxation(context: Context, budget: Budget) -> tuple[int, ...]:
    bound = OptimumBound(budget, context.workers)
    cones = context.stream("refine-cones", context.network.shared(ConeSampler))
    for piece in cones.read():
        span = span_of(piece)
        bound.add(cones_of(piece.chunk), span.start, np.ones(span.stop - span.start))
        if bound.cones >= _RELAXATION_CONES or (
            not bound.cones and context.searched_in_vain(cones)
        ):
            break
    for _ in range(_RELAXATION_PASSES):
        bound.tighten()
    return budget.filled(bound.heaviest().tolist())


def _most_missed_first(nodes: list[int], losses: Counts, budget: Budget) -> list[int]:
    order = np.argsort(-budget.for_each_cost(nodes, losses[nodes]), kind="stable")
    return [nodes[place] for place in order]


def _thin(context: Context, kept: KeptWorlds, budget: Budget, nodes: list[int]) -> tuple[int, ...]:
    """Drop the nodes that would be missed least, until the rest fit."""
    worlds = math.ceil(kept.count * _SHARE_OF_WORLDS_FOR_THINNING)
    while not budget.fits(nodes):
        context.report("thinning a start")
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
            context.report("swapping blockers", done, len(blockers))
            _swap(kept, budget, blockers, place)
        _spend_the_rest(kept, budget, blockers)
        if spread - kept.gains[root] <= _NEGLIGIBLE_GAIN * (unblocked_spread - spread):
            break
    return blockers


def _swap(kept: KeptWorlds, budget: Budget, blockers: list[int], place: int) -> None:
    leaving, root = blockers[place], budget.network.root
    gains = kept.gains_without(leaving)
    nodes = np.append(budget.fitting(blockers[:place] + blockers[place + 1 :]), leaving)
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


def _fresh_spread(context: Context, blockers: Sequence[int], worlds: int) -> int:
    sampler = context.network.shared(CascadeSampler)
    reached = partial(sampler.reached, stream_key(context.seed, "refine-validation"), blockers)
    return sum(context.workers.map(reached, sampler.parts(worlds)))
