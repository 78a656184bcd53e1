"""Where each node occurs in a long list of sample entries."""

import numpy as np

from imin_core.kernels.cover import count_entries, file_entries
from imin_core.kernels.jit import Ids


class EntryIndex:
    def __init__(self, nodes: Ids, root: int) -> None:
        counts = np.zeros(root + 1, np.int64)
        count_entries(nodes, counts)
        self.offsets = np.concatenate([[0], np.cumsum(counts) - counts])
        self.entries = np.empty(len(nodes), np.uint32)
        file_entries(nodes, self.offsets[1:], self.entries)

    def __getitem__(self, node: int) -> Ids:
        """The node's entries, ascending."""
        return self.entries[self.offsets[node] : self.offsets[node + 1]]
