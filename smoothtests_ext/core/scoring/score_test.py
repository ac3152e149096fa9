"""Tests that sum one group's scores. The scores give them every p-value method and design."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...findings.column import FindingsColumn, findings_where, mark
from ...findings.designs import LOOKS_PAIRED
from ...findings.pvalues import BOOTSTRAP_NEEDS_SPREAD
from ...findings.record import NO_FINDINGS, Findings
from ...findings.survival import (
    MEDIAN_NOT_REACHED,
    METHOD_NEEDS_COMPLETE_DATA,
    TOO_FEW_FOR_CENSORING,
    TOO_FEW_FOR_NORMAL_TAIL,
)
from ...findings.values import SPREADS_DIFFER
from ..batch.arrays import Bools, Floats, Ints, row_count
from ..batch.pool import Pool
from ..batch.samples import Block, Samples
from ..batch.tally import Tally
from ..contract.definition import Definition, Estimation, Options
from ..contract.outcome import Outcome
from ..descriptive.description import Description
from ..descriptive.spreads import spreads_differ
from ..estimation.shifts import TwoSampleEstimation
from ..null import auto
from ..null.scores import ScoredCells, ValueScores
from ..survival.censored_scores import Moments, ScoredCurve, variance_excess, variance_ratio
from ..survival.kaplan_meier import Curve
from ..survival.life_table import LifeTable
from .bootstrap import bootstrap_bandwidth
from .portion_sums import RowScores, fill_from_portions
from .score_sums import CensoredSums, fill_from_scores, mean_over_strata
from .tails import fill_normal_tail, standardise

# The paper's variance is called wrong for tied data where it is off by more than this share.
MOST_VARIANCE_LOST_TO_TIES = 0.02
_FEWEST_FOR_NORMAL_TAIL = 15
# Smoothing lets an event's score depend on later times. Under unequal censoring that gives each
# small stratum a bias, which adds up over many.
SMALLEST_SMOOTHED_STRATUM = 20

SCORE_ARGUMENTS = frozenset(
    {"strata", "cluster", "covariates", "event", "null_shift", "scale", "kernel", "bandwidth"}
)


class ScoreTest(Definition):
    """A test of independent groups whose statistic is one group's sum of scores."""

    if_as_good_as_complete: ClassVar[Findings] = NO_FINDINGS
    lumps: ClassVar[auto.Lumps] = auto.ONE_CLASS
    assumes_one_shape = True
    weighs_clusters_alike = True
    scores_tallies: ClassVar[bool] = False
    needs_the_median: ClassVar[bool] = False
    # Whether method="asymptotic" reads another statistic than the sum of the censored scores.
    has_two_censored_forms: ClassVar[bool] = False

    def for_zvalues(self, options: Options) -> Options:
        if self.has_two_censored_forms and options.method not in ("asymptotic", "published"):
            return replace(options, method="auto", takes_normal_tail=True)
        return super().for_zvalues(options)

    def scores(self, block: Block, options: Options) -> ScoredCells:
        """If any data are `as_good_as_complete`: for those. Scores must not read the labels."""
        raise NotImplementedError

    def scorer(self, pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
        """If it `scores_tallies`: score a pool once, for any group that is drawn from it."""
        raise NotImplementedError

    def value_scores(self, values: Floats, options: Options) -> ValueScores:
        """The same `scores`, value by value, for rows in any order."""
        raise NotImplementedError

    @abstractmethod
    def curve_scores(
        self, pooled: Curve, size: int, options: Options, *, smooths: bool
    ) -> ScoredCurve:
        """The scores of right-censored data, from the pooled curves of `size` values each."""

    @abstractmethod
    def censored(self, block: Block, options: Options, *, smooths: bool = True) -> Moments:
        """For right-censored data. `smooths` is about the scores alone, not the moments."""

    def estimate(self, samples: Samples, description: Description, options: Options) -> Floats:
        """For comparisons of one stratum. By default the difference of medians."""
        difference: Floats = description.median_group - description.median_reference
        return difference

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        return TwoSampleEstimation(
            batch=samples,
            options=options,
            outcome=outcome,
            classical_estimate=self.estimate,
            rests_on_the_median=self.needs_the_median,
        )

    def misfits(self, samples: Samples, outcome: Outcome) -> FindingsColumn:
        looks_paired = (samples.total(samples.sizes > 2) == 0) & (samples.n_censored() == 0)
        return findings_where({LOOKS_PAIRED: looks_paired, SPREADS_DIFFER: spreads_differ(samples)})

    def is_as_good_as_complete(self, values: Floats, observed: Bools) -> Bools:
        """For each row, whether nothing that the test reads is censored."""
        complete: Bools = row_count(observed) == values.shape[1]
        return complete

    def _needs_curves(self, samples: Samples) -> Bools:
        incomplete = np.empty(samples.owner.size, dtype=bool)
        for block in samples.blocks():
            assert block.observed is not None
            incomplete[block.cells] = ~self.is_as_good_as_complete(block.values, block.observed)
        needs_curves: Bools = samples.total(incomplete) > 0
        return needs_curves

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(samples))
        outcome.side[:] = side
        if samples.observed is None:
            self._test_complete(outcome, samples, options)
            return outcome

        needs_curves = self._needs_curves(samples)
        for rows in (np.flatnonzero(needs_curves), np.flatnonzero(~needs_curves)):
            if rows.size == 0:
                continue
            part = outcome.take(rows)
            chosen = samples.take(rows)
            if needs_curves[rows[0]]:
                self._test_censored(part, chosen, options)
            else:
                self._test_complete(part, chosen.with_censored_at_infinity(), options)
                mark(part.findings, np.arange(rows.size), *self.if_as_good_as_complete)
            outcome.put(rows, part)
        return outcome

    def _test_complete(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        if samples.portions is not None:
            fill_from_portions(
                outcome, samples, self._score_rows(outcome, samples, options), options
            )
        elif options.bandwidth == "bootstrap":
            self._test_with_bootstrap(outcome, samples, options)
        else:
            scored = ((block.cells, self.scores(block, options)) for block in samples.blocks())
            fill_from_scores(outcome, scored, samples.owner, self.lumps, options)

    def _score_rows(self, outcome: Outcome, samples: Samples, options: Options) -> RowScores:
        """For complete data. It fills in the bandwidth."""
        scores = np.empty(samples.values.size)
        bandwidth = np.empty(samples.owner.size)
        for block in samples.blocks():
            scored = self.value_scores(block.values, options)
            weight = options.design.stratum_weight(scored.stratum_weight)
            samples.put(scores, block, scored.scores if weight == 1 else weight * scored.scores)
            bandwidth[block.cells] = scored.bandwidth
        outcome.bandwidth[:] = mean_over_strata(bandwidth, samples.sizes, samples.owner)
        return RowScores(scores=scores, direction=scored.direction, lumps=self.lumps)

    def _score_censored_rows(
        self, outcome: Outcome, samples: Samples, options: Options
    ) -> RowScores:
        """It fills in the bandwidth, and the finding on the median."""
        scores = np.empty(samples.values.size)
        bandwidth, falls_short, variance, excess, noise = np.empty((5, samples.owner.size))
        is_small = _is_too_small_to_smooth(samples)
        for block in samples.blocks(apart=is_small):
            cells = block.cells
            table, places = LifeTable.with_places(block.rows, block.n_group)
            smooths = not is_small[cells[0]]
            scored = self.curve_scores(table.pooled, block.size, options, smooths=smooths)
            assert block.observed is not None
            own = scored.scores.of_values(places, block.observed)
            samples.put(scores, block, own)
            bandwidth[cells] = scored.bandwidth
            is_followed = table.pooled.quantile(0.5) <= table.end_of_shared_follow_up()
            falls_short[cells] = self.needs_the_median & ~is_followed
            variance[cells] = own.var(axis=1) * block.n_group * block.n_reference / (block.size - 1)
            excess[cells], noise[cells] = variance_excess(table, scored.scores.weights)
        outcome.bandwidth[:] = mean_over_strata(bandwidth, samples.sizes, samples.owner)
        outcome.mark(samples.total(falls_short) > 0, MEDIAN_NOT_REACHED)
        ratio = variance_ratio(samples.total(variance), samples.total(excess), samples.total(noise))
        return RowScores(
            scores=scores, direction=-1, lumps=auto.BLURRED_CLASSES, censoring_ratio=ratio
        )

    def _test_with_bootstrap(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        for at in range(len(samples)):
            row = np.array([at])
            comparison = samples.take(row)
            bandwidth = bootstrap_bandwidth(self.scores, comparison, options, options.seed_of(at))
            if math.isnan(bandwidth):
                outcome.mark(row, BOOTSTRAP_NEEDS_SPREAD)
            else:
                fixed = replace(options, bandwidth=bandwidth)
                outcome.put(row, self.run(comparison, fixed, outcome.side[row]))

    def _test_censored(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        if samples.portions is None:
            self._test_censored_cells(outcome, samples, options)
        else:
            rows = self._score_censored_rows(outcome, samples, options)
            fill_from_portions(outcome, samples, rows, options)
        smaller = np.minimum(*samples.n_independent())
        if options.method == "asymptotic":
            n_small = samples.total(_is_too_small_to_smooth(samples))
            is_rough = (smaller < _FEWEST_FOR_NORMAL_TAIL) | (2 * n_small > samples.n_strata())
            outcome.mark(is_rough, TOO_FEW_FOR_NORMAL_TAIL)
        elif options.method == "auto":
            outcome.mark(smaller < self.fewest_under_censoring, TOO_FEW_FOR_CENSORING)
        else:
            outcome.mark(np.arange(len(samples)), METHOD_NEEDS_COMPLETE_DATA)

    def _test_censored_cells(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        by_permutation = options.method in ("auto", "exact", "monte-carlo")
        is_small = _is_too_small_to_smooth(samples)
        sums = CensoredSums(samples, keeps_scores=by_permutation)
        for block in samples.blocks(apart=is_small):
            smooths = not is_small[block.cells[0]]
            sums.add(block.cells, self.censored(block, options, smooths=smooths))
        sums.fill_statistic(outcome)
        if not by_permutation:
            fill_normal_tail(outcome, sums.deviation, sums.variance, "asymptotic")
            return
        sums.fill_permutation_tail(outcome, options)
        if not self.has_two_censored_forms:
            standardise(outcome, sums.deviation, sums.variance)


def _is_too_small_to_smooth(samples: Samples) -> Bools:
    """For each cell of censored data."""
    has_strata = samples.n_strata()[samples.owner] > 1
    is_small: Bools = (samples.sizes < SMALLEST_SMOOTHED_STRATUM) & has_strata
    return is_small
