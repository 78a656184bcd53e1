"""LSBM: maximises the lower bound D^L on dominator trees. Its ratio is the paper's claim."""

from imin_core.findings import Selection, Spread
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.sampling.trees import TreeSampler
from imin_core.selection.doubling import maximise, schedule_for
from imin_core.selection.tree_cover import TreeCover
from imin_core.stages.contract import Given, method


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    network, settings = context.network, given.settings
    # With suspects or values, the estimate may be 0 at a ceiling.
    spread = given.finding("spread", Spread).spread or network.unit
    scales = {"scale": spread, "sample_weight": spread / network.unit, "beta": settings.beta}
    schedule = schedule_for(budget, settings.epsilon, settings.delta, **scales)
    return maximise(context, network.shared(TreeSampler), TreeCover(context), budget, schedule)
