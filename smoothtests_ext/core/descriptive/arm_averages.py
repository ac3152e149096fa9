"""This module describes each group by its mean or its share, with limits."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import ArrayRecord, Bools, Floats
from ..batch.rows import Rows
from ..batch.weighing import deviation_of, effective_size
from ..null.student import t_critical
from .design_effect import DesignEffect


@dataclass(frozen=True, kw_only=True)
class ArmAverages(ArrayRecord):
    """This record holds a mean or a share and its limits, with one entry for each group."""

    average: Floats
    ci_low: Floats
    ci_high: Floats
    deviation: Floats  # the standard deviation; NaN for a share
    n_yes: Floats  # the rows that are known to have the outcome; NaN for a mean, or weights

    @classmethod
    @np.errstate(all="ignore")
    def of_mean(cls, rows: Rows, alpha: float) -> "ArmAverages":
        """Describe one arm by its mean, with Student's limits."""
        size = effective_size(rows)
        mean = np.average(rows.values, weights=rows.weights, keepdims=True)
        deviation = np.array([deviation_of(rows)])
        reach = _critical(rows.values, rows, alpha, size - 1) * deviation / np.sqrt(size)
        return cls(
            average=mean,
            ci_low=mean - reach,
            ci_high=mean + reach,
            deviation=deviation,
            n_yes=np.full(1, np.nan),
        )

    @classmethod
    @np.errstate(all="ignore")
    def of_share(
        cls, values: Floats, rows: Rows, alpha: float, *, is_yes: Bools, cost: float = 1
    ) -> "ArmAverages":
        """Describe one arm by its share, with the limits of Wilson (JASA 22, 1927).

        Under censoring the values are pseudo-values, and `cost` rows tell as much as one.
        """
        share = np.average(values, weights=rows.weights, keepdims=True).round(15).clip(0, 1)
        pull = _critical(values, rows, alpha, np.inf) ** 2 * cost / effective_size(rows)
        n_yes = np.sum(is_yes if rows.weights is None else is_yes * rows.weights)
        reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
        return cls(
            average=share,
            ci_low=np.where(share > 0, (share + pull / 2 - reach) / (1 + pull), 0.0),
            ci_high=np.where(share < 1, (share + pull / 2 + reach) / (1 + pull), 1.0),
            deviation=np.full(1, np.nan),
            n_yes=np.array([np.nan if rows.has_sampling_weights else n_yes], float),
        )


def _critical(values: Floats, rows: Rows, alpha: float, freedom: float) -> Floats:
    """Return the two-sided critical value for the error of independent rows."""
    normal = -float(scipy.special.ndtri(alpha / 2))
    if rows.clusters is not None or rows.has_sampling_weights:
        return DesignEffect.of_rows(values, rows, rows.clusters, np.array([values.size])).critical(
            normal
        )
    return np.array([normal]) if np.isinf(freedom) else t_critical(normal, np.array([freedom]))
