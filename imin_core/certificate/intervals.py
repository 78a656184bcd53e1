"""95% intervals of means over simulated worlds, and what to do if the proof refutes one."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from imin_core.findings import Certificate, Score

_RISK_ON_A_SIDE = 0.025
Z_95 = 1.959963984540054
_ROUNDING = 1e-9


def never_drawn(worlds: int) -> float:
    """The largest chance that an event may well have, if it came up in none of so many worlds."""
    return -math.expm1(math.log(_RISK_ON_A_SIDE) / worlds)


def margin(variance_of_mean: Any, worlds: int, swing: float) -> Any:
    """Student's margin, combined with what worlds that were drawn seldom or never could add.

    `swing` is how far such a world might lie from the mean: 0 only if all worlds are surely alike.
    If rare worlds are all that varies, this comes close to the exact limit on a Poisson count.
    """
    student = _student_quantile(max(worlds - 1, 1)) * np.sqrt(variance_of_mean)
    return np.hypot(student, never_drawn(worlds) * swing)


def reconciled(score: Score, proof: Certificate) -> Score:
    """The score itself, unless its interval lies wholly outside the proof's limits on the saving.

    Then the interval covers those limits too: a simulation can miss what a proof cannot.
    """
    lower, upper = proof.saved_bound, proof.saved_at_most
    if lower * (1 - _ROUNDING) <= score.saved_high and score.saved_low <= upper * (1 + _ROUNDING):
        return score
    low, high = min(score.saved_low, lower), max(score.saved_high, upper)
    widest = max(score.saved - low, high - score.saved)
    margins = np.maximum(score.saved_by_prefix_margin, widest)
    return replace(score, saved_low=low, saved_high=high, saved_by_prefix_margin=margins)


def _student_quantile(freedom: int) -> float:
    """The 97.5% point of Student's t. Its series spares the import of SciPy in the usual case."""
    if freedom >= 100:
        first, second = (Z_95**3 + Z_95) / 4, (5 * Z_95**5 + 16 * Z_95**3 + 3 * Z_95) / 96
        return Z_95 + first / freedom + second / freedom**2
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - _RISK_ON_A_SIDE))
