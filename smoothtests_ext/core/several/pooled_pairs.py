"""Pairs of arms on the scores of all the arms together (Dunn, Technometrics 6, 1964)."""

import numpy as np

from ..batch.arrays import Floats, Ints
from .sums import ArmSums

_ROUND_OFF = 1e-7


def pooled_zvalues(sums: ArmSums, pairs: Ints) -> Floats:
    """For rows of (group, reference). The code after the last arm's stands for all the others.

    In one stratum, it is the difference of the two mean scores. With strata the arms' effects are
    fitted together, so that a third arm's is not taken for theirs. It is NaN where no stratum
    links the two.
    """
    n_arms = sums.permuted.sums.size
    indicators = np.eye(n_arms + 1, n_arms)
    differences = indicators[pairs[:, 0]] - indicators[pairs[:, 1]]
    if (pairs[:, 1] == n_arms).all():
        return sums.zvalues(differences)
    # Where the arms' follow-up differs, only the log-rank covariance tells what each sum holds.
    form = sums.at_risk
    whitener = form.whitener()
    contrasts = differences @ whitener @ whitener.T
    is_linked = np.abs(contrasts @ form.covariance - differences).max(axis=1) < _ROUND_OFF
    return np.where(is_linked, sums.zvalues(contrasts), np.nan)
