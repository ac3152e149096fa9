"""This module holds a batch of two-sample comparisons."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from ...findings.column import FindingsColumn
from .arrays import (
    Bools,
    Floats,
    Ints,
    ascend,
    indices_by_key,
    ranges,
    reorder,
    runs_as_rows,
    starts_of,
)
from .base import Batch
from .cells import Cells
from .order_statistics import NearQuantile, OrderStatistics
from .portions import Portions
from .round_off import precision_of, without_round_off
from .rows import HoldsRows, Rows

Found = TypeVar("Found")

_FEWEST_TO_SELECT = 2**16


@dataclass(frozen=True, kw_only=True)
class Block(HoldsRows):
    """A block holds cells of one total size, a row each, with the compared group first."""

    cells: Ints
    n_group: Ints

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    @property
    def n_reference(self) -> Ints:
        return self.size - self.n_group

    def in_group(self) -> Bools:
        if len(self.values) > 1:
            return np.arange(self.size) < self.n_group[:, None]
        mask = np.zeros(self.values.shape, dtype=bool)
        mask[:, : self.n_group[0]] = True
        return mask

    def sorted_with_labels(self) -> tuple[Floats, Bools]:
        """Return each row in ascending order, and which of its values are the compared group's."""
        values = self.values
        if ascend(values):
            return values, self.in_group()
        if len(values) > 1:
            order = np.argsort(values, axis=1)
        else:
            # Sorting each group and merging the two runs beats one indirect sort.
            values = values.copy()
            values[0, : self.n_group[0]].sort()
            values[0, self.n_group[0] :].sort()
            order = np.argsort(values, axis=1, kind="stable")
        return reorder(values, order), order < self.n_group[:, None]


