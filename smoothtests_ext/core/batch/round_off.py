"""This module makes values equal that differ by round-off alone, as 0.3 and 57.9 - 57.6 do.

The size of round-off depends on numbers that we never see, so it is told by its pattern: a few
gaps that are far smaller than all others, between values that bear the marks of arithmetic.
The labels are not read, so the tests stay valid whatever is merged.
"""

import numpy as np

from .arrays import EPSILON, Bools, Floats, Ints, reorder, runs_as_rows, slices, starts_of
from .pool import Pool

_DWARFED = 100  # every real step is this many times the round-off
_WIDEST_CLUSTER = 16  # times the round-off
_COARSEST_GRAIN = 2.0**-9  # halves, quarters and the like are meant
_THIN = 2**12


@np.errstate(all="ignore")
def without_round_off(values: Floats, lengths: Ints) -> Floats:
    """Return the values with those merged that differ by round-off alone.

    Each run of values is judged by itself. If nothing is merged, the very same array comes back.
    """
    merged = values
    starts = starts_of(lengths)
    for runs, where in runs_as_rows(lengths):
        rows = values[where].reshape(runs.size, -1)
        if rows.shape[1] < 2 or (rows.shape[1] > 4 * _THIN and _looks_continuous(rows)):
            continue
        noise = _round_off(np.sort(rows, axis=1))
        noisy = np.flatnonzero(noise)
        if noisy.size == 0:
            continue
        if merged is values:
            merged = values.copy()
        order = np.argsort(rows[noisy], axis=1)
        places = starts[runs[noisy], None] + order
        merged[places] = _merge(reorder(rows[noisy], order), noise[noisy, None])
    return merged


