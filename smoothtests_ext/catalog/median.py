"""The smoothed median test: a smoothed count of reference values below the pooled median."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.batch.arrays import Bools, Floats, Ints, ascend, pad, row_count, row_dot
from ..core.batch.pool import Pool
from ..core.batch.quantiles import quantiles
from ..core.batch.samples import Block, Samples
from ..core.batch.tally import Tally
from ..core.contract.accepted import PERMUTATION_METHODS
from ..core.contract.definition import Definition, Options
from ..core.contract.outcome import METHOD_NAMES, Outcome
from ..core.null import auto
from ..core.null.scores import ScoreClasses, ScoredCells, ValueScores
from ..core.scoring.smoothed_test import MOST_VARIANCE_LOST_TO_TIES, SCORE_ARGUMENTS
from ..core.scoring.tallied_tests import ScoresTallies
from ..core.smoothing.bandwidth import bandwidth_of_curve, choose_bandwidth
from ..core.survival.censored_scores import CensoredScores, Moments, ScoredCurve
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from ..findings.pvalues import ROUGH_APPROXIMATION
from ..findings.survival import COMPLETE_TO_MEDIAN
from ..results.single import CatalogEntry, SmoothedResult
from .median_family import MedianFamily
from .median_scores import (
    EventSteps,
    event_steps,
    moments_of_means,
    one_sided_bandwidth,
    share_at_median,
    smoothed_signs,
    smoothed_steps,
    unsmoothed_event_scores,
)

_FEWEST_FOR_TWO_CLUSTERS = 8


class Median(MedianFamily, ScoresTallies):
    """M̃ of Moriyama and Maesono (arXiv:1704.07977). Scores rise from 0 to 1 below the median."""

    if_as_good_as_complete = frozenset({COMPLETE_TO_MEDIAN})

    def for_kernel(self, kernel: object) -> Definition:
        return _SYMMETRIC if isinstance(kernel, str) and kernel == "symmetric" else self

    def scores(self, block: Block, options: Options) -> ScoredCells:
        values = block.values
        n_rows, size = values.shape
        quartile, centre = quantiles(values, (0.25, 0.5))
        bandwidth = one_sided_bandwidth(options, size, quartile, centre, values)
        # Only values just below the median need the kernel. The others are merely counted.
        is_far = values < (centre - options.kernel.reach * bandwidth)[:, None]
        is_equal = values == centre[:, None]
        near = np.flatnonzero((values < centre[:, None]) ^ is_far)
        row = near // size
        near_scores = options.kernel((centre[row] - values.take(near)) / bandwidth[row])

        n_far = row_count(is_far)
        n_near = np.bincount(row, minlength=n_rows)
        n_equal = row_count(is_equal)
        n_above = size - n_far - n_near - n_equal
        share = share_at_median(options.ties, size // 2 - n_far - n_near, n_equal)
        in_reference = ~block.in_group()
        statistic = (
            row_count(is_far & in_reference)
            + share * row_count(is_equal & in_reference)
            + np.bincount(row, near_scores * in_reference.take(near), n_rows)
        )
        levels = [np.zeros(n_rows), share, pad(near_scores, n_near, np.nan), np.ones(n_rows)]
        counts = [n_above, n_equal, pad(np.ones_like(near), n_near, 0), n_far]
        scores = ScoreClasses.of(
            np.column_stack(levels), np.column_stack(counts), block.n_reference, statistic
        )
        return _with_published_moments(scores, bandwidth, n_far + n_near, n_equal, share)

    def scorer(self, pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
        quartile, centre = pool.quantiles((0.25, 0.5))
        bandwidth = one_sided_bandwidth(
            options, pool.size, quartile, centre, pool.points, pool.counts
        )
        n_below = row_dot(pool.counts, pool.points < centre[:, None])
        n_equal = row_dot(pool.counts, pool.points == centre[:, None])
        share = share_at_median(options.ties, pool.size // 2 - n_below, n_equal)
        each = smoothed_steps(pool.points, centre, bandwidth, share, options)
        classes = ScoreClasses.undrawn(each, pool.counts)

        def score(tally: Tally) -> ScoredCells:
            scores = classes.at(classes.grand_total - tally.total(each), tally.n_reference)
            return _with_published_moments(scores, bandwidth, n_below, n_equal, share)

        return score

    def value_scores(self, values: Floats, options: Options) -> ValueScores:
        size = values.shape[1]
        quartile, centre = quantiles(values, (0.25, 0.5))
        bandwidth = one_sided_bandwidth(options, size, quartile, centre, values)
        lacking = size // 2 - row_count(values < centre[:, None])
        share = share_at_median(options.ties, lacking, row_count(values == centre[:, None]))
        scores = smoothed_steps(values, centre, bandwidth, share, options)
        return ValueScores(scores=scores, direction=-1, bandwidth=bandwidth)

    def is_as_good_as_complete(self, values: Floats, observed: Bools) -> Bools:
        first_censored = np.where(observed, np.inf, values).min(axis=1, keepdims=True)
        known: Bools = row_count(observed & (values <= first_censored)) > values.shape[1] // 2
        return known

    def curve_scores(
        self, pooled: Curve, size: int, options: Options, *, smooths: bool
    ) -> ScoredCurve:
        median = pooled.quantile(0.5)
        steps = event_steps(
            pooled, pooled.event_times(), median, pooled.end_of_follow_up(), size, options
        )
        if smooths:
            scores = CensoredScores.of(pooled, steps.scores)
        else:
            scores = unsmoothed_event_scores(pooled, size, options.ties)
        return ScoredCurve(
            scores=scores, bandwidth=steps.bandwidth, falls_short_of_median=np.isnan(median)
        )

    def censored(self, block: Block, options: Options, *, smooths: bool = True) -> Moments:
        table = LifeTable.of(block)
        event_times = table.pooled.event_times()
        median = table.pooled.quantile(0.5)
        if len(block.cells) == 1:  # nothing later is read
            table = table.up_to(median[0])

        def up_to(horizon: Floats) -> EventSteps:
            return event_steps(table.pooled, event_times, median, horizon, block.size, options)

        steps = up_to(table.end_of_shared_follow_up())
        falls_short = steps.last_read != median
        if not smooths:
            label_free = unsmoothed_event_scores(table.pooled, block.size, options.ties)
        elif falls_short.any():  # a group's own end of follow-up would not survive relabelling
            redone = up_to(table.pooled.end_of_follow_up())
            label_free = CensoredScores.of(table.pooled, redone.scores)
        else:
            label_free = CensoredScores.of(table.pooled, steps.scores)
        return moments_of_means(block, table, steps, falls_short, label_free)


class _SymmetricMedian(MedianFamily):
    """Scores fall from 1 to 0 across the median, so that negating the data changes nothing."""

    accepts = replace(MedianFamily.accepts, names=SCORE_ARGUMENTS, methods=PERMUTATION_METHODS)
    lumps = auto.TWO_CLUSTERS

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = super().run(samples, options, side)
        is_tiny = np.minimum(*samples.n_independent()) < _FEWEST_FOR_TWO_CLUSTERS
        is_approximate = outcome.method == METHOD_NAMES.index("approximate")
        outcome.mark(is_tiny & is_approximate, ROUGH_APPROXIMATION)
        return outcome

    def value_scores(self, values: Floats, options: Options) -> ValueScores:
        lower, centre, upper = quantiles(values, (0.25, 0.5, 0.75), is_sorted=ascend(values))
        spread = upper / 2 - lower / 2
        bandwidth = choose_bandwidth(options.bandwidth, values.shape[1], spread, centre, values)
        signs = smoothed_signs(values, centre, bandwidth, options)
        return ValueScores(scores=signs, direction=-1, bandwidth=bandwidth)

    def scores(self, block: Block, options: Options) -> ScoredCells:
        ordered, in_group = block.sorted_with_labels()
        scored = self.value_scores(ordered, options)
        signs = scored.scores
        # Negated data must meet the same approximations, so the scores are turned one way.
        turn = np.where(signs.sum(axis=1) + (signs**3).sum(axis=1) < 0, -1, 1)
        is_drawn = in_group == (turn < 0)[:, None]
        scores = ScoreClasses.of(
            signs * turn[:, None],
            np.ones(signs.shape, np.intp),
            row_count(is_drawn),
            turn * row_dot(signs, is_drawn),
        )
        unpublished = np.full(turn.size, np.nan)
        return ScoredCells(
            scores=scores,
            statistic=row_dot(1 + signs, ~in_group) / 2,
            bandwidth=scored.bandwidth,
            published_mean=unpublished,
            published_variance=unpublished,
            ties_matter=np.zeros(turn.size, dtype=bool),
            stratum_weight=1.0,
        )

    def curve_scores(
        self, pooled: Curve, size: int, options: Options, *, smooths: bool
    ) -> ScoredCurve:
        steps = _symmetric_steps(pooled, size, pooled.end_of_follow_up(), options)
        if smooths:
            scores = CensoredScores.of(pooled, steps.scores)
        else:
            scores = unsmoothed_event_scores(pooled, size, options.ties)
        falls_short = np.isnan(pooled.quantile(0.5))
        return ScoredCurve(
            scores=scores, bandwidth=steps.bandwidth, falls_short_of_median=falls_short
        )

    def censored(self, block: Block, options: Options, *, smooths: bool = True) -> Moments:
        table = LifeTable.of(block)
        horizon = table.end_of_shared_follow_up()
        steps = _symmetric_steps(table.pooled, block.size, horizon, options)
        label_free = self.curve_scores(table.pooled, block.size, options, smooths=smooths)
        falls_short = ~(table.pooled.quantile(0.5) <= horizon)
        return moments_of_means(block, table, steps, falls_short, label_free.scores)


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedMedianResult(SmoothedResult):
    """The result of a smoothed median test, or for pairs of a sign test.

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
_SYMMETRIC = _SymmetricMedian()


