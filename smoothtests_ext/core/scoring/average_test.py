"""This module runs tests that compare two averages, in any design.

A test gives each row a value, and says which contrast reads them. The interval is the nulls that
the contrast's z accepts, so it agrees with p.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...findings.averages import (
    FEW_VALUES_DECIDE_THE_MEANS,
    MEAN_IS_NOT_POSITIVE,
    MEANS_HAVE_NO_VARIANCE,
    ONE_VALUE_HAS_NO_VARIANCE,
)
from ...findings.column import findings_where, merged
from ...findings.intervals import UNBOUNDED_INTERVAL
from ...findings.survival import CURVES_POOL_THE_STRATA, HORIZON_TOO_LATE
from ..averages.contrast import AverageContrast, Form
from ..averages.means import TwoMeans
from ..batch.arrays import Floats, Ints
from ..batch.cells import Cells
from ..batch.samples import Samples
from ..batch.weighing import means_of_runs
from ..contract.abilities import HasInfluences, PlansItself
from ..contract.definition import Definition, Estimation, Options
from ..contract.outcome import Interval, Outcome
from ..estimation.edges import EdgeSearch
from ..estimation.quantile_difference import normal_pvalues
from ..survival.curve_values import CurveFigure, CurveRuns
from .tails import fill_normal_tail

_FEW_POOLED = 0.05  # of the rows
_PRECISION = 1e-11  # of an interval's ends, in standard errors
_MOST_SKEWNESS = 0.3  # of an estimate, which makes a tail of 0.025 about 0.05
_FARTHEST_RATIO = 30.0  # a logarithm that counts as infinite
_FARTHEST_ERRORS = 1e6  # likewise, for a difference


class AverageTest(Definition, HasInfluences, PlansItself):
    """An average test compares the means of the rows' values, or of their pseudo-values."""

    ranks_covariates = False
    # For censored times: the figure of a curve that is compared.
    curve_figure: CurveFigure | None = None

    @abstractmethod
    def new_contrast(self, samples: Samples, options: Options) -> AverageContrast:
        """Reduce each comparison to the few figures from which any null can be tested."""

    def form_of_contrast(self, options: Options) -> Form:
        return Form(is_ratio=options.effect.is_ratio, is_classical=options.method == "asymptotic")

    def contrast(self, samples: Samples, options: Options) -> Any:
        """Return what `new_contrast` gives, which the test and its interval share."""
        key = self, self.form_of_contrast(options), options.horizon_name
        return samples.once(key, lambda: self.new_contrast(samples, options))

    def row_values(self, cells: Cells, options: Options) -> Floats:
        if self.curve_figure is None:
            return cells.values
        return CurveRuns(cells, options.horizon).values(self.curve_figure)

    def costs_of_arms(self, cells: Cells, options: Options) -> Floats:
        """Return what censoring multiplies each arm's variance by, a line a comparison."""
        return np.ones((cells.owner[-1] + 1, cells.n_slots))

    def mark_rows(self, outcome: Outcome, cells: Cells, options: Options) -> None:
        """Mark what the rows alone show, for any number of arms."""
        if self.curve_figure is None:
            return
        outcome.findings[:] = merged(outcome.findings, options.design.findings_on_rows(cells))
        runs = CurveRuns(cells, options.horizon)
        if runs.has_short_strata.any():
            longest = runs.longest_horizons()
            is_too_late = runs.falls_short(longest)
            outcome.mark(is_too_late, HORIZON_TOO_LATE)
            outcome.longest_horizon[is_too_late] = longest[is_too_late]
            outcome.mark(runs.shares_pooled() > _FEW_POOLED, CURVES_POOL_THE_STRATA)

    @abstractmethod
    def mark_contrast(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        """Mark what the comparison of two arms shows."""

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(samples))
        outcome.side[:] = side
        contrast = self.contrast(samples, options)
        method = "asymptotic" if options.method == "asymptotic" else "approximate"
        fill_normal_tail(outcome, contrast.zvalues(0.0), contrast.has_evidence * 1.0, method)
        outcome.statistic[:] = outcome.zvalue
        outcome.variance_removed[:] = contrast.variance_removed
        self.mark_rows(outcome, samples.as_cells(), options)
        self.mark_contrast(outcome, samples, options)
        return outcome

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        contrast = self.contrast(samples, options)
        return AverageEstimation(batch=samples, options=options, outcome=outcome, contrast=contrast)

    @np.errstate(all="ignore")
    def positions(self, raw: Samples, options: Options) -> dict[str, Floats]:
        arms = raw.pooled().as_cells()
        values = self.row_values(arms, options)
        averages = means_of_runs(values, arms.rows.weights, arms.segment_sizes).reshape(-1, 2).T
        if self.curve_figure is not None:  # its strata are pooled, so none may fall short
            averages[:, CurveRuns(arms, options.horizon).has_short_strata] = np.nan
        return dict(zip(self.position_names, averages, strict=True))

    def influences(self, samples: Samples, estimate: Floats, options: Options) -> Floats:
        values = self.row_values(samples.as_cells(), options)
        if not options.effect.is_ratio:
            return values
        return np.where(samples.in_group(), values, values * np.exp(estimate))


