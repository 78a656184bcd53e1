"""A seeded shuffle that is the same in every version of NumPy."""

import numpy as np

from imin_core.kernels.jit import Counts
from imin_core.sampling.streams import stream_key


def shuffled(nodes: Counts, random_seed: int, purpose: str) -> Counts:
    # NumPy keeps a bit generator's raw output stable, but not what a Generator makes of it.
    keys = np.random.PCG64(stream_key(random_seed, purpose)).random_raw(len(nodes))
    return nodes[np.argsort(keys, kind="stable")]
