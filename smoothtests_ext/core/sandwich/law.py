"""This module tests contrasts of the arms by the cluster sandwich.

A cluster's term is its sum of loadings times residuals, and the variance is the sum of the terms'
squares. Its tail is Student's, or Hotelling's for several contrasts.

Few clusters can agree by chance, and then show too little variance. So p is never smaller than
the residuals under the null allow, nor than it would be if all the rows were independent.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import Bools, Floats, Ints, starts_of
from ..batch.linear_fit import orthonormal
from ..batch.portions import Portions
from ..batch.rows import Rows
from ..batch.weighing import effective_sizes, means_of_runs, share_of_floor
from ..null.student import LEAST_FREEDOM, log_gamma_tail, normal_deviate
from .regression import Regression

_RIDGE = 1e-12  # of the pooled variance, so that a sandwich of 0 can be divided by
_LEAST_SIZE_LEFT = 1e-9  # where one row has nearly all the weight
_FLAT = 1e-22  # residuals with this share of the values' squares are round-off


@dataclass(frozen=True, kw_only=True)
class RegressedValues:
    """This record holds a regression with the portions' values, ready for any contrast."""

    regression: Regression
    null_residuals: Floats
    residuals: Floats
    of_rows: Floats  # each residual's variance under the null, if the rows were independent
    variance_removed: Floats  # by covariates, in each comparison; NaN without them

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, regression: Regression, values: Floats, variances: Floats) -> "RegressedValues":
        """Regress the rows' values, which have those variances under the null."""
        portions = regression.portions
        means = portions.means(values)
        null_residuals = regression.null_residuals(means)
        squares = portions.total(null_residuals**2)
        is_flat = squares <= _FLAT * portions.total((regression.roots * means) ** 2)
        null_residuals[is_flat[portions.comparisons]] = 0
        of_rows = regression.roots**2 * portions.means(variances) / portions.effective_rows
        of_rows *= _share_within_mixed_clusters(portions, values)
        removed = np.full(squares.size, np.nan)
        if portions.fit is not None:
            left = squares / portions.total(regression.centred(means) ** 2)
            removed = np.clip(np.nan_to_num(1 - left), 0, 1)
            of_rows *= (1 - removed)[portions.comparisons]
        return cls(
            regression=regression,
            null_residuals=null_residuals,
            residuals=regression.without_arms(null_residuals),
            of_rows=of_rows,
            variance_removed=removed,
        )


