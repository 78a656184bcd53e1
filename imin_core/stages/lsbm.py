"""LSBM: maximises the lower bound D^L on dominator trees. Its ratio is the paper's claim."""

from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs
from imin_core.sampling.trees import TreeSampler
from imin_core.selection.doubling import maximise, schedule_for
from imin_core.selection.tree_cover import TreeCover


def run(
    context: Context,
    inputs: Inputs,
    *,
    k: int,
    protect: tuple[int, ...],
    epsilon: float,
    beta: float,
    delta: float,
) -> Outcome:
    problem, spread = context.problem, inputs["spread"].figures["spread"]
    budget = Budget(problem, k, protect)
    if plain := budget.shortcut():
        return plain
    schedule = schedule_for(budget, epsilon, delta, scale=spread, sample_weight=spread, beta=beta)
    return maximise(context, problem.shared(TreeSampler), TreeCover(context), budget, schedule)
