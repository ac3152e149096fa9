"""This module chooses for each row between the exact methods and the approximations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, row_dot, slices, slices_by_weight
from . import branching, exact, quadrature, saddlepoint, two_lumps
from .scores import MOST_CLASSES, ScoreClasses

ALWAYS_EXACT_SIZE = 20
# In the units of `exact`. More is spent where the approximations are at their worst.
_USUAL_BUDGET = 3.5e4
_HARD_CASE_BUDGET = 4e5
_FEW_CLASSES = 8
_FEW_DRAWN = 4
_USUAL_BRANCHES = 256
_HEAVY_BRANCHES = 16
_COST_OF_A_BRANCH = 300
_CHUNK = 2**16
_CONDENSED_ROW_COST = 128  # how many classes a condensed row counts as, in a chunk
_LOG_NEGLIGIBLE = -25
_BLURRED = 0.2  # a variance, in squared steps, that leaves 2% of the lumps
_LOG_SMOOTH = 8  # e^-8 of the lumps is left
_LARGE_COUNT_VARIANCE = 20
_FEWEST_TO_BLUR = 5  # classes; fewer make a lattice of their own


@dataclass(frozen=True, kw_only=True)
class Lumps:
    """This rule says which rows are too lumpy for a saddlepoint, and how to find their tails."""

    found_in: Callable[[ScoreClasses], Bools]
    upper_tail: Callable[[ScoreClasses], tuple[Floats, Bools]]


def _has_dominant_class(scores: ScoreClasses) -> Bools:
    """Tell in which rows one class dominates, with steps that are coarse for the sum's spread."""
    has_lumps: Bools = 5 * scores.largest_count >= scores.size
    if has_lumps.any():
        extent = scores.values[:, -1] - scores.values[:, 0]
        has_lumps &= scores.variance < (100 * extent) ** 2
    if has_lumps.any() and scores.size.max() >= 16 * _LARGE_COUNT_VARIANCE:
        has_lumps &= ~_fills_its_steps(scores)
    return has_lumps


def _fills_its_steps(scores: ScoreClasses) -> Bools:
    """Tell in which rows the groups are large and the other scores blur the commonest's steps.

    Both are judged near the observed sum.
    """
    n_equal = scores.largest_count
    n_others = scores.size - scores.largest_count
    taken = n_others * (scores.drawn / scores.size) + scores.deviation / scores.step
    table = np.array(
        [taken, n_others - taken, scores.drawn - taken, n_equal - scores.drawn + taken]
    )
    fills: Bools = (table > 0).all(axis=0) & ((1 / table).sum(axis=0) * _LARGE_COUNT_VARIANCE <= 1)
    fills &= scores.n_classes >= _FEWEST_TO_BLUR
    if fills.any():
        fills &= taken * (1 - taken / n_others) * scores.off_step >= _LOG_SMOOTH
    return fills


def _is_barely_blurred(scores: ScoreClasses) -> Bools:
    """Tell which rows have too few scores between the two extremes to fill in the sum's steps."""
    lowest = scores.values[:, :1]
    highest = scores.values[:, -1:]
    inwards = np.minimum(scores.values - lowest, highest - scores.values)
    share = scores.drawn / scores.size
    step = (highest - lowest)[:, 0]
    blur = share * (1 - share) * row_dot(inwards * inwards, scores.counts)
    has_lumps: Bools = (blur < _BLURRED * step**2) & (scores.variance < (100 * step) ** 2)
    return has_lumps


def _by_branching(scores: ScoreClasses) -> tuple[Floats, Bools]:
    log_p, is_exact = branching.upper_tail(scores.binned(), _USUAL_BRANCHES)
    return log_p, is_exact & (scores.n_classes <= MOST_CLASSES)


ONE_CLASS = Lumps(found_in=_has_dominant_class, upper_tail=_by_branching)
BLURRED_CLASSES = Lumps(found_in=_is_barely_blurred, upper_tail=_by_branching)
TWO_LUMPS = Lumps(found_in=_is_barely_blurred, upper_tail=two_lumps.upper_tail)


