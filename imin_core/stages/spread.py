"""Î: the rumour's expected spread to within β, by the stopping rule on non-empty cones."""

import numpy as np

from imin_core.kernels.jit import Mask
from imin_core.records import Chunk, Outcome
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.context import Context, Inputs
from imin_core.sampling.stopping import hits_needed, race
from imin_core.sampling.streams import ceiling_note


def run(context: Context, inputs: Inputs, *, beta: float, delta: float) -> Outcome:
    problem = context.problem
    sources = float(len(problem.sources))
    if not len(problem.targets):
        return Outcome({"spread": sources})
    cones = context.stream("spread", problem.shared(ConeSampler), _every_cone)
    hits, tries = race(cones, 1, hits_needed(beta, delta / 6))
    weaker = f"its estimate rests on {hits[0]:,} hits and may be off by more than β"
    return Outcome(
        {"spread": sources + len(problem.targets) * int(hits[0]) / tries},
        notes=(ceiling_note("spread", cones.ceiling, weaker),) if cones.ceiling else (),
    )


def _every_cone(chunk: Chunk) -> Mask:
    return np.ones((1, len(chunk.arrays["tries"])), np.bool_)