@dataclass(frozen=True, kw_only=True)
class Samples(Batch):
    """This batch holds two-sample comparisons, each made of one cell a stratum.

    Without strata a comparison is one cell.

    The `rows` hold cell after cell, and in each cell the compared group and then
    the reference, neither of them empty. `owner` gives each cell's comparison: 0, 1, 2, ... in
    ascending order, none skipped.
    """

    n_group: Ints
    n_reference: Ints
    owner: Ints
    portions: Portions | None = None  # with clusters or covariates

    @classmethod
    def of_cells(cls, cells: Cells) -> "Samples":
        """Return the batch of some cells that each hold both arms of a pair."""
        return cls(
            rows=cells.rows,
            n_group=cells.segment_sizes[::2],
            n_reference=cells.segment_sizes[1::2],
            owner=cells.owner,
        )

    @classmethod
    def of_two(cls, group: Floats, reference: Floats) -> "Samples":
        """Return a batch of one comparison of complete data."""
        return cls(
            rows=Rows(values=np.concatenate([group, reference])),
            n_group=np.array([group.size]),
            n_reference=np.array([reference.size]),
            owner=np.zeros(1, np.intp),
        )

    def as_cells(self) -> Cells:
        """Return the same rows in the form that serves any number of arms."""
        slots = np.tile([0, 1], self.owner.size)
        return Cells(
            rows=self.rows,
            segment_sizes=np.column_stack([self.n_group, self.n_reference]).ravel(),
            segment_arms=slots,
            segment_slots=slots,
            n_segments=np.full(self.owner.size, 2),
            owner=self.owner,
            n_slots=2,
        )

    @property
    def are_plain(self) -> bool:
        """Tell whether each comparison is of two arms of independent rows, and nothing more."""
        return self.portions is None and self.owner.size == len(self)

    @property
    def are_plain_rows(self) -> bool:
        """Tell whether the rows are independent, unadjusted and alike, but for any repeats."""
        return self.portions is None or self.rows.repeats is not None

    def __len__(self) -> int:
        return int(self.owner[-1]) + 1 if self.owner.size else 0

    @cached_property
    def sizes(self) -> Ints:
        sizes: Ints = self.n_group + self.n_reference
        return sizes

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.sizes)

    def total(self, per_cell: Floats) -> Floats:
        """Sum over the cells of each comparison."""
        return np.bincount(self.owner, per_cell, len(self))

    def totals_by_arm(self, per_value: Floats) -> Floats:
        """Return a line of the groups' sums and a line of the references', over all strata."""
        starts = starts_of(np.column_stack([self.n_group, self.n_reference]).ravel())
        by_cell = np.add.reduceat(per_value, starts, dtype=float).reshape(-1, 2).T
        return np.array([*map(self.total, by_cell)])

    def n_values(self) -> Ints:
        return self.total(self.sizes).astype(np.intp)

    def n_counted(self) -> Floats:
        if self.rows.repeats is None:
            return self.total(self.sizes)
        return self.total(np.add.reduceat(self.rows.repeats, self.starts))

    def arm_rows(self) -> Iterator[Rows]:
        """Yield the rows of the group and then of the reference, cell after cell."""
        ends = np.column_stack([self.n_group, self.n_reference]).cumsum().tolist()
        for start, end in pairwise([0, *ends]):
            yield self.rows.take(slice(start, end))

    def n_independent(self) -> tuple[Floats, Floats]:
        """Count the rows, or else clusters, in each comparison's group and in its reference."""
        if self.portions is not None:
            return self.portions.by_slot()
        return self.total(self.n_group), self.total(self.n_reference)

    @property
    def portion_numbers(self) -> Ints | None:
        """Return the number of each value's portion, or None without clusters.

        No other arm or comparison uses the same number.
        """
        return None if self.portions is None else self.portions.of_values

    @property
    def takes_sandwich(self) -> Bools:
        """Tell which comparisons have clusters that cannot be permuted."""
        if self.portions is None:
            return np.zeros(len(self), dtype=bool)
        return ~self.portions.is_permuted

    def with_portions_weighing_alike(self) -> "Samples":
        """Return the batch with the rows' weights that its curves need, if they need any."""
        weights = None if self.portions is None else self.portions.row_weights()
        return self if weights is None else replace(self, rows=replace(self.rows, weights=weights))

    def findings(self) -> FindingsColumn:
        return super().findings() if self.portions is None else self.portions.findings

    def put(self, per_value: Floats, block: Block, rows: Floats) -> None:
        """Write what belongs to a block's values into an array for all the values."""
        first = block.cells[0]
        if block.cells[-1] - first == block.cells.size - 1:
            per_value[self.starts[first] :][: rows.size] = rows.ravel()
        else:
            per_value[self.starts[block.cells, None] + np.arange(block.size)] = rows

    def n_strata(self) -> Ints:
        return np.bincount(self.owner)

    def n_censored(self) -> Floats:
        if self.observed is None:
            return np.zeros(len(self))
        return self.total(np.add.reduceat(~self.observed, self.starts, dtype=np.intp))

    def spread_over_values(self, for_group: Floats, for_reference: Floats) -> Floats:
        """Return, for each value, the entry of its cell and slot."""
        sizes = np.column_stack([self.n_group, self.n_reference]).ravel()
        return np.column_stack([for_group, for_reference]).ravel().repeat(sizes)

    @cached_property
    def sorted_segments(self) -> Floats:
        """Return the values, with each arm of each cell in ascending order."""
        values = self.values.copy()
        for sizes, starts in self.segments():
            for cells in indices_by_key(sizes):
                if cells.size == 1:
                    values[starts[cells[0]] :][: sizes[cells[0]]].sort()
                elif cells.size == sizes.size and np.ptp(self.sizes) == 0:
                    values.reshape(cells.size, -1)[:, starts[0] : starts[0] + sizes[0]].sort()
                else:
                    where = starts[cells, None] + np.arange(sizes[cells[0]])
                    values[where] = np.sort(values[where], axis=1)
        return values

    @cached_property
    def _remembered(self) -> dict[Hashable, Any]:
        return {}

    def once(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """Compute something of these very rows on first use, and keep it under that key."""
        if key not in self._remembered:
            self._remembered[key] = compute()
        found: Found = self._remembered[key]
        return found

    def order_statistics(self, level: float) -> OrderStatistics:
        """Return `sorted_segments`, or a quicker stand-in for reading near that quantile."""
        if self.owner.size > 1 or self.values.size < _FEWEST_TO_SELECT:
            return self.sorted_segments
        return self.once(level, lambda: NearQuantile(list(self.by_slot()), level))

    def segments(self) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
        """Return the sizes and starts of the compared group, and of the reference, in each cell."""
        return (self.n_group, self.starts), (self.n_reference, self.starts + self.n_group)

    def in_group(self) -> Bools:
        everywhere = np.ones(self.owner.size, dtype=bool)
        return self.spread_over_values(everywhere, ~everywhere)

    def blocks(self, apart: Bools | None = None) -> Iterator[Block]:
        """Yield the cells in blocks of one size.

        The cells that are `apart` share no block with the others.
        """
        if self.rows.repeats is not None:  # equally many rows can stand for unequal numbers
            for cell, (start, size) in enumerate(zip(self.starts, self.sizes, strict=True)):
                rows = self.rows.take(slice(start, start + size)).stacked(1)
                yield Block(cells=np.array([cell]), rows=rows, n_group=self.n_group[[cell]])
            return
        for cells, where in runs_as_rows(self.sizes, apart):
            rows = self.rows.take(where).stacked(cells.size)
            yield Block(cells=cells, rows=rows, n_group=self.n_group[cells])

    def take(self, comparisons: Ints) -> "Samples":
        """Return a batch of the given comparisons, which may repeat, in the given order."""
        if comparisons.size == len(self) and (comparisons == np.arange(len(self))).all():
            return self
        first = self.owner.searchsorted(comparisons)
        n_cells = self.owner.searchsorted(comparisons, "right") - first
        cells = ranges(first, n_cells)
        where = ranges(self.starts[cells], self.sizes[cells])
        portions = None
        if self.portions is not None:
            portions = self.portions.take(comparisons, where, self.n_values()[comparisons])
        return Samples(
            rows=self.rows.take(where),
            n_group=self.n_group[cells],
            n_reference=self.n_reference[cells],
            owner=np.arange(comparisons.size).repeat(n_cells),
            portions=portions,
        )

    def pooled(self) -> "Samples":
        """Return the same comparisons with their strata merged."""
        if self.owner.size == len(self):
            return self
        slot = self.spread_over_values(2 * self.owner, 2 * self.owner + 1)
        order = np.argsort(slot, kind="stable")
        return Samples(
            rows=self.rows.take(order),
            n_group=self.total(self.n_group).astype(np.intp),
            n_reference=self.total(self.n_reference).astype(np.intp),
            owner=np.arange(len(self)),
        )

    def by_slot(self) -> tuple[Floats, Floats]:
        """Return the values of all compared groups, and those of all references.

        Each comparison must have one cell.
        """
        if len(self) == 1:
            return self.values[: self.n_group[0]], self.values[self.n_group[0] :]
        in_group = self.in_group()
        return self.values[in_group], self.values[~in_group]

    def without_round_off(self) -> "Samples":
        """Return the batch with values merged that differ by round-off alone.

        Each comparison is judged on its own values, over all its strata.
        """
        return self.with_values(without_round_off(self.values, self.n_values()))

    def shifted(self, shift: Floats) -> "Samples":
        """Take each comparison's shift off its compared group."""
        moved = self.spread_over_values(shift[self.owner], np.zeros(self.owner.size))
        return self.with_values(np.subtract(self.values, moved, out=moved))

    @np.errstate(all="ignore")
    def under_null(self, null_shift: float) -> "Samples":
        shifted = self.shifted(np.full(len(self), null_shift))
        for block, original in zip(shifted.blocks(), self.blocks(), strict=True):
            order = np.argsort(block.values, axis=1)
            ordered = reorder(block.values, order)
            nearest = _nearest_marked(ordered, order >= block.n_group[:, None])
            magnitude = np.abs(ordered + null_shift) + abs(null_shift)
            rounding = precision_of(original.values)[:, None] * magnitude
            row, column = np.nonzero(np.abs(nearest - ordered) < rounding)
            places = self.starts[block.cells[row]] + order[row, column]
            shifted.values[places] = nearest[row, column]
        return shifted

    def gaps(self) -> Iterator[tuple[Ints, Floats]]:
        for block in self.blocks():
            yield self.owner[block.cells], np.diff(np.sort(block.values, axis=1), axis=1)

    def nearest_difference(self, comparison: int, shift: float) -> float:
        samples = self.take(np.array([comparison]))
        in_group = samples.in_group()
        is_finite = np.isfinite(samples.values)
        group = np.unique(samples.values[in_group & is_finite])
        reference = np.unique(samples.values[~in_group & is_finite])
        if group.size == 0 or reference.size == 0:
            return shift
        places = reference.searchsorted(group - shift) + np.array([[-1], [0]])
        differences = (group - reference.take(places, mode="clip")).ravel()
        return float(differences[np.abs(differences - shift).argmin()])


def _nearest_marked(ordered: Floats, is_marked: Bools) -> Floats:
    """Return, for each value of some ascending rows, the nearest marked one in its row."""
    below = np.maximum.accumulate(np.where(is_marked, ordered, -np.inf), axis=1)
    above = np.minimum.accumulate(np.where(is_marked, ordered, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return np.where(ordered - below < above - ordered, below, above)
