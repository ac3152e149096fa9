"""This module describes each group by itself: its median with limits, and its quartiles."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import ArrayRecord, Floats
from ..batch.quantiles import quantiles
from ..batch.rows import Rows
from ..batch.weighing import at_effective_sizes, effective_size, quantiles_of
from ..survival.life_table import curve_of
from .design_effect import DesignEffect


@dataclass(frozen=True, kw_only=True)
class ArmStatistics(ArrayRecord):
    """This record holds the median, its limits and the quartiles, with one entry for each group."""

    median: Floats
    ci_low: Floats
    ci_high: Floats
    q1: Floats
    q3: Floats

    @property
    @np.errstate(all="ignore")  # infinite or huge quartiles
    def spreads(self) -> list[float]:
        """Return each group's interquartile range."""
        spreads: list[float] = (self.q3 - self.q1).tolist()
        return spreads

    @property
    def spread(self) -> float:
        """Return the largest of the groups' interquartile ranges."""
        return float(np.fmax.reduce(self.spreads))


@np.errstate(all="ignore")
def describe_arm(rows: Rows, alpha: float) -> ArmStatistics:
    """Describe one arm's rows, with limits that allow for any clusters and weights."""
    if rows.values.size == 0 or rows.competing is not None:
        return ArmStatistics.unknown(1)
    if rows.observed is not None:
        return _of_times(at_effective_sizes(rows), alpha)
    return _of_values(rows, alpha) if rows.weights is None else _of_weighted_values(rows, alpha)


def median_follow_up(rows: Rows) -> float:
    """Return the median of the reverse Kaplan–Meier curve, counted from any entry."""
    spans = rows.values if rows.entries is None else rows.values - rows.entries
    reverse = Rows(values=spans, observed=~rows.has_any_event(), weights=rows.weights)
    return float(curve_of(reverse).quantile(0.5)[0])


def _critical_at(point: Floats, rows: Rows, alpha: float) -> float:
    """Return the critical value for two-sided limits of one arm's distribution at a point."""
    critical = -float(scipy.special.ndtri(alpha / 2))
    if rows.clusters is None and not rows.has_sampling_weights:
        return critical
    effect = DesignEffect.of_share_up_to(point, rows, rows.clusters, np.array([rows.values.size]))
    return float(effect.critical(critical)[0])


def _rank_of_sign_test(size: int, alpha: float) -> int:
    """Return the rank of the least order statistic that the sign test accepts as the median.

    The rank is 0 if the test rejects none.
    """
    guess = int(size / 2 + scipy.special.ndtri(alpha / 2) * size**0.5 / 2)
    counts = np.arange(max(guess - 20, 0), min(guess + 20, size))
    return int(counts[0] + np.count_nonzero(scipy.special.bdtr(counts, size, 0.5) <= alpha / 2))


def _of_values(rows: Rows, alpha: float) -> ArmStatistics:
    """Describe one arm of complete data, with order statistics as the limits of its median."""
    values = rows.values
    ordered = np.sort(values)
    lower, median, upper = quantiles(ordered[None], (0.25, 0.5, 0.75), is_sorted=True)
    if rows.clusters is None:
        rank = _rank_of_sign_test(values.size, alpha)
    else:
        reach = _critical_at(median, rows, alpha) * values.size**0.5 / 2
        rank = max(int((values.size + 1) / 2 - reach), 0)
    if rank:
        low = ordered[[rank - 1]]
        high = ordered[[-rank]]
    else:
        low = np.array([-np.inf])
        high = np.array([np.inf])
    return ArmStatistics(median=median, ci_low=low, ci_high=high, q1=lower, q3=upper)


def _of_weighted_values(rows: Rows, alpha: float) -> ArmStatistics:
    """Describe one weighted arm. The median's limits are the quantiles at those of its share."""
    lower, median, upper = quantiles_of(rows, (0.25, 0.5, 0.75))[:, None]
    reach = _critical_at(median, rows, alpha) / (2 * effective_size(rows) ** 0.5)
    low, high = np.array([[-np.inf], [np.inf]])
    if reach < 0.5:
        low, high = quantiles_of(rows, (0.5 - reach, 0.5 + reach))[:, None]
    return ArmStatistics(median=median, ci_low=low, ci_high=high, q1=lower, q3=upper)


def _of_times(rows: Rows, alpha: float) -> ArmStatistics:
    curve = curve_of(rows)
    critical = _critical_at(curve.quantile(0.5), rows, alpha)
    low, high = (curve.time_of(0.5, edge) for edge in curve.band(critical))
    return ArmStatistics(
        median=curve.quantile(0.5),
        ci_low=low,
        ci_high=high,
        q1=curve.quantile(0.25),
        q3=curve.quantile(0.75),
    )
