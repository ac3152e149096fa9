"""This module keeps scores in classes of equal values, which is all a permutation law needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from ..batch.arrays import (
    Bools,
    Floats,
    Ints,
    Runs,
    log_choose,
    pick,
    reorder,
    row_count,
    row_dot,
    search_runs,
)
from .quadrature import gauss_rule
from .saddlepoint import lattice_span

ROUNDING = 1e-12
MOST_CLASSES = 1024
_BINS = 400

_Figure = TypeVar("_Figure")


def _of_classes(find: Callable[["ScoreClasses"], _Figure]) -> Callable[["ScoreClasses"], _Figure]:
    """Remember a figure that holds for every draw from the same scores."""

    @wraps(find)
    def remembered(scores: "ScoreClasses") -> _Figure:
        if find.__name__ not in scores.known:
            scores.known[find.__name__] = find(scores)
        figure: _Figure = scores.known[find.__name__]
        return figure

    return remembered


@dataclass(frozen=True, kw_only=True)
class ScoreClasses:
    """Each row holds one cell's classes of equal scores, and a draw from them.

    `drawn` of its scores are drawn without replacement; they summed to `total`.

    A row of `values` ascends. It is padded on the right with its last value, at count 0.
    """

    values: Floats
    counts: Ints
    drawn: Ints
    total: Floats
    known: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def undrawn(cls, values: Floats, counts: Ints) -> "ScoreClasses":
        """Return the classes of these scores with nothing drawn yet, for `at` to draw from."""
        return cls.of(values, counts, np.zeros(len(values), np.intp), np.zeros(len(values)))

    @classmethod
    def of(cls, values: Floats, counts: Ints, drawn: Ints, total: Floats) -> "ScoreClasses":
        """Sort the scores and merge equal ones. Entries of count 0 are ignored."""
        if counts.all() and (values[:, 1:] > values[:, :-1]).all():
            return cls(values=values, counts=counts, drawn=drawn, total=total)
        values = np.where(counts > 0, values, np.inf)
        if (values[:, 1:] < values[:, :-1]).any():
            order = np.argsort(values, axis=1, kind="stable")
            values = reorder(values, order)
            counts = reorder(counts, order)
        runs = Runs(values)
        values = runs.first(values, np.inf)
        counts = runs.sum(counts)
        n_classes = row_count(counts > 0)
        width = n_classes.max()
        values = np.minimum(values[:, :width], pick(values, n_classes - 1)[:, None])
        return cls(values=values, counts=counts[:, :width], drawn=drawn, total=total)

    @classmethod
    def stack(cls, parts: Sequence["ScoreClasses"]) -> "ScoreClasses":
        if len(parts) == 1:
            return parts[0]
        shape = sum(map(len, parts)), max(part.values.shape[1] for part in parts)
        values = np.empty(shape)
        counts = np.zeros(shape, dtype=np.intp)
        start = 0
        for part in parts:
            rows = slice(start, start + len(part))
            width = part.values.shape[1]
            values[rows, :width] = part.values
            values[rows, width:] = part.values[:, -1:]
            counts[rows, :width] = part.counts
            start = rows.stop
        drawn = np.concatenate([part.drawn for part in parts])
        return cls(
            values=values,
            counts=counts,
            drawn=drawn,
            total=np.concatenate([part.total for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Ints) -> "ScoreClasses":
        """Return the given rows, whose numbers must ascend."""
        if rows.size == len(self):
            return self
        columns = slice(self.n_classes[rows].max(initial=1))
        values = self.values[rows, columns]
        counts = self.counts[rows, columns]
        part = ScoreClasses(
            values=values, counts=counts, drawn=self.drawn[rows], total=self.total[rows]
        )
        if values.shape[1] > MOST_CLASSES:  # binned once, for all parts and draws
            self._bins()
        for name, figure in self.known.items():
            if name != "condensed":
                part.known[name] = figure.take(rows)
        return part

    def scaled(self, weight: float) -> "ScoreClasses":
        return replace(self, values=self.values * weight, total=self.total * weight)

    def complement(self, where: Bools) -> "ScoreClasses":
        """Draw the other group instead: its upper tail is this group's lower tail."""
        if not where.any():
            return self
        return self.at(
            np.where(where, self.grand_total - self.total, self.total),
            np.where(where, self.size - self.drawn, self.drawn),
        )

    def at(self, total: Floats, drawn: Ints | None = None) -> "ScoreClasses":
        """Return another draw from the same scores."""
        other = ScoreClasses(
            values=self.values,
            counts=self.counts,
            drawn=self.drawn if drawn is None else drawn,
            total=total,
        )
        object.__setattr__(other, "known", self.known)
        return other

    @property
    @_of_classes
    def step(self) -> Floats:
        """Return how far each row's other scores lie from its commonest, on average."""
        step: Floats = (self.grand_total - self.size * self.mode) / (self.size - self.largest_count)
        return step

    @property
    @_of_classes
    def off_step(self) -> Floats:
        """Measure how far out of step the scores other than the commonest are, from 0 to 1.

        It is 0 where they lie whole steps apart, and 1 where they lie anywhere.

        Their variance would not do: a score a whole step from the rest blurs nothing.
        """
        turns = (self.values - self.mode[:, None]) / self.step[:, None]
        angles = (2 * np.pi * turns).astype(np.float32)
        across = row_dot(self.counts, np.cos(angles))
        up = row_dot(self.counts, np.sin(angles))
        in_step = np.hypot(across - self.largest_count, up) / (self.size - self.largest_count)
        off_step: Floats = 1 - in_step
        return off_step

    @property
    @_of_classes
    def size(self) -> Ints:
        size: Ints = self.counts.sum(axis=1)
        return size

    @property
    @_of_classes
    def n_classes(self) -> Ints:
        return row_count(self.counts > 0)

    @property
    @_of_classes
    def grand_total(self) -> Floats:
        total: Floats = (self.values * self.counts).sum(axis=1)
        return total

    @property
    @_of_classes
    def tolerance(self) -> Floats:
        """Return each row's distance within which two sums count as equal."""
        tolerance: Floats = ROUNDING * row_dot(np.abs(self.values), self.counts)
        return tolerance

    @property
    @_of_classes
    def largest_count(self) -> Ints:
        largest: Ints = self.counts.max(axis=1)
        return largest

    @property
    @_of_classes
    def mode(self) -> Floats:
        return pick(self.values, self.counts.argmax(axis=1))

    @property
    @_of_classes
    def span(self) -> Floats:
        return lattice_span(self.values, self.counts)

    @property
    @_of_classes
    def squares(self) -> Floats:
        """Return each row's sum of squares about the mean, or 0 if that is only rounding."""
        centred = self.values - (self.grand_total / self.size)[:, None]
        squares = row_dot(np.square(centred, out=centred), self.counts)
        extent = self.values[:, -1] - self.values[:, 0]
        return np.where(extent <= ROUNDING * np.abs(self.values[:, -1]), 0.0, squares)

    @property
    def variance(self) -> Floats:
        """Return the permutation variance of each row's drawn sum."""
        pairs = self.drawn / self.size * (self.size - self.drawn)
        variance: Floats = self.squares * pairs / (self.size - 1)
        return variance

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
        """Return the log of each row's upper tail at its largest possible sum."""
        width = self.values.shape[1]
        ends = self.counts.cumsum()
        flat = self.values.ravel()
        starts = width * np.arange(len(self))
        last = self.size.cumsum()
        boundary = flat[ends.searchsorted(last - self.drawn, "right")]
        slack = self.tolerance / self.size
        levels = np.array([boundary - slack, np.nextafter(boundary + slack, np.inf)])
        below = search_runs(flat, starts, np.array(width), levels)
        n_from, n_above = np.where(below > 0, last - ends[starts + below - 1], self.size)
        n_level = n_from - n_above
        logs: Floats = log_choose(n_level, self.drawn - n_above) - self.log_splits
        return logs

    def binned(self) -> "ScoreClasses":
        """Merge neighbouring small classes at their mean, in rows that have very many classes."""
        if self.values.shape[1] <= MOST_CLASSES:
            return self
        binned = self._bins().at(self.total, self.drawn)
        return binned.at(np.minimum(self.total, binned.largest_sum()))

    @_of_classes
    def condensed(self) -> "ScoreClasses":
        """Return a few scores with the same first moments, for a saddlepoint.

        Their counts are fractional.
        """
        mean = (self.grand_total / self.size)[:, None]
        nodes, weights = gauss_rule(self.values - mean, self.counts)
        return ScoreClasses(values=nodes + mean, counts=weights, drawn=self.drawn, total=self.total)

    @_of_classes
    def _bins(self) -> "ScoreClasses":
        parts = []
        for row, n_classes in enumerate(self.n_classes):
            values = self.values[row, :n_classes]
            counts = self.counts[row, :n_classes]
            if n_classes > MOST_CLASSES:
                heavy = np.flatnonzero(counts > self.size[row] / _BINS)
                is_edge = np.zeros(n_classes + 1, dtype=bool)
                is_edge[np.arange(_BINS) * n_classes // _BINS] = True
                is_edge[heavy] = True
                is_edge[heavy + 1] = True
                edges = np.flatnonzero(is_edge[:-1])
                sums = np.add.reduceat(values * counts, edges)
                counts = np.add.reduceat(counts, edges)
                values = sums / counts
            parts.append(
                ScoreClasses(
                    values=values[None],
                    counts=counts[None],
                    drawn=self.drawn[[row]],
                    total=self.total[[row]],
                )
            )
        return ScoreClasses.stack(parts)


@dataclass(frozen=True, kw_only=True)
class ScoredCells:
    """This record holds the scores, the statistic and the published moments of each cell.

    A large sum of scores speaks for "greater".
    """

    scores: ScoreClasses
    statistic: Floats
    bandwidth: Floats
    published_mean: Floats
    published_variance: Floats
    ties_matter: Bools
    stratum_weight: float


@dataclass(frozen=True, kw_only=True)
class ValueScores:
    """This record holds a score for each value of some cells, with a row for each cell.

    No label was read.
    """

    scores: Floats
    direction: int  # 1 if larger values score higher, and -1 if they score lower
    bandwidth: Floats
    stratum_weight: float = 1.0
