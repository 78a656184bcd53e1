"""95% intervals of means over simulated worlds, and what to do if the proof refutes one."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from imin_core.findings import Certificate, Score

_RISK = 0.05
_Z = 1.959963984540054


def margin(variance_of_mean: Any, worlds: int, swing: float) -> Any:
    """Student's margin, or what a kind of world that was never drawn could add, if that is more.

    `swing` is how far one world might lie from the mean: 0 only if all worlds are surely alike. So
    a sample that shows no spread by luck still gets an interval.
    """
    never_drawn = -math.expm1(math.log(_RISK) / worlds)
    student = _student_quantile(max(worlds - 1, 1)) * np.sqrt(variance_of_mean)
    return np.maximum(student, never_drawn * swing)


def reconciled(score: Score, proof: Certificate) -> Score:
    """The score, with intervals that cover the proof's limits too if its mean is outside them.

    The proof does not miss rare large cascades, which a simulation can.
    """
    lower, upper, slack = proof.saved_bound, proof.optimum_bound, 1e-9 * proof.optimum_bound
    if lower - slack <= score.saved <= upper + slack:
        return score
    low, high = min(score.saved_low, lower), max(score.saved_high, upper)
    widest = max(score.saved - low, high - score.saved)
    margins = np.maximum(score.saved_by_prefix_margin, widest)
    return replace(score, saved_low=low, saved_high=high, saved_by_prefix_margin=margins)


def _student_quantile(freedom: int) -> float:
    """The 97.5% point of Student's t. Its series spares the import of SciPy in the usual case."""
    if freedom >= 100:
        first, second = (_Z**3 + _Z) / 4, (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96
        return _Z + first / freedom + second / freedom**2
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - _RISK / 2))
