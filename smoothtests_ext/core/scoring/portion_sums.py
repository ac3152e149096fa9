"""This module turns the scores of rows into an outcome, where there are clusters or covariates.

A portion scores the mean of its rows, less what any covariates explain. The law is that of plain
rows, on these scores. For related tests see Datta and Satten (JASA 100, 2005).
"""

from dataclasses import dataclass, replace

import numpy as np

from ...findings.designs import SMALL_CLUSTERS_HIDE_VARIANCE
from ...findings.pvalues import NO_EVIDENCE
from ..batch.arrays import Floats, Ints, row_count, row_dot, runs_as_rows, starts_of
from ..batch.covariates import imbalance_ratio
from ..batch.portions import Portions
from ..batch.samples import Samples
from ..contract.definition import Options
from ..contract.exchangeability import ScoredBatch
from ..contract.outcome import METHOD_NAMES, Outcome
from ..null import auto
from ..null.permutation import PermutationLaw
from ..null.scores import ScoreClasses
from .tails import fill_normal_tail, fill_permutation_tail

# Centred scores are rounded to this share of the largest, so that equal ones stay equal.
_GRAIN = 2.0**-46
_NO_VARIANCE = 1e-9  # as a ratio
_UNLIKE = 3  # the ratio of two arms' typical portions
_SHORT_OF_VARIANCE = 2


@dataclass(frozen=True, kw_only=True)
class RowScores:
    """This record holds a score for each value of a batch.

    `censoring_ratio` is ρ, for each comparison.
    """

    scores: Floats
    direction: int  # 1 if larger values score higher, and -1 if they score lower
    lumps: auto.Lumps
    censoring_ratio: Floats | None = None
    variance_factor: Floats | float = 1.0  # for scores under another null than no effect


@dataclass(frozen=True, kw_only=True)
class PortionScores:
    """This record holds a score for each portion, and two figures on each comparison's variance."""

    scores: Floats
    variance_removed: Floats  # by covariates; NaN without them
    sparse_ratio: Floats  # what the law's variance must be multiplied by; as a rule 1

    @classmethod
    def of(cls, portions: Portions, row_scores: Floats, cell_sizes: Ints) -> "PortionScores":
        means = portions.means(row_scores)
        largest = np.maximum.reduceat(np.abs(means), starts_of(portions.n_portions))
        has_strata = cell_sizes.size > portions.n_portions.size
        scores = means
        removed = np.full(portions.n_portions.size, np.nan)
        if has_strata or portions.fit is not None:
            centred = portions.centred(means)
            residuals = centred
            if portions.fit is not None:
                residuals = centred - portions.fit.fitted(centred, portions.n_portions)
                left = portions.total(residuals**2) / portions.total(centred**2)
                removed = np.clip(np.nan_to_num(1 - left), 0, 1)
            scores = _rounded(residuals, largest, portions)
        return cls(
            scores=scores,
            variance_removed=removed,
            sparse_ratio=_sparse_ratio(portions, row_scores, means),
        )


def _sparse_ratio(portions: Portions, row_scores: Floats, means: Floats) -> Floats:
    """Return the factor that makes up for the variance that small portions of sparse values hide.

    It guards against one arm's portions being much smaller than another's.

    The small ones then tend to hold zeros alone, so they lie below all the large ones, and show
    no variance. Shuffling the rows within each urn tells what variance the sums have at least.
    """
    ratio = np.ones(portions.n_portions.size)
    if portions.of_values is None:
        return ratio
    n_slots = int(portions.slots.max()) + 1
    urn = portions.urns
    arm = portions.owner[urn] * n_slots + portions.slots
    length = ratio.size * n_slots
    inverse_size = np.bincount(arm, 1 / portions.n_rows, length) / np.bincount(arm, None, length)
    inverse_size = inverse_size.reshape(-1, n_slots)
    are_unlike = np.fmax.reduce(inverse_size, axis=1) >= _UNLIKE * np.fmin.reduce(
        inverse_size, axis=1
    )
    if not are_unlike.any():
        return ratio

    # Each portion's squared weight in the arms' centred sums.
    n_alike = np.bincount(urn * n_slots + portions.slots)[urn * n_slots + portions.slots]
    share = n_alike / portions.urn_sizes[urn]
    weights = 1 - 2 * share + (np.bincount(urn, share) / portions.urn_sizes)[urn]
    row_urn = urn.take(portions.of_values)
    n_rows = np.bincount(row_urn)
    deviations = row_scores - (np.bincount(row_urn, row_scores) / n_rows)[row_urn]
    of_rows = np.bincount(row_urn, deviations**2) / np.maximum(n_rows - 1, 1)
    of_means = np.bincount(urn, portions.centred(means) ** 2) / np.maximum(
        portions.urn_sizes - 1, 1
    )
    found = portions.total(weights * of_rows[urn] / portions.n_rows)
    found /= portions.total(weights * of_means[urn])
    return np.where(are_unlike & (found > _SHORT_OF_VARIANCE) & np.isfinite(found), found, 1.0)


