"""This module finds the Hodges–Lehmann shift, where a pair weighs as its two rows' product."""

import math

import numpy as np

from ..batch.arrays import EPSILON, Floats
from ..batch.quantiles import midpoint
from ..batch.rows import Rows
from .hodges_lehmann import hodges_lehmann

_AT_THE_HALF = 1e-12  # of the pairs' total weight


def shift_of_rows(group: Rows, reference: Rows, between_infinities: float) -> float:
    """Return the median of all differences between a group's value and a reference's.

    If `between_infinities` is NaN, the pairs of equal infinities are left out.
    """
    if group.weights is None:
        return hodges_lehmann(group.values, reference.values, between_infinities)
    of_group, of_reference = (_shares_by_kind(rows) for rows in (group, reference))
    by_kinds = np.outer(of_group, of_reference)
    below_all = np.triu(by_kinds, 1).sum()  # the weight of the differences that are -inf
    level = by_kinds[0, 0] + by_kinds[2, 2]  # and of equal infinities
    total = 1 - level if math.isnan(between_infinities) else 1.0
    if total < _AT_THE_HALF:
        return math.nan
    at_zero = 0.0 if math.isnan(between_infinities) else level
    pairs = _FinitePairs(group, reference)
    middle = np.empty(2)
    for at, slack in enumerate((-_AT_THE_HALF, _AT_THE_HALF)):
        share = total / 2 + slack - below_all
        middle[at] = pairs.quantile(share)
        if middle[at] > 0 and at_zero:
            middle[at] = max(pairs.quantile(share - at_zero), 0)
    return float(midpoint(*middle))


def _shares_by_kind(rows: Rows) -> Floats:
    """Return the shares of the weight at -inf, at finite values and at inf."""
    weights = np.bincount(1 + np.isposinf(rows.values) - np.isneginf(rows.values), rows.weights, 3)
    shares: Floats = weights / weights.sum()
    return shares


def _in_order(rows: Rows) -> tuple[Floats, Floats]:
    """Return the distinct finite values, and each one's share of all the weight."""
    values, places = np.unique(rows.values, return_inverse=True)
    weights = np.bincount(places, rows.weights)
    is_finite = np.isfinite(values)
    return values[is_finite], weights[is_finite] / weights.sum()


class _FinitePairs:
    """This class holds the weighted differences of two arms, without forming them."""

    def __init__(self, group: Rows, reference: Rows) -> None:
        self._group, self._shares = _in_order(group)
        self._reference, shares = _in_order(reference)
        self._from_each_on = np.append(shares[::-1].cumsum()[::-1], 0)

    def quantile(self, level: float) -> float:
        """Return the least difference that has that share of the weight at or below it.

        Each of the group's values has a range of candidates among the reference's. The middle one
        of a typical range is tried, and cuts every range.
        """
        if level <= 0:
            return -math.inf
        first = np.zeros(self._group.size, np.intp)
        end = np.full(self._group.size, self._reference.size)
        found = math.inf
        while (first < end).any():
            rows = np.flatnonzero(first < end)
            middles = (first[rows] + end[rows]) // 2
            tried = np.argsort(self._group[rows] - self._reference[middles])[rows.size // 2]
            row = rows[tried]
            pivot = self._group[row] - self._reference[middles[tried]]
            # Differences that round-off alone parts from the pivot count as equal to it.
            slack = 4 * EPSILON * (np.abs(self._group) + abs(self._group[row]) + abs(pivot))
            cuts = self._reference.searchsorted(self._group - pivot - slack)
            if self._shares @ self._from_each_on[cuts] >= level:
                found = pivot
                first = np.maximum(
                    first, self._reference.searchsorted(self._group - pivot + slack, "right")
                )
            else:
                end = np.minimum(end, cuts)
        return float(found)
