"""This module sets each arm's events against those that its share of the risk sets foretells.

It serves rows that cannot be permuted: those that enter late, and those with competing events.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..batch.arrays import ArrayRecord, Floats, Ints, starts_of_runs
from .incidence import Incidence, per_row
from .life_table import LifeTable


@dataclass(frozen=True, kw_only=True)
class RiskSetSums(ArrayRecord):
    """This record holds, for each cell or comparison, the arms' events and those expected.

    The covariance is that of their differences, in all the arms but the last. The `cautious` one
    also holds for tied times and a small arm.
    """

    observed: Floats
    expected: Floats
    covariance: Floats
    cautious: Floats

    @classmethod
    def of_hazards(cls, table: LifeTable) -> "RiskSetSums":
        """Return the log-rank sums, with their hypergeometric covariance."""
        has_events = np.flatnonzero(table.pooled.events.any(axis=0))
        events, at_risk = _by_arm(table, has_events)
        shares = per_row(at_risk, at_risk.sum(axis=1, keepdims=True))
        return cls._of(events, shares, _hypergeometric(events, at_risk))

    @classmethod
    def of_subdistributions(cls, table: LifeTable) -> "RiskSetSums":
        """Return the sums of Gray (Annals of Statistics 16, 1988), with his covariance.

        Each arm's events move the sums at once, and through its curves at every later time. Its
        competing events do only the latter.
        """
        incidences = [Incidence(arm) for arm in table.arms]
        events = np.stack([arm.events for arm in table.arms], axis=1)
        of_a_row = np.stack([one.free_of_a_row for one in incidences], axis=1)
        followed = per_row(np.ones(1), of_a_row)  # had nobody had an event
        all_followed = followed.sum(axis=1)
        all_events = events.sum(axis=1)
        jumps = per_row(all_events, all_followed)
        left = 1 - jumps.cumsum(axis=1)
        hazards = per_row(jumps, left + jumps)
        shares = per_row(followed, all_followed[:, None])

        covariance = np.zeros((len(events), len(incidences) - 1, len(incidences) - 1))
        of_tied_kinds = np.zeros_like(covariance)
        for at, one in enumerate(incidences):
            at_once = -followed[:, :-1] * shares[:, [at]]
            if at < len(incidences) - 1:
                at_once[:, at] += followed[:, at]
            later = at_once * hazards[:, None]
            later = later.sum(axis=2, keepdims=True) - later.cumsum(axis=2)
            odds = per_row(left, one.of_any_event.survival)
            of_events = at_once + (1 - odds)[:, None] * later
            n_like = all_followed * one.of_any_event.survival_before
            weights = (
                jumps * of_a_row[:, at] * (1 - per_row(np.maximum(all_events - 1, 0), n_like - 1))
            )
            covariance += (of_events * weights[:, None]) @ of_events.swapaxes(1, 2)
            competing = one.of_any_event.events - one.curve.events
            weights = competing * (odds * of_a_row[:, at]) ** 2
            weights *= 1 - per_row(np.maximum(competing - 1, 0), one.curve.at_risk - 1)
            covariance += (later * weights[:, None]) @ later.swapaxes(1, 2)
            # A row that has one kind of event cannot have the other at that time.
            weights = odds * jumps * of_a_row[:, at] * per_row(competing, one.curve.at_risk)
            crossed = (of_events * weights[:, None]) @ later.swapaxes(1, 2)
            of_tied_kinds += crossed + crossed.swapaxes(1, 2)
        at_risk = followed * np.stack([1 - one.heights_before for one in incidences], axis=1)
        sums = cls._of(events, per_row(at_risk, at_risk.sum(axis=1, keepdims=True)), covariance)
        # A small arm's own curves can show next to no variance, so the log-rank's is a floor.
        own = covariance + of_tied_kinds
        floor = _hypergeometric(events, at_risk)
        is_above = np.trace(own - floor, axis1=1, axis2=2) > 0
        return replace(sums, cautious=np.where(is_above[:, None, None], own, floor))

    @classmethod
    def _of(cls, events: Floats, shares: Floats, covariance: Floats) -> "RiskSetSums":
        # An event that only one arm could have had tells nothing, and must not count as many.
        tells = shares.max(axis=1, initial=0) < 1
        expected = shares @ (events.sum(axis=1) * tells)[:, :, None]
        observed = events @ tells[:, :, None].astype(float)
        return cls(
            observed=observed[:, :, 0],
            expected=expected[:, :, 0],
            covariance=covariance,
            cautious=covariance,
        )

    def added_up(self, owner: Ints) -> "RiskSetSums":
        """Return the sums of each comparison, from those of its cells, which stand together."""
        starts = starts_of_runs(owner)
        totals = {name: np.add.reduceat(column, starts) for name, column in vars(self).items()}
        return RiskSetSums(**totals)

    def covariance_for(self, method: str) -> Floats:
        """Return the classical covariance, or by default one that allows for few events too."""
        if method == "asymptotic":
            return self.covariance
        trusted = deviance_over_pearson(self.observed, self.expected)
        covariance: Floats = self.cautious / trusted[:, None, None]
        return covariance


@np.errstate(all="ignore")
def deviance_over_pearson(observed: Floats, expected: Floats) -> Floats:
    """Return the factor, at most 1, that takes the skewness of few events out of a χ².

    It is each line of counts' deviance over its Pearson statistic.
    """
    deviance = 2 * scipy.special.kl_div(observed, expected).sum(axis=1)
    pearson = per_row((observed - expected) ** 2, expected).sum(axis=1)
    return np.where(pearson > 1e-6, np.minimum(deviance / pearson, 1), 1.0)


def _hypergeometric(events: Floats, at_risk: Floats) -> Floats:
    """Return the covariance of the arms' events, if those of each time fall on rows at random."""
    all_events = events.sum(axis=1)
    everyone = at_risk.sum(axis=1)
    shares = per_row(at_risk, everyone[:, None])
    terms = all_events * per_row(everyone - all_events, everyone - 1)
    weighted = (shares * terms[:, None])[:, :-1]
    covariance: Floats = -weighted @ shares[:, :-1].swapaxes(1, 2)
    covariance += weighted.sum(axis=2)[:, :, None] * np.eye(events.shape[1] - 1)
    return covariance


def _by_arm(table: LifeTable, columns: Ints) -> tuple[Floats, Floats]:
    """Return the events and the numbers at risk, by cell, arm and time."""
    events = np.stack([arm.events.take(columns, axis=1) for arm in table.arms], axis=1)
    return events, np.stack([arm.at_risk.take(columns, axis=1) for arm in table.arms], axis=1)
