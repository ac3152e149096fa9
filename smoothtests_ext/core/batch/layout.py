"""This module finds the rows of any comparison, and is the one place that drops rows.

A row is dropped if it lacks anything, or if its stratum has too few arms for the design.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ...basics.errors import SmoothTestError
from .arrays import (
    Bools,
    Floats,
    Ints,
    ascend,
    distinct_keys,
    number_keys,
    ranges,
    slices_by_weight,
    starts_of,
    starts_of_runs,
)
from .cells import Cells
from .contrasts import Contrasts, Counts
from .fit_limits import refuse_large_fit
from .matrix import dense, rows_of
from .observations import Codes, Observations
from .rows import Rows

_MOST_VALUES_AT_ONCE = 2**20
_MOST_SEGMENTS_SLICED = 16


@dataclass(frozen=True, kw_only=True)
class _Segments:
    """This record lists the segments of some comparisons, by comparison, stratum and slot.

    A slot is a place in a contrast's `arms`.
    """

    numbers: Ints  # in the layout
    slots: Ints  # counted through all the comparisons
    is_used: Bools
    n_in_cell: Ints
    cell_owner: Ints
    is_cell_used: Bools


class RowRules(Protocol):
    """A design tells a layout by these rules which strata and comparisons count."""

    fewest_values: int
    allows_repeats: bool
    n_fitted: int

    def fewest_arms(self, n_arms: int) -> int: ...


class Layout:
    """A layout keeps its own copy of the usable values, by variable, subset, arm and stratum.

    Those four make a key, and the values of one key make a segment.
    """

    def __init__(self, observations: Observations, design: RowRules) -> None:
        self._design = design
        self._n_subsets = observations.n_subsets
        self._n_arms = observations.arms.count
        self._n_strata = 1 if observations.strata is None else max(observations.strata.count, 1)
        n_keys = self._n_subsets * self._n_arms * self._n_strata

        is_lost = observations.lacks_something()
        row_keys, order = _sorted_keys(observations, is_lost, n_keys)
        starts = starts_of_runs(row_keys)
        keys = row_keys[starts].astype(np.intp)
        sizes = np.append(starts[1:], row_keys.size)[: starts.size] - starts
        if observations.strata is not None and not design.allows_repeats and (sizes > 1).any():
            raise self._repeated(observations.strata, observations.arms, keys[sizes > 1][0])
        self._n_rows = self._count_rows(observations, is_lost, keys, sizes)

        n_variables = len(observations.values)
        self._values = _values_in_order(observations, order)
        self._keys = np.add.outer(n_keys * np.arange(n_variables), keys).ravel()
        self._sizes = np.tile(sizes, n_variables)
        self._observed = None
        if observations.events:
            observed = [
                (own if order is None else own.take(order)) == 1 for own in observations.events
            ]
            self._observed = np.tile(np.concatenate(observed), n_variables // len(observed))
        self._shared = observations.shared
        # Each value's row, so that a wide table holds the shared columns once.
        self._origins = None
        if self._shared.arrays():
            rows = np.arange(len(observations)) if order is None else order
            self._origins = np.tile(rows, n_variables)
        self._drop_gaps()
        self._starts = starts_of(self._sizes)

    def _repeated(self, subjects: Codes, arms: Codes, key: int) -> SmoothTestError:
        arm, subject = divmod(key % (self._n_arms * self._n_strata), self._n_strata)
        return SmoothTestError(
            f"The subject {subjects.mention(subject)} has a label twice, namely "
            f"{arms.mention(arm)}, so its pair is not defined. Find such rows with "
            "df.duplicated([subject, by]); then drop or average them, or pass that column as "
            "cluster=, which takes several rows a label."
        )

    def _count_rows(
        self, observations: Observations, is_lost: Bools, keys: Ints, sizes: Ints
    ) -> Ints:
        """Count all rows, usable or not, by subset and arm.

        An extra last column counts the rows that have no label.
        """
        n_rows = np.zeros((self._n_subsets, self._n_arms + 1), np.intp)
        if observations.shared.repeats is None:
            usable = np.bincount(keys // self._n_strata, sizes, self._n_subsets * self._n_arms)
            n_rows[:, :-1] = usable.reshape(self._n_subsets, self._n_arms)
        else:  # all are counted one by one, as the lost ones are
            is_lost = np.ones(len(observations), dtype=bool)
        if is_lost.any():
            lost = np.flatnonzero(is_lost)
            subsets = np.zeros_like(lost)
            if observations.subsets is not None:
                lost = lost[observations.subsets.codes[lost] >= 0]
                subsets = observations.subsets.codes[lost]
            np.add.at(n_rows, (subsets, observations.arms.codes[lost]), observations.counts()[lost])
        return n_rows

    def _drop_gaps(self) -> None:
        is_gap = np.isnan(self._values)
        if not is_gap.any():
            return
        sizes = self._sizes - np.add.reduceat(is_gap, starts_of(self._sizes), dtype=np.intp)
        self._keys = self._keys[sizes > 0]
        self._sizes = sizes[sizes > 0]
        self._values = self._values[~is_gap]
        if self._observed is not None:
            self._observed = self._observed[~is_gap]
        if self._origins is not None:
            self._origins = self._origins[~is_gap]

    @cached_property
    def _repeats(self) -> Ints | None:
        if self._shared.repeats is None or self._origins is None or self._starts.size == 0:
            return None
        return self._shared.repeats.take(self._origins).astype(np.intp)

    @cached_property
    def _counted(self) -> Ints:
        """Return the number of rows in each segment, each with its repeats."""
        if self._repeats is None:
            return self._sizes
        return np.add.reduceat(self._repeats, self._starts)

    @cached_property
    def _weight_sums(self) -> list[Floats]:
        """Return each segment's sum of sampling weights and of their squares, if it has any."""
        weights = self._shared.weights
        if weights is None or self._origins is None or self._starts.size == 0:
            return []
        weights = weights.take(self._origins)
        return [np.add.reduceat(weights**power, self._starts) for power in (1, 2)]

    @cached_property
    def _events(self) -> Ints:
        """Return the number of events in each segment."""
        if self._observed is None or self._starts.size == 0:
            return self._counted
        counts = self._observed if self._repeats is None else self._observed * self._repeats
        events: Ints = np.add.reduceat(counts, self._starts, dtype=np.intp)
        return events

    @cached_property
    def _competing(self) -> Ints:
        """Return the number of competing events in each segment."""
        if self._shared.competing is None or self._origins is None or self._starts.size == 0:
            return np.zeros(self._sizes.size, np.intp)
        competing: Ints = np.add.reduceat(self._shared.competing.take(self._origins), self._starts)
        return competing

    def arms_in_use(self) -> Ints:
        """Return the codes of the arms that have a usable value."""
        return np.flatnonzero(np.bincount(self._keys // self._n_strata % self._n_arms))

    def are_never_at_risk(self, contrasts: Contrasts) -> Bools:
        """Tell which of the contrasts' arms have only rows that are censored before any event.

        The events are those of all the arms, in a row's own stratum.
        """
        first_arm = (contrasts.variable * self._n_subsets + contrasts.subset) * self._n_arms
        return np.isin(first_arm[:, None] + contrasts.arms, self._never_at_risk)

    @cached_property
    def _never_at_risk(self) -> Ints:
        """Return the keys, without strata, of the arms that are censored before any event.

        A subset with no event at all has no such arm.
        """
        if self._observed is None or self._values.size == 0:
            return np.zeros(0, np.intp)
        arms, strata = np.divmod(self._keys, self._n_strata)
        subsets = arms // self._n_arms
        cells = number_keys(subsets * self._n_strata + strata)[1]
        event_times = np.where(self._observed, self._values, np.inf)
        first_event = np.full(cells.max() + 1, np.inf)
        np.minimum.at(first_event, cells, np.minimum.reduceat(event_times, self._starts))
        is_at_risk = np.maximum.reduceat(self._values, self._starts) >= first_event[cells]
        has_events = np.isin(subsets, subsets[is_at_risk])
        return np.setdiff1d(arms[has_events], arms[is_at_risk])

    def _spans(self, contrasts: Contrasts) -> tuple[Ints, Ints]:
        """Return each slot's first segment, and how many it has: one for each stratum present."""
        first_arm = (contrasts.variable * self._n_subsets + contrasts.subset) * self._n_arms
        first_key = (first_arm[:, None] + contrasts.arms).ravel() * self._n_strata
        first, end = self._keys.searchsorted([first_key, first_key + self._n_strata])
        return first, end - first

    def _segments(self, contrasts: Contrasts) -> _Segments:
        n_slots = contrasts.arms.shape[1]
        first, lengths = self._spans(contrasts)
        numbers = ranges(first, lengths)
        slots = np.arange(first.size).repeat(lengths)
        cells = slots // n_slots
        if self._n_strata > 1:
            cells = cells * self._n_strata + self._keys[numbers] % self._n_strata
            order = np.argsort(cells, kind="stable")
            numbers = numbers[order]
            slots = slots[order]
            cells = cells[order]
        starts = starts_of_runs(cells)
        n_in_cell = np.append(starts[1:], cells.size)[: starts.size] - starts
        is_cell_used = n_in_cell >= self._design.fewest_arms(n_slots)
        return _Segments(
            numbers=numbers,
            slots=slots,
            is_used=is_cell_used.repeat(n_in_cell),
            n_in_cell=n_in_cell,
            cell_owner=slots[starts] // n_slots,
            is_cell_used=is_cell_used,
        )

    def counts(self, contrasts: Contrasts) -> Counts:
        if len(contrasts) == 1 or (self._n_strata == 1 and self._shared.clusters is None):
            return self._counts(contrasts)
        first, n_segments = self._spans(contrasts)
        edges = np.append(0, self._sizes.cumsum())
        n_values = (edges[first + n_segments] - edges[first]).reshape(len(contrasts), -1)
        parts = slices_by_weight(n_values.sum(axis=1) + 1, _MOST_VALUES_AT_ONCE)
        return Counts.join([self._counts(contrasts.take(part)) for part in parts])

    def _counts(self, contrasts: Contrasts) -> Counts:
        segments = self._segments(contrasts)
        n_cells = np.bincount(segments.cell_owner, minlength=len(contrasts))
        n_strata = np.bincount(segments.cell_owner[segments.is_cell_used], minlength=len(contrasts))
        # A comparison that cannot be made still shows what each arm holds.
        is_made = n_strata > 0
        is_shown = segments.is_used | ~is_made[segments.slots // contrasts.arms.shape[1]]

        def by_slot(per_segment: Ints) -> Ints:
            totals = np.bincount(segments.slots, per_segment, contrasts.arms.size)
            return totals.astype(np.intp).reshape(contrasts.arms.shape)

        present = self._counted[segments.numbers]
        sizes = by_slot(np.where(is_shown, present, 0))
        n_shown = sizes.sum(axis=1)
        if self._design.n_fitted:
            refuse_large_fit(int(n_shown.max(initial=0)), self._design.n_fitted)
        n_rows = self._n_rows[contrasts.subset[:, None], contrasts.arms].sum(axis=1)
        return Counts(
            sizes=sizes,
            events=by_slot(np.where(is_shown, self._events[segments.numbers], 0)),
            competing=by_slot(np.where(is_shown, self._competing[segments.numbers], 0)),
            clusters=self._n_clusters(
                segments.numbers[is_shown], segments.slots[is_shown], contrasts.arms.size
            ).reshape(sizes.shape),
            effective=self._effective(segments, is_shown, sizes),
            n_dropped=n_rows + self._n_rows[contrasts.subset, -1] - n_shown,
            n_strata=n_strata,
            n_lone_strata=np.where(is_made, n_cells - n_strata, 0),
            n_lone_rows=by_slot(present).sum(axis=1) - n_shown,
            is_testable=is_made & (n_shown >= self._design.fewest_values),
        )

    def _effective(self, segments: _Segments, is_shown: Bools, sizes: Ints) -> Ints:
        """Return each slot's effective size, which without sampling weights is its size."""
        if self._repeats is not None or not self._weight_sums:
            return sizes
        totals, squares = (
            np.bincount(segments.slots, is_shown * sums[segments.numbers], sizes.size)
            for sums in self._weight_sums
        )
        effective = totals**2 / np.where(squares > 0, squares, 1)
        return np.rint(effective).astype(np.intp).reshape(sizes.shape)

    def _n_clusters(self, numbers: Ints, slots: Ints, n_slots: int) -> Ints:
        """Count each slot's clusters among the rows of the segments that have those numbers."""
        clusters = self._shared.clusters
        if clusters is None or self._origins is None:
            return np.zeros(n_slots, np.intp)
        count = int(clusters.max(initial=0)) + 1
        keys = (slots * count).repeat(self._sizes[numbers])
        keys += clusters.take(self._gather(self._origins, numbers))
        return np.bincount(distinct_keys(keys) // count, minlength=n_slots)

    def most_arms_together(self, contrasts: Contrasts) -> int:
        """Return the largest number of a contrast's arms that any one stratum holds."""
        return int(self._segments(contrasts).n_in_cell.max(initial=0))

    def strata_in_use(self, contrasts: Contrasts) -> Ints:
        """Return the codes of the strata that have arms enough to count."""
        segments = self._segments(contrasts)
        return np.unique(self._keys[segments.numbers[segments.is_used]] % self._n_strata)

    def cells(self, contrasts: Contrasts) -> Cells:
        """Return the cells that are used, for comparisons that can be tested."""
        segments = self._segments(contrasts)
        return self._cells_of(contrasts, segments, segments.is_cell_used)

    def all_cells(self, contrasts: Contrasts) -> tuple[Cells, Ints]:
        """Return all the cells, with those of the lone strata, and each segment's stratum."""
        segments = self._segments(contrasts)
        cells = self._cells_of(contrasts, segments, np.ones_like(segments.is_cell_used))
        return cells, self._keys[segments.numbers] % self._n_strata

    def _cells_of(self, contrasts: Contrasts, segments: _Segments, is_kept: Bools) -> Cells:
        kept = is_kept.repeat(segments.n_in_cell)
        numbers = segments.numbers[kept]
        n_slots = contrasts.arms.shape[1]
        return Cells(
            rows=self._rows_of(numbers),
            segment_sizes=self._sizes[numbers],
            segment_arms=contrasts.arms.ravel()[segments.slots[kept]],
            n_segments=segments.n_in_cell[is_kept],
            owner=segments.cell_owner[is_kept],
            segment_slots=segments.slots[kept] % n_slots,
            n_slots=n_slots,
        )

    def _rows_of(self, numbers: Ints) -> Rows:
        """Return the rows of the segments that have those numbers."""
        shared = self._shared
        if self._origins is not None:
            shared = shared.take(self._gather(self._origins, numbers))
        observed = None if self._observed is None else self._gather(self._observed, numbers)
        return Rows(values=self._gather(self._values, numbers), observed=observed, **vars(shared))

    def _gather(self, source: Floats, numbers: Ints) -> Floats:
        """Return the entries of `source` in the segments that have those numbers.

        The whole, in its own order, needs no copy.
        """
        starts = self._starts[numbers]
        sizes = self._sizes[numbers]
        if np.array_equal(starts, self._starts):
            return source
        if not 0 < numbers.size <= _MOST_SEGMENTS_SLICED:
            return source.take(ranges(starts, sizes))
        spans = zip(starts.tolist(), sizes.tolist(), strict=True)
        return np.concatenate([source[start : start + size] for start, size in spans])


def _sorted_keys(
    observations: Observations, is_lost: Bools, n_keys: int
) -> tuple[Ints, Ints | None]:
    """Return the usable rows' keys in ascending order, and the positions of those rows.

    The positions are None if all the rows are usable and already in order.
    """
    keys = observations.arms.codes
    if observations.subsets is not None:
        keys = observations.subsets.codes * np.intp(observations.arms.count) + keys
    if observations.strata is not None:
        n_strata = max(observations.strata.count, 1)
        keys = keys.astype(np.intp) * n_strata + observations.strata.codes
    keys = keys.astype(np.min_scalar_type(n_keys))  # narrow keys sort in linear time
    n_lost = np.count_nonzero(is_lost)
    if n_lost:
        keys[is_lost] = n_keys  # they sort last
    elif ascend(keys[None]):
        return keys, None
    order = np.argsort(keys, kind="stable")[: keys.size - n_lost]
    return keys.take(order), order


def _values_in_order(observations: Observations, order: Ints | None) -> Floats:
    """Return the values of the rows at `order`, or of all rows, variable after variable."""
    columns = observations.values
    if order is not None:
        return rows_of(columns, order).ravel()
    if observations.owns_values and len(columns) == 1:
        return dense(columns[0])
    return np.concatenate([dense(column) for column in columns])
