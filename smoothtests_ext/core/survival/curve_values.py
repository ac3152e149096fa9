"""This module gives each row a pseudo-value for a figure of its own Kaplan–Meier curve.

A pseudo-value is the figure plus n times the row's influence on it. Their mean is the figure, their
squared deviations give Greenwood's variance, and without censoring they are the rows' own values.
"""

from collections.abc import Callable

import numpy as np

from ..batch.arrays import (
    Bools,
    Floats,
    Ints,
    ranges,
    reorder,
    runs_as_rows,
    starts_of,
    suffix_sums,
)
from ..batch.cells import Cells
from ..batch.rows import Rows
from .kaplan_meier import Curve
from .life_table import LifeTable

# From curves and a horizon: the figure, and how much of it a sure event at each time would add.
CurveFigure = Callable[[Curve, float], tuple[Floats, Floats]]

ROUND_OFF_IN_TIME = 1e-9  # a horizon that equals a row's time but for a change of unit


def area_up_to(curve: Curve, horizon: float) -> tuple[Floats, Floats]:
    """Return the restricted mean, and minus the area that lies after each time."""
    times = np.fmin(curve.times, horizon)  # the padding goes to the horizon too
    later = suffix_sums(curve.survival * np.diff(times, append=horizon))
    return times[:, 0] + later[:, 0], -later


def share_up_to(curve: Curve, horizon: float) -> tuple[Floats, Floats]:
    """Return the share that has had the event, and at each earlier time the share that has not."""
    is_read = curve.times <= horizon * (1 + ROUND_OFF_IN_TIME)
    survival = np.min(curve.survival, axis=1, where=is_read, initial=1.0)
    return 1 - survival, is_read * survival[:, None]


@np.errstate(all="ignore")
def values_of_runs(rows: Rows, sizes: Ints, figure: CurveFigure, horizon: float) -> Floats:
    """Return the pseudo-values of consecutive runs of rows, each from its own curve."""
    values = np.empty(rows.values.size)
    for runs, _ in runs_as_rows(sizes):
        where = starts_of(sizes)[runs, None] + np.arange(sizes[runs[0]])
        own = rows.take(where)
        table, places = LifeTable.with_places(own, sizes[runs])
        curve = table.pooled
        figures, stakes = figure(curve, horizon)
        survivors = curve.at_risk - curve.events
        levers = np.where(survivors > 0, stakes / survivors, 0.0)
        expected = np.nan_to_num(levers * curve.events / curve.at_risk).cumsum(axis=1)
        influences = own.observed * reorder(levers, places) - reorder(expected, places)
        values[where] = figures[:, None] + sizes[runs[0]] * influences
    return values


def ends_of_follow_up(rows: Rows, sizes: Ints) -> Floats:
    """Return the time until which each run's curve is known, which is inf if it falls to 0."""
    assert rows.observed is not None
    starts = starts_of(sizes)
    last_censored = np.maximum.reduceat(np.where(rows.observed, -np.inf, rows.values), starts)
    return np.where(last_censored < np.maximum.reduceat(rows.values, starts), np.inf, last_censored)


class CurveRuns:
    """This class says which rows share a curve: an arm's in one stratum, as a rule.

    Where some stratum is not followed to the horizon, a comparison's curves are of its whole arms.
    """

    def __init__(self, cells: Cells, horizon: float) -> None:
        self._cells = cells
        self._horizon = horizon
        self._arms = cells.segment_owner * cells.n_slots + cells.segment_slots
        ends = ends_of_follow_up(cells.rows, cells.segment_sizes)
        self.pools_strata: Bools = np.bincount(cells.segment_owner, self.falls_short(ends)) > 0

    def falls_short(self, ends: Floats) -> Bools:
        return ends < self._horizon * (1 - ROUND_OFF_IN_TIME)

    def _runs(self, keys: Ints) -> tuple[Ints, Ints]:
        """Return the order that joins the segments of each key, and the sizes of those runs."""
        sizes = np.bincount(keys, self._cells.segment_sizes).astype(np.intp)
        by_key = np.argsort(keys, kind="stable")
        starts = starts_of(self._cells.segment_sizes)
        return ranges(starts[by_key], self._cells.segment_sizes[by_key]), sizes[sizes > 0]

    def longest_horizons(self) -> Floats:
        """Return the time until which all the arms of each comparison are followed."""
        order, sizes = self._runs(self._arms)
        ends = ends_of_follow_up(self._cells.rows.take(order), sizes)
        longest: Floats = ends.reshape(-1, self._cells.n_slots).min(axis=1)
        return longest

    def values(self, figure: CurveFigure) -> Floats:
        own = self._arms.max() + 1 + np.arange(self._arms.size)
        is_pooled = self.pools_strata[self._cells.segment_owner]
        order, sizes = self._runs(np.where(is_pooled, self._arms, own))
        values = np.empty(order.size)
        values[order] = values_of_runs(self._cells.rows.take(order), sizes, figure, self._horizon)
        return values


@np.errstate(all="ignore")
def censoring_costs(rows: Rows, values: Floats, sizes: Ints, horizon: float) -> Floats:
    """Return, for each run of a share's pseudo-values, their variance over a binomial one.

    Where the share is 0 or 1, only the rows whose fate is known count.
    """
    assert rows.observed is not None
    starts = starts_of(sizes)
    shares = np.add.reduceat(values, starts) / sizes
    variances = np.add.reduceat((values - shares.repeat(sizes)) ** 2, starts) / sizes
    is_known = rows.observed | (rows.values >= horizon * (1 - ROUND_OFF_IN_TIME))
    n_known = np.add.reduceat(is_known, starts, dtype=np.intp)
    binomial = shares * (1 - shares)
    costs = np.where(binomial > 1e-12, variances / binomial, sizes / np.maximum(n_known, 1))
    return np.maximum(costs, 1)
