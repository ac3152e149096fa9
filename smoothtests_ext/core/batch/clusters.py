"""This module parts clusters into portions, and tells whether those are exchangeable.

It reads the design alone: sizes, labels, strata, and whether any time is censored.
"""

from dataclasses import replace

import numpy as np

from ...findings.column import findings_where, no_findings
from ...findings.designs import (
    CLUSTER_SIZES_DIFFER,
    CLUSTERS_ARE_IDLE,
    CLUSTERS_ARE_MIXED,
    CLUSTERS_ARE_UNEVEN_IN_TIME,
    CLUSTERS_MAY_CONFOUND,
    CLUSTERS_MUST_VARY_ALIKE,
    CLUSTERS_SPAN_STRATA,
    LOOKS_LIKE_RECURRENCES,
)
from .arrays import Bools, number_keys, starts_of, starts_of_runs
from .cells import Cells
from .cluster_doubts import are_lopsided, look_like_recurrences, may_confound
from .portions import Portions

# Sizes may change the variance of an arm's sum by these ratios, which move a level of 0.05 to
# 0.034 and to 0.058. So may any difference in size that randomising could well have made.
_HARMLESS_RATIOS = (0.85, 1.07)
_BEYOND_CHANCE = 2


@np.errstate(all="ignore")
def portions_of_clusters(cells: Cells, *, counts_rows: bool) -> Portions:
    """Return the portions of some cells, in the urns of the law that suits each comparison."""
    by_cell = _portions_by_cell(cells, counts_rows=counts_rows)
    is_mixed = by_cell.is_in_mixed_cluster
    spans_strata = by_cell.total(by_cell.varies_within_cluster(by_cell.urns)) > 0

    permuted = _with_own_urns(by_cell, is_mixed)
    are_equal_in_number, sizes_matter = _balance(permuted)
    starts = starts_of(by_cell.n_portions)
    largest = np.maximum.reduceat(by_cell.n_rows, starts)
    are_even = np.minimum.reduceat(by_cell.n_rows, starts) == largest
    # The allowance for unequal censoring is that of rows. It suits clusters only if they are so.
    are_like_rows = are_even & (are_equal_in_number | (largest == 1))
    enter_late = np.full(largest.size, cells.rows.entries is not None)
    obstacles = {
        CLUSTERS_SPAN_STRATA: spans_strata,
        CLUSTER_SIZES_DIFFER: sizes_matter & ~spans_strata,
        CLUSTERS_ARE_UNEVEN_IN_TIME: (_is_censored(cells) | counts_rows) & ~are_like_rows,
    }
    is_permuted = ~np.any([enter_late, *obstacles.values()], axis=0)
    obstacles = {finding: holds & ~enter_late for finding, holds in obstacles.items()}
    portions = permuted
    if not is_permuted.all():
        portions = _with_own_urns(by_cell, is_mixed & is_permuted[by_cell.comparisons])
    findings = {
        CLUSTERS_ARE_MIXED: by_cell.total(is_mixed) > 0,
        CLUSTERS_ARE_IDLE: np.bincount(portions.owner, ~portions.is_live) > 0,
        CLUSTERS_MAY_CONFOUND: may_confound(by_cell, spans_strata),
        CLUSTERS_MUST_VARY_ALIKE: is_permuted & (largest > 1) & are_lopsided(by_cell),
        LOOKS_LIKE_RECURRENCES: look_like_recurrences(by_cell, cells) & ~are_even,
    }
    return replace(portions, is_permuted=is_permuted, findings=findings_where(findings | obstacles))


@np.errstate(all="ignore")
def portions_for_regression(cells: Cells) -> Portions:
    """Return the portions of some cells for a test that permutes nothing, and counts each row."""
    by_cell = _portions_by_cell(cells, counts_rows=True)
    spans_strata = by_cell.total(by_cell.varies_within_cluster(by_cell.urns)) > 0
    findings = {
        CLUSTERS_ARE_MIXED: by_cell.total(by_cell.is_in_mixed_cluster) > 0,
        CLUSTERS_MAY_CONFOUND: may_confound(by_cell, spans_strata),
    }
    return replace(by_cell, is_permuted=~by_cell.is_permuted, findings=findings_where(findings))


