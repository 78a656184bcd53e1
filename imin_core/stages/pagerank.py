"""A baseline: the reachable accounts with the highest PageRank, on the unweighted arcs."""

import numpy as np
from scipy.sparse import csr_array

from imin_core.findings import Selection
from imin_core.kernels.jit import Reals
from imin_core.model.budget import Budget
from imin_core.sampling.context import Context
from imin_core.stages.contract import Given, method

DAMPING = 0.85
_TOLERANCE = 1e-9
_MOST_STEPS = 200  # 0.85 to this power is far below the tolerance.


@method(by_neighbours=False)
def run(context: Context, given: Given, budget: Budget) -> Selection:
    return Selection(blockers=budget.best_by(_pagerank(context)))


def _pagerank(context: Context) -> Reals:
    # NetworkX would need many gigabytes to hold the largest graphs.
    graph, nodes = context.network.graph, context.network.graph.nodes
    degree = np.diff(graph.offsets)
    shares = np.repeat(DAMPING / np.maximum(degree, 1), degree)
    links = csr_array((shares, graph.heads, graph.offsets), shape=(nodes, nodes)).T
    ranks: Reals = np.full(nodes, 1 / nodes)
    for step in range(_MOST_STEPS):
        context.report("ranking", step)
        passed_on = links @ ranks
        earlier, ranks = ranks, passed_on + (1 - passed_on.sum()) / nodes
        if np.abs(ranks - earlier).sum() < _TOLERANCE:
            break
    return ranks