class Sandwich:
    """A sandwich tests that some contrasts are all 0.

    Their loadings must be orthonormal. A batch of several comparisons has one contrast in each.
    """

    @np.errstate(all="ignore")
    def __init__(self, values: RegressedValues, loadings: Floats) -> None:
        self._values = values
        self._portions = values.regression.portions
        self._loadings = loadings
        total = self._portions.total
        self._sums = np.column_stack([total(one * values.null_residuals) for one in loadings])
        self._left_under_null, self._left = values.regression.shares_left(loadings)
        self._pooled = total(values.null_residuals**2) / np.maximum(self._portions.freedom, 1)
        self.has_evidence: Bools = (self._pooled > 0) & (total(loadings[0] ** 2) > 0)

    def _form(self, terms: Floats) -> Floats:
        """Return the sums' quadratic form, in the covariance that independent terms give them."""
        ridge = np.where(self.has_evidence, _RIDGE * self._pooled, 1.0)
        if len(terms) == 1:
            form: Floats = self._sums[:, 0] ** 2 / (self._portions.total(terms[0] ** 2) + ridge)
            return form
        covariance = terms @ terms.T + ridge * np.eye(len(terms))
        return np.atleast_1d(self._sums[0] @ np.linalg.solve(covariance, self._sums[0]))

    def _terms(self, residuals: Floats, left: Floats) -> Floats:
        sums = [self._portions.by_cluster(one * residuals) for one in self._loadings]
        terms: Floats = np.array(sums) / np.sqrt(left * self._portions.copies)
        return terms

    def terms(self, *, among: Bools | bool = True) -> Floats:
        """Return each cluster's term in a single contrast, or the part that some portions give."""
        terms: Floats = self._terms(self._values.residuals * among, self._left)[0]
        return terms

    def _wald_form(self) -> Floats:
        """Return the quadratic form in the sandwich of the residuals that the arms leave."""
        return self._form(self._terms(self._values.residuals, self._left))

    def _score_form(self) -> Floats:
        """Return the quadratic form in the sandwich of the residuals under the null."""
        return self._form(self._terms(self._values.null_residuals, self._left_under_null))

    @np.errstate(all="ignore")
    def _largest_form(self) -> Floats:
        """Return the largest χ² that the null's residuals and independent rows both allow."""
        portions = self._portions
        if (
            portions.weights is not None
        ):  # heavy rows tend to have extreme values, which no pool shows
            return np.minimum(self._score_form(), self.form_of_rows() / self.share_of_floor())
        own = portions.by_cluster((self._loadings**2).sum(axis=0))
        n_together = portions.by_cluster(np.ones(own.size))
        # A few clusters cap the score form, however far they lie. The pool lifts that cap.
        pooled = self._pooled * portions.total(own * n_together) / len(self._loadings)
        under_null = np.fmax(self._score_form(), (self._sums**2).sum(axis=1) / pooled)
        largest: Floats = np.minimum(under_null, self.form_of_rows())
        return largest

    @np.errstate(all="ignore")
    def share_of_floor(self) -> Floats:
        """Return the share of independent rows' variance that holds as a floor, under weights.

        It goes by the terms of the arm with the fewest: those seen, or those that the shape of all
        the values leads one to expect, since an arm may have missed the rare ones.
        """
        portions = self._portions
        if portions.repeats is not None:
            return np.ones(portions.n_portions.size)
        importance = (self._loadings**2).sum(axis=0)
        squares = importance * self._values.residuals**2
        deviations = (
            portions.centred(self._values.null_residuals / self._values.regression.roots) ** 2
        )
        kurtosis = (
            portions.n_portions * portions.total(deviations**2) / portions.total(deviations) ** 2
        )

        def n_terms(sizes: Floats) -> Floats:
            by_cluster = portions.by_cluster(sizes)
            count: Floats = portions.total(by_cluster) ** 2 / portions.total(by_cluster**2)
            return np.nan_to_num(count)

        fewest = np.full(kurtosis.size, np.inf)
        for slot in np.flatnonzero(np.bincount(portions.slots)):
            is_own = portions.slots == slot
            expected = n_terms(is_own * portions.masses) / kurtosis
            fewest = np.minimum(fewest, np.minimum(n_terms(is_own * squares), expected))
        return share_of_floor(fewest)

    @np.errstate(all="ignore")
    def _working_variances(self) -> Floats:
        """Return each portion's variance: its rows' own, and what its arm's clusters add."""
        portions = self._portions
        values = self._values
        weights = values.regression.roots**2 / portions.copies
        importance = (self._loadings**2).sum(axis=0)
        arms = portions.comparisons * (portions.slots.max() + 1) + portions.slots
        seen = values.residuals**2 / self._left[portions.cluster_numbers] / portions.copies
        excess = np.bincount(arms, importance * (seen - values.of_rows))
        added = excess / np.bincount(arms, importance * weights)
        variances: Floats = values.of_rows + weights * np.fmax(added, 0)[arms]
        return variances

    @np.errstate(all="ignore")
    def freedom(self) -> Floats:
        """Return Satterthwaite's degrees of freedom. For two plain arms they are Welch's."""
        portions = self._portions
        parts = self._loadings * np.sqrt(self._working_variances())
        parts = orthonormal(parts, portions.n_portions)
        noise = portions.by_cluster((parts**2).sum(axis=0)) ** 2
        for first, second in itertools.product(parts, parts):
            noise += portions.by_cluster(first * second) ** 2
        freedom = (
            len(parts) * (len(parts) + 1) / portions.total(noise / self._left / portions.copies)
        )
        return np.where(np.isfinite(freedom), np.maximum(freedom, LEAST_FREEDOM), LEAST_FREEDOM)

    def zvalues(self, *, is_asymptotic: bool = False) -> Floats:
        """Return the normal deviate of a single contrast, in each comparison."""
        if is_asymptotic:
            sizes = np.sqrt(self._score_form())
        else:
            sizes = np.minimum(np.abs(self.wald_zvalues()), np.sqrt(self._largest_form()))
        return np.where(self.has_evidence, np.sign(self._sums[:, 0]) * sizes, 0.0)

    def log_pvalue(self, *, is_asymptotic: bool = False) -> float:
        """Return the log p-value of all the contrasts together, in a batch of one comparison."""
        n_contrasts = len(self._loadings)
        if is_asymptotic:
            return log_gamma_tail(n_contrasts / 2, float(self._score_form()[0]) / 2)
        by_guards = log_gamma_tail(n_contrasts / 2, float(self._largest_form()[0]) / 2)
        return max(self.log_pvalue_of_wald(), by_guards)

    def log_pvalue_of_wald(self) -> float:
        """Return the log of Hotelling's tail for all the contrasts, with no guard."""
        n_contrasts = len(self._loadings)
        freedom = float(self.freedom()[0])
        if freedom - n_contrasts + 1 <= 0:
            return 0.0
        share = freedom / (freedom + float(self._wald_form()[0]))
        tail = scipy.special.betainc((freedom - n_contrasts + 1) / 2, n_contrasts / 2, share)
        return math.log(max(tail, np.finfo(float).tiny))

    def wald_zvalues(self) -> Floats:
        """Return the normal deviate of a single contrast by Student's tail, with no guard."""
        sizes = normal_deviate(np.sqrt(self._wald_form()), self.freedom())
        return np.where(self.has_evidence, np.sign(self._sums[:, 0]) * sizes, 0.0)

    def form_of_rows(self) -> Floats:
        """Return the χ² of independent rows with one variance in each cell, which is Pearson's."""
        return self._form(self._loadings * np.sqrt(self._values.of_rows))


