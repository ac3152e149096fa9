"""The smoothed median test: a smoothed count of reference values below the pooled median."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial

from ..core.accepted import PERMUTATION_METHODS, AcceptedArguments
from ..core.batch.arrays import (
    Bools,
    Floats,
    Ints,
    pad,
    row_count,
    row_dot,
    suffix_sums,
)
from ..core.batch.pool import Pool
from ..core.batch.quantiles import quantiles
from ..core.batch.samples import Block, Samples
from ..core.batch.tally import Tally
from ..core.definition import Definition, Options
from ..core.null import auto
from ..core.null.scores import ScoreClasses, ScoredCells
from ..core.outcome import METHOD_NAMES, Finding, Outcome
from ..core.phrasing import Phrasing
from ..core.population import Population
from ..core.score_test import SCORE_ARGUMENTS, TIES_MATTER, ScoreTest
from ..core.smoothing.bandwidth import bandwidth_of_curve, choose_bandwidth
from ..core.smoothing.kernels import OneSidedKernel, integral
from ..core.survival.censored_scores import CensoredScores, Moments
from ..core.survival.kaplan_meier import Curve, LifeTable
from ..power.median_count import count_power
from ..results.single import CatalogEntry, SmoothedResult
from .sign import Sign

MedianKernel = (
    Literal[
        "auto",
        "monotone",
        "symmetric",
        "exponential",
        "linear",
        "quadratic-plus",
        "quadratic-minus",
        "third-order",
        "laplace",
    ]
    | OneSidedKernel
)


def _monotone(t: Floats) -> Floats:
    heights: Floats = -np.expm1(-t)
    return heights


def _paper_exponential(t: Floats) -> Floats:
    root = math.sqrt(207586)
    second, third, fourth = (613 - 2 * root) / 58, (3 * root - 1137) / 58, (524 - root) / 58
    decay = np.exp(-t)
    heights: Floats = 1 - decay * (1 + decay * (second + decay * (third + decay * fourth)))
    return heights


def _paper_quadratic(sign: int) -> Polynomial:
    root = sign * math.sqrt(4353)
    return integral([(root + 135) / 34, (-3 * root - 99) / 17, (3 * root - 3) / 17], 0)


_WORDS = Phrasing(
    title="Smoothed median test",
    estimate="{difference} of medians",
    if_spreads_differ="the quantile test (quantile, with q=0.5)",
    if_level_is_out_of_reach=" The Wilcoxon test suits small unequal groups better.",
)
_ACCEPTS = AcceptedArguments(
    test_name="median",
    names=SCORE_ARGUMENTS | {"ties"},
    methods=(*PERMUTATION_METHODS, "published"),
    kernel_class=OneSidedKernel,
    kernels={
        "monotone": _monotone,
        "symmetric": _monotone,
        "exponential": _paper_exponential,
        "linear": integral([4, -6], 0),
        "quadratic-plus": _paper_quadratic(+1),
        "quadratic-minus": _paper_quadratic(-1),
        "third-order": integral([9, -36, 30], 0),
    },
    default_kernel="monotone",
    published_kernel="exponential",
)


class Median(ScoreTest):
    """M̃ of Moriyama and Maesono (arXiv:1704.07977). Scores rise from 0 to 1 below the median."""

    words = _WORDS
    accepts = _ACCEPTS
    jumps_with_ties = True
    fewest_under_censoring = 10
    if_as_good_as_complete = Finding.COMPLETE_TO_MEDIAN
    scores_tallies = True
    has_two_censored_forms = True

    def for_pairs(self) -> Definition:
        return _SIGN

    def for_kernel(self, kernel: object) -> Definition:
        return _SYMMETRIC if isinstance(kernel, str) and kernel == "symmetric" else self

    def scores(self, block: Block, options: Options) -> ScoredCells:
        values, size, kernel = block.values, block.size, options.kernel
        quartile, centre = quantiles(values, (0.25, 0.5))
        bandwidth = _bandwidth(options, size, quartile, centre, values)

        # Only values just below the median need the kernel. The others are merely counted.
        is_far = values < (centre - kernel.reach * bandwidth)[:, None]
        is_equal = values == centre[:, None]
        near = np.flatnonzero((values < centre[:, None]) ^ is_far)
        row = near // size
        near_scores = kernel((centre[row] - values.take(near)) / bandwidth[row])
        n_far, n_equal = row_count(is_far), row_count(is_equal)
        n_near = np.bincount(row, minlength=len(values))
        n_above = size - n_far - n_near - n_equal
        share = _share_at_median(options.ties, size // 2 - n_far - n_near, n_equal)

        in_reference = ~block.in_group()
        statistic = (
            row_count(is_far & in_reference)
            + share * row_count(is_equal & in_reference)
            + np.bincount(row, near_scores * in_reference.take(near), len(values))
        )
        scores = ScoreClasses.of(
            np.column_stack([0 * share, share, pad(near_scores, n_near, np.nan), 0 * share + 1]),
            np.column_stack([n_above, n_equal, pad(np.ones_like(near), n_near, 0), n_far]),
            block.n_reference,
            statistic,
        )

        def of_values() -> Floats:
            each: Floats = is_far + share[:, None] * is_equal
            each.put(near, near_scores)
            return each

        return _scored(scores, bandwidth, n_far + n_near, n_equal, share, of_values)

    def scorer(self, pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
        points, counts = pool.points, pool.counts
        quartile, centre = pool.quantiles((0.25, 0.5))
        bandwidth = _bandwidth(options, pool.size, quartile, centre, points, counts)
        is_below, is_equal = points < centre[:, None], points == centre[:, None]
        n_below, n_equal = row_dot(counts, is_below), row_dot(counts, is_equal)
        share = _share_at_median(options.ties, pool.size // 2 - n_below, n_equal)
        each = _smoothed_steps(points, centre, bandwidth, share, options)
        classes = ScoreClasses.undrawn(each, counts)

        def score(tally: Tally) -> ScoredCells:
            scores = classes.at(classes.grand_total - tally.total(each), tally.n_reference)
            return _scored(scores, bandwidth, n_below, n_equal, share, lambda: pool.spread(each))

        return score

    def is_as_good_as_complete(self, block: Block) -> Bools:
        assert block.observed is not None
        first_censored = np.where(block.observed, np.inf, block.values).min(axis=1, keepdims=True)
        known: Bools = (
            row_count(block.observed & (block.values <= first_censored)) > block.size // 2
        )
        return known

    def censored(self, block: Block, options: Options, smooths: bool = True) -> Moments:
        table, size = LifeTable.of(block), block.size
        event_times, median = table.pooled.event_times(), table.pooled.quantile(0.5)
        if len(block.cells) == 1:  # nothing later is read
            table = table.up_to(median[0])
        pooled = table.pooled
        horizon = np.minimum(table.group.end_of_follow_up(), table.reference.end_of_follow_up())
        scores, bandwidth, centre = _event_scores(
            pooled, event_times, median, horizon, size, options
        )
        falls_short = centre != median
        if not smooths:
            label_free = _unsmoothed_event_scores(pooled, size, options.ties)
        elif falls_short.any():  # a group's own end of follow-up would not survive relabelling
            redone = _event_scores(
                pooled, event_times, median, pooled.end_of_follow_up(), size, options
            )[0]
            label_free = CensoredScores.of(pooled, redone)
        else:
            label_free = CensoredScores.of(pooled, scores)

        return _moments(block, table, scores, centre, bandwidth, falls_short, label_free)

    def efficacy(self, population: Population) -> float:
        return 2 * float(population.pdf(population.ppf(0.5)))

    def power(
        self, population: Population, shift: float, n: float, m: float, alpha: float
    ) -> float:
        return count_power(population, shift, n, m, alpha)


class _SymmetricMedian(Median):
    """Scores fall from 1 to 0 across the median, so that negating the data changes nothing."""

    accepts = replace(_ACCEPTS, names=SCORE_ARGUMENTS, methods=PERMUTATION_METHODS)
    if_as_good_as_complete = Finding(0)
    lumps = auto.TWO_CLUSTERS
    scores_tallies = False
    is_as_good_as_complete = ScoreTest.is_as_good_as_complete

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = super().run(samples, options, side)
        is_tiny = np.minimum(samples.total(samples.n_group), samples.total(samples.n_reference)) < 8
        is_approximate = outcome.method == METHOD_NAMES.index("approximate")
        outcome.mark(is_tiny & is_approximate, Finding.ROUGH_APPROXIMATION)
        return outcome

    def scores(self, block: Block, options: Options) -> ScoredCells:
        ordered, in_group = block.sorted_with_labels()
        lower, centre, upper = quantiles(ordered, (0.25, 0.5, 0.75), is_sorted=True)
        bandwidth = choose_bandwidth(options, block.size, upper / 2 - lower / 2, centre, ordered)
        signs = _smoothed_signs(ordered, centre, bandwidth, options)
        # Negated data must meet the same approximations, so the scores are turned one way.
        turn = np.where(signs.sum(axis=1) + (signs**3).sum(axis=1) < 0, -1, 1)
        is_drawn = in_group == (turn < 0)[:, None]
        scores = ScoreClasses.of(
            signs * turn[:, None],
            np.ones(signs.shape, np.intp),
            row_count(is_drawn),
            turn * row_dot(signs, is_drawn),
        )
        statistic, unused = row_dot(1 + signs, ~in_group) / 2, np.zeros(turn.size)
        return ScoredCells(scores, statistic, bandwidth, unused, unused, unused, 1.0, lambda: signs)

    def censored(self, block: Block, options: Options, smooths: bool = True) -> Moments:
        table = LifeTable.of(block)
        pooled, median = table.pooled, table.pooled.quantile(0.5)
        bandwidth = bandwidth_of_curve(options, block.size, pooled)

        def up_to(horizon: Floats) -> Floats:
            signs = _smoothed_signs(pooled.times, np.fmin(median, horizon), bandwidth, options)
            return np.where(pooled.times <= horizon[:, None], (1 + signs) / 2, 0.0)

        horizon = np.minimum(table.group.end_of_follow_up(), table.reference.end_of_follow_up())
        label_free = (
            CensoredScores.of(pooled, up_to(pooled.end_of_follow_up()))
            if smooths
            else _unsmoothed_event_scores(pooled, block.size, options.ties)
        )
        falls_short = ~(median <= horizon)
        return _moments(block, table, up_to(horizon), horizon, bandwidth, falls_short, label_free)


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


MEDIAN = CatalogEntry(Median(), SmoothedMedianResult)
_SYMMETRIC, _SIGN = _SymmetricMedian(), Sign()


def _scored(
    scores: ScoreClasses,
    bandwidth: Floats,
    n_below: Ints,
    n_equal: Ints,
    share: Floats,
    of_values: Callable[[], Floats],
) -> ScoredCells:
    size, n_reference = int(scores.size[0]), scores.drawn
    variance_lost = 4 * n_equal * share * (1 - share) / size
    is_off_centre = n_below + np.round(share * n_equal) != size // 2
    return ScoredCells(
        scores,
        scores.total,
        bandwidth,
        published_mean=n_reference * (size // 2) / size,
        published_variance=n_reference * ((size - n_reference) / (4 * size)),
        ties_matter=(variance_lost > TIES_MATTER) | is_off_centre,
        stratum_weight=1.0,
        of_values=of_values,
    )


def _smoothed_steps(
    points: Floats, centre: Floats, bandwidth: Floats, share: Floats, options: Options
) -> Floats:
    """0 above the centre, `share` at it, and rising to 1 below it."""
    is_below = points < centre[:, None]
    scores: Floats = is_below + share[:, None] * (points == centre[:, None])
    distance = (centre[:, None] - points) / bandwidth[:, None]
    is_near = is_below & (distance < options.kernel.reach)
    scores[is_near] = options.kernel(distance[is_near])
    return scores


def _smoothed_signs(values: Floats, centre: Floats, bandwidth: Floats, options: Options) -> Floats:
    distance = np.where(values == centre[:, None], 0, centre[:, None] - values) / bandwidth[:, None]
    signs: Floats = np.sign(distance) * options.kernel(np.abs(distance))
    return signs


def _bandwidth(
    options: Options,
    size: int,
    quartile: Floats,
    centre: Floats,
    points: Floats,
    counts: Ints | None = None,
) -> Floats:
    """It reads nothing above the median. A kernel with a first moment needs a faster rate."""
    kernel = options.kernel
    is_biased = getattr(kernel, "first_moment", 0) != 0 and kernel.cdf is not _paper_exponential
    rate = math.pow(size, -0.5) / math.log(size) if is_biased else None
    return choose_bandwidth(options, size, centre - quartile, centre, points, rate, True, counts)


def _share_at_median(ties: str, lacking: Floats, tied: Floats) -> Floats:
    """The score of values equal to the pooled median, when the lower half lacks `lacking`."""
    if ties != "split":
        return np.full(len(tied), float(ties == "below"))
    return np.where(tied > 0, np.clip(lacking / tied, 0, 1), 0.0)


def _event_scores(
    pooled: Curve, event_times: Floats, median: Floats, horizon: Floats, size: int, options: Options
) -> tuple[Floats, Floats, Floats]:
    """The events' scores, the bandwidth, and the median or else the `horizon`."""
    times, falls_short = pooled.times, ~(median <= horizon)
    centre = np.where(falls_short, horizon, median)
    is_below, is_equal = times < centre[:, None], times == centre[:, None]
    mass_below, mass_equal = row_dot(pooled.jumps, is_below), row_dot(pooled.jumps, is_equal)
    quartile = pooled.quantile(np.where(falls_short, (mass_below + mass_equal) / 2, 0.25))
    bandwidth = _bandwidth(options, size, quartile, centre, event_times)

    share = _share_at_median(options.ties, size // 2 / size - mass_below, mass_equal)
    return _smoothed_steps(times, centre, bandwidth, share, options), bandwidth, centre


def _unsmoothed_event_scores(pooled: Curve, size: int, ties: str) -> CensoredScores:
    """Each time, and what outlives the follow-up, scores its share of the lower half."""
    lacking = pooled.survival_before - (1 - size // 2 / size)
    shares = np.nan_to_num(np.clip(lacking / pooled.jumps, 0, 1)).round(12)
    if ties != "split":
        shares[(shares > 0) & (shares < 1)] = ties == "below"
    leftover = pooled.survival[:, -1:]
    beyond = np.maximum(1 - (1 - size // 2 / size) / leftover, 0)
    return CensoredScores.of(pooled, shares, beyond)


def _moments(
    block: Block,
    table: LifeTable,
    scores: Floats,
    last_read: Floats,
    bandwidth: Floats,
    falls_short: Bools,
    label_free: CensoredScores,
) -> Moments:
    """Of the difference between the groups' mean scores, each by its own curve."""
    pooled, size = table.pooled, block.size
    reference_mean = row_dot(scores, table.reference.jumps)
    difference = reference_mean - row_dot(scores, table.group.jumps)
    scored_jumps = scores * pooled.jumps
    influence = scores * pooled.survival - (suffix_sums(scored_jumps) - scored_jumps)
    survivors = pooled.at_risk - pooled.events
    weights = _inverse_size(table.group) + _inverse_size(table.reference)
    terms = influence**2 * pooled.events / survivors * weights / pooled.survival_before
    is_read = (pooled.times <= last_read[:, None]) & (survivors > 0)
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
