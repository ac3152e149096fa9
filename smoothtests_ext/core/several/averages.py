"""This module tests whether several arms' means or rates differ, or follow a trend.

Both are contrasts of one regression. Each arm has its own variance, and by default p is never
smaller than one pooled variance would make it, which guards a small arm that lacks the rare values.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from ...findings.designs import TOO_FEW_FOR_SANDWICH
from ...findings.pvalues import NO_EVIDENCE
from ...findings.record import refusals_among
from ...findings.several import TREND_TURNS
from ..averages.means import unit_of
from ..batch.arrays import Floats
from ..batch.cells import Cells
from ..batch.portions import Portions
from ..batch.weighing import effective_sizes, means_of_runs
from ..contract.definition import Options
from ..contract.outcome import Outcome
from ..null.student import chi_square_of, log_gamma_tail
from ..sandwich.law import RegressedValues, Sandwich, variances_within
from ..sandwich.regression import Regression
from ..scoring.average_test import AverageTest
from ..survival.risk_set_sums import deviance_over_pearson
from .overall import OverallOutcome
from .regressed import RegressedArms
from .trend import TURNS_AT

_NEARLY_ALL = 0.95  # of a χ², where the outcomes are not rare


def _share_trusted(answers: Floats, cells: Cells) -> float:
    """Return the factor that takes the skewness of rare outcomes out of a χ² of rates."""
    slots = cells.segment_slots.repeat(cells.segment_sizes)
    order = np.argsort(slots, kind="stable")
    rows = cells.rows.take(order)
    n_rows = np.unique(slots, return_counts=True)[1]
    sizes = effective_sizes(rows, n_rows)
    rates = means_of_runs(answers[order], rows.weights, n_rows).clip(0, 1)
    observed = np.array([rates, 1 - rates]) * sizes
    expected = np.outer(observed.sum(axis=1), sizes / sizes.sum())
    return float(deviance_over_pearson(observed.reshape(1, -1), expected.reshape(1, -1))[0])


class SeveralAverages:
    """This class holds the regression of one comparison's values on all its arms."""

    @np.errstate(all="ignore")
    def __init__(self, cells: Cells, portions: Portions | None, options: Options) -> None:
        test = options.test
        assert isinstance(test, AverageTest)
        self._options = options
        self._portions = portions or Portions.of_rows(cells)
        self._is_classical = options.method == "asymptotic"
        are_rows = self._portions.of_values is None and not cells.rows.has_sampling_weights
        # Rates have one variance under the null, so Pearson's test is their classical one.
        self._takes_pearson = test.accepts.counts_answers and cells.observed is None and are_rows
        self._n_arms = cells.n_slots
        marked = Outcome.blank(1)
        test.mark_rows(marked, cells, options)
        self.findings = marked.findings[0] | self._portions.findings[0]
        self.longest_horizon = float(marked.longest_horizon[0])
        if refusals_among(self.findings):
            return
        values = test.row_values(cells, options)
        self._share_trusted = _share_trusted(values, cells) if test.accepts.counts_answers else 1.0
        values = values / unit_of(values, cells.n_values)
        variances = variances_within(values, cells.cell_sizes, cells.rows)
        costs = test.costs_of_arms(cells, options)[0, cells.segment_slots].repeat(
            cells.segment_sizes
        )
        variances *= costs / costs.mean()
        if self._is_classical and are_rows and not self._takes_pearson:
            variances[:] = 0  # no arm's variance is raised to the pool's
        regression = Regression.of(self._portions)
        self._arms = RegressedArms(values=RegressedValues.of(regression, values, variances))
        if not are_rows and self._arms.has_too_few_clusters():
            self.findings |= {TOO_FEW_FOR_SANDWICH}

    @np.errstate(all="ignore")
    def overall(self) -> OverallOutcome:
        values = self._arms.values
        share_left = np.sum(values.residuals**2) / np.sum(values.null_residuals**2)
        outcome = OverallOutcome(
            statistic=0.0,
            df=int(np.count_nonzero(np.abs(values.regression.arm_basis).max(axis=1))),
            log_pvalue=0.0,
            method="asymptotic" if self._is_classical else "sandwich",
            findings=self.findings,
            is_censored=False,
            variance_removed=float(values.variance_removed[0]),
            effect_size=math.nan if self._options.horizon_name else float(1 - share_left),
        )
        if not values.null_residuals.any():
            return replace(outcome, df=0, effect_size=0.0, findings=self.findings | {NO_EVIDENCE})
        log_pvalue = self._log_pvalue(self._arms.of_all_contrasts(), outcome.df)
        return replace(
            outcome, log_pvalue=log_pvalue, statistic=chi_square_of(log_pvalue, outcome.df)
        )

    def _log_pvalue(self, sandwich: Sandwich, n_contrasts: int) -> float:
        if not self._is_classical:
            held_back = self._share_trusted * float(sandwich.form_of_rows()[0])
            if self._share_trusted > _NEARLY_ALL:
                return sandwich.log_pvalue()
            return max(sandwich.log_pvalue(), log_gamma_tail(n_contrasts / 2, held_back / 2))
        if self._takes_pearson:
            return log_gamma_tail(n_contrasts / 2, float(sandwich.form_of_rows()[0]) / 2)
        return sandwich.log_pvalue_of_wald()

    @np.errstate(all="ignore")
    def trend(self) -> OverallOutcome:
        outcome = replace(self.overall(), statistic=0.0, zvalue=0.0)
        sandwich = self._arms.of_contrast(np.arange(self._n_arms, dtype=float))
        if sandwich is None:
            return replace(outcome, df=0, log_pvalue=0.0, findings=self.findings | {NO_EVIDENCE})
        size = math.sqrt(chi_square_of(self._log_pvalue(sandwich, 1), 1))
        zvalue = math.copysign(size, sandwich.wald_zvalues()[0])
        if self._rises_and_falls():
            outcome = replace(outcome, findings=self.findings | {TREND_TURNS})
        return outcome.as_trend(zvalue, self._options.side)

    def _rises_and_falls(self) -> bool:
        """Tell whether the steepest rise and the steepest fall between two arms are both clear."""
        values = self._arms.values
        arms = values.regression.arms
        inverse = np.pad(np.linalg.pinv(arms @ arms.T), (0, 1))
        effects = inverse[:, :-1] @ (arms @ values.null_residuals)
        later, earlier = np.tril_indices(self._n_arms, -1)
        variances = inverse[later, later] + inverse[earlier, earlier] - 2 * inverse[later, earlier]
        steps = np.nan_to_num((effects[later] - effects[earlier]) / np.sqrt(variances))
        steepest = [steps.argmax(), steps.argmin()]
        contrasts = inverse[later[steepest]] - inverse[earlier[steepest]]
        rise, fall = self._arms.zvalues(contrasts, is_asymptotic=False)
        clear = -scipy.special.ndtri(TURNS_AT / steps.size)
        return bool(rise > clear and fall < -clear)
