"""A baseline: any k of the accounts that the rumour can reach."""

from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs
from imin_core.sampling.shuffle import shuffled


def run(context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...]) -> Outcome:
    budget = Budget(context.problem, k, protect)
    return budget.shortcut(by_neighbours=False) or Outcome(
        blockers=tuple(shuffled(budget.nodes, context.seed, "random")[:k].tolist())
    )
