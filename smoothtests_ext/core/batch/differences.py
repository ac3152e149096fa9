"""This module holds a batch of paired comparisons, as the differences within their pairs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .arrays import Floats, Ints, ranges, runs_as_rows, starts_of
from .base import Batch
from .round_off import precision_of, without_round_off
from .rows import Rows


@dataclass(frozen=True, kw_only=True)
class Differences(Batch):
    """This batch holds the pairs' differences in `values`, comparison after comparison.

    NaN stands for a pair that no shift can tell apart, as two zeros on a scale of ratios.
    """

    n_pairs: Ints

    @classmethod
    @np.errstate(invalid="ignore", over="ignore")
    def of(
        cls, group: Floats, reference: Floats | float, n_pairs: Ints, of_infinities: float
    ) -> Self:
        """Return the batch of differences of the group from the reference, without round-off.

        Equal infinities differ by `of_infinities`, which is 0 or NaN.
        """
        is_equal = group == reference
        values = np.where(is_equal, 0.0, group - reference)
        sizes = np.abs(values)
        merged = without_round_off(sizes, n_pairs)
        if merged is not sizes:
            values = np.copysign(merged, values) + 0.0  # adding 0.0 turns -0.0 into 0.0
        values[is_equal & np.isinf(group)] = of_infinities
        return cls(rows=Rows(values=values), n_pairs=n_pairs)

    def __len__(self) -> int:
        return self.n_pairs.size

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.n_pairs)

    def n_values(self) -> Ints:
        return self.n_pairs

    def n_strata(self) -> Ints:
        return np.ones(len(self), np.intp)

    def n_censored(self) -> Floats:
        return np.zeros(len(self))

    def known(self, comparison: int) -> Floats:
        """Return the differences of one comparison that are not NaN."""
        values = self.values[self.starts[comparison] :][: self.n_pairs[comparison]]
        return values.compress(~np.isnan(values))

    def blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield comparisons of one size, and their differences, a row each."""
        for comparisons, where in runs_as_rows(self.n_pairs):
            yield comparisons, self.values[where].reshape(comparisons.size, -1)

    def take(self, comparisons: Ints) -> Self:
        n_pairs = self.n_pairs[comparisons]
        rows = self.rows.take(ranges(self.starts[comparisons], n_pairs))
        return replace(self, rows=rows, n_pairs=n_pairs)

    def shifted(self, shift: Floats) -> Self:
        return self.with_values(self.values - shift.repeat(self.n_pairs))

    @np.errstate(all="ignore")
    def under_null(self, null_shift: float) -> Self:
        precision = np.empty(len(self))
        for comparisons, rows in self.blocks():
            precision[comparisons] = precision_of(np.where(np.isnan(rows), 0, rows))
        rounding = precision.repeat(self.n_pairs) * (np.abs(self.values) + abs(null_shift))
        values = self.values - null_shift
        values[np.abs(values) < rounding] = 0
        return self.with_values(values)

    def gaps(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield some comparisons, and the steps between their sorted differences, a row each.

        The step to 0 counts too, since the differences are compared with it.
        """
        for comparisons, rows in self.blocks():
            with_origin = np.pad(rows, [(0, 0), (0, 1)])
            yield comparisons, np.diff(np.sort(with_origin, axis=1), axis=1)

    def nearest_difference(self, comparison: int, shift: float) -> float:
        values = self.known(comparison)
        values = np.unique(values[np.isfinite(values)])
        if values.size == 0:
            return shift
        return float(values[np.abs(values - shift).argmin()])
