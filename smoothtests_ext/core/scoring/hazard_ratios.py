"""This module estimates the hazard ratio and its interval.

They are Cox's, or with clusters or covariates the test's own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ...findings.column import FindingsColumn, findings_where, holds
from ...findings.intervals import UNBOUNDED_INTERVAL
from ...findings.pvalues import NO_EVIDENCE
from ...findings.record import Finding
from ...findings.survival import (
    GROUP_WITHOUT_EVENTS,
    HAZARD_RATIO_IS_MARGINAL,
    LIKELIHOOD_DISAGREES,
)
from ..batch.arrays import Floats, Ints, reorder, slices_by_weight
from ..batch.samples import Block, Samples
from ..batch.weighing import effective_sizes
from ..contract.definition import Estimation, Options
from ..contract.engine import BATCH_VALUES
from ..contract.outcome import Interval, Outcome
from ..estimation.edges import EdgeSearch
from ..estimation.quantile_difference import normal_pvalues
from ..survival.cox import PartialLikelihood, rows_with_events
from ..survival.event_risks import EventRisks
from ..survival.life_table import LifeTable
from ..survival.pseudo_values import pseudo_values
from ..survival.robust_cox import robust_error
from .portion_sums import RowScores, fill_from_portions
from .sandwich_tail import RowValues, fill_from_sandwich

# Hazards are clearly not proportional where the ratio drifts by half, with p below 0.01.
_CLEAR_DRIFT = 0.4
_CLEAR_CHI_SQUARE = 6.635
_FARTHEST = 12.0  # a log hazard ratio that counts as infinite


@dataclass(eq=False, kw_only=True)
class CoxEstimation(Estimation):
    """This estimation gives Cox's hazard ratio and its interval.

    The interval is by profile likelihood, or for method="asymptotic" it is Wald's.
    """

    batch: Samples
    table_of: Callable[[Block], LifeTable] = LifeTable.of

    @cached_property
    def likelihood(self) -> PartialLikelihood:
        return PartialLikelihood(self.batch, self.table_of)

    @cached_property
    def estimate(self) -> Floats:
        return self.likelihood.estimate

    @cached_property
    def _error(self) -> Floats:
        """Return Wald's standard error, which with clusters is the robust one."""
        if self.batch.are_plain_rows:
            return self.likelihood.error
        return robust_error(self.batch, self.likelihood)

    @property
    def _takes_wald(self) -> Floats:
        """Tell which comparisons take Wald's interval, which needs a finite estimate."""
        takes_wald: Floats = np.isfinite(self.estimate) & (self.options.method == "asymptotic")
        return takes_wald

    @np.errstate(all="ignore")
    def _end(self, outward: int, tail: float) -> Floats:
        deviate = -outward * float(scipy.special.ndtri(tail))
        wald = self.estimate + deviate * self._error
        if self._takes_wald.all():
            return wald
        if not self.batch.are_plain_rows:  # the likelihood takes the rows as independent
            return np.where(self._takes_wald, wald, outward * np.inf)
        return np.where(self._takes_wald, wald, self.likelihood.profile_end(deviate))

    def interval(self, alpha: float) -> Interval:
        side = self.options.estimate_side
        tail = alpha if side else alpha / 2
        low = self._end(-1, tail) if side >= 0 else np.full(len(self.batch), -np.inf)
        high = self._end(1, tail) if side <= 0 else np.full(len(self.batch), np.inf)
        return Interval(low=low, high=high, findings=self._findings(low, high, alpha))

    def _findings(self, low: Floats, high: Floats, alpha: float) -> FindingsColumn:
        holds_null = (low < 0) & (high > 0)
        return findings_where({LIKELIHOOD_DISAGREES: holds_null == (self.outcome.pvalue <= alpha)})

    @np.errstate(all="ignore")
    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        if self._takes_wald[0]:
            return normal_pvalues((self.estimate - nulls) / self._error, side)
        if not self.batch.are_plain_rows:
            return np.ones(nulls.size)
        roots = [self.likelihood.signed_root(null)[0] for null in nulls[:, None]]
        return normal_pvalues(np.array(roots), side)


