"""`refined`: SandIMIN's answer, improved by swaps on the true objective.

Swaps cannot find blockers that only work together, so two more starts compete with SandIMIN's.
One thins out the set of all the sources' out-neighbours, and one takes the nodes that the linear
relaxation favours. Fresh worlds have the last word.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from imin_core.certificate.optimum import OptimumBound
from imin_core.kernels.packed import Packed
from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.cones import ConeSampler, cones_of, span_of
from imin_core.sampling.context import Context, Inputs
from imin_core.sampling.packing import join
from imin_core.sampling.streams import ceiling_note, stream_key
from imin_core.sampling.worlds import CascadeSampler, WorldSampler
from imin_core.selection.kept_worlds import KeptWorlds

_WORLDS = 20_000
_FEWEST_WORLDS = 2_000
_MOST_ENTRIES = 16_000_000  # Large cascades say more each, so fewer of them do.
_SHARE_OF_WORLDS_FOR_THINNING = 0.25
_SHARE_DROPPED_AT_ONCE = 0.2
_RELAXATION_CONES = 5_000
_MOST_PASSES = 4
_NEGLIGIBLE_GAIN = 0.005  # Of the saving, in one pass.


def run(context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...]) -> Outcome:
    problem = context.problem
    budget = Budget(problem, k, protect)
    if plain := budget.shortcut():
        return plain
    kept, notes = _keep_worlds(context, inputs["spread"].figures["spread"])
    chosen = inputs["choose"].blockers or ()
    starts = {
        "sandimin": chosen,
        "neighbours": _thin(context, kept, budget, budget.neighbours.tolist()),
        "relaxation": _relaxation(context, budget),
    }
    spreads = {name: kept.losses(start, kept.count)[-1] for name, start in starts.items()}
    start = min(starts, key=spreads.__getitem__)
    blockers = _climb(context, kept, budget, starts[start])
    if _fresh_spread(context, blockers, kept.count) > _fresh_spread(context, chosen, kept.count):
        return Outcome({"start": "sandimin"}, chosen, inputs["choose"].gains, notes=notes)
    losses = kept.losses(blockers, kept.count)
    blockers.sort(key=lambda node: -losses[node])
    gains = tuple((losses[blockers] / kept.count).tolist())
    return Outcome({"start": start}, tuple(blockers), gains, notes=notes)


def _keep_worlds(context: Context, spread: float) -> tuple[KeptWorlds, tuple[str, ...]]:
    wanted = max(_FEWEST_WORLDS, min(_WORLDS, int(_MOST_ENTRIES / spread)))
    stream = context.stream("refine", WorldSampler(context.problem))
    parts, nbytes = [], 0
    for piece in stream.read(wanted):
        parts.append(Packed(**piece.chunk.arrays))
        nbytes += piece.chunk.nbytes
        if nbytes > context.ceilings.nbytes:
            break
    notes: tuple[str, ...] = ()
    if stream.samples < wanted:
        weaker = f"its swaps rest on {stream.samples:,} cascades"
        notes = (ceiling_note("refine", stream.ceiling or "--max-memory", weaker),)
    worlds = join(parts)
    parts.clear()
    return KeptWorlds(context.problem, worlds, context.workers), notes


def _relaxation(context: Context, budget: Budget) -> tuple[int, ...]:
    bound = OptimumBound(budget)
    for piece in context.stream("refine-cones", context.problem.shared(ConeSampler)).read():
        bound.add(cones_of(piece.chunk), span_of(piece))
        if bound.cones >= _RELAXATION_CONES:
            break
    return budget.filled(bound.heaviest(budget.k).tolist())


def _thin(context: Context, kept: KeptWorlds, budget: Budget, nodes: list[int]) -> tuple[int, ...]:
    """Drop the nodes that would be missed least, until k are left."""
    worlds = math.ceil(kept.count * _SHARE_OF_WORLDS_FOR_THINNING)
    while len(nodes) > budget.k:
        context.report("thinning a start")
        losses = kept.losses(nodes, worlds)
        nodes.sort(key=lambda node: -losses[node])
        del nodes[max(budget.k, len(nodes) - math.ceil(len(nodes) * _SHARE_DROPPED_AT_ONCE)) :]
    return budget.filled(nodes)


def _climb(context: Context, kept: KeptWorlds, budget: Budget, start: Sequence[int]) -> list[int]:
    """Take each blocker out, the least missed first, and put the best node in."""
    blockers = list(start)
    unblocked_spread = kept.losses((), kept.count)[-1]
    kept.start_from(blockers)
    for _ in range(_MOST_PASSES):
        spread, losses = kept.gains[-1], kept.losses(blockers, kept.count)
        for done, place in enumerate(np.argsort(losses[blockers], kind="stable")):
            context.report("swapping blockers", done, len(blockers))
            gains = kept.gains_without(blockers[place])
            best = int(budget.nodes[np.argmax(gains[budget.nodes])])
            if gains[best] > gains[blockers[place]]:
                kept.swap(blockers[place], best)
                blockers[place] = best
        if spread - kept.gains[-1] <= _NEGLIGIBLE_GAIN * (unblocked_spread - spread):
            break
    return blockers


def _fresh_spread(context: Context, blockers: Sequence[int], worlds: int) -> int:
    sampler = context.problem.shared(CascadeSampler)
    reached = partial(sampler.reached, stream_key(context.seed, "refine-validation"), blockers)
    return sum(context.workers.map(reached, sampler.parts(worlds)))
