"""This module counts who is at risk, for every curve and every test of censored times.

A row is at risk at time t if entry < t <= its own time, and it counts for its weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
        if rows.entries is not None:
            rows, arms = _with_entries_as_rows(rows, arms)
        return cls._counted(rows, arms, n_arms)

    @classmethod
    def _counted(cls, rows: Rows, arms: Ints, n_arms: int) -> "LifeTable":
        """Count sorted rows, among which an entry stands as a row of negative weight."""
        times = rows.values
        observed = np.ones(times.shape, dtype=bool) if rows.observed is None else rows.observed
        runs = Runs(times)
        distinct = runs.first(times, np.nan)
        has_entries = rows.weights is not None and rows.weights.min() < 0
        curves = []
        for arm in range(n_arms):
            counts = arms == arm if rows.weights is None else (arms == arm) * rows.weights
            events = runs.sum(counts * observed).astype(float)
            at_risk = suffix_sums(runs.sum(counts)).astype(float)
            curve = Curve(times=distinct, events=events, at_risk=at_risk)
            if has_entries:
                entering = runs.sum(np.maximum(-counts, 0)).astype(float)
                is_emptied = at_risk - events < _ROUND_OFF * entering.sum(axis=1, keepdims=True)
                at_risk[is_emptied] = events[is_emptied]
                curve = replace(curve, entering=entering)
            if rows.competing is not None:
                curve = replace(curve, competing=runs.sum(counts * rows.competing).astype(float))
            curves.append(curve)
        return cls.of_arms(curves)

    @classmethod
    def of_arms(cls, curves: Sequence[Curve]) -> "LifeTable":
        """Pool the counts of some arms, which must be at the same times."""
        first, *others = curves
        names = ("events", "at_risk", "entering", "competing")
        totals = {
            name: sum((getattr(curve, name) for curve in others), getattr(first, name))
            for name in names
            if getattr(first, name) is not None
        }
        return cls(pooled=replace(first, **totals) if others else first, arms=tuple(curves))

    @classmethod
    def of(cls, block: Block) -> "LifeTable":
        """Count the compared group and the reference of each cell."""
        return cls.of_unsorted(block.rows, block.n_group, 2)

    @classmethod
    def of_unsorted(cls, rows: Rows, n_group: Ints, n_arms: int) -> "LifeTable":
        """Count matrices of rows in any order. In each line, the first so many are arm 0's."""
        if len(n_group) == 1 and rows.observed is not None and rows.weights is None:
            return cls._counted(*_merged_in_time(rows, n_group), n_arms)
        order = np.argsort(rows.values, axis=1)
        return cls.of_sorted(rows.take(flat_positions(order)), order >= n_group[:, None], n_arms)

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

    def while_at_risk(self, per_time: Floats, rows: Rows, places: Ints) -> Floats:
        """Add up, for each row, a figure over the times at which it is at risk."""
        so_far = per_time.cumsum(axis=1)
        if rows.entries is None:
            return reorder(so_far, places)
        entered = np.array([*map(np.searchsorted, self.pooled.times, rows.entries)])
        sums: Floats = reorder(so_far, places) - reorder(so_far, entered)
        return sums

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
    return LifeTable.of_unsorted(rows.stacked(1), np.array([rows.values.size]), 1).pooled


def curves_with_places(rows: Rows) -> tuple[Curve, Ints]:
    """Return the pooled curve of each line of a matrix of rows, and each row's column in it."""
    order = np.argsort(rows.values, axis=1)
    ordered = rows.take(flat_positions(order))
    table = LifeTable.of_sorted(ordered, np.zeros(order.shape, np.int8), 1)
    return table.pooled, unsort(table.places_of(ordered), order)


def _with_entries_as_rows(rows: Rows, arms: Ints) -> tuple[Rows, Ints]:
    """Return the rows in time order, with each entry as a row that leaves with a negative weight.

    One sum from the end then counts both.
    """
    assert rows.entries is not None
    order = np.argsort(np.hstack([rows.values, rows.entries]), axis=1)

    def joined(of_exits: Floats, of_entries: Floats) -> Floats:
        return reorder(np.hstack([of_exits, of_entries]), order)

    weights = np.ones(rows.values.shape) if rows.weights is None else rows.weights
    never = np.zeros(weights.shape, dtype=bool)
    both = Rows(
        values=joined(rows.values, rows.entries),
        observed=joined(~never if rows.observed is None else rows.observed, never),
        weights=joined(weights, -weights),
        competing=None if rows.competing is None else joined(rows.competing, never),
    )
    return both, joined(arms, arms)


def _merged_in_time(rows: Rows, n_group: Ints) -> tuple[Rows, Ints]:
    """Sort one line of rows by time, with any entries as rows, and return it with its arms.

    Sorting each kind of time in each arm, and merging the runs, beats one indirect sort.
    """
    assert rows.observed is not None
    runs = []
    for arm in (slice(n_group[0]), slice(n_group[0], None)):
        own = rows.flat().take(arm)
        runs += [
            own.values.compress(rows.observed[0, arm]),
            own.values.compress(~own.has_any_event()),
            np.zeros(0) if own.competing is None else own.values.compress(own.competing == 1),
            np.zeros(0) if own.entries is None else own.entries.copy(),
        ]
    for run in runs:
        run.sort()
    merged = np.concatenate(runs)
    order = np.argsort(merged, kind="stable")[None]
    kinds = np.arange(8, dtype=np.int8).repeat([len(run) for run in runs]).take(order)
    ends = kinds & 3  # an event, censoring, a competing event, or an entry
    ordered = Rows(
        values=merged.take(order),
        observed=ends == 0,
        competing=None if rows.competing is None else ends == 2,
        weights=None if rows.entries is None else 1 - 2 * (ends == 3).view(np.int8),
    )
    return ordered, kinds >> 2
