"""Invert the test: the shifts that it accepts, and the shift at which z is 0."""

from dataclasses import replace

import numpy as np
import scipy

from ..batch.arrays import Bools, Floats, Ints, slices_by_weight
from ..batch.samples import Samples
from ..definition import Options
from ..engine import BATCH_VALUES, run_at_zero
from ..outcome import REFUSALS, Finding, Interval, Outcome
from .description import Description
from .edges import Brackets
from .grid import Grid

# An interval takes some fifty tests, so each gets a smaller budget than the p-value did.
_EXACT_BUDGET = 8e6
_LARGE = 100_000
_SCAN_POINTS = {False: 64, True: 8}  # by whether the comparison is large
_JUST_UNDER_HALF = 0.5 - 1e-9


def run_at_shifts(
    samples: Samples,
    options: Options,
    outcome: Outcome,
    comparisons: Ints,
    shifts: Floats,
    side: Ints,
) -> Outcome:
    """Repeat the test that gave `outcome`, for each comparison with its shift as the null."""
    # A bootstrap bandwidth is kept as it was chosen, so each comparison has its own.
    is_bootstrap = options.bandwidth == "bootstrap"
    sizes = samples.total(samples.sizes).astype(np.intp)[comparisons]
    parts, options = [], replace(options, exact_budget=_EXACT_BUDGET)
    for part in slices_by_weight(sizes, 1 if is_bootstrap else BATCH_VALUES // 2):
        if is_bootstrap:
            options = replace(options, bandwidth=float(outcome.bandwidth[comparisons[part.start]]))
        shifted = samples.take(comparisons[part]).shifted(shifts[part])
        parts.append(run_at_zero(shifted, options, side[part]))
    return Outcome.join(parts)


class _Inversion:
    """One problem for each end. The lower end's outward coordinate is minus the shift."""

    def __init__(
        self, samples: Samples, options: Options, outcome: Outcome, ends: list[int], level: float
    ) -> None:
        self._samples, self._options, self._outcome, self._level = samples, options, outcome, level
        self.comparison = np.tile(np.arange(len(samples)), len(ends))
        self.outward = np.repeat(ends, len(samples))
        self.null = self.outward * options.null_shift
        self.sizes = samples.total(samples.sizes).astype(np.intp)[self.comparison]
        self.used_other_method = np.zeros(len(samples), dtype=bool)
        self._critical = -float(scipy.special.ndtri(level))

    def _signed(self, zvalue: Floats, rejected: Bools) -> Floats:
        excess = np.clip(zvalue, -1e3, 1e3) - self._critical
        signed: Floats = np.where(rejected, np.maximum(excess, 0), np.minimum(excess, -1e-300))
        return signed

    def excess(self, problems: Ints, x: Floats) -> Floats:
        comparisons, outward = self.comparison[problems], self.outward[problems]
        outcome = run_at_shifts(
            self._samples, self._options, self._outcome, comparisons, outward * x, -outward
        )
        was_complete = self._outcome.findings[comparisons] & Finding.COMPLETE_TO_MEDIAN
        differs = (outcome.findings & REFUSALS) | (was_complete & ~outcome.findings)
        self.used_other_method[comparisons[differs > 0]] = True
        zvalue = np.maximum(-scipy.special.ndtri_exp(outcome.log_pvalue), -8)
        return self._signed(zvalue, outcome.pvalue <= self._level)

    def solve(self, description: Description, null_rejected: Bools, may_have_gaps: Bools) -> Floats:
        """The ends as shifts, a row for each kind of end."""
        guess_at = _first_guess(self._samples, description, self._options.test.is_paired)
        centre, error = (part[self.comparison] for part in guess_at)
        centre = self.outward * np.where(np.isfinite(centre), centre, self._options.null_shift)
        extent = np.nan_to_num(description.extent)[self.comparison]
        limit = np.minimum(2 * (extent + error + np.abs(self.null)), np.finfo(float).max / 4)
        at_null = self._signed(-self.outward * self._outcome.zvalue[self.comparison], null_rejected)
        brackets = Brackets(self.excess, error)
        guess = np.clip(centre + self._critical * error, -limit, limit)
        brackets.enclose(guess, self.null, at_null, limit)
        brackets.narrow()
        scanned = may_have_gaps[self.comparison] & brackets.is_closed()
        if self._options.kernel.is_monotone:
            # Its gaps are narrow, and lie close to the ends. A rejected null stays outside.
            reach, barrier = 1.5 * error, np.where(null_rejected, self.null, np.inf)
        else:
            reach = np.maximum(1.5 * np.abs(brackets.outer - centre), 2 * error)
            barrier = np.full(reach.size, np.inf)
        for is_large, n_points in _SCAN_POINTS.items():
            problems = np.flatnonzero(scanned & ((self.sizes > _LARGE) == is_large))
            brackets.scan_outwards(problems, reach, barrier, n_points)
        brackets.narrow()
        self.tolerance = brackets.tolerance().reshape(-1, len(self._samples)).max(axis=0)
        shifts: Floats = (self.outward * brackets.edge()).reshape(-1, len(self._samples))
        for landmark in (0.0, self._options.null_shift):  # where ties make p jump
            shifts[np.abs(shifts - landmark) <= 2 * self.tolerance] = landmark
        return shifts


def _first_guess(
    samples: Samples, description: Description, is_paired: bool
) -> tuple[Floats, Floats]:
    """A rough shift, and its rough standard error."""
    spread = np.ones(len(samples))
    for candidate in (description.extent / 4, description.spread):
        is_usable = np.isfinite(candidate) & (candidate > 1e-13 * np.nan_to_num(description.extent))
        spread = np.where(is_usable, candidate, spread)
    inverse_size = 1 / samples.total(samples.n_group) + 1 / samples.total(samples.n_reference)
    if is_paired:  # the reference is a single 0, which has halved the mean spread
        inverse_size = 4 / samples.n_group
    centre = description.median_group - description.median_reference
    return centre, 0.8 * spread * np.sqrt(inverse_size)


def accepted_shifts(
    samples: Samples, options: Options, outcome: Outcome, description: Description, alpha: float
) -> tuple[Interval, Floats]:
    """From the least shift that "greater" accepts to the greatest that "less" accepts.

    The second result is the search's tolerance.
    """
    ends = [-options.side] if options.side else [-1, 1]
    inversion = _Inversion(samples, options, outcome, ends, alpha / len(ends))
    rejected = outcome.pvalue <= alpha
    rejected_here = (rejected * outcome.side)[inversion.comparison] == -inversion.outward
    # p is not monotone in the shift if the kernel overshoots, if censored times pass events, or
    # if ties make the pooled median jump.
    may_have_gaps = (samples.n_censored() > 0) | (not options.kernel.is_monotone)
    may_have_gaps |= options.test.jumps_with_ties & (description.resolution > 0)
    found = inversion.solve(description, rejected_here, may_have_gaps)
    low = found[0] if -1 in ends else np.full(len(samples), -np.inf)
    high = found[-1] if 1 in ends else np.full(len(samples), np.inf)
    # With heavy ties the two searches can pass each other, by no more than a jump.
    point = np.where(outcome.side > 0, low, high)
    low, high = np.where(low > high, point, low), np.where(low > high, point, high)
    findings = (
        Finding.UNBOUNDED_INTERVAL.value * np.isinf(found).any(axis=0)
        | Finding.INTERVAL_BY_OTHER_METHOD.value * inversion.used_other_method
    )
    return Interval(low, high, findings), inversion.tolerance


@np.errstate(all="ignore")
def balancing_shift(
    samples: Samples, options: Options, outcome: Outcome, description: Description
) -> Floats:
    """The shift at which z changes sign; NaN if it never does."""
    method = "published" if options.method == "published" else "asymptotic"
    inversion = _Inversion(
        samples, replace(options, method=method), outcome, [-1, 1], _JUST_UNDER_HALF
    )
    tails = scipy.special.ndtr(inversion.outward * outcome.zvalue[inversion.comparison])
    ends = inversion.solve(description, tails <= _JUST_UNDER_HALF, np.zeros(len(samples), bool))
    low, high = map(Grid.of(samples, description, outcome.bandwidth).nearest, ends)
    return np.where(np.isfinite(low) & np.isfinite(high), low / 2 + high / 2, np.nan)
