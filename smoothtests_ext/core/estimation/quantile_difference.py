"""This module gives the interval and the z for the difference of two groups' quantiles.

The groups may have any shapes.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...findings.column import findings_where
from ...findings.intervals import TOO_FEW_BEYOND, UNBOUNDED_INTERVAL
from ...findings.survival import BEYOND_FOLLOW_UP, CURVE_ENDS_ON_THE_LEVEL
from ..batch.arrays import EPSILON, Bools, Floats, Ints, ranges
from ..batch.samples import Samples
from ..batch.weighing import at_effective_sizes, effective_sizes, quantiles_of
from ..contract.outcome import Interval
from ..descriptive.design_effect import DesignEffect, influence_up_to, joint_freedom
from ..descriptive.shared_clusters import SharedClusters
from ..null.student import normal_deviate, t_critical
from ..survival.life_table import LifeTable
from .quantile_limits import CurveLimits, Limits, OrderLimits

_ALL_ANGLES = np.linspace(0, np.pi / 2, 33)
_FEW_BEYOND = 25
_NEAR_THE_MEDIAN = 0.45
_HALVINGS = 34


def _angles(group: Limits, reference: Limits, sizes: Ints, level: float) -> tuple[Ints, Floats]:
    """Return the comparison of each angle to try, in ascending order, and the angles themselves.

    The angle of the observed spreads is noisy, and a gap beside the quantile misleads it. That of
    equal spreads depends on no value, so it holds the level whenever the two laws are the same.
    """
    spreads = np.array([reference.spread(), group.spread()])
    even = np.arctan(np.sqrt(sizes[0] / sizes[1]))
    observed = np.where((spreads > 0).all(axis=0), np.arctan2(*spreads), even)
    tail = min(level, 1 - level)
    has_few_beyond = (tail < _NEAR_THE_MEDIAN) & (tail * sizes.min(axis=0) < _FEW_BEYOND)
    is_unbounded = ~np.isfinite(spreads).all(axis=0)
    spreads_say_nothing = is_unbounded | group.meets_ties | reference.meets_ties

    angles = np.empty((even.size, 4 + _ALL_ANGLES.size))
    is_tried = np.empty(angles.shape, dtype=bool)
    angles[:, :3] = np.column_stack([observed, (observed + even) / 2, even])
    is_tried[:, :3] = ~is_unbounded[:, None]
    angles[:, 3] = np.pi / 4
    is_tried[:, 3] = has_few_beyond
    angles[:, 4:] = _ALL_ANGLES
    is_tried[:, 4:] = spreads_say_nothing[:, None]
    return np.nonzero(is_tried)[0], angles[is_tried]


def _effect_of_clusters(
    group: Limits, reference: Limits, samples: Samples
) -> tuple[Floats, Floats, Floats]:
    """Return each arm's design effect, the factor for its z, and the degrees of freedom."""
    portions = samples.portions
    assert portions is not None
    sizes = np.column_stack([samples.n_group, samples.n_reference]).ravel()
    points = np.column_stack([group.quantile, reference.quantile]).ravel()
    effect = DesignEffect.of_share_up_to(points, samples.rows, portions.of_values, sizes)
    inflation = effect.inflation.reshape(-1, 2).T
    freedoms = effect.freedom.reshape(-1, 2).T
    widening = np.sqrt(inflation)
    spreads = [
        replace(one, widening=own).spread()
        for one, own in zip((group, reference), widening, strict=True)
    ]
    variances = np.array(spreads) ** 2
    if not portions.is_in_mixed_cluster.any():
        return inflation, widening, joint_freedom(variances, freedoms)
    shared = SharedClusters.of(portions, influence_up_to(points, samples.rows, sizes))
    widening *= np.sqrt(shared.factor(variances))
    return inflation, widening, shared.freedom(variances, freedoms)


