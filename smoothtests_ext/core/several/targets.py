"""This module says what the whitened sums must reach, and finds that chance by moments."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from ..batch.arrays import Bools, Floats
from ..null.student import UNDERFLOW, log_gamma_tail
from .cumulants import cumulants_of_form, cumulants_of_sum
from .sums import ScoredStrata

_SLACK = 1e-10  # the observed sums reach their own target, in whatever order they are added
_NEARLY_NORMAL = 1e-5


class Target(ABC):
    """A target is the observed value of a statistic of the arms' sums."""

    # Whether many equal scores leave steps in its law. The squares of several sums blur them.
    feels_ties: ClassVar[bool] = False

    @abstractmethod
    def is_reached(self, sums: Floats) -> Bools:
        """Tell which rows of whitened sums reach the target."""

    @abstractmethod
    def log_tail(self, strata: list[ScoredStrata], whitener: Floats) -> float:
        """Return the log tail by the Pearson law that has the statistic's permutation moments."""


@dataclass(frozen=True, kw_only=True)
class FormTarget(Target):
    """This target is the observed sum of the squares of the whitened sums."""

    statistic: float

    def is_reached(self, sums: Floats) -> Bools:
        is_reached: Bools = np.square(sums).sum(axis=1) >= self.statistic * (1 - _SLACK)
        return is_reached

    def log_tail(self, strata: list[ScoredStrata], whitener: Floats) -> float:
        """Return the log tail by the gamma law with the same three cumulants (Pearson type III)."""
        mean, variance, third = cumulants_of_form(strata, whitener)
        variance = max(variance, 1e-12)
        scale = max(third / variance / 2, 1e-3 * math.sqrt(variance))
        shape = variance / scale**2
        return log_gamma_tail(shape, max(shape + (self.statistic * (1 - _SLACK) - mean) / scale, 0))


@dataclass(frozen=True, kw_only=True)
class SumTarget(Target):
    """This target is the observed value of one standardised sum, whose upper tail counts."""

    zvalue: float
    feels_ties = True

    def is_reached(self, sums: Floats) -> Bools:
        is_reached: Bools = sums[:, 0] >= self.zvalue - _SLACK
        return is_reached

    def log_tail(self, strata: list[ScoredStrata], whitener: Floats) -> float:
        """Return the log tail by the beta law with the same four cumulants (Pearson type I).

        If no beta law has such long tails, their limit serves.
        """
        skewness, excess = cumulants_of_sum(strata, whitener)
        room = 1.5 * skewness**2 - excess
        normal = float(scipy.special.log_ndtr(-self.zvalue))
        if max(room, skewness**2) < _NEARLY_NORMAL:
            return normal
        total = 3 * (excess + 2 - skewness**2) / max(room, _NEARLY_NORMAL)
        total = max(total, 1e-3)
        width = math.sqrt((total + 2) ** 2 * skewness**2 + 16 * (total + 1)) / 2
        tilt = (total + 2) * skewness / (2 * width)
        first = total * (1 - tilt) / 2
        to_the_end = min(1 - first / total - self.zvalue / width, 1)
        # The fitted law may end before the true one does.
        return max(_log_beta_area(total - first, first, to_the_end), 3 * normal)


def _log_beta_area(first: float, second: float, x: float) -> float:
    """Return the log of the area under a beta density from 0 to x."""
    if x <= 0:
        return -math.inf
    area = float(scipy.special.betainc(first, second, x))
    if area > UNDERFLOW:
        return math.log(area)
    height = first * math.log(x) + second * math.log1p(-x) - scipy.special.betaln(first, second)
    return float(height - math.log(first - (first + second) * x))
