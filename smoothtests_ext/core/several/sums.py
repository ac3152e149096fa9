"""Each group's centred sum of scores, and its covariance, summed over strata."""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, reorder, suffix_sums
from ..batch.samples import Block, Samples
from ..definition import Options
from ..score_test import SMALLEST_SMOOTHED_STRATUM, ScoreTest
from ..survival.censored_scores import Moments
from ..survival.kaplan_meier import Curve


@dataclass(frozen=True)
class ScoredStrata:
    """Strata of one size, a row each: their centred scores, and each group's count."""

    scores: Floats
    counts: Ints


@dataclass(frozen=True)
class QuadraticForm:
    sums: Floats
    covariance: Floats

    def __add__(self, other: "QuadraticForm") -> "QuadraticForm":
        return QuadraticForm(self.sums + other.sums, self.covariance + other.covariance)

    def whitener(self) -> Floats:
        """Turns the sums into independent standard ones. It has a column a degree of freedom."""
        variances, axes = np.linalg.eigh(self.covariance)
        kept = variances > max(1e-11 * variances[-1], 1e-22)
        whitener: Floats = axes[:, kept] / np.sqrt(variances[kept])
        return whitener

    def statistic(self) -> float:
        return float(np.sum((self.sums @ self.whitener()) ** 2))


@dataclass(frozen=True)
class ArmSums:
    """The three forms differ under censoring only."""

    strata: list[ScoredStrata]
    permuted: QuadraticForm  # with the permutation covariance
    allowed: QuadraticForm  # with an allowance for unequal censoring
    at_risk: QuadraticForm  # with the log-rank covariance
    falls_short_of_median: bool  # in any stratum, for a test that needs it

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, cells: Samples, labels: Ints, k: int, test: ScoreTest, options: Options
    ) -> "ArmSums":
        """`cells` has a cell a stratum, whose values ascend; its own split is ignored."""
        cells, strata = test.completed(cells), []
        forms = [QuadraticForm(np.zeros(k), np.zeros((k, k)))] * 3
        falls_short = False
        for block in cells.blocks():
            owners = labels[cells.starts[block.cells, None] + np.arange(block.size)]
            owners += k * np.arange(len(owners))[:, None]
            counts = np.bincount(owners.ravel(), minlength=k * len(owners)).reshape(-1, k)
            of_censoring: list[Floats] = []
            if block.observed is None:
                scored = test.scores(block, options)
                scores = scored.stratum_weight * scored.of_values()
            else:
                smooths = cells.owner.size == 1 or block.size >= SMALLEST_SMOOTHED_STRATUM
                moments = test.censored(block, options, smooths)
                scores, *of_censoring = _censored(block, owners, k, moments)
                has_no_median = np.isnan(moments.table.pooled.quantile(0.5))
                falls_short |= bool((moments.falls_short_of_median & has_no_median).any())
            scores = _centred(scores)
            sums = np.bincount(owners.ravel() % k, scores.ravel(), k)
            permuted = QuadraticForm(sums, _covariance(counts, (scores**2).sum(axis=1)))
            parts = [
                permuted,
                *([QuadraticForm(sums, one) for one in of_censoring] or [permuted] * 2),
            ]
            forms = [total + part for total, part in zip(forms, parts, strict=True)]
            strata.append(ScoredStrata(scores, counts))
        return cls(strata, forms[0], forms[1], forms[2], falls_short)


def _centred(scores: Floats) -> Floats:
    is_flat = np.ptp(scores, axis=1) <= 1e-12 * np.abs(scores).max(axis=1)
    return np.where(is_flat[:, None], 0.0, scores - scores.mean(axis=1, keepdims=True))


def _covariance(counts: Floats, squares: Floats) -> Floats:
    """Of scores with that sum of squares, dealt out to groups of those counts; summed over rows."""
    total = counts.sum(axis=1)
    weights = np.where(total > 1, squares / (total - 1), 0.0)
    covariance: Floats = (
        np.diag(weights @ counts) - (counts.T * (weights / np.maximum(total, 1))) @ counts
    )
    return covariance


def _censored(
    block: Block, owners: Ints, k: int, moments: Moments
) -> tuple[Floats, Floats, Floats]:
    """Each value's score, then the allowed and the log-rank covariance."""
    assert block.observed is not None
    pooled, found = moments.table.pooled, moments.scores
    width = pooled.times.shape[1]
    places = np.pad(block.values[:, 1:] != block.values[:, :-1], [(0, 0), (1, 0)]).cumsum(axis=1)
    observed: Bools = block.observed & (places < width)  # the table may stop at the median
    places = np.minimum(places, width - 1)
    scores = np.where(
        observed, reorder(found.of_events, places), reorder(found.of_censored, places)
    )

    slots, length = (owners * width + places).ravel(), len(owners) * k * width
    events, leaving = (
        np.bincount(slots, w, length).reshape(-1, width) for w in (observed.ravel(), None)
    )
    groups = Curve(np.empty(0), events, suffix_sums(leaving).astype(float))
    terms = found.weights**2 * pooled.events * (1 - pooled.events / np.maximum(pooled.at_risk, 1))
    allowed, at_risk = (
        _covariance(counts.reshape(-1, k, width).swapaxes(1, 2).reshape(-1, k), terms.ravel())
        for counts in (groups.followed(), groups.at_risk)
    )
    return scores, allowed, at_risk
