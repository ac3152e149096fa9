"""This module finds censoring that goes with the covariates, and differently in the two arms."""

from dataclasses import replace

import numpy as np
import scipy

from ..batch.arrays import Bools, reorder
from ..batch.samples import Samples
from .life_table import LifeTable

_BEYOND_CHANCE = 0.001
_LEAST_SHARE = 0.005  # of the residuals' variance


@np.errstate(all="ignore")
def censoring_follows_covariates(samples: Samples) -> Bools:
    """Regress each row's censoring, less what its arm's would foretell, on the covariates.

    The reference's residuals change their sign, so that what both arms share cancels.
    """
    portions = samples.portions
    if portions is None or portions.fit is None or samples.observed is None:
        return np.zeros(len(samples), dtype=bool)
    residuals = np.empty(samples.values.size)
    for block in samples.blocks():
        is_censored = ~block.rows.has_any_event()
        table, places = LifeTable.with_places(
            replace(block.rows, observed=is_censored, competing=None), block.n_group
        )
        of_group, of_reference = (
            (
                is_censored
                - reorder((arm.events / np.maximum(arm.at_risk, 1)).cumsum(axis=1), places)
            )
            for arm in table.arms
        )
        of_group *= block.n_reference[:, None] / block.size
        of_reference *= -block.n_group[:, None] / block.size
        samples.put(residuals, block, np.where(block.in_group(), of_group, of_reference))
    centred = portions.centred(portions.means(residuals))
    share = portions.total(centred * portions.fit.fitted(centred, portions.n_portions))
    share /= portions.total(centred**2)
    is_real = scipy.special.chdtrc(portions.fit.rank, share * portions.freedom) < _BEYOND_CHANCE
    follows: Bools = is_real & (share > _LEAST_SHARE)
    return follows
