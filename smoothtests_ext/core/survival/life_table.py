"""This module counts who is at risk, for every curve and every test of censored times.

A row is at risk at time t if entry < t <= its own time, and it counts for its weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Floats, Ints, Runs, flat_positions, reorder, suffix_sums, unsort
from ..batch.rows import Rows
from ..batch.samples import Block
from .kaplan_meier import Curve

_ROUND_OFF = 1e-12  # of the total weight


@dataclass(frozen=True, kw_only=True)
class LifeTable:
    """A life table holds the curve of each arm and that of their pool, all at the pooled times."""

    pooled: Curve
    arms: tuple[Curve, ...]

    @classmethod
    def of_sorted(cls, rows: Rows, arms: Ints, n_arms: int) -> "LifeTable":
        """Count the risk sets of matrices of rows, whose times ascend along each line.

        `arms` has each row's arm, from 0. The other builders only sort their rows for this one.
        """
        times = rows.values
        observed = np.ones(times.shape, dtype=bool) if rows.observed is None else rows.observed
        weights = rows.weights
        if rows.entries is not None:
            # To enter is to leave with a negative weight, so one sum from the end counts both.
            weights = np.ones(times.shape) if weights is None else weights
            order = np.argsort(np.hstack([times, rows.entries]), axis=1)
            times = reorder(np.hstack([times, rows.entries]), order)
            observed = reorder(np.hstack([observed, np.zeros_like(observed)]), order)
            weights = reorder(np.hstack([weights, -weights]), order)
            arms = reorder(np.hstack([arms, arms]), order)

        runs = Runs(times)
        distinct = runs.first(times, np.nan)
        curves = []
        for arm in range(n_arms):
            counts = arms == arm if weights is None else np.where(arms == arm, weights, 0.0)
            events = runs.sum(counts * observed).astype(float)
            at_risk = suffix_sums(runs.sum(counts)).astype(float)
            entering = None
            if rows.entries is not None:
                entering = runs.sum(np.maximum(-counts, 0))
                is_emptied = at_risk - events < _ROUND_OFF * entering.sum(axis=1, keepdims=True)
                at_risk[is_emptied] = events[is_emptied]
            curves.append(Curve(times=distinct, events=events, at_risk=at_risk, entering=entering))
        return cls.of_arms(curves)

    @classmethod
    def of_arms(cls, curves: Sequence[Curve]) -> "LifeTable":
        """Pool the counts of some arms, which must be at the same times."""
        pooled = curves[0]
        for curve in curves[1:]:
            entering = None
            if pooled.entering is not None and curve.entering is not None:
                entering = pooled.entering + curve.entering
            pooled = Curve(
                times=pooled.times,
                events=pooled.events + curve.events,
                at_risk=pooled.at_risk + curve.at_risk,
                entering=entering,
            )
        return cls(pooled=pooled, arms=tuple(curves))

    @classmethod
    def of(cls, block: Block) -> "LifeTable":
        """Count the compared group and the reference of each cell."""
        return cls.of_sorted(*_in_time_order(block.rows, block.n_group), 2)

    @classmethod
    def with_places(cls, rows: Rows, n_group: Ints) -> tuple["LifeTable", Ints]:
        """Count two arms, and return the table with each row's column in its curves."""
        order = np.argsort(rows.values, axis=1)
        ordered = rows.take(flat_positions(order))
        table = cls.of_sorted(ordered, order >= n_group[:, None], 2)
        return table, unsort(table.places_of(ordered), order)

    def places_of(self, ordered: Rows) -> Ints:
        """Return the column of each of the sorted rows that the table was counted from."""
        times = ordered.values
        if ordered.entries is not None:  # those have columns too
            return np.array([*map(np.searchsorted, self.pooled.times, times)])
        places: Ints = np.pad(times[:, 1:] != times[:, :-1], [(0, 0), (1, 0)]).cumsum(axis=1)
        return places

    @property
    def group(self) -> Curve:
        return self.arms[0]

    @property
    def reference(self) -> Curve:
        return self.arms[1]

    def up_to(self, time: float) -> "LifeTable":
        arms = tuple(curve.up_to(time) for curve in self.arms)
        return LifeTable(pooled=self.pooled.up_to(time), arms=arms)

    def end_of_shared_follow_up(self) -> Floats:
        """Return the time until which every arm's curve is known."""
        horizon: Floats = np.min([curve.end_of_follow_up() for curve in self.arms], axis=0)
        return horizon


def curve_of(rows: Rows) -> Curve:
    """Return the Kaplan–Meier curve of one arm's rows, which may come in any order."""
    ordered, arms = _in_time_order(rows.stacked(1), np.array([rows.values.size]))
    return LifeTable.of_sorted(ordered, arms, 1).pooled


def _in_time_order(rows: Rows, n_group: Ints) -> tuple[Rows, Ints]:
    """Sort each line of a matrix by time, and return it with its arms: 0 for the first so many."""
    has_other_columns = rows.weights is not None or rows.entries is not None
    if len(n_group) > 1 or rows.observed is None or has_other_columns:
        order = np.argsort(rows.values, axis=1)
        return rows.take(flat_positions(order)), order >= n_group[:, None]
    # Sorting each arm's events and censored times, and merging the runs, beats one indirect sort.
    times_by_arm = np.split(rows.values[0], n_group)
    observed_by_arm = np.split(rows.observed[0], n_group)
    runs = []
    for times, is_event in zip(times_by_arm, observed_by_arm, strict=True):
        runs.append(np.sort(times.compress(is_event)))
        runs.append(np.sort(times.compress(~is_event)))
    merged = np.concatenate(runs)
    # Kinds 0 and 1 are the compared group's, and the even kinds are events.
    kinds = np.arange(4, dtype=np.int8).repeat([len(run) for run in runs])
    order = np.argsort(merged, kind="stable")[None]
    kinds = kinds.take(order)
    return Rows(values=merged.take(order), observed=(kinds & 1) == 0), kinds >> 1
