"""The median test with ``kernel="symmetric"`` smooths on both sides of the pooled median Z.

A value z scores 1/2 + sign(Z − z) K*(|Z − z| / h) / 2, and the statistic is the reference's sum.
"""

from dataclasses import replace

import numpy as np

from ..core.batch.arrays import Floats, Ints, ascend, row_count, row_dot
from ..core.batch.quantiles import quantiles
from ..core.batch.samples import Block, Samples
from ..core.contract.accepted import PERMUTATION_METHODS
from ..core.contract.definition import Options
from ..core.contract.outcome import METHOD_NAMES, Outcome
from ..core.null import auto
from ..core.null.scores import ScoreClasses, ScoredCells, ValueScores
from ..core.scoring.smoothed_test import SCORE_ARGUMENTS
from ..core.smoothing.bandwidth import bandwidth_of_curve, choose_bandwidth
from ..core.survival.censored_scores import CensoredScores, Moments, ScoredCurve
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from ..findings.pvalues import ROUGH_APPROXIMATION
from .median_censored import EventSteps, moments_of_means, unsmoothed_event_scores
from .median_family import MedianFamily
from .median_scores import smoothed_signs

_FEWEST_FOR_TWO_LUMPS = 8


class SymmetricMedian(MedianFamily):
    """Scores fall from 1 to 0 across the median, so that negating the data changes nothing."""

    accepts = replace(MedianFamily.accepts, names=SCORE_ARGUMENTS, methods=PERMUTATION_METHODS)
    lumps = auto.TWO_LUMPS

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = super().run(samples, options, side)
        is_tiny = np.minimum(*samples.n_independent()) < _FEWEST_FOR_TWO_LUMPS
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


def _symmetric_steps(pooled: Curve, size: int, horizon: Floats, options: Options) -> EventSteps:
    """Score events by a step that is smoothed on both sides of the median, up to the horizon."""
    bandwidth = bandwidth_of_curve(options.bandwidth, size, pooled)
    centre = np.fmin(pooled.quantile(0.5), horizon)
    signs = smoothed_signs(pooled.times, centre, bandwidth, options)
    scores = np.where(pooled.times <= horizon[:, None], (1 + signs) / 2, 0.0)
    return EventSteps(scores=scores, bandwidth=bandwidth, last_read=horizon)
