"""This module turns the scores of a batch's cells into its outcome, with or without censoring."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...findings.pvalues import NO_EVIDENCE, TIES_MATTER
from ...findings.survival import MEDIAN_NOT_REACHED
from ..batch.arrays import Bools, Floats, Ints
from ..batch.samples import Samples
from ..contract.definition import Options
from ..contract.exchangeability import ScoredBatch
from ..contract.outcome import METHOD_NAMES, Outcome
from ..null import auto
from ..null.permutation import PermutationLaw
from ..null.scores import ScoreClasses, ScoredCells
from ..survival.censored_scores import Moments, variance_excess, variance_ratio
from .tails import fill_normal_tail, fill_permutation_tail

_ROUNDING_VARIANCE = 1e-24


def fill_from_scores(
    outcome: Outcome,
    by_cells: Iterable[tuple[Ints, ScoredCells]],
    owner: Ints,
    lumps: auto.Lumps,
    options: Options,
) -> None:
    """Fill in the outcome from the scored cells of complete data.

    `owner` gives each cell's comparison.
    """
    statistic, bandwidth, sizes, mean, variance, ties_matter = np.empty((6, owner.size))
    parts = []
    for cells, scored in by_cells:
        weight = options.design.stratum_weight(scored.stratum_weight)
        parts.append((cells, scored.scores if weight == 1 else scored.scores.scaled(weight)))
        statistic[cells] = weight * scored.statistic
        bandwidth[cells] = scored.bandwidth
        sizes[cells] = scored.scores.size
        mean[cells] = weight * scored.published_mean
        variance[cells] = weight**2 * scored.published_variance
        ties_matter[cells] = scored.ties_matter
    law = options.design.law(ScoredBatch(parts=parts, owner=owner, lumps=lumps))
    outcome.statistic[:] = np.bincount(owner, statistic)
    outcome.bandwidth[:] = mean_over_strata(bandwidth, sizes, owner)
    if options.method == "published":
        spread = np.where(law.variance > 0, np.bincount(owner, variance), 0.0)
        fill_normal_tail(outcome, np.bincount(owner, statistic - mean), spread, "published")
        outcome.mark((np.bincount(owner, ties_matter) > 0) & (spread > 0), TIES_MATTER)
    elif options.method == "asymptotic":
        fill_normal_tail(outcome, law.deviation, law.variance, "asymptotic")
    else:
        fill_permutation_tail(outcome, law, options)


def mean_over_strata(per_cell: Floats, sizes: Floats, owner: Ints) -> Floats:
    """Return each comparison's mean of a figure over its cells, weighted by their sizes."""
    shares = sizes / np.bincount(owner, sizes)[owner]
    return np.bincount(owner, per_cell * shares)


class CensoredSums:
    """This class adds up the moments of censored cells, block by block, for each comparison."""

    def __init__(self, samples: Samples, *, keeps_scores: bool) -> None:
        """Start empty sums, which keep the scores only if a permutation tail will need them."""
        self._samples = samples
        self._keeps_scores = keeps_scores
        self._parts: list[tuple[Ints, ScoreClasses]] = []
        n_cells = samples.owner.size
        self._statistic = np.empty(n_cells)
        self._deviation = np.empty(n_cells)
        self._variance = np.empty(n_cells)
        self._bandwidth = np.empty(n_cells)
        self._falls_short = np.empty(n_cells, dtype=bool)
        self._excess = np.empty(n_cells)
        self._noise = np.empty(n_cells)

    def add(self, cells: Ints, moments: Moments) -> None:
        self._statistic[cells] = moments.statistic
        self._deviation[cells] = moments.deviation
        self._variance[cells] = moments.variance
        self._bandwidth[cells] = moments.bandwidth
        self._falls_short[cells] = moments.falls_short_of_median
        if self._keeps_scores:
            self._parts.append((cells, moments.scores.classes(moments.table)))
            excess, noise = variance_excess(moments.table, moments.scores.weights)
            self._excess[cells] = excess
            self._noise[cells] = noise

    @property
    def deviation(self) -> Floats:
        return self._samples.total(self._deviation)

    @property
    def variance(self) -> Floats:
        variance = self._samples.total(self._variance)
        return np.where(variance < _ROUNDING_VARIANCE, 0.0, variance)

    def fill_statistic(self, outcome: Outcome) -> None:
        samples = self._samples
        outcome.statistic[:] = samples.total(self._statistic)
        outcome.bandwidth[:] = mean_over_strata(self._bandwidth, samples.sizes, samples.owner)
        outcome.mark(samples.total(self._falls_short) > 0, MEDIAN_NOT_REACHED)

    def fill_permutation_tail(self, outcome: Outcome, options: Options) -> None:
        """Fill in the p-value from the permutation law, with an allowance for unequal censoring."""
        samples = self._samples
        scored = ScoredBatch(parts=self._parts, owner=samples.owner, lumps=auto.BLURRED_CLASSES)
        law = options.design.law(scored)
        assert isinstance(law, PermutationLaw)
        excess = samples.total(self._excess)
        ratio = variance_ratio(law.variance, excess, samples.total(self._noise))
        has_evidence: Bools = self.variance > 0
        law = law.stretched(np.where(has_evidence, ratio**-0.5, 0))
        fill_permutation_tail(outcome, law, replace(options, method="auto"))
        outcome.mark(~has_evidence, NO_EVIDENCE)
        outcome.pvalue[~has_evidence] = 1
        outcome.log_pvalue[~has_evidence] = 0
        # Even an enumerated tail rests on the estimated ratio.
        outcome.method[:] = METHOD_NAMES.index("approximate")
