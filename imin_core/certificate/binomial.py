"""Clopper–Pearson limits: each is on the wrong side of the true rate with chance at most `risk`."""

from scipy.special import betainccinv, betaincinv


def lower_limit(hits: int, tries: int, risk: float) -> float:
    limit = float(betaincinv(hits, tries - hits + 1, risk)) if hits else 0.0
    return limit if limit >= 0 else 0.0  # SciPy gives NaN for absurdly small risks.


def upper_limit(hits: int, tries: int, risk: float) -> float:
    limit = float(betainccinv(hits + 1, tries - hits, risk)) if hits < tries else 1.0
    return limit if limit <= 1 else 1.0
