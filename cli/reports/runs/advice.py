"""Two readings of a scored run: where a larger budget stops paying, and the risk that is left."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from db.queries.stored_run import StoredRun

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


def why_no_more_pays(run: StoredRun) -> str | None:
    """None if a larger budget might return a tenth of what the best pick does."""
    assert run.saving is not None
    left = run.saving.spread_after - run.value_of_sources
    if left <= 1e-9 * run.saving.spread_before:
        return "In the simulated outbreaks, these blocks leave nothing more to save."
    if any(note.code in ("stopped-outright", "all-blocked") for note in run.remarks):
        return "Nothing else that may be blocked would help."
    if not run.asked.costs and left < POOR_RETURN * max(pick.added for pick in run.picks):
        return "All that is left to save is less than a tenth of what the best block saves."
    return None


def large_outbreaks(before: NDArray[Any], after: NDArray[Any]) -> list[Outbreak]:
    """At the sizes that one unblocked cascade in 10 and in 100 reaches, in that order.

    A size that every cascade reaches even with the blocks is no large outbreak.
    """
    sizes = dict.fromkeys(np.quantile(before, [0.9, 0.99], method="higher").tolist())
    return [
        Outbreak(size, float(np.mean(before >= size)), float(np.mean(after >= size)))
        for size in [size for size in sizes if size > after.min()] or [before.max().item()]
    ]
