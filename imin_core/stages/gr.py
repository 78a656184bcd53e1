"""GreedyReplace: greedy among the sources' out-neighbours, then replace picks from the last."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.selection.resampling import Picker
from imin_core.stages.contract import Given, method


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    picker, neighbours, k = Picker(context, given.settings.worlds), budget.neighbours, budget.k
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
    return Selection(blockers=tuple(blockers), gains=tuple(gains), notes=picker.notes)
