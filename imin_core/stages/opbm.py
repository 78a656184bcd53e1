"""OPBM: LSBM with n in place of the spread. That is sound, and takes far more samples."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.sampling.trees import tree_sampler
from imin_core.selection.doubling import maximise, tree_schedule
from imin_core.selection.tree_cover import TreeCover
from imin_core.stages.contract import Given, method


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    network, settings = context.network, given.settings
    whole = (
        network.graph.nodes if network.units is None else int(network.units.sum()) * network.unit
    )
    schedule = tree_schedule(budget, settings.epsilon, settings.delta, whole)
    return maximise(context, tree_sampler(network), TreeCover(context), budget, schedule)
