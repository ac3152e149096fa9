"""This module finds the weighted log-rank statistic and its variance.

See Mantel (1966) and Peto and Peto (1972).
"""

import numpy as np

from ..batch.arrays import Floats, row_dot
from .life_table import LifeTable


def weighted_log_rank(table: LifeTable, weights: Floats) -> tuple[Floats, Floats]:
    """Return the reference's weighted events above those expected, and that sum's variance."""
    pooled = table.pooled
    share = table.reference.at_risk / np.maximum(pooled.at_risk, 1)
    excess = row_dot(weights, table.reference.events - pooled.events * share)
    finite_population = (pooled.at_risk - pooled.events) / np.maximum(pooled.at_risk - 1, 1)
    variance = row_dot(weights**2, pooled.events * share * (1 - share) * finite_population)
    return excess, variance
