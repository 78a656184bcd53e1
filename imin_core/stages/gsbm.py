"""GSBM: maximises the upper bound D^U on the node sets of cones."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.cone_samplers import cone_sampler
from imin_core.sampling.context import Context
from imin_core.selection.cone_cover import ConeCover
from imin_core.selection.doubling import Schedule, maximise
from imin_core.stages.contract import Given, method


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    settings, sinks = given.settings, budget.sink_list
    schedule = Schedule.of(budget, settings.epsilon, settings.delta, sinks.scale, 1)
    sampler = cone_sampler(context.network, sinks)
    return maximise(context, sampler, ConeCover(context), budget, schedule)
