"""This module finds what labels are permuted among, where that is not simply a cell's rows.

A portion is the rows of one cluster that have one label; without clusters it is one row. An urn
is some portions whose labels could have been exchanged.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ...findings.column import FindingsColumn, findings_where, no_findings
from ...findings.designs import CLUSTERS_ARE_IDLE, CLUSTERS_ARE_MIXED, CLUSTERS_SPAN_STRATA
from .arrays import (
    Bools,
    Floats,
    Ints,
    number_keys,
    ranges,
    runs_as_rows,
    starts_of,
    starts_of_runs,
)
from .cells import Cells


@dataclass(frozen=True, kw_only=True)
class LinearFit:
    """A linear fit regresses on some columns by least squares, within each comparison.

    The columns are centred in urns.
    """

    columns: Floats  # a row a regressor, and an entry a portion
    inverse: Floats  # for each comparison, the pseudo-inverse of its regressors' products
    rank: Ints

    def fitted(self, responses: Floats, n_portions: Ints) -> Floats:
        """Return the part of some responses, one a portion, that the columns explain."""
        fitted = np.empty(responses.size)
        for comparisons, where in runs_as_rows(n_portions):
            columns = as_stack(self.columns, where, comparisons.size)
            products = columns @ responses[where].reshape(comparisons.size, -1, 1)
            slopes = self.inverse[comparisons] @ products
            found = (slopes.swapaxes(1, 2) @ columns)[:, 0]
            fitted[where] = found.ravel() if isinstance(where, slice) else found
        return fitted


def as_stack(columns: Floats, where: slice | Ints, n_comparisons: int) -> Floats:
    """Return a matrix with a row a regressor for each of some comparisons of one size."""
    return columns[:, where].reshape(len(columns), n_comparisons, -1).swapaxes(0, 1)


@dataclass(frozen=True, kw_only=True)
class Portions:
    """This record holds a batch's portions, by comparison and within each by urn."""

    of_values: Ints | None  # each value's portion; None if each value is one
    slots: Ints  # each portion's place among the arms of its contrast
    urn_sizes: Ints
    owner: Ints  # each urn's comparison
    findings: FindingsColumn  # one entry a comparison
    fit: LinearFit | None = None  # on the covariates

    @classmethod
    def of_rows(cls, cells: Cells) -> "Portions":
        """Return portions of one row each, with each cell as an urn."""
        return cls(
            of_values=None,
            slots=cells.segment_slots.repeat(cells.segment_sizes),
            urn_sizes=cells.cell_sizes,
            owner=cells.owner,
            findings=no_findings(cells.owner[-1] + 1),
        )

    @classmethod
    def of_clusters(cls, cells: Cells) -> "Portions":
        """Return a portion for each label of each cluster, with findings on the clusters.

        A cluster with several labels is an urn. Those with one share their stratum's urn.
        """
        assert cells.rows.clusters is not None
        keys_a_comparison = (int(cells.rows.clusters.max()) + 1) * cells.n_slots
        offsets = cells.segment_owner * keys_a_comparison + cells.segment_slots
        keys = offsets.repeat(cells.segment_sizes)
        keys += cells.rows.clusters * np.intp(cells.n_slots)
        keys, of_values = number_keys(keys)
        comparison = keys // keys_a_comparison
        firsts = starts_of_runs(keys // cells.n_slots)
        n_labels = np.diff(firsts, append=keys.size)
        cluster = np.arange(firsts.size).repeat(n_labels)
        is_mixed = (n_labels > 1)[cluster]

        stratum, spans_strata = _linked_strata(cells, cluster, of_values, comparison[firsts])
        urn = np.where(is_mixed, cells.owner.size + cluster, stratum[cluster])
        urn += comparison * (cells.owner.size + firsts.size)
        order = np.argsort(urn, kind="stable")
        if (np.diff(order) < 0).any():
            of_values = np.argsort(order).take(of_values)
        urn_starts = starts_of_runs(urn[order])
        portions = cls(
            of_values=of_values,
            slots=keys[order] % cells.n_slots,
            urn_sizes=np.diff(urn_starts, append=keys.size),
            owner=comparison[urn_starts],
            findings=no_findings(spans_strata.size),
        )
        findings = {
            CLUSTERS_ARE_MIXED: np.bincount(comparison, is_mixed) > 0,
            CLUSTERS_SPAN_STRATA: spans_strata,
            CLUSTERS_ARE_IDLE: np.bincount(portions.owner, ~portions.is_live) > 0,
        }
        return replace(portions, findings=findings_where(findings))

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
        """Return how many portions the group and the reference have in each two-arm comparison."""
        n_reference = self.total(self.slots)
        return self.n_portions - n_reference, n_reference

    def means(self, per_value: Floats) -> Floats:
        """Return the mean over the values of each portion."""
        if self.of_values is None:
            return per_value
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
            fit=fit,
        )


def _linked_strata(
    cells: Cells, cluster_of_portion: Ints, of_values: Ints, cluster_owner: Ints
) -> tuple[Ints, Bools]:
    """Number each cluster's stratum, and tell in which comparisons a cluster spans strata.

    Strata that share a cluster cannot have been assigned apart, so they get one number.
    """
    n_cells = cells.owner.size
    spans = np.zeros(cells.owner[-1] + 1, dtype=bool)
    if n_cells == spans.size:
        return cluster_owner, spans
    own_cell = np.arange(n_cells).repeat(cells.cell_sizes)
    cluster = cluster_of_portion.take(of_values)
    home = np.empty(cluster_owner.size, np.intp)
    home[cluster] = own_cell
    is_away = home.take(cluster) != own_cell
    if not is_away.any():
        return home, spans
    spans[cells.owner[own_cell[is_away]]] = True
    links = own_cell[is_away], home[cluster[is_away]]
    graph = scipy.sparse.coo_array((np.ones(links[0].size), links), shape=(n_cells, n_cells))
    components: Ints = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    return components[home], spans
