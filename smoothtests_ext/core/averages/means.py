"""This module tests a difference or ratio of means: by Welch's test, guarded against skewness.

A small group that has missed the rare large values shows a low mean and a low variance at once.
So does one that lies in just one of two modes. The pooled variance knows better: the more skewed or
flat the values, the more z is held to the pooled test's, after the transformation of Hall (JRSS B
54, 1992).

A ratio ρ is tested as the difference between the group's mean and ρ times the reference's, after
Fieller (JRSS B 16, 1954).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, starts_of
from ..batch.samples import Samples
from ..null.student import LEAST_FREEDOM, normal_deviate
from .arm_fit import ArmErrors, ArmWeights
from .contrast import AverageContrast, Form, nearer_to_zero

_COCHRAN = 25  # a mean is nearly normal from so many values on, for each squared skewness
_ROUND_OFF = 2e-15  # of the largest value


@dataclass(frozen=True, kw_only=True)
class TwoMeans(AverageContrast):
    """This contrast holds two arms' means, as if they were of independent values.

    Its figures of the arms have a line for the groups and a line for the references.
    """

    unit: Floats  # of the means: a power of 2 that keeps their squares and cubes in range
    means: Floats
    variances: Floats  # of the means
    sizes: Floats
    freedoms: Floats
    skewness: Floats  # of the values
    kurtosis: Floats  # likewise
    # For a ratio in a design: the gap's variance, as a polynomial in the null less the estimate.
    polynomial: Floats | None = None

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, samples: Samples, values: Floats, form: Form) -> "TwoMeans":
        """Compare the means of the given values, which stand for the rows of the samples."""
        unit = unit_of(values, samples.n_values())
        values = values / (unit if unit.size == 1 else unit.repeat(samples.n_values()))
        if samples.are_plain:
            figures = _plain(samples, values)
        else:
            figures = _regressed(samples, values, is_ratio=form.is_ratio)
        found = cls(form=form, unit=unit, **figures)
        is_constant = found.variances * found.sizes < _ROUND_OFF**2
        return replace(found, variances=np.where(is_constant, 0.0, found.variances))

    @cached_property
    def _gap(self) -> Floats:
        gap = self.means[0] - self.means[1]
        return np.where(np.abs(gap) < _ROUND_OFF, 0.0, gap)

    @property
    @np.errstate(all="ignore")
    def estimate(self) -> Floats:
        return np.log1p(self._gap / self.means[1]) if self.form.is_ratio else self._gap * self.unit

    @property
    def has_variance(self) -> Bools:
        has_variance: Bools = self.variances.sum(axis=0) > 0
        return has_variance

    @property
    def has_evidence(self) -> Bools:
        has_evidence: Bools = self.has_variance | (self._gap != 0)
        return has_evidence

    @cached_property
    def _variances(self) -> Floats:
        """Return the variances. Where neither arm varies, only their gap can give a scale."""
        stand_in = self._gap**2 / (2 * self.freedoms.sum(axis=0) + 2)
        return np.where(self.has_variance, self.variances, stand_in)

    @property
    @np.errstate(all="ignore")
    def rough_error(self) -> Floats:
        if self.form.is_ratio:
            error = np.sqrt((self._variances / self.means**2).sum(axis=0))
        else:
            error = np.sqrt(self._variances.sum(axis=0)) * self.unit
        return np.where(np.isfinite(error) & (error > 0), error, 1.0)

    @np.errstate(all="ignore")
    def freedom(self, variances: Floats | None = None) -> Floats:
        """Return Welch's degrees of freedom. A single value tells nothing of its arm's variance."""
        variances = self._variances if variances is None else variances
        shares = variances / variances.sum(axis=0)
        freedom: Floats = np.fmax(1 / (shares**2 / self.freedoms).sum(axis=0), LEAST_FREEDOM)
        return freedom

    @np.errstate(all="ignore")
    def zvalues(self, nulls: Floats | float) -> Floats:
        variances = self._variances
        if self.form.is_ratio:
            ratio = np.exp(nulls)
            gap = self._gap - np.expm1(nulls) * self.means[1]
            variances = np.array(np.broadcast_arrays(variances[0], ratio**2 * variances[1]))
            if self.polynomial is not None:
                at_null = np.polyval(self.polynomial, ratio - self.means[0] / self.means[1])
                variances *= np.where(self.has_variance, at_null / variances.sum(axis=0), 1)
        else:
            gap = self._gap - nulls / self.unit
        zvalues = normal_deviate(gap / np.sqrt(variances.sum(axis=0)), self.freedom(variances))
        if not self.form.is_classical:
            by_pool, doubt = self._pooled_test(gap, variances)
            zvalues += doubt * (nearer_to_zero(zvalues, by_pool) - zvalues)
        return np.nan_to_num(zvalues)

    def _pooled(self, variances: Floats) -> tuple[Floats, Floats]:
        """Return the variance and the skewness of one value, pooled over both arms."""
        of_a_value = variances * self.sizes
        shares = self.freedoms / self.freedoms.sum(axis=0)
        variance = (shares * of_a_value).sum(axis=0)
        return variance, (shares * self.skewness * (of_a_value / variance) ** 1.5).sum(axis=0)

    @cached_property
    def _flatness(self) -> Floats:
        """Return half the kurtosis's shortfall from normal values', which two modes make 1."""
        shortfalls = np.nan_to_num(3 * (self.sizes - 1) / (self.sizes + 1) - self.kurtosis)
        flatness: Floats = np.maximum(np.average(shortfalls, axis=0, weights=self.sizes), 0) / 2
        return flatness

    def _lean(self, skewness: Floats) -> Floats:
        """Return the skewness of the gap between the means of values that have that skewness."""
        parts = 1 / self.sizes
        lean: Floats = skewness * (parts[0] ** 2 - parts[1] ** 2) / parts.sum(axis=0) ** 1.5
        return lean

    def _pooled_test(self, gap: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Return the pooled test's z, and how far from 0 to 1 the shape puts Welch's in doubt."""
        variance, skewness = self._pooled(variances)
        t = gap / np.sqrt(variance * (1 / self.sizes).sum(axis=0))
        bend = self._lean(skewness) / 6
        straightened = t - bend * (t * t - 1) + bend**2 * t * t * t / 3
        doubt = np.fmin(_COCHRAN * (skewness**2 + self._flatness**2) / self.sizes.min(axis=0), 1)
        return normal_deviate(straightened, self.freedoms.sum(axis=0)), doubt

    @np.errstate(all="ignore")
    def skewness_of_estimate(self) -> Floats:
        """Return the size of the gap's skewness: by each arm's own, or by the pool's if larger."""
        variances = self.variances / self.means**2 if self.form.is_ratio else self.variances
        thirds = self.skewness * variances**1.5 / np.sqrt(self.sizes)
        own = (thirds[0] - thirds[1]) / variances.sum(axis=0) ** 1.5
        larger: Floats = np.fmax(np.abs(own), np.abs(self._lean(self._pooled(variances)[1])))
        return larger


