"""The Wilcoxon test's power follows from the mean and the variance of its rank sum."""

import math

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import log_choose
from ..core.contract.population import LEVELS, Population


def rank_efficacy(population: Population) -> float:
    """Return the mean of z for each unit of shift and of the square root of mn/N."""
    return math.sqrt(12) * _square_integral(population)


def rank_power(population: Population, shift: float, n: float, m: float, alpha: float) -> float:
    """Return the power for "greater", with n compared and m reference values."""
    if -log_choose(np.array(n + m), np.array(n)) > math.log(alpha) + 1e-9:
        return 0.0
    wins = population.cdf(population.grid + shift)
    losses = population.cdf(population.grid - shift)
    gain = float((wins - LEVELS).mean() + (LEVELS - losses).mean()) / 2
    variance = 0.25 - gain**2 + (m - 1) * wins.var() + (n - 1) * losses.var()
    critical = -scipy.special.ndtri(alpha) * math.sqrt((m + n + 1) / 12)
    return float(
        scipy.special.ndtr((gain * math.sqrt(m * n) - critical) / max(variance, 1e-300) ** 0.5)
    )


def _square_integral(population: Population) -> float:
    """Return the integral of f^2, where f is the population's density.

    It is taken as that of f(Q(u)) over (0, 1), so that no tail is too heavy.
    """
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
