"""The two tests on right-censored data, where only a normal tail is valid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, row_count, row_dot, suffix_sums
from .bandwidth import choose_bandwidth
from .kaplan_meier import Curve, LifeTable
from .options import Options
from .samples import Block
from .scoring import share_at_median
from .smoothing import smoothed_ranks


@dataclass(frozen=True)
class Moments:
    """One entry a cell. Deviations and variances add over strata."""

    statistic: Floats
    deviation: Floats
    variance: Floats
    bandwidth: Floats
    falls_short_of_median: Bools


def is_as_good_as_complete(block: Block, test: str) -> Bools:
    """Whether nothing that the test reads is censored."""
    assert block.observed is not None
    complete: Bools = row_count(block.observed) == block.size
    if test == "median":
        first_censored = np.where(block.observed, np.inf, block.values).min(axis=1, keepdims=True)
        complete |= row_count(block.observed & (block.values <= first_censored)) > block.size // 2
    return complete


def median_moments(block: Block, options: Options) -> Moments:
    table, size = LifeTable.of(block), block.size
    pooled, times = table.pooled, table.pooled.times
    horizon = np.minimum(table.group.end_of_follow_up(), table.reference.end_of_follow_up())
    centre = pooled.quantile(0.5)
    falls_short = ~(centre <= horizon)
    centre = np.where(falls_short, horizon, centre)
    is_below, is_equal = times < centre[:, None], times == centre[:, None]
    mass_below, mass_equal = row_dot(pooled.jumps, is_below), row_dot(pooled.jumps, is_equal)
    quartile = pooled.quantile(np.where(falls_short, (mass_below + mass_equal) / 2, 0.25))
    bandwidth = choose_bandwidth(options, size, centre - quartile, centre, pooled.event_times())

    share = share_at_median(options.ties, size // 2 / size - mass_below, mass_equal)
    scores = is_below + share[:, None] * is_equal
    distance = (centre[:, None] - times) / bandwidth[:, None]
    is_near = is_below & (distance < options.kernel.reach)
    scores[is_near] = options.kernel(distance[is_near])

    reference_mean = row_dot(scores, table.reference.jumps)
    difference = reference_mean - row_dot(scores, table.group.jumps)
    scored_jumps = scores * pooled.jumps
    influence = scores * pooled.survival - (suffix_sums(scored_jumps) - scored_jumps)
    survivors = pooled.at_risk - pooled.events
    weights = _inverse_size(table.group) + _inverse_size(table.reference)
    terms = influence**2 * pooled.events / survivors * weights / pooled.survival_before
    variance = size / (size - 1) * terms.sum(axis=1, where=(is_below | is_equal) & (survivors > 0))
    weight = block.n_group / size * block.n_reference
    return Moments(
        block.n_reference * reference_mean,
        weight * difference,
        weight**2 * variance,
        bandwidth,
        falls_short,
    )


def _inverse_size(curve: Curve) -> Floats:
    """S(t-) / r(t). Where that is 0/0, after a group's last event, its last value holds."""
    ratio = np.where(curve.at_risk > 0, curve.survival_before / curve.at_risk, 0.0)
    return np.maximum.accumulate(ratio, axis=1)


def wilcoxon_moments(block: Block, options: Options) -> Moments:
    table = LifeTable.of(block)
    pooled = table.pooled
    leftover = pooled.survival[:, -1:]
    reached = np.where(np.isnan(pooled.quantile(0.75)), 1 - leftover[:, 0], 1.0)
    lower, centre, upper = (pooled.quantile(level * reached) for level in (0.25, 0.5, 0.75))
    half_spread = upper / 2 - lower / 2
    bandwidth = choose_bandwidth(options, block.size, half_spread, centre, pooled.event_times())

    scores = smoothed_ranks(pooled.times, pooled.jumps, bandwidth, options.kernel)
    scored_jumps = scores * pooled.jumps
    later = suffix_sums(scored_jumps) - scored_jumps + leftover * (1 - leftover / 2)
    weights = np.where(pooled.survival > 0, later / pooled.survival - scores, 0.0)
    share = table.reference.at_risk / np.maximum(pooled.at_risk, 1)
    excess = row_dot(weights, table.reference.events - pooled.events * share)
    finite_population = (pooled.at_risk - pooled.events) / np.maximum(pooled.at_risk - 1, 1)
    variance = row_dot(weights**2, pooled.events * share * (1 - share) * finite_population)
    return Moments(excess, excess, variance, bandwidth, np.zeros(excess.size, dtype=bool))


MOMENT_FUNCTIONS: dict[str, Callable[[Block, Options], Moments]] = {
    "median": median_moments,
    "wilcoxon": wilcoxon_moments,
}
