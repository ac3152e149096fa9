"""This module finds the power of a test that counts reference values below the pooled median."""

import math
from itertools import product

import numpy as np
import scipy

from ..core.batch.arrays import log_choose
from ..core.contract.population import Population

_NORMAL_NODES = np.linspace(-6, 6, 121)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL_NODES**2) / 2) / np.exp(-(_NORMAL_NODES**2) / 2).sum()
_TIE_BREAKING_VALUES = 30


def count_power(population: Population, shift: float, n: float, m: float, alpha: float) -> float:
    """Return the median test's power for "greater", interpolated between whole sizes."""
    return sum(
        n_weight * m_weight * _power(population, shift, whole_n, whole_m, alpha)
        for (whole_n, n_weight), (whole_m, m_weight) in product(_neighbours(n), _neighbours(m))
    )


def _neighbours(size: float) -> list[tuple[int, float]]:
    below = math.floor(size)
    excess = size % 1
    return [(below, 1 - excess), (below + 1, excess)] if excess else [(below, 1.0)]


def _power(population: Population, shift: float, n: int, m: int, alpha: float) -> float:
    """Return the median test's power for "greater" at whole sizes.

    The test rejects where the lower half holds many reference values, as in Mood (1950).

    At the critical count, the smoothing decides by who lies nearest the median.
    """
    half = (n + m) // 2
    count, share = _critical_count(n, m, half, alpha)
    at_least = _chance_of_count(population, shift, n, m, half, count)
    above = _chance_of_count(population, shift, n, m, half, count + 1)
    odds = _odds_at_median(population, shift, n, m)
    return above + (at_least - above) * _chance_of_tie_break(count, half, share, odds)


def _critical_count(n: int, m: int, half: int, alpha: float) -> tuple[int, float]:
    """Return the count at the border of rejection, and the rejected share of its null mass."""
    centre = m * half // (n + m)
    margin = int(20 * math.sqrt(n * m / (n + m))) + 20
    counts = np.arange(min(m, half, centre + margin), max(0, half - n, centre - margin) - 1, -1)
    logs = log_choose(np.array(m), counts) + log_choose(np.array(n), half - counts)
    masses = scipy.special.softmax(logs)
    at = min(int(masses.cumsum().searchsorted(alpha * (1 + 1e-12), "right")), counts.size - 1)
    return int(counts[at]), float(np.clip((alpha - masses[:at].sum()) / masses[at], 0, 1))


def _chance_of_count(
    population: Population, shift: float, n: int, m: int, half: int, count: int
) -> float:
    """Return P(at least `count` reference values in the lower half), by two order statistics."""
    rank = half - count + 1
    if count > min(m, half):
        return 0.0
    if count <= 0 or rank > n:
        return 1.0
    if n < m:  # integrate over the order statistic that varies less
        return 1 - _chance_of_count(population, -shift, m, n, half, rank)
    levels = scipy.special.betaincinv(rank, n - rank + 1, scipy.special.ndtr(_NORMAL_NODES))
    below = population.cdf(population.ppf(levels) + shift)
    return float(scipy.special.betainc(count, m - count + 1, below) @ _NORMAL_WEIGHTS)


def _odds_at_median(population: Population, shift: float, n: int, m: int) -> float:
    """Return how much likelier a reference value is to be the first below the pooled median."""
    points = np.sort(np.concatenate([population.grid[::8], population.grid[::8] + shift]))
    pooled = (m * population.cdf(points) + n * population.cdf(points - shift)) / (n + m)
    places = np.interp(0.5, pooled, points) - np.array([0, shift])
    reference, group = np.nan_to_num(
        population.pdf(places) / population.cdf(places), nan=1e300, posinf=1e300
    )
    return float(np.clip(np.nan_to_num(reference / group, nan=1), 1e-9, 1e9))


def _chance_of_tie_break(count: int, half: int, share: float, odds: float) -> float:
    """Return the chance of rejection at the critical count, by a walk down from the median.

    Labellings that start with compared values are rejected first.
    """
    chance = 0.0
    on_border = 1.0
    for _ in range(_TIE_BREAKING_VALUES):
        if count in (0, half):
            return chance + on_border if share > 1 - 1e-9 else chance
        # The chance that the next value down is a compared one, under the null and in truth.
        null_chance = 1 - count / half
        true_chance = (half - count) / (half - count + count * odds)
        if share < null_chance:
            on_border *= true_chance
            share /= null_chance
        else:
            chance += on_border * true_chance
            on_border *= 1 - true_chance
            share = (share - null_chance) / (1 - null_chance)
            count -= 1
        half -= 1
    return chance + on_border * share
