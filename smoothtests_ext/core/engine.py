"""Run a test on a batch: samples to scores to tails."""

import math
from dataclasses import replace

import numpy as np
import scipy

from .batch.arrays import Bools, Floats, Ints
from .batch.round_off import under_null
from .batch.samples import Samples
from .censored import FEWEST_FOR_THE_LEVEL, MOMENT_FUNCTIONS, is_as_good_as_complete
from .null import auto
from .null.permutation import PermutationLaw
from .options import Options
from .outcome import METHOD_NAMES, REFUSALS, Finding, Outcome
from .scoring import SCORE_FUNCTIONS
from .smoothing.bootstrap import bootstrap_bandwidth
from .survival.censored_scores import variance_excess, variance_ratio

# Enough for 21 + 21 values with no ties: about a second.
EXACT_BUDGET = 1.2e8
# Callers cut long work into batches of about this many values.
BATCH_VALUES = 2**20
_FEWEST_FOR_NORMAL_TAIL = 15
# Smoothing lets an event's score depend on later times. Under unequal censoring that gives each
# small stratum a bias, which adds up over many.
_SMALLEST_SMOOTHED_STRATUM = 20


def run_tests(samples: Samples, options: Options) -> Outcome:
    """Test each comparison at the null shift. A refused one gets a NaN p-value and a finding."""
    side = np.full(len(samples), options.side)
    outcome = run_at_zero(under_null(samples, options.null_shift), options, side, for_report=True)
    refused = (outcome.findings & REFUSALS) > 0
    if refused.any():
        blank = Outcome.blank(int(refused.sum()))
        blank.findings[:] = outcome.findings[refused] & REFUSALS
        outcome.put(refused, blank)
    return outcome


@np.errstate(all="ignore")
def run_at_zero(
    samples: Samples,
    options: Options,
    side: Ints,
    *,
    for_report: bool = False,
    exact_budget: float = EXACT_BUDGET,
) -> Outcome:
    """Test for a shift of 0, each comparison on its own `side` (0 for both).

    Where the method cannot serve, this marks the finding and gives the nearest valid p-value.
    """
    outcome = Outcome.blank(len(samples))
    outcome.side[:] = side
    if samples.observed is None:
        _test_complete(outcome, samples, options, for_report, exact_budget)
        return outcome

    incomplete = np.empty(samples.owner.size, dtype=bool)
    for block in samples.blocks():
        incomplete[block.cells] = ~is_as_good_as_complete(block, options.test)
    needs_curves = samples.total(incomplete) > 0
    for rows in filter(np.size, (np.flatnonzero(needs_curves), np.flatnonzero(~needs_curves))):
        part, chosen = outcome.take(rows), samples.take(rows)
        if needs_curves[rows[0]]:
            _test_censored(part, chosen, options, for_report)
        else:
            assert chosen.observed is not None
            values = np.where(chosen.observed, chosen.values, np.inf)
            complete = replace(chosen, values=values, observed=None)
            _test_complete(part, complete, options, for_report, exact_budget)
            if options.test == "median":
                part.mark(np.arange(rows.size), Finding.COMPLETE_TO_MEDIAN)
        outcome.put(rows, part)
    return outcome


def _test_complete(
    outcome: Outcome, samples: Samples, options: Options, for_report: bool, exact_budget: float
) -> None:
    if options.bandwidth == "bootstrap":
        _test_with_bootstrap(outcome, samples, options)
        return
    statistic, bandwidth, mean, variance, ties_matter = np.empty((5, samples.owner.size))
    parts = []
    for block in samples.blocks():
        scored, cells = SCORE_FUNCTIONS[options.test](block, options), block.cells
        weight = scored.stratum_weight if samples.stratified else 1.0
        parts.append((cells, scored.scores if weight == 1 else scored.scores.scaled(weight)))
        statistic[cells], bandwidth[cells] = weight * scored.statistic, scored.bandwidth
        mean[cells] = weight * scored.published_mean
        variance[cells] = weight**2 * scored.published_variance
        ties_matter[cells] = scored.ties_matter
    law = PermutationLaw(parts, samples.owner)
    outcome.statistic[:] = samples.total(statistic)
    outcome.bandwidth[:] = _mean_over_strata(samples, bandwidth)

    if options.method == "published":
        spread = np.where(law.variance > 0, samples.total(variance), 0.0)
        _fill_normal_tail(outcome, samples.total(statistic - mean), spread, "published")
        outcome.mark((samples.total(ties_matter) > 0) & (spread > 0), Finding.TIES_MATTER)
    elif options.method == "asymptotic":
        _fill_normal_tail(outcome, law.deviation, law.variance, "asymptotic")
    else:
        _fill_permutation_tail(outcome, law, options, for_report, exact_budget)


def _test_with_bootstrap(outcome: Outcome, samples: Samples, options: Options) -> None:
    for at in range(len(samples)):
        row = np.array([at])
        comparison = samples.take(row)
        bandwidth = bootstrap_bandwidth(comparison, options, options.seed_of(at))
        if math.isnan(bandwidth):
            outcome.mark(row, Finding.BOOTSTRAP_NEEDS_SPREAD)
        else:
            fixed = replace(options, bandwidth=bandwidth)
            outcome.put(row, run_at_zero(comparison, fixed, outcome.side[row]))


