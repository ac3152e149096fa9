"""This module finds the median of all pairwise differences, without forming them.

The estimates are those of Hodges and Lehmann (1963).

With both samples sorted, the differences rise along each row and column of their matrix. So a
pivot cuts every row at one place, and a few well-placed pivots leave few candidates.
"""

import math

import numpy as np

from ..batch.arrays import Floats, Ints, ranges
from ..batch.quantiles import midpoint

_MOST_PIVOTS = 2**16


def hodges_lehmann(group: Floats, reference: Floats, between_infinities: float = 0.0) -> float:
    """Return the median of all differences between a group's value and a reference's value.

    Equal infinities differ by 0. If `between_infinities` is NaN, their pairs are left out.
    """
    if group.size > reference.size:
        return 0.0 - hodges_lehmann(reference, group, between_infinities)
    n_left_out = 0
    if math.isnan(between_infinities):
        for infinity in (-np.inf, np.inf):
            n_left_out += int(np.sum(group == infinity)) * int(np.sum(reference == infinity))
    n_pairs = group.size * reference.size - n_left_out
    if n_pairs == 0:
        return math.nan
    matrix = _DifferenceMatrix(np.sort(group), np.sort(reference)[::-1].copy())
    ranks = np.array([(n_pairs - 1) // 2, n_pairs // 2])
    middle = np.array(matrix.middle_two(*ranks))
    if n_left_out:  # they stand in the matrix as zeros, below every rank that is not negative
        middle = np.where(middle < 0, middle, matrix.middle_two(*(ranks + n_left_out)))
    return float(midpoint(*middle))


def walsh_median(differences: Floats) -> float:
    """Return the median of the means of all pairs, where each value also pairs with itself."""
    if differences.size == 0:
        return math.nan
    halves = np.sort(differences) / 2
    n_left_out = halves.size * (halves.size - 1) // 2
    n_pairs = halves.size * (halves.size + 1) // 2
    matrix = _DifferenceMatrix(halves, -halves, first_columns=np.arange(halves.size))
    low, high = matrix.middle_two(n_left_out + (n_pairs - 1) // 2, n_left_out + n_pairs // 2)
    return float(midpoint(low, high))


class _DifferenceMatrix:
    """This matrix holds each ascending value less each descending one.

    Entries are computed only when they are read.
    """

    def __init__(
        self, ascending: Floats, descending: Floats, first_columns: Ints | int = 0
    ) -> None:
        """Set up the matrix, where entries left of a row's first column rank below all others."""
        self._first = np.zeros(ascending.size, np.intp) + first_columns
        self._rows = ascending
        self._columns = descending
        self._has_infinities = not np.isfinite(ascending[[0, -1]]).all()

    def _at(self, rows: Ints, columns: Ints) -> Floats:
        first = self._rows[rows]
        second = self._columns[columns]
        if self._has_infinities:
            return np.where(first == second, 0.0, first - second)
        return first - second

    def _cut(self, pivot: float, low: Ints, high: Ints) -> Ints:
        """Return each row's first column in [low, high] whose difference is above the pivot."""
        last = self._columns.size - 1
        cut = last + 1 - self._columns[::-1].searchsorted(self._rows - pivot)
        cut = np.clip(cut, low, high)
        # That guess can be off by rounding. Where it is, bisect on the differences themselves.
        every = np.arange(cut.size)
        too_far = (cut > low) & (self._at(every, np.maximum(cut - 1, 0)) > pivot)
        too_near = (cut < high) & (self._at(every, np.minimum(cut, last)) <= pivot)
        rows = np.flatnonzero(too_far | too_near)
        low = low[rows]
        high = high[rows]
        while rows.size:
            middle = (low + high) // 2
            above = self._at(rows, middle) > pivot
            low = np.where(above, low, middle + 1)
            high = np.where(above, middle, high)
            cut[rows] = low
            is_open = low < high
            rows = rows[is_open]
            low = low[is_open]
            high = high[is_open]
        return cut

    def middle_two(self, first: int, second: int) -> tuple[Floats, Floats]:
        """Return the differences at two ranks that are equal or adjacent."""
        low = self._first
        high = np.full(self._rows.size, self._columns.size)
        rng = np.random.default_rng(0)  # affects the speed alone
        few = 4 * (self._rows.size + self._columns.size)
        while True:
            lengths = high - low
            n_left = int(lengths.sum())
            if n_left <= few:
                break
            places = np.sort(rng.integers(n_left, size=min(few, _MOST_PIVOTS)))
            ends = lengths.cumsum()
            rows = ends.searchsorted(places, "right")
            pivots = np.sort(self._at(rows, high[rows] - (ends[rows] - places)))
            # Two pivots that most likely enclose the wanted ranks.
            middle = (first - int(low.sum())) * pivots.size // n_left
            margin = math.isqrt(pivots.size)
            for pivot in pivots.take([middle - margin, middle + margin], mode="clip"):
                up_to = self._cut(pivot, low, high)
                if up_to.sum() <= first:
                    low = up_to
                    continue
                if pivot == -np.inf:
                    below = low
                else:
                    below = self._cut(np.nextafter(pivot, -np.inf), low, up_to)
                if below.sum() > second:
                    high = below
                    break
                return self._around(pivot, below, up_to, first, second)
        left = self._at(np.arange(low.size).repeat(high - low), ranges(low, high - low))
        ranks = [first - low.sum(), second - low.sum()]
        lower, upper = np.partition(left, ranks)[ranks]
        return lower, upper

    def _around(
        self, pivot: Floats, below: Ints, up_to: Ints, first: int, second: int
    ) -> tuple[Floats, Floats]:
        """Return the differences at the two ranks, when at least one of them is the pivot."""
        lower = upper = pivot
        if below.sum() > first:
            rows = np.flatnonzero(below > self._first)
            lower = self._at(rows, below[rows] - 1).max()
        if up_to.sum() <= second:
            rows = np.flatnonzero(up_to < self._columns.size)
            upper = self._at(rows, up_to[rows]).min()
        return lower, upper
