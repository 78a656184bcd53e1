"""Picks the candidate that cuts the most of one common stream of cones. The earlier wins ties."""

import numpy as np

from imin_core.findings import Selection
from imin_core.kernels.cuts import CUT
from imin_core.kernels.jit import Mask
from imin_core.records import Chunk
from imin_core.sampling.cones import ConeSampler, judge
from imin_core.sampling.context import Context
from imin_core.sampling.stopping import hits_needed, race
from imin_core.stages.contract import Given, stage


@stage
def run(context: Context, given: Given) -> Selection:
    network, settings, names = context.network, given.settings, list(given.inputs)
    candidates = [given.finding(name, Selection) for name in names]
    if len({frozenset(candidate.blockers) for candidate in candidates}) == 1:
        first = candidates[0]
        return Selection(blockers=first.blockers, gains=first.gains, details={"winner": names[0]})
    masks = [network.mask(candidate.blockers) for candidate in candidates]

    def cut_by_each(chunk: Chunk) -> Mask:
        return np.array([judge(chunk, blocked) == CUT for blocked in masks])

    cones = context.stream("choose", network.shared(ConeSampler), cut_by_each)
    cuts, tries = race(context, cones, len(names), hits_needed(settings.gamma, settings.delta, 3))
    winner, savings = int(np.argmax(cuts)), (cuts * (network.draws.scale / tries)).tolist()
    rough = context.at_ceiling("rough-choice", cones.ceiling or "", cones=int(cuts.max()))
    return Selection(
        blockers=candidates[winner].blockers,
        gains=candidates[winner].gains,
        details={"winner": names[winner]} | {f"saved_{n}": savings[i] for i, n in enumerate(names)},
        notes=(rough,) if cones.ceiling else (),
    )