@dataclass(frozen=True, kw_only=True)
class _JointLimits:
    """Joint limits combine two groups' limits into an interval for their quantiles' difference.

    The groups share a critical value c as c cos φ and c sin φ, for each of some angles φ.

    A comparison's ends are the outermost over its angles.
    """

    rows: Ints
    group: Limits
    reference: Limits
    owner: Ints  # each angle's comparison, counted within `rows`
    cosines: Floats
    sines: Floats
    freedom: Floats | None = None  # with clusters, c is Student's

    @classmethod
    def of(cls, rows: Ints, limits: list[Limits], samples: Samples, level: float) -> "_JointLimits":
        """Join the two groups' limits for some comparisons, and widen them for any clusters.

        The `samples` are those of these `rows`, and `limits` are their group's and reference's.
        """
        group, reference = limits
        sizes = effective_sizes(samples.rows, samples.as_cells().segment_sizes).reshape(-1, 2).T
        freedom = None
        if not samples.are_plain_rows:
            inflation, widening, freedom = _effect_of_clusters(group, reference, samples)
            group = replace(group, widening=widening[0])
            reference = replace(reference, widening=widening[1])
            sizes = sizes / inflation
        owner, angles = _angles(group, reference, sizes, level)
        return cls(
            rows=rows,
            group=group,
            reference=reference,
            owner=owner,
            cosines=np.cos(angles),
            sines=np.sin(angles),
            freedom=freedom,
        )

    def estimate(self) -> Floats:
        """Return the group's quantile less the reference's.

        Equal infinities differ by 0, and so do equal values that were interpolated apart.
        """
        first = self.group.quantile
        second = self.reference.quantile
        is_level = (first == second) | (np.abs(first - second) < 2 * EPSILON * np.abs(first))
        return np.where(is_level, 0.0, first - second)

    def _end(self, angles: Ints, critical: Floats | float, side: Ints | int) -> Floats:
        """Return the upper (`side` is 1) or the lower (-1) end at each of the given angles."""
        owner = self.owner[angles]
        of_group = self.group.at(owner, critical * self.cosines[angles], side)
        of_reference = self.reference.at(owner, critical * self.sines[angles], -side)
        end = of_group - of_reference
        return np.where(np.isnan(end), side * np.inf, end)

    def ends(self, critical: float, estimate: Floats) -> tuple[Floats, Floats]:
        angles = np.arange(self.owner.size)
        firsts = self.owner.searchsorted(np.arange(self.rows.size))
        own: Floats | float = critical
        if self.freedom is not None and critical != 0:
            own = t_critical(critical, self.freedom)[self.owner]
        low = np.minimum.reduceat(self._end(angles, own, -1), firsts)
        high = np.maximum.reduceat(self._end(angles, own, 1), firsts)
        return np.fmin(low, estimate), np.fmax(high, estimate)

    def zvalues(self, comparisons: Ints, nulls: Floats) -> Floats:
        """Return the largest critical value at which each interval leaves its null out, signed."""
        low, high = (end[comparisons] for end in self.ends(0.0, self.estimate()))
        side = (low > nulls).astype(int) - (high < nulls)
        searched = np.flatnonzero(side)
        firsts = self.owner.searchsorted(comparisons[searched])
        n_angles = self.owner.searchsorted(comparisons[searched], "right") - firsts
        problems = searched.repeat(n_angles)
        angles = ranges(firsts, n_angles)

        def leaves_out(critical: Floats) -> Bools:
            nonlocal problems, angles
            end = self._end(angles, critical[problems], -side[problems])
            holds_null = side[problems] * end <= side[problems] * nulls[problems]
            is_out: Bools = np.bincount(problems, holds_null, side.size) == 0
            # The search now goes lower, where an angle that leaves the null out here still does.
            matters = holds_null | is_out[problems]
            problems = problems[matters]
            angles = angles[matters]
            is_out &= side != 0
            return is_out

        step = np.full(side.size, 4.0)
        found = np.zeros(side.size)
        if searched.size:
            is_short = leaves_out(step)
            while is_short.any():
                step[is_short] *= 4
                is_short = leaves_out(step)
            for _ in range(_HALVINGS):
                step /= 2
                found += np.where(leaves_out(found + step), step, 0.0)
        if self.freedom is not None:
            found = normal_deviate(found, self.freedom[comparisons])
        zvalues: Floats = side * found + 0.0
        return zvalues


def _with_quantiles_of_values(limits: list[Limits], samples: Samples, level: float) -> list[Limits]:
    """Give the weighted comparisons that have no censored time the quantiles of complete data."""
    of_values = np.array([quantiles_of(rows, [level]) for rows in samples.arm_rows()])
    is_complete = samples.n_censored() == 0
    return [
        replace(one, quantile=np.where(is_complete, own, one.quantile))
        for one, own in zip(limits, of_values.reshape(-1, 2).T, strict=True)
    ]


