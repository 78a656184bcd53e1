"""AdvancedGreedy: k times, block the node that saves the most on new worlds."""

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.selection.resampling import Picker
from imin_core.stages.contract import Given, method


@method(by_neighbours=False)
def run(context: Context, given: Given, budget: Budget) -> Selection:
    picker = Picker(context, given.settings.worlds)
    picks: dict[int, float] = {}
    for _ in range(budget.k):
        node, gain = picker.best(budget.nodes, list(picks))
        picks[node] = gain
    return Selection(blockers=tuple(picks), gains=tuple(picks.values()), notes=picker.notes)
