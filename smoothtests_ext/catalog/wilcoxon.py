"""The smoothed Wilcoxon rank-sum test: a smoothed count of pairs that the compared group wins."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats, Ints, Runs, log_choose, row_dot, sort_rows, unsort
from ..core.batch.pool import Pool
from ..core.batch.samples import Block, Samples
from ..core.batch.tally import Tally
from ..core.contract.abilities import HasPairedForm, HasPowerFormula
from ..core.contract.accepted import PERMUTATION_METHODS, AcceptedArguments
from ..core.contract.definition import Definition, Options
from ..core.contract.phrasing import Phrasing
from ..core.contract.population import LEVELS, Population
from ..core.descriptive.description import Description
from ..core.descriptive.ties import TiedLevels
from ..core.estimation.hodges_lehmann import hodges_lehmann
from ..core.null.scores import ScoreClasses, ScoredCells, ValueScores
from ..core.scoring.smoothed_test import MOST_VARIANCE_LOST_TO_TIES, SCORE_ARGUMENTS
from ..core.scoring.tallied_tests import ScoresTallies
from ..core.smoothing.bandwidth import bandwidth_of_curve, choose_bandwidth
from ..core.smoothing.kernels import POLYNOMIALS, SymmetricKernel
from ..core.smoothing.ranks import smoothed_ranks
from ..core.survival.censored_scores import CensoredScores, Moments, ScoredCurve
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from ..core.survival.log_rank import weighted_log_rank
from ..results.single import CatalogEntry, SmoothedResult
from .signed_rank import SignedRank

WilcoxonKernel = (
    Literal["auto", "epanechnikov", "uniform", "biweight", "fourth-order"] | SymmetricKernel
)


_WORDS = Phrasing(
    title="Smoothed Wilcoxon rank-sum test",
    subtitle=" (independent samples)",
    estimate="Hodges–Lehmann {shift}",
    censored_form="Peto–Peto",
    several_form="Kruskal–Wallis",
    repeated_form="Friedman",
    if_spreads_differ="the Brunner–Munzel test (brunner_munzel)",
)
_ACCEPTS = AcceptedArguments(
    test_name="wilcoxon",
    names=SCORE_ARGUMENTS,
    methods=(*PERMUTATION_METHODS, "published"),
    kernel_class=SymmetricKernel,
    kernels=POLYNOMIALS,
    default_kernel="epanechnikov",
    published_kernel="epanechnikov",
)


class Wilcoxon(ScoresTallies, HasPairedForm, HasPowerFormula):
    """W̃₂ of Moriyama and Maesono (arXiv:1704.07977). A value scores its smoothed rank."""

    words = _WORDS
    accepts = _ACCEPTS
    fewest_under_censoring = 5

    def for_pairs(self) -> Definition:
        return _SIGNED_RANK

    def scores(self, block: Block, options: Options) -> ScoredCells:
        tally = Tally.of(block)
        return self.scorer(tally.pool, options)(tally)

    def scorer(self, pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
        size = pool.size
        ranks, bandwidth = _ranks(pool, options)
        classes = ScoreClasses.undrawn(ranks, pool.counts)
        variance_lost = np.zeros(len(pool))
        if not pool.is_untied:
            variance_lost = row_dot(pool.counts, pool.counts**2 - 1.0) / (size**3 - float(size))

        def score(tally: Tally) -> ScoredCells:
            rank_sum = tally.total(ranks)
            pairs = tally.n_group * tally.n_reference.astype(float)
            return ScoredCells(
                scores=classes.at(rank_sum, tally.n_group),
                statistic=rank_sum - tally.n_group**2 / 2,
                bandwidth=bandwidth,
                published_mean=pairs / 2,
                published_variance=pairs * size / 12,
                ties_matter=variance_lost > MOST_VARIANCE_LOST_TO_TIES,
                stratum_weight=_stratum_weight(size),
            )

        return score

    def value_scores(self, values: Floats, options: Options) -> ValueScores:
        ordered, order = sort_rows(values)
        pool = Pool.of_runs(ordered, Runs(ordered))
        ranks, bandwidth = _ranks(pool, options)
        return ValueScores(
            scores=unsort(pool.spread(ranks), order),
            direction=1,
            bandwidth=bandwidth,
            stratum_weight=_stratum_weight(pool.size),
        )

    def curve_scores(
        self, pooled: Curve, size: int, options: Options, *, smooths: bool
    ) -> ScoredCurve:
        bandwidth = bandwidth_of_curve(options.bandwidth, size, pooled)
        leftover = pooled.survival[:, -1:]
        if smooths:
            ranks = smoothed_ranks(pooled.times, pooled.jumps, bandwidth, options.kernel)
            scores = CensoredScores.of(pooled, -ranks, beyond=leftover / 2 - 1)
        else:
            midranks = (pooled.survival_before + pooled.survival) / 2
            scores = CensoredScores.of(pooled, midranks, beyond=leftover / 2)
        never = np.zeros(bandwidth.size, dtype=bool)
        return ScoredCurve(scores=scores, bandwidth=bandwidth, falls_short_of_median=never)

    def censored(self, block: Block, options: Options, *, smooths: bool = True) -> Moments:
        table = LifeTable.of(block)
        scored = self.curve_scores(table.pooled, block.size, options, smooths=True)
        sums = weighted_log_rank(table, scored.scores.weights)
        if not smooths:
            scored = self.curve_scores(table.pooled, block.size, options, smooths=False)
        return Moments.of_log_rank(table, scored, sums)

    def estimate(self, samples: Samples, description: Description, options: Options) -> Floats:
        estimates = super().estimate(samples, description, options)
        for at in np.flatnonzero(samples.n_censored() == 0):
            values = samples.values[samples.starts[at] :][: samples.sizes[at]]
            group, reference = np.split(values, [samples.n_group[at]])
            estimates[at] = hodges_lehmann(group, reference, options.effect.between_infinities)
        return estimates

    def tied_levels(self, values: Floats, median: float) -> TiedLevels:
        return TiedLevels.everywhere(values)

    def freedom_of_width(self, sizes: Ints) -> Floats:
        return np.maximum(sizes - 2.0, 1)

    def efficacy(self, population: Population) -> float:
        return math.sqrt(12) * _square_integral(population)

    def power(
        self, population: Population, shift: float, n: float, m: float, alpha: float
    ) -> float:
        if -log_choose(np.array(n + m), np.array(n)) > math.log(alpha) + 1e-9:
            return 0.0
        wins = population.cdf(population.grid + shift)
        losses = population.cdf(population.grid - shift)
        gain = float((wins - LEVELS).mean() + (LEVELS - losses).mean()) / 2
        variance = 0.25 - gain**2 + (m - 1) * wins.var() + (n - 1) * losses.var()
        critical = -scipy.special.ndtri(alpha) * math.sqrt((m + n + 1) / 12)
        return float(
            scipy.special.ndtr((gain * math.sqrt(m * n) - critical) / max(variance, 1e-300) ** 0.5)
        )


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedWilcoxonResult(SmoothedResult):
    """The result of a smoothed Wilcoxon rank-sum test, or for pairs of a signed-rank test.

    It is immutable, can be pickled, keeps its own copy of the data, and unpacks as
    ``statistic, pvalue``. Make one with ``df.smoothtest.wilcoxon`` or `wilcoxon_test`.

    Examples
    --------
    >>> from smoothtests_ext import wilcoxon_test
    >>> result = wilcoxon_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6])
    >>> result.estimate, result.prob_superior
    (5.0, 0.96)
    """


WILCOXON = CatalogEntry(test=Wilcoxon(), result=SmoothedWilcoxonResult)
_SIGNED_RANK = SignedRank()


def _ranks(pool: Pool, options: Options) -> tuple[Floats, Floats]:
    """Each point's smoothed rank, and each row's bandwidth."""
    lower, centre, upper = pool.quantiles((0.25, 0.5, 0.75))
    bandwidth = choose_bandwidth(
        options.bandwidth, pool.size, upper / 2 - lower / 2, centre, pool.points, counts=pool.counts
    )
    return smoothed_ranks(pool.points, pool.counts, bandwidth, options.kernel), bandwidth


def _stratum_weight(size: int) -> float:
    """As in van Elteren's test (Bulletin of the ISI 37, 1960)."""
    return 1 / (size + 1)


def _square_integral(population: Population) -> float:
    """The integral of f^2, taken as that of f(Q(u)) over (0, 1), so that no tail is too heavy."""
    if population.is_tabulated:
        return float(population.pdf(population.grid).mean())

    def height(level: float) -> float:
        return float(population.pdf(population.ppf(level))) * population.spread

    # Where f grows so fast that each decade of u adds as much as the last, the integral diverges.
    for end, inwards in ((0, 1), (0.5, -1), (0.5, 1), (1, -1)):
        near, nearer = (gap * height(end + inwards * gap) for gap in (1e-3, 1e-5))
        if nearer > 0.98 * near > 0:
            return math.inf
    area, error = np.sum(
        [
            scipy.integrate.quad(height, *half, limit=200, full_output=True)[:2]
            for half in ((0, 0.5), (0.5, 1))
        ],
        axis=0,
    )
    if not error < 1e-3 * area < math.inf:
        raise SmoothTestError(
            "The square of this distribution's density could not be integrated. "
            "Use simulate_power for it instead."
        )
    return float(area) / population.spread
