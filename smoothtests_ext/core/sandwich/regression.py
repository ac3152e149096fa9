"""This module regresses the portions' values on the arm, the urn and any covariates.

Every column is multiplied by the root of its portion's weight, which makes the fit an ordinary one.
The urns' intercepts are taken out by centring, so no matrix has a column for each stratum.

A contrast of the arms is given by its loadings: it is the sum of the values times those.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..batch.arrays import Floats, starts_of_runs
from ..batch.linear_fit import orthonormal
from ..batch.portions import Portions

_NO_FREEDOM = 1e-9


@dataclass(frozen=True, kw_only=True)
class Regression:
    """A regression holds its columns, a row each, with an entry for each portion of a batch."""

    portions: Portions
    roots: Floats  # of the portions' weights
    covariates: Floats  # orthonormal within each comparison
    arms: Floats  # each arm's indicator but the last's, less what urns and covariates explain

    @classmethod
    def of(cls, portions: Portions) -> "Regression":
        empty = np.empty((0, portions.slots.size))
        found = cls(portions=portions, roots=np.sqrt(portions.masses), covariates=empty, arms=empty)
        if portions.fit is not None:
            columns = np.array([found.centred(column) for column in portions.fit.columns])
            found = replace(found, covariates=orthonormal(columns, portions.n_portions))
        slots = np.flatnonzero(np.bincount(portions.slots))[:-1]
        arms = [found.null_residuals(portions.slots == slot) for slot in slots]
        return replace(found, arms=np.array(arms))

    @cached_property
    def arm_basis(self) -> Floats:
        """Return orthonormal loadings that span all the contrasts of the arms."""
        return orthonormal(self.arms, self.portions.n_portions)

    @cached_property
    def _urn_weights(self) -> Floats:
        return np.bincount(self.portions.urns, self.roots**2)

    def centred(self, values: Floats) -> Floats:
        """Return the portions' values less their urns' weighted means, times the roots."""
        urns = self.portions.urns
        means = np.bincount(urns, self.roots**2 * values) / self._urn_weights
        centred: Floats = self.roots * (values - means[urns])
        return centred

    def _without(self, basis: Floats, residuals: Floats) -> Floats:
        for column in basis:
            slopes = self.portions.total(column * residuals)
            residuals = residuals - column * slopes[self.portions.comparisons]
        return residuals

    def null_residuals(self, values: Floats) -> Floats:
        """Return what the urns and the covariates leave of the portions' values."""
        return self._without(self.covariates, self.centred(values))

    def without_arms(self, null_residuals: Floats) -> Floats:
        """Return what the arms leave of the null residuals."""
        return self._without(self.arm_basis, null_residuals)

    def parts_of_error(self, values: Floats) -> Floats:
        """Return each portion's part in the error of the difference between two arms' values."""
        parts: Floats = self.arms[0] * self.without_arms(self.null_residuals(values))
        return parts

    def shares_left(self, loadings: Floats) -> tuple[Floats, Floats]:
        """Return one less each cluster's leverage along the loadings, without and with the arms.

        It is the share of a cluster's variance that its residuals keep, if the rows are
        independent. Dividing by it makes the sandwich unbiased. For a cluster of one portion,
        that is the correction known as HC2 or CR2.
        """
        portions = self.portions
        if portions.weights is not None and portions.repeats is None and portions.clusters is None:
            return self._left_of_weighted_rows(self.covariates), self._left_of_weighted_rows(
                self.arm_basis
            )
        own = portions.by_cluster((loadings**2).sum(axis=0))

        def explained_by(basis: Floats) -> Floats:
            explained = np.zeros(own.size)
            for loading, column in itertools.product(loadings, basis):
                explained += portions.by_cluster(loading * column) ** 2
            return explained

        under_null = self._explained_by_urns(loadings) + explained_by(self.covariates)
        with_arms = under_null + explained_by(self.arm_basis)
        without, within = (
            np.maximum(1 - np.nan_to_num(part / own / portions.copies), _NO_FREEDOM)
            for part in (under_null, with_arms)
        )
        return without, within

    def _left_of_weighted_rows(self, basis: Floats) -> Floats:
        """Return the share of each row's variance that the urns and the basis leave it.

        One less the leverage would take a heavy row to vary less, which a sampled one does not.
        With the hat matrix H, the share is 1 − 2H_ii + Σ_j H_ij² w_j / w_i.
        """
        portions = self.portions
        weights = portions.masses

        def in_urn(per_row: Floats) -> Floats:
            return np.bincount(portions.urns, per_row)[portions.urns]

        shares = weights / self._urn_weights[portions.urns]
        leverages = shares + (basis**2).sum(axis=0)
        passed_on = shares * in_urn(shares * weights)
        for column in basis:
            along_urn = np.sqrt(shares) * column
            passed_on += 2 * along_urn * in_urn(along_urn * weights)
        for first, second in itertools.product(basis, basis):
            passed_on += (
                first * second * portions.total(first * second * weights)[portions.comparisons]
            )
        left: Floats = np.maximum(1 - 2 * leverages + passed_on / weights, _NO_FREEDOM)
        return left

    def _explained_by_urns(self, loadings: Floats) -> Floats:
        """Return, for each cluster, the square of its loadings' part along the urns' intercepts."""
        portions = self.portions
        # In an urn, the portions of one cluster stand together.
        starts = starts_of_runs(portions.urns * portions.slots.size + portions.cluster_numbers)
        squares = (np.add.reduceat(loadings * self.roots, starts, axis=1) ** 2).sum(axis=0)
        squares /= self._urn_weights[portions.urns[starts]]
        return np.bincount(portions.cluster_numbers[starts], squares, portions.slots.size)
