"""A baseline: the reachable accounts with the most out-arcs."""

from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs


def run(context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...]) -> Outcome:
    budget = Budget(context.problem, k, protect)
    return budget.shortcut(by_neighbours=False) or Outcome(
        blockers=budget.best_by(context.problem.out_degree)
    )
