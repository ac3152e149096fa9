"""This is the smoothed median test, M̃ of Moriyama and Maesono (arXiv:1704.07977).

With X the reference's values, Z the pooled median, h a bandwidth and K* a one-sided kernel's
distribution function, which is 0 up to 0 and ends at 1:

    M̃ = Σ_i K*((Z − X_i) / h)

It is a smoothed count of the reference's values below Z. `plain_median_statistic` computes just
that, and `Median.value_scores` gives its terms for many samples at once. Quicker ways are in
`median_fast`, and the form for censored times is in `median_censored`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.batch.arrays import Bools, Floats, row_count
from ..core.batch.pool import Pool
from ..core.batch.quantiles import quantiles
from ..core.batch.samples import Block
from ..core.batch.tally import Tally
from ..core.contract.definition import Definition, Options
from ..core.null.scores import ScoredCells, ValueScores
from ..core.scoring.tallied_tests import ScoresTallies
from ..core.survival.censored_scores import Moments, ScoredCurve
from ..core.survival.kaplan_meier import Curve
from ..findings.survival import COMPLETE_TO_MEDIAN
from ..results.single import CatalogEntry, SmoothedResult
from .median_censored import (
    censored_moments,
    score_curve,
)
from .median_family import MedianFamily
from .median_fast import count_scores, tally_scorer
from .median_scores import one_sided_bandwidth, share_at_median, smoothed_steps
from .median_symmetric import SymmetricMedian


def plain_median_statistic(
    group: Floats, reference: Floats, kernel: Callable[[Floats], Floats], bandwidth: float
) -> float:
    """Compute M̃ as the paper writes it, where a value at the median scores 0 (``ties="above"``)."""
    median = np.median(np.concatenate([group, reference]))
    below = reference[reference < median]
    return float(kernel((median - below) / bandwidth).sum())


class Median(MedianFamily, ScoresTallies):
    """A value scores 0 above the pooled median, and rises to 1 as it falls below it."""

    if_as_good_as_complete = frozenset({COMPLETE_TO_MEDIAN})

    def value_scores(self, values: Floats, options: Options) -> ValueScores:
        size = values.shape[1]
        quartile, centre = quantiles(values, (0.25, 0.5))
        bandwidth = one_sided_bandwidth(options, size, quartile, centre, values)
        lacking = size // 2 - row_count(values < centre[:, None])
        share = share_at_median(options.ties, lacking, row_count(values == centre[:, None]))
        scores = smoothed_steps(values, centre, bandwidth, share, options)
        return ValueScores(scores=scores, direction=-1, bandwidth=bandwidth)

    def scores(self, block: Block, options: Options) -> ScoredCells:
        return count_scores(block, options)

    def scorer(self, pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
        return tally_scorer(pool, options)

    def for_kernel(self, kernel: object) -> Definition:
        return SymmetricMedian() if isinstance(kernel, str) and kernel == "symmetric" else self

    def is_as_good_as_complete(self, values: Floats, observed: Bools) -> Bools:
        first_censored = np.where(observed, np.inf, values).min(axis=1, keepdims=True)
        known: Bools = row_count(observed & (values <= first_censored)) > values.shape[1] // 2
        return known

    def curve_scores(
        self, pooled: Curve, size: int, options: Options, *, smooths: bool
    ) -> ScoredCurve:
        return score_curve(pooled, size, options, smooths=smooths)

    def censored(self, block: Block, options: Options, *, smooths: bool = True) -> Moments:
        return censored_moments(block, options, smooths=smooths)


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedMedianResult(SmoothedResult):
    """This class holds the result of a smoothed median test, or for pairs of a sign test.

    It is immutable, can be pickled, keeps its own copy of the data, and unpacks as
    ``statistic, pvalue``. Make one with ``df.smoothtest.median`` or `median_test`.

    Examples
    --------
    >>> from smoothtests_ext import median_test
    >>> result = median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6])
    >>> statistic, pvalue = result
    >>> result.estimate, result.method
    (5.0, 'exact')
    """


MEDIAN = CatalogEntry(test=Median(), result=SmoothedMedianResult)
