"""This module tells whether ties alone keep an interval's end short of a bound.

While many values are equal, a quantile or a shift cannot move by less than the step to the next
value. The groups may differ by most of that step, and the interval stays where it is.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Bools, Floats, Ints

_SLACK = 1e-3  # of a step; enough for single precision
_WIDEST_ON_TIES = 1.5  # steps from the estimate to an end
# These two are shares of the values that are not at the commonest level.
_STRAYS = 0.02
_NEIGHBOURS_OF_COUNTS = 0.05  # one step from it
# Ratings and counts lie within so many steps of their commonest value.
MOST_STEPS_OF_RATINGS = 10
MOST_JUDGED = 100_000  # of the values that repeated rows stand for


def are_strays(counts: Ints) -> Bools:
    """Tell which levels are too rare to be steps of the data, as a mistyped 3.5 among ratings."""
    ordered = np.sort(counts)
    too_many = ordered.cumsum() > _STRAYS * (counts.sum() - ordered[-1])
    are_rare: Bools = counts < ordered[too_many.argmax()]
    return are_rare


@dataclass(frozen=True, kw_only=True)
class TiedLevels:
    """This record holds the distinct finite values of one comparison, with their counts.

    The `weights` say how much the ties at each level can pin the estimate. They add up to 1.
    """

    levels: Floats
    counts: Ints
    weights: Floats

    @classmethod
    def at(cls, point: float, values: Floats) -> "TiedLevels":
        """Build the levels for an estimate that only the level nearest to `point` can pin."""
        levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        weights = np.zeros(levels.size)
        if levels.size:
            weights[np.abs(levels - np.clip(point, levels[0], levels[-1])).argmin()] = 1
        return cls(levels=levels, counts=counts, weights=weights)

    @classmethod
    def everywhere(cls, values: Floats) -> "TiedLevels":
        """Build the levels for an estimate from all pairs of values, which any tie can pin."""
        levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        return cls(levels=levels, counts=counts, weights=counts / max(counts.sum(), 1))

    def decide(self, *, estimate: float, end: float, bound: float, bandwidth: float) -> bool:
        """Tell whether the `end` may clear the `bound` only because of the ties."""
        if bound == 0 or self.levels.size == 0:  # the test of no effect is valid with ties
            return False
        is_pinned_at_0 = abs(end) <= np.nan_to_num(bandwidth)
        is_coarse = 2 * self.levels.size <= self.counts.sum()
        step = self._step_towards(bound - end) * (1 - _SLACK)
        if abs(bound) < step and abs(bound - end) < step:
            # An interval that is many steps wide is held back by chance, and not by the steps.
            is_narrow = not abs(end - estimate) > _WIDEST_ON_TIES * step
            is_tied = is_coarse or (is_pinned_at_0 and self.counts[self._heaviest] > 1)
            return bool(is_narrow and is_tied)
        return bool(is_pinned_at_0 and self._is_a_spike() and self._outweigh_all_within(abs(bound)))

    @property
    def _heaviest(self) -> int:
        return int(self.weights.argmax())

    def _step_towards(self, direction: float) -> float:
        """Return the gap from the heaviest level to the next, on the other side if it has none."""
        is_kept = ~are_strays(self.counts)
        is_kept[self._heaviest] = True
        gaps = np.diff(self.levels[is_kept])
        if gaps.size == 0:
            return math.inf
        place = np.count_nonzero(is_kept[: self._heaviest])
        return float(gaps.take(place - (direction < 0), mode="clip"))

    def _is_a_spike(self) -> bool:
        """Tell whether the heaviest level is a spike of ties among finely spaced values.

        The other values must be on a far finer scale than their distance from it.
        """
        others = np.delete(np.arange(self.levels.size), self._heaviest)
        if others.size < 2 or self.counts[self._heaviest] < 2:
            return False
        distances = np.abs(self.levels[others] - self.levels[self._heaviest])
        typical = np.median(distances.repeat(self.counts[others]))
        step = np.diff(self.levels).min() * (1 + _SLACK)
        n_neighbours = self.counts[others][distances <= step].sum()
        are_counts = n_neighbours >= _NEIGHBOURS_OF_COUNTS * self.counts[others].sum()
        return bool(typical > MOST_STEPS_OF_RATINGS * step and not are_counts)

    def _outweigh_all_within(self, reach: float) -> bool:
        """Tell whether a shift by `reach` gains more from parting ties than from passing values."""
        up_to = np.append(0, self.counts.cumsum())
        first = self.levels.searchsorted(self.levels - reach * (1 + _SLACK))
        last = self.levels.searchsorted(self.levels + reach * (1 + _SLACK), "right")
        n_near = up_to[last] - up_to[first] - self.counts
        return bool(self.weights @ (self.counts - 1) > self.weights @ n_near)
