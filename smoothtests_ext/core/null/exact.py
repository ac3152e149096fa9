"""The exact upper tail, by meeting in the middle.

The largest class of equal scores is left out, since its count follows from the others. The rest
are split in two halves, whose partial draws are listed and then matched by one sorted search.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..batch.arrays import Floats, Ints, log_choose, ranges, reorder, slices
from . import lattice
from .scores import ScoreClasses

_CHUNK = 2**17
_LARGEST_SAFE_LOG = 650
# Costs are counted in table entries, of a few nanoseconds each.
_COST_OF_A_DRAW = 12
_COST_OF_A_CLASS = 20
_COST_OF_A_BATCH, _COST_ON_A_LATTICE = 2e5, 3e4
_LARGEST_CACHED_COST = 10**6
_MOST_ON_A_LATTICE = 500


@dataclass(frozen=True, kw_only=True)
class _Half:
    """All partial draws from some classes. Each step extends earlier draws by one class."""

    steps: list[tuple[Ints, Ints]]
    n_taken: Ints

    @classmethod
    def of(cls, capacities: tuple[int, ...], most: int) -> "_Half":
        steps, n_taken = [], [np.zeros(1, dtype=np.intp)]
        open_draws, open_taken, n_draws = n_taken[0], n_taken[0], 1
        for capacity in capacities:
            room = np.minimum(most - open_taken, capacity)
            added = ranges(np.ones_like(room), room)
            steps.append((open_draws.repeat(room), added))
            n_taken.append(open_taken.repeat(room) + added)
            unfilled = np.flatnonzero(n_taken[-1] < most)
            open_draws = np.concatenate([open_draws, n_draws + unfilled])
            open_taken = np.concatenate([open_taken, n_taken[-1][unfilled]])
            n_draws += added.size
        return cls(steps=steps, n_taken=np.concatenate(n_taken))

    def sums_and_log_ways(self, values: Floats, counts: Ints) -> tuple[Floats, Floats]:
        sums, log_ways = np.zeros((2, len(values), self.n_taken.size))
        start = 1
        for column, (parents, added) in enumerate(self.steps):
            new = slice(start, start + added.size)
            sums[:, new] = sums.take(parents, axis=1) + added * values[:, column, None]
            log_ways[:, new] = log_ways.take(parents, axis=1)
            if counts[:, column].max() > 1:
                choices = log_choose(counts[:, column, None], np.arange(added.max() + 1))
                log_ways[:, new] += choices.take(added, axis=1)
            start = new.stop
        return sums, log_ways


_cached_half = lru_cache(maxsize=256)(_Half.of)


def upper_tail(scores: ScoreClasses, budget: Floats) -> Floats:
    """log P(sum >= total) for each row; NaN where that would cost more than its `budget`."""
    # Draw the smaller group. Its lower tail is the upper tail of the negated scores.
    flip = 2 * scores.drawn > scores.size
    smaller, sign = scores.complement(flip), np.where(flip, -1.0, 1.0)
    values, drawn = scores.values * sign[:, None], smaller.drawn
    target = smaller.total * sign - scores.tolerance
    log_ways = np.full(len(scores), np.nan)

    single = np.flatnonzero(drawn == 1)
    reaching = values[single] >= target[single, None]
    log_ways[single] = np.log(scores.counts[single].sum(axis=1, where=reaching))

    others = np.flatnonzero((drawn > 1) & _may_fit(scores.n_classes, drawn, budget))
    if others.size:
        order = np.argsort(-scores.counts[others], axis=1, kind="stable")
        values, counts = reorder(values[others], order), reorder(scores.counts[others], order)
        drawn, target = drawn[others], target[others] - drawn[others] * values[:, 0]
        values = values - values[:, :1]
        plans, is_dear = [], np.zeros(others.size, dtype=bool)
        for (most, *capacities), rows in _rows_by_shape(counts[:, 1:], drawn).items():
            cost, cut = _plan(tuple(capacities), most)
            if (rows := rows[cost <= budget[others[rows]]]).size:
                plans.append((rows, most, capacities, cost, cut))
                is_dear[rows] = cost + _COST_OF_A_BATCH / rows.size > _COST_ON_A_LATTICE
        log_ways[others[is_dear]] = _on_lattice(scores.take(others[is_dear]))
        is_open = np.isnan(log_ways[others])
        for rows, most, capacities, cost, cut in plans:
            if (rows := rows[is_open[rows]]).size == 0:
                continue
            make = _cached_half if cost <= _LARGEST_CACHED_COST else _Half.of
            halves = make(tuple(capacities[:cut]), most), make(tuple(capacities[cut:]), most)
            for part in slices(rows.size, _CHUNK // max(half.n_taken.size for half in halves)):
                at = rows[part]
                log_ways[others[at]] = _match(
                    *halves, values[at], counts[at], drawn[at], target[at]
                )
    logs: Floats = log_ways - scores.log_splits
    return logs


def _on_lattice(scores: ScoreClasses) -> Floats:
    """The log of the number of draws that reach the total; NaN unless the scores are midranks."""
    log_ways, doubled = np.full(len(scores), np.nan), 2 * (scores.values - scores.values[:, :1])
    is_whole = (doubled == np.rint(doubled)).all(axis=1) & (scores.size <= _MOST_ON_A_LATTICE)
    targets = np.ceil(2 * (scores.total - scores.tolerance - scores.drawn * scores.values[:, 0]))
    for row in np.flatnonzero(is_whole & (doubled[:, -1] <= 2 * scores.size)).tolist():
        classes = slice(scores.n_classes[row])
        values, counts = doubled[row, classes].astype(np.intp), scores.counts[row, classes]
        log_ways[row] = lattice.log_ways(
            values.tolist(), counts.tolist(), int(scores.drawn[row]), int(targets[row])
        )
    return log_ways


def _may_fit(n_classes: Ints, drawn: Ints, budget: Floats) -> Floats:
    """A quick screen: one half has at least this many classes, and so this many draws."""
    half = n_classes // 2
    fits: Floats = log_choose(half, np.minimum(drawn, half // 2)) <= np.log(
        budget / _COST_OF_A_DRAW
    )
    return fits


def _rows_by_shape(counts: Ints, drawn: Ints) -> dict[tuple[int, ...], Ints]:
    """Rows that can share one listing. Counts are rounded up so that many do."""
    most = np.minimum(drawn, counts.sum(axis=1))[:, None]
    shapes = np.column_stack([most, np.minimum(counts, most)])
    step = 2 ** np.maximum(np.frexp(shapes)[1] - 3, 0)
    rows: dict[tuple[int, ...], list[int]] = {}
    for row, shape in enumerate((-(-shapes // step) * step).tolist()):
        rows.setdefault(tuple(filter(None, shape)), []).append(row)
    return {shape: np.array(members) for shape, members in rows.items()}


@lru_cache(maxsize=4096)
def _plan(capacities: tuple[int, ...], most: int) -> tuple[float, int]:
    """The least cost, and how many classes it puts in the first half."""
    first = _draws_by_prefix(capacities, most)
    second = _draws_by_prefix(capacities[::-1], most)[::-1]
    table_rows = np.minimum(np.cumsum([0, *capacities]), most) + 1
    costs = _COST_OF_A_DRAW * (first + second) + table_rows * (second + _COST_OF_A_CLASS)
    return float(costs.min()) + _COST_OF_A_CLASS * len(capacities), int(costs.argmin())


def _draws_by_prefix(capacities: tuple[int, ...], most: int) -> Floats:
    totals = np.full(len(capacities) + 1, np.inf)
    by_size = np.zeros(most + 1)
    totals[0] = by_size[0] = 1
    for done, capacity in enumerate(capacities, 1):
        by_size = by_size.cumsum()
        by_size[capacity + 1 :] -= by_size[: max(most - capacity, 0)].copy()
        totals[done] = by_size.sum()
        if totals[done] > 1e12:
            break
    return totals


def _match(
    first: _Half, second: _Half, values: Floats, counts: Ints, drawn: Ints, target: Floats
) -> Floats:
    """The log of the number of full draws that reach the target."""
    cut = 1 + len(first.steps)
    first_sums, first_ways = first.sums_and_log_ways(values[:, 1:cut], counts[:, 1:cut])
    second_sums, second_ways = second.sums_and_log_ways(values[:, cut:], counts[:, cut:])
    descending = np.argsort(-second_sums, axis=1)
    second_ways, second_taken = reorder(second_ways, descending), second.n_taken[descending]
    keys, needs = -reorder(second_sums, descending), first_sums - target[:, None]
    n_reaching = np.array(
        [row.searchsorted(need, "right") for row, need in zip(keys, needs, strict=True)]
    )

    # The ways to fill up from the class left out, by the number taken from the others.
    n_others = np.arange(first.n_taken.max() + second.n_taken.max() + 1)
    filling = log_choose(counts[:, :1], drawn[:, None] - n_others)
    second_taken = second_taken + np.arange(len(values))[:, None] * n_others.size
    in_logs = bool(log_choose(counts.sum(axis=1), drawn).max() > _LARGEST_SAFE_LOG)
    if not in_logs:
        filling, second_ways = np.exp(np.minimum(filling, _LARGEST_SAFE_LOG)), np.exp(second_ways)
    ways = np.empty_like(first_ways)
    table = np.full((len(values), second.n_taken.size + 1), -np.inf if in_logs else 0.0)
    for n_first in range(first.n_taken.max() + 1):
        fill = filling.take(second_taken + n_first)
        if in_logs:
            np.logaddexp.accumulate(second_ways + fill, axis=1, out=table[:, 1:])
        else:
            np.cumsum(second_ways * fill, axis=1, out=table[:, 1:])
        draws = np.flatnonzero(first.n_taken == n_first)
        ways[:, draws] = reorder(table, n_reaching[:, draws])
    ways = first_ways + (ways if in_logs else np.log(ways))
    largest = ways.max(axis=1)
    logs: Floats = largest + np.log(np.exp(ways - largest[:, None]).sum(axis=1))
    return logs
