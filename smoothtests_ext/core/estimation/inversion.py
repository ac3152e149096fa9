"""This module inverts a test, to find the shifts that it accepts and the shift at which z is 0."""

from dataclasses import replace

import numpy as np
import scipy

from ...findings.column import findings_where, holds, is_refused
from ...findings.intervals import EVERY_SHIFT_REJECTED, INTERVAL_BY_OTHER_METHOD, UNBOUNDED_INTERVAL
from ...findings.survival import COMPLETE_TO_MEDIAN
from ..batch.arrays import Bools, Floats, Ints, slices_by_weight
from ..batch.base import Batch
from ..contract.definition import Options
from ..contract.engine import BATCH_VALUES, run_at_zero
from ..contract.outcome import Interval, Outcome
from ..descriptive.outline import Outline
from .edges import EdgeSearch
from .grid import StepGrid

# An interval takes some fifty tests, so each gets a smaller budget than the p-value did.
_EXACT_BUDGET = 8e6
_LARGE = 100_000
_SCAN_POINTS = {False: 64, True: 8}  # by whether the comparison is large
_JUST_UNDER_HALF = 0.5 - 1e-9


def run_at_shifts(
    batch: Batch,
    options: Options,
    outcome: Outcome,
    comparisons: Ints,
    shifts: Floats,
    side: Ints,
) -> Outcome:
    """Repeat the test that gave `outcome`, for each comparison with its shift as the null."""
    # A bootstrap bandwidth is kept as it was chosen, so each comparison has its own.
    is_bootstrap = options.bandwidth == "bootstrap"
    sizes = options.design.footprints(batch.n_values()[comparisons])
    parts = []
    options = replace(options, exact_budget=_EXACT_BUDGET)
    for part in slices_by_weight(sizes, 1 if is_bootstrap else BATCH_VALUES // 2):
        if is_bootstrap:
            options = replace(options, bandwidth=float(outcome.bandwidth[comparisons[part.start]]))
        shifted = batch.take(comparisons[part]).shifted(shifts[part])
        parts.append(run_at_zero(shifted, options, side[part]))
    return Outcome.join(parts)


class _Inversion:
    """An inversion searches for the ends of intervals, with one problem for each end.

    The lower end's outward coordinate is minus the shift.
    """

    def __init__(
        self, batch: Batch, options: Options, outcome: Outcome, ends: list[int], level: float
    ) -> None:
        self._batch = batch
        self._options = options
        self._outcome = outcome
        self._level = level
        self._was_complete = holds(outcome.findings, COMPLETE_TO_MEDIAN)
        self.comparison = np.tile(np.arange(len(batch)), len(ends))
        self.outward = np.repeat(ends, len(batch))
        self.null = self.outward * options.null_shift
        self.sizes = batch.n_counted()[self.comparison]
        self.used_other_method = np.zeros(len(batch), dtype=bool)
        self._critical = -float(scipy.special.ndtri(level))

    def _signed(self, zvalue: Floats, rejected: Bools) -> Floats:
        excess = np.clip(zvalue, -1e3, 1e3) - self._critical
        signed: Floats = np.where(rejected, np.maximum(excess, 0), np.minimum(excess, -1e-300))
        return signed

    def excess(self, problems: Ints, x: Floats) -> Floats:
        comparisons = self.comparison[problems]
        outward = self.outward[problems]
        outcome = run_at_shifts(
            self._batch, self._options, self._outcome, comparisons, outward * x, -outward
        )
        is_complete = holds(outcome.findings, COMPLETE_TO_MEDIAN)
        differs = is_refused(outcome.findings) | (self._was_complete[comparisons] & ~is_complete)
        self.used_other_method[comparisons[differs]] = True
        zvalue = np.maximum(-scipy.special.ndtri_exp(outcome.log_pvalue), -8)
        return self._signed(zvalue, outcome.pvalue <= self._level)

    def solve(self, outline: Outline, null_rejected: Bools, may_have_gaps: Bools) -> Floats:
        """Find the ends and return them as shifts, with a row for each kind of end."""
        centre = outline.shift[self.comparison]
        error = outline.standard_error()[self.comparison]
        centre = self.outward * np.where(np.isfinite(centre), centre, self._options.null_shift)
        extent = np.nan_to_num(outline.extent)[self.comparison]
        limit = np.minimum(2 * (extent + error + np.abs(self.null)), np.finfo(float).max / 4)
        at_null = self._signed(-self.outward * self._outcome.zvalue[self.comparison], null_rejected)
        brackets = EdgeSearch(self.excess, error)
        guess = np.clip(centre + self._critical * error, -limit, limit)
        brackets.enclose(guess, self.null, at_null, limit)
        brackets.narrow()
        self._scan_for_gaps(brackets, may_have_gaps, null_rejected, centre, error)
        brackets.narrow()
        self.tolerance = brackets.tolerance().reshape(-1, len(self._batch)).max(axis=0)
        shifts: Floats = (self.outward * brackets.edge()).reshape(-1, len(self._batch))
        for landmark in (0.0, self._options.null_shift):  # where ties make p jump
            shifts[np.abs(shifts - landmark) <= 2 * self.tolerance] = landmark
        return shifts

    def _scan_for_gaps(
        self,
        brackets: EdgeSearch,
        may_have_gaps: Bools,
        null_rejected: Bools,
        centre: Floats,
        error: Floats,
    ) -> None:
        """Move the brackets out to any accepted shifts that lie beyond a rejected stretch."""
        scanned = may_have_gaps[self.comparison] & brackets.is_closed()
        if self._options.kernel.is_monotone:
            # Its gaps are narrow, and lie close to the ends. A rejected null stays outside.
            reach = 1.5 * error
            barrier = np.where(null_rejected, self.null, np.inf)
        else:
            reach = np.maximum(1.5 * np.abs(brackets.outer - centre), 2 * error)
            barrier = np.full(reach.size, np.inf)
        for is_large, n_points in _SCAN_POINTS.items():
            problems = np.flatnonzero(scanned & ((self.sizes > _LARGE) == is_large))
            brackets.scan_outwards(problems, reach, barrier, n_points)


def accepted_shifts(
    batch: Batch, options: Options, outcome: Outcome, outline: Outline, alpha: float
) -> tuple[Interval, Floats]:
    """Return the interval of the shifts that the test accepts.

    It runs from the least shift that "greater" accepts to the greatest that "less" accepts.

    The second result is the search's tolerance.
    """
    ends = [-options.side] if options.side else [-1, 1]
    inversion = _Inversion(batch, options, outcome, ends, alpha / len(ends))
    rejected = outcome.pvalue <= alpha
    rejecting_side = np.where(rejected, outcome.side, 0)
    rejected_here = rejecting_side[inversion.comparison] == -inversion.outward
    # p is not monotone in the shift if the kernel overshoots, if censored times pass events, or
    # if ties make the pooled median jump.
    may_have_gaps = (batch.n_censored() > 0) | (not options.kernel.is_monotone)
    may_have_gaps |= options.test.may_reject_between(outline)
    found = inversion.solve(outline, rejected_here, may_have_gaps)
    low = found[0] if -1 in ends else np.full(len(batch), -np.inf)
    high = found[-1] if 1 in ends else np.full(len(batch), np.inf)
    # With heavy ties the two searches can pass each other, by no more than a jump.
    point = np.where(outcome.side > 0, low, high)
    have_passed = low > high
    low = np.where(have_passed, point, low)
    high = np.where(have_passed, point, high)
    is_empty = (low == np.inf) | (high == -np.inf)
    findings = findings_where(
        {
            UNBOUNDED_INTERVAL: np.isinf(found).any(axis=0) & ~is_empty,
            EVERY_SHIFT_REJECTED: is_empty,
            INTERVAL_BY_OTHER_METHOD: inversion.used_other_method,
        }
    )
    return Interval(low=low, high=high, findings=findings), inversion.tolerance


@np.errstate(all="ignore")
def balancing_shift(batch: Batch, options: Options, outcome: Outcome, outline: Outline) -> Floats:
    """Return the shift at which z changes sign, or NaN if it never does."""
    quick = options.test.for_zvalues(options)
    inversion = _Inversion(batch, quick, outcome, [-1, 1], _JUST_UNDER_HALF)
    tails = scipy.special.ndtr(inversion.outward * outcome.zvalue[inversion.comparison])
    ends = inversion.solve(outline, tails <= _JUST_UNDER_HALF, np.zeros(len(batch), bool))
    low, high = map(StepGrid.of(batch, outline, outcome.bandwidth).nearest, ends)
    return np.where(np.isfinite(low) & np.isfinite(high), low / 2 + high / 2, np.nan)
