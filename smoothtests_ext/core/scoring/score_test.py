"""This module runs tests that sum one group's scores.

The scores give them every p-value method and design.
"""

from abc import abstractmethod

import numpy as np

from ...findings.survival import (
    MEDIAN_NOT_REACHED,
    METHOD_NEEDS_COMPLETE_DATA,
    TOO_FEW_FOR_CENSORING,
    TOO_FEW_FOR_NORMAL_TAIL,
)
from ..batch.arrays import Bools, Ints
from ..batch.samples import Block, Samples
from ..contract.definition import Definition, Options
from ..contract.outcome import Outcome
from ..null import auto
from ..survival.censored_scores import Moments, ScoredCurve, variance_excess, variance_ratio
from ..survival.event_risks import EventRisks
from ..survival.kaplan_meier import Curve
from ..survival.life_table import LifeTable
from ..survival.pseudo_values import pseudo_values
from .portion_sums import RowScores, fill_from_portions
from .sandwich_tail import RowValues, fill_from_sandwich
from .score_sums import CensoredSums, mean_over_strata
from .tails import fill_normal_tail, standardise

_FEWEST_FOR_NORMAL_TAIL = 15
# Smoothing lets an event's score depend on later times. Under unequal censoring that gives each
# small stratum a bias, which adds up over many.
SMALLEST_SMOOTHED_STRATUM = 20


class ScoreTest(Definition):
    """A score test sums one group's scores, under the null that the groups have one distribution.

    This class runs it on censored times. `SmoothedTest` adds complete data.
    """

    @abstractmethod
    def curve_scores(
        self, pooled: Curve, size: int, options: Options, *, smooths: bool
    ) -> ScoredCurve:
        """Return the scores of right-censored data, from pooled curves of `size` values each."""

    @abstractmethod
    def censored(self, block: Block, options: Options, *, smooths: bool = True) -> Moments:
        """Return the statistic, its moments and the scores for each cell of right-censored data.

        `smooths` is about the scores alone, not the moments.
        """

    def falls_short(self, table: LifeTable) -> Bools:
        """Tell which cells are not followed for as long as the test needs."""
        return np.zeros(len(table.pooled.times), dtype=bool)

    def restandardise(self, outcome: Outcome, sums: CensoredSums) -> None:
        """Replace the permutation law's z by the classical one, which is of the same sum."""
        standardise(outcome, sums.deviation, sums.variance)

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        takes_sandwich = samples.takes_sandwich
        if takes_sandwich.any() and not takes_sandwich.all():
            return Outcome.in_two_parts(
                takes_sandwich, lambda part: self.run(samples.take(part), options, side[part])
            )
        return self._run_by_one_law(samples, options, side)

    def _run_by_one_law(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        """Test comparisons that are all permuted, or that all take the sandwich."""
        return self._run_censored(samples, options, side)

    def _censored_row_values(
        self, outcome: Outcome, samples: Samples, options: Options
    ) -> RowValues:
        """Value each row for the sandwich, and fill in the bandwidth and the median's finding.

        The curves weigh the rows as the sum does. Otherwise sizes that go with risk would bias it.
        """
        values, variances = np.empty((2, samples.values.size))
        bandwidth, falls_short = np.empty((2, samples.owner.size))
        is_small = _is_too_small_to_smooth(samples)
        for block in samples.with_portions_weighing_alike().blocks(apart=is_small):
            table, places = LifeTable.with_places(block.rows, block.n_group)
            smooths = not is_small[block.cells[0]]
            size = block.rows.count() // block.cells.size
            scored = self.curve_scores(table.pooled, size, options, smooths=smooths)
            risks = EventRisks.alike(table)
            own, own_variances = pseudo_values(block, table, places, risks, scored.scores.weights)
            samples.put(values, block, own)
            samples.put(variances, block, own_variances)
            bandwidth[block.cells] = scored.bandwidth
            falls_short[block.cells] = self.falls_short(table)
        outcome.bandwidth[:] = mean_over_strata(bandwidth, samples.sizes, samples.owner)
        outcome.mark(samples.total(falls_short) > 0, MEDIAN_NOT_REACHED)
        return RowValues(values=values, variances=variances, direction=-1)

    def _score_censored_rows(
        self, outcome: Outcome, samples: Samples, options: Options
    ) -> RowScores:
        """Score each row of censored data, and fill in the bandwidth and the median's finding."""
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
            falls_short[cells] = self.falls_short(table)
            variance[cells] = own.var(axis=1) * block.n_group * block.n_reference / (block.size - 1)
            excess[cells], noise[cells] = variance_excess(table, scored.scores.weights)
        outcome.bandwidth[:] = mean_over_strata(bandwidth, samples.sizes, samples.owner)
        outcome.mark(samples.total(falls_short) > 0, MEDIAN_NOT_REACHED)
        ratio = variance_ratio(samples.total(variance), samples.total(excess), samples.total(noise))
        return RowScores(
            scores=scores, direction=-1, lumps=auto.BLURRED_CLASSES, censoring_ratio=ratio
        )

    def _run_censored(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(samples))
        outcome.side[:] = side
        if samples.portions is None:
            self._test_censored_cells(outcome, samples, options)
        elif samples.takes_sandwich[0]:
            values = self._censored_row_values(outcome, samples, options)
            fill_from_sandwich(outcome, samples, values, options)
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
        return outcome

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
        self.restandardise(outcome, sums)


def _is_too_small_to_smooth(samples: Samples) -> Bools:
    """Tell which cells of censored data are strata too small for their scores to be smoothed."""
    has_strata = samples.n_strata()[samples.owner] > 1
    is_small: Bools = (samples.sizes < SMALLEST_SMOOTHED_STRATUM) & has_strata
    return is_small
