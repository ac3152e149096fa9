"""This is the smoothed Wilcoxon rank-sum test, W̃₂ of Moriyama and Maesono (arXiv:1704.07977).

With Y the compared group, X the reference, h a bandwidth and K a symmetric kernel's distribution
function:

    W̃₂ = Σ_i Σ_j K((Y_j − X_i) / h)

It is a smoothed count of the pairs in which Y is the larger. `plain_wilcoxon_statistic` computes
just that, and `wilcoxon_fast` gets the same number from a sort.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.batch.arrays import Floats, Ints, Runs, sort_rows, unsort
from ..core.batch.pool import Pool
from ..core.batch.samples import Block, Samples
from ..core.batch.tally import Tally
from ..core.contract.abilities import HasPairedForm, HasPowerFormula
from ..core.contract.accepted import PERMUTATION_METHODS, AcceptedArguments
from ..core.contract.definition import Definition, Options
from ..core.contract.phrasing import Phrasing
from ..core.contract.population import Population
from ..core.descriptive.description import Description
from ..core.descriptive.ties import TiedLevels
from ..core.estimation.weighted_shift import shift_of_rows
from ..core.null.scores import ScoredCells, ValueScores
from ..core.scoring.smoothed_test import SCORE_ARGUMENTS
from ..core.scoring.tallied_tests import ScoresTallies
from ..core.smoothing.bandwidth import bandwidth_of_curve
from ..core.smoothing.kernels import POLYNOMIALS, SymmetricKernel
from ..core.smoothing.ranks import smoothed_ranks
from ..core.survival.censored_scores import CensoredScores, Moments, ScoredCurve
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from ..core.survival.log_rank import weighted_log_rank
from ..power.rank_sum import rank_efficacy, rank_power
from ..results.single import CatalogEntry, SmoothedResult
from .signed_rank import SignedRank
from .wilcoxon_fast import ranks_of_pool, tally_ranker, van_elteren_weight


def plain_wilcoxon_statistic(
    group: Floats, reference: Floats, kernel: Callable[[Floats], Floats], bandwidth: float
) -> float:
    """Compute W̃₂ as the paper writes it, from every pair."""
    differences = np.subtract.outer(group, reference)
    return float(kernel(differences / bandwidth).sum())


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
    """A value scores its smoothed rank among the pooled values."""

    words = _WORDS
    accepts = _ACCEPTS
    fewest_under_censoring = 5

    def value_scores(self, values: Floats, options: Options) -> ValueScores:
        ordered, order = sort_rows(values)
        pool = Pool.of_runs(ordered, Runs(ordered))
        ranks, bandwidth = ranks_of_pool(pool, options)
        return ValueScores(
            scores=unsort(pool.spread(ranks), order),
            direction=1,
            bandwidth=bandwidth,
            stratum_weight=van_elteren_weight(pool.size),
        )

    def scores(self, block: Block, options: Options) -> ScoredCells:
        tally = Tally.of(block)
        return tally_ranker(tally.pool, options)(tally)

    def scorer(self, pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
        return tally_ranker(pool, options)

    def for_pairs(self) -> Definition:
        return SignedRank()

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
            rows = samples.rows.take(
                slice(samples.starts[at], samples.starts[at] + samples.sizes[at])
            )
            group = rows.take(slice(samples.n_group[at]))
            reference = rows.take(slice(samples.n_group[at], None))
            estimates[at] = shift_of_rows(group, reference, options.effect.between_infinities)
        return estimates

    def tied_levels(self, values: Floats, median: float) -> TiedLevels:
        return TiedLevels.everywhere(values)

    def freedom_of_width(self, sizes: Ints) -> Floats:
        return np.maximum(sizes - 2.0, 1)

    def efficacy(self, population: Population) -> float:
        return rank_efficacy(population)

    def power(
        self, population: Population, shift: float, n: float, m: float, alpha: float
    ) -> float:
        return rank_power(population, shift, n, m, alpha)


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedWilcoxonResult(SmoothedResult):
    """This class holds the result of a smoothed Wilcoxon rank-sum or, for pairs, signed-rank test.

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