@dataclass(eq=False, kw_only=True)
class InvertedScoreEstimation(CoxEstimation):
    """This estimation finds the hazard ratios that the test accepts.

    For each ratio, the test's scores are the residuals under that ratio.

    That estimates the marginal ratio; see Ye, Shao and Yi (Biometrika 111, 2024).
    """

    score_at_null: Callable[[], RowScores]  # as the test does; only permuting needs that

    @cached_property
    @np.errstate(all="ignore")
    def at_null(self) -> RowScores:
        return self.score_at_null()

    @cached_property
    def _variance_at_null(self) -> Floats:
        return _residuals(self.batch, np.zeros(len(self.batch)))[1]

    def _test(self, comparisons: Ints, log_ratios: Floats, side: Ints, options: Options) -> Outcome:
        """Test each of the given comparisons, with its log hazard ratio as the null.

        `side` is that of the times, as in any test.
        """

        def test_part(part: Ints) -> Outcome:
            return self._test_by_one_law(comparisons[part], log_ratios[part], side[part], options)

        return Outcome.in_two_parts(self.batch.takes_sandwich[comparisons], test_part)

    def _test_by_one_law(
        self, comparisons: Ints, log_ratios: Floats, side: Ints, options: Options
    ) -> Outcome:
        parts = []
        sizes = options.design.footprints(self.batch.n_values()[comparisons])
        for part in slices_by_weight(sizes, BATCH_VALUES // 2):
            chosen = comparisons[part]
            samples = self.batch.take(chosen)
            outcome = Outcome.blank(chosen.size)
            outcome.side[:] = side[part]
            if samples.takes_sandwich[0]:
                values = hazard_values(samples, log_ratios[part])
                fill_from_sandwich(outcome, samples, values, options)
            else:
                rows = self._row_scores(samples, chosen, log_ratios[part])
                fill_from_portions(outcome, samples, rows, options)
            parts.append(outcome)
        return Outcome.join(parts)

    def _row_scores(self, samples: Samples, chosen: Ints, log_ratios: Floats) -> RowScores:
        """Score the rows of the chosen comparisons under those ratios, for the permutation law."""
        assert self.at_null.censoring_ratio is not None
        scores, variance = _residuals(samples, log_ratios)
        return replace(
            self.at_null,
            scores=scores,
            censoring_ratio=self.at_null.censoring_ratio[chosen],
            variance_factor=np.nan_to_num(variance / self._variance_at_null[chosen]),
        )

    def _edge(self, outward: int, tail: float, options: Options) -> Floats:
        """Return the log ratio at which the one-sided p falls to `tail`, on going outwards."""
        critical = -float(scipy.special.ndtri(tail))

        def excess(comparisons: Ints, x: Floats) -> Floats:
            found = self._test(comparisons, outward * x, np.full(x.size, outward), options)
            beyond: Floats = np.clip(-scipy.special.ndtri_exp(found.log_pvalue), -8, 1e3) - critical
            is_rejected = found.pvalue <= tail
            beyond = np.where(is_rejected, np.maximum(beyond, 0), np.minimum(beyond, -1e-300))
            return beyond

        cox = self.likelihood
        error = np.where(np.isfinite(cox.error), cox.error, 1.0)
        guess = outward * np.nan_to_num(cox.estimate, posinf=0, neginf=0) + critical * error
        null = np.zeros(error.size)
        search = EdgeSearch(excess, error)
        at_null = excess(np.arange(null.size), null)
        search.enclose(guess, null, at_null, np.full(null.size, _FARTHEST))
        search.narrow()
        edge: Floats = outward * search.edge()
        return edge

    @cached_property
    @np.errstate(all="ignore")
    def estimate(self) -> Floats:
        if self.batch.rows.weights is not None:
            return self.likelihood.estimate
        root = self._edge(1, 0.5, replace(self.options, takes_normal_tail=True))
        cox = self.likelihood.estimate
        has_evidence = ~holds(self.outcome.findings, NO_EVIDENCE)
        return np.where(np.isfinite(cox), np.where(has_evidence, root, np.nan), cox)

    @np.errstate(all="ignore")
    def _end(self, outward: int, tail: float) -> Floats:
        edge = outward * self._edge(outward, tail, self.options)
        end: Floats = outward * np.fmax(edge, outward * self.estimate)
        return end

    def _findings(self, low: Floats, high: Floats, alpha: float) -> FindingsColumn:
        assert self.batch.portions is not None
        side = self.options.estimate_side
        is_unbounded = (np.isinf(low) & (side >= 0)) | (np.isinf(high) & (side <= 0))
        is_adjusted = np.full(low.size, self.batch.portions.fit is not None)
        return findings_where(
            {
                UNBOUNDED_INTERVAL: is_unbounded & np.isfinite(self.estimate),
                HAZARD_RATIO_IS_MARGINAL: is_adjusted,
            }
        )

    @np.errstate(all="ignore")
    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        first = np.zeros(nulls.size, np.intp)
        nulls = nulls.clip(-_FARTHEST, _FARTHEST)
        pvalues = self._test(first, nulls, np.full(nulls.size, -side), self.options).pvalue
        # As the interval holds the estimate, no null beyond that is rejected.
        return np.where(side * (self.estimate - nulls) < 0, np.maximum(pvalues, 0.5), pvalues)


def findings_on_hazards(
    samples: Samples, likelihood: PartialLikelihood, if_not_proportional: Finding
) -> FindingsColumn:
    drift, chi_square = likelihood.drift()
    # At worst, a cluster tells no more than one row.
    chi_square *= np.add(*samples.n_independent()) / samples.n_counted()
    chi_square *= effective_sizes(samples.rows, samples.n_values()) / samples.n_counted()
    drifts = (np.abs(drift) > _CLEAR_DRIFT) & (chi_square > _CLEAR_CHI_SQUARE)
    return findings_where(
        {if_not_proportional: drifts, GROUP_WITHOUT_EVENTS: np.isinf(likelihood.estimate)}
    )


def hazard_values(samples: Samples, log_ratios: Floats) -> RowValues:
    """Return each row's value for the sandwich, under its comparison's hazard ratio."""
    values, variances = np.empty((2, samples.values.size))
    for block in samples.blocks():
        table, places = LifeTable.with_places(block.rows, block.n_group)
        ratio = np.exp(log_ratios[samples.owner[block.cells]])[:, None]
        risks = EventRisks.of(table, ratio, rows_with_events(block))
        own, own_variances = pseudo_values(block, table, places, risks, 1.0)
        samples.put(values, block, own)
        samples.put(variances, block, own_variances)
    return RowValues(values=values, variances=variances, direction=-1)


def _residuals(samples: Samples, log_ratios: Floats) -> tuple[Floats, Floats]:
    """Return each row's events less those expected under its comparison's hazard ratio.

    With them, for each comparison, their sum's variance under that ratio over its permutation
    variance. The two part as the ratio moves the events into one arm.
    """
    residuals = np.empty(samples.values.size)
    information, permuted = np.empty((2, samples.owner.size))
    for block in samples.blocks():
        assert block.observed is not None
        table, places = LifeTable.with_places(block.rows, block.n_group)
        ratio = np.exp(log_ratios[samples.owner[block.cells]])[:, None]
        risks = EventRisks.of(table, ratio)
        in_group = reorder(risks.group.cumsum(axis=1), places)
        in_reference = reorder(risks.reference.cumsum(axis=1), places)
        own = block.observed - np.where(block.in_group(), in_group, in_reference)
        samples.put(residuals, block, own)
        information[block.cells] = risks.variance.sum(axis=1)
        n_pairs = block.n_group * block.n_reference
        permuted[block.cells] = own.var(axis=1) * n_pairs / (block.size - 1)
    return residuals, samples.total(information) / samples.total(permuted)
