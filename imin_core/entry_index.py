"""Where each node occurs in a long list of sample entries."""

import numpy as np

from imin_core.kernels.cover import count_entries, file_entries
from imin_core.kernels.jit import Counts, Ids


def times_listed(nodes: Ids, graph_nodes: int) -> Counts:
    counts = np.zeros(graph_nodes + 1, np.int64)
    count_entries(nodes, counts)
    return counts


def holders_of(entries: Ids, first_entries: Counts) -> Counts:
    """The sample that each entry belongs to."""
    holders: Counts = first_entries.searchsorted(entries, "right") - 1
    return holders


class EntryIndex:
    def __init__(self, nodes: Ids, graph_nodes: int) -> None:
        counts = times_listed(nodes, graph_nodes)
        self._offsets = np.concatenate([[0], np.cumsum(counts) - counts])
        self._entries = np.empty(len(nodes), np.uint32)
        file_entries(nodes, self._offsets[1:], self._entries)

    def __getitem__(self, node: int) -> Ids:
        """The node's entries, ascending."""
        return self._entries[self._offsets[node] : self._offsets[node + 1]]
