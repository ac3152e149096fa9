"""This module adds up each group's centred sum of scores, and its covariance, over strata."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..batch.arrays import Floats, Ints
from ..batch.covariates import freedom_ratio
from ..batch.portions import Portions
from ..contract.definition import Options
from ..scoring.portion_sums import PortionScores
from ..scoring.score_test import ScoreTest
from ..scoring.smoothed_test import SmoothedTest
from ..survival.life_table import LifeTable
from .labelled import LabelledBlock, LabelledValues
from .regressed import RegressedArms


@dataclass(frozen=True, kw_only=True)
class ScoredStrata:
    """Each row holds a stratum's centred scores and each group's count, for strata of one size."""

    scores: Floats
    counts: Ints


@dataclass(frozen=True, kw_only=True)
class QuadraticForm:
    """A quadratic form holds each arm's sum, and the sums' covariance under the null."""

    sums: Floats
    covariance: Floats

    def whitener(self) -> Floats:
        """Return the matrix that turns the sums into uncorrelated standard ones.

        It has a column for each degree of freedom.
        """
        variances, axes = np.linalg.eigh(self.covariance)
        kept = variances > max(1e-11 * variances[-1], 1e-22)
        whitener: Floats = axes[:, kept] / np.sqrt(variances[kept])
        return whitener

    def statistic(self) -> float:
        return float(np.sum((self.sums @ self.whitener()) ** 2))

    def variances(self, contrasts: Floats) -> Floats:
        """Return the variance of the total of the sums under each row of weights."""
        variances: Floats = ((contrasts @ self.covariance) * contrasts).sum(axis=1)
        return variances


@dataclass(frozen=True, kw_only=True)
class _Allowance:
    """An allowance holds the ratios by which censoring and covariates change portions' variance.

    Each has a covariance with it and one without. Their ratio depends on the direction.
    """

    censoring: tuple[Floats, Floats]
    covariates: tuple[Floats, Floats] | None
    in_all_directions: float

    def ratio(self, along: Callable[[Floats, Floats], Floats | float]) -> Floats:
        ratio: Floats = np.fmax(along(*self.censoring), 1) * self.in_all_directions
        return ratio if self.covariates is None else ratio * along(*self.covariates)


@dataclass(frozen=True, kw_only=True)
class _ScoredRows:
    """This record holds some strata's centred scores, and their part of `ArmSums`' covariances."""

    strata: ScoredStrata
    sums: Floats
    squares: Floats
    permuted: Floats
    allowed: Floats
    at_risk: Floats
    direction: int = 1
    falls_short_of_median: bool = False


@dataclass(frozen=True, kw_only=True)
class ArmSums:
    """This record holds the arms' sums of scores, as three forms that differ in their covariance.

    The forms differ only under censoring, or with an allowance for portions.
    """

    strata: list[ScoredStrata]
    squares: Floats  # each arm's sum of squared scores
    permuted: QuadraticForm  # with the permutation covariance
    allowed: QuadraticForm  # with an allowance for unequal censoring
    at_risk: QuadraticForm  # with the log-rank covariance
    falls_short_of_median: bool  # in any stratum, for a test that needs it
    direction: int  # 1 if larger values score higher, and -1 if they score lower
    variance_removed: float = math.nan  # by covariates
    is_sparse: bool = False  # whether the variance was raised for small clusters
    allowance: _Allowance | None = None
    regressed: RegressedArms | None = None  # it gives z and p, if clusters cannot be permuted

    @np.errstate(all="ignore")
    def zvalues(self, contrasts: Floats, *, is_classical: bool = False) -> Floats:
        """Return the z-value of the arms' sums under each row of weights.

        It is positive where the arms that weigh more have larger values.
        """
        if self.regressed is not None:
            return self.regressed.zvalues(contrasts, is_asymptotic=is_classical)
        variances = (self.at_risk if is_classical else self.allowed).variances(contrasts)
        if self.allowance is not None:

            def along(covariance: Floats, usual: Floats) -> Floats:
                of_each = replace(self.permuted, covariance=covariance).variances(contrasts)
                return of_each / replace(self.permuted, covariance=usual).variances(contrasts)

            variances = self.permuted.variances(contrasts) * self.allowance.ratio(along)
        typical = np.diag(self.permuted.covariance).max() * (contrasts**2).sum(axis=1)
        deviations = self.direction * contrasts @ self.permuted.sums
        return np.where(variances > 1e-11 * typical, deviations / np.sqrt(variances), np.nan)

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, data: LabelledValues, test: ScoreTest, options: Options) -> "ArmSums":
        data, n_arms = data.without_empty_arms()
        parts = []
        # Under weights, these sums only tell which arms are linked: the regression makes the test.
        for block in replace(data, rows=replace(data.rows, weights=None, repeats=None)).blocks():
            if block.observed is None:
                assert isinstance(test, SmoothedTest)
                scored = test.value_scores(block.values, options)
                part = _permuted(scored.stratum_weight * scored.scores, block.arms, n_arms)
                parts.append(replace(part, direction=scored.direction))
            else:
                parts.append(_censored(block, n_arms, test, options, smooths=data.smooths(block)))
        of_rows = cls._added_up(parts)
        if data.portions is None:
            return of_rows
        scores = np.empty(data.values.size)
        for block, part in zip(data.blocks(), parts, strict=True):
            own = part.strata.scores
            scores[block.where] = own.ravel() if isinstance(block.where, slice) else own
        sums = cls._of_portions(data, scores, of_rows, n_arms)
        if data.portions.is_permuted[0]:
            return sums
        regressed = RegressedArms.of(data, test, options)
        removed = float(regressed.values.variance_removed[0])
        return replace(sums, regressed=regressed, variance_removed=removed, is_sparse=False)

    @classmethod
    def _of_portions(
        cls, data: LabelledValues, row_scores: Floats, of_rows: "ArmSums", n_arms: int
    ) -> "ArmSums":
        """Return the arms' sums of their portions' scores, under the law that permutes portions.

        Censoring and covariates change the variance by what they do along the arms' sums.
        """
        portions = data.portions
        assert portions is not None
        scored = PortionScores.of(portions, data.in_first_order(row_scores), data.stratum_sizes)
        urns = data.of_portions(scored.scores).blocks()
        found = cls._added_up([_permuted(block.values, block.arms, n_arms) for block in urns])
        sums = found.permuted.sums
        freedom = 1.0 if portions.fit is None else freedom_ratio(portions)[0]
        allowance = _Allowance(
            censoring=(of_rows.allowed.covariance, of_rows.permuted.covariance),
            covariates=None if portions.fit is None else _label_covariances(portions),
            in_all_directions=float(scored.sparse_ratio[0] * freedom),
        )
        ratio = allowance.ratio(partial(_ratio_along, sums))
        allowed = QuadraticForm(sums=sums, covariance=ratio * found.permuted.covariance)
        return replace(
            found,
            allowed=allowed,
            at_risk=allowed,
            allowance=allowance,
            direction=of_rows.direction,
            falls_short_of_median=of_rows.falls_short_of_median,
            variance_removed=float(scored.variance_removed[0]),
            is_sparse=bool(scored.sparse_ratio[0] > 1),
        )

    @classmethod
    def _added_up(cls, parts: list[_ScoredRows]) -> "ArmSums":
        sums = np.sum([part.sums for part in parts], axis=0)

        def form(covariances: list[Floats]) -> QuadraticForm:
            return QuadraticForm(sums=sums, covariance=np.sum(covariances, axis=0))

        return cls(
            strata=[part.strata for part in parts],
            squares=np.sum([part.squares for part in parts], axis=0),
            permuted=form([part.permuted for part in parts]),
            allowed=form([part.allowed for part in parts]),
            at_risk=form([part.at_risk for part in parts]),
            direction=parts[0].direction,
            falls_short_of_median=any(part.falls_short_of_median for part in parts),
        )


def _ratio_along(sums: Floats, covariance: Floats, usual: Floats) -> float:
    """Return the variance by one covariance over that by the usual one, along the sums."""
    statistic = QuadraticForm(sums=sums, covariance=covariance).statistic()
    if statistic == 0:
        return 1.0
    return QuadraticForm(sums=sums, covariance=usual).statistic() / statistic


def _label_covariances(portions: Portions) -> tuple[Floats, Floats]:
    """Return the labels' covariance after the fit of the covariates, and before it.

    The fit takes away the part of the labels that the covariates tell.
    """
    has_label = [portions.slots == slot for slot in np.unique(portions.slots)]
    centred = np.array([portions.centred(one) for one in has_label])
    left = np.array([portions.residuals(one) for one in has_label])
    return left @ left.T, centred @ centred.T


def _permuted(scores: Floats, arms: Ints, n_arms: int) -> _ScoredRows:
    scores = _centred(scores)
    owners = _owners(arms, n_arms)
    counts = np.bincount(owners.ravel(), minlength=n_arms * len(arms)).reshape(-1, n_arms)
    squares = scores**2
    covariance = _covariance(counts, squares.sum(axis=1))
    return _ScoredRows(
        strata=ScoredStrata(scores=scores, counts=counts),
        sums=np.bincount(arms.ravel(), scores.ravel(), n_arms),
        squares=np.bincount(arms.ravel(), squares.ravel(), n_arms),
        permuted=covariance,
        allowed=covariance,
        at_risk=covariance,
    )


def _owners(arms: Ints, n_arms: int) -> Ints:
    """Return for each value a number that stands for its row and its arm together."""
    owners: Ints = arms + n_arms * np.arange(len(arms))[:, None]
    return owners


def _centred(scores: Floats) -> Floats:
    is_flat = np.ptp(scores, axis=1) <= 1e-12 * np.abs(scores).max(axis=1)
    return np.where(is_flat[:, None], 0.0, scores - scores.mean(axis=1, keepdims=True))


def _covariance(counts: Floats, squares: Floats) -> Floats:
    """Return the covariance of the groups' sums, added up over rows.

    In each row, scores with that sum of squares are dealt out to groups of those counts.
    """
    total = counts.sum(axis=1)
    weights = np.where(total > 1, squares / (total - 1), 0.0)
    covariance: Floats = (
        np.diag(weights @ counts) - (counts.T * (weights / np.maximum(total, 1))) @ counts
    )
    return covariance


def _censored(
    block: LabelledBlock, n_arms: int, test: ScoreTest, options: Options, *, smooths: bool
) -> _ScoredRows:
    assert block.observed is not None
    table = LifeTable.of_sorted(block.rows, block.arms, n_arms)
    pooled = table.pooled
    scored = test.curve_scores(pooled, block.values.shape[1], options, smooths=smooths)
    survived = 1 - pooled.events / np.maximum(pooled.at_risk, 1)
    terms = scored.scores.weights**2 * pooled.events * survived

    def covariance(counts: list[Floats]) -> Floats:
        """Return the covariance if each time deals its term out to those who are counted there."""
        return _covariance(np.reshape(counts, (n_arms, -1)).T, terms.ravel())

    return replace(
        _permuted(
            scored.scores.of_values(table.places_of(block.rows), block.observed), block.arms, n_arms
        ),
        allowed=covariance([arm.followed() for arm in table.arms]),
        at_risk=covariance([arm.at_risk for arm in table.arms]),
        direction=-1,
        falls_short_of_median=bool(scored.falls_short_of_median.any()),
    )
