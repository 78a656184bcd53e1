"""GSBM: maximises the upper bound D^U on the node sets of cones."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.context import Context
from imin_core.selection.cone_cover import ConeCover
from imin_core.selection.doubling import maximise, schedule_for
from imin_core.stages.contract import Given, method


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    network, epsilon, delta = context.network, given.settings.epsilon, given.settings.delta
    schedule = schedule_for(budget, epsilon, delta, scale=network.draws.scale, sample_weight=1)
    return maximise(context, network.shared(ConeSampler), ConeCover(context), budget, schedule)
