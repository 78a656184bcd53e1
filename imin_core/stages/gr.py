"""GreedyReplace: greedy among the sources' out-neighbours, then replace picks from the last."""

from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs
from imin_core.selection.resampling import Picker


def run(
    context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...], worlds: int
) -> Outcome:
    budget = Budget(context.problem, k, protect)
    if plain := budget.shortcut():
        return plain
    picker, neighbours = Picker(context, worlds), budget.neighbours
    blockers: list[int] = []
    gains: list[float] = []
    while len(blockers) < k:
        # Only protected neighbours can leave some of the budget for other nodes.
        node, gain = picker.best(
            neighbours if len(blockers) < len(neighbours) else budget.nodes, blockers
        )
        blockers.append(node)
        gains.append(gain)
    for place in reversed(range(k)):
        node, gain = picker.best(budget.nodes, blockers[:place] + blockers[place + 1 :])
        if node == blockers[place]:
            break
        blockers[place], gains[place] = node, gain
    return Outcome(blockers=tuple(blockers), gains=tuple(gains), notes=picker.notes)
