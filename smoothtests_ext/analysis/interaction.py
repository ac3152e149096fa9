"""Whether an effect differs between a factor's levels, by Cochran's Q (Biometrics 10, 1954)."""

import math

import numpy as np
import pandas as pd
import scipy

from ..core.outcome import Finding

# An interval with such a finding ends on a few steps of the data, and its width is no error.
_ON_TIES = Finding.POINT_INTERVAL | Finding.FEW_LEVELS


def interaction(levels: pd.DataFrame, critical: float) -> tuple[float, Finding]:
    """The p-value for one factor's rows of a table, and what a reader must know of it.

    Each error is read off the row's interval, which reaches `critical` errors to either side.
    """
    tested = levels[levels["pvalue"].notna()]
    findings = Finding(0)
    if len(tested) < max(len(levels), 2):
        findings = Finding.INTERACTION_LACKS_LEVELS
    if len(tested) < 2:
        return math.nan, findings
    estimates, lows, highs = tested[["estimate", "ci_low", "ci_high"]].to_numpy().T
    if not np.isfinite([estimates, lows, highs]).all():
        return math.nan, Finding.INTERACTION_LACKS_ERRORS
    if (tested["findings"] & _ON_TIES.value).any() or (lows == highs).any():
        return math.nan, Finding.INTERACTION_ON_TIES
    if tested["is_of_medians"].nunique() > 1:
        return math.nan, Finding.INTERACTION_OF_UNLIKE
    errors = (highs - lows) / (2 * critical)
    common = np.average(estimates, weights=(errors.min() / errors) ** 2)
    statistic = np.sum(((estimates - common) / errors) ** 2)
    return float(scipy.special.chdtrc(len(tested) - 1, statistic)), findings
