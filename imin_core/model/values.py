"""What the accounts are worth: exactly for estimates, and in whole units for picking."""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Counts, Ids, Reals

_MOST_UNITS = 2**30  # In one world, which kernels count in 32 bits.
_ENTRIES_FOR_A_MEAN_VALUE = 2


class Draws(NamedTuple):
    """A list from which a try draws its target, so that each comes up in proportion to value."""

    entries: Ids
    keep_chances: Reals | None  # By node: a try is kept with this chance. None if all are.
    scale: float  # What one try stands for.


def in_units(values: Reals) -> tuple[Counts, float]:
    """Whole numbers in the values' proportions, rounded up, and the value of one."""
    total = float(values.sum())
    is_whole = total <= _MOST_UNITS and bool(np.all(values == np.rint(values)))
    unit = 1.0 if is_whole else total / _MOST_UNITS
    return np.ceil(values / unit).astype(np.int64), unit


def draws_by_value(targets: Ids, values: Reals | None) -> Draws:
    if values is None or not len(targets):
        return Draws(targets, None, len(targets))
    own = values[targets]
    if own.min() == own.max():
        return Draws(targets, None, len(targets) * float(own[0]))
    step = float(own.mean()) / _ENTRIES_FOR_A_MEAN_VALUE
    copies = np.ceil(own / step).astype(np.int64)
    keep_chances = np.zeros(len(values))
    keep_chances[targets] = own / (step * copies)
    return Draws(np.repeat(targets, copies), keep_chances, step * int(copies.sum()))
