"""What the cones have charged, and U: a total price that no allowed set can pass.

    U = C + the best knapsack of [single(u) + the best knapsack of pair(u, ·) beside u]

holds however the paths were chosen, and for means of several choices for the same cones.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from imin_core.kernels.heap import new_heap
from imin_core.kernels.jit import Counts, Reals
from imin_core.kernels.knapsack import Knapsack, best_value, value_rows


@dataclass(frozen=True)
class Slots:
    """The layout of an array of charges: single(u) by node, then C, then pair(u, v)."""

    costs: Reals  # By node, the root included.
    paired: Counts  # The nodes with a row in the table of pairs.

    def __len__(self) -> int:
        return len(self.costs) + len(self.paired) ** 2

    @property
    def counted(self) -> int:
        return len(self.costs) - 1

    def pairs(self, charged: Counts) -> Counts:
        return charged[len(self.costs) :].reshape(len(self.paired), len(self.paired))

    def knapsack(self, nodes: Counts, values: ArrayLike = 0.0) -> Knapsack:
        costs = self.costs[nodes]
        return Knapsack(np.divide(values, costs), costs, new_heap(len(nodes)))

    def most_cut(self, charged: Counts, limit: float) -> float:
        """U for the sets that cost at most `limit`."""
        rows = np.empty(len(self.paired))
        value_rows(self.pairs(charged), self.knapsack(self.paired), limit, rows)
        is_charged = charged[: self.counted] > 0
        is_charged[self.paired] = False
        others = np.flatnonzero(is_charged)
        nodes = np.append(self.paired, others)
        values = np.append(charged[self.paired] + rows, charged[others])
        fit = self.costs[nodes] <= limit
        return float(
            charged[self.counted] + best_value(self.knapsack(nodes[fit], values[fit]), limit)
        )
