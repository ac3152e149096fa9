"""This module tallies columns for every comparison from one sort of their non-zero values."""

from collections.abc import Iterator, Sequence

import numpy as np

from .arrays import Floats, Ints, pad, reorder, starts_of
from .matrix import Sparse
from .pool import Pool
from .round_off import pooled_without_round_off
from .tally import Tally


class SortedColumns:
    """This class sorts sparse columns once, so that any cells can be tallied.

    The columns are filled with zeros and have no gaps. A row's cell is its code, or -1.
    """

    def __init__(self, columns: Sequence[Sparse], cells: Ints, cell_sizes: Ints) -> None:
        self._sizes = cell_sizes
        self._n_columns = len(columns)
        # One entry of each column stands for all its zeros. Unused entries get the last code.
        self._zeros = cell_sizes.size
        unused = cell_sizes.size + 1
        lengths = np.array([column.rows.size + 1 for column in columns])
        values = np.concatenate(
            [part for column in columns for part in ([0], column.values)], dtype=float
        )
        rows = np.concatenate(
            [part for column in columns for part in ([0], column.rows)], dtype=np.intp
        )
        codes = np.where(cells < 0, unused, cells).astype(np.min_scalar_type(unused)).take(rows)
        codes[values == 0] = unused
        codes[starts_of(lengths)] = self._zeros
        values = pad(values, lengths, np.inf)
        codes = pad(codes, lengths, unused)
        order = np.argsort(values, axis=1)
        self._values = reorder(values, order)
        self._codes = reorder(codes, order).ravel()
        self._by_code = np.argsort(self._codes, kind="stable").astype(np.int32)
        self._edges = np.append(0, np.bincount(self._codes, minlength=unused).cumsum())

    def _entries(self, code: int) -> Ints:
        return self._by_code[self._edges[code] : self._edges[code + 1]]

    def tallies(self, pooled: Sequence[int], compared: Sequence[int]) -> Iterator[Tally]:
        """Yield a tally of each of the `compared` cells against the others of `pooled`.

        All the tallies share one pool.
        """
        size = int(self._sizes[list(pooled)].sum())
        width = self._values.shape[1]
        entries = np.sort(np.concatenate([self._entries(code) for code in (*pooled, self._zeros)]))
        lengths = np.diff(entries.searchsorted(width * np.arange(self._n_columns + 1)))
        at_zero = entries.searchsorted(self._entries(self._zeros))
        n_zeros = size - lengths + 1
        weights = np.ones(entries.size, np.intp)
        weights[at_zero] = n_zeros
        if not n_zeros.all():
            occurs = weights > 0
            entries = entries[occurs]
            weights = weights[occurs]
            lengths -= n_zeros == 0

        pool, places = _classes(self._values.take(entries), weights, lengths, size)
        merged = pooled_without_round_off(pool)
        if merged is not pool.points:
            pool, places = _classes(merged.take(places), weights, lengths, size)
        place_of = np.zeros(self._codes.size, np.intp)
        place_of[entries] = places
        zero_places = place_of[self._entries(self._zeros)]
        for cell in compared:
            own = self._entries(cell)
            n_group = self._sizes[cell]
            counts = np.bincount(place_of.take(own), minlength=pool.counts.size)
            np.add.at(counts, zero_places, n_group - np.bincount(own // width, None, len(pool)))
            yield Tally(
                pool=pool,
                of_group=counts.reshape(pool.counts.shape),
                n_group=np.full(len(pool), n_group),
            )


def _classes(values: Floats, weights: Ints, lengths: Ints, size: int) -> tuple[Pool, Ints]:
    """Return the pool of ascending runs of weighted values, and each value's place in it."""
    starts = starts_of(lengths)
    is_first = np.ones(values.size, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=is_first[1:])
    is_first[starts] = True
    classes = is_first.cumsum() - 1
    width = int(np.diff(classes[starts], append=classes[-1] + 1).max())
    places = classes + (width * np.arange(lengths.size) - classes[starts]).repeat(lengths)
    points = np.full((lengths.size, width), np.nan)
    points.put(places, values)
    counts = np.bincount(places, weights, points.size).astype(np.intp)
    return Pool(points=points, counts=counts.reshape(points.shape), size=size), places
