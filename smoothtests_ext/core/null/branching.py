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
from . import saddlepoint
from .scores import Scores

_CHUNK = 2**16
_LOG_HEAVY = 4  # a heavy branch holds e^-4 of what was open when its row first had too many


@dataclass(frozen=True)
class _Branches:
    row: Ints
    level: Ints  # how many classes are settled
    to_draw: Ints
    need: Floats
    log_ways: Floats


class _Tree:
    """Each row's classes in the order of branching, with bounds on what each level leaves."""

    def __init__(self, scores: Scores) -> None:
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


def upper_tail(
    scores: Scores, most_branches: int, approximate: bool = True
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
    row, log_ways = np.arange(need.size), np.zeros(need.size)
    heavy = np.full(need.size, -np.inf)
    reached: list[tuple[Floats, ...]] = []
    given_up: list[tuple[Floats, ...]] = []
    levels = zip(tree.values.T, tree.counts.T, tree.low.T, tree.left.T, strict=True)
    for level, (values, counts, lows, lefts) in enumerate(levels):
        fewest = np.maximum(to_draw - lefts[row], 0)
        n_children = np.minimum(to_draw, counts[row]) - fewest + 1
        if level and n_children.sum() > most_branches:
            stop = (np.bincount(row, n_children) > most_branches)[row]
            if stop.any():
                # A heavy branch goes on: the rest of it may be too lumpy to approximate.
                at = stop.nonzero()[0]
                log_mass = log_ways[at] + log_choose(lefts[row[at]] + counts[row[at]], to_draw[at])
                first_time = heavy == -np.inf
                heavy[first_time] = (
                    log_sum_by(row[at], log_mass, heavy.size)[first_time] - _LOG_HEAVY
                )
                stop[at] = log_mass < heavy[row[at]]
                settled = np.full(np.count_nonzero(stop), level)
                given_up.append((row[stop], settled, to_draw[stop], need[stop], log_ways[stop]))
                n_children[stop] = 0
        parent, taken = np.arange(row.size).repeat(n_children), ranges(fewest, n_children)
        row, to_draw, log_ways = row[parent], to_draw[parent] - taken, log_ways[parent]
        need = need[parent] - taken * values[row]
        if counts.max() > 1:
            shared = np.flatnonzero(counts[row] > 1)
            log_ways[shared] += log_choose(counts[row[shared]], taken[shared])

        low = lows[row]
        high = low + lefts[row]
        surely = tree.prefix[low + to_draw] - tree.prefix[low] >= need
        possibly = tree.prefix[high] - tree.prefix[high - to_draw] >= need
        done = surely.nonzero()[0]
        settled = np.full(done.size, level + 1)
        reached.append((row[done], settled, to_draw[done], need[done], log_ways[done]))
        go_on = (possibly > surely).nonzero()[0]
        if go_on.size == 0:
            break
        row, to_draw, need, log_ways = row[go_on], to_draw[go_on], need[go_on], log_ways[go_on]
    return _join(reached), _join(given_up) if given_up else None


def _join(parts: list[tuple[Floats, ...]]) -> _Branches:
    return _Branches(*map(np.concatenate, zip(*parts, strict=True)))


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
    columns = np.arange(tree.values.shape[1])
    while True:
        log_open = log_sum_by(row, log_all + log_share, log_reached.size)
        log_ways: Floats = np.logaddexp(log_reached, log_open)
        weight = log_all - log_ways[row]
        weighty = np.flatnonzero(is_rough & (weight > -4.5) & (weight + log_share > -14))
        if weighty.size == 0:
            return log_ways
        is_rough[weighty] = False
        for part in slices(weighty.size, _CHUNK // columns.size):
            at = weighty[part]
            counts = tree.counts[row[at]] * (columns >= level[at, None])
            values = np.where(counts > 0, tree.values[row[at]], 0.0)
            target = saddlepoint.between_lattice_points(
                values, counts, to_draw[at], branches.need[at]
            )
            log_share[at] = saddlepoint.upper_tail(values, counts, to_draw[at], target)[0]
