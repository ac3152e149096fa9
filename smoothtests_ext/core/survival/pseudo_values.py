"""This module gives each censored row a value, so that a regression can test a log-rank sum.

A row's influence on the sum is ∫ w (z − π) dM, where z is 1 in the compared group, π is that
group's share of the hazard, and M is the row's events less those expected. The value is the
influence over z − p, with p the group's share of the cell. The regression multiplies by that again.
"""

import numpy as np

from ..batch.arrays import Floats, Ints, reorder
from ..batch.samples import Block
from .event_risks import EventRisks
from .life_table import LifeTable


@np.errstate(all="ignore")
def pseudo_values(
    block: Block, table: LifeTable, places: Ints, risks: EventRisks, weights: Floats | float
) -> tuple[Floats, Floats]:
    """Return each row's value, and its variance under the null. `weights` has w at each time."""
    assert block.observed is not None
    hazard_shares = np.nan_to_num(table.group.at_risk * risks.group / table.pooled.events)
    weighed = np.ones(block.values.shape) if block.rows.weights is None else block.rows.weights
    share = np.average(block.in_group(), axis=1, weights=weighed)[:, None]
    of_group = weights * (1 - hazard_shares) / (1 - share)
    of_reference = weights * hazard_shares / share

    def own(for_group: Floats, for_reference: Floats) -> Floats:
        return np.where(
            block.in_group(), reorder(for_group, places), reorder(for_reference, places)
        )

    def so_far(for_group: Floats, for_reference: Floats) -> Floats:
        sums = (table.while_at_risk(one, block.rows, places) for one in (for_group, for_reference))
        return np.where(block.in_group(), *sums)

    expected = so_far(of_group * risks.group, of_reference * risks.reference)
    variances = so_far(
        of_group**2 * risks.group * np.maximum(1 - risks.group, 0),
        of_reference**2 * risks.reference * np.maximum(1 - risks.reference, 0),
    )
    return block.observed * own(of_group, of_reference) - expected, variances
