"""The upper tail of a lumpy law, by branch and bound.

Branch on how many are drawn from the largest class, and then from each other class, the most
outlying first. A branch closes as soon as every way to finish it, or none, reaches the target.
Median scores approach 1 geometrically, so few branches stay open and the answer is usually
exact. Where too many stay open, the rest of each is smooth enough to approximate.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import (
    ArrayRecord,
    Bools,
    Floats,
    Ints,
    log_choose,
    log_sum_by,
    pad,
    pick,
    ranges,
    reorder,
    row_count,
    slices,
    suffix_sums,
)
from . import quadrature, saddlepoint
from .scores import ScoreClasses

_CHUNK = 2**16
_LEAVE_OR_TAKE = np.array([[0], [1]])
_LOG_NEGLIGIBLE = -18
_MARGIN = 0.02  # condensed scores cannot reach the very ends
_LOG_HEAVY = 4  # a heavy branch holds e^-4 of what was open when its row first had too many


@dataclass(frozen=True, kw_only=True)
class _Branches(ArrayRecord):
    row: Ints
    level: Ints  # how many classes are settled
    to_draw: Ints
    need: Floats
    log_ways: Floats


class _Tree:
    """Each row's classes in the order of branching, with bounds on what each level leaves."""

    def __init__(self, scores: ScoreClasses) -> None:
        largest = scores.counts.argmax(axis=1)
        rest = scores.counts.copy()
        rest[np.arange(len(scores)), largest] = 0
        n_rest = rest.sum(axis=1)
        middle = row_count(2 * rest.cumsum(axis=1) < n_rest[:, None])
        self.centre = pick(scores.values, middle)
        centred = scores.values - self.centre[:, None]
        priority = np.where(rest > 0, -np.abs(centred), 1.0)
        priority[np.arange(len(scores)), largest] = -np.inf
        order = np.argsort(priority, axis=1, kind="stable")
        self.values, self.counts = reorder(centred, order), reorder(scores.counts, order)

        # What a level leaves is one stretch of the sorted scores, so prefix sums bound it.
        sorted_rest = pad(centred.ravel().repeat(rest.ravel()), n_rest, 0.0)
        prefix = np.zeros((len(scores), sorted_rest.shape[1] + 1))
        sorted_rest.cumsum(axis=1, out=prefix[:, 1:])
        self.prefix = prefix.ravel()
        settled = reorder(rest, order)
        offset = np.arange(len(scores))[:, None] * prefix.shape[1]
        self.low = offset + (settled * (self.values < 0)).cumsum(axis=1)
        self.left = n_rest[:, None] - settled.cumsum(axis=1)

    def bounds(self, low: Ints, high: Ints, to_draw: Ints) -> tuple[Floats, Floats]:
        """The least and the greatest sum that can be drawn from a stretch."""
        sums = self.prefix.take
        return sums(low + to_draw) - sums(low), sums(high) - sums(high - to_draw)


def upper_tail(
    scores: ScoreClasses, most_branches: int, approximate: bool = True
) -> tuple[Floats, Bools]:
    """log P(sum >= total) for each row, and whether it is exact.

    Without `approximate`, a row that is not exact gets a mere lower bound.
    """
    tree = _Tree(scores)
    target = scores.total - scores.tolerance - scores.drawn * tree.centre
    reached, unsettled = _search(tree, scores.drawn, target, most_branches)
    log_ways = log_sum_by(reached.row, _log_completions(tree, reached), len(scores))
    is_exact = np.ones(len(scores), dtype=bool)
    if unsettled is not None:
        is_exact[unsettled.row] = False
        if approximate and unsettled.row.size:
            log_ways = _add_approximations(tree, unsettled, log_ways)
    return log_ways - scores.log_splits, is_exact


def _search(
    tree: _Tree, to_draw: Ints, need: Floats, most_branches: int
) -> tuple[_Branches, _Branches | None]:
    """The branches that surely reach the target, and those given up on."""
    row: Ints = np.arange(need.size)
    log_ways: Floats = np.zeros(need.size)
    heavy = np.full(need.size, -np.inf)
    reached: list[tuple[Floats, ...]] = []
    given_up: list[tuple[Floats, ...]] = []
    columns = (np.ascontiguousarray(a.T) for a in (tree.values, tree.counts, tree.low, tree.left))
    for level, (values, counts, lows, lefts) in enumerate(zip(*columns, strict=True)):
        is_twofold = level > 0 and counts.max() == 1  # an open branch can take one score or not
        fewest, n_children = np.zeros(1, np.intp), np.full(1, 2)
        if not is_twofold:
            fewest = np.maximum(to_draw - lefts.take(row), 0)
            n_children = np.minimum(to_draw, counts.take(row)) - fewest + 1
        if level and row.size * n_children.max() > most_branches:
            sizes = 2 * np.bincount(row) if is_twofold else np.bincount(row, n_children)
            if sizes.max() > most_branches:
                at = (sizes > most_branches).take(row).nonzero()[0]
                log_mass = log_ways[at] + log_choose((lefts + counts)[row[at]], to_draw[at])
                at = at[_is_light(row[at], log_mass, heavy)]
                given_up.append(
                    (row[at], np.full(at.size, level), to_draw[at], need[at], log_ways[at])
                )
                go_on = np.delete(np.arange(row.size), at)
                row, to_draw, need, log_ways = (a[go_on] for a in (row, to_draw, need, log_ways))
                if not is_twofold:
                    fewest, n_children = fewest[go_on], n_children[go_on]

        if is_twofold:  # the two children are two rows, which share what is read for the parent
            to_draw, need = to_draw - _LEAVE_OR_TAKE, need - _LEAVE_OR_TAKE * values.take(row)
        else:
            parent, taken = np.arange(row.size).repeat(n_children), ranges(fewest, n_children)
            row, to_draw, log_ways = row[parent], to_draw[parent] - taken, log_ways[parent]
            need = need[parent] - taken * values.take(row)
            shared = (counts > 1).take(row).nonzero()[0]
            log_ways[shared] += log_choose(counts[row[shared]], taken[shared])

        least, most = tree.bounds(lows.take(row), (lows + lefts).take(row), to_draw)
        surely = least >= need
        done, go_on = np.flatnonzero(surely), np.flatnonzero((most >= need) > surely)
        state, settled = (row, to_draw, need, log_ways), np.full(done.size, level + 1)
        of_row, *others = (a.take(done, mode="wrap") for a in state)
        reached.append((of_row, settled, *others))
        if go_on.size == 0:
            break
        row, to_draw, need, log_ways = (a.take(go_on, mode="wrap") for a in state)
    return _join(reached), _join(given_up) if given_up else None


