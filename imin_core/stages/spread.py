"""Î: the rumour's expected spread to within β, by the stopping rule on non-empty cones."""

import numpy as np

from imin_core.findings import Spread
from imin_core.kernels.jit import Mask
from imin_core.records import Chunk
from imin_core.sampling.cone_samplers import sampler_to_judge
from imin_core.sampling.context import Context
from imin_core.sampling.stopping import hits_needed, race
from imin_core.stages.contract import Given, stage


@stage
def run(context: Context, given: Given) -> Spread:
    network, settings = context.network, given.settings
    sources = float(network.value_of_sources)
    if network.is_certain or not len(network.sinks):
        beyond = float(network.value_of(network.sinks).sum())
        return Spread(spread=sources + beyond, beyond_sources=beyond)
    cones = context.stream("spread", sampler_to_judge(network, network.sink_list, []), _every_cone)
    hits, tries = race(context, cones, 1, hits_needed(settings.beta, settings.delta, 6))
    beyond = network.sink_list.scale * int(hits[0]) / tries
    rough = context.at_ceiling("rough-spread", cones.ceiling or "", hits=int(hits[0]))
    notes = (rough,) if cones.ceiling else ()
    return Spread(spread=sources + beyond, beyond_sources=beyond, notes=notes)


def _every_cone(chunk: Chunk) -> Mask:
    return np.ones((1, len(chunk.arrays["tries"])), np.bool_)
