"""This module compares pairs of arms on the scores of all the arms together.

See Dunn (Technometrics 6, 1964).
"""

import numpy as np

from ..batch.arrays import Bools, Floats, Ints
from .sums import ArmSums

_ROUND_OFF = 1e-7
_LEAST_EXCESS = 0.2  # of the variance, which takes a size of 0.05 to 0.074
_LEAST_Z = 2.8


def pooled_zvalues(sums: ArmSums, pairs: Ints) -> Floats:
    """Return the z-value of each row of `pairs`, which holds the codes of a group and a reference.

    The code after the last arm's stands for all the others.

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


@np.errstate(all="ignore")
def vary_more_than_the_pool(sums: ArmSums, pairs: Ints) -> Bools:
    """Tell which pairs' own scores give their gap a clearly larger variance than the pool does."""
    sizes = np.sum([part.counts.sum(axis=0) for part in sums.strata], axis=0)
    by_arm = np.array([sizes, sums.permuted.sums, sums.squares])
    by_slot = np.stack([by_arm[:, pairs[:, 0]], by_arm.take(pairs[:, 1], axis=1, mode="clip")], 1)
    if (pairs[:, 1] == sizes.size).all():
        by_slot[:, 1] = by_arm.sum(axis=1, keepdims=True) - by_slot[:, 0]
    n, totals, squares = by_slot
    own = (squares - totals**2 / n) / np.maximum(n - 1, 1)

    n_all = sizes.sum()
    pooled = sums.squares.sum() / (n_all - 1)
    kurtosis = sum(np.sum(part.scores**4) for part in sums.strata) / n_all / pooled**2
    weights = (1 / n) / (1 / n).sum(axis=0)
    excess = (weights * own).sum(axis=0) / pooled - 1
    by_chance = np.sqrt((kurtosis - 1) * ((weights**2 / n).sum(axis=0) - 1 / n_all))
    vary_more: Bools = (excess > _LEAST_EXCESS) & (excess > _LEAST_Z * by_chance)
    return vary_more
