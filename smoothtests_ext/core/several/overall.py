"""The overall test asks whether any of several arms' sums of scores stands out."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...findings.designs import SMALL_CLUSTERS_HIDE_VARIANCE, TOO_FEW_FOR_SANDWICH
from ...findings.pvalues import EXACT_TOO_LARGE, FEW_SCORES_DECIDE, NO_EVIDENCE
from ...findings.record import NO_FINDINGS, Findings
from ...findings.survival import MEDIAN_NOT_REACHED, METHOD_NEEDS_COMPLETE_DATA
from ..batch.arrays import split_by
from ..contract.definition import Options
from ..descriptive.spreads import any_spreads_differ, residuals
from ..null.student import chi_square_of, log_gamma_tail
from ..scoring.score_test import ScoreTest
from ..scoring.smoothed_test import SmoothedTest
from .labelled import LabelledValues
from .law import FormTail, upper_tail
from .sums import ArmSums
from .targets import FormTarget


@dataclass(frozen=True, kw_only=True)
class OverallOutcome:
    """This record holds what an overall test or a test of trend found.

    `log_pvalue` is NaN where the method cannot serve, and a finding then says why.
    """

    statistic: float
    df: int
    log_pvalue: float = math.nan
    method: str = ""
    findings: Findings = NO_FINDINGS
    is_censored: bool  # in what the test reads
    variance_removed: float  # by covariates, or NaN
    effect_size: float  # NaN under censoring
    zvalue: float = math.nan  # of a trend

    def as_trend(self, zvalue: float, side: int) -> "OverallOutcome":
        """Return the outcome of a trend whose z has a normal tail."""
        log_tail = float(scipy.special.log_ndtr(-side * zvalue if side else -abs(zvalue)))
        log_pvalue = log_tail if side else log_tail + math.log(2)
        return replace(self, statistic=zvalue, zvalue=zvalue, df=1, log_pvalue=log_pvalue)


def overall_form(data: LabelledValues, options: Options) -> tuple[OverallOutcome, ArmSums]:
    """Return the overall outcome as far as its statistic, and the sums that its tail needs."""
    test = options.test
    assert isinstance(test, ScoreTest)
    data = _completed(_on_scale(data, options), test)
    sums = ArmSums.of(data, test, options)
    statistic = sums.at_risk.statistic()
    n_free = sum(part.scores.size - len(part.scores) for part in sums.strata)
    outcome = OverallOutcome(
        statistic=statistic,
        effect_size=min(statistic / max(n_free, 1), 1)
        if data.observed is None and data.rows.weights is None
        else math.nan,
        df=sums.at_risk.whitener().shape[1],
        is_censored=data.observed is not None,
        variance_removed=sums.variance_removed,
    )
    findings = NO_FINDINGS if data.portions is None else data.portions.findings[0]
    if outcome.is_censored and options.method not in ("auto", "asymptotic"):
        findings |= {METHOD_NEEDS_COMPLETE_DATA}
    if sums.regressed is not None and sums.regressed.has_too_few_clusters():
        findings |= {TOO_FEW_FOR_SANDWICH}
    if sums.is_sparse:
        findings |= {SMALL_CLUSTERS_HIDE_VARIANCE}
    if outcome.df == 0:
        findings |= {NO_EVIDENCE}
    return replace(outcome, findings=findings), sums


def with_tail(outcome: OverallOutcome, sums: ArmSums, options: Options) -> OverallOutcome:
    if outcome.df == 0:
        tail = FormTail(log_pvalue=0.0, method="exact")
    elif sums.regressed is not None:
        is_asymptotic = options.method == "asymptotic"
        log_pvalue = sums.regressed.of_all_contrasts().log_pvalue(is_asymptotic=is_asymptotic)
        tail = FormTail(log_pvalue=log_pvalue, method="asymptotic" if is_asymptotic else "sandwich")
        # Readers take a statistic on so many degrees of freedom for χ², so it must agree with p.
        outcome = replace(outcome, statistic=chi_square_of(log_pvalue, outcome.df))
    elif options.method == "asymptotic":
        log_pvalue = log_gamma_tail(outcome.df / 2, outcome.statistic / 2)
        tail = FormTail(log_pvalue=log_pvalue, method="asymptotic")
    else:
        target = FormTarget(statistic=sums.allowed.statistic())
        tail = upper_tail(sums.strata, sums.permuted.whitener(), target, options)
    return completed_by(tail, outcome, sums)


def completed_by(tail: FormTail, outcome: OverallOutcome, sums: ArmSums) -> OverallOutcome:
    findings = outcome.findings
    if sums.falls_short_of_median:
        findings |= {MEDIAN_NOT_REACHED}
    if tail.is_rough:
        findings |= {FEW_SCORES_DECIDE}
    if math.isnan(tail.log_pvalue):
        findings |= {EXACT_TOO_LARGE}
    # Under censoring or with covariates, even an enumerated tail rests on an estimated covariance.
    is_estimated = outcome.is_censored or sums.is_sparse or not math.isnan(sums.variance_removed)
    method = (
        "approximate" if is_estimated and outcome.df and tail.method == "exact" else tail.method
    )
    return replace(outcome, log_pvalue=tail.log_pvalue, method=method, findings=findings)


def arm_spreads_differ(data: LabelledValues, options: Options) -> bool:
    """Tell whether the narrowest and the widest arm differ in spread, or False under censoring."""
    if (
        data.is_censored()
        or data.rows.entries is not None
        or (data.portions is not None and not data.portions.is_permuted[0])
    ):
        return False
    data = _on_scale(data, options)
    if data.portions is not None:  # the clusters are what is permuted
        data = data.of_portions(data.portions.means(data.in_first_order(data.values)))
    data, n_arms = data.without_empty_arms()
    if data.stratum_sizes.size == 1:
        return any_spreads_differ(split_by(data.values, data.arms, n_arms))
    keys = data.strata() * n_arms + data.arms
    runs, lengths = np.unique(keys, return_counts=True)
    ordered = data.values[np.argsort(keys, kind="stable")]
    values, kept = residuals(ordered, lengths, runs // n_arms)
    return any_spreads_differ(split_by(values, (runs % n_arms).repeat(kept), n_arms))


def _on_scale(data: LabelledValues, options: Options) -> LabelledValues:
    return data.with_values(options.effect.on_scale(data.values))


def _completed(data: LabelledValues, test: ScoreTest) -> LabelledValues:
    """Return the values as complete data, if nothing that the test reads is censored."""
    if data.observed is None or not isinstance(test, SmoothedTest):
        return data
    if data.rows.weights is not None and data.is_censored():
        return data
    for block in data.blocks():
        assert block.observed is not None
        if not test.is_as_good_as_complete(block.values, block.observed).all():
            return data
    return data.with_censored_at_infinity()
