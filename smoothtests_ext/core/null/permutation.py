"""This module finds permutation p-values for sums of the scores of one or more cells."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, indices_by_key, pad, slices, slices_by_weight
from . import auto, monte_carlo, strata, strata_saddlepoint, swaps
from .scores import ScoreClasses
from .tail_options import TailOptions

_STRATA_BUDGET = 3e5
_SMALL_STRATA_BUDGET = 2e7
_SIDE_STRATA_BUDGET = 2.5e4
_LARGEST_COUNTABLE_LOG = 25
_CHUNK = 2**16


@dataclass(frozen=True, kw_only=True)
class TailAreas:
    """This record holds each comparison's tail probability, its log and how far to trust it."""

    probability: Floats
    log: Floats
    is_exact: Bools
    is_rough: Bools


class PermutationLaw:
    """This is the law of each comparison's sum of scores, over all relabellings within cells."""

    def __init__(
        self,
        parts: list[tuple[Ints, ScoreClasses]],
        owner: Ints,
        lumps: auto.Lumps,
    ) -> None:
        """Build the law from `parts`, which pairs cell numbers with their scores.

        `owner` maps cells to comparisons.
        """
        self._owner = owner
        self._length = int(owner[-1]) + 1
        self._lumps = lumps
        # Cells of like size go together, so that few passes are made and little is padding.
        magnitudes = np.array([int(scores.size[0]).bit_length() for _, scores in parts])
        self._parts: list[tuple[Ints, ScoreClasses]] = []
        for like in indices_by_key(magnitudes):
            cells = np.concatenate([parts[i][0] for i in like])
            stacked = ScoreClasses.stack([parts[i][1] for i in like])
            self._parts.append((cells, stacked))
        self._cell_variance = self._by_cell([scores.variance for _, scores in self._parts])
        self._varies = self._cell_variance > 0
        self._n_varying = self._total(self._varies)
        self.variance = self._total(self._cell_variance)
        self.deviation = self._sum([scores.deviation for _, scores in self._parts])

    def stretched(self, factor: Floats) -> "PermutationLaw":
        """Return the same law, with each sum `factor` times as far from its mean.

        A sum stops at the furthest that any labelling gives.
        """
        if (factor == 1).all():
            return self
        side = np.where(self.deviation < 0, -1, 1)
        room = self._sum(
            [
                scores.largest_sum() - scores.total + scores.deviation
                for _, scores in self._facing(side)
            ]
        )
        gain = np.fmin(factor, room / np.abs(self.deviation)) - 1
        parts = [
            (cells, scores.at(scores.total + gain[self._owner[cells]] * scores.deviation))
            for cells, scores in self._parts
        ]
        return PermutationLaw(parts, self._owner, self._lumps)

    def _by_cell(self, by_part: list[Floats]) -> Floats:
        by_cell = np.empty(self._owner.size, dtype=by_part[0].dtype)
        for (cells, _), values in zip(self._parts, by_part, strict=True):
            by_cell[cells] = values
        return by_cell

    def _total(self, by_cell: Floats) -> Floats:
        return np.bincount(self._owner, np.where(self._varies, by_cell, 0), self._length)

    def _sum(self, by_part: list[Floats]) -> Floats:
        return self._total(self._by_cell(by_part))

    def _facing(self, side: Ints) -> Iterator[tuple[Ints, ScoreClasses]]:
        """Yield each part's comparisons, and its scores turned so that `side` is the upper tail."""
        for cells, scores in self._parts:
            owner = self._owner[cells]
            yield owner, scores.complement(side[owner] < 0)

    @cached_property
    def _log_splits(self) -> Floats:
        return self._sum([scores.log_splits for _, scores in self._parts])

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        """Return the part that holds each cell, and the cell's row in it."""
        parts = [np.full(cells.size, part) for part, (cells, _) in enumerate(self._parts)]
        rows = [np.arange(cells.size) for cells, _ in self._parts]
        return self._by_cell(parts), self._by_cell(rows)

    def _strata_of(self, comparison: int, side: int) -> list[ScoreClasses]:
        part, row = self._places
        start, stop = self._owner.searchsorted([comparison, comparison + 1])
        return [
            self._parts[part[cell]][1].take(row[[cell]]).complement(np.array([side < 0]))
            for cell in range(start, stop)
            if self._varies[cell]
        ]

    def _log_smallest_tail(self, side: Ints) -> Floats:
        return self._sum([scores.log_smallest_tail() for _, scores in self._facing(side)])

    def smallest_tail(self, side: Ints) -> Floats:
        return self._as_fraction(self._log_smallest_tail(side))

    def _as_fraction(self, logs: Floats) -> Floats:
        """Return exact tails as a count over a count, so that 1/20 compares equal to 0.05."""
        splits = np.rint(np.exp(np.minimum(self._log_splits, _LARGEST_COUNTABLE_LOG)))
        fraction = np.rint(np.exp(logs) * splits) / splits
        return np.where(self._log_splits < _LARGEST_COUNTABLE_LOG, fraction, np.exp(logs))

    def tails(self, side: Ints, wanted: Bools, options: TailOptions) -> TailAreas:
        """Return the tails on `side` of the `wanted` comparisons, and 1 for the others."""
        wanted = wanted & (self._n_varying > 0)
        if options.method == "monte-carlo":
            return self._resampled_tails(side, wanted, options)

        logs = np.zeros(self._length)
        is_exact = ~wanted
        is_rough = np.zeros_like(wanted)
        budget = options.exact_budget if options.method == "exact" else None
        single = wanted & (self._n_varying == 1)
        self._fill_single_cells(logs, is_exact, side, single, budget)
        several = wanted & ~single
        if several.any():
            logs[several] = np.nan
            if options.convolves_strata:
                self._fill_swaps(logs, is_exact, side, several)
                self._fill_convolved_strata(logs, is_exact, side, np.isnan(logs), budget)
            self._fill_approximate_strata(logs, is_rough, side, np.isnan(logs))
        logs = np.clip(logs, -self._log_splits, 0)
        probability = np.where(is_exact, self._as_fraction(logs), np.exp(logs))
        return TailAreas(probability=probability, log=logs, is_exact=is_exact, is_rough=is_rough)

    def _resampled_tails(self, side: Ints, wanted: Bools, options: TailOptions) -> TailAreas:
        probability = np.ones(self._length)
        for at in np.flatnonzero(wanted).tolist():
            probability[at] = monte_carlo.upper_tail(
                self._strata_of(at, side[at]), options, options.seed_of(at)
            )
        return TailAreas(
            probability=probability,
            log=np.log(probability),
            is_exact=~wanted,
            is_rough=np.zeros_like(wanted),
        )

    def _fill_single_cells(
        self, logs: Floats, is_exact: Bools, side: Ints, wanted: Bools, budget: float | None
    ) -> None:
        """Fill in the tails of the comparisons in which only one cell varies."""
        for (cells, _), (owner, scores) in zip(self._parts, self._facing(side), strict=True):
            rows = np.flatnonzero(wanted[owner] & self._varies[cells])
            if rows.size:
                logs[owner[rows]], is_exact[owner[rows]] = auto.upper_tail(
                    scores.take(rows), budget, self._lumps
                )

    def _fill_swaps(self, logs: Floats, is_exact: Bools, side: Ints, wanted: Bools) -> None:
        """Fill in the comparisons that have a few cells, each of two values."""
        n_values = self._sum([scores.size for _, scores in self._parts])
        wanted = wanted & (n_values == 2 * self._n_varying) & (self._n_varying <= swaps.MOST_SWAPS)
        if not wanted.any():
            return
        turned = [scores for _, scores in self._facing(side)]
        needs = self._sum([one.total - one.tolerance - one.values[:, 0] for one in turned])
        gains = self._by_cell([one.largest_sum() - one.values[:, 0] for one in turned])
        n_cells = self._n_varying[wanted].astype(np.intp)
        by_comparison = pad(gains[wanted[self._owner] & self._varies], n_cells, 0.0)
        logs[wanted] = swaps.upper_tail(by_comparison, needs[wanted])
        is_exact[wanted] = True

    def _fill_convolved_strata(
        self, logs: Floats, is_exact: Bools, side: Ints, wanted: Bools, budget: float | None
    ) -> None:
        """Fill in tails by convolving the strata's laws, and leave NaN where that is too costly."""
        is_small = self._sum([scores.size for _, scores in self._parts]) <= auto.ALWAYS_EXACT_SIZE
        budgets = np.maximum(np.where(is_small, _SMALL_STRATA_BUDGET, _STRATA_BUDGET), budget or 0)
        costs = self._by_cell([strata.likely_cost(scores) for _, scores in self._parts])
        may_fit = wanted & (self._total(costs) <= budgets)
        if (may_fit & (self._n_varying > 2)).any():
            may_fit &= self._least_cost_of_joining(may_fit) <= budgets
        for at in np.flatnonzero(may_fit).tolist():
            logs[at] = strata.upper_tail(self._strata_of(at, side[at]), budgets[at])
            is_exact[at] = not math.isnan(logs[at])

        n_costly = self._total(costs > _SIDE_STRATA_BUDGET)
        others = self._total(np.where(costs > _SIDE_STRATA_BUDGET, 0, costs))
        is_dominated = (n_costly == 1) & (others <= _SIDE_STRATA_BUDGET)
        for at in np.flatnonzero(np.isnan(logs) & is_dominated).tolist():
            logs[at], is_exact[at] = strata.upper_tail_given_small_strata(
                self._strata_of(at, side[at]), _SIDE_STRATA_BUDGET
            )

    def _least_cost_of_joining(self, wanted: Bools) -> Floats:
        tolerance = self._sum([scores.tolerance for _, scores in self._parts])
        n_sums = np.ones(self._owner.size, np.intp)
        for cells, scores in self._parts:
            chosen = np.flatnonzero(wanted[self._owner[cells]] & self._varies[cells])
            for part in slices(chosen.size, _CHUNK // 256):
                rows = chosen[part]
                slack = tolerance[self._owner[cells[rows]]]
                n_sums[cells[rows]] = strata.fewest_sums(scores.take(rows), slack)
        return strata.least_cost_of_joining(n_sums, self._owner, self._length)

    def _fill_approximate_strata(
        self, logs: Floats, is_rough: Bools, side: Ints, wanted: Bools
    ) -> None:
        if not wanted.any():
            return
        stacked = ScoreClasses.stack([scores.binned() for _, scores in self._facing(side)])
        cells = np.concatenate([cells for cells, _ in self._parts])
        rows = np.flatnonzero(wanted[self._owner[cells]] & self._varies[cells])
        rows = rows[np.argsort(cells[rows])]
        comparisons, owner, n_rows = np.unique(
            self._owner[cells[rows]], return_inverse=True, return_counts=True
        )
        for part in slices_by_weight(n_rows * stacked.values.shape[1], _CHUNK):
            start, stop = owner.searchsorted([part.start, part.stop])
            at = rows[start:stop]
            chosen = comparisons[part]
            logs[chosen], is_rough[chosen] = strata_saddlepoint.upper_tail(
                ScoreClasses(
                    values=stacked.values[at],
                    counts=stacked.counts[at],
                    drawn=stacked.drawn[at],
                    total=stacked.total[at],
                ),
                owner[start:stop] - part.start,
                self._cell_variance[cells[at]],
                (self.deviation * side)[chosen],
            )
        # At the end of a lumpy law, the saddlepoint can fall below what any labelling gives.
        np.maximum(logs, self._log_smallest_tail(side), out=logs, where=wanted)
