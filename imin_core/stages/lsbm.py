"""LSBM: maximises the lower bound D^L on dominator trees. Its ratio is the paper's claim."""

from dataclasses import replace

import numpy as np

from imin_core.findings import Selection, Spread
from imin_core.kernels.preorder import Trees
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.sampling.streams import stream_key
from imin_core.sampling.trees import subtree_units, tree_sampler
from imin_core.selection.doubling import GREEDY_SHARE, maximise, tree_schedule
from imin_core.selection.tree_cover import TreeCover
from imin_core.stages.contract import Given, method

_PILOT_WORLDS = 64
_ROOM_FOR_LUCK = 8


@method()
def run(context: Context, given: Given, budget: Budget) -> Selection:
    network, settings = context.network, given.settings
    # A source can never be saved, so its own value must not set the number of samples.
    sources = len(network.sources) * float(network.value_of(network.sinks).min())
    spread = sources + given.finding("spread", Spread).beyond_sources
    # With suspects or values, the estimate may be 0 at a ceiling.
    scale = max(spread * _share_in_reach(context, budget), network.unit * (spread == 0))
    schedule = tree_schedule(budget, settings.epsilon, settings.delta, scale, settings.beta)
    found = maximise(context, tree_sampler(network), TreeCover(context), budget, schedule)
    if network.is_certain and found.ratio:
        # It is often 1, and no certificate on D should be asked to confirm that.
        return replace(found, ratio=min(found.ratio, GREEDY_SHARE))
    return found


def _share_in_reach(context: Context, budget: Budget) -> float:
    """The paper lets blockers save a whole world. A pilot may show that they never come near."""
    network = context.network
    pilot = tree_sampler(network).draw(stream_key(0, "lsbm"), 0, _PILOT_WORLDS)
    trees, largest = Trees(**pilot.arrays), np.zeros(network.root + 1, np.int64)
    saved = subtree_units(trees, tree_sampler(network).units)
    np.maximum.at(largest, trees.nodes, saved)
    nodes = np.flatnonzero(largest * budget.allowed)
    most = _ROOM_FOR_LUCK * budget.best_sum(nodes, largest[nodes])
    world = float(saved[trees.nodes == network.root].mean())
    return most / world if 0 < most < world else 1
