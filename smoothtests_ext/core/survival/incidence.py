"""This module finds the cumulative incidence of an event, where other events compete with it.

It is the estimate of Aalen and Johansen (Scandinavian Journal of Statistics 5, 1978). With nothing
to compete, it is one less the Kaplan–Meier curve, and its variance is Greenwood's.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..batch.arrays import Floats
from .kaplan_meier import Curve


@dataclass(frozen=True)
class Incidence:
    """An incidence is the share that has had the event by each time of a curve."""

    curve: Curve

    @cached_property
    def of_any_event(self) -> Curve:
        """Return the Kaplan–Meier curve of being free of both kinds of event."""
        if self.curve.competing is None:
            return self.curve
        return replace(self.curve, events=self.curve.events + self.curve.competing, competing=None)

    @cached_property
    def free_of_a_row(self) -> Floats:
        """Return the share of the population that each row at risk stands for."""
        return per_row(self.of_any_event.survival_before, self.curve.at_risk)

    @cached_property
    def heights(self) -> Floats:
        if self.curve.competing is None:
            return 1 - self.curve.survival
        heights: Floats = np.minimum((self.free_of_a_row * self.curve.events).cumsum(axis=1), 1)
        return heights

    @cached_property
    def heights_before(self) -> Floats:
        return np.pad(self.heights[:, :-1], [(0, 0), (1, 0)])

    def variances(self) -> Floats:
        """Return the variance at each time, by the delta method on multinomial counts."""
        at_risk = self.curve.at_risk
        leaving = self.of_any_event.events
        heights = self.heights
        of_hazard = per_row(leaving, at_risk * (at_risk - leaving))
        jumps = self.free_of_a_row * self.curve.events
        crossed = per_row(jumps, at_risk)
        own = jumps * self.free_of_a_row * per_row(at_risk - self.curve.events, at_risk)
        # The sum over earlier times s of of_hazard (F(t) − F(s))² − 2 crossed (F(t) − F(s)) + own.
        variances = heights**2 * of_hazard.cumsum(axis=1)
        variances -= 2 * heights * (of_hazard * heights + crossed).cumsum(axis=1)
        variances += (of_hazard * heights**2 + 2 * crossed * heights + own).cumsum(axis=1)
        return np.where(variances > 0, variances, 0.0)

    @np.errstate(all="ignore")
    def share_without(self, critical: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Return one less the incidence, and its lower and upper pointwise log-log limits."""
        if self.curve.competing is None:
            return self.curve.survival, *self.curve.band(critical)
        without = 1 - self.heights
        power = np.exp(-critical * np.sqrt(self.variances()) / without / np.log(without))
        return without, without**power, without ** (1 / power)

    def as_subdistribution(self) -> Curve:
        """Return the curve in which rows stay at risk after a competing event.

        They stay with the weight of their chance to be followed still (Gray, Annals of Statistics
        16, 1988). One less this curve is the incidence.
        """
        at_risk = per_row(1 - self.heights_before, self.free_of_a_row)
        at_risk = np.maximum(at_risk, self.curve.events)  # but for round-off, it is
        return Curve(times=self.curve.times, events=self.curve.events, at_risk=at_risk)


def per_row(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, and give 0 where nobody is at risk."""
    shape = np.broadcast_shapes(numerator.shape, denominator.shape)
    quotient: Floats = np.divide(numerator, denominator, np.zeros(shape), where=denominator > 0)
    return quotient
