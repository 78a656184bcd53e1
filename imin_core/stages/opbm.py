"""OPBM: LSBM with n in place of the spread. That is sound, and takes far more samples."""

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
    delta: float,
) -> Outcome:
    problem, nodes = context.problem, context.graph.nodes
    budget = Budget(problem, k, protect)
    if plain := budget.shortcut():
        return plain
    schedule = schedule_for(budget, epsilon, delta, scale=nodes, sample_weight=nodes)
    return maximise(context, problem.shared(TreeSampler), TreeCover(context), budget, schedule)