def variances_within(values: Floats, cell_sizes: Ints, rows: Rows) -> Floats:
    """Return, for the value of each of those rows, the variance of its cell."""
    centred = values - means_of_runs(values, rows.weights, cell_sizes).repeat(cell_sizes)
    if rows.weights is None:
        variances = np.add.reduceat(centred**2, starts_of(cell_sizes)) / np.maximum(
            cell_sizes - 1, 1
        )
    else:
        sizes = effective_sizes(rows, cell_sizes)
        variances = means_of_runs(centred**2, rows.weights, cell_sizes)
        variances *= sizes / np.maximum(sizes - 1, _LEAST_SIZE_LEFT)
    of_values: Floats = variances.repeat(cell_sizes)
    return of_values


def _share_within_mixed_clusters(portions: Portions, values: Floats) -> Floats | float:
    """Return, for each portion, the share of its rows' variance that does not cancel.

    A cluster with several labels is its own control, so only what varies within it counts.
    """
    is_mixed = portions.is_in_mixed_cluster
    if portions.of_values is None or not is_mixed.any():
        return 1.0
    n_rows = portions.n_rows
    means = portions.means(values)
    within_portions = np.bincount(portions.of_values, (values - means[portions.of_values]) ** 2)
    centres = np.bincount(portions.urns, n_rows * means) / np.bincount(portions.urns, n_rows)
    deviations = means - centres[portions.urns]
    cluster_sizes = portions.by_cluster(n_rows)[portions.cluster_numbers]
    levels = portions.by_cluster(n_rows * deviations)[portions.cluster_numbers] / cluster_sizes

    def mean_square(about: Floats | float, freedom: Floats) -> Floats:
        squares = within_portions + n_rows * (deviations - about) ** 2
        mean: Floats = portions.total(is_mixed * squares) / portions.total(is_mixed * freedom)
        return mean

    shares = mean_square(levels, n_rows * (1 - 1 / cluster_sizes)) / mean_square(0.0, n_rows)
    return np.where(is_mixed, np.fmin(shares, 1)[portions.comparisons], 1.0)
