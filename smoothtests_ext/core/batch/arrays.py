"""This module defines the array types, and helpers for rows of unequal length."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cache, partial
from typing import Any, Self, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

# The names tell the reader the dtype. NumPy's own stubs lose it in ordinary arithmetic.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]

EPSILON = float(np.finfo(float).eps)
_TABLE_SIZE = 1024
_PASCAL_SIZE = 128
_BLOCK_VALUES = 2**16
_DENSE_KEYS = 4  # possible keys for each that is given


@dataclass(frozen=True)
class ArrayRecord:
    """An array record has fields that are arrays of one length."""

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        joined = {
            column.name: np.concatenate([getattr(part, column.name) for part in parts])
            for column in fields(cls)
        }
        return cls(**joined)

    @classmethod
    def unknown(cls, length: int) -> Self:
        """Return a record of that length with NaN in every field."""
        return cls(**{column.name: np.full(length, np.nan) for column in fields(cls)})

    def take(self, rows: Ints | slice) -> Self:
        taken = {column.name: getattr(self, column.name)[rows] for column in fields(self)}
        return type(self)(**taken)

    def put(self, rows: Ints, part: Self) -> None:
        for column in fields(self):
            getattr(self, column.name)[rows] = getattr(part, column.name)


def starts_of(lengths: Ints) -> Ints:
    starts: Ints = lengths.cumsum() - lengths
    return starts


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """Return ``arange(start, start + length)`` for each start and length, end to end."""
    offsets = (starts - starts_of(lengths)).repeat(lengths)
    joined: Ints = offsets + np.arange(offsets.size)
    return joined


def pad(flat: NDArray[Any], lengths: Ints, fill: float) -> NDArray[Any]:
    """Lay consecutive runs of `flat` out as rows, filled on the right."""
    width = int(lengths.max())
    if flat.size == lengths.size * width:
        return flat.reshape(lengths.size, width)
    rows = np.full((lengths.size, width), fill, dtype=flat.dtype)
    rows[np.arange(width) < lengths[:, None]] = flat
    return rows


def pick(rows: NDArray[Any], columns: Ints) -> NDArray[Any]:
    """Return the entry of each row that stands in its given column."""
    picked: NDArray[Any] = rows[np.arange(len(rows)), columns]
    return picked


def reorder(rows: NDArray[Any], order: Ints) -> NDArray[Any]:
    """Return what ``take_along_axis`` gives on the second axis, but faster."""
    reordered: NDArray[Any] = rows.take(flat_positions(order, rows.shape[1]))
    return reordered


def flat_positions(columns: Ints, width: int | None = None) -> Ints:
    """Turn some columns of each line of a matrix into positions in the flattened matrix."""
    if len(columns) == 1:
        return columns
    positions: Ints = columns + np.arange(len(columns))[:, None] * (width or columns.shape[1])
    return positions


def ascend(rows: Floats) -> bool:
    """Tell whether every row ascends.

    A glance at the first values settles most unsorted rows.
    """
    return all((part[:, 1:] >= part[:, :-1]).all() for part in (rows[:1, :16], rows))


def sort_rows(rows: Floats) -> tuple[Floats, Ints | None]:
    """Return the rows in ascending order, and that order, or None if they had it already."""
    if ascend(rows):
        return rows, None
    order = np.argsort(rows, axis=1)
    return reorder(rows, order), order


def unsort(ordered: NDArray[Any], order: Ints | None) -> NDArray[Any]:
    """Put what belongs to the values of `sort_rows` back in the rows' own order."""
    if order is None:
        return ordered
    restored = np.empty_like(ordered)
    np.put_along_axis(restored, order, ordered, axis=1)
    return restored


def search_runs(flat: Floats, starts: Ints, lengths: Ints, keys: Floats) -> Ints:
    """Count, for each key, the entries of its own ascending run that lie below it."""
    before = starts - 1
    last = before + lengths
    place = before + np.zeros(keys.shape, dtype=np.intp)
    for bit in reversed(range(int(lengths.max()).bit_length())):
        trial = np.minimum(place + 2**bit, last)
        place += (trial - place) * (flat.take(trial) < keys)  # quicker than a branch on each key
    below: Ints = place - before
    return below


def row_dot(left: NDArray[Any], right: NDArray[Any]) -> Floats:
    products: Floats = np.einsum("ij,ij->i", left, right)
    return products


def row_count(mask: Bools) -> Ints:
    counts: Ints = np.array([np.count_nonzero(mask)]) if len(mask) == 1 else mask.sum(axis=1)
    return counts


def suffix_sums(rows: NDArray[Any]) -> NDArray[Any]:
    """Return each row's sums from each column to the last."""
    return rows[:, ::-1].cumsum(axis=1)[:, ::-1]


def slices(length: int, step: int) -> Iterator[slice]:
    step = max(step, 1)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def slices_by_weight(weights: Ints, most: int) -> Iterator[slice]:
    """Cut consecutive items into slices that weigh about `most` each."""
    part = (weights.cumsum() - 1) // most
    edges = [0, *(np.flatnonzero(np.diff(part)) + 1).tolist(), weights.size]
    return map(slice, edges[:-1], edges[1:])


