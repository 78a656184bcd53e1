"""LHGA: the out-neighbours of the sources with the highest Pr[s→v] · out-degree."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.stages.contract import Given, method


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    network, blockers = context.network, budget.nearest_first()
    quality = network.direct_chance[list(blockers)] * network.out_degree[list(blockers)]
    return Selection(blockers=blockers, gains=tuple(quality.tolist()))
