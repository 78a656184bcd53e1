"""Picks the candidate that cuts the most of one common stream of cones. The earlier wins ties."""

import numpy as np

from imin_core.kernels.cuts import CUT
from imin_core.kernels.jit import Mask
from imin_core.records import Chunk, Outcome
from imin_core.sampling.cones import ConeSampler, judge
from imin_core.sampling.context import Context, Inputs
from imin_core.sampling.stopping import hits_needed, race
from imin_core.sampling.streams import ceiling_note


def run(context: Context, inputs: Inputs, *, gamma: float, delta: float) -> Outcome:
    problem, names = context.problem, list(inputs)
    candidates = [outcome.blockers or () for outcome in inputs.values()]
    if len(set(map(frozenset, candidates))) == 1:
        first = inputs[names[0]]
        return Outcome({"winner": names[0]}, first.blockers, first.gains)
    masks = [problem.mask(blockers) for blockers in candidates]

    def cut_by_each(chunk: Chunk) -> Mask:
        return np.array([judge(chunk, blocked) == CUT for blocked in masks])

    cones = context.stream("choose", problem.shared(ConeSampler), cut_by_each)
    cuts, tries = race(cones, len(names), hits_needed(gamma, delta / 3))
    winner = names[int(np.argmax(cuts))]
    savings = (cuts * (len(problem.targets) / tries)).tolist()
    weaker = f"the winner cut only {cuts.max():,} cones and may not be the best to within γ"
    return Outcome(
        {"winner": winner, **{f"saved_{name}": savings[i] for i, name in enumerate(names)}},
        inputs[winner].blockers,
        inputs[winner].gains,
        notes=(ceiling_note("choose", cones.ceiling, weaker),) if cones.ceiling else (),
    )
