"""The estimate of the shift, and an interval for that estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batch.arrays import EPSILON, Bools, Floats, Ints
from ..batch.samples import Samples
from ..definition import Estimation, Options
from ..outcome import Finding, Interval, Outcome
from .description import Description
from .grid import Grid
from .inversion import accepted_shifts, balancing_shift, run_at_shifts
from .quantile_difference import QuantileDifference

_FEW_STEPS = 4  # in a group's middle half


@dataclass(eq=False)
class ShiftEstimation(Estimation):
    """By inverting the test, except for censored medians."""

    classical_estimate: Callable[[Samples, Description], Floats]

    @cached_property
    def _has_strata(self) -> Bools:
        has_strata: Bools = np.bincount(self.samples.owner) > 1
        return has_strata

    @cached_property
    def is_of_medians(self) -> Bools:
        is_of_medians: Bools = ~self._has_strata & (self.samples.n_censored() > 0)
        return is_of_medians

    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        if self.is_of_medians[0]:
            return QuantileDifference(self.samples, 0.5).pvalues_at(nulls, side)
        first, sides = np.zeros(len(nulls), np.intp), np.full(len(nulls), side)
        return run_at_shifts(self.samples, self.options, self.outcome, first, nulls, sides).pvalue

    def _part(self, rows: Ints) -> tuple[Samples, Options, Outcome, Description]:
        outcome, description = self.outcome.take(rows), self.description.take(rows)
        return self.samples.take(rows), self.options, outcome, description

    @cached_property
    @np.errstate(all="ignore")
    def estimate(self) -> Floats:
        """The classical one. Over several strata that could contradict the test; this cannot."""
        estimates = np.empty(len(self.samples))
        if (rows := np.flatnonzero(~self._has_strata)).size:
            samples, *_, description = self._part(rows)
            estimates[rows] = self.classical_estimate(samples, description)
        if (rows := np.flatnonzero(self._has_strata)).size:
            estimates[rows] = balancing_shift(*self._part(rows))
        # Half way from 0.1 to 0.5 is 0.3, but for round-off.
        rounding = 2 * EPSILON * np.abs(self.description.median_group)
        for landmark in (0.0, self.options.null_shift):
            is_level = np.abs(estimates - landmark) < rounding
            estimates[is_level & (rounding < 1e-6 * self.description.extent)] = landmark
        return estimates

    @cached_property
    def balancing_shift(self) -> Floats:
        return balancing_shift(self.samples, self.options, self.outcome, self.description)

    @cached_property
    def _grid(self) -> Grid:
        grid = Grid.of(self.samples, self.description, self.outcome.bandwidth)
        if self.options.test.ends_on_half_steps:
            return Grid(self.samples, grid.step / 2, np.zeros_like(grid.uneven))
        return grid

    @np.errstate(all="ignore")
    def interval(self, alpha: float) -> Interval:
        length = len(self.samples)
        low, high, tolerance = np.zeros((3, length))
        found = Interval(low, high, np.zeros(length, np.intp))
        if (rows := np.flatnonzero(~self.is_of_medians)).size:
            inverted, tolerance[rows] = accepted_shifts(*self._part(rows), alpha)
            found.put(rows, inverted)
        if (rows := np.flatnonzero(self.is_of_medians)).size:
            medians = QuantileDifference(self.samples.take(rows), 0.5)
            found.put(rows, medians.interval(self.options.critical_z(alpha), self.options.side))
        rejected = self.outcome.pvalue <= alpha
        # There p and z come from two statistics, which agree only if some shift fits.
        if (is_assumed := self._has_strata & (self.samples.n_censored() > 0)).any():
            slack = np.fmax(self.description.resolution, 0) + 2 * tolerance
            is_outside = (self.estimate < low - slack) | (self.estimate > high + slack)
            found.findings[is_assumed & is_outside] |= Finding.ESTIMATE_REJECTED.value
        low, high = self._on_the_data(low, high, rejected)
        return Interval(low, high, found.findings | self._findings(low, high, tolerance, rejected))

    def _on_the_data(self, low: Floats, high: Floats, rejected: Bools) -> tuple[Floats, Floats]:
        """End on differences that coarse data can have, and hold the estimate."""
        grid, null = self._grid, np.full(low.size, self.options.null_shift)
        is_coarse = (grid.step > 0) | (self.description.resolution > 0)
        is_coarse |= self.samples.n_censored() > 0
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
        null, resolution = self.options.null_shift, self.description.resolution
        # The tolerance is a millionth of a rough standard error.
        finest = np.where(resolution > 0, 1e4, 2) * tolerance
        finest = np.maximum(finest, np.where(np.isfinite(resolution), resolution / 2, 0))
        is_inside, is_outside = (low < null) & (null < high), (null < low) | (high < null)
        disagrees = np.where(rejected, is_inside, is_outside)
        is_censored = self.samples.n_censored() > 0
        is_point, touches = high - low <= finest, rejected & ~is_inside & ~is_outside
        has_few_levels = (resolution > 0) & (self.description.spread <= _FEW_STEPS * resolution)
        has_few_levels &= (
            self.samples.total(self.samples.sizes) * resolution > 2 * self.description.extent
        )
        says_little = (is_point | touches | has_few_levels) & ~is_censored & ~self._has_strata
        is_unpaired = not self.options.test.is_paired
        findings: Ints = (
            Finding.POINT_INTERVAL.value * is_point
            | Finding.INTERVAL_TOUCHES_NULL.value * touches
            | Finding.FEW_LEVELS.value * (says_little & np.isfinite(resolution) & is_unpaired)
            | Finding.NULL_IN_A_GAP.value * (disagrees & ~self.is_of_medians)
            | Finding.MEDIANS_DISAGREE.value * (disagrees & self.is_of_medians)
            | Finding.CONSTANT_SHIFT_ASSUMED.value * (is_censored & self._has_strata)
        )
        return findings
