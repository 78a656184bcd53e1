"""A baseline: the sources' out-neighbours with the most out-arcs."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.stages.contract import Given, method


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    network = context.network
    return Selection(blockers=budget.best_by(network.direct_chance > 0, network.out_degree))
