"""Under censoring, the median test scores the steps of the Kaplan–Meier curves."""

from dataclasses import dataclass

import numpy as np

from ..core.batch.arrays import Bools, Floats, row_dot, suffix_sums
from ..core.batch.samples import Block
from ..core.contract.definition import Options
from ..core.survival.censored_scores import CensoredScores, Moments, ScoredCurve
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from .median_scores import one_sided_bandwidth, share_at_median, smoothed_steps


@dataclass(frozen=True, kw_only=True)
class EventSteps:
    """This record holds the score of an event at each pooled time.

    Events after `last_read` all score 0.
    """

    scores: Floats
    bandwidth: Floats
    last_read: Floats


def score_curve(pooled: Curve, size: int, options: Options, *, smooths: bool) -> ScoredCurve:
    """Score the pooled curve's times, by rules that read no label."""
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


def censored_moments(block: Block, options: Options, *, smooths: bool = True) -> Moments:
    """Return the statistic of each cell, with its classical mean and variance."""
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


def event_steps(
    pooled: Curve, event_times: Floats, median: Floats, horizon: Floats, size: int, options: Options
) -> EventSteps:
    """Score events by a smoothed step at the median, or at the horizon if that comes first."""
    falls_short = ~(median <= horizon)
    centre = np.where(falls_short, horizon, median)
    mass_below = row_dot(pooled.jumps, pooled.times < centre[:, None])
    mass_equal = row_dot(pooled.jumps, pooled.times == centre[:, None])
    quartile = pooled.quantile(np.where(falls_short, (mass_below + mass_equal) / 2, 0.25))
    bandwidth = one_sided_bandwidth(options, size, quartile, centre, event_times)
    share = share_at_median(options.ties, size // 2 / size - mass_below, mass_equal)
    scores = smoothed_steps(pooled.times, centre, bandwidth, share, options)
    return EventSteps(scores=scores, bandwidth=bandwidth, last_read=centre)


def unsmoothed_event_scores(pooled: Curve, size: int, ties: str) -> CensoredScores:
    """Score each time, and what outlives the follow-up, by its share of the lower half."""
    upper_half = 1 - size // 2 / size
    lacking = pooled.survival_before - upper_half
    shares = np.nan_to_num(np.clip(lacking / pooled.jumps, 0, 1)).round(12)
    if ties != "split":
        shares[(shares > 0) & (shares < 1)] = ties == "below"
    beyond = np.maximum(1 - upper_half / pooled.survival[:, -1:], 0)
    return CensoredScores.of(pooled, shares, beyond)


def moments_of_means(
    block: Block,
    table: LifeTable,
    steps: EventSteps,
    falls_short: Bools,
    label_free: CensoredScores,
) -> Moments:
    """Return the moments of the difference between the groups' mean scores, each by its curve.

    This is Brookmeyer and Crowley's form (JASA 77, 1982).
    """
    pooled = table.pooled
    reference_mean = row_dot(steps.scores, table.reference.jumps)
    difference = reference_mean - row_dot(steps.scores, table.group.jumps)
    scored_jumps = steps.scores * pooled.jumps
    influence = steps.scores * pooled.survival - (suffix_sums(scored_jumps) - scored_jumps)
    survivors = pooled.at_risk - pooled.events
    weights = _inverse_size(table.group) + _inverse_size(table.reference)
    terms = influence**2 * pooled.events / survivors * weights / pooled.survival_before
    is_read = (pooled.times <= steps.last_read[:, None]) & (survivors > 0)
    variance = block.size / (block.size - 1) * terms.sum(axis=1, where=is_read)
    weight = block.n_group / block.size * block.n_reference
    return Moments(
        statistic=block.n_reference * reference_mean,
        deviation=weight * difference,
        variance=weight**2 * variance,
        bandwidth=steps.bandwidth,
        falls_short_of_median=falls_short,
        table=table,
        scores=label_free,
    )


def _inverse_size(curve: Curve) -> Floats:
    """Return S(t-) / r(t), the inverse of a group's effective size, at each time.

    Where that is 0/0, after a group's last event, its last value holds.
    """
    ratio = np.where(curve.at_risk > 0, curve.survival_before / curve.at_risk, 0.0)
    return np.maximum.accumulate(ratio, axis=1)