def unit_of(values: Floats, sizes: Ints) -> Floats:
    """Return for each run of values a power of 2 that is about as large as the largest."""
    starts = starts_of(sizes)
    largest = np.maximum(np.maximum.reduceat(values, starts), -np.minimum.reduceat(values, starts))
    unit: Floats = np.ldexp(0.5, np.frexp(largest)[1])
    return unit


def _plain(samples: Samples, values: Floats) -> dict[str, Floats]:
    """Return the figures of two plain arms, which the regression would give too, but slower."""
    sizes = np.column_stack([samples.n_group, samples.n_reference]).ravel()
    starts = starts_of(sizes)
    means = np.add.reduceat(values, starts) / sizes
    values -= means.repeat(sizes)
    powers = values * values
    second = np.add.reduceat(powers, starts) / sizes
    powers *= values
    third = np.add.reduceat(powers, starts) / sizes
    powers *= values
    fourth = np.add.reduceat(powers, starts) / sizes
    figures = {
        "means": means,
        "variances": second / np.maximum(sizes - 1, 1),
        "sizes": sizes.astype(float),
        "freedoms": sizes - 1.0,
        "skewness": np.nan_to_num(third / second**1.5, posinf=0, neginf=0),
        "kurtosis": fourth / second**2,
    }
    return {name: column.reshape(-1, 2).T for name, column in figures.items()}


def _regressed(samples: Samples, values: Floats, *, is_ratio: bool) -> dict[str, Floats]:
    """Return the figures of two plain arms that would give the regression's own test."""
    weights = ArmWeights.of(samples)
    means = weights.averages(values)
    factors = np.ones(means.shape)
    scaled = values
    if is_ratio:  # so scaled, the reference has the group's slopes and strata
        factors[1] = np.nan_to_num(means[0] / means[1], nan=1, posinf=1, neginf=1)
        scaled = values * samples.spread_over_values(*factors[:, samples.owner])
    errors = ArmErrors(
        weights,
        scaled,
        floors_arms=samples.portion_numbers is not None or samples.rows.has_sampling_weights,
    )
    variances = errors.variances_by_arm()
    sizes = weights.effective_portions()
    freedoms = np.maximum(sizes - 1, LEAST_FREEDOM)
    shares = np.nan_to_num(variances / errors.variance, nan=0.5)
    has_variance = errors.variance * sizes.min(axis=0) > _ROUND_OFF**2
    by_regression = np.where(has_variance, errors.freedom(), freedoms.min(axis=0))
    freedoms *= by_regression * (shares**2 / freedoms).sum(axis=0)
    figures = {
        "means": means,
        "variances": variances / factors**2,
        "sizes": sizes,
        "freedoms": freedoms,
        "skewness": np.nan_to_num(errors.standard_moment(3)),
        "kurtosis": errors.standard_moment(4),
        "variance_removed": errors.regressed.variance_removed,
    }
    if is_ratio:
        of_reference = ArmErrors(weights, np.where(samples.in_group(), 0.0, values))
        figures["polynomial"] = np.array(
            [of_reference.variance, 2 * errors.covariance(of_reference), errors.variance]
        )
    return figures
