"""This module holds pooled samples as counts of their distinct values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, Runs
from .quantiles import quantiles_from

_ALL = slice(None)


@dataclass(frozen=True, kw_only=True)
class Pool:
    """A pool counts the distinct values of some samples, a row each, of `size` values apiece.

    The `points` ascend, and are padded with NaN.
    """

    points: Floats
    counts: Ints
    size: int
    is_untied: bool = False  # every count is 1

    @classmethod
    def of_runs(cls, ordered: Floats, runs: Runs) -> "Pool":
        """Return the pool of some ascending rows, given the runs of their equal values."""
        return cls(
            points=runs.first(ordered, np.nan),
            counts=runs.lengths(),
            size=ordered.shape[1],
            is_untied=runs.all_single,
        )

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def _ends(self) -> Ints:
        return self.counts.cumsum()

    def at(self, ranks: Ints) -> Floats:
        """Return each sample's order statistics, with a column for each rank, counted from 0."""
        if self.is_untied:
            return self.points[:, ranks]
        places = self.size * np.arange(len(self))[:, None] + ranks
        return self.points.take(self._ends.searchsorted(places, "right"))

    def quantiles(self, levels: Sequence[float]) -> list[Floats]:
        return quantiles_from(lambda low, high: self.at(np.array([low, high])), self.size, levels)

    @cached_property
    def midranks(self) -> Floats:
        """Return the count of values below each point, plus half of those at it."""
        if self.is_untied:
            return np.broadcast_to(np.arange(self.size) + 0.5, self.points.shape)
        midranks: Floats = self.counts.cumsum(axis=1) - self.counts / 2
        return midranks

    def spread(self, of_points: Floats, rows: Ints | slice = _ALL) -> Floats:
        """Return, for each value in ascending order, the entry of its point."""
        return of_points[rows].ravel().repeat(self.counts[rows].ravel()).reshape(-1, self.size)