def _with_published_moments(
    scores: ScoreClasses, bandwidth: Floats, n_below: Ints, n_equal: Ints, share: Floats
) -> ScoredCells:
    size = int(scores.size[0])
    n_reference = scores.drawn
    variance_lost = 4 * n_equal * share * (1 - share) / size
    is_off_centre = n_below + np.round(share * n_equal) != size // 2
    return ScoredCells(
        scores=scores,
        statistic=scores.total,
        bandwidth=bandwidth,
        published_mean=n_reference * (size // 2) / size,
        published_variance=n_reference * ((size - n_reference) / (4 * size)),
        ties_matter=(variance_lost > MOST_VARIANCE_LOST_TO_TIES) | is_off_centre,
        stratum_weight=1.0,
    )


def _symmetric_steps(pooled: Curve, size: int, horizon: Floats, options: Options) -> EventSteps:
    """They are read on both sides of the median, up to the horizon."""
    bandwidth = bandwidth_of_curve(options.bandwidth, size, pooled)
    centre = np.fmin(pooled.quantile(0.5), horizon)
    signs = smoothed_signs(pooled.times, centre, bandwidth, options)
    scores = np.where(pooled.times <= horizon[:, None], (1 + signs) / 2, 0.0)
    return EventSteps(scores=scores, bandwidth=bandwidth, last_read=horizon)
