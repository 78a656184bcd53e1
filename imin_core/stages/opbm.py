"""OPBM: LSBM with n in place of the spread. That is sound, and takes far more samples."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.sampling.trees import TreeSampler
from imin_core.selection.doubling import maximise, schedule_for
from imin_core.selection.tree_cover import TreeCover
from imin_core.stages.contract import Given, method


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    network, settings = context.network, given.settings
    units = network.graph.nodes if network.units is None else int(network.units.sum())
    scales = {"scale": units * network.unit, "sample_weight": units}
    schedule = schedule_for(budget, settings.epsilon, settings.delta, **scales)
    return maximise(context, network.shared(TreeSampler), TreeCover(context), budget, schedule)
