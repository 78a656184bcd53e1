"""The nodes that the proof's linear relaxation favours.

With times it is a fourth candidate. Cones follow the clock exactly, while the trees of LSBM do not
see what a blocker saves by making the rumour late.
"""

from collections.abc import Iterator

import numpy as np

from imin_core.certificate.upper_bound import UpperBound
from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.cone_samplers import cone_sampler
from imin_core.sampling.cones import cones_of, span_of
from imin_core.sampling.context import Context
from imin_core.sampling.streams import Piece
from imin_core.stages.contract import Given, method

FEWEST_CONES = 5_000
_DRAWS_OF_A_CERTAIN_CONE = 4
_MOST_STEPS_FOR_MORE_CONES = 2**29
_PASSES = 3


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    return Selection(blockers=favoured(context, budget, FEWEST_CONES))


def favoured(context: Context, budget: Budget, cones: int) -> tuple[int, ...]:
    bound = UpperBound(budget, context.workers)
    for piece in read_cones(context, budget, "refine-cones", cones):
        span = span_of(piece)
        bound.add(cones_of(piece.chunk), span.start, np.ones(span.stop - span.start))
    for _ in range(_PASSES):
        bound.tighten()
    return budget.filled(bound.favoured().tolist())


def read_cones(context: Context, budget: Budget, name: str, wanted: int) -> Iterator[Piece]:
    if context.network.is_certain:
        wanted = min(wanted, _DRAWS_OF_A_CERTAIN_CONE * len(budget.sink_list.entries))
    stream, cones = context.stream(name, cone_sampler(context.network, budget.sink_list)), 0
    for piece in stream.read():
        yield piece
        cones += len(piece.chunk.arrays["tries"])
        is_costly = stream.use.steps > _MOST_STEPS_FOR_MORE_CONES
        if cones >= (FEWEST_CONES if is_costly else wanted):
            return
        if not cones and context.searched_in_vain(stream.use):
            return
