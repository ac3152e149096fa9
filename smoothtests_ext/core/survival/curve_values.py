"""This module gives each row a pseudo-value for a figure of its own survival or incidence.

A pseudo-value is the figure plus n times the row's influence on it. Their mean is the figure, their
squared deviations give Greenwood's variance, and without censoring they are the rows' own values.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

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
from ..batch.weighing import at_effective_sizes, effective_sizes, means_of_runs
from .incidence import Incidence, per_row
from .kaplan_meier import Curve
from .life_table import LifeTable


@dataclass(frozen=True, kw_only=True)
class Stakes:
    """This record holds a figure of some curves, and what it gains from the hazard at each time."""

    figure: Floats
    of_any_event: Floats  # from a sure end of all who are left
    of_own_event: Floats | None = None  # besides, from their all having the event of interest


CurveFigure = Callable[[Curve, float], Stakes]

ROUND_OFF_IN_TIME = 1e-9  # a horizon that equals a row's time but for a change of unit
_FEWEST_FOR_OWN_CURVE = 10  # rows in each arm of a stratum
_FEW_AT_RISK = 10
_DOUBTED_ROWS = 3  # at the horizon; set by simulation


def area_up_to(curve: Curve, horizon: float) -> Stakes:
    """Return the restricted mean, which loses the area that lies after each time."""
    times = np.fmin(curve.times, horizon)  # the padding goes to the horizon too
    later = suffix_sums(curve.survival * np.diff(times, append=horizon))
    return Stakes(figure=times[:, 0] + later[:, 0], of_any_event=-later)


def share_up_to(curve: Curve, horizon: float) -> Stakes:
    """Return the cumulative incidence at the horizon."""
    is_read = curve.times <= horizon * (1 + ROUND_OFF_IN_TIME)
    incidence = Incidence(curve)
    share = np.max(incidence.heights, axis=1, where=is_read, initial=0.0)
    return Stakes(
        figure=share,
        of_any_event=is_read * (incidence.heights - share[:, None]),
        of_own_event=is_read * incidence.of_any_event.survival_before,
    )


def values_of_runs(rows: Rows, sizes: Ints, figure: CurveFigure, horizon: float) -> Floats:
    """Return the pseudo-values of consecutive runs of rows, each from its own curve."""
    values = np.empty(rows.values.size)
    for runs, _ in runs_as_rows(sizes):
        where = starts_of(sizes)[runs, None] + np.arange(sizes[runs[0]])
        own = rows.take(where)
        table, places = LifeTable.with_places(own, sizes[runs])
        curve = table.pooled
        stakes = figure(curve, horizon)
        leaving = Incidence(curve).of_any_event.events
        levers = per_row(stakes.of_any_event, curve.at_risk - leaving)
        influences = own.has_any_event() * reorder(levers, places)
        expected = levers * leaving
        if stakes.of_own_event is not None:
            levers = per_row(stakes.of_own_event, curve.at_risk)
            influences += own.observed * reorder(levers, places)
            expected += levers * curve.events
        influences -= table.while_at_risk(per_row(expected, curve.at_risk), own, places)
        totals = sizes[runs[0]] if own.weights is None else own.weights.sum(axis=1, keepdims=True)
        values[where] = stakes.figure[:, None] + totals * influences
    return values


def ends_of_follow_up(rows: Rows, sizes: Ints) -> Floats:
    """Return the time until which each run's curve is known, which is inf if it falls to 0."""
    starts = starts_of(sizes)
    last_censored = np.maximum.reduceat(
        np.where(rows.has_any_event(), -np.inf, rows.values), starts
    )
    return np.where(last_censored < np.maximum.reduceat(rows.values, starts), np.inf, last_censored)


def _is_at_risk(rows: Rows, time: float) -> Bools:
    has_not_left: Bools = rows.values >= time * (1 - ROUND_OFF_IN_TIME)
    return has_not_left if rows.entries is None else has_not_left & (rows.entries < time)


def _counted(is_counted: Bools, rows: Rows, sizes: Ints) -> Floats:
    """Count some rows of each run. Weighted ones count by their share of its effective size."""
    weights = at_effective_sizes(rows, sizes).weights
    counts = is_counted if weights is None else is_counted * weights
    return np.add.reduceat(counts, starts_of(sizes), dtype=float)


