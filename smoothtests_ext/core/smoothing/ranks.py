"""This module finds smoothed ranks in O(N) memory.

The smoothed rank is the sum over i of w_i K((z_j - z_i) / h), for every j.

A pair further apart than the kernel's reach counts 0 or 1, so the smoothed rank is the midrank
plus a correction from near neighbours. Sparse stretches visit those pair by pair. Crowded ones
use prefix sums of powers, in local coordinates because global ones cancel on heavy tails.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial

from ..batch.arrays import Bools, Floats, Ints
from .kernels import Kernel

# How many neighbours make a crowd, and over how many windows a cubic's coordinates serve. Long rows
# can spare the digits that longer stretches cost, and these make prefix sums pay sooner.
_SHORT_ROW_CROWD = 24
_SHORT_ROW_WINDOWS = 12
_LONG_ROW_CROWD = 7
_LONG_ROW_WINDOWS = 96
_LONG_ROW = 2**13
_FULL_STRETCH = 2**12


def smoothed_ranks(points: Floats, weights: Floats, bandwidth: Floats, kernel: Kernel) -> Floats:
    """Return the smoothed rank of each point within its row.

    Rows of `points` are distinct and ascending, and may be padded with NaN of weight 0.
    """
    ranks = weights.cumsum(axis=1, dtype=float)
    window = (bandwidth * kernel.reach)[:, None]
    is_near = np.zeros(points.shape, dtype=bool)
    np.less(points[:, 1:] - points[:, :-1], window, out=is_near[:, :-1])
    crowded = None
    crowd = _SHORT_ROW_CROWD
    windows = _SHORT_ROW_WINDOWS
    if isinstance(kernel.cdf, Polynomial) and points.shape[1] > crowd:
        if kernel.cdf.degree() > 3:
            windows = 2
        elif points.shape[1] > _LONG_ROW:
            crowd = _LONG_ROW_CROWD
            windows = _LONG_ROW_WINDOWS
        crowded = _crowded(points, window, crowd)
    if crowded is not None:
        # The prefix sums serve every point in a crowd, so only pairs that leave one remain.
        is_near &= ~_ends_within(crowded, crowd)
    ranks -= weights / 2
    most_lags = points.shape[1] if crowded is None else crowd
    _add_near_pairs(ranks, points, weights, bandwidth, kernel, is_near, most_lags)
    if crowded is not None and isinstance(kernel.cdf, Polynomial):
        terms = _taylor_terms(kernel.cdf, kernel.reach)
        for row in np.flatnonzero(crowded.any(axis=1)):
            stretches = _stretches(points[row], crowded[row], window[row, 0], windows)
            _fill_crowds(ranks[row], points[row], weights[row], window[row, 0], terms, stretches)
    return ranks


def _taylor_terms(cdf: Polynomial, reach: float) -> list[Floats]:
    """Expand K(target - source) by powers of the source, in units of the window.

    `_fill_crowds` reads these terms.
    """
    on_unit_window = cdf(Polynomial([0, reach]))
    terms = []
    for power in range(on_unit_window.degree() + 1):
        ascending = on_unit_window.deriv(power).coef * (-1) ** power / math.factorial(power)
        terms.append(ascending[::-1])
    return terms


def _crowded(points: Floats, window: Floats, crowd: int) -> Bools | None:
    """Tell which points have a crowd of neighbours on either side, or return None if none has."""
    spans_crowd = points[:, crowd:] - points[:, :-crowd] < window
    if not spans_crowd.any():
        return None
    crowded = np.zeros(points.shape, dtype=bool)
    crowded[:, crowd:] = spans_crowd
    crowded[:, :-crowd] |= spans_crowd
    return crowded


def _ends_within(crowded: Bools, crowd: int) -> Bools:
    """Tell which points are crowded, and have their next `crowd` neighbours crowded too."""
    within = crowded.copy()
    for doubling in range(crowd.bit_length()):
        within[:, : -(2**doubling)] &= within[:, 2**doubling :]
    return within


def _add_near_pairs(
    ranks: Floats,
    points: Floats,
    weights: Floats,
    bandwidth: Floats,
    kernel: Kernel,
    is_near: Bools,
    most_lags: int,
) -> None:
    flat_ranks = ranks.reshape(-1)
    flat_points = points.reshape(-1)
    flat_weights = weights.reshape(-1)
    has_unit_weights = flat_weights.strides == (0,) and flat_weights[0] == 1
    left = np.flatnonzero(is_near)
    width = bandwidth[left // points.shape[1]]
    # A row's last point has no near successor, so a pair never runs on into the next row.
    continues = np.ones(points.shape, dtype=bool)
    continues[:, -1] = False
    cdf = kernel.cdf
    if isinstance(cdf, Polynomial) and cdf.degree() and cdf.mapparms() == (0, 1):
        cdf = partial(_horner, cdf.coef[::-1])
    for lag in range(1, most_lags + 1):
        right = left + lag
        distance = (flat_points.take(right) - flat_points.take(left)) / width
        near = np.flatnonzero(distance < kernel.reach)
        if near.size == 0:
            return
        if near.size < left.size:
            left = left.take(near)
            right = right.take(near)
            distance = distance.take(near)
            width = width.take(near)
        shortfall = 1 - cdf(distance)
        if has_unit_weights:
            np.add.at(flat_ranks, left, shortfall)
            np.subtract.at(flat_ranks, right, shortfall)
        else:
            np.add.at(flat_ranks, left, shortfall * flat_weights[right])
            np.subtract.at(flat_ranks, right, shortfall * flat_weights[left])
        further = np.flatnonzero(continues.take(right))
        left = left.take(further)
        width = width.take(further)


def _stretches(
    points: Floats, crowded: Bools, window: float, most: int
) -> Iterator[tuple[int, int]]:
    """Yield index ranges that cover the crowded points, each at `most` so many windows long."""
    lengths = window * np.array([min(most, _SHORT_ROW_WINDOWS), most])
    edges = np.flatnonzero(np.diff(crowded, prepend=False, append=False))
    begins = edges[::2]
    ends = edges[1::2]
    start = 0
    while True:
        crowd = int(ends.searchsorted(start, "right"))
        if crowd == ends.size:
            return
        start = max(start, int(begins[crowd]))
        short, long = points.searchsorted(points[start] + lengths, "right").tolist()
        stop = min(max(short, start + _FULL_STRETCH), long, int(ends[-1]))
        yield start, stop
        start = stop


def _fill_crowds(
    ranks: Floats,
    points: Floats,
    weights: Floats,
    window: float,
    terms: list[Floats],
    stretches: Iterator[tuple[int, int]],
) -> None:
    """Write the smoothed ranks of the stretches into `ranks`, from prefix sums of powers.

    ``terms[p]`` is the polynomial in a target that multiplies a source's p-th power.
    """
    below = 0.0
    counted = 0
    for start, stop in stretches:
        lowest = max(points[start] - window, -np.finfo(float).max)
        highest = min(points[stop - 1] + window, np.finfo(float).max)
        first = int(points.searchsorted(lowest))
        last = int(points.searchsorted(highest, "right"))
        below = below + float(weights[counted:first].sum())
        counted = first
        sources = (points[first:last] - (points[start] / 2 + points[stop - 1] / 2)) / window
        targets = sources[start - first : stop - first]
        low, high = _window_edges(sources, start - first, stop - first)
        # A running sum waits on each addition. Packed as complex numbers, two run for one's time.
        prefix = np.zeros((sources.size + 1, 2))
        packed = prefix.view(complex).ravel()
        powers = weights[first:last]
        total = np.full(targets.size, below)
        for power in range(0, len(terms), 2):
            if power > 0:
                powers = powers * sources
            prefix[1:, 0] = powers
            powers = powers * sources
            prefix[1:, 1] = powers
            packed.cumsum(out=packed)
            before = packed.take(low)
            within = packed.take(high) - before
            if power == 0:
                total += before.real
            for sums, term in zip((within.real, within.imag), terms[power:], strict=False):
                total += sums * _horner(term, targets)
        ranks[start:stop] = total


def _horner(coefficients: Floats, points: Floats) -> Floats:
    """Evaluate a polynomial as ``np.polyval`` does, without its needless passes."""
    values: Floats = coefficients[0]
    for coefficient in coefficients[1:]:
        values = values * points
        values += coefficient
    return values


def _window_edges(sources: Floats, start: int, stop: int) -> tuple[Ints, Ints]:
    """Return, for each of ``sources[start:stop]``, the range of sources that lie within 1 of it."""
    # For ascending keys, interp resumes its search where it stopped; searchsorted does not.
    places = np.arange(1.0, sources.size + 1)
    high = np.interp(sources[:stop] + 1, sources, places).astype(np.intp)
    low = np.bincount(high, minlength=stop)[:stop].cumsum()
    return low[start:], high[start:]
