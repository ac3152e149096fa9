"""This module gives limits for one group's quantile, at any normal score z."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from ..batch.arrays import Bools, Floats, Ints, row_count, search_runs, starts_of
from ..batch.order_statistics import OrderStatistics
from ..batch.quantiles import between
from ..survival.kaplan_meier import Curve

_USUAL_Z = 1.959963984540054
_TIE_PROBES = np.arange(-2.5, 2.6, 0.25)
_WIDE_TIE = 6  # steps between the probes
_TABLED_RANKS = 1025
_RANK_SLACK = 1e-4  # the tables' own error
_FARTHEST_Z = 2.0**17  # sets the tables of several sizes apart


@dataclass(frozen=True, kw_only=True)
class Limits(ABC):
    """Limits bound one group's quantile in each comparison, at any normal score z.

    In the methods, `rows` says which comparison each of the `zvalues` is for.
    """

    quantile: Floats
    is_complete: Bools  # whether its last value is known
    widening: Floats | None = None  # by how much clusters multiply the standard error

    @abstractmethod
    def _at(self, rows: Ints, zvalues: Floats, towards: Ints | None) -> tuple[Floats, Ints]:
        """Return the limit within the data, and -1, 0 or 1 for a z before, among or past them.

        It is interpolated, unless the next value `towards` -1 or 1 is tied. It is then that value.
        """

    def at(self, rows: Ints, zvalues: Floats, side: Ints | int) -> Floats:
        """Return the upper (`side` is 1) or the lower (-1) limit at each z.

        It is infinite where the data end first.
        """
        # The true quantile may well be a tied value, which an interpolated limit would just miss.
        towards = np.where(self.meets_ties[rows], side, 0) if self.meets_ties.any() else None
        values, place = self._at(rows, self._widened(rows, side * zvalues), towards)
        return np.where(place == side, side * np.inf, values)

    def _widened(self, rows: Ints, zvalues: Floats) -> Floats:
        return zvalues if self.widening is None else zvalues * self.widening[rows]

    def _at_each(self, zvalues: Floats) -> tuple[Floats, Ints]:
        """Return the limits and their places, with a row a comparison and a column for each z."""
        rows = np.arange(self.quantile.size)[:, None]
        return self._at(rows, self._widened(rows, np.tile(zvalues, (rows.size, 1))), None)

    def spread(self) -> Floats:
        values, place = self._at_each(np.array([-_USUAL_Z, _USUAL_Z]))
        spread = np.where(values[:, 1] == values[:, 0], 0, values[:, 1] - values[:, 0])
        return np.where((place[:, 1] > 0) & ~self.is_complete, np.inf, spread)

    @cached_property
    def meets_ties(self) -> Bools:
        """Tell where one value fills a standard error and a half, near the quantile."""
        values, place = self._at_each(_TIE_PROBES)
        is_flat = values[:, _WIDE_TIE:] == values[:, :-_WIDE_TIE]
        is_among_data = (place[:, _WIDE_TIE:] == 0) & (place[:, :-_WIDE_TIE] == 0)
        meets_ties: Bools = (is_flat & is_among_data).any(axis=1)
        return meets_ties


@dataclass(frozen=True, kw_only=True)
class OrderLimits(Limits):
    """These limits are order statistics of fractional rank, interpolated linearly."""

    values: OrderStatistics
    starts: Ints
    sizes: Ints
    tables: Floats  # z, and the rank less 1, for one size after another
    offsets: Floats
    reach: Floats  # each row's least and greatest z

    @classmethod
    def of(cls, values: OrderStatistics, sizes: Ints, starts: Ints, level: float) -> "OrderLimits":
        """Build the limits from `values`, which has an ascending run for each comparison."""
        distinct, kind = np.unique(sizes, return_inverse=True)
        tables = np.stack([_ranks(size, level) for size in distinct.tolist()], axis=1)
        reach = tables[0][:, [0, -1]][kind]
        offsets = _FARTHEST_Z * np.arange(distinct.size)
        tables[0] += offsets[:, None]
        quantile = _at_ranks(values, starts, level * (sizes - 1))
        return cls(
            quantile=quantile,
            is_complete=np.ones(sizes.size, dtype=bool),
            values=values,
            starts=starts,
            sizes=sizes,
            tables=tables.reshape(2, -1),
            offsets=offsets[kind],
            reach=reach,
        )

    def _at(self, rows: Ints, zvalues: Floats, towards: Ints | None) -> tuple[Floats, Ints]:
        held = np.clip(zvalues, self.reach[rows, 0], self.reach[rows, 1])
        ranks = np.interp(held + self.offsets[rows], self.tables[0], self.tables[1])
        starts = self.starts[rows]
        limits = _at_ranks(self.values, starts, ranks)
        if towards is not None:
            outer = (towards * np.ceil(towards * ranks - _RANK_SLACK)).astype(np.intp)
            beyond = np.clip(outer + towards, 0, self.sizes[rows] - 1)
            outer_value = self.values[starts + outer]
            is_tied = (beyond != outer) & (self.values[starts + beyond] == outer_value)
            limits = np.where(is_tied, outer_value, limits)
        return limits, np.sign(zvalues - held)


def _at_ranks(values: OrderStatistics, starts: Ints, ranks: Floats) -> Floats:
    below = np.floor(ranks).astype(np.intp)
    above = np.ceil(ranks).astype(np.intp)
    return between(values[starts + below], values[starts + above], ranks - below)


@lru_cache(maxsize=1024)
def _ranks(size: int, level: float) -> Floats:
    """Return a table of z for ranks from 1 to `size`, with those ranks less 1 as its second row.

    The ranks are densest near the quantile.
    """
    centre = level * (size + 1)
    error = max((size * level * (1 - level)) ** 0.5, 1)
    first, last = np.arcsinh((np.array([1, size]) - centre) / error)
    steps = np.linspace(first, last, _TABLED_RANKS)
    ranks = np.clip(centre + error * np.sinh(steps), 1, size)
    ranks[[0, -1]] = 1, size
    past = scipy.special.betainc(ranks, size + 1 - ranks, level)
    short = scipy.special.betainc(size + 1 - ranks, ranks, 1 - level)
    zvalues = np.where(past < short, -scipy.special.ndtri(past), scipy.special.ndtri(short))
    # Where the tail underflows, the root of the deviance is as good.
    share = (ranks - 0.5) / size
    deviance = scipy.special.rel_entr(share, level) + scipy.special.rel_entr(1 - share, 1 - level)
    roots = np.sign(share - level) * np.sqrt(2 * size * deviance)
    zvalues = np.where(np.minimum(past, short) > 1e-290, zvalues, roots)
    return np.array([np.maximum.accumulate(zvalues), ranks - 1])


@dataclass(frozen=True, kw_only=True)
class CurveLimits(Limits):
    """These limits are the times at which a Kaplan–Meier curve is z standard errors past a level.

    Each comparison has a run of knots, between which that time is interpolated.
    """

    zvalues: Floats
    times: Floats
    lengths: Ints

    @classmethod
    def of(cls, curve: Curve, level: float) -> "CurveLimits":
        events = curve.events
        at_risk = curve.at_risk
        after = curve.survival
        # Greenwood's variance over S(1 - S), in a form that holds where S is 0.
        terms = np.where(at_risk > events, events / (at_risk * (at_risk - events)), 0.0)
        earlier = terms.cumsum(axis=1) - terms
        size = (1 - after) / (after * earlier + curve.jumps / at_risk)
        # Tied events are so many small steps at one time; the first and the last are knots.
        half_step = curve.jumps / np.maximum(events, 1) / 2
        heights = np.stack([1 - curve.survival_before + half_step, 1 - after - half_step], axis=2)
        per_height = np.sqrt(size / (level * (1 - level)))
        zvalues = (heights - level) * per_height[:, :, None]
        is_knot = np.stack([events > 0] * 2, axis=2)
        # A curve that has passed the level stands at its full height when the follow-up ends.
        is_end = (at_risk > 0) & (at_risk == events + curve.censored)
        is_end &= (after > 0) & (1 - after > level)
        zvalues[is_end, 1] = ((1 - after - level) * per_height)[is_end]
        is_knot[is_end, 1] = True
        # With no event at all, the chance that none of those still at risk has had one.
        is_idle = ~events.any(axis=1, keepdims=True) & (at_risk > 0)
        idle = scipy.special.ndtri_exp(at_risk[is_idle] * np.log1p(-level))
        zvalues[is_idle, 0] = np.minimum(idle, 0)
        is_knot[is_idle, 0] = True
        is_knot = is_knot.reshape(len(events), -1)
        zvalues = np.where(is_knot, zvalues.reshape(is_knot.shape), -np.inf)
        return cls(
            quantile=curve.quantile(level),
            is_complete=after[:, -1] == 0,
            zvalues=np.maximum.accumulate(zvalues, axis=1)[is_knot],
            times=curve.times.repeat(2, axis=1)[is_knot],
            lengths=row_count(is_knot),
        )

    def _at(self, rows: Ints, zvalues: Floats, towards: Ints | None) -> tuple[Floats, Ints]:
        starts = starts_of(self.lengths)[rows]
        lengths = self.lengths[rows]
        n_short = search_runs(self.zvalues, starts, lengths, zvalues)
        left = starts + np.maximum(n_short - 1, 0)
        right = starts + np.minimum(n_short, lengths - 1)
        share = (zvalues - self.zvalues[left]) / (self.zvalues[right] - self.zvalues[left])
        times = between(self.times[left], self.times[right], np.where(left == right, 0, share))
        if towards is not None:
            outer = np.where(towards > 0, right, left)
            beyond = np.clip(outer + towards, starts, starts + lengths - 1)
            is_tied = self.times[beyond] == self.times[outer]
            is_tied &= self.zvalues[beyond] != self.zvalues[outer]
            times = np.where(is_tied, self.times[outer], times)
        return times, (n_short == lengths).astype(int) - (n_short == 0)