def _is_light(row: Ints, log_mass: Floats, heavy: Floats) -> Bools:
    """A heavy branch goes on, since its rest may be too lumpy to approximate. Sets `heavy`."""
    first_time = heavy == -np.inf
    if first_time[row].any():
        heavy[first_time] = log_sum_by(row, log_mass, heavy.size)[first_time] - _LOG_HEAVY
    is_light: Bools = log_mass < heavy[row]
    return is_light


def _join(parts: list[tuple[Floats, ...]]) -> _Branches:
    row, level, to_draw, need, log_ways = map(np.concatenate, zip(*parts, strict=True))
    return _Branches(row=row, level=level, to_draw=to_draw, need=need, log_ways=log_ways)


def _log_completions(tree: _Tree, branches: _Branches) -> Floats:
    left = tree.left[branches.row, branches.level - 1]
    logs: Floats = branches.log_ways + log_choose(left, branches.to_draw)
    return logs


def _add_approximations(tree: _Tree, branches: _Branches, log_reached: Floats) -> Floats:
    """Add the open branches: light ones by a normal law, weighty ones by a saddlepoint."""
    row, level, to_draw = branches.row, branches.level, branches.to_draw
    left = tree.left[row, level - 1]
    mean = suffix_sums(tree.values * tree.counts)[row, level] / left
    spread = suffix_sums(tree.values**2 * tree.counts)[row, level] / left - mean**2
    deviation = np.sqrt(np.maximum(spread * to_draw * (left - to_draw) / (left - 1), 1e-300))
    log_all = _log_completions(tree, branches)
    log_share = scipy.special.log_ndtr((to_draw * mean - branches.need) / deviation)
    log_share = np.maximum(log_share, branches.log_ways - log_all)
    is_rough = np.ones(row.size, dtype=bool)
    while True:
        log_open = log_sum_by(row, log_all + log_share, log_reached.size)
        log_ways: Floats = np.logaddexp(log_reached, log_open)
        weight = log_all - log_ways[row]
        at = np.flatnonzero(is_rough & (weight > -4.5) & (weight + log_share > -14))
        if at.size == 0:
            return log_ways
        is_rough[at] = False
        log_share[at] = _by_saddlepoint(tree, branches.take(at), weight[at])


def _by_saddlepoint(tree: _Tree, branches: _Branches, log_weight: Floats) -> Floats:
    """Branches of one row and level draw from the same scores, which are condensed once."""
    width, to_draw = tree.values.shape[1], branches.to_draw
    keys, shared = np.unique(branches.row * width + branches.level, return_inverse=True)
    row, level = np.divmod(keys, width)
    counts = tree.counts[row] * (np.arange(width) >= level[:, None])
    values = np.where(counts > 0, tree.values[row], 0.0)
    origin, span = pick(values, counts.argmax(axis=1)), saddlepoint.lattice_span(values, counts)
    target = saddlepoint.off_the_lattice(branches.need, to_draw * origin[shared], span[shared])

    def tails(points: Floats, weights: Floats, at: Ints) -> tuple[Floats, Floats]:
        logs, tilts = np.empty((2, at.size))
        for part in slices(at.size, _CHUNK // points.shape[1]):
            own = shared[at[part]]
            logs[part], tilts[part] = saddlepoint.upper_tail(
                points[own], weights[own], to_draw[at[part]], target[at[part]]
            )
        return logs, tilts

    log_share, is_open = np.empty(shared.size), np.ones(shared.size, dtype=bool)
    low = tree.low[row, level - 1][shared]
    least, most = tree.bounds(low, low + tree.left[row, level - 1][shared], to_draw)
    is_inside = np.minimum(target - least, most - target) > _MARGIN * (most - least)
    at = np.flatnonzero(is_inside & (row_count(counts > 0) > 2 * quadrature.NODES)[shared])
    if at.size:
        logs, tilts = tails(*quadrature.gauss_rule(values, counts), at)
        size, extent = counts.sum(axis=1)[shared[at]], np.ptp(values, axis=1)[shared[at]]
        at_stake = log_weight[at] + np.minimum(logs, np.log(-np.expm1(logs)))
        log_share[at] = logs
        is_open[at] = ~(at_stake + quadrature.log_error(size, extent, tilts) < _LOG_NEGLIGIBLE)
    at = np.flatnonzero(is_open)
    log_share[at] = tails(values, counts, at)[0]
    return log_share
