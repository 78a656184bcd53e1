"""Two readings of a scored run: where a larger budget stops paying, and the risk that is left."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

POOR_RETURN = 0.1  # Of what the best pick returns.


@dataclass(frozen=True)
class Outbreak:
    """The shares of cascades that reach `size` or more."""

    size: float
    before: float
    after: float


def picks_that_pay(added: Sequence[float], costs: Sequence[float] | None = None) -> int:
    """How many picks there are up to the last that returns a tenth of the best, for its cost."""
    returns = np.divide(added, costs or 1)
    paying = np.flatnonzero((returns > 0) & (returns >= POOR_RETURN * returns.max(initial=0)))
    return int(paying[-1]) + 1 if len(paying) else 0


def large_outbreaks(before: NDArray[Any], after: NDArray[Any]) -> list[Outbreak]:
    """At the sizes that one unblocked cascade in 10, in 100 and in 2 reaches, in that order.

    A size that every cascade reaches even with the blocks is no large outbreak.
    """
    sizes = dict.fromkeys(np.quantile(before, [0.9, 0.99, 0.5], method="higher").tolist())
    return [
        Outbreak(size, float(np.mean(before >= size)), float(np.mean(after >= size)))
        for size in [size for size in sizes if size > after.min()] or [before.max().item()]
    ]
