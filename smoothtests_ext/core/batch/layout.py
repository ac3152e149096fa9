"""From coded rows to the comparisons of a table, without a loop over its groups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...basics.errors import SmoothTestError
from .arrays import ArrayRecord, Bools, Floats, Ints, ranges, slices_by_weight, starts_of
from .matrix import Stored, rows_of
from .samples import Samples

FEWEST_VALUES = 3
_MOST_CELLS = 2**20


@dataclass(frozen=True)
class Codes:
    """For each row, a number from 0 to `count` - 1, or -1 where it is missing."""

    codes: Ints
    count: int

    def mention(self, code: int) -> str:
        """How a message names it."""
        return f"number {code}"


def are_too_fine(n_lone_strata: Ints, n_lone_rows: Ints, n_used: Ints) -> Bools:
    """Whether strata lose a tenth of the rows, in many small pieces, as a measurement does."""
    too_fine: Bools = (n_lone_strata >= 5) & (10 * n_lone_rows >= n_used + n_lone_rows)
    return too_fine


@dataclass(frozen=True)
class Counts(ArrayRecord):
    """One entry a comparison. Rows in a stratum that has one group only count as dropped."""

    n_group: Ints
    n_reference: Ints
    events_group: Ints
    events_reference: Ints
    n_dropped: Ints
    n_strata: Ints
    n_lone_strata: Ints
    n_lone_rows: Ints

    @classmethod
    def of_complete(cls, n_group: int, n_reference: int, n_dropped: int, length: int) -> "Counts":
        """Like comparisons, with no censoring and no strata."""
        n_strata = int(n_group > 0 and n_reference > 0)
        counts = n_group, n_reference, n_group, n_reference, n_dropped, n_strata, 0, 0
        return cls(*np.array(counts)[:, None].repeat(length, axis=1))

    def has_fine_strata(self) -> Bools:
        return are_too_fine(self.n_lone_strata, self.n_lone_rows, self.n_group + self.n_reference)

    def can_be_tested(self) -> Bools:
        enough: Bools = self.n_group + self.n_reference >= FEWEST_VALUES
        return enough & (self.n_strata > 0)


def repeated_subject(subjects: Codes, labels: Codes, row: int) -> SmoothTestError:
    return SmoothTestError(
        f"The subject {subjects.mention(subjects.codes[row])} has a label twice, namely "
        f"{labels.mention(labels.codes[row])}, so its pair is not defined. Find such rows with "
        "df.duplicated([subject, by]); then drop or average them, or use strata= instead."
    )


class Layout:
    """The usable values, sorted by variable, `per` group, label and stratum.

    Comparisons run through the groups, within each the variables, and within each the `pairs`,
    whose rows hold the compared label and the reference. `events` is 1, 0 or NaN.
    """

    def __init__(
        self,
        variables: Sequence[Stored],
        events: Floats | None,
        labels: Codes,
        pairs: Ints,
        per: Codes | None = None,
        strata: Codes | None = None,
        paired: bool = False,
    ) -> None:
        """With `paired`, the strata are subjects, who have each label once at most."""
        self._is_paired = paired
        self._pairs, self._n_labels, self._is_stratified = pairs, labels.count, strata is not None
        self.shape = 1 if per is None else per.count, len(variables), len(pairs)
        self._n_strata = 1 if strata is None else max(strata.count, 1)
        unusable, key = labels.codes < 0, labels.codes
        if per is not None:
            unusable |= per.codes < 0
            key = per.codes * labels.count + key
        if strata is not None:
            unusable |= strata.codes < 0
            key = key * self._n_strata + strata.codes
        if events is not None:
            unusable |= np.isnan(events)

        # Unlabelled rows are counted in an extra last column.
        dropped = np.flatnonzero(unusable if per is None else unusable & (per.codes >= 0))
        self._dropped = np.zeros((len(variables), self.shape[0], labels.count + 1), dtype=np.intp)
        groups = np.zeros_like(dropped) if per is None else per.codes[dropped]
        np.add.at(self._dropped[0], (groups, labels.codes[dropped]), 1)
        self._dropped[1:] = self._dropped[0]

        # Narrow keys sort in linear time. Unusable rows sort last.
        n_keys = self.shape[0] * labels.count * self._n_strata
        key = key.astype(np.min_scalar_type(n_keys))
        key[unusable] = n_keys
        order = np.argsort(key, kind="stable")[: key.size - np.count_nonzero(unusable)]
        key, rows = key.take(order), rows_of(variables, order)
        starts = np.flatnonzero(np.append(order.size > 0, key[1:] != key[:-1]))
        keys = np.add.outer(n_keys * np.arange(len(rows)), key[starts].astype(np.intp)).ravel()
        sizes = np.tile(np.diff(starts, append=order.size), len(rows))
        if paired and strata is not None and (sizes > 1).any():
            raise repeated_subject(strata, labels, order[starts[np.argmax(sizes > 1)]])
        observed = None if events is None else np.tile(events.take(order) == 1, len(rows))
        values, is_gap = rows.ravel(), np.isnan(rows).ravel()
        if is_gap.any():
            n_gaps = np.add.reduceat(is_gap, starts_of(sizes), dtype=np.intp)
            np.add.at(self._dropped, self._place_of(keys), n_gaps)
            keys, sizes = keys[sizes > n_gaps], (sizes - n_gaps)[sizes > n_gaps]
            values, observed = values[~is_gap], None if observed is None else observed[~is_gap]
        self._values, self._observed, self._keys, self._sizes = values, observed, keys, sizes
        self._starts = starts_of(sizes)
        self._edges = np.append(self._starts, values.size)

    def _place_of(self, keys: Ints) -> tuple[Ints, ...]:
        return np.unravel_index(keys // self._n_strata, (*self._dropped.shape[:2], self._n_labels))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def _segments(self, comparisons: Ints, side: int) -> tuple[Ints, Ints, Ints]:
        """One side's first key, and the range of its segments: one for each stratum present."""
        group, variable, pair = np.unravel_index(comparisons, self.shape)
        first_label = (variable * self.shape[0] + group) * self._n_labels
        first_key = (first_label + self._pairs[pair, side]) * self._n_strata
        ends = self._keys.searchsorted([first_key, first_key + self._n_strata])
        return first_key, ends[0], ends[1]

    def _cells(self, comparisons: Ints) -> tuple[Ints, Ints, Ints]:
        """The strata that hold both groups: their comparison, and each group's segment."""
        group_key, first, last = self._segments(comparisons, 0)
        reference_key = self._segments(comparisons, 1)[0]
        owner, segments = (
            np.arange(comparisons.size).repeat(last - first),
            ranges(first, last - first),
        )
        wanted = self._keys[segments] + (reference_key - group_key)[owner]
        partners = np.minimum(self._keys.searchsorted(wanted), self._keys.size - 1)
        found = self._keys[partners] == wanted
        return owner[found], segments[found], partners[found]

    def counts(self, comparisons: Ints) -> Counts:
        if self._n_strata == 1:
            return self._counts(comparisons)
        _, first, last = self._segments(comparisons, 0)
        parts = slices_by_weight(last - first + 1, _MOST_CELLS)
        return Counts.join([self._counts(comparisons[part]) for part in parts])

    def _counts(self, comparisons: Ints) -> Counts:
        owner, *segments = self._cells(comparisons)
        n_strata = np.bincount(owner, minlength=comparisons.size)
        events = self._sizes
        if self._observed is not None and self._starts.size:
            events = np.add.reduceat(self._observed, self._starts, dtype=np.intp)
        sizes, event_counts = [], []
        n_lone_strata, n_lone_rows = -2 * n_strata, np.zeros_like(n_strata)
        for side in (0, 1):
            _, first, last = self._segments(comparisons, side)
            n_present = self._edges[last] - self._edges[first]
            n_used = np.bincount(owner, self._sizes[segments[side]], comparisons.size).astype(
                np.intp
            )
            # A comparison that cannot be made still shows what each arm holds.
            sizes.append(np.where(n_strata > 0, n_used, n_present))
            n_events = np.bincount(owner, events[segments[side]], comparisons.size).astype(np.intp)
            before = np.append(0, events.cumsum())
            event_counts.append(np.where(n_strata > 0, n_events, before[last] - before[first]))
            n_lone_strata += last - first
            n_lone_rows += n_present - sizes[-1]
        group, variable, pair = np.unravel_index(comparisons, self.shape)
        n_missing = sum(self._dropped[variable, group, at] for at in (*self._pairs[pair].T, -1))
        return Counts(
            n_group=sizes[0],
            n_reference=sizes[1],
            events_group=event_counts[0],
            events_reference=event_counts[1],
            n_dropped=n_missing + n_lone_rows,
            n_strata=np.minimum(n_strata, 1) if self._is_paired else n_strata,
            n_lone_strata=n_lone_strata * (n_strata > 0),
            n_lone_rows=n_lone_rows,
        )

    def samples(self, comparisons: Ints) -> Samples:
        """A copy of the data of comparisons that can be tested."""
        owner, group, reference = self._cells(comparisons)
        segments = np.column_stack([group, reference]).ravel()
        starts, sizes = self._starts[segments], self._sizes[segments]

        def gather(source: Floats) -> Floats:
            if segments.size > 2:
                return source.take(ranges(starts, sizes))
            return np.concatenate(
                [source[at : at + n] for at, n in zip(starts, sizes, strict=True)]
            )

        observed = None if self._observed is None else gather(self._observed)
        values, stratified = gather(self._values), self._is_stratified
        samples = Samples(values, observed, sizes[::2], sizes[1::2], owner, stratified)
        return (samples.as_pairs() if self._is_paired else samples).without_round_off()

    def side(self, comparison: int, side: int) -> tuple[Floats, Bools | None, Ints]:
        """All usable values of the group (0) or the reference (1), their events and strata."""
        _, (first,), (last,) = self._segments(np.array([comparison]), side)
        where = slice(self._edges[first], self._edges[last])
        strata = (self._keys[first:last] % self._n_strata).repeat(self._sizes[first:last])
        observed = None if self._observed is None else self._observed[where].copy()
        return self._values[where].copy(), observed, strata
