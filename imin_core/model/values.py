"""What the accounts are worth: exactly for estimates, and in whole units for picking."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from imin_core.kernels.jit import Counts, Ids, Reals

_MOST_UNITS = 2**30  # In one world, which kernels count in 32 bits.


@dataclass(frozen=True, eq=False)
class SinkList:
    """A try draws its sink evenly from M entries, in which a node t stands m(t) times.

    The importance of its cone is w = value(t) / (c · m(t)), with c such that the largest is 1.
    """

    sinks: Ids
    entries: Ids
    importance: Reals | None  # By node. None if it is 1 for all.
    scale: float  # c · M: a saving is this times the mean importance that is cut in a try.

    @classmethod
    def of(cls, sinks: Ids, values: Reals | None, boost: Reals | float = 1.0) -> Self:
        """List each sink about `boost` times as often as its value asks, but never less often."""
        if not len(sinks):
            return cls(sinks, sinks, None, 0.0)
        own = np.ones(len(sinks)) if values is None else values[sinks]
        shares = own / max(own.mean() / 2, own.min())
        times = np.maximum(np.rint(boost * shares), np.ceil(shares)).astype(np.int64).clip(1)
        each, importance = own / times, None
        if each.min() < each.max():
            importance = np.bincount(sinks, each) / each.max()
        return cls(sinks, np.repeat(sinks, times), importance, float(each.max() * times.sum()))

    def importance_of(self, sinks: Ids) -> Reals:
        return np.ones(len(sinks)) if self.importance is None else self.importance[sinks]


def in_units(values: Reals) -> tuple[Counts, float]:
    """Whole numbers in the values' proportions, rounded up, and the value of one."""
    total = float(values.sum())
    is_whole = total <= _MOST_UNITS and bool(np.all(values == np.rint(values)))
    unit = 1.0 if is_whole else total / _MOST_UNITS
    return np.ceil(values / unit).astype(np.int64), unit