class CurveRuns:
    """This class says which rows share a curve: an arm's in one stratum, as a rule.

    A stratum that is not followed to the horizon takes the curves of the whole arms. So then do the
    small strata: whether one of those is followed depends on its own outcomes.
    """

    def __init__(self, cells: Cells, horizon: float) -> None:
        self._cells = cells
        self._horizon = horizon
        self._arms = cells.segment_owner * cells.n_slots + cells.segment_slots
        starts = starts_of(cells.n_segments)
        ends = ends_of_follow_up(cells.rows, cells.segment_sizes)
        is_short = self.falls_short(np.minimum.reduceat(ends, starts))
        is_small = np.minimum.reduceat(cells.segment_sizes, starts) < _FEWEST_FOR_OWN_CURVE
        self.has_short_strata: Bools = np.bincount(cells.owner, is_short) > 0
        self._is_pooled = is_short | (is_small & self.has_short_strata[cells.owner])

    def falls_short(self, ends: Floats) -> Bools:
        return ends < self._horizon * (1 - ROUND_OFF_IN_TIME)

    def shares_pooled(self) -> Floats:
        """Return the share of each comparison's rows that take the curves of the whole arms."""
        cells = self._cells
        shares: Floats = (
            np.bincount(cells.owner, cells.cell_sizes * self._is_pooled) / cells.n_values
        )
        return shares

    @cached_property
    def _whole_arms(self) -> tuple[Ints, Rows, Ints]:
        """Return the order that joins each arm's strata, the rows in it, and the arms' sizes."""
        sizes = self._cells.segment_sizes
        by_arm = np.argsort(self._arms, kind="stable")
        order = ranges(starts_of(sizes)[by_arm], sizes[by_arm])
        return order, self._cells.rows.take(order), np.bincount(self._arms, sizes).astype(np.intp)

    def longest_horizons(self) -> Floats:
        """Return the time until which all the arms of each comparison are followed."""
        ends = ends_of_follow_up(*self._whole_arms[1:])
        longest: Floats = ends.reshape(-1, self._cells.n_slots).min(axis=1)
        return longest

    def values(self, figure: CurveFigure) -> Floats:
        cells = self._cells
        values = values_of_runs(cells.rows, cells.segment_sizes, figure, self._horizon)
        if self._is_pooled.any():
            order, rows, sizes = self._whole_arms
            pooled = np.empty(order.size)
            pooled[order] = values_of_runs(rows, sizes, figure, self._horizon)
            values = np.where(self._is_pooled.repeat(cells.cell_sizes), pooled, values)
        return values

    def costs(self) -> Floats:
        """Return the `censoring_costs` of the whole arms, with a line for each comparison."""
        costs = censoring_costs(*self._whole_arms[1:], self._horizon)
        return costs.reshape(-1, self._cells.n_slots)

    def have_few_at_risk(self) -> Bools:
        """Tell where censoring has left an arm with few rows at the horizon."""
        _, rows, sizes = self._whole_arms
        is_lost = self.falls_short(rows.values) & ~rows.has_any_event()
        n_left, n_lost = (
            _counted(one, rows, sizes) for one in (_is_at_risk(rows, self._horizon), is_lost)
        )
        has_few = (n_left < _FEW_AT_RISK) & (n_lost > n_left / 2)
        return np.asarray(has_few.reshape(-1, self._cells.n_slots).any(axis=1))


@np.errstate(all="ignore")
def censoring_costs(rows: Rows, sizes: Ints, horizon: float) -> Floats:
    """Return, for each run, how many rows tell as much of a share as one that is never censored.

    That is Greenwood's variance over a binomial one. With few rows left at the horizon, or a share
    of 0, Greenwood's is too small, and gives way to Peto's: as if all had been censored so heavily
    from the start.
    """
    values = values_of_runs(rows, sizes, share_up_to, horizon)
    shares = means_of_runs(values, rows.weights, sizes)
    variances = means_of_runs((values - shares.repeat(sizes)) ** 2, rows.weights, sizes)
    binomial = shares * (1 - shares)
    if rows.competing is not None:
        either = replace(rows, observed=rows.has_any_event(), competing=None)
        of_either = values_of_runs(either, sizes, share_up_to, horizon)
        shares = means_of_runs(of_either, rows.weights, sizes)
    n_rows = effective_sizes(rows, sizes)
    n_left = _counted(_is_at_risk(rows, horizon), rows, sizes)
    n_known = _counted(rows.has_any_event(), rows, sizes)
    by_peto = np.where(n_left > 0, n_rows * (1 - shares) / n_left, n_rows / np.maximum(n_known, 1))
    by_greenwood = np.where(binomial > 1e-12, variances / binomial, by_peto)
    doubt = np.minimum(_DOUBTED_ROWS / n_left, 1)
    costs: Floats = np.maximum(by_greenwood + doubt * np.maximum(by_peto - by_greenwood, 0), 1)
    return costs
