"""This module gives the power of a test of a hazard ratio, from the risk sets that a study expects.

At each time, an event falls in the compared group with the chance p under the true ratio, and p₀
under the null. The likelihood-ratio statistic is then expected to be 2 Σ d KL(p, p₀), over the
expected events d. Its signed root has about that root as its mean, and a variance of 1. Unlike
Schoenfeld's formula, this sees that a small group with the lower hazard has few of the events.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats

_STEPS = 1000


@dataclass(frozen=True, kw_only=True)
class Course:
    """A course holds the reference's survival at some times from 1 down, and who is followed.

    `followed` has, for each step between those times, the share that is under observation.
    """

    survival: Floats
    followed: Floats

    @classmethod
    def of_trial(cls, median: float, accrual: float, follow_up: float, dropout: float) -> "Course":
        """Build the course of exponential times, with even accrual and exponential dropout."""
        end = accrual + follow_up
        times = end * np.linspace(0, 1, _STEPS + 1) ** 3  # finer early, where the events may all be
        middles = (times[1:] + times[:-1]) / 2
        have_joined = np.minimum((end - middles) / accrual, 1) if accrual else 1.0
        followed = have_joined * np.exp(-dropout * middles)
        return cls(survival=0.5 ** (times / median), followed=followed)

    def events(self, log_ratio: float) -> Floats:
        """Return a row's chance of an observed event at each step, under that hazard ratio."""
        events: Floats = -np.diff(self.survival ** math.exp(log_ratio)) * self.followed
        return events

    def n_events(self, log_ratio: float, n_group: float, n_reference: float) -> float:
        return float(n_group * self.events(log_ratio).sum() + n_reference * self.events(0).sum())

    @np.errstate(all="ignore")
    def mean_of_z(
        self, log_ratio: float, n_group: float, n_reference: float, log_null: float = 0.0
    ) -> float:
        """Return the mean of z, which is positive where the ratio is below the null."""
        of_group = n_group * self.events(log_ratio)
        of_reference = n_reference * self.events(0)
        events = of_group + of_reference
        under_null = of_group * math.exp(log_null - log_ratio)
        expected = events * under_null / (under_null + of_reference)
        halves = scipy.special.kl_div([of_group, of_reference], [expected, events - expected])
        deviance = 2 * float(np.sum(halves, where=(of_group > 0) & (of_reference > 0)))
        return math.copysign(math.sqrt(max(deviance, 0)), log_null - log_ratio)


def check_direction_of_ratio(log_ratio: float, side: int, log_null: float = 0.0) -> None:
    """Refuse a hazard ratio that no sample size can detect on the test's side."""
    if log_ratio == log_null or (log_ratio - log_null) * side > 0:
        wanted = {0: "other than", 1: "below", -1: "above"}[side]
        raise SmoothTestError(
            f"With this alternative, no sample size can detect a hazard ratio of "
            f"{math.exp(log_ratio):g}. Pass one {wanted} {math.exp(log_null):g}. Below 1 the "
            "compared group lives longer, which is what 'greater' and 'larger' mean."
        )
