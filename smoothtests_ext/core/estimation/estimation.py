"""The estimate of the shift, and an interval for that estimate."""

from functools import cached_property

import numpy as np

from ..batch.arrays import EPSILON, Bools, Floats, Ints
from ..batch.samples import Samples
from ..definition import Options
from ..outcome import Finding, Outcome
from .description import Description
from .grid import Grid
from .inversion import Interval, accepted_shifts, balancing_shift
from .quantile_limits import median_difference_ends


class Estimation:
    """For comparisons that were tested. Each part is computed on first use."""

    def __init__(
        self, samples: Samples, options: Options, outcome: Outcome, description: Description
    ) -> None:
        self._samples, self._options = samples, options
        self._outcome, self._description = outcome, description
        self._has_strata = np.bincount(samples.owner) > 1
        # Under censoring the estimate is a difference of medians, which no shift test bounds.
        self.is_of_medians = ~self._has_strata & (samples.n_censored() > 0)

    def _part(self, rows: Ints) -> tuple[Samples, Options, Outcome, Description]:
        outcome, description = self._outcome.take(rows), self._description.take(rows)
        return self._samples.take(rows), self._options, outcome, description

    @cached_property
    @np.errstate(all="ignore")
    def estimate(self) -> Floats:
        """The classical one. Over several strata that could contradict the test; this cannot."""
        estimates = np.empty(len(self._samples))
        if (rows := np.flatnonzero(~self._has_strata)).size:
            samples, options, _, description = self._part(rows)
            estimates[rows] = options.test.estimate(samples, description)
        if (rows := np.flatnonzero(self._has_strata)).size:
            estimates[rows] = balancing_shift(*self._part(rows))
        # Half way from 0.1 to 0.5 is 0.3, but for round-off.
        rounding = 2 * EPSILON * np.abs(self._description.median_group)
        for landmark in (0.0, self._options.null_shift):
            is_level = np.abs(estimates - landmark) < rounding
            estimates[is_level & (rounding < 1e-6 * self._description.extent)] = landmark
        return estimates

    @cached_property
    def balancing_shift(self) -> Floats:
        return balancing_shift(self._samples, self._options, self._outcome, self._description)

    @cached_property
    def _grid(self) -> Grid:
        return Grid.of(self._samples, self._description, self._outcome.bandwidth)

    @np.errstate(all="ignore")
    def interval(self, alpha: float) -> Interval:
        length, side = len(self._samples), self._options.side
        low, high, tolerance = np.zeros((3, length))
        found = Interval(low, high, np.zeros(length, np.intp))
        if (rows := np.flatnonzero(~self.is_of_medians)).size:
            inverted, tolerance[rows] = accepted_shifts(*self._part(rows), alpha)
            found.put(rows, inverted)
        if (rows := np.flatnonzero(self.is_of_medians)).size:
            critical = np.array([self._options.critical_z(alpha)])
            ends = median_difference_ends(self._samples.take(rows), critical)[:, 0]
            is_open = np.isinf(ends[[side >= 0, side <= 0]]).any(axis=0)
            found.findings[rows] = Finding.BEYOND_FOLLOW_UP.value * is_open
            low[rows], high[rows] = (
                ends[0] if side >= 0 else -np.inf,
                ends[1] if side <= 0 else np.inf,
            )
        rejected = self._outcome.pvalue <= alpha
        low, high = self._on_the_data(low, high, rejected)
        return Interval(low, high, found.findings | self._findings(low, high, tolerance, rejected))

    def _on_the_data(self, low: Floats, high: Floats, rejected: Bools) -> tuple[Floats, Floats]:
        """End on differences that coarse data can have, and hold the estimate."""
        grid, null = self._grid, np.full(low.size, self._options.null_shift)
        is_coarse = (grid.step > 0) | (self._description.resolution > 0)
        is_coarse |= self._samples.n_censored() > 0
        if not is_coarse.any():
            return low, high
        estimate = np.where(is_coarse, self.estimate, np.nan)
        accepted = np.where(~rejected & (low <= null) & (null <= high), null, np.nan)
        new_low = np.fmin(grid.nearest(low), grid.floor(np.fmin(estimate, accepted)))
        new_high = np.fmax(grid.nearest(high), grid.ceil(np.fmax(estimate, accepted)))
        # Rounding must not carry an end across a rejected null that lies between two steps.
        inner_low, inner_high = grid.ceil(null), grid.floor(null)
        crosses = rejected & (new_low < null) & (null <= np.fmin(low, estimate))
        new_low = np.where(crosses, np.where(inner_low <= estimate, inner_low, null), new_low)
        crosses = rejected & (new_high > null) & (null >= np.fmax(high, estimate))
        new_high = np.where(crosses, np.where(inner_high >= estimate, inner_high, null), new_high)
        return new_low, new_high

    def _findings(self, low: Floats, high: Floats, tolerance: Floats, rejected: Bools) -> Ints:
        null, resolution = self._options.null_shift, self._description.resolution
        # The tolerance is a millionth of a rough standard error.
        finest = np.where(resolution > 0, 1e4, 2) * tolerance
        finest = np.maximum(finest, np.where(np.isfinite(resolution), resolution / 2, 0))
        is_inside, is_outside = (low < null) & (null < high), (null < low) | (high < null)
        disagrees = np.where(rejected, is_inside, is_outside)
        is_censored = self._samples.n_censored() > 0
        findings: Ints = (
            Finding.POINT_INTERVAL.value * (high - low <= finest)
            | Finding.INTERVAL_TOUCHES_NULL.value * (rejected & ~is_inside & ~is_outside)
            | Finding.NULL_IN_A_GAP.value * (disagrees & ~self.is_of_medians)
            | Finding.MEDIANS_DISAGREE.value * (disagrees & self.is_of_medians)
            | Finding.CONSTANT_SHIFT_ASSUMED.value * (is_censored & self._has_strata)
        )
        return findings
