"""GSBM: maximises the upper bound D^U on the node sets of cones."""

from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.context import Context, Inputs
from imin_core.selection.cone_cover import ConeCover
from imin_core.selection.doubling import maximise, schedule_for


def run(
    context: Context,
    inputs: Inputs,
    *,
    k: int,
    protect: tuple[int, ...],
    epsilon: float,
    delta: float,
) -> Outcome:
    problem = context.problem
    budget = Budget(problem, k, protect)
    if plain := budget.shortcut():
        return plain
    schedule = schedule_for(budget, epsilon, delta, scale=len(problem.targets), sample_weight=1)
    return maximise(context, problem.shared(ConeSampler), ConeCover(context), budget, schedule)