@np.errstate(all="ignore")
def pooled_without_round_off(pool: Pool) -> Floats:
    """Return the pool's points without round-off, or the very same array if none is merged."""
    points = pool.points
    gaps = np.diff(points, axis=1, append=np.nan)
    is_break = _breaks(gaps, np.fmax.reduce(np.abs(points), axis=1))[1]
    doubtful = np.flatnonzero(is_break.any(axis=1))
    for part in slices(doubtful.size, _THIN // pool.size):
        rows = doubtful[part]
        ordered = pool.spread(pool.points, rows)
        noise = _round_off(ordered)
        if noise.any():
            if points is pool.points:
                points = points.copy()
            rows = rows[noise > 0]
            merged = _merge(ordered[noise > 0], noise[noise > 0, None])
            lasts = reorder(merged, pool.counts[rows].cumsum(axis=1) - 1)
            points[rows] = np.where(pool.counts[rows] > 0, lasts, np.nan)
    return points


def _looks_continuous(rows: Floats) -> bool:
    """Tell whether a thin sample of each row has neither ties nor round-off.

    That saves a sort: a thin sample of values on any grid that matters has equal neighbours.
    """
    thin = np.sort(rows[:, :: rows.shape[1] // _THIN | 1], axis=1)
    return bool((np.diff(thin, axis=1) > 0).all() and not _round_off(thin).any())


def _round_off(ordered: Floats) -> Floats:
    """Return the largest gap in each row that is round-off, or 0 if none is."""
    spread = _middle_half(ordered)
    if len(ordered) == 1 and ordered.size > _THIN:  # two copies of a value say as much as many
        ordered = ordered[:, np.append([True, True], ordered[0, 2:] != ordered[0, :-2])]
    gaps = ordered[:, 1:] - ordered[:, :-1]
    ranked, is_break = _breaks(gaps, np.abs(ordered[:, ordered.shape[1] // 2]))
    noise = np.zeros(len(gaps))
    rows = np.flatnonzero(is_break.any(axis=1))
    if rows.size:
        ordered = ordered[rows]
        gaps = gaps[rows]
        ranked = ranked[rows]
        spread = spread[rows]
        suspects = reorder(
            gaps * _is_suspect(ordered, gaps, spread[:, None]), np.argsort(gaps, axis=1)
        )
        is_explained = ranked <= _WIDEST_CLUSTER * np.maximum.accumulate(suspects, axis=1)
        largest = (ranked * (is_break[rows] & is_explained)).max(axis=1)
        widths = np.nan_to_num(ordered - _first_of_cluster(ordered, largest[:, None])).max(axis=1)
        is_tight = widths <= np.fmax(_WIDEST_CLUSTER * largest, 1e-10 * spread)
        noise[rows] = np.where(is_tight, largest, 0.0)
    return noise


def _breaks(gaps: Floats, level: Floats) -> tuple[Floats, Bools]:
    """Return the gaps in ascending order, and which of them the next gap dwarfs.

    The last gap counts as dwarfed if the `level` dwarfs the sum of them all.
    """
    gaps[~np.isfinite(gaps)] = 0
    ranked = np.sort(gaps, axis=1)
    is_break = np.empty(gaps.shape, dtype=bool)
    is_break[:, :-1] = ranked[:, 1:] >= _DWARFED * ranked[:, :-1]
    is_break[:, -1] = _DWARFED * ranked.sum(axis=1) <= level
    return ranked, is_break & (ranked > 0)


def _middle_half(ordered: Floats) -> Floats:
    quarter = ordered.shape[1] // 4
    width: Floats = np.nan_to_num(ordered[:, -1 - quarter] - ordered[:, quarter], posinf=0)
    return width


def _is_suspect(ordered: Floats, gaps: Floats, spread: Floats) -> Bools:
    def of_either(marks: Floats) -> Floats:
        larger: Floats = np.maximum(marks[:, 1:], marks[:, :-1])
        return larger

    size = of_either(np.abs(ordered))
    relative = gaps / np.minimum(size, spread)
    is_tie = np.pad(gaps == 0, [(0, 0), (1, 1)])
    # A difference of large numbers is a multiple of their last bit.
    is_cancelled = gaps <= 4 * of_either(_grain(ordered))
    has_company = (gaps <= 4 * gaps.min(axis=1, where=gaps > 0, initial=np.inf)[:, None]).sum(1) > 1
    is_cancelled &= (
        (gaps <= 1e-10 * size)
        | ((gaps <= 1e-3 * size) & has_company[:, None])
        | (gaps <= 1e-5 * gaps.max(axis=1, keepdims=True))
    )
    # A change of units hides that.
    is_rescaled = (relative <= 1e-11) | ((relative <= 1e-4) & (is_tie[:, :-2] | is_tie[:, 2:]))
    suspect: Bools = (is_cancelled | is_rescaled) & of_either(~_is_short(ordered))
    return suspect


def _grain(values: Floats) -> Floats:
    """Return the worth of each value's last bit that is set, or 0 if that bit is coarse."""
    fraction, exponent = np.frexp(np.nan_to_num(values, posinf=0, neginf=0))
    bits = np.abs(fraction * 2.0**53).astype(np.int64)
    grain = np.ldexp((bits & -bits).astype(float), exponent - 53)
    return np.where(grain <= _COARSEST_GRAIN, grain, 0.0)


def _is_short(values: Floats) -> Bools:
    """Tell which values have so few decimals that they were recorded, and not computed."""
    scale = 10.0 ** np.clip(13 - np.ceil(np.log10(np.abs(values))), 0, 6)
    short: Bools = (np.rint(values * scale) / scale == values) & (np.abs(values) <= 2.0**53)
    return short


def _first_of_cluster(ordered: Floats, noise: Floats) -> Floats:
    firsts = ordered.copy()
    firsts[:, 1:][ordered[:, 1:] - ordered[:, :-1] <= noise] = -np.inf
    return np.maximum.accumulate(firsts, axis=1)


def _merge(ordered: Floats, noise: Floats) -> Floats:
    """Give each cluster of near values the short decimal it surrounds, or else its least value."""
    firsts = _first_of_cluster(ordered, noise)
    scale = 10.0 ** np.floor(-np.log10(_DWARFED / 4 * noise))
    rounded = np.rint(firsts * scale) / scale + 0.0
    return np.where(np.abs(rounded - firsts) <= 4 * noise, rounded, firsts)


def precision_of(rows: Floats) -> Floats:
    """Return each row's precision: single for decimals that were stored in it, or else double."""
    was_single = (rows.astype(np.float32) == rows).all(axis=1)
    if was_single.any():
        was_single &= ~(_is_short(rows) | np.isinf(rows)).all(axis=1)
    return np.where(was_single, float(np.finfo(np.float32).eps), EPSILON)
