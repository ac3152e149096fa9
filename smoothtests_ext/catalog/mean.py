"""The mean test asks whether one group's values are larger on average.

With Y the compared group (n values) and X the reference (m values), Welch's statistic is

    t = (Ȳ − X̄) / √(s²_Y / n + s²_X / m)

`core.averages.means` guards it against skewness. In any other design the difference and its
variance come from a regression, which with covariates is the analysis of covariance.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.averages.means import TwoMeans
from ..core.batch.arrays import Floats, Ints, starts_of
from ..core.batch.cells import Cells
from ..core.batch.rows import Rows
from ..core.batch.samples import Samples
from ..core.contract.abilities import HasPairedForm, ShowsAverages
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Estimation, Options
from ..core.contract.effects import MEAN_DIFFERENCE, MEAN_RATIO, Effect
from ..core.contract.outcome import Outcome
from ..core.contract.phrasing import Phrasing
from ..core.descriptive.arm_averages import ArmAverages
from ..core.scoring.average_test import AverageTest, mark_means
from ..findings.averages import MEAN_IS_INFINITE, MEAN_OF_YES_OR_NO
from ..findings.column import FindingsColumn, findings_where
from ..power.average_studies import MeansStudy
from ..results.single import CatalogEntry, SmoothedResult


def plain_welch_t(group: Floats, reference: Floats) -> float:
    """Compute t as the formula has it."""
    variance = group.var(ddof=1) / group.size + reference.var(ddof=1) / reference.size
    return float(group.mean() - reference.mean()) / math.sqrt(variance)


_WORDS = Phrasing(
    title="Mean test",
    estimate="{difference} of means",
    position="mean",
    null="{group} and {reference} have the same mean",
    null_of_several="mean",
    alternative="{group} has a {larger} mean than {reference}",
    tails={
        "approximate": "t tail of Welch's kind, guarded against skewness",
        "sandwich": "t or F tail of Welch's kind, never beyond the pooled test's",
        "asymptotic": "t or F tail of Welch's kind, with no guard",
    },
)
_ACCEPTS = AcceptedArguments(
    test_name="mean",
    names=frozenset({"strata", "cluster", "covariates", "scale", "weights"}),
    methods=("auto", "asymptotic"),
    adds_values=True,
    why_not={
        "event": "censoring hides the mean; rmst compares the means up to a horizon",
        "null_shift": "to test another difference or ratio than none, use tost()",
    },
)


class Mean(AverageTest, ShowsAverages, HasPairedForm):
    """The mean test is that of Welch (Biometrika 34, 1947), with a guard against skewness."""

    words = _WORDS
    accepts = _ACCEPTS
    position_names = ("mean_group", "mean_reference")

    def effect(self, scale: str) -> Effect:
        return MEAN_RATIO if scale == "ratio" else MEAN_DIFFERENCE

    def for_pairs(self) -> "Mean":
        return self

    def new_contrast(self, samples: Samples, options: Options) -> TwoMeans:
        return TwoMeans.of(samples, samples.values, self.form_of_contrast(options))

    def mark_rows(self, outcome: Outcome, cells: Cells, options: Options) -> None:
        is_infinite = np.logical_or.reduceat(np.isinf(cells.values), starts_of(cells.n_values))
        outcome.mark(is_infinite, MEAN_IS_INFINITE)

    def mark_contrast(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        mark_means(outcome, samples, self.contrast(samples, options))

    def misfits(self, samples: Samples, outcome: Outcome) -> FindingsColumn:
        is_answer = (samples.values == 0) | (samples.values == 1)
        are_answers = np.logical_and.reduceat(is_answer, starts_of(samples.n_values()))
        return findings_where({MEAN_OF_YES_OR_NO: are_answers})

    def average_of(self, rows: Rows, options: Options, alpha: float) -> ArmAverages:
        return ArmAverages.of_mean(rows, alpha)

    def freedom_of_width(self, sizes: Ints) -> Floats:
        return np.maximum(sizes - 2.0, 1)

    def own_study(self, estimation: Estimation) -> MeansStudy:
        return MeansStudy(estimation)


@dataclass(frozen=True, eq=False, repr=False)
class MeanResult(SmoothedResult):
    """This class holds the result of a test of means.

    Its ``estimate`` is their difference, or their ratio. Make one with ``df.smoothtest.mean`` or
    `mean_test`.

    Examples
    --------
    >>> from smoothtests_ext import mean_test
    >>> result = mean_test([2, 4, 9, 13], [1, 2, 3, 6])
    >>> result.mean_group, result.mean_reference, result.estimate
    (7.0, 3.0, 4.0)
    """

    @property
    def mean_group(self) -> Any:
        """Return the compared group's own mean, over all strata and not adjusted."""
        return self._position("mean_group")

    @property
    def mean_reference(self) -> Any:
        """Return the reference group's own mean, over all strata and not adjusted."""
        return self._position("mean_reference")


MEAN = CatalogEntry(test=Mean(), result=MeanResult)
