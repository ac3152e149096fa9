"""Each group by itself: its median with limits, and its quartiles."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import ArrayRecord, Bools, Floats
from ..batch.quantiles import quantiles
from ..survival.kaplan_meier import Curve


@dataclass(frozen=True, kw_only=True)
class ArmStatistics(ArrayRecord):
    """One entry a group."""

    median: Floats
    ci_low: Floats
    ci_high: Floats
    q1: Floats
    q3: Floats

    @property
    @np.errstate(all="ignore")  # infinite or huge quartiles
    def spread(self) -> float:
        """The largest interquartile range."""
        return float(np.fmax.reduce(self.q3 - self.q1))


@np.errstate(all="ignore")
def describe_arm(values: Floats, observed: Bools | None, alpha: float) -> ArmStatistics:
    if values.size == 0:
        return ArmStatistics.unknown(1)
    return _of_values(values, alpha) if observed is None else _of_times(values, observed, alpha)


def _of_values(values: Floats, alpha: float) -> ArmStatistics:
    """The limits are the nearest order statistics that the sign test does not reject."""
    ordered = np.sort(values)
    size = values.size
    guess = int(size / 2 + scipy.special.ndtri(alpha / 2) * size**0.5 / 2)
    counts = np.arange(max(guess - 20, 0), min(guess + 20, size))
    rank = counts[0] + np.count_nonzero(scipy.special.bdtr(counts, size, 0.5) <= alpha / 2)
    if rank:
        low = ordered[[rank - 1]]
        high = ordered[[-rank]]
    else:
        low = np.array([-np.inf])
        high = np.array([np.inf])
    lower, median, upper = quantiles(ordered[None], (0.25, 0.5, 0.75), is_sorted=True)
    return ArmStatistics(median=median, ci_low=low, ci_high=high, q1=lower, q3=upper)


def _of_times(times: Floats, observed: Bools, alpha: float) -> ArmStatistics:
    curve = Curve.of(times, observed)
    low, high = (curve.time_of(0.5, edge) for edge in curve.band(alpha))
    return ArmStatistics(
        median=curve.quantile(0.5),
        ci_low=low,
        ci_high=high,
        q1=curve.quantile(0.25),
        q3=curve.quantile(0.75),
    )
