"""Whether an effect differs between a factor's levels, by Cochran's Q (Biometrics 10, 1954)."""

import math

import numpy as np
import pandas as pd
import scipy

from ..findings.column import holds
from ..findings.intervals import POINT_INTERVAL
from ..findings.record import NO_FINDINGS, Findings
from ..findings.several import (
    INTERACTION_LACKS_ERRORS,
    INTERACTION_LACKS_LEVELS,
    INTERACTION_OF_UNLIKE,
    INTERACTION_ON_TIES,
)
from ..findings.values import FEW_LEVELS

# An interval with such a finding ends on a few steps of the data, and its width is no error.
_ON_TIES = (POINT_INTERVAL, FEW_LEVELS)


def interaction(levels: pd.DataFrame, critical: float) -> tuple[float, Findings]:
    """The p-value for one factor's rows of a table, and what a reader must know of it.

    Each error is read off the row's interval, which reaches `critical` errors to either side.
    """
    tested = levels[levels["pvalue"].notna()]
    findings = NO_FINDINGS
    if len(tested) < max(len(levels), 2):
        findings = frozenset({INTERACTION_LACKS_LEVELS})
    if len(tested) < 2:
        return math.nan, findings
    estimates, lows, highs = tested[["estimate", "ci_low", "ci_high"]].to_numpy().T
    if not np.isfinite([estimates, lows, highs]).all():
        return math.nan, frozenset({INTERACTION_LACKS_ERRORS})
    if holds(tested["findings"].to_numpy(), *_ON_TIES).any() or (lows == highs).any():
        return math.nan, frozenset({INTERACTION_ON_TIES})
    if tested["is_of_medians"].nunique() > 1:
        return math.nan, frozenset({INTERACTION_OF_UNLIKE})
    errors = (highs - lows) / (2 * critical)
    common = np.average(estimates, weights=(errors.min() / errors) ** 2)
    statistic = np.sum(((estimates - common) / errors) ** 2)
    return float(scipy.special.chdtrc(len(tested) - 1, statistic)), findings
