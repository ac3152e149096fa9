"""This module reads value columns.

Plain numbers are read and validated together, however many they are.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..basics.units import Units
from ..core.batch.arrays import Bools, Floats, Ints, slices_by_weight
from ..core.batch.matrix import Sparse, Stored, dense
from .schema import NUMBERS, require
from .values import LARGEST_EXACT, ValueColumn

_BATCH_VALUES = 2**20


@dataclass(frozen=True, kw_only=True)
class Variables:
    """Variables hold the values, units and notes of the value columns, with one entry for each.

    `stored` may be the frame's own memory, and must not be written to.
    """

    stored: list[Stored]
    units: list[Units]
    notes: list[tuple[str, ...]]

    @classmethod
    def of(cls, columns: Sequence[ValueColumn]) -> "Variables":
        return cls(
            stored=[one.floats for one in columns],
            units=[one.units for one in columns],
            notes=[one.notes for one in columns],
        )

    def __len__(self) -> int:
        return len(self.stored)

    def __getitem__(self, at: int) -> ValueColumn:
        return ValueColumn(
            floats=dense(self.stored[at]), units=self.units[at], notes=self.notes[at]
        )


def read_variables(
    frame: pd.DataFrame,
    keys: list[Hashable],
    read_one: Callable[[Hashable], ValueColumn],
    *,
    allow_missing: bool,
    allow_negative: bool,
) -> Variables:
    """Read the value columns, and take those of plain numbers together.

    A column that needs a note, an error or any conversion is left to `read_one`.
    """

    def is_plain(lowest: Floats, highest: Floats, has_gaps: Bools, is_whole: Bools) -> Bools:
        plain: Bools = ~is_whole | (np.maximum(-lowest, highest) < LARGEST_EXACT)
        return plain & (allow_missing | ~has_gaps) & (allow_negative | ~(lowest < 0))

    stored: list[Any] = [None] * len(keys)
    for places, columns, cells, lengths, is_whole in _numeric_batches(frame, keys):
        require(NUMBERS, cells, lambda: "The value columns could not be read as numbers.")
        plain = np.ones(places.size, dtype=bool)
        if is_whole.any() or not (allow_missing and allow_negative):
            starts = lengths.cumsum() - lengths
            lowest = np.fmin.reduceat(cells, starts)
            highest = np.fmax.reduceat(cells, starts)
            has_gaps = np.logical_or.reduceat(np.isnan(cells), starts)
            plain = is_plain(lowest, highest, has_gaps, is_whole)
        for place, column, keeps in zip(places.tolist(), columns, plain.tolist(), strict=True):
            stored[place] = column if keeps else None
    variables = Variables(stored=stored, units=[Units()] * len(keys), notes=[()] * len(keys))
    for at in [at for at, column in enumerate(stored) if column is None]:
        values = read_one(keys[at])
        stored[at] = values.floats
        variables.units[at] = values.units
        variables.notes[at] = values.notes
    return variables


def _numeric_batches(
    frame: pd.DataFrame, keys: list[Hashable]
) -> Iterator[tuple[Ints, Sequence[Stored], Floats, Ints, Bools]]:
    """Yield the numeric columns in batches that can be validated together.

    A batch has the columns' places among the keys, the columns, all their cells, how many cells
    each has, and which have an integer dtype.
    """
    if len(keys) == 1 or frame.empty or not frame.columns.is_unique:
        return
    wanted = pd.Index(keys, dtype=object, tupleize_cols=False)
    positions = frame.columns.to_flat_index().get_indexer(wanted)
    dtypes = frame.dtypes.to_numpy()[positions].tolist()
    kinds = np.where(positions < 0, "", [dtype.kind for dtype in dtypes])
    is_sparse = np.array([type(dtype) is pd.SparseDtype for dtype in dtypes])
    is_numeric = np.isin(kinds, ["f", "i", "u", "b"])
    is_whole = np.isin(kinds, ["i", "u"])

    places = np.flatnonzero(is_numeric & ~is_sparse)
    if places.size:
        chosen = frame.iloc[:, positions[places]]
        if all(isinstance(dtypes[at], np.dtype) for at in places.tolist()):
            block = np.ascontiguousarray(chosen.to_numpy(dtype=float).T)
        else:
            block = np.ascontiguousarray(chosen.to_numpy(dtype=float, na_value=np.nan).T)
        yield places, list(block), block.ravel(), np.full(places.size, len(frame)), is_whole[places]

    places = np.flatnonzero(is_numeric & is_sparse)
    if places.size:
        columns = [_sparse(column.array) for _, column in frame.iloc[:, positions[places]].items()]
        has_fill = [column.rows.size < column.length for column in columns]
        lengths = np.array([column.rows.size for column in columns]) + has_fill
        for part in slices_by_weight(lengths, _BATCH_VALUES):
            cells = _stored_cells(columns[part], has_fill[part])
            yield places[part], columns[part], cells, lengths[part], is_whole[places[part]]


def _stored_cells(columns: list[Sparse], has_fill: list[bool]) -> Floats:
    """Return each column's stored values, and its fill value once if any row holds it."""
    pieces: list[Any] = []
    for column, is_filled in zip(columns, has_fill, strict=True):
        pieces.append(column.values)
        if is_filled:
            pieces.append([column.fill])
    return np.concatenate(pieces, dtype=float)


def _sparse(array: Any) -> Sparse:
    fill = np.nan if pd.isna(array.fill_value) else float(array.fill_value)
    return Sparse(
        rows=array.sp_index.to_int_index().indices,
        values=array.sp_values,
        fill=fill,
        length=len(array),
    )
