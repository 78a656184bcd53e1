"""A baseline: the sources' out-neighbours with the most out-arcs."""

from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs


def run(context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...]) -> Outcome:
    problem = context.problem
    budget = Budget(problem, k, protect)
    return budget.shortcut() or Outcome(
        blockers=budget.best_by(problem.direct_chance > 0, problem.out_degree)
    )
