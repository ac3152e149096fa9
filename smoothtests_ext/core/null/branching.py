"""This module finds the upper tail of a lumpy law by branch and bound.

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
    """Each entry is a partial draw, with how many scores and how much of the sum it still lacks."""

    row: Ints
    level: Ints  # how many classes are settled
    to_draw: Ints
    need: Floats
    log_ways: Floats


class _Tree:
    """A tree holds each row's classes in branching order, and bounds what each level leaves."""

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
        self.values = reorder(centred, order)
        self.counts = reorder(scores.counts, order)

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
        """Return the least and the greatest sum that a draw from a stretch of scores can have."""
        sums = self.prefix.take
        return sums(low + to_draw) - sums(low), sums(high) - sums(high - to_draw)


def upper_tail(
    scores: ScoreClasses, most_branches: int, *, approximate: bool = True
) -> tuple[Floats, Bools]:
    """Return log P(sum >= total) for each row, and whether it is exact.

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
    """Return the branches that surely reach the target, and those given up on, if any."""
    row: Ints = np.arange(need.size)
    log_ways: Floats = np.zeros(need.size)
    heavy = np.full(need.size, -np.inf)
    reached: list[_Branches] = []
    given_up: list[_Branches] = []
    columns = [
        np.ascontiguousarray(table.T) for table in (tree.values, tree.counts, tree.low, tree.left)
    ]
    for level, (values, counts, lows, lefts) in enumerate(zip(*columns, strict=True)):
        # Count each open branch's children.
        is_twofold = level > 0 and counts.max() == 1  # an open branch can take one score or not
        if is_twofold:
            fewest = np.zeros(1, np.intp)
            n_children = np.full(1, 2)
        else:
            fewest = np.maximum(to_draw - lefts.take(row), 0)
            n_children = np.minimum(to_draw, counts.take(row)) - fewest + 1

        # Give up the light branches of rows that would have too many.
        if level > 0 and row.size * n_children.max() > most_branches:
            sizes = 2 * np.bincount(row) if is_twofold else np.bincount(row, n_children)
            if sizes.max() > most_branches:
                excess = (sizes > most_branches).take(row).nonzero()[0]
                n_unsettled = (lefts + counts)[row[excess]]
                log_mass = log_ways[excess] + log_choose(n_unsettled, to_draw[excess])
                light = excess[_is_light(row[excess], log_mass, heavy)]
                given_up.append(
                    _Branches(
                        row=row[light],
                        level=np.full(light.size, level),
                        to_draw=to_draw[light],
                        need=need[light],
                        log_ways=log_ways[light],
                    )
                )
                go_on = np.delete(np.arange(row.size), light)
                row = row[go_on]
                to_draw = to_draw[go_on]
                need = need[go_on]
                log_ways = log_ways[go_on]
                if not is_twofold:
                    fewest = fewest[go_on]
                    n_children = n_children[go_on]

        # Replace each branch by its children.
        if is_twofold:
            # The children are two rows of `to_draw` and `need`. They share `row` and `log_ways`,
            # which is why those are read with mode="wrap" below.
            to_draw = to_draw - _LEAVE_OR_TAKE
            need = need - _LEAVE_OR_TAKE * values.take(row)
        else:
            parent = np.arange(row.size).repeat(n_children)
            taken = ranges(fewest, n_children)
            row = row[parent]
            to_draw = to_draw[parent] - taken
            log_ways = log_ways[parent]
            need = need[parent] - taken * values.take(row)
            shared = (counts > 1).take(row).nonzero()[0]
            log_ways[shared] += log_choose(counts[row[shared]], taken[shared])

        # Close the children that reach the target in every way, or in none.
        least, most = tree.bounds(lows.take(row), (lows + lefts).take(row), to_draw)
        surely = least >= need
        done = np.flatnonzero(surely)
        go_on = np.flatnonzero((most >= need) > surely)  # "and not", in one pass
        reached.append(
            _Branches(
                row=row.take(done, mode="wrap"),
                level=np.full(done.size, level + 1),
                to_draw=to_draw.take(done, mode="wrap"),
                need=need.take(done, mode="wrap"),
                log_ways=log_ways.take(done, mode="wrap"),
            )
        )
        if go_on.size == 0:
            break
        row = row.take(go_on, mode="wrap")
        to_draw = to_draw.take(go_on, mode="wrap")
        need = need.take(go_on, mode="wrap")
        log_ways = log_ways.take(go_on, mode="wrap")
    if not given_up:
        return _Branches.join(reached), None
    return _Branches.join(reached), _Branches.join(given_up)


def _is_light(row: Ints, log_mass: Floats, heavy: Floats) -> Bools:
    """Tell which branches are light enough to give up on, and set new rows' limits in `heavy`.

    A heavy branch goes on, since its rest may be too lumpy to approximate.
    """
    first_time = heavy == -np.inf
    if first_time[row].any():
        heavy[first_time] = log_sum_by(row, log_mass, heavy.size)[first_time] - _LOG_HEAVY
    is_light: Bools = log_mass < heavy[row]
    return is_light


def _log_completions(tree: _Tree, branches: _Branches) -> Floats:
    left = tree.left[branches.row, branches.level - 1]
    logs: Floats = branches.log_ways + log_choose(left, branches.to_draw)
    return logs


def _add_approximations(tree: _Tree, branches: _Branches, log_reached: Floats) -> Floats:
    """Add the open branches: light ones by a normal law, weighty ones by a saddlepoint."""
    row = branches.row
    level = branches.level
    to_draw = branches.to_draw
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
    """Return the log share of each branch's completions that reach the target, by a saddlepoint.

    Branches of one row and level draw from the same scores, which are condensed once.
    """
    width = tree.values.shape[1]
    to_draw = branches.to_draw
    keys, shared = np.unique(branches.row * width + branches.level, return_inverse=True)
    row, level = np.divmod(keys, width)
    counts = tree.counts[row] * (np.arange(width) >= level[:, None])
    values = np.where(counts > 0, tree.values[row], 0.0)
    origin = pick(values, counts.argmax(axis=1))
    span = saddlepoint.lattice_span(values, counts)
    target = saddlepoint.off_the_lattice(branches.need, to_draw * origin[shared], span[shared])

    def tails(points: Floats, weights: Floats, at: Ints) -> tuple[Floats, Floats]:
        logs = np.empty(at.size)
        tilts = np.empty(at.size)
        for part in slices(at.size, _CHUNK // points.shape[1]):
            own = shared[at[part]]
            logs[part], tilts[part] = saddlepoint.upper_tail(
                points[own], weights[own], to_draw[at[part]], target[at[part]]
            )
        return logs, tilts

    log_share = np.empty(shared.size)
    is_open = np.ones(shared.size, dtype=bool)
    low = tree.low[row, level - 1][shared]
    least, most = tree.bounds(low, low + tree.left[row, level - 1][shared], to_draw)
    is_inside = np.minimum(target - least, most - target) > _MARGIN * (most - least)
    at = np.flatnonzero(is_inside & (row_count(counts > 0) > 2 * quadrature.NODES)[shared])
    if at.size:
        nodes, weights = quadrature.gauss_rule(values, counts)
        logs, tilts = tails(nodes, weights, at)
        size = counts.sum(axis=1)[shared[at]]
        extent = np.ptp(values, axis=1)[shared[at]]
        at_stake = log_weight[at] + np.minimum(logs, np.log(-np.expm1(logs)))
        log_share[at] = logs
        is_open[at] = ~(at_stake + quadrature.log_error(size, extent, tilts) < _LOG_NEGLIGIBLE)
    at = np.flatnonzero(is_open)
    log_share[at] = tails(values, counts, at)[0]
    return log_share
