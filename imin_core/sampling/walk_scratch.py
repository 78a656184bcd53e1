"""Scratch for walks over a network's tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.walk import UNSEEN, Walk, most_hits, new_walk
from imin_core.model.network import Network

# A chunk's output is gathered in buffers of at least this many entries.
BUFFER = 2**19


def whole_walk(table: ArcTable, further_arcs: int = 0) -> Walk:
    """Room for a walk that reaches everything."""
    arcs = most_hits(table) + further_arcs
    return new_walk(len(table.rows), arcs, len(table.rows), in_time=bool(table.clock))


def forward_walk(network: Network) -> Walk:
    """Arcs to a source or to nobody lead back to the root, where they change nothing."""
    walk = whole_walk(network.forward)
    walk.local[network.starts] = walk.local[network.root + 1] = 0
    return walk


@contextmanager
def barring(walk: Walk, blockers: Sequence[int]) -> Iterator[Walk]:
    """The forward walk with these nodes blocked."""
    nodes = np.asarray(blockers, np.int64)
    walk.local[nodes] = 0
    try:
        yield walk
    finally:
        walk.local[nodes] = UNSEEN
