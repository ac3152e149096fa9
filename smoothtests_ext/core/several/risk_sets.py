"""This module tests several arms, or their trend, by their sums over the risk sets."""

import math
from dataclasses import replace

import numpy as np

from ...findings.pvalues import NO_EVIDENCE
from ...findings.record import NO_FINDINGS
from ..contract.abilities import SumsRiskSets
from ..contract.definition import Options
from ..null.student import log_gamma_tail
from ..scoring.risk_set_tail import NO_VARIANCE
from ..survival.life_table import LifeTable
from ..survival.risk_set_sums import RiskSetSums
from .labelled import LabelledValues
from .overall import OverallOutcome
from .sums import QuadraticForm


@np.errstate(all="ignore")
def over_risk_sets(data: LabelledValues, options: Options, *, is_trend: bool) -> OverallOutcome:
    test = options.test
    assert isinstance(test, SumsRiskSets)
    data, n_arms = data.without_empty_arms()
    tables = (LifeTable.of_sorted(block.rows, block.arms, n_arms) for block in data.blocks())
    sums = RiskSetSums.join([*map(test.sums_of, tables)])
    sums = sums.added_up(np.zeros(len(sums.observed), np.intp))
    is_classical = options.method == "asymptotic"
    form = QuadraticForm(
        sums=(sums.expected - sums.observed)[0, :-1],
        covariance=sums.covariance_for(options.method)[0],
    )
    outcome = OverallOutcome(
        statistic=0.0,
        df=0,
        log_pvalue=0.0,
        method="asymptotic" if is_classical else "approximate",
        findings=frozenset({NO_EVIDENCE}),
        is_censored=True,
        variance_removed=math.nan,
        effect_size=math.nan,
        zvalue=0.0 if is_trend else math.nan,
    )
    if np.abs(form.covariance).max() <= NO_VARIANCE:
        return outcome
    outcome = replace(outcome, findings=NO_FINDINGS, df=form.whitener().shape[1])
    if not is_trend:
        log_pvalue = log_gamma_tail(outcome.df / 2, form.statistic() / 2)
        return replace(outcome, statistic=form.statistic(), log_pvalue=log_pvalue)
    positions = np.arange(1.0 - n_arms, 0)  # counted from the last arm's
    zvalue = float(positions @ form.sums / np.sqrt(form.variances(positions[None])[0]))
    return outcome.as_trend(zvalue, options.side)
