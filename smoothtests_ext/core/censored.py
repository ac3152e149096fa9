"""The two tests on right-censored data: their scores, and the moments of a normal tail."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .batch.arrays import Bools, Floats, row_count, row_dot, suffix_sums
from .batch.samples import Block
from .options import Options
from .scoring import share_at_median
from .smoothing.bandwidth import choose_bandwidth
from .smoothing.ranks import smoothed_ranks
from .survival.censored_scores import CensoredScores
from .survival.kaplan_meier import Curve, LifeTable


@dataclass(frozen=True)
class Moments:
    """One entry a cell. Deviations and variances add over strata."""

    statistic: Floats
    deviation: Floats
    variance: Floats
    bandwidth: Floats
    falls_short_of_median: Bools
    table: LifeTable
    scores: CensoredScores


def is_as_good_as_complete(block: Block, test: str) -> Bools:
    """Whether nothing that the test reads is censored."""
    assert block.observed is not None
    complete: Bools = row_count(block.observed) == block.size
    if test == "median":
        first_censored = np.where(block.observed, np.inf, block.values).min(axis=1, keepdims=True)
        complete |= row_count(block.observed & (block.values <= first_censored)) > block.size // 2
    return complete


def _median_scores(
    pooled: Curve, event_times: Floats, median: Floats, horizon: Floats, size: int, options: Options
) -> tuple[Floats, Floats, Floats]:
    """The events' scores, the bandwidth, and the median or else the `horizon`."""
    times, falls_short = pooled.times, ~(median <= horizon)
    centre = np.where(falls_short, horizon, median)
    is_below, is_equal = times < centre[:, None], times == centre[:, None]
    mass_below, mass_equal = row_dot(pooled.jumps, is_below), row_dot(pooled.jumps, is_equal)
    quartile = pooled.quantile(np.where(falls_short, (mass_below + mass_equal) / 2, 0.25))
    bandwidth = choose_bandwidth(options, size, centre - quartile, centre, event_times)

    share = share_at_median(options.ties, size // 2 / size - mass_below, mass_equal)
    scores = is_below + share[:, None] * is_equal
    distance = (centre[:, None] - times) / bandwidth[:, None]
    is_near = is_below & (distance < options.kernel.reach)
    scores[is_near] = options.kernel(distance[is_near])
    return scores, bandwidth, centre


def _unsmoothed_median_scores(pooled: Curve, size: int, ties: str) -> CensoredScores:
    """Each time, and what outlives the follow-up, scores its share of the lower half."""
    lacking = pooled.survival_before - (1 - size // 2 / size)
    shares = np.nan_to_num(np.clip(lacking / pooled.jumps, 0, 1)).round(12)
    if ties != "split":
        shares[(shares > 0) & (shares < 1)] = ties == "below"
    leftover = pooled.survival[:, -1:]
    beyond = np.maximum(1 - (1 - size // 2 / size) / leftover, 0)
    return CensoredScores.of(pooled, shares, beyond)


def median_moments(block: Block, options: Options, smooths: bool = True) -> Moments:
    table, size = LifeTable.of(block), block.size
    event_times, median = table.pooled.event_times(), table.pooled.quantile(0.5)
    if len(block.cells) == 1:  # nothing later is read
        table = table.up_to(median[0])
    pooled = table.pooled
    horizon = np.minimum(table.group.end_of_follow_up(), table.reference.end_of_follow_up())
    scores, bandwidth, centre = _median_scores(pooled, event_times, median, horizon, size, options)
    falls_short = centre != median
    if not smooths:
        label_free = _unsmoothed_median_scores(pooled, size, options.ties)
    elif falls_short.any():  # a group's own end of follow-up would not survive relabelling
        redone = _median_scores(
            pooled, event_times, median, pooled.end_of_follow_up(), size, options
        )[0]
        label_free = CensoredScores.of(pooled, redone)
    else:
        label_free = CensoredScores.of(pooled, scores)

    reference_mean = row_dot(scores, table.reference.jumps)
    difference = reference_mean - row_dot(scores, table.group.jumps)
    scored_jumps = scores * pooled.jumps
    influence = scores * pooled.survival - (suffix_sums(scored_jumps) - scored_jumps)
    survivors = pooled.at_risk - pooled.events
    weights = _inverse_size(table.group) + _inverse_size(table.reference)
    terms = influence**2 * pooled.events / survivors * weights / pooled.survival_before
    is_read = (pooled.times <= centre[:, None]) & (survivors > 0)
    variance = size / (size - 1) * terms.sum(axis=1, where=is_read)
    weight = block.n_group / size * block.n_reference
    return Moments(
        block.n_reference * reference_mean,
        weight * difference,
        weight**2 * variance,
        bandwidth,
        falls_short,
        table,
        label_free,
    )


def _inverse_size(curve: Curve) -> Floats:
    """S(t-) / r(t). Where that is 0/0, after a group's last event, its last value holds."""
    ratio = np.where(curve.at_risk > 0, curve.survival_before / curve.at_risk, 0.0)
    return np.maximum.accumulate(ratio, axis=1)


def wilcoxon_moments(block: Block, options: Options, smooths: bool = True) -> Moments:
    table = LifeTable.of(block)
    pooled = table.pooled
    leftover = pooled.survival[:, -1:]
    reached = np.where(np.isnan(pooled.quantile(0.75)), 1 - leftover[:, 0], 1.0)
    lower, centre, upper = (pooled.quantile(level * reached) for level in (0.25, 0.5, 0.75))
    half_spread = upper / 2 - lower / 2
    bandwidth = choose_bandwidth(options, block.size, half_spread, centre, pooled.event_times())

    ranks = smoothed_ranks(pooled.times, pooled.jumps, bandwidth, options.kernel)
    scores = CensoredScores.of(pooled, -ranks, beyond=leftover / 2 - 1)
    weights = scores.weights
    share = table.reference.at_risk / np.maximum(pooled.at_risk, 1)
    excess = row_dot(weights, table.reference.events - pooled.events * share)
    finite_population = (pooled.at_risk - pooled.events) / np.maximum(pooled.at_risk - 1, 1)
    variance = row_dot(weights**2, pooled.events * share * (1 - share) * finite_population)
    if not smooths:
        midranks = (pooled.survival_before + pooled.survival) / 2
        scores = CensoredScores.of(pooled, midranks, beyond=leftover / 2)
    never = np.zeros(excess.size, dtype=bool)
    return Moments(excess, excess, variance, bandwidth, never, table, scores)


MOMENT_FUNCTIONS: dict[str, Callable[[Block, Options, bool], Moments]] = {
    "median": median_moments,
    "wilcoxon": wilcoxon_moments,
}
# From these group sizes on, the default p-value keeps its level under unequal censoring.
FEWEST_FOR_THE_LEVEL = {"median": 10, "wilcoxon": 5}
