"""This module estimates the shift, and gives an interval for that estimate."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...findings.column import FindingsColumn, findings_where, holds, mark, merged, no_findings
from ...findings.intervals import (
    ESTIMATE_REJECTED,
    INTERVAL_TOUCHES_NULL,
    NULL_IN_A_GAP,
    POINT_INTERVAL,
)
from ...findings.survival import CONSTANT_SHIFT_ASSUMED, MEDIANS_DISAGREE
from ...findings.values import FEW_LEVELS
from ..batch.arrays import EPSILON, Bools, Floats, Ints
from ..batch.base import Batch
from ..batch.samples import Samples
from ..batch.weighing import as_if_repeated
from ..contract.definition import Estimation, Options
from ..contract.outcome import Interval, Outcome
from ..descriptive.description import Description, describe
from ..descriptive.outline import Outline
from ..descriptive.ties import MOST_JUDGED, TiedLevels
from .grid import StepGrid
from .inversion import accepted_shifts, balancing_shift, run_at_shifts
from .quantile_difference import QuantileDifference

_HALVINGS = 50
_FEW_STEPS = 4  # in a group's middle half


class ShiftEstimation(Estimation):
    """This estimation gives a shift, with an interval that holds the shifts the test accepts."""

    @abstractmethod
    def _unrounded_estimate(self) -> Floats: ...

    def _part(self, rows: Ints) -> tuple[Batch, Options, Outcome, Outline]:
        return self.batch.take(rows), self.options, self.outcome.take(rows), self.outline.take(rows)

    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        first = np.zeros(len(nulls), np.intp)
        sides = np.full(len(nulls), side)
        return run_at_shifts(self.batch, self.options, self.outcome, first, nulls, sides).pvalue

    @cached_property
    @np.errstate(all="ignore")
    def estimate(self) -> Floats:
        estimates = self._unrounded_estimate().copy()
        # Half way from 0.1 to 0.5 is 0.3, but for round-off.
        rounding = 2 * EPSILON * self.outline.magnitude
        for landmark in (0.0, self.options.null_shift):
            is_level = np.abs(estimates - landmark) < rounding
            estimates[is_level & (rounding < 1e-6 * self.outline.extent)] = landmark
        return estimates

    @cached_property
    def balancing_shift(self) -> Floats:
        return balancing_shift(self.batch, self.options, self.outcome, self.outline)

    @np.errstate(all="ignore")
    def turning_point(self, bound: float, side: int) -> float:
        grid = self._grid()
        reach = float(self.outline.extent[0])
        short = bound - side * reach
        past = bound + side * reach
        for _ in range(_HALVINGS):
            middle = (short + past) / 2
            if side * grid.nearest(np.array([middle]))[0] > side * bound:
                past = middle
            else:
                short = middle
        return past

    def _grid(self) -> StepGrid:
        return StepGrid.of(self.batch, self.outline, self.outcome.bandwidth)

    def _unrounded_interval(self, alpha: float) -> tuple[Interval, Floats]:
        """Return the interval before it is moved onto the data, and its search's tolerance."""
        return accepted_shifts(self.batch, self.options, self.outcome, self.outline, alpha)

    @np.errstate(all="ignore")
    def interval(self, alpha: float) -> Interval:
        found, tolerance = self._unrounded_interval(alpha)
        rejected = self.outcome.pvalue <= alpha
        low, high = self._on_the_data(found.low, found.high, rejected)
        findings = merged(found.findings, self._findings(low, high, tolerance, rejected))
        return Interval(low=low, high=high, findings=findings)

    def _on_the_data(self, low: Floats, high: Floats, rejected: Bools) -> tuple[Floats, Floats]:
        """Move the ends onto differences that coarse data can have, so as to hold the estimate."""
        grid = self._grid()
        null = np.full(low.size, self.options.null_shift)
        is_coarse = (grid.step > 0) | (self.outline.resolution > 0) | (self.batch.n_censored() > 0)
        if not is_coarse.any():
            return low, high
        estimate = np.where(is_coarse, self.estimate, np.nan)
        accepted = np.where(~rejected & (low <= null) & (null <= high), null, np.nan)
        new_low = np.fmin(grid.nearest(low), grid.floor(np.fmin(estimate, accepted)))
        new_high = np.fmax(grid.nearest(high), grid.ceil(np.fmax(estimate, accepted)))
        # Rounding must not carry an end across a rejected null that lies between two steps.
        inner_low = grid.ceil(null)
        inner_high = grid.floor(null)
        crosses = rejected & (new_low < null) & (null <= np.fmin(low, estimate))
        new_low = np.where(crosses, np.where(inner_low <= estimate, inner_low, null), new_low)
        crosses = rejected & (new_high > null) & (null >= np.fmax(high, estimate))
        new_high = np.where(crosses, np.where(inner_high >= estimate, inner_high, null), new_high)
        return new_low, new_high

    def _findings(
        self, low: Floats, high: Floats, tolerance: Floats, rejected: Bools
    ) -> FindingsColumn:
        null = self.options.null_shift
        resolution = self.outline.resolution
        # The tolerance is a millionth of a rough standard error.
        finest = np.where(resolution > 0, 1e4, 2) * tolerance
        finest = np.maximum(finest, np.where(np.isfinite(resolution), resolution / 2, 0))
        if self.options.bandwidth == "auto":  # within a bandwidth, the kernel alone parts ties
            finest = np.where(resolution > 0, np.maximum(finest, self.outcome.bandwidth), finest)
        is_inside = (low < null) & (null < high)
        is_outside = (null < low) | (high < null)
        disagrees = np.where(rejected, is_inside, is_outside)
        return findings_where(
            {
                POINT_INTERVAL: high - low <= finest,
                INTERVAL_TOUCHES_NULL: rejected & ~is_inside & ~is_outside,
                NULL_IN_A_GAP: disagrees & ~self.is_of_medians,
                MEDIANS_DISAGREE: disagrees & self.is_of_medians,
            }
        )


