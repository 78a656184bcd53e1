"""A baseline: the reachable accounts, arcs or ties with the most weight, or the most contacts."""

import numpy as np

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.model.elements import Arcs
from imin_core.sampling.context import Context
from imin_core.stages.contract import Given, method


@method(by_neighbours=False)
def run(context: Context, given: Given, budget: Budget) -> Selection:
    """An account has the weight of its arcs in and out. Without weights, each arc has 1."""
    network, graph = context.network, context.network.graph
    owners = [
        np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(graph.offsets)),
        graph.heads,
    ]
    if isinstance(network.elements, Arcs):
        owners = [network.elements.of_arc]
    totals = np.sum([np.bincount(each, graph.weights, network.root + 1) for each in owners], axis=0)
    return Selection(blockers=budget.best_by(totals))
