"""Limits for each group's quantile, and from them for the difference, whatever the shapes."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import Floats, Ints, row_count, search_runs, starts_of
from ..batch.samples import Samples
from ..survival.kaplan_meier import Curve, LifeTable

_USUAL_Z = 1.959963984540054
_ALL_ANGLES = np.linspace(0, np.pi / 2, 33)


@dataclass(frozen=True)
class CurveLimits:
    """The time at which a Kaplan–Meier curve is z standard errors past a level.

    Each comparison has a run of knots, between which that time is interpolated.
    """

    zvalues: Floats
    times: Floats
    lengths: Ints
    is_complete: Floats  # whether the curve falls to 0

    @classmethod
    def of(cls, curve: Curve, level: float) -> "CurveLimits":
        events, at_risk, after = curve.events, curve.at_risk, curve.survival
        # Greenwood's variance over S(1 - S), in a form that holds where S is 0.
        terms = np.where(at_risk > events, events / (at_risk * (at_risk - events)), 0.0)
        earlier = terms.cumsum(axis=1) - terms
        size = (1 - after) / (after * earlier + curve.jumps / at_risk)
        # Tied events are so many small steps at one time; the first and the last are knots.
        half_step = curve.jumps / events / 2
        heights = np.stack([1 - curve.survival_before + half_step, 1 - after - half_step], axis=2)
        per_height = np.sqrt(size / (level * (1 - level)))
        zvalues = (heights - level) * per_height[:, :, None]
        is_knot = np.stack([events > 0] * 2, axis=2)
        # A curve that has passed the level stands at its full height when the follow-up ends.
        is_end = (at_risk > 0) & (at_risk == events + curve.censored)
        is_end &= (after > 0) & (1 - after > level)
        zvalues[is_end, 1], is_knot[is_end, 1] = ((1 - after - level) * per_height)[is_end], True
        # With no event at all, the chance that none of those still at risk has had one.
        is_idle = ~events.any(axis=1, keepdims=True) & (at_risk > 0)
        idle = scipy.special.ndtri_exp(at_risk[is_idle] * np.log1p(-level))
        zvalues[is_idle, 0], is_knot[is_idle, 0] = np.minimum(idle, 0), True
        is_knot = is_knot.reshape(len(events), -1)
        zvalues = np.where(is_knot, zvalues.reshape(is_knot.shape), -np.inf)
        return cls(
            np.maximum.accumulate(zvalues, axis=1)[is_knot],
            curve.times.repeat(2, axis=1)[is_knot],
            row_count(is_knot),
            after[:, -1] == 0,
        )

    def _at(self, zvalues: Floats) -> tuple[Floats, Floats]:
        """The time, held within the knots, and -1, 0 or 1 for a z before, among or past them."""
        starts, lengths = starts_of(self.lengths)[:, None], self.lengths[:, None]
        n_short = search_runs(self.zvalues, starts, lengths, zvalues)
        left, right = starts + np.maximum(n_short - 1, 0), starts + np.minimum(n_short, lengths - 1)
        share = (zvalues - self.zvalues[left]) / (self.zvalues[right] - self.zvalues[left])
        early, late = self.times[left], self.times[right]
        between = early + share * (late - early)
        times = np.where(np.isfinite(between), between, np.where(np.isinf(early), early, late))
        return times, (n_short == lengths).astype(int) - (n_short == 0)

    def lower(self, zvalues: Floats) -> Floats:
        times, place = self._at(-zvalues)
        return np.where(place < 0, -np.inf, times)

    def upper(self, zvalues: Floats) -> Floats:
        times, place = self._at(zvalues)
        return np.where(place > 0, np.inf, times)

    def spread(self) -> Floats:
        times, place = self._at(np.tile([-_USUAL_Z, _USUAL_Z], (self.lengths.size, 1)))
        return np.where((place[:, 1] > 0) & ~self.is_complete, np.inf, times[:, 1] - times[:, 0])


@dataclass(frozen=True)
class DifferenceLimits:
    """The groups share a critical value c as c cos φ and c sin φ, by their spreads."""

    group: CurveLimits
    reference: CurveLimits
    angles: Floats  # a row a comparison; the outermost ends over a row count

    @classmethod
    def of(cls, group: CurveLimits, reference: CurveLimits, ratio: Floats) -> "DifferenceLimits":
        """`ratio` is the compared group's size over the reference's."""
        spreads = np.array([reference.spread(), group.spread()])
        angles = np.where((spreads > 0).all(axis=0), np.arctan2(*spreads), np.arctan(ratio**0.5))
        is_known = np.isfinite(spreads).all(axis=0)[:, None]
        if is_known.all():
            return cls(group, reference, angles[:, None])
        return cls(group, reference, np.where(is_known, angles[:, None], _ALL_ANGLES))

    def ends(self, critical: Floats | float) -> tuple[Floats, Floats]:
        critical = np.reshape(critical, (-1, 1))
        of_group, of_reference = critical * np.cos(self.angles), critical * np.sin(self.angles)
        low = self.group.lower(of_group) - self.reference.upper(of_reference)
        high = self.group.upper(of_group) - self.reference.lower(of_reference)
        return np.fmax(low.min(axis=1), -np.inf), np.fmin(high.max(axis=1), np.inf)


@np.errstate(all="ignore")
def median_difference_ends(samples: Samples, criticals: Floats) -> Floats:
    """Low and high ends for the difference of Kaplan–Meier medians, a row a critical value."""
    ends = np.empty((2, len(criticals), len(samples)))
    for block in samples.blocks():
        table = LifeTable.of(block)
        group, reference = (CurveLimits.of(curve, 0.5) for curve in (table.group, table.reference))
        limits = DifferenceLimits.of(group, reference, block.n_group / block.n_reference)
        for row, critical in enumerate(criticals):
            ends[:, row, block.cells] = limits.ends(critical)
    return ends
