"""This module computes standardised differences between arms, without their sign.

With several pairs of arms, it gives the largest.
"""

import math
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from ..batch.arrays import Floats

_ROUND_OFF = 1e-12


@np.errstate(all="ignore")
def of_means(means: Floats, deviations: Floats) -> float:
    """Return the largest standardised difference between the means of any two arms.

    Each gap is divided by the root of the pair's mean variance
    (Austin, Statistics in Medicine 28, 2009).
    """
    first, second = np.triu_indices(means.size, 1)
    gaps = np.abs(means[first] - means[second])
    scales = np.hypot(deviations[first], deviations[second]) / math.sqrt(2)
    return _largest(np.where((gaps == 0) & (scales == 0), 0.0, gaps / scales))


def of_counts(counts: Floats) -> float:
    """Return the largest standardised difference between two arms' shares of the levels.

    This is the Mahalanobis form of Yang and Dalton (SAS Global Forum, 2012). `counts` has a column
    for each arm.

    For two levels it is the gap in their shares over the root of the mean p(1 − p).
    """
    shares = [arm / arm.sum() for arm in counts.T if arm.any()]
    return _largest(_distance(first, second) for first, second in combinations(shares, 2))


def _distance(first: Floats, second: Floats) -> float:
    """Return the Mahalanobis distance between two arms' shares of the levels.

    It uses the mean of the two multinomial covariances, whose inverse has a closed form.
    """
    total = first + second
    half_chi_square = float(np.sum((first - second)[total > 0] ** 2 / total[total > 0]) / 2)
    if half_chi_square > 1 - _ROUND_OFF:  # they share no level
        return math.inf
    return 2 * math.sqrt(half_chi_square / (1 - half_chi_square))


def _largest(differences: Iterable[float]) -> float:
    return max((float(one) for one in differences if not math.isnan(one)), default=math.nan)