def upper_tail(
    scores: ScoreClasses, budget: float | None = None, lumps: Lumps = ONE_CLASS
) -> tuple[Floats, Bools]:
    """Return log P(sum >= total) for each row, and whether it is exact.

    It is exact where that is cheap, or where it costs no more than `budget`.
    """
    log_p, is_exact = _cheap_tail(scores, lumps)
    if budget is None:
        return log_p, is_exact
    for row in np.flatnonzero(~is_exact):
        one = scores.take(np.array([row]))
        found = exact.upper_tail(one, np.array([budget]))
        closed = ~np.isnan(found)
        if not closed[0] and one.n_classes[0] <= MOST_CLASSES:
            most_branches = int(budget / _COST_OF_A_BRANCH)
            found, closed = branching.upper_tail(one, most_branches, approximate=False)
        if closed[0]:
            log_p[row] = found[0]
            is_exact[row] = True
    return log_p, is_exact


def _cheap_tail(scores: ScoreClasses, lumps: Lumps) -> tuple[Floats, Bools]:
    log_p = np.full(len(scores), np.nan)
    is_exact = np.zeros(len(scores), dtype=bool)
    has_lumps = lumps.found_in(scores)
    smaller = np.minimum(scores.drawn, scores.size - scores.drawn)
    is_hard = (scores.n_classes <= _FEW_CLASSES) | (scores.size <= ALWAYS_EXACT_SIZE)
    is_hard |= smaller <= _FEW_DRAWN
    may_be_cheap = ~has_lumps & (scores.n_classes <= ALWAYS_EXACT_SIZE + 1)
    rows = np.flatnonzero(is_hard | may_be_cheap)
    if rows.size:
        budget = np.where(is_hard[rows], _HARD_CASE_BUDGET, _USUAL_BUDGET)
        log_p[rows] = exact.upper_tail(scores.take(rows), budget)
        is_exact[rows] = ~np.isnan(log_p[rows])

    needs_branching = has_lumps & ~is_exact
    smooth = np.flatnonzero(~has_lumps & ~is_exact)
    width = scores.values.shape[1]
    if width > MOST_CLASSES:
        width = _CONDENSED_ROW_COST
    for part in slices(smooth.size, _CHUNK // width):
        rows = smooth[part]
        log_p[rows], needs_branching[rows] = _smooth_tail(scores.take(rows))

    remaining = np.flatnonzero(needs_branching)
    if remaining.size:
        for part in slices_by_weight(_likely_branches(scores.counts[remaining]), 2 * _CHUNK):
            rows = remaining[part]
            log_p[rows], is_exact[rows] = lumps.upper_tail(scores.take(rows))
    return log_p, is_exact


def _likely_branches(counts: Ints) -> Ints:
    """Estimate each row's branches: a heavy one splits once for each member of the next class."""
    second_largest = np.partition(counts, -2, axis=1)[:, -2]
    n_branches: Ints = np.maximum(_HEAVY_BRANCHES * second_largest, _USUAL_BRANCHES)
    return n_branches


def _smooth_tail(scores: ScoreClasses) -> tuple[Floats, Bools]:
    """Return each row's log saddlepoint tail, and whether single splits matter that far out."""
    binned = scores.binned()
    target = scores.total - scores.tolerance
    if binned is not scores:
        stretch = np.sqrt(binned.variance / scores.variance)
        target = np.minimum(target + scores.deviation * (stretch - 1), binned.largest_sum())
    target = saddlepoint.off_the_lattice(target, scores.drawn * binned.mode, binned.span)
    log_p = np.empty(len(scores))
    tilt = np.empty(len(scores))
    rows = np.arange(len(scores))
    if binned is not scores:
        rule = binned.condensed()
        log_p, tilt = saddlepoint.upper_tail(rule.values, rule.counts, scores.drawn, target)
        extent = binned.values[:, -1] - binned.values[:, 0]
        rows = rows[~(quadrature.log_error(scores.size, extent, tilt) < _LOG_NEGLIGIBLE)]
    if rows.size:
        rest = binned.take(rows)
        log_p[rows], tilt[rows] = saddlepoint.upper_tail(
            rest.values, rest.counts, rest.drawn, target[rows]
        )
    mean_gap = (scores.values[:, -1] - scores.values[:, 0]) / (scores.n_classes - 1)
    is_far_out = np.abs(tilt) * mean_gap > 0.4
    return log_p, is_far_out & (scores.n_classes <= MOST_CLASSES)
