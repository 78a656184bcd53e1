"""CyNetDiff's independent cascade on one of our problems."""

from array import array
from typing import Any

import numpy as np
from cynetdiff.models import IndependentCascadeModel
from numpy.typing import NDArray

from imin_core.model.network import Network


def model_of(network: Network) -> Any:
    graph = network.graph
    model = IndependentCascadeModel(
        array("I", graph.offsets[:-1].tolist()),
        array("I", graph.heads.tolist()),
        activation_probs=array("f", network.wiring.chances.tolist()),
        rng=0,
    )
    model.set_seeds(network.sources.tolist())
    return model


def cascade_sizes(model: Any, count: int) -> NDArray[np.int64]:
    """Sources included."""
    sizes = np.empty(count, np.int64)
    for index in range(count):
        model.reset_model()
        model.advance_until_completion()
        sizes[index] = model.get_num_activated_nodes()
    return sizes
