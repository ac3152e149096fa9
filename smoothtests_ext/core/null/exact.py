"""This module finds the exact upper tail by meeting in the middle.

The largest class of equal scores is left out, since its count follows from the others. The rest
are split in two halves, whose partial draws are listed and then matched by one sorted search
(as for subset sums in Horowitz and Sahni 1974).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, log_choose, ranges, reorder, slices
from . import lattice
from .scores import ScoreClasses

_CHUNK = 2**17
_SMALL_TABLES = 2**14  # entries
_LARGEST_SAFE_LOG = 650
# Costs are counted in table entries, of a few nanoseconds each.
_COST_OF_A_DRAW = 12
_COST_OF_A_CLASS = 20
_COST_OF_A_BATCH = 2e5
_COST_ON_A_LATTICE = 3e4
_LARGEST_CACHED_COST = 10**6
_MOST_ON_A_LATTICE = 500


@dataclass(frozen=True, kw_only=True)
class _Half:
    """A half lists all the partial draws from some classes.

    Each step extends earlier draws by one class.
    """

    steps: list[tuple[Ints, Ints]]
    n_taken: Ints

    @classmethod
    def of(cls, capacities: tuple[int, ...], most: int) -> "_Half":
        steps = []
        n_taken = [np.zeros(1, dtype=np.intp)]
        open_draws = n_taken[0]
        open_taken = n_taken[0]
        n_draws = 1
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
        # One allocation for both arrays.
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


@dataclass(frozen=True, kw_only=True)
class _Listing:
    """A listing says how the draws of some rows of one shape are to be listed."""

    rows: Ints
    most: int
    capacities: tuple[int, ...]
    cost: float
    cut: int  # how many classes go in the first half

    def halves(self) -> tuple[_Half, _Half]:
        make = _cached_half if self.cost <= _LARGEST_CACHED_COST else _Half.of
        first = make(self.capacities[: self.cut], self.most)
        second = make(self.capacities[self.cut :], self.most)
        return first, second


def upper_tail(scores: ScoreClasses, budget: Floats) -> Floats:
    """Return log P(sum >= total) for each row, or NaN where that costs more than its `budget`."""
    # Draw the smaller group. Its lower tail is the upper tail of the negated scores.
    flip = 2 * scores.drawn > scores.size
    smaller = scores.complement(flip)
    sign = np.where(flip, -1.0, 1.0)
    values = scores.values * sign[:, None]
    drawn = smaller.drawn
    target = smaller.total * sign - scores.tolerance
    log_ways = np.full(len(scores), np.nan)

    single = np.flatnonzero(drawn == 1)
    reaching = values[single] >= target[single, None]
    log_ways[single] = np.log(scores.counts[single].sum(axis=1, where=reaching))

    others = np.flatnonzero((drawn > 1) & _may_fit(scores.n_classes, drawn, budget))
    if others.size:
        order = np.argsort(-scores.counts[others], axis=1, kind="stable")
        values = reorder(values[others], order)
        counts = reorder(scores.counts[others], order)
        drawn = drawn[others]
        target = target[others] - drawn * values[:, 0]
        values = values - values[:, :1]
        listings = _affordable_listings(counts[:, 1:], drawn, budget[others])

        is_dear = np.zeros(others.size, dtype=bool)
        for listing in listings:
            cost_of_a_row = listing.cost + _COST_OF_A_BATCH / listing.rows.size
            is_dear[listing.rows] = cost_of_a_row > _COST_ON_A_LATTICE
        log_ways[others[is_dear]] = _on_lattice(scores.take(others[is_dear]))

        is_open = np.isnan(log_ways[others])
        for listing in listings:
            rows = listing.rows[is_open[listing.rows]]
            if rows.size == 0:
                continue
            first, second = listing.halves()
            n_draws = max(first.n_taken.size, second.n_taken.size)
            for part in slices(rows.size, _CHUNK // n_draws):
                at = rows[part]
                log_ways[others[at]] = _match(
                    first, second, values[at], counts[at], drawn[at], target[at]
                )
    logs: Floats = log_ways - scores.log_splits
    return logs


def _affordable_listings(counts: Ints, drawn: Ints, budget: Floats) -> list[_Listing]:
    """Return a listing for each shape, with those of its rows whose budget covers it."""
    listings = []
    for shape, rows_of_shape in _rows_by_shape(counts, drawn).items():
        most = shape[0]
        capacities = shape[1:]
        cost, cut = _plan(capacities, most)
        rows = rows_of_shape[cost <= budget[rows_of_shape]]
        if rows.size:
            listings.append(
                _Listing(rows=rows, most=most, capacities=capacities, cost=cost, cut=cut)
            )
    return listings


def _on_lattice(scores: ScoreClasses) -> Floats:
    """Return the log of the number of draws that reach each row's total, counted on a lattice.

    It is NaN unless the scores are midranks and the lattice is small.
    """
    log_ways = np.full(len(scores), np.nan)
    doubled = 2 * (scores.values - scores.values[:, :1])
    is_whole = (doubled == np.rint(doubled)).all(axis=1) & (scores.size <= _MOST_ON_A_LATTICE)
    targets = np.ceil(2 * (scores.total - scores.tolerance - scores.drawn * scores.values[:, 0]))
    for row in np.flatnonzero(is_whole & (doubled[:, -1] <= 2 * scores.size)).tolist():
        classes = slice(scores.n_classes[row])
        values = doubled[row, classes].astype(np.intp)
        counts = scores.counts[row, classes]
        log_ways[row] = lattice.log_ways(
            values.tolist(), counts.tolist(), int(scores.drawn[row]), int(targets[row])
        )
    return log_ways


def _may_fit(n_classes: Ints, drawn: Ints, budget: Floats) -> Bools:
    """Tell which rows may fit their budget, by a quick lower bound on the cost.

    One half has at least half the classes, rounded down, and so at least their draws.
    """
    half = n_classes // 2
    log_draws = log_choose(half, np.minimum(drawn, half // 2))
    fits: Floats = log_draws <= np.log(budget / _COST_OF_A_DRAW)
    return fits


def _rows_by_shape(counts: Ints, drawn: Ints) -> dict[tuple[int, ...], Ints]:
    """Return the rows that can share one listing, by shape.

    Counts are rounded up so that many do.
    """
    most = np.minimum(drawn, counts.sum(axis=1))[:, None]
    shapes = np.column_stack([most, np.minimum(counts, most)])
    step = 2 ** np.maximum(np.frexp(shapes)[1] - 3, 0)
    rounded_up = -(-shapes // step) * step
    rows: dict[tuple[int, ...], list[int]] = {}
    for row, shape in enumerate(rounded_up.tolist()):
        without_zeros = tuple(filter(None, shape))
        rows.setdefault(without_zeros, []).append(row)
    return {shape: np.array(members) for shape, members in rows.items()}


@lru_cache(maxsize=4096)
def _plan(capacities: tuple[int, ...], most: int) -> tuple[float, int]:
    """Return the least cost of a listing, and how many classes it puts in the first half."""
    first = _draws_by_prefix(capacities, most)
    second = _draws_by_prefix(capacities[::-1], most)[::-1]
    table_rows = np.minimum(np.cumsum([0, *capacities]), most) + 1
    costs = _COST_OF_A_DRAW * (first + second) + table_rows * (second + _COST_OF_A_CLASS)
    return float(costs.min()) + _COST_OF_A_CLASS * len(capacities), int(costs.argmin())


def _draws_by_prefix(capacities: tuple[int, ...], most: int) -> Floats:
    """Count the partial draws of the first 0, 1, 2, ... classes, with inf for too many."""
    totals = np.full(len(capacities) + 1, np.inf)
    by_size = np.zeros(most + 1)
    totals[0] = 1
    by_size[0] = 1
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
    """Return the log of the number of full draws that reach each row's target."""
    cut = 1 + len(first.steps)
    first_sums, first_ways = first.sums_and_log_ways(values[:, 1:cut], counts[:, 1:cut])
    second_sums, second_ways = second.sums_and_log_ways(values[:, cut:], counts[:, cut:])
    descending = np.argsort(-second_sums, axis=1)
    second_ways = reorder(second_ways, descending)
    second_taken = second.n_taken[descending]
    keys = -reorder(second_sums, descending)
    needs = first_sums - target[:, None]
    n_reaching = np.array(
        [row.searchsorted(need, "right") for row, need in zip(keys, needs, strict=True)]
    )

    # The ways to fill up from the class left out, by the number taken from the others.
    n_others = np.arange(first.n_taken.max() + second.n_taken.max() + 1)
    filling = log_choose(counts[:, :1], drawn[:, None] - n_others)
    second_taken = second_taken + np.arange(len(values))[:, None] * n_others.size
    in_logs = bool(log_choose(counts.sum(axis=1), drawn).max() > _LARGEST_SAFE_LOG)
    if not in_logs:
        filling = np.exp(np.minimum(filling, _LARGEST_SAFE_LOG))
        second_ways = np.exp(second_ways)
    ways = np.empty_like(first_ways)
    width = second.n_taken.size + 1
    # A table for each number that the first half takes; small ones are built several at a time.
    for part in slices(first.n_taken.max() + 1, _SMALL_TABLES // (len(values) * width)):
        n_first = np.arange(part.start, part.stop)
        fill = filling.take(second_taken[:, None] + n_first[:, None])
        tables = np.empty((len(values), n_first.size, width))
        tables[:, :, 0] = -np.inf if in_logs else 0.0
        if in_logs:
            np.logaddexp.accumulate(second_ways[:, None] + fill, axis=2, out=tables[:, :, 1:])
        else:
            np.cumsum(second_ways[:, None] * fill, axis=2, out=tables[:, :, 1:])
        draws = np.flatnonzero((part.start <= first.n_taken) & (first.n_taken < part.stop))
        entries = (first.n_taken[draws] - part.start) * width + n_reaching[:, draws]
        ways[:, draws] = reorder(tables.reshape(len(values), -1), entries)
    if not in_logs:
        ways = np.log(ways)
    ways = first_ways + ways
    largest = ways.max(axis=1)
    logs: Floats = largest + np.log(np.exp(ways - largest[:, None]).sum(axis=1))
    return logs
