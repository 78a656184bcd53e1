"""LHGA: the out-neighbours of the sources with the highest Pr[s→v] · out-degree."""

from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs


def run(context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...]) -> Outcome:
    problem = context.problem
    budget = Budget(problem, k, protect)
    if plain := budget.shortcut():
        return plain
    blockers = budget.nearest_first()
    quality = problem.direct_chance[list(blockers)] * problem.out_degree[list(blockers)]
    return Outcome(blockers=blockers, gains=tuple(quality.tolist()))
