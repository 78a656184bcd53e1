"""A baseline: any k of the accounts that the rumour can reach."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.sampling.shuffle import shuffled
from imin_core.stages.contract import Given, method


@method(by_neighbours=False)
def run(context: Context, given: Given, budget: Budget) -> Selection:
    return Selection(blockers=budget.first_that_fit(shuffled(budget.nodes, context.seed, "random")))
