"""This module finds the upper tail of a sum over strata by convolving their laws."""

import math

import numpy as np

from ..batch.arrays import (
    Floats,
    Ints,
    log_choose,
    log_sum_by,
    ranges,
    reorder,
    row_count,
    starts_of,
)
from . import auto
from .scores import ScoreClasses

Law = tuple[Floats, Floats]  # ascending sums, and their log probabilities

_COST_OF_A_SUM = 20
_COST_OF_A_STEP = 500
_SCORES_LISTED = 8


class _TooCostlyError(Exception):
    """The budget ran out before the convolution was done."""


class _Budget:
    """A budget holds the work that one convolution may still do."""

    def __init__(self, units: float) -> None:
        self._units = units

    def spend(self, n_sums: int) -> None:
        self._units -= _COST_OF_A_SUM * n_sums + _COST_OF_A_STEP
        if self._units < 0:
            raise _TooCostlyError


def likely_cost(scores: ScoreClasses) -> Floats:
    """Return a low estimate of the cost of each stratum's law.

    It saves starting on what cannot be finished.
    """
    smaller = np.minimum(scores.drawn, scores.size - scores.drawn)
    log_sums = log_choose(scores.n_classes, np.minimum(smaller, scores.n_classes // 2))
    gaps = np.diff(scores.values, axis=1) / (scores.values[:, -1:] - scores.values[:, :1])
    # Equal steps make many sums coincide.
    steps = gaps / gaps.min(axis=1, where=gaps > 0, initial=1, keepdims=True)
    on_lattice = ((np.abs(steps - np.rint(steps)) < 1e-9) & (steps < 1e3)).all(axis=1)
    n_sums = np.where(on_lattice, smaller * scores.n_classes, np.exp(np.minimum(log_sums, 50)))
    costs: Floats = 4 * _COST_OF_A_SUM * n_sums + _COST_OF_A_STEP * (scores.n_classes + 1)
    return costs


def fewest_sums(scores: ScoreClasses, tolerance: Floats) -> Ints:
    """Return for each stratum a number of distinct sums that its law surely has.

    These are the sums of a few scores, filled up from the largest class.
    """
    mode = scores.counts.argmax(axis=1)
    n_listed = min(_SCORES_LISTED, scores.values.shape[1] - 1)
    columns = np.arange(n_listed) + (np.arange(n_listed) >= mode[:, None])
    values = reorder(scores.values, columns) - scores.mode[:, None]
    subsets = np.arange(2**n_listed) >> np.arange(n_listed)[:, None] & 1
    lacking = scores.drawn[:, None] - subsets.sum(axis=0)
    is_possible = (lacking >= 0) & (lacking <= scores.largest_count[:, None])
    is_possible &= np.arange(2**n_listed) < 2 ** np.minimum(scores.n_classes - 1, n_listed)[:, None]
    sums = np.sort(np.where(is_possible, values @ subsets, np.nan), axis=1)
    return 1 + row_count(np.diff(sums, axis=1) > tolerance[:, None])


def least_cost_of_joining(n_sums: Ints, owner: Ints, length: int) -> Floats:
    """Return a lower bound on the cost of convolving each comparison's strata.

    The third largest law of a comparison must be convolved with a larger one.
    """
    ordered = n_sums[np.lexsort((-n_sums, owner))]
    n_strata = np.bincount(owner, minlength=length)
    costs = np.zeros(length)
    firsts = starts_of(n_strata)[n_strata > 2]
    costs[n_strata > 2] = _COST_OF_A_SUM * ordered[firsts + 1] * ordered[firsts + 2]
    return costs


def upper_tail(strata: list[ScoreClasses], units: float) -> float:
    """Return log P(sum >= total) for one comparison, or NaN where that costs more than `units`."""
    try:
        first, second = _convolve(strata, 2, _Budget(units))
    except _TooCostlyError:
        return math.nan
    first_sums, first_logs = first
    second_sums, second_logs = second
    target = sum(float(scores.total[0] - scores.tolerance[0]) for scores in strata)
    tails = np.append(np.logaddexp.accumulate(second_logs[::-1])[::-1], -np.inf)
    reaching = tails[second_sums.searchsorted(target - first_sums)]
    return float(np.logaddexp.reduce(first_logs + reaching))


def upper_tail_given_small_strata(strata: list[ScoreClasses], units: float) -> tuple[float, bool]:
    """Return the log tail, and whether it is exact, where one stratum dwarfs the others.

    Its lumps then show in the total, so its own tail is taken at each sum of the others.
    """
    by_cost = sorted(strata, key=lambda scores: float(likely_cost(scores)[0]))
    small = by_cost[:-1]
    large = by_cost[-1]
    try:
        sums, logs = _convolve(small, 1, _Budget(units))[0]
    except _TooCostlyError:
        return math.nan, False
    needs = large.total + sum(scores.total - scores.tolerance for scores in small) - sums
    least = large.grand_total - large.complement(np.array([True])).largest_sum()
    reaching = np.where(needs - large.tolerance / 2 <= least, 0.0, -np.inf)
    rows = np.flatnonzero((reaching < 0) & (needs - large.tolerance / 2 <= large.largest_sum()))
    first = np.zeros_like(rows)
    copies = ScoreClasses(
        values=large.values[first],
        counts=large.counts[first],
        drawn=large.drawn[first],
        total=needs[rows],
    )
    reaching[rows], is_exact = auto.upper_tail(copies)
    return float(np.logaddexp.reduce(logs + reaching)), bool(is_exact.all())


def _convolve(strata: list[ScoreClasses], n_parts: int, budget: _Budget) -> list[Law]:
    """Convolve the strata into the laws of `n_parts` partial sums, of about equal length."""
    # Sums this close are merged, which keeps lattices small and moves no sum across the target.
    tolerance = sum(float(scores.tolerance[0]) for scores in strata)
    resolution = tolerance / (4 * sum(int(scores.n_classes[0]) + 1 for scores in strata))
    laws = [_law(scores, resolution, budget) for scores in strata]
    parts: list[Law] = [(np.zeros(1), np.zeros(1))] * n_parts
    for sums, logs in sorted(laws, key=lambda law: -law[0].size):
        parts.sort(key=lambda part: part[0].size)
        shortest_sums, shortest_logs = parts[0]
        budget.spend(shortest_sums.size * sums.size)
        sums = np.add.outer(shortest_sums, sums).ravel()
        logs = np.add.outer(shortest_logs, logs).ravel()
        parts[0] = _merge(np.zeros(sums.size, np.intp), sums, logs, resolution)[1:]
    return parts


def _law(scores: ScoreClasses, resolution: float, budget: _Budget) -> Law:
    to_draw = scores.drawn
    sums = np.zeros(1)
    logs = -scores.log_splits
    left = int(scores.size[0])
    for value, count in zip(scores.values[0], scores.counts[0], strict=True):
        left -= count
        fewest = np.maximum(to_draw - left, 0)
        n_children = np.minimum(to_draw, count) - fewest + 1
        budget.spend(int(n_children.sum()))
        taken = ranges(fewest, n_children)
        to_draw = to_draw.repeat(n_children) - taken
        sums = sums.repeat(n_children) + taken * value
        logs = logs.repeat(n_children) + log_choose(count, taken)
        if to_draw.size > 256:
            to_draw, sums, logs = _merge(to_draw, sums, logs, resolution)
    return _merge(to_draw, sums, logs, resolution)[1:]


def _merge(
    keys: Ints, sums: Floats, logs: Floats, resolution: float
) -> tuple[Ints, Floats, Floats]:
    """Sort by key and sum, and pool the entries that agree in both, to within `resolution`."""
    order = np.lexsort((sums, keys))
    keys = keys[order]
    sums = sums[order]
    is_new = np.ones(sums.size, dtype=bool)
    is_new[1:] = (np.diff(keys) != 0) | (np.diff(np.floor(sums / resolution)) != 0)
    merged = log_sum_by(is_new.cumsum() - 1, logs[order], int(np.count_nonzero(is_new)))
    return keys[is_new], sums[is_new], merged
