"""This module defines what a test estimates, such as a shift, a ratio or a probability.

Each effect has its units and its words.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...basics.units import Units
from ..batch.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class EffectUnits:
    """This record says how the figures of a test turn into the user's units."""

    shift: Units
    estimate: Units
    bandwidth: Units


class Effect:
    """An effect is a kind of estimate, by default a shift added to the compared group's values."""

    name = "Shift"
    direction = "minus"  # stands between the group and the reference
    gap = "difference"  # between two medians, say
    scale_remark = ""  # follows whatever was found on another scale than the values'
    cure_for_spreads = " If spread grows with size, try scale='ratio'."
    # Whether the test can be repeated at another null by moving the compared group's values.
    moves_values = True
    has_unit = True
    takes_logarithms = False  # of the values
    is_ratio = False  # if so, the core holds its logarithm
    is_directed = True  # whether its name needs "group minus reference" beside it
    polarity = 1  # -1 if it falls as the compared group's values rise
    change = "change"  # what a ratio is, in per cent
    limits = (-math.inf, math.inf)
    between_infinities = 0.0  # the difference of two equal infinities

    def null(self, null_shift: float) -> float:
        """Return the value of the effect under the null."""
        return null_shift

    def units(self, values: Units) -> EffectUnits:
        return EffectUnits(shift=values, estimate=values, bandwidth=values)

    def position_units(self, values: Units) -> Units:
        """Return the units of the figure that a test gives for each group."""
        return values

    def stabilised(self, estimates: Floats) -> Floats:
        """Return the estimates on a scale where the error does not depend on the estimate."""
        return estimates

    def on_scale(self, values: Floats) -> Floats:
        """Return the values as the test reads them, or the very same array if none changes."""
        return values


class _Factor(Effect):
    """This class holds what all ratios share."""

    name = "Ratio"
    direction = "over"
    gap = "ratio"
    has_unit = False
    is_ratio = True

    def units(self, values: Units) -> EffectUnits:
        factors = Units(is_ratio=True)
        return EffectUnits(shift=factors, estimate=factors, bandwidth=Units())


class Ratio(_Factor):
    """A ratio is a factor on the compared group's values, which is a shift of their logarithms."""

    scale_remark = " on logarithms"
    cure_for_spreads = ""
    takes_logarithms = True
    between_infinities = math.nan  # they are the logarithms of 0 over 0

    @np.errstate(divide="ignore")
    def on_scale(self, values: Floats) -> Floats:
        logarithms: Floats = np.log(values)
        return logarithms


class Probability(Effect):
    """This effect is the chance that a value of the compared group exceeds one of the reference."""

    name = "Superiority"
    direction = "against"
    moves_values = False
    has_unit = False
    is_directed = False
    limits = (0.0, 1.0)

    def null(self, null_shift: float) -> float:
        return 0.5

    def stabilised(self, estimates: Floats) -> Floats:
        angles: Floats = np.arcsin(np.sqrt(estimates))
        return angles

    def units(self, values: Units) -> EffectUnits:
        return EffectUnits(shift=values, estimate=Units(), bandwidth=values)


class HazardRatio(_Factor):
    """A hazard ratio is the compared group's rate of events over the reference's.

    Below 1, the compared group lives longer.
    """

    name = "Hazard ratio"
    moves_values = False
    polarity = -1
    change = "change in hazard"


class CauseSpecificRatio(HazardRatio):
    """This hazard ratio is among the rows that are still free of both kinds of event."""

    name = "Cause-specific hazard ratio"


class SubdistributionRatio(HazardRatio):
    """In this hazard ratio, rows stay at risk after a competing event.

    Below 1, the compared group has the lower cumulative incidence.
    """

    name = "Subdistribution hazard ratio"


class MeanDifference(Effect):
    """This effect is the difference between two means, restricted or not."""

    name = "Difference"
    moves_values = False


class MeanRatio(_Factor):
    """This effect is the ratio of two means, restricted or not."""

    moves_values = False


_SHARES = Units(is_share=True)


class RateDifference(MeanDifference):
    """This effect is the difference between two shares."""

    has_unit = False
    limits = (-1.0, 1.0)

    def units(self, values: Units) -> EffectUnits:
        return EffectUnits(shift=_SHARES, estimate=_SHARES, bandwidth=Units())

    def position_units(self, values: Units) -> Units:
        return _SHARES


class RateRatio(MeanRatio):
    """This effect is the ratio of two shares."""

    def position_units(self, values: Units) -> Units:
        return _SHARES


SHIFT = Effect()
RATIO = Ratio()
PROBABILITY = Probability()
HAZARD_RATIO = HazardRatio()
CAUSE_SPECIFIC_RATIO = CauseSpecificRatio()
SUBDISTRIBUTION_RATIO = SubdistributionRatio()
MEAN_DIFFERENCE = MeanDifference()
MEAN_RATIO = MeanRatio()
RATE_DIFFERENCE = RateDifference()
RATE_RATIO = RateRatio()
