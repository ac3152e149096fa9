"""This module holds the tails of Student's t and of χ²."""

import math

import numpy as np
import scipy

from ..batch.arrays import Floats

# One cluster says nothing of its own variance. These keep its t tail and limits finite.
LEAST_FREEDOM = 0.05
_LARGEST_CRITICAL = 1e6
UNDERFLOW = 1e-300


def t_critical(normal_critical: float, freedom: Floats) -> Floats:
    """Return Student's critical value that has the same tail as the normal one."""
    critical = -scipy.special.stdtrit(freedom, scipy.special.ndtr(-normal_critical))
    clipped: Floats = np.clip(critical, -_LARGEST_CRITICAL, _LARGEST_CRITICAL)
    return clipped


def normal_deviate(t: Floats, freedom: Floats) -> Floats:
    """Return the z that has the same tail as Student's t."""
    deviate = -scipy.special.ndtri(scipy.special.stdtr(freedom, -np.abs(t)))
    deviate = np.where(deviate < 37, deviate, np.sqrt(freedom * np.log1p(t * t / freedom)))
    signed: Floats = np.sign(t) * deviate
    return signed


def log_gamma_tail(shape: float, x: float) -> float:
    """Return the log of a gamma law's upper tail, also where that underflows."""
    tail = float(scipy.special.gammaincc(shape, x))
    if tail > UNDERFLOW:
        return math.log(tail)
    return shape * math.log(x) - x - math.lgamma(shape) - math.log(x - shape + 1)


def chi_square_of(log_tail: float, freedom: int) -> float:
    """Return the χ² that has that log tail, also where the tail underflows."""
    least = float(scipy.special.chdtri(freedom, max(math.exp(log_tail), UNDERFLOW)))
    if log_tail >= math.log(UNDERFLOW):
        return least

    def miss(statistic: float) -> float:
        return log_gamma_tail(freedom / 2, statistic / 2) - log_tail

    return float(scipy.optimize.brentq(miss, least / 2, least - 4 * log_tail))
