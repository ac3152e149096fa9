"""This module finds quantiles of rows by NumPy's default rule, with infinite values allowed."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .arrays import Floats

_LONGEST_SORTED_ROW = 2**13


def midpoint(low: Floats, high: Floats) -> Floats:
    # Halving first cannot overflow. Half way from -inf to inf is 0.
    return np.where(low == high, low, np.where(low == -high, 0.0, low / 2 + high / 2))


def between(low: Floats, high: Floats, share: Floats | float) -> Floats:
    """Return the point that lies `share` of the way from `low` to `high`.

    Any part of the way to an infinity is that infinity.
    """
    inside = low + (high - low) * share
    return np.where(np.isnan(inside), np.where(np.isinf(low) | (share == 0), low, high), inside)


def quantiles(rows: Floats, levels: Sequence[float], *, is_sorted: bool = False) -> list[Floats]:
    """Return the quantiles of the rows, as one array for each level."""
    size = rows.shape[1]
    if is_sorted or size <= _LONGEST_SORTED_ROW:
        ordered = rows if is_sorted else np.sort(rows, axis=1)
        return quantiles_from(lambda low, high: ordered[:, [low, high]], size, levels)
    return quantiles_from(
        lambda low, high: np.array([select(row, low, high) for row in rows]), size, levels
    )


def quantiles_from(
    neighbours: Callable[[int, int], Floats], size: int, levels: Sequence[float]
) -> list[Floats]:
    """Return the quantiles of rows of `size` values, as one array for each level.

    `neighbours` gives two order statistics of each row, as two columns.
    """
    found = []
    for level in levels:
        rank = level * (size - 1)
        low, high = neighbours(math.floor(rank), math.ceil(rank)).T
        found.append(midpoint(low, high) if rank % 1 == 0.5 else between(low, high, rank % 1))
    return found


def select(values: Floats, low: int, high: int) -> Floats:
    """Return two neighbouring order statistics of many values."""
    n_below, near = between_ranks(values, low, high)
    ranks = [low - n_below, high - n_below]
    return np.partition(near, ranks)[ranks]


def between_ranks(values: Floats, low: int, high: int) -> tuple[int, Floats]:
    """Return how many values lie below an unsorted part that spans these ranks, and that part.

    As in Floyd and Rivest (1975), a thin sample brackets them, so that few values are moved.
    """
    stride = max(int(values.size ** (1 / 3)), 1) | 1
    thin = values[::stride]
    margin = 2 * math.isqrt(thin.size)
    edges = [max(low // stride - margin, 0), min(high // stride + margin, thin.size - 1)]
    floor, ceiling = np.partition(thin, edges)[edges]
    if edges[0] == 0:
        floor = -np.inf
    if edges[1] == thin.size - 1:
        ceiling = np.inf
    from_floor = values >= floor
    to_ceiling = values <= ceiling
    n_below = values.size - np.count_nonzero(from_floor)
    if not n_below <= low <= high < np.count_nonzero(to_ceiling):
        return 0, values
    if floor == ceiling:
        return low, np.full(high + 1 - low, floor)
    return int(n_below), values.compress(from_floor & to_ceiling)
