"""The paper's two tests score complete data too, and estimate a shift."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...findings.column import FindingsColumn, findings_where, mark
from ...findings.designs import LOOKS_PAIRED
from ...findings.pvalues import BOOTSTRAP_NEEDS_SPREAD
from ...findings.record import NO_FINDINGS, Findings
from ...findings.values import SPREADS_DIFFER
from ..batch.arrays import Bools, Floats, Ints, indices_by_key, reorder, row_count, runs_as_rows
from ..batch.rows import Rows
from ..batch.samples import Block, Samples
from ..batch.weighing import effective_sizes
from ..contract.abilities import HasInfluences
from ..contract.definition import Estimation, Options
from ..contract.outcome import Outcome
from ..descriptive.description import Description
from ..descriptive.spreads import spreads_differ
from ..descriptive.ties import TiedLevels
from ..estimation.shifts import TwoSampleEstimation
from ..null import auto
from ..null.scores import ScoredCells, ValueScores
from ..survival.life_table import curves_with_places
from .bootstrap import bootstrap_bandwidth
from .portion_sums import RowScores, fill_from_portions
from .sandwich_tail import RowValues, fill_from_sandwich
from .score_sums import fill_from_scores, mean_over_strata
from .score_test import ScoreTest

# The paper's variance is called wrong for tied data where it is off by more than this share.
MOST_VARIANCE_LOST_TO_TIES = 0.02
_SMALLEST_WEIGHTED_STRATUM = 50  # effective rows, for scores of its own
SCORE_ARGUMENTS = frozenset(
    {
        "strata",
        "cluster",
        "covariates",
        "event",
        "null_shift",
        "scale",
        "kernel",
        "bandwidth",
        "weights",
    }
)


class SmoothedTest(ScoreTest, HasInfluences):
    """A smoothed test gets every p-value method and every design from its scores."""

    if_as_good_as_complete: ClassVar[Findings] = NO_FINDINGS
    lumps: ClassVar[auto.Lumps] = auto.ONE_CLASS

    @abstractmethod
    def value_scores(self, values: Floats, options: Options) -> ValueScores:
        """Score each value of some cells, a line a cell. The labels are not known here."""

    @abstractmethod
    def scores(self, block: Block, options: Options) -> ScoredCells:
        """Return the values' scores as classes of equal ones, with their sum.

        They are the scores of `value_scores`, found by any quicker way.
        """

    @abstractmethod
    def tied_levels(self, values: Floats, median: float) -> TiedLevels:
        """Return the values whose ties can pin the estimate, given the reference's median."""

    def estimate(self, samples: Samples, description: Description, options: Options) -> Floats:
        """Estimate the shift of comparisons with one stratum, by default from their medians."""
        difference: Floats = description.median_group - description.median_reference
        return difference

    def row_scores(self, rows: Rows, options: Options) -> ValueScores:
        """Score matrices of complete rows, on their pooled distribution with any weights.

        That distribution is a Kaplan–Meier curve with nothing censored, which the test can score.
        """
        if rows.weights is None:
            return self.value_scores(rows.values, options)
        n_cells, size = rows.values.shape
        scores = np.empty(rows.values.shape)
        bandwidth = np.empty(n_cells)
        counts = np.full(n_cells, size) if rows.repeats is None else rows.repeats.sum(axis=1)
        for cells in indices_by_key(counts.astype(np.intp)):
            own = rows.flat().take(size * cells[:, None] + np.arange(size))
            curve, places = curves_with_places(own)
            scored = self.curve_scores(curve, int(counts[cells[0]]), options, smooths=True)
            scores[cells] = reorder(scored.scores.of_events, places)
            bandwidth[cells] = scored.bandwidth
        return ValueScores(scores=scores, direction=-1, bandwidth=bandwidth)

    def rescore_small_strata(
        self, scores: Floats, rows: Rows, cell_sizes: Ints, n_values: Ints, options: Options
    ) -> None:
        """Give weighted rows in small strata their scores among all the comparison's rows.

        A heavy row pulls a small stratum's median to itself, and that bias adds up over strata.
        """
        if not rows.has_sampling_weights or cell_sizes.size == n_values.size:
            return
        is_small = (effective_sizes(rows, cell_sizes) < _SMALLEST_WEIGHTED_STRATUM).repeat(
            cell_sizes
        )
        if not is_small.any():
            return
        for comparisons, where in runs_as_rows(n_values):
            among_all = self.row_scores(rows.take(where).stacked(comparisons.size), options).scores
            own = scores[where]
            scores[where] = np.where(is_small[where], among_all.reshape(own.shape), own)

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        return TwoSampleEstimation(
            batch=samples,
            options=options,
            outcome=outcome,
            classical_estimate=self.estimate,
            find_ties=self.tied_levels,
        )

    def influences(self, samples: Samples, estimate: Floats, options: Options) -> Floats:
        samples = samples.shifted(estimate)
        unread = Outcome.blank(1)
        if samples.observed is not None:
            return -self._censored_row_values(unread, samples, options).values
        rows = self._score_rows(unread, samples, options)
        return rows.direction * rows.scores

    def misfits(self, samples: Samples, outcome: Outcome) -> FindingsColumn:
        looks_paired = (samples.total(samples.sizes > 2) == 0) & (samples.n_censored() == 0)
        return findings_where({LOOKS_PAIRED: looks_paired, SPREADS_DIFFER: spreads_differ(samples)})

    def is_as_good_as_complete(self, values: Floats, observed: Bools) -> Bools:
        """Tell, for each row, whether nothing that the test reads is censored."""
        complete: Bools = row_count(observed) == values.shape[1]
        return complete

    def _needs_curves(self, samples: Samples) -> Bools:
        incomplete = np.empty(samples.owner.size, dtype=bool)
        for block in samples.blocks():
            assert block.observed is not None
            incomplete[block.cells] = ~self.is_as_good_as_complete(block.values, block.observed)
        needs_curves: Bools = samples.total(incomplete) > 0
        return needs_curves

    def _run_by_one_law(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        if samples.observed is None:
            return self._run_complete(samples, options, side)
        needs_curves = self._needs_curves(samples)
        if samples.rows.weights is not None:  # half of the rows need not be half of the weight
            needs_curves = samples.n_censored() > 0

        def run_part(rows: Ints) -> Outcome:
            chosen = samples.take(rows)
            if needs_curves[rows[0]]:
                return self._run_censored(chosen, options, side[rows])
            outcome = self._run_complete(chosen.with_censored_at_infinity(), options, side[rows])
            mark(outcome.findings, np.arange(rows.size), *self.if_as_good_as_complete)
            return outcome

        return Outcome.in_two_parts(needs_curves, run_part)

    def _run_complete(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(samples))
        outcome.side[:] = side
        if samples.portions is not None:
            rows = self._score_rows(outcome, samples, options)
            if samples.takes_sandwich[0]:
                values = RowValues.of_scores(
                    rows.scores, samples.sizes, rows.direction, samples.rows
                )
                fill_from_sandwich(outcome, samples, values, options)
            else:
                fill_from_portions(outcome, samples, rows, options)
        elif options.bandwidth == "bootstrap":
            self._test_with_bootstrap(outcome, samples, options)
        else:
            scored = ((block.cells, self.scores(block, options)) for block in samples.blocks())
            fill_from_scores(outcome, scored, samples.owner, self.lumps, options)
        return outcome

    def _score_rows(self, outcome: Outcome, samples: Samples, options: Options) -> RowScores:
        """Score each row of complete data, and fill in the outcome's bandwidth."""
        scores = np.empty(samples.values.size)
        bandwidth = np.empty(samples.owner.size)
        for block in samples.blocks():
            scored = self.row_scores(block.rows, options)
            weight = options.design.stratum_weight(scored.stratum_weight)
            samples.put(scores, block, scored.scores if weight == 1 else weight * scored.scores)
            bandwidth[block.cells] = scored.bandwidth
        self.rescore_small_strata(scores, samples.rows, samples.sizes, samples.n_values(), options)
        outcome.bandwidth[:] = mean_over_strata(bandwidth, samples.sizes, samples.owner)
        return RowScores(scores=scores, direction=scored.direction, lumps=self.lumps)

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