@dataclass(eq=False, kw_only=True)
class TwoSampleEstimation(ShiftEstimation):
    """This estimation gives the shift between two independent groups.

    Censored medians have an interval of their own.
    """

    batch: Samples
    classical_estimate: Callable[[Samples, Description, Options], Floats]
    find_ties: Callable[[Floats, float], TiedLevels]

    @cached_property
    def description(self) -> Description:
        return describe(self.batch)

    @cached_property
    def outline(self) -> Outline:
        return Outline.of_samples(self.batch, self.description)

    def description_of(self, raw: Batch) -> Description:
        return self.description if raw is self.batch else super().description_of(raw)

    @cached_property
    def _is_balanced(self) -> Bools:
        """Tell which comparisons take the shift at which z is 0 as their estimate.

        With strata, clusters or covariates, the classical estimate could contradict the test.
        """
        batch = self.batch
        has_weights_alone = batch.rows.weights is not None and batch.portion_numbers is None
        has_portions = batch.portions is not None and not has_weights_alone
        is_balanced: Bools = (batch.n_strata() > 1) | has_portions
        return is_balanced

    @cached_property
    def is_of_medians(self) -> Bools:
        is_of_medians: Bools = ~self._is_balanced & (self.batch.n_censored() > 0)
        return is_of_medians

    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        if self.is_of_medians[0]:
            return QuantileDifference(self.batch, 0.5).pvalues_at(nulls, side)
        return super().pvalues_at(nulls, side)

    def tied_levels(self) -> TiedLevels:
        median = float(np.nan_to_num(self.description.median_reference[0], nan=np.inf))
        values = as_if_repeated(self.batch.rows, MOST_JUDGED)
        if self.is_of_medians[0]:
            return TiedLevels.at(median, values)
        return self.find_ties(values, median)

    def _unrounded_estimate(self) -> Floats:
        estimates = np.empty(len(self.batch))
        rows = np.flatnonzero(~self._is_balanced)
        if rows.size:
            samples = self.batch.take(rows)
            description = self.description.take(rows)
            estimates[rows] = self.classical_estimate(samples, description, self.options)
        rows = np.flatnonzero(self._is_balanced)
        if rows.size:
            estimates[rows] = balancing_shift(*self._part(rows))
        return estimates

    def _unrounded_interval(self, alpha: float) -> tuple[Interval, Floats]:
        low, high, tolerance = np.zeros((3, len(self.batch)))
        found = Interval(low=low, high=high, findings=no_findings(low.size))
        rows = np.flatnonzero(~self.is_of_medians)
        if rows.size:
            inverted, tolerance[rows] = accepted_shifts(*self._part(rows), alpha)
            found.put(rows, inverted)
        rows = np.flatnonzero(self.is_of_medians)
        if rows.size:
            medians = QuantileDifference(self.batch.take(rows), 0.5)
            found.put(rows, medians.interval(self.options.critical_z(alpha), self.options.side))
        is_assumed = self._is_balanced & (self.batch.n_censored() > 0)
        mark(found.findings, is_assumed, CONSTANT_SHIFT_ASSUMED)
        # Ties make z jump, and as censored times pass events it can cross 0 more than once.
        is_doubtful = is_assumed | ((self.outline.resolution > 0) & ~self.is_of_medians)
        if is_doubtful.any():
            slack = np.fmax(self.outline.resolution, 0) + 2 * tolerance
            is_outside = (self.estimate < low - slack) | (self.estimate > high + slack)
            is_outside &= np.isfinite(self.estimate)
            mark(found.findings, is_doubtful & is_outside, ESTIMATE_REJECTED)
        return found, tolerance

    def _findings(
        self, low: Floats, high: Floats, tolerance: Floats, rejected: Bools
    ) -> FindingsColumn:
        findings = super()._findings(low, high, tolerance, rejected)
        outline = self.outline
        step = outline.resolution
        has_few_levels = (step > 0) & (outline.spread <= _FEW_STEPS * step)
        has_few_levels &= self.batch.n_counted() * step > 2 * outline.extent
        is_cramped = holds(findings, POINT_INTERVAL, INTERVAL_TOUCHES_NULL)
        has_superiority = (self.batch.n_strata() == 1) & (self.batch.n_censored() == 0)
        says_little = (is_cramped | has_few_levels) & has_superiority & np.isfinite(step)
        mark(findings, says_little, FEW_LEVELS)
        return findings
