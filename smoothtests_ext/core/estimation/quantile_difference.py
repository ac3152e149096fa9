"""The difference of two groups' quantiles, whatever their shapes: its interval and its z."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import EPSILON, Bools, Floats, Ints
from ..batch.samples import Samples
from ..outcome import Finding, Interval
from ..survival.kaplan_meier import LifeTable
from .quantile_limits import CurveLimits, Limits, OrderLimits

_ALL_ANGLES = np.linspace(0, np.pi / 2, 33)
_FEW_BEYOND = 25
_NEAR_THE_MEDIAN = 0.45
_HALVINGS = 34


@dataclass(frozen=True)
class _Pair:
    """The groups share a critical value c as c cos φ and c sin φ, by their spreads."""

    rows: Ints
    group: Limits
    reference: Limits
    angles: Floats  # a row a comparison; the outermost ends over a row count

    @classmethod
    def of(cls, rows: Ints, group: Limits, reference: Limits, sizes: Ints, level: float) -> "_Pair":
        spreads = np.array([reference.spread(), group.spread()])
        even = np.arctan(np.sqrt(sizes[0] / sizes[1]))[:, None]
        angles = np.where(
            (spreads.T > 0).all(axis=1, keepdims=True), np.arctan2(*spreads)[:, None], even
        )
        # With few values beyond the quantile, the spreads are too noisy to be trusted alone.
        tail = min(level, 1 - level)
        is_noisy = (tail < _NEAR_THE_MEDIAN) & (tail * sizes.min(axis=0) < _FEW_BEYOND)[:, None]
        is_known = np.isfinite(spreads.T).all(axis=1, keepdims=True)
        if is_noisy.any():
            others = [(angles + even) / 2, even, np.full_like(even, np.pi / 4)]
            angles = np.where(is_noisy, np.hstack([angles, *others]), angles)
        if not is_known.all():
            padded = np.pad(angles, [(0, 0), (0, _ALL_ANGLES.size - angles.shape[1])], "edge")
            angles = np.where(is_known, padded, _ALL_ANGLES)
        return cls(rows, group, reference, angles)

    def estimate(self) -> Floats:
        """Equal infinities differ by 0, and so do equal values that were interpolated apart."""
        first, second = self.group.quantile, self.reference.quantile
        is_level = (first == second) | (np.abs(first - second) < 2 * EPSILON * np.abs(first))
        return np.where(is_level, 0.0, first - second)

    def ends(self, critical: Floats | float, estimate: Floats) -> tuple[Floats, Floats]:
        critical = np.reshape(critical, (-1, 1))
        of_group, of_reference = critical * np.cos(self.angles), critical * np.sin(self.angles)
        low = (self.group.lower(of_group) - self.reference.upper(of_reference)).min(axis=1)
        high = (self.group.upper(of_group) - self.reference.lower(of_reference)).max(axis=1)
        return np.fmin(np.fmax(low, -np.inf), estimate), np.fmax(np.fmin(high, np.inf), estimate)

    def zvalues(self, nulls: Floats) -> Floats:
        """The largest critical value at which the interval leaves the null out, signed."""
        estimate = self.estimate()

        def side_of(critical: Floats | float) -> Ints:
            low, high = self.ends(critical, estimate)
            sides: Ints = (low > nulls).astype(int) - (high < nulls)
            return sides

        side = side_of(0.0)
        step = np.full(side.size, 4.0)
        while (is_short := side_of(step) != 0).any():
            step[is_short] *= 4
        found = np.zeros(side.size)
        for _ in range(_HALVINGS):
            step /= 2
            found += step * (side_of(found + step) != 0)
        zvalues: Floats = side * found + 0.0
        return zvalues


class QuantileDifference:
    """For comparisons of one stratum each."""

    @np.errstate(all="ignore")
    def __init__(self, samples: Samples, level: float) -> None:
        self._is_censored: Bools = samples.n_censored() > 0
        self._pairs, sizes = [], np.array([samples.n_group, samples.n_reference])
        limits: list[Limits]
        if (rows := np.flatnonzero(~self._is_censored)).size:
            complete = samples.take(rows)
            limits = [
                OrderLimits.of(complete.sorted_sides, *side, level) for side in complete.sides()
            ]
            self._pairs.append(_Pair.of(rows, limits[0], limits[1], sizes[:, rows], level))
        censored = np.flatnonzero(self._is_censored)
        for block in samples.take(censored).blocks() if censored.size else []:
            table, rows = LifeTable.of(block), censored[block.cells]
            limits = [CurveLimits.of(curve, level) for curve in (table.group, table.reference)]
            self._pairs.append(_Pair.of(rows, limits[0], limits[1], sizes[:, rows], level))
        self.quantiles, self.estimate = np.empty((2, len(samples))), np.empty(len(samples))
        for pair in self._pairs:
            self.quantiles[:, pair.rows] = pair.group.quantile, pair.reference.quantile
            self.estimate[pair.rows] = pair.estimate()

    @np.errstate(all="ignore")
    def interval(self, critical: float, side: int) -> Interval:
        ends = np.empty_like(self.quantiles)
        for pair in self._pairs:
            ends[:, pair.rows] = pair.ends(critical, self.estimate[pair.rows])
        is_wanted = np.array([side >= 0, side <= 0])
        ends[~is_wanted] = np.array([[-np.inf], [np.inf]])[~is_wanted]
        why = np.where(self._is_censored, Finding.BEYOND_FOLLOW_UP, Finding.TOO_FEW_BEYOND)
        return Interval(ends[0], ends[1], why * np.isinf(ends[is_wanted]).any(axis=0))

    @np.errstate(all="ignore")
    def zvalues(self) -> Floats:
        """For a difference of 0."""
        zvalues = np.empty_like(self.estimate)
        for pair in self._pairs:
            zvalues[pair.rows] = pair.zvalues(np.zeros(pair.rows.size))
        return zvalues

    @np.errstate(all="ignore")
    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        """Of a batch of one."""
        return normal_pvalues(self._pairs[0].zvalues(nulls), side)


def normal_pvalues(zvalues: Floats, side: int) -> Floats:
    pvalues: Floats = scipy.special.ndtr(-side * zvalues if side else -np.abs(zvalues))
    return pvalues if side else 2 * pvalues
