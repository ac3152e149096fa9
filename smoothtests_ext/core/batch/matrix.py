"""This module stores the value columns of a table, each dense or sparse."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .arrays import Floats, Ints, slices

_BATCH_VALUES = 2**16


@dataclass(frozen=True, slots=True, kw_only=True)
class Sparse:
    """A sparse column has `values` in its `rows`, and `fill` in all others.

    The values may be of any real dtype.
    """

    rows: Ints
    values: Floats
    fill: float
    length: int

    @classmethod
    def of(cls, column: Floats) -> "Sparse":
        rows = np.flatnonzero(column != 0)
        narrow = rows.astype(np.min_scalar_type(column.size))
        return cls(rows=narrow, values=column.take(rows), fill=0.0, length=column.size)

    def copy(self) -> "Sparse":
        return Sparse(
            rows=self.rows.copy(), values=self.values.copy(), fill=self.fill, length=self.length
        )


Stored: TypeAlias = Floats | Sparse


def dense(column: Stored) -> Floats:
    if not isinstance(column, Sparse):
        return column
    floats = np.full(column.length, column.fill)
    floats[column.rows] = column.values
    return floats


def rows_of(columns: Sequence[Stored], order: Ints) -> Floats:
    """Return a new matrix with a row for each column, which holds its entries at `order`."""
    rows = np.empty((len(columns), order.size))
    for part in slices(len(columns), _BATCH_VALUES // max(order.size, 1)):
        arrays = [dense(column) for column in columns[part]]
        stacked = np.concatenate(arrays) if arrays[1:] else arrays[0]
        stacked.reshape(len(arrays), arrays[0].size).take(order, 1, rows[part], "clip")
    return rows