def _test_censored(outcome: Outcome, samples: Samples, options: Options, for_report: bool) -> None:
    per_cell = np.empty((7, samples.owner.size))
    statistic, deviation, variance, bandwidth, falls_short, excess, noise = per_cell
    parts, by_permutation = [], options.method in ("auto", "exact", "monte-carlo")
    n_strata = np.bincount(samples.owner)
    is_small = (samples.sizes < _SMALLEST_SMOOTHED_STRATUM) & (n_strata[samples.owner] > 1)
    for block in samples.blocks(apart=is_small):
        cells = block.cells
        moments = MOMENT_FUNCTIONS[options.test](block, options, not is_small[cells[0]])
        statistic[cells], bandwidth[cells] = moments.statistic, moments.bandwidth
        deviation[cells], variance[cells] = moments.deviation, moments.variance
        falls_short[cells] = moments.falls_short_of_median
        if by_permutation:
            parts.append((cells, moments.scores.tally(moments.table)))
            excess[cells], noise[cells] = variance_excess(moments.table, moments.scores.weights)
    outcome.statistic[:] = samples.total(statistic)
    outcome.bandwidth[:] = _mean_over_strata(samples, bandwidth)
    spread = samples.total(variance)
    spread[spread < 1e-24] = 0  # rounding alone
    smaller = np.minimum(samples.total(samples.n_group), samples.total(samples.n_reference))
    if by_permutation:
        law = PermutationLaw(parts, samples.owner, auto.is_barely_blurred)
        ratio = variance_ratio(law.variance, samples.total(excess), samples.total(noise))
        law = law.stretched(np.where(spread > 0, ratio**-0.5, 0))
        _fill_permutation_tail(outcome, law, replace(options, method="auto"), for_report, 0)
        _standardise(outcome, samples.total(deviation), spread)
        outcome.pvalue[spread == 0], outcome.log_pvalue[spread == 0] = 1, 0
        # Even an enumerated tail rests on the estimated ratio.
        outcome.method[:] = METHOD_NAMES.index("approximate")
        outcome.mark(smaller < FEWEST_FOR_THE_LEVEL[options.test], Finding.TOO_FEW_FOR_CENSORING)
    else:
        _fill_normal_tail(outcome, samples.total(deviation), spread, "asymptotic")
        is_rough = (smaller < _FEWEST_FOR_NORMAL_TAIL) | (2 * samples.total(is_small) > n_strata)
        outcome.mark(is_rough, Finding.TOO_FEW_FOR_NORMAL_TAIL)
    outcome.mark(samples.total(falls_short) > 0, Finding.MEDIAN_NOT_REACHED)
    if options.method not in ("auto", "asymptotic"):
        outcome.mark(np.arange(len(samples)), Finding.METHOD_NEEDS_COMPLETE_DATA)


def _mean_over_strata(samples: Samples, per_cell: Floats) -> Floats:
    return samples.total(per_cell * (samples.sizes / samples.total(samples.sizes)[samples.owner]))


def _standardise(outcome: Outcome, deviation: Floats, variance: Floats) -> Bools:
    """Fill in z, turn two-sided tests to its side, and tell which those are."""
    outcome.zvalue[:] = np.where(variance > 0, deviation / np.sqrt(variance), 0.0)
    outcome.mark(variance == 0, Finding.NO_EVIDENCE)
    two_sided: Bools = outcome.side == 0
    outcome.side[two_sided] = np.where(outcome.zvalue[two_sided] < 0, -1, 1)
    return two_sided


def _fill_pvalue(outcome: Outcome, tail: Floats, log_tail: Floats, two_sided: Bools) -> None:
    outcome.pvalue[:] = np.minimum(tail * (1 + two_sided), 1)
    outcome.log_pvalue[:] = np.minimum(log_tail + math.log(2) * two_sided, 0)


def _fill_normal_tail(outcome: Outcome, deviation: Floats, variance: Floats, method: str) -> None:
    two_sided = _standardise(outcome, deviation, variance)
    inside = np.where(variance > 0, -outcome.side * outcome.zvalue, np.inf)
    _fill_pvalue(outcome, scipy.special.ndtr(inside), scipy.special.log_ndtr(inside), two_sided)
    outcome.method[:] = METHOD_NAMES.index(method)


def _fill_permutation_tail(
    outcome: Outcome, law: PermutationLaw, options: Options, for_report: bool, exact_budget: float
) -> None:
    two_sided = _standardise(outcome, law.deviation, law.variance)
    tails = law.tails(outcome.side, np.ones_like(two_sided), options, exact_budget)
    # In a skewed law, the smaller tail need not lie on the side of z.
    doubtful = two_sided & (tails.probability > 0.5) & (law.variance > 0)
    if doubtful.any():
        other = law.tails(-outcome.side, doubtful, options, exact_budget)
        smaller = other.probability < np.minimum(tails.probability, 0.5)
        outcome.side[smaller] *= -1
        tails.probability[smaller], tails.log[smaller] = (
            other.probability[smaller],
            other.log[smaller],
        )
        tails.is_exact[smaller] = other.is_exact[smaller]
    _fill_pvalue(outcome, tails.probability, tails.log, two_sided)

    least_by_sampling = 0.0
    if options.method == "monte-carlo":
        outcome.method[:] = METHOD_NAMES.index("monte-carlo")
        least_by_sampling = 1 / (1 + options.n_resamples)
    else:
        exact, approximate = map(METHOD_NAMES.index, ("exact", "approximate"))
        outcome.method[:] = np.where(tails.is_exact, exact, approximate)
    outcome.mark(tails.is_rough, Finding.ROUGH_APPROXIMATION)
    if options.method == "exact":
        outcome.mark(~tails.is_exact, Finding.EXACT_TOO_LARGE)
    if for_report:
        smallest = np.maximum(law.smallest_tail(outcome.side), least_by_sampling)
        outcome.smallest_pvalue[:] = np.minimum(smallest * (1 + two_sided), 1)
        out_of_reach = (outcome.smallest_pvalue > options.alpha) & (outcome.pvalue > options.alpha)
        outcome.mark(out_of_reach & (law.variance > 0), Finding.CANNOT_REJECT)
