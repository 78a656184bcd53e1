"""AdvancedGreedy: k times, block the node that saves the most on new worlds."""

from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs
from imin_core.selection.resampling import Picker


def run(
    context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...], worlds: int
) -> Outcome:
    budget = Budget(context.problem, k, protect)
    if plain := budget.shortcut(by_neighbours=False):
        return plain
    picker = Picker(context, worlds)
    picks: dict[int, float] = {}
    for _ in range(k):
        node, gain = picker.best(budget.nodes, list(picks))
        picks[node] = gain
    return Outcome(blockers=tuple(picks), gains=tuple(picks.values()), notes=picker.notes)
