"""This module flags outcomes that an estimate from ranks suits poorly: yes or no, or many zeros."""

import numpy as np

from ...findings.column import FindingsColumn, findings_where
from ...findings.values import MEANS_DISAGREE, TWO_VALUES
from ..batch.arrays import Ints, starts_of
from ..batch.samples import Samples

_MANY_ZEROS = 0.25  # of the values


@np.errstate(all="ignore")
def findings_on_levels(samples: Samples, rejected_side: Ints) -> FindingsColumn:
    """Flag comparisons with two values only, or with many zeros and means that oppose the test.

    `rejected_side` is 1 or -1 where a test finds the group larger or smaller, and else 0.
    """
    sizes = samples.n_values()
    starts = starts_of(sizes)
    values = samples.values
    lowest = np.minimum.reduceat(values, starts)
    highest = np.maximum.reduceat(values, starts)
    n_lowest = np.add.reduceat(values == lowest.repeat(sizes), starts, dtype=np.intp)
    n_highest = np.add.reduceat(values == highest.repeat(sizes), starts, dtype=np.intp)
    is_complete = samples.n_censored() == 0
    has_two = (lowest < highest) & (n_lowest + n_highest == sizes) & is_complete
    has_many_zeros = (lowest == 0) & (n_lowest >= _MANY_ZEROS * sizes) & is_complete & ~has_two

    disagrees = has_many_zeros & (rejected_side != 0)
    if disagrees.any():
        weights = np.ones(values.size) if samples.rows.weights is None else samples.rows.weights
        gap = np.subtract(*samples.totals_by_arm(weights * values) / samples.totals_by_arm(weights))
        disagrees &= gap * rejected_side < 0
    return findings_where({TWO_VALUES: has_two, MEANS_DISAGREE: disagrees})