def _portions_by_cell(cells: Cells, *, counts_rows: bool) -> Portions:
    """Return the portions, with each cell as an urn."""
    assert cells.rows.clusters is not None
    n_ids = int(cells.rows.clusters.max()) + 1
    n_comparisons = int(cells.owner[-1]) + 1
    segment_cells = np.arange(cells.owner.size).repeat(cells.n_segments)
    keys = (segment_cells * n_ids * cells.n_slots + cells.segment_slots).repeat(cells.segment_sizes)
    keys += cells.rows.clusters * np.intp(cells.n_slots)
    keys, of_values = number_keys(keys)
    own_cells, ids = np.divmod(keys // cells.n_slots, n_ids)
    comparisons = cells.owner[own_cells]
    cluster_keys, clusters = number_keys(comparisons * n_ids + ids)
    firsts = cluster_keys.searchsorted(np.arange(n_comparisons) * n_ids)
    return Portions(
        of_values=of_values,
        slots=keys % cells.n_slots,
        urn_sizes=np.bincount(own_cells),
        owner=cells.owner,
        findings=no_findings(n_comparisons),
        is_permuted=np.ones(n_comparisons, dtype=bool),
        clusters=clusters - firsts[comparisons],
        counts_rows=counts_rows,
    )


def _with_own_urns(by_cell: Portions, is_apart: Bools) -> Portions:
    """Return the portions, with an urn of its own for each cluster whose portions are apart."""
    if not is_apart.any():
        return by_cell
    assert by_cell.of_values is not None
    assert by_cell.clusters is not None
    n_cells = by_cell.urn_sizes.size
    urns = np.where(is_apart, n_cells + by_cell.clusters, by_cell.urns)
    urns += by_cell.comparisons * (n_cells + urns.size)
    order = np.argsort(urns, kind="stable")
    starts = starts_of_runs(urns[order])
    return replace(
        by_cell,
        of_values=np.argsort(order).take(by_cell.of_values),
        slots=by_cell.slots[order],
        clusters=by_cell.clusters[order],
        urn_sizes=np.diff(starts, append=urns.size),
        owner=by_cell.comparisons[starts],
    )


def _balance(portions: Portions) -> tuple[Bools, Bools]:
    """Tell where the arms have equally many portions in each urn, and where their sizes matter.

    At worst a portion's variance is one over its size. The sizes matter if some arm's sum would
    then have another variance than permuting gives it.
    """
    variances = 1 / portions.n_rows
    deviations = portions.centred(variances)
    spreads = np.bincount(portions.urns, deviations**2) / np.maximum(portions.urn_sizes - 1, 1)
    are_equal = np.ones(portions.n_portions.size, dtype=bool)
    sizes_matter = ~are_equal
    n_slots = int(portions.slots.max()) + 1
    for slot in range(n_slots if n_slots > 2 else 1):
        has_label = portions.slots == slot
        shares = (np.bincount(portions.urns, has_label) / portions.urn_sizes)[portions.urns]
        is_unequal = (shares > 0) & (np.abs(shares * n_slots - 1) > 1e-9)
        are_equal &= portions.total(is_unequal) == 0

        weights = (has_label - shares) ** 2
        excess = portions.total(weights * deviations)
        ratio = 1 + excess / portions.total(weights * (variances - deviations))
        by_chance = portions.total(portions.centred(weights) ** 2 * spreads[portions.urns])
        is_harmful = (ratio < _HARMLESS_RATIOS[0]) | (ratio > _HARMLESS_RATIOS[1])
        sizes_matter |= is_harmful & (excess**2 > _BEYOND_CHANCE**2 * by_chance)
    return are_equal, sizes_matter


def _is_censored(cells: Cells) -> Bools:
    """Tell which comparisons have a censored time."""
    if cells.observed is None:
        return np.zeros(cells.owner[-1] + 1, dtype=bool)
    is_censored: Bools = ~np.logical_and.reduceat(cells.observed, starts_of(cells.n_values))
    return is_censored
