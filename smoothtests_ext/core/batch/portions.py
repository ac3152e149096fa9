"""This module finds what labels are permuted among, where that is not simply a cell's rows.

A portion is the rows of one cluster that have one label and one stratum; without clusters it is one
row. An urn is some portions whose labels could have been exchanged. Where none could, a comparison
takes the sandwich, and its urns are its strata.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...findings.column import FindingsColumn, no_findings
from .arrays import (
    Bools,
    Floats,
    Ints,
    ranges,
    starts_of,
)
from .cells import Cells
from .linear_fit import LinearFit


@dataclass(frozen=True, kw_only=True)
class Portions:
    """This record holds a batch's portions, by comparison and within each by urn."""

    of_values: Ints | None  # each value's portion; None if each value is one
    slots: Ints  # each portion's place among the arms of its contrast
    urn_sizes: Ints
    owner: Ints  # each urn's comparison
    findings: FindingsColumn  # one entry a comparison
    is_permuted: Bools  # for each comparison; if not, it takes the sandwich
    clusters: Ints | None = None  # each portion's, counted from 0 within its comparison
    counts_rows: bool = False  # whether each row counts the same, or else each portion
    fit: LinearFit | None = None  # on the covariates
    weights: Floats | None = None  # each value's
    repeats: Floats | None = None  # each value's, which is then a portion; also its weight

    @classmethod
    def of_rows(cls, cells: Cells) -> "Portions":
        """Return portions of one row each, with each cell as an urn."""
        return cls(
            of_values=None,
            slots=cells.segment_slots.repeat(cells.segment_sizes),
            urn_sizes=cells.cell_sizes,
            owner=cells.owner,
            findings=no_findings(cells.owner[-1] + 1),
            is_permuted=np.ones(cells.owner[-1] + 1, dtype=bool),
        )

    @cached_property
    def n_portions(self) -> Ints:
        """Return the number of portions in each comparison."""
        return np.bincount(self.owner, self.urn_sizes).astype(np.intp)

    @cached_property
    def n_rows(self) -> Ints:
        """Return the number of rows in each portion."""
        if self.of_values is None:
            return np.ones(self.slots.size, np.intp)
        return np.bincount(self.of_values)

    def _summed(self, per_value: Floats) -> Floats:
        return per_value if self.of_values is None else np.bincount(self.of_values, per_value)

    @cached_property
    def masses(self) -> Floats:
        """Return each portion's weight in a regression."""
        if self.weights is not None:
            return self._summed(self.weights)
        return self.n_rows if self.counts_rows else np.ones(self.slots.size)

    @cached_property
    def effective_rows(self) -> Floats:
        """Return how many equal rows would give each portion's mean as precisely."""
        if self.repeats is not None:
            return self.repeats
        if self.weights is None or self.of_values is None:
            return self.n_rows
        effective: Floats = self.masses**2 / self._summed(self.weights**2)
        return effective

    @property
    def copies(self) -> Floats | float:
        """Return how many independent portions each one stands for."""
        return 1.0 if self.repeats is None else self.repeats

    @cached_property
    def comparisons(self) -> Ints:
        """Return each portion's comparison."""
        return self.owner.repeat(self.urn_sizes)

    @cached_property
    def urns(self) -> Ints:
        """Return each portion's urn."""
        return np.arange(self.urn_sizes.size).repeat(self.urn_sizes)

    @cached_property
    def cluster_numbers(self) -> Ints:
        """Return a number for each portion's cluster, which is a place among its comparison's."""
        if self.clusters is None:
            return np.arange(self.slots.size)
        numbers: Ints = self.clusters + starts_of(self.n_portions).repeat(self.n_portions)
        return numbers

    def by_cluster(self, per_portion: Floats) -> Floats:
        """Return each cluster's sum at the place of its number, and 0 at the other places."""
        if self.clusters is None:
            return np.asarray(per_portion, dtype=float)
        return np.bincount(self.cluster_numbers, per_portion, self.slots.size)

    @cached_property
    def is_in_mixed_cluster(self) -> Bools:
        """Tell which portions belong to a cluster that holds several labels."""
        return self.varies_within_cluster(self.slots)

    def varies_within_cluster(self, codes: Ints) -> Bools:
        """Tell which portions belong to a cluster whose portions have several of those codes."""
        one_code = np.empty_like(codes)
        one_code[self.cluster_numbers] = codes
        n_unlike = self.by_cluster(codes != one_code[self.cluster_numbers])
        varies: Bools = n_unlike[self.cluster_numbers] > 0
        return varies

    def n_clusters_among(self, is_chosen: Bools) -> Floats:
        """Count, in each comparison, the clusters that have one of the chosen portions."""
        return self.total((self.by_cluster(is_chosen) > 0) * self.copies)

    def row_weights(self) -> Floats | None:
        """Return the weights with which each portion counts the same, or None if each row does."""
        if self.counts_rows or self.of_values is None:
            return None
        return (1 / self.n_rows).take(self.of_values)

    @cached_property
    def is_live(self) -> Bools:
        """Tell which urns hold several labels. The others cannot add to a test."""
        starts = starts_of(self.urn_sizes)
        lowest = np.minimum.reduceat(self.slots, starts)
        is_live: Bools = lowest < np.maximum.reduceat(self.slots, starts)
        return is_live

    @property
    def freedom(self) -> Ints:
        """Return each comparison's degrees of freedom: its portions less its urns."""
        freedom: Ints = self.n_portions - np.bincount(self.owner)
        return freedom

    def total(self, per_portion: Floats) -> Floats:
        """Return the sum over the portions of each comparison."""
        total: Floats = np.add.reduceat(per_portion, starts_of(self.n_portions), dtype=float)
        return total

    def by_slot(self) -> tuple[Floats, Floats]:
        """Return how many clusters, or else rows, each arm has in each two-arm comparison."""
        if not self.is_permuted.all():  # a cluster may then have portions in several strata
            return self.n_clusters_among(self.slots == 0), self.n_clusters_among(self.slots == 1)
        n_reference = self.total(self.slots)
        return self.n_portions - n_reference, n_reference

    def means(self, per_value: Floats) -> Floats:
        """Return the mean over the values of each portion."""
        if self.of_values is None:
            return per_value
        if self.weights is not None:
            return self._summed(self.weights * per_value) / self.masses
        means: Floats = np.bincount(self.of_values, per_value) / self.n_rows
        return means

    def centred(self, per_portion: Floats) -> Floats:
        """Return each portion's entry less the mean of its urn."""
        means = np.add.reduceat(per_portion, starts_of(self.urn_sizes), dtype=float)
        means /= self.urn_sizes
        centred: Floats = per_portion - (means if means.size == 1 else means.repeat(self.urn_sizes))
        return centred

    def residuals(self, per_portion: Floats) -> Floats:
        """Return the part of each portion's entry that neither urns nor covariates explain."""
        centred = self.centred(per_portion)
        if self.fit is not None:
            centred -= self.fit.fitted(centred, self.n_portions)
        return centred

    def take(self, comparisons: Ints, values: Ints, n_values: Ints) -> "Portions":
        """Return the portions of the given comparisons.

        Those comparisons have `n_values` values each, at the places `values` in the batch.
        """
        n_portions = self.n_portions[comparisons]
        old_starts = starts_of(self.n_portions)[comparisons]
        portions = ranges(old_starts, n_portions)
        all_urns = np.bincount(self.owner)
        urns = ranges(starts_of(all_urns)[comparisons], all_urns[comparisons])
        of_values = None
        if self.of_values is not None:
            moves = starts_of(n_portions) - old_starts
            of_values = self.of_values[values] + moves.repeat(n_values)
        fit = None
        if self.fit is not None:
            fit = LinearFit(
                columns=self.fit.columns.take(portions, axis=1),
                inverse=self.fit.inverse[comparisons],
                rank=self.fit.rank[comparisons],
            )
        return Portions(
            of_values=of_values,
            slots=self.slots[portions],
            urn_sizes=self.urn_sizes[urns],
            owner=np.arange(comparisons.size).repeat(all_urns[comparisons]),
            findings=self.findings[comparisons],
            is_permuted=self.is_permuted[comparisons],
            clusters=None if self.clusters is None else self.clusters[portions],
            counts_rows=self.counts_rows,
            fit=fit,
            weights=None if self.weights is None else self.weights[values],
            repeats=None if self.repeats is None else self.repeats[values],
        )
