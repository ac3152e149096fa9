"""This module finds each row's chance of an event at each time, under a given hazard ratio."""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Floats
from .life_table import LifeTable

_MOST_STEPS = 60
_CLOSE = 1e-12


@dataclass(frozen=True, kw_only=True)
class EventRisks:
    """This record holds a row's risk of an event in each arm, at each time of a life table.

    At a ratio of 1, both risks are the pooled hazard.
    """

    group: Floats
    reference: Floats
    variance: Floats  # of the group's number of events

    @classmethod
    def alike(cls, table: LifeTable) -> "EventRisks":
        """Return the risks at a ratio of 1. The table's rows may have weights."""
        at_risk = np.where(table.pooled.at_risk > 0, table.pooled.at_risk, 1.0)
        hazard = table.pooled.events / at_risk
        share = table.group.at_risk / at_risk
        variance = table.pooled.events * share * (1 - share)
        return cls(group=hazard, reference=hazard, variance=variance)

    @classmethod
    def of(cls, table: LifeTable, ratio: Floats, n_tied: Floats | None = None) -> "EventRisks":
        """Find the risks at each time of a life table, under the given hazard ratio.

        `ratio` is a column, with an entry for each row of the table. If the table has weights,
        `n_tied` counts the rows that have an event at each time.
        """
        weighted = ratio * table.group.at_risk
        at_risk = weighted + table.reference.at_risk
        at_risk[at_risk == 0] = 1
        hazard = table.pooled.events / at_risk
        share = weighted / at_risk
        risks = cls(
            group=ratio * hazard,
            reference=hazard,
            variance=table.pooled.events * share * (1 - share),
        )
        # Breslow's hazard is exact for one event, but on ties it pulls the ratio towards 1.
        is_tied = (table.pooled.events if n_tied is None else n_tied) > 1
        if is_tied.any():
            tied = _of_tied_events(
                table.pooled.events[is_tied],
                table.group.at_risk[is_tied],
                table.reference.at_risk[is_tied],
                np.broadcast_to(ratio, is_tied.shape)[is_tied],
            )
            risks.group[is_tied] = tied.group
            risks.reference[is_tied] = tied.reference
            risks.variance[is_tied] = tied.variance
        return risks


@np.errstate(all="ignore")
def _of_tied_events(
    n_events: Floats, n_group: Floats, n_reference: Floats, ratio: Floats
) -> EventRisks:
    """Return the risks at times with tied events, by the grouped form of proportional hazards.

    See Prentice and Gloeckler (Biometrics 34, 1978).

    The reference's hazard over the period is that at which as many events are expected as seen.
    """
    all_leave = n_events >= (n_group + n_reference) * (1 - _CLOSE)
    hazard = n_events / (ratio * n_group + n_reference)
    for _ in range(_MOST_STEPS):
        in_group = np.where(all_leave, 1.0, -np.expm1(-ratio * hazard))
        in_reference = np.where(all_leave, 1.0, -np.expm1(-hazard))
        lacking = n_events - n_group * in_group - n_reference * in_reference
        group_slope = ratio * n_group * (1 - in_group)
        slope = group_slope + n_reference * (1 - in_reference)
        is_short = lacking > _CLOSE * n_events
        if not is_short.any():
            break
        hazard += np.where(is_short, lacking / slope, 0.0)
    share = np.nan_to_num(group_slope / slope)
    variance = (1 - share) ** 2 * n_group * in_group * (1 - in_group)
    variance += share**2 * n_reference * in_reference * (1 - in_reference)
    return EventRisks(group=in_group, reference=in_reference, variance=variance)
