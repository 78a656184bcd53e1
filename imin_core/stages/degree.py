"""A baseline: the reachable accounts with the most out-arcs."""

from imin_core.budget import Budget
from imin_core.context import Context, Inputs
from imin_core.records import Outcome


def run(context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...]) -> Outcome:
    budget = Budget(context.problem, k, protect)
    return budget.shortcut(by_neighbours=False) or Outcome(
        blockers=budget.best_by(context.problem.out_degree)
    )
