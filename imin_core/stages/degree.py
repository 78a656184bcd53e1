"""A baseline: the reachable accounts with the most out-arcs."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.stages.contract import Given, method


@method(by_neighbours=False)
def run(context: Context, given: Given, budget: Budget) -> Selection:
    return Selection(blockers=budget.best_by(context.network.out_degree))