def evenly_spaced(size: int, most: int) -> Ints:
    """Return at `most` so many evenly spaced places below `size`, from the first to the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)


def indices_by_key(keys: Ints) -> list[Ints]:
    """Return the positions of each distinct key, in ascending order of keys."""
    if keys.size == 0:
        return []
    if keys.min() == keys.max():
        return [np.arange(keys.size)]
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def starts_of_runs(keys: Ints) -> Ints:
    """Return the place where each run of equal keys begins."""
    is_first = np.ones(keys.size, dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
    return np.flatnonzero(is_first)


def distinct_keys(keys: Ints) -> Ints:
    """Return the distinct values of some non-negative keys, in ascending order.

    Counting beats a sort where the keys are dense.
    """
    if keys.size and keys.max() < _DENSE_KEYS * keys.size:
        occurs = np.zeros(keys.max() + 1, dtype=bool)
        occurs[keys] = True
        return np.flatnonzero(occurs)
    ordered = np.sort(keys)
    distinct: Ints = ordered[starts_of_runs(ordered)]
    return distinct


def number_keys(keys: Ints) -> tuple[Ints, Ints]:
    """Return the distinct keys in ascending order, and each key's place among them."""
    if keys.max() >= _DENSE_KEYS * keys.size:
        distinct, places = np.unique(keys, return_inverse=True)
        return distinct, places
    distinct = distinct_keys(keys)
    place_of_key = np.empty(distinct[-1] + 1, np.intp)
    place_of_key[distinct] = np.arange(distinct.size)
    return distinct, place_of_key.take(keys)


def split_by(values: NDArray[Any], codes: Ints, count: int) -> list[NDArray[Any]]:
    """Return the values that have each code from 0 to `count` - 1, in their own order."""
    edges = np.bincount(codes, minlength=count).cumsum()[:-1]
    return np.split(values[np.argsort(codes, kind="stable")], edges)


def runs_as_rows(lengths: Ints, apart: Bools | None = None) -> Iterator[tuple[Ints, slice | Ints]]:
    """Yield blocks of a flat array's runs of one length, as which runs and where they lie.

    The runs that are `apart` share no block with the others.
    """
    starts = starts_of(lengths)
    for alike in indices_by_key(lengths if apart is None else 2 * lengths + apart):
        length = int(lengths[alike[0]])
        for part in slices(alike.size, _BLOCK_VALUES // length):
            runs = alike[part]
            if runs[-1] - runs[0] == runs.size - 1:
                yield runs, slice(starts[runs[0]], starts[runs[-1]] + length)
            else:
                yield runs, starts[runs, None] + np.arange(length)


def log_choose(total: Ints, chosen: Ints) -> Floats:
    """Return the log of each binomial coefficient, which is -inf where the coefficient is 0."""
    log_gamma: Callable[[Ints], Floats] = scipy.special.gammaln
    if chosen.size > _TABLE_SIZE and total.dtype.kind == chosen.dtype.kind == "i":
        # A lookup is faster for many small integers.
        most = total.max()
        if most < _PASCAL_SIZE and min(total.min(), chosen.min()) >= 0 and chosen.max() <= most:
            found: Floats = _log_pascal().take(total * _PASCAL_SIZE + chosen)
            return found
        if most < _TABLE_SIZE:  # clipping to entry 0 gives its infinity
            log_gamma = partial(log_gamma(np.arange(_TABLE_SIZE + 2)).take, mode="clip")
    logs: Floats = log_gamma(total + 1) - log_gamma(chosen + 1) - log_gamma(total - chosen + 1)
    return logs


@cache
def _log_pascal() -> Floats:
    return log_choose(*np.indices((_PASCAL_SIZE, _PASCAL_SIZE), dtype=float))


def log_sum_by(index: Ints, logs: Floats, length: int) -> Floats:
    """Return ``log(sum(exp(logs)))`` for each index, safe from underflow."""
    if logs.size > _TABLE_SIZE and -500 < logs.min() <= logs.max() < 500:
        plain: Floats = np.log(np.bincount(index, np.exp(logs), length))
        return plain
    largest = np.full(length, -np.finfo(float).max)
    np.maximum.at(largest, index, logs)
    sums: Floats = largest + np.log(np.bincount(index, np.exp(logs - largest[index]), length))
    return sums


class Runs:
    """This class finds the runs of equal values in sorted rows."""

    def __init__(self, rows: Floats) -> None:
        self._is_first = np.ones(rows.shape, dtype=bool)
        np.not_equal(rows[:, 1:], rows[:, :-1], out=self._is_first[:, 1:])
        self.all_single = bool(self._is_first.all())
        if not self.all_single:
            self._starts = np.flatnonzero(self._is_first)
            self._per_row = row_count(self._is_first)

    def first(self, rows: Floats, fill: float) -> Floats:
        if self.all_single:
            return rows
        return pad(rows.take(self._starts), self._per_row, fill)

    def sum(self, rows: NDArray[Any]) -> Ints:
        """Return the sum of weights, counts or flags over each run."""
        if self.all_single:
            return rows
        dtype = float if rows.dtype.kind == "f" else np.intp
        return pad(np.add.reduceat(rows.ravel(), self._starts, dtype=dtype), self._per_row, 0)

    def lengths(self) -> Ints:
        if self.all_single:
            return np.broadcast_to(np.intp(1), self._is_first.shape)
        return pad(np.diff(self._starts, append=self._is_first.size), self._per_row, 0)
