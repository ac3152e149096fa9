"""This module describes each group by its mean or its share, with limits."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import ArrayRecord, Floats, Ints
from ..null.student import t_critical
from .design_effect import DesignEffect


@dataclass(frozen=True, kw_only=True)
class ArmAverages(ArrayRecord):
    """This record holds a mean or a share and its limits, with one entry for each group."""

    average: Floats
    ci_low: Floats
    ci_high: Floats
    deviation: Floats  # the standard deviation; NaN for a share
    n_yes: Floats  # the rows that are known to have the outcome; NaN for a mean

    @classmethod
    @np.errstate(all="ignore")
    def of_mean(cls, values: Floats, clusters: Ints | None, alpha: float) -> "ArmAverages":
        """Describe one arm by its mean, with Student's limits."""
        mean = values.mean(keepdims=True)
        deviation = np.sqrt(np.sum((values - mean) ** 2, keepdims=True) / np.array(values.size - 1))
        critical = _critical(values, clusters, alpha, values.size - 1)
        reach = critical * deviation / np.sqrt(values.size)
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
        cls, values: Floats, clusters: Ints | None, alpha: float, *, n_yes: float, cost: float = 1
    ) -> "ArmAverages":
        """Describe one arm by its share, with the limits of Wilson (JASA 22, 1927).

        Under censoring the values are pseudo-values, and `cost` rows tell as much as one.
        """
        share = values.mean(keepdims=True).round(15).clip(0, 1)
        pull = _critical(values, clusters, alpha, np.inf) ** 2 * cost / values.size
        reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
        return cls(
            average=share,
            ci_low=np.where(share > 0, (share + pull / 2 - reach) / (1 + pull), 0.0),
            ci_high=np.where(share < 1, (share + pull / 2 + reach) / (1 + pull), 1.0),
            deviation=np.full(1, np.nan),
            n_yes=np.array([n_yes]),
        )


def _critical(values: Floats, clusters: Ints | None, alpha: float, freedom: float) -> Floats:
    """Return the two-sided critical value for the error of independent rows."""
    normal = -float(scipy.special.ndtri(alpha / 2))
    if clusters is not None:
        return DesignEffect.of(values, clusters, np.array([values.size])).critical(normal)
    return np.array([normal]) if np.isinf(freedom) else t_critical(normal, np.array([freedom]))