def mark_means(outcome: Outcome, samples: Samples, found: TwoMeans) -> None:
    """Mark the comparisons of means that have no ratio, or whose error cannot be trusted."""
    if found.form.is_ratio:
        outcome.mark(found.means.min(axis=0) <= 0, MEAN_IS_NOT_POSITIVE)
    is_alone = np.minimum(*samples.n_independent()) < 2
    outcome.mark(is_alone, ONE_VALUE_HAS_NO_VARIANCE)
    outcome.mark(found.has_evidence & ~found.has_variance & ~is_alone, MEANS_HAVE_NO_VARIANCE)
    outcome.mark(found.skewness_of_estimate() > _MOST_SKEWNESS, FEW_VALUES_DECIDE_THE_MEANS)


@dataclass(eq=False, kw_only=True)
class AverageEstimation(Estimation):
    """This estimation gives a difference or ratio of averages, and the nulls that z accepts."""

    contrast: AverageContrast

    @cached_property
    def estimate(self) -> Floats:
        return self.contrast.estimate

    def _end(self, outward: int, critical: float) -> Floats:
        contrast = self.contrast
        error = contrast.rough_error
        start = np.nan_to_num(self.estimate, posinf=0, neginf=0)
        farthest = np.abs(start) + (
            _FARTHEST_RATIO if contrast.form.is_ratio else _FARTHEST_ERRORS * error
        )
        farthest = np.minimum(farthest, self.options.effect.limits[1])

        def excess(comparisons: Ints, x: Floats) -> Floats:
            nulls = np.zeros(error.size)
            nulls[comparisons] = outward * x
            zvalues = contrast.zvalues(nulls)[comparisons]
            beyond: Floats = np.clip(-outward * zvalues, -1e3, 1e3) - critical
            return beyond

        # The search starts from the null, so the end lies on the side of it that p says.
        null = np.zeros(error.size)
        guess = np.clip(outward * start + critical * error, -farthest, farthest)
        search = EdgeSearch(excess, error, _PRECISION)
        search.enclose(guess, null, excess(np.arange(null.size), null), farthest)
        search.narrow()
        end: Floats = np.clip(outward * search.edge(), *self.options.effect.limits)
        return end

    @np.errstate(all="ignore")
    def interval(self, alpha: float) -> Interval:
        side = self.options.side
        critical = self.options.critical_z(alpha)
        least, most = (np.full(len(self.batch), limit) for limit in self.options.effect.limits)
        low = self._end(-1, critical) if side >= 0 else least
        high = self._end(1, critical) if side <= 0 else most
        is_unbounded = (np.isinf(low) & (side >= 0)) | (np.isinf(high) & (side <= 0))
        findings = findings_where({UNBOUNDED_INTERVAL: is_unbounded & np.isfinite(self.estimate)})
        return Interval(low=low, high=high, findings=findings)

    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        return normal_pvalues(self.contrast.zvalues(nulls), side)
