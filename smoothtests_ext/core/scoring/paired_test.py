"""This module runs tests of paired differences, which sum scores that no change of signs alters."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...findings.column import FindingsColumn, findings_where
from ...findings.values import SKEWED_DIFFERENCES
from ..batch.arrays import Bools, Floats, Ints
from ..batch.differences import Differences
from ..batch.quantiles import quantiles
from ..contract.definition import Definition, Estimation, Options
from ..contract.exchangeability import ScoredBatch
from ..contract.outcome import Outcome
from ..descriptive.outline import Outline
from ..descriptive.skewness import are_skewed
from ..descriptive.ties import TiedLevels
from ..estimation.grid import StepGrid
from ..estimation.shifts import ShiftEstimation
from ..null.scores import ScoreClasses
from ..smoothing.bandwidth import choose_bandwidth
from .tails import fill_normal_tail, fill_permutation_tail

PAIRED_ARGUMENTS = frozenset({"null_shift", "scale", "kernel", "bandwidth"})


class PairedTest(Definition):
    """A paired test runs on the differences within pairs."""

    @abstractmethod
    def scores(
        self, sizes: Floats, is_positive: Bools, bandwidth: Floats, options: Options
    ) -> ScoreClasses:
        """Return the scores of the differences as classes, with the sum over the positive ones.

        `sizes` are the absolute differences, ascending in each row. A zero scores 0.
        """

    def estimate(self, differences: Differences, outline: Outline) -> Floats:
        """Estimate the shift within pairs, by default as the median difference."""
        return outline.shift

    def grid(self, of_differences: StepGrid) -> StepGrid:
        """Return the values that the estimate can take on coarse data."""
        return of_differences

    def estimation(self, batch: Differences, options: Options, outcome: Outcome) -> Estimation:
        return _PairedEstimation(batch=batch, options=options, outcome=outcome, test=self)

    def misfits(self, batch: Differences, outcome: Outcome) -> FindingsColumn:
        return findings_where({SKEWED_DIFFERENCES: are_skewed(batch)})

    def run(self, batch: Differences, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(batch))
        outcome.side[:] = side
        parts = []
        for comparisons, rows in batch.blocks():
            sizes, is_positive = _by_size(rows)
            (typical,) = quantiles(sizes, [0.5], is_sorted=True)
            n_pairs = max(rows.shape[1], 2)
            bandwidth = choose_bandwidth(
                options.bandwidth, n_pairs, typical, np.zeros(typical.size), sizes
            )
            parts.append((comparisons, self.scores(sizes, is_positive, bandwidth, options)))
            outcome.bandwidth[comparisons] = bandwidth
        law = options.design.law(ScoredBatch(parts=parts, owner=np.arange(len(batch))))
        outcome.statistic[:] = 2 * law.deviation
        if options.method == "asymptotic":
            fill_normal_tail(outcome, law.deviation, law.variance, "asymptotic")
        else:
            fill_permutation_tail(outcome, law, options)
        return outcome


def _by_size(differences: Floats) -> tuple[Floats, Bools]:
    """Return each row's absolute values in ascending order, and which of them were positive.

    NaN counts as 0.
    """
    sizes = np.fmax(np.abs(differences), 0)
    # With the sign moved to the lowest bit, one sort of integers orders both.
    keys = np.sort(sizes.view(np.uint64) << np.uint64(1) | (differences > 0))
    return (keys >> np.uint64(1)).view(float), (keys & np.uint64(1)) == 1


@dataclass(eq=False, kw_only=True)
class _PairedEstimation(ShiftEstimation):
    """This estimation gives the shift within pairs and its interval."""

    batch: Differences
    test: PairedTest

    @cached_property
    def outline(self) -> Outline:
        return Outline.of_differences(self.batch)

    def _unrounded_estimate(self) -> Floats:
        return self.test.estimate(self.batch, self.outline)

    def tied_levels(self) -> TiedLevels:
        return TiedLevels.at(0.0, self.batch.values)

    def _grid(self) -> StepGrid:
        return self.test.grid(super()._grid())
