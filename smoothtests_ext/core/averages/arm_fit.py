"""This module reads two arms' adjusted averages, and their errors, off the regression.

The arm's coefficient is a weighted sum of the values. The weights add to 1 in the group and to −1
in the reference, so it is a difference of two weighted means. In strata those are Mantel and
Haenszel's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batch.arrays import Floats
from ..batch.covariates import freedom_ratio
from ..batch.portions import Portions
from ..batch.samples import Samples
from ..sandwich.law import RegressedValues, Sandwich, variances_within
from ..sandwich.regression import Regression


@dataclass(frozen=True, kw_only=True)
class ArmWeights:
    """This record holds each portion's weight in the difference between two arms.

    Its figures have a line for the groups and a line for the references.
    """

    samples: Samples
    regression: Regression

    @classmethod
    def of(cls, samples: Samples) -> "ArmWeights":
        portions = samples.portions or Portions.of_rows(samples.as_cells())
        return cls(samples=samples, regression=Regression.of(portions))

    @property
    def portions(self) -> Portions:
        return self.regression.portions

    @cached_property
    def information(self) -> Floats:
        """Return the sum of squares of the arm's column, which is nm/N for two plain arms."""
        return self.portions.total(self.regression.arms[0] ** 2)

    @cached_property
    def _shares(self) -> Floats:
        """Return each portion's share in its own arm's average."""
        signs = 1 - 2 * self.portions.slots
        shares: Floats = signs * self.regression.arms[0] * self.regression.roots
        shares /= self.information[self.portions.comparisons]
        return shares

    def by_arm(self, per_portion: Floats) -> Floats:
        arms = 2 * self.portions.comparisons + self.portions.slots
        return np.bincount(arms, per_portion).reshape(-1, 2).T

    def averages(self, values: Floats) -> Floats:
        return self.by_arm(self._shares * self.portions.means(values))

    def effective_rows(self) -> Floats:
        """Return Kish's sizes: so many equal rows would give an average as precise."""
        return 1 / self.by_arm(self._shares**2 / self.portions.effective_rows)

    def effective_portions(self) -> Floats:
        return 1 / self.by_arm(self._shares**2 / self.portions.copies)


class ArmErrors:
    """This class holds the sandwich of some values' difference between the two arms."""

    def __init__(self, weights: ArmWeights, values: Floats, *, floors_arms: bool = True) -> None:
        """Regress the values.

        With `floors_arms`, the degrees of freedom take no arm's rows to vary less than their cell.
        """
        self._weights = weights
        variances = (
            variances_within(values, weights.samples.sizes, weights.samples.rows) * floors_arms
        )
        self.regressed = RegressedValues.of(weights.regression, values, variances)
        lengths = np.sqrt(weights.information)[weights.portions.comparisons]
        self._loadings = np.nan_to_num(weights.regression.arms / lengths)
        self._sandwich = Sandwich(self.regressed, self._loadings)

    @cached_property
    def terms(self) -> Floats:
        return self._sandwich.terms()

    def covariance(self, other: "ArmErrors") -> Floats:
        products = self._weights.portions.total(self.terms * other.terms)
        covariance: Floats = products / self._weights.information
        return covariance

    @cached_property
    def variance(self) -> Floats:
        return self.covariance(self)

    def freedom(self) -> Floats:
        return self._sandwich.freedom()

    def share_of_floor(self) -> Floats:
        return self._sandwich.share_of_floor()

    def variance_of_rows(self) -> Floats:
        """Return the variance under the null, were all the rows independent."""
        portions = self._weights.portions
        variance = portions.total(self._loadings[0] ** 2 * self.regressed.of_rows)
        if portions.fit is not None:
            variance *= freedom_ratio(portions)
        return variance / self._weights.information

    def variances_by_arm(self) -> Floats:
        """Return each arm's part of the variance. Shared clusters change both parts alike."""
        portions = self._weights.portions
        terms = (self._sandwich.terms(among=portions.slots == slot) for slot in (0, 1))
        parts = np.array([portions.total(own**2) for own in terms])
        by_arm: Floats = np.nan_to_num(parts / parts.sum(axis=0)) * self.variance
        return by_arm

    def standard_moment(self, order: int) -> Floats:
        """Return the skewness of each arm's residuals for order 3, and their kurtosis for 4."""
        by_arm = self._weights.by_arm
        residuals = self.regressed.residuals
        masses = np.ones(residuals.size)
        if self._weights.portions.weights is not None:
            masses = self._weights.portions.masses
            residuals = residuals / self._weights.regression.roots
        squares = masses * residuals * residuals
        counts = by_arm(masses)
        powers = squares * (residuals if order == 3 else residuals * residuals)
        moment: Floats = by_arm(powers) / counts / (by_arm(squares) / counts) ** (order / 2)
        return moment
