"""The test of trend weights the arms' sums of scores by their positions 1, 2, and so on.

On plain ranks it is the test of Cuzick (Statistics in Medicine 4, 1985), or within subjects that of
Page (JASA 58, 1963).
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from ...findings.pvalues import NO_EVIDENCE
from ...findings.several import TREND_TURNS
from ..contract.definition import Options
from .law import FormTail, upper_tail
from .overall import OverallOutcome, completed_by
from .pooled_pairs import pooled_zvalues
from .sums import ArmSums
from .targets import SumTarget

TURNS_AT = 0.02  # the chance, over all pairs, of a note on arms that are all alike


def with_trend(outcome: OverallOutcome, sums: ArmSums, options: Options) -> OverallOutcome:
    n_arms = sums.permuted.sums.size
    positions = np.arange(n_arms)[None] - (n_arms - 1) / 2
    (zvalue,) = sums.zvalues(positions, is_classical=options.method == "asymptotic").tolist()
    if math.isnan(zvalue):
        findings = outcome.findings | {NO_EVIDENCE}
        outcome = replace(outcome, statistic=0.0, zvalue=0.0, df=0, findings=findings)
        return completed_by(FormTail(log_pvalue=0.0, method="exact"), outcome, sums)

    def tail_on(side: int) -> FormTail:
        if options.method == "asymptotic" or sums.regressed is not None:
            log_tail = float(scipy.special.log_ndtr(-side * zvalue))
            method = "asymptotic" if options.method == "asymptotic" else "sandwich"
            return FormTail(log_pvalue=log_tail, method=method)
        whitener = side * sums.direction * positions.T / np.sqrt(sums.permuted.variances(positions))
        return upper_tail(sums.strata, whitener, SumTarget(zvalue=side * zvalue), options)

    side = options.side or (-1 if zvalue < 0 else 1)
    tail = tail_on(side)
    if options.side == 0:
        if tail.log_pvalue > math.log(0.5):  # in a skewed law, the other tail may be the smaller
            tail = min(tail, tail_on(-side), key=lambda one: one.log_pvalue)
        tail = replace(tail, log_pvalue=min(tail.log_pvalue + math.log(2), 0))
    findings = outcome.findings
    if _rises_and_falls(sums):
        findings |= {TREND_TURNS}
    outcome = replace(outcome, statistic=zvalue, zvalue=zvalue, df=1, findings=findings)
    return completed_by(tail, outcome, sums)


def _rises_and_falls(sums: ArmSums) -> bool:
    """Tell whether a later arm is clearly above an earlier one, and another clearly below."""
    pairs = np.column_stack(np.tril_indices(sums.permuted.sums.size, -1))
    zvalues = pooled_zvalues(sums, pairs)
    clear = -scipy.special.ndtri(TURNS_AT / len(pairs))
    return bool((zvalues > clear).any() and (zvalues < -clear).any())
