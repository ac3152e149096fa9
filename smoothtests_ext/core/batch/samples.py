"""A batch of two-sample comparisons."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints, indices_by_key, ranges, reorder, slices, starts_of

_BLOCK_VALUES = 2**16


@dataclass(frozen=True)
class Block:
    """Cells of one total size, a row each, with the compared group first in each row."""

    cells: Ints
    values: Floats
    observed: Bools | None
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
        """Each row in ascending order, and which of its values belong to the compared group."""
        values = self.values
        if all((rows[:, 1:] >= rows[:, :-1]).all() for rows in (values[:1, :16], values)):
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


@dataclass(frozen=True)
class Samples:
    """Comparisons, each made of one cell a stratum. Without strata a comparison is one cell.

    `values` and `observed` hold cell after cell, and in each cell the compared group and then
    the reference, neither of them empty. `owner` gives each cell's comparison: 0, 1, 2, ... in
    ascending order, none skipped.
    """

    values: Floats
    observed: Bools | None
    n_group: Ints
    n_reference: Ints
    owner: Ints
    stratified: bool = False
    paired: bool = False  # the groups of a cell are matched by position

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

    def n_censored(self) -> Floats:
        if self.observed is None:
            return np.zeros(len(self))
        return self.total(np.add.reduceat(~self.observed, self.starts, dtype=np.intp))

    def spread_over_values(self, for_group: Floats, for_reference: Floats) -> Floats:
        """For each value, the entry of its cell and side."""
        sizes = np.column_stack([self.n_group, self.n_reference]).ravel()
        return np.column_stack([for_group, for_reference]).ravel().repeat(sizes)

    @cached_property
    def sorted_sides(self) -> Floats:
        """The values, with each group of each cell in ascending order."""
        values = self.values.copy()
        for sizes, starts in self.sides():
            for cells in indices_by_key(sizes):
                if cells.size == 1:
                    values[starts[cells[0]] :][: sizes[cells[0]]].sort()
                elif cells.size == sizes.size and np.ptp(self.sizes) == 0:
                    values.reshape(cells.size, -1)[:, starts[0] : starts[0] + sizes[0]].sort()
                else:
                    where = starts[cells, None] + np.arange(sizes[cells[0]])
                    values[where] = np.sort(values[where], axis=1)
        return values

    def sides(self) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
        """The sizes and starts of the compared group, and of the reference, in each cell."""
        return (self.n_group, self.starts), (self.n_reference, self.starts + self.n_group)

    def in_group(self) -> Bools:
        everywhere = np.ones(self.owner.size, dtype=bool)
        return self.spread_over_values(everywhere, ~everywhere)

    def blocks(self, apart: Bools | None = None) -> Iterator[Block]:
        """The cells that are `apart` share no block with the others."""
        for same_size in indices_by_key(self.sizes if apart is None else 2 * self.sizes + apart):
            size = int(self.sizes[same_size[0]])
            for part in slices(same_size.size, _BLOCK_VALUES // size):
                cells = same_size[part]
                where: slice | Ints
                if cells[-1] - cells[0] == cells.size - 1:
                    where = slice(self.starts[cells[0]], self.starts[cells[-1]] + size)
                else:
                    where = self.starts[cells, None] + np.arange(size)
                observed = None if self.observed is None else self.observed[where].reshape(-1, size)
                yield Block(
                    cells, self.values[where].reshape(-1, size), observed, self.n_group[cells]
                )

    def take(self, comparisons: Ints) -> "Samples":
        """The given comparisons, in the given order. They may repeat."""
        if comparisons.size == len(self) and (comparisons == np.arange(len(self))).all():
            return self
        first = self.owner.searchsorted(comparisons)
        n_cells = self.owner.searchsorted(comparisons, "right") - first
        cells = ranges(first, n_cells)
        where = ranges(self.starts[cells], self.sizes[cells])
        return Samples(
            self.values[where],
            None if self.observed is None else self.observed[where],
            self.n_group[cells],
            self.n_reference[cells],
            np.arange(comparisons.size).repeat(n_cells),
            self.stratified,
            self.paired,
        )

    def pooled(self) -> "Samples":
        """The same comparisons with their strata merged."""
        if self.owner.size == len(self):
            return self
        side = self.spread_over_values(2 * self.owner, 2 * self.owner + 1)
        order = np.argsort(side, kind="stable")
        return Samples(
            self.values[order],
            None if self.observed is None else self.observed[order],
            self.total(self.n_group).astype(np.intp),
            self.total(self.n_reference).astype(np.intp),
            np.arange(len(self)),
        )

    def as_pairs(self) -> "Samples":
        """From strata of one value a group."""
        return replace(self.pooled(), stratified=False, paired=True)

    def matched(self) -> tuple[Floats, Floats]:
        if len(self) == 1:
            return self.values[: self.n_group[0]], self.values[self.n_group[0] :]
        in_group = self.in_group()
        return self.values[in_group], self.values[~in_group]

    def undivided(self) -> "Samples":
        """Each comparison as one cell of values, with no regard for groups or strata."""
        sizes = self.total(self.sizes).astype(np.intp)
        return Samples(self.values, None, sizes, np.zeros_like(sizes), np.arange(len(self)))

    def shifted(self, shift: Floats) -> "Samples":
        """Take each comparison's shift off its compared group."""
        moved = self.spread_over_values(shift[self.owner], np.zeros(self.owner.size))
        return replace(self, values=np.subtract(self.values, moved, out=moved))
