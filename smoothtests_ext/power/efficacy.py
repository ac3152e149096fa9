"""Pitman efficacies: the mean of z, per unit of shift and of the square root of N."""

import math

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from .population import Population

TESTS = ("median", "wilcoxon", "t")


@np.errstate(all="ignore")
def efficacy(test: str, population: Population, fraction: float) -> float:
    balance = math.sqrt(fraction * (1 - fraction))
    if test == "median":
        return 2 * balance * float(population.pdf(population.ppf(0.5)))
    if test == "wilcoxon":
        return math.sqrt(12) * balance * _square_integral(population)
    variance = float(population.variance())
    return balance / math.sqrt(variance) if 0 < variance < math.inf else 0.0


def _square_integral(population: Population) -> float:
    """The integral of f^2, taken as that of f(Q(u)) over (0, 1), so that no tail is too heavy."""
    if population.is_tabulated:
        return float(population.pdf(population.grid).mean())

    def height(level: float) -> float:
        return float(population.pdf(population.ppf(level))) * population.spread

    # Where f grows so fast that each decade of u adds as much as the last, the integral diverges.
    for end, inwards in ((0, 1), (0.5, -1), (0.5, 1), (1, -1)):
        near, nearer = (gap * height(end + inwards * gap) for gap in (1e-3, 1e-5))
        if nearer > 0.98 * near > 0:
            return math.inf
    area, error = np.sum(
        [
            scipy.integrate.quad(height, *half, limit=200, full_output=True)[:2]
            for half in ((0, 0.5), (0.5, 1))
        ],
        axis=0,
    )
    if not error < 1e-3 * area < math.inf:
        raise SmoothTestError(
            "The square of this distribution's density could not be integrated. "
            "Use simulate_power for it instead."
        )
    return float(area) / population.spread


def normal_power(mean: float, alpha: float, side: int, spread: float = 1.0) -> float:
    """The power of a test whose z is normal."""
    if side:
        return float(scipy.special.ndtr((side * mean + scipy.special.ndtri(alpha)) / spread))
    return sum(normal_power(mean, alpha / 2, each, spread) for each in (1, -1))