class QuantileDifference:
    """This class estimates and tests the difference of two groups' quantiles.

    Each comparison must have one stratum.
    """

    @np.errstate(all="ignore")
    def __init__(self, samples: Samples, level: float) -> None:
        self._is_censored: Bools = samples.n_censored() > 0
        self._ends_on_the_level = np.zeros(len(samples), dtype=bool)
        self._pairs = []
        self._has_clusters = not samples.are_plain_rows
        limits: list[Limits]
        takes_curves = self._is_censored | (samples.rows.weights is not None)
        rows = np.flatnonzero(~takes_curves)
        if rows.size:
            complete = samples.take(rows)
            limits = [
                OrderLimits.of(complete.order_statistics(level), lengths, starts, level)
                for lengths, starts in complete.segments()
            ]
            self._pairs.append(_JointLimits.of(rows, limits, complete, level))
        censored = np.flatnonzero(takes_curves)
        segment_sizes = samples.as_cells().segment_sizes
        samples = (
            replace(samples, rows=at_effective_sizes(samples.rows, segment_sizes))
            if censored.size
            else samples
        )
        for block in samples.take(censored).blocks() if censored.size else []:
            table = LifeTable.of(block)
            rows = censored[block.cells]
            self._ends_on_the_level[rows] = table.group.ends_on(level) | table.reference.ends_on(
                level
            )
            limits = [CurveLimits.of(curve, level) for curve in (table.group, table.reference)]
            own = samples.take(rows)
            if own.rows.weights is not None:
                limits = _with_quantiles_of_values(limits, own, level)
            self._pairs.append(_JointLimits.of(rows, limits, own, level))
        self.quantiles = np.empty((2, len(samples)))
        self.estimate = np.empty(len(samples))
        for pair in self._pairs:
            self.quantiles[:, pair.rows] = pair.group.quantile, pair.reference.quantile
            self.estimate[pair.rows] = pair.estimate()

    @np.errstate(all="ignore")
    def meets_ties(self) -> Bools:
        """Tell where one value fills so much around a group's quantile that it can hardly move."""
        meets_ties = np.zeros(self.estimate.size, dtype=bool)
        for pair in self._pairs:
            meets_ties[pair.rows] = pair.group.meets_ties | pair.reference.meets_ties
        return meets_ties

    @np.errstate(all="ignore")
    def interval(self, critical: float, side: int) -> Interval:
        ends = np.empty_like(self.quantiles)
        for pair in self._pairs:
            ends[:, pair.rows] = pair.ends(critical, self.estimate[pair.rows])
        is_wanted = np.array([side >= 0, side <= 0])
        ends[~is_wanted] = np.array([[-np.inf], [np.inf]])[~is_wanted]
        is_unbounded = np.isinf(ends[is_wanted]).any(axis=0)
        if self._has_clusters:  # no number of rows is then sure to be enough
            causes = {UNBOUNDED_INTERVAL: is_unbounded}
        else:
            causes = {
                BEYOND_FOLLOW_UP: is_unbounded & self._is_censored,
                TOO_FEW_BEYOND: is_unbounded & ~self._is_censored,
            }
        causes[CURVE_ENDS_ON_THE_LEVEL] = self._ends_on_the_level & self._is_censored
        return Interval(low=ends[0], high=ends[1], findings=findings_where(causes))

    @np.errstate(all="ignore")
    def zvalues(self) -> Floats:
        """Return each comparison's z against a difference of 0."""
        zvalues = np.empty_like(self.estimate)
        for pair in self._pairs:
            zvalues[pair.rows] = pair.zvalues(np.arange(pair.rows.size), np.zeros(pair.rows.size))
        return zvalues

    @np.errstate(all="ignore")
    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        """Return the p-value at each null difference, for a batch of one comparison."""
        first = np.zeros(nulls.size, np.intp)
        return normal_pvalues(self._pairs[0].zvalues(first, nulls), side)


def normal_pvalues(zvalues: Floats, side: int) -> Floats:
    pvalues: Floats = scipy.special.ndtr(-side * zvalues if side else -np.abs(zvalues))
    return pvalues if side else 2 * pvalues
