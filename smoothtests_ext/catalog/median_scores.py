"""The median test's scores: steps at the pooled median, and their moments under censoring."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.batch.arrays import Bools, Floats, Ints, row_dot, suffix_sums
from ..core.batch.samples import Block
from ..core.contract.definition import Options
from ..core.smoothing.bandwidth import choose_bandwidth
from ..core.survival.censored_scores import CensoredScores, Moments
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from .median_kernels import is_biased


def one_sided_bandwidth(
    options: Options,
    size: int,
    quartile: Floats,
    centre: Floats,
    points: Floats,
    counts: Ints | None = None,
) -> Floats:
    """It reads nothing above the median. A kernel with a first moment needs a faster rate."""
    rate = math.pow(size, -0.5) / math.log(size) if is_biased(options.kernel) else None
    return choose_bandwidth(
        options.bandwidth,
        size,
        centre - quartile,
        centre,
        points,
        rate=rate,
        below_only=True,
        counts=counts,
    )


def share_at_median(ties: str, lacking: Floats, tied: Floats) -> Floats:
    """The score of values equal to the pooled median, when the lower half lacks `lacking`."""
    if ties == "split":
        return np.where(tied > 0, np.clip(lacking / tied, 0, 1), 0.0)
    return np.full(len(tied), 1.0 if ties == "below" else 0.0)


def smoothed_steps(
    points: Floats, centre: Floats, bandwidth: Floats, share: Floats, options: Options
) -> Floats:
    """0 above the centre, `share` at it, and rising to 1 below it."""
    is_below = points < centre[:, None]
    scores: Floats = is_below + share[:, None] * (points == centre[:, None])
    distance = (centre[:, None] - points) / bandwidth[:, None]
    is_near = is_below & (distance < options.kernel.reach)
    scores[is_near] = options.kernel(distance[is_near])
    return scores


def smoothed_signs(values: Floats, centre: Floats, bandwidth: Floats, options: Options) -> Floats:
    """1 far below the centre, 0 at it, and -1 far above it."""
    distance = np.where(values == centre[:, None], 0, centre[:, None] - values) / bandwidth[:, None]
    signs: Floats = np.sign(distance) * options.kernel(np.abs(distance))
    return signs


@dataclass(frozen=True, kw_only=True)
class EventSteps:
    """The score of an event at each pooled time. Events after `last_read` all score 0."""

    scores: Floats
    bandwidth: Floats
    last_read: Floats


def event_steps(
    pooled: Curve, event_times: Floats, median: Floats, horizon: Floats, size: int, options: Options
) -> EventSteps:
    """About the median, or about the horizon if that comes first."""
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
    """Each time, and what outlives the follow-up, scores its share of the lower half."""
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
    """Of the difference between the groups' mean scores, each by its own curve.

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
    """S(t-) / r(t). Where that is 0/0, after a group's last event, its last value holds."""
    ratio = np.where(curve.at_risk > 0, curve.survival_before / curve.at_risk, 0.0)
    return np.maximum.accumulate(ratio, axis=1)
