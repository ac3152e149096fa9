"""Scores in classes of equal values: all that a permutation law depends on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, Runs, log_choose, pick, reorder, row_count, row_dot

ROUNDING = 1e-12
MOST_CLASSES = 1024
_BINS = 400


@dataclass(frozen=True)
class Scores:
    """A row a cell. `drawn` of its scores are drawn without replacement; they summed to `total`.

    A row of `values` ascends. It is padded on the right with its last value, at count 0.
    """

    values: Floats
    counts: Ints
    drawn: Ints
    total: Floats

    @classmethod
    def tally(cls, values: Floats, counts: Ints, drawn: Ints, total: Floats) -> "Scores":
        """Sort the scores and merge equal ones. Entries of count 0 are ignored."""
        if counts.all() and (values[:, 1:] > values[:, :-1]).all():
            return cls(values, counts, drawn, total)
        values = np.where(counts > 0, values, np.inf)
        if (values[:, 1:] < values[:, :-1]).any():
            order = np.argsort(values, axis=1, kind="stable")
            values, counts = reorder(values, order), reorder(counts, order)
        runs = Runs(values)
        values, counts = runs.first(values, np.inf), runs.sum(counts)
        n_classes = row_count(counts > 0)
        width = n_classes.max()
        values = np.minimum(values[:, :width], pick(values, n_classes - 1)[:, None])
        return cls(values, counts[:, :width], drawn, total)

    @classmethod
    def stack(cls, parts: Sequence["Scores"]) -> "Scores":
        if len(parts) == 1:
            return parts[0]
        shape = sum(map(len, parts)), max(part.values.shape[1] for part in parts)
        values, counts = np.empty(shape), np.zeros(shape, dtype=np.intp)
        start = 0
        for part in parts:
            rows, width = slice(start, start + len(part)), part.values.shape[1]
            values[rows, :width], values[rows, width:] = part.values, part.values[:, -1:]
            counts[rows, :width] = part.counts
            start = rows.stop
        drawn = np.concatenate([part.drawn for part in parts])
        return cls(values, counts, drawn, np.concatenate([part.total for part in parts]))

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Ints) -> "Scores":
        """The given rows, which ascend."""
        if rows.size == len(self):
            return self
        columns = slice(self.n_classes[rows].max(initial=1))
        return Scores(
            self.values[rows, columns],
            self.counts[rows, columns],
            self.drawn[rows],
            self.total[rows],
        )

    def scaled(self, weight: float) -> "Scores":
        return replace(self, values=self.values * weight, total=self.total * weight)

    def complement(self, where: Bools) -> "Scores":
        """Draw the other group instead: its upper tail is this group's lower tail."""
        if not where.any():
            return self
        return self.at(
            np.where(where, self.grand_total - self.total, self.total),
            np.where(where, self.size - self.drawn, self.drawn),
        )

    def at(self, total: Floats, drawn: Ints | None = None) -> "Scores":
        """With another observed sum, of this group or of the other."""
        other = replace(self, total=total, drawn=self.drawn if drawn is None else drawn)
        # Nothing that is cached depends on the sum, or on which group is drawn.
        other.__dict__.update({**self.__dict__, "drawn": other.drawn, "total": other.total})
        return other

    @cached_property
    def size(self) -> Ints:
        size: Ints = self.counts.sum(axis=1)
        return size

    @cached_property
    def n_classes(self) -> Ints:
        return row_count(self.counts > 0)

    @cached_property
    def grand_total(self) -> Floats:
        total: Floats = (self.values * self.counts).sum(axis=1)
        return total

    @cached_property
    def tolerance(self) -> Floats:
        """Sums closer than this count as equal."""
        tolerance: Floats = ROUNDING * row_dot(np.abs(self.values), self.counts)
        return tolerance

    @cached_property
    def variance(self) -> Floats:
        """Of the drawn sum; 0 where the scores differ by rounding alone."""
        centred = self.values - (self.grand_total / self.size)[:, None]
        squares = row_dot(np.square(centred, out=centred), self.counts)
        pairs = self.drawn / self.size * (self.size - self.drawn)
        extent = self.values[:, -1] - self.values[:, 0]
        is_flat = extent <= ROUNDING * np.abs(self.values[:, -1])
        return np.where(is_flat, 0.0, squares * pairs / (self.size - 1))

    @property
    def deviation(self) -> Floats:
        deviation: Floats = self.total - self.grand_total * (self.drawn / self.size)
        return deviation

    @property
    def log_splits(self) -> Floats:
        return log_choose(self.size, self.drawn)

    def largest_sum(self) -> Floats:
        left_out = (self.size - self.drawn)[:, None]
        taken = np.clip(self.counts.cumsum(axis=1) - left_out, 0, self.counts)
        return row_dot(self.values, taken)

    def log_smallest_tail(self) -> Floats:
        """The upper tail at the largest possible sum."""
        boundary = row_count(self.counts.cumsum(axis=1) <= (self.size - self.drawn)[:, None])
        above = self.values - pick(self.values, boundary)[:, None]
        slack = (self.tolerance / self.size)[:, None]
        n_above = self.counts.sum(axis=1, where=above > slack)
        n_level = self.counts.sum(axis=1, where=above >= -slack) - n_above
        logs: Floats = log_choose(n_level, self.drawn - n_above) - self.log_splits
        return logs

    def binned(self) -> "Scores":
        """Rows of very many classes, with neighbouring small classes merged at their mean."""
        if self.values.shape[1] <= MOST_CLASSES:
            return self
        parts = []
        for row, n_classes in enumerate(self.n_classes):
            values, counts = self.values[row, :n_classes], self.counts[row, :n_classes]
            if n_classes > MOST_CLASSES:
                heavy = np.flatnonzero(counts > self.size[row] / _BINS)
                even = np.arange(_BINS) * n_classes // _BINS
                edges = np.unique(np.concatenate([even, heavy, heavy[heavy < n_classes - 1] + 1]))
                sums = np.add.reduceat(values * counts, edges)
                counts = np.add.reduceat(counts, edges)
                values = sums / counts
            parts.append(Scores(values[None], counts[None], self.drawn[[row]], self.total[[row]]))
        binned = Scores.stack(parts)
        return replace(binned, total=np.minimum(binned.total, binned.largest_sum()))


@dataclass(frozen=True)
class Scored:
    """One entry a cell. A large sum of scores speaks for "greater"."""

    scores: Scores
    statistic: Floats
    bandwidth: Floats
    published_mean: Floats
    published_variance: Floats
    ties_matter: Bools
    stratum_weight: float
    of_values: Callable[[], Floats]  # each value's score, if the block's rows ascend
