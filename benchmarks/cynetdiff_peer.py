"""CyNetDiff on one of our problems: either model, with suspects and values."""

from array import array
from typing import Any

import numpy as np
from cynetdiff.models import IndependentCascadeModel, LinearThresholdModel
from numpy.typing import NDArray

from imin_core.model.account_table import NO_TABLE
from imin_core.model.network import Network
from imin_core.model.probabilities import arc_chances


def model_of(network: Network) -> Any:
    graph, problem = network.graph, network.problem
    chances, _ = arc_chances(graph, problem.probability, problem.arc_seed, problem.scale)
    values, suspects = problem.values or NO_TABLE, problem.suspects or NO_TABLE
    payoffs = np.full(graph.nodes, problem.default_value)
    payoffs[graph.labels.find_all(values)] = list(values.values())
    arcs = array("I", graph.offsets[:-1].tolist()), array("I", graph.heads.tolist())
    on_arcs, on_nodes = array("f", chances.tolist()), array("f", payoffs.tolist())
    model: Any
    if problem.model == "threshold":
        model = LinearThresholdModel(*arcs, influence=on_arcs, payoffs=on_nodes, rng=0)
    else:
        model = IndependentCascadeModel(*arcs, activation_probs=on_arcs, payoffs=on_nodes, rng=0)
    seeds = [*problem.source_nodes, *graph.labels.find_all(suspects).tolist()]
    sure = [1.0] * len(problem.source_nodes)
    model.set_seeds(seeds, [*sure, *suspects.values()] if suspects else None)
    return model


def cascade_sizes(model: Any, count: int, *, in_value: bool = False) -> NDArray[np.float64]:
    """Sources included."""
    sizes = np.empty(count)
    for index in range(count):
        model.reset_model()
        model.advance_until_completion()
        sizes[index] = model.compute_payoffs() if in_value else model.get_num_activated_nodes()
    return sizes
