"""This module finds the clustered designs that neither law can vouch for."""

import numpy as np

from .arrays import Bools
from .cells import Cells
from .portions import Portions

_NEARLY_ALL = 0.85
_FEWEST_REPEATS = 5
_OFTEN_MIXED = 0.2  # of the portions
_LOPSIDED = 1.5  # the ratio of two arms' numbers of clusters


def look_like_recurrences(portions: Portions, cells: Cells) -> Bools:
    """Tell where nearly every cluster has just one censored row, as a patient's last gap is.

    A test that counts each row the same is right for such data, and gets no finding.
    """
    if cells.observed is None or portions.of_values is None or portions.counts_rows:
        return np.zeros(portions.n_portions.size, dtype=bool)
    n_censored = np.bincount(portions.of_values, ~cells.observed)
    has_several = portions.n_rows > 1
    is_usual = portions.total(n_censored == 1) >= _NEARLY_ALL * portions.n_portions
    have_one: Bools = is_usual & (portions.total(has_several) >= _FEWEST_REPEATS)
    return have_one


def may_confound(by_cell: Portions, spans_strata: Bools) -> Bools:
    """Tell where clusters share the labels, but unequally, and are compared with each other."""
    is_mixed = by_cell.is_in_mixed_cluster
    mixed_shares = by_cell.total(is_mixed) / by_cell.n_portions
    if not is_mixed.any():
        return np.zeros(mixed_shares.size, dtype=bool)
    n_rows = by_cell.n_rows
    has_label = by_cell.slots == 0
    shares = np.bincount(by_cell.urns, n_rows * has_label) / np.bincount(by_cell.urns, n_rows)
    shares = shares[by_cell.urns]
    excess = by_cell.by_cluster(n_rows * (has_label - shares))
    variances = by_cell.by_cluster(n_rows * shares * (1 - shares))
    chi_square = by_cell.total(np.nan_to_num(excess**2 / variances))
    n_clusters = by_cell.total(variances > 0)
    is_beyond_chance = chi_square > n_clusters + 3 * np.sqrt(2 * n_clusters)
    # Where each portion counts the same, a cluster with all the labels is its own control.
    are_compared = (mixed_shares < 1) | spans_strata | by_cell.counts_rows
    is_doubtful: Bools = is_beyond_chance & are_compared & (mixed_shares >= _OFTEN_MIXED)
    return is_doubtful


def are_lopsided(portions: Portions) -> Bools:
    """Tell where one arm has far more portions than another."""
    slots = np.flatnonzero(np.bincount(portions.slots))
    counts = np.array([portions.total(portions.slots == slot) for slot in slots])
    is_far: Bools = counts.max(axis=0) >= _LOPSIDED * counts.min(axis=0)
    return is_far
