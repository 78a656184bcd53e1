"""Picks the candidate that cuts the most of one common stream of cones. The earlier wins ties."""

import numpy as np

from imin_core.findings import Selection
from imin_core.kernels.cuts import CUT
from imin_core.kernels.jit import Mask
from imin_core.model.exposure import sinks_for
from imin_core.records import Chunk, Note
from imin_core.sampling.cone_samplers import sampler_to_judge
from imin_core.sampling.cones import judge
from imin_core.sampling.context import Context
from imin_core.sampling.savings import SavingSampler
from imin_core.sampling.stopping import hits_needed, race
from imin_core.stages.contract import Given, Settings, stage

_Savings = tuple[list[float], tuple[Note, ...]]


@stage
def run(context: Context, given: Given) -> Selection:
    network, names = context.network, list(given.inputs)
    candidates = [given.finding(name, Selection) for name in names]
    if len({frozenset(candidate.blockers) for candidate in candidates}) == 1:
        first = candidates[0]
        return Selection(blockers=first.blockers, gains=first.gains, details={"winner": names[0]})
    judge_all = _on_the_one_world if network.is_certain else _on_cones
    savings, notes = judge_all(context, given.settings, candidates)
    winner = int(np.argmax(savings))
    return Selection(
        blockers=candidates[winner].blockers,
        gains=candidates[winner].gains,
        details={"winner": names[winner]} | {f"saved_{n}": savings[i] for i, n in enumerate(names)},
        notes=notes,
    )


def _on_cones(context: Context, settings: Settings, candidates: list[Selection]) -> _Savings:
    network = context.network
    masks = [network.mask(candidate.blockers) for candidate in candidates]

    def cut_by_each(chunk: Chunk) -> Mask:
        return np.array([judge(chunk, blocked) == CUT for blocked in masks])

    sinks = sinks_for(network, np.logical_or.reduce(masks))
    if not len(sinks.entries):
        return [0.0] * len(masks), ()
    cones = context.stream("choose", sampler_to_judge(network, sinks, masks), cut_by_each)
    needed = hits_needed(settings.gamma, settings.delta, max(len(masks), 3))
    cuts, tries = race(context, cones, len(masks), needed)
    rough = context.at_ceiling("rough-choice", cones.ceiling or "", cones=int(cuts.max()))
    return (cuts * (sinks.scale / tries)).tolist(), (rough,) if cones.ceiling else ()


def _on_the_one_world(context: Context, _: Settings, candidates: list[Selection]) -> _Savings:
    worlds = (SavingSampler(context.network, each.blockers).draw(0, 0, 1) for each in candidates)
    return [float(world.arrays["gains"].sum()) for world in worlds], ()
