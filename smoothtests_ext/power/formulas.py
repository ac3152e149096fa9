"""This module finds the power on either side or both, from a formula for "greater"."""

import numpy as np
import scipy

from ..core.contract.abilities import power_formula_of
from ..core.contract.definition import Definition
from ..core.contract.population import Population


@np.errstate(all="ignore")
def analytic_power(
    test: Definition,
    population: Population,
    shift: float,
    n: float,
    m: float,
    alpha: float,
    side: int,
) -> float:
    """Return a test's power on one side or both, from its own formula.

    `n` is the size of the compared group and `m` that of the reference; they need not be whole.
    """
    if side == 0:
        halves = (analytic_power(test, population, shift, n, m, alpha / 2, s) for s in (1, -1))
        return min(sum(halves), 1.0)
    if side > 0:
        return power_formula_of(test).power(population, shift, n, m, alpha)
    return power_formula_of(test).power(population, -shift, m, n, alpha)


def normal_power(mean: float, alpha: float, side: int, spread: float = 1.0) -> float:
    """Return the power of a test whose z is normal."""
    if side:
        return float(scipy.special.ndtr((side * mean + scipy.special.ndtri(alpha)) / spread))
    return sum(normal_power(mean, alpha / 2, each, spread) for each in (1, -1))