def _rounded(scores: Floats, largest: Floats, portions: Portions) -> Floats:
    grain = _GRAIN * 2 ** np.ceil(np.log2(np.where(largest > 0, largest, 1.0)))
    if grain.size > 1:
        grain = grain.repeat(portions.n_portions)
    rounded: Floats = np.rint(scores / grain) * grain
    return rounded


def fill_from_portions(
    outcome: Outcome, samples: Samples, rows: RowScores, options: Options
) -> None:
    portions = samples.portions
    assert portions is not None
    scored = PortionScores.of(portions, rows.scores, samples.sizes)
    outcome.variance_removed[:] = scored.variance_removed
    outcome.mark(scored.sparse_ratio > 1, SMALL_CLUSTERS_HIDE_VARIANCE)
    law = options.design.law(_in_urns(portions, scored.scores, rows))
    assert isinstance(law, PermutationLaw)
    ratio = imbalance_ratio(portions) * scored.sparse_ratio
    ratio = ratio * _after_adjustment(rows.variance_factor, scored.variance_removed)
    if rows.censoring_ratio is not None:
        ratio = ratio * _trusted(rows.censoring_ratio, samples, portions)
    stretch = np.where(ratio > _NO_VARIANCE, ratio**-0.5, 0.0)
    variance = np.where(stretch > 0, law.variance, 0.0)
    outcome.statistic[:] = law.deviation

    if options.method == "asymptotic" or options.takes_normal_tail:
        fill_normal_tail(outcome, law.deviation * stretch, variance, "asymptotic")
        return
    is_censored = rows.censoring_ratio is not None
    tail_options = replace(options, method="auto") if is_censored else options
    fill_permutation_tail(outcome, law.stretched(stretch), tail_options)
    outcome.zvalue[:] = np.where(variance > 0, law.deviation * stretch / np.sqrt(variance), 0.0)
    outcome.mark(variance == 0, NO_EVIDENCE)
    outcome.pvalue[variance == 0] = 1
    outcome.log_pvalue[variance == 0] = 0
    # Even an enumerated tail then rests on an estimated ratio.
    is_estimated = (scored.sparse_ratio > 1) | is_censored | (portions.fit is not None)
    if tail_options.method != "monte-carlo":
        outcome.method[is_estimated] = METHOD_NAMES.index("approximate")


def _after_adjustment(variance_factor: Floats | float, variance_removed: Floats) -> Floats:
    """Return the variance factor, raised for what the adjustment for covariates overshoots.

    One slope serves both arms, so it takes too much from an arm whose scores vary less.
    """
    removed = np.nan_to_num(variance_removed)
    overshoot = np.maximum(1 - variance_factor, 0) * removed / np.maximum(1 - removed, _NO_VARIANCE)
    factor: Floats = variance_factor + overshoot
    return factor


def _trusted(censoring_ratio: Floats, samples: Samples, portions: Portions) -> Floats:
    """Return the censoring ratio ρ, raised to at least 1 unless the sum is the rows' own.

    ρ is that of the rows' own sum, and another sum may not share a fall in its variance. A ratio
    that shows no variance at all is kept.
    """
    is_own_sum = (portions.n_portions == samples.n_values()) & (portions.fit is None)
    is_kept = is_own_sum | (censoring_ratio <= _NO_VARIANCE)
    return np.where(is_kept, censoring_ratio, np.maximum(censoring_ratio, 1))


def _in_urns(portions: Portions, scores: Floats, rows: RowScores) -> ScoredBatch:
    """Sort the portions' scores into their urns, as a batch for the permutation law.

    The arm that is drawn is the one whose large sum speaks for "greater".
    """
    is_drawn = portions.slots == (0 if rows.direction > 0 else 1)
    number = portions.is_live.cumsum() - 1
    parts = []
    for urns, where in runs_as_rows(portions.urn_sizes, apart=portions.is_live):
        if not portions.is_live[urns[0]]:
            continue
        own = scores[where].reshape(urns.size, -1)
        drawn = is_drawn[where].reshape(own.shape)
        once = np.ones(own.shape, np.intp)
        classes = ScoreClasses.of(np.sort(own, axis=1), once, row_count(drawn), row_dot(own, drawn))
        parts.append((number[urns], classes))
    return ScoredBatch(parts=parts, owner=portions.owner[portions.is_live], lumps=rows.lumps)
