"""The rows of a table that gain from tallies: mostly zeros, or each label against the rest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.batch.arrays import Ints
from ..core.batch.layout import Codes, Counts
from ..core.batch.matrix import Sparse, Stored
from ..core.batch.sparse_tally import SortedColumns
from ..core.estimation.description import Description, describe_tally
from ..core.estimation.spreads import tallied_spreads_differ
from ..core.outcome import Finding, Outcome
from ..core.tallied_tests import run_tallies, takes_tallies
from ..data.measurements import Measurements
from .table_plan import TablePlan

_BATCH_ENTRIES = 2**19
# Each comparison takes its own turn, which must be worth a few milliseconds.
_FEWEST_VALUES_A_TURN = 2**14
_FEWEST_IN_A_POOL = 200

Place = tuple[int, Ints, int]  # a `per` group, some variables and a pair


@dataclass(frozen=True)
class TalliedRows:
    """`columns` are copies, by their place among the variables. A cell is a group's label."""

    plan: TablePlan
    columns: dict[int, Sparse]
    cells: Ints
    sizes: Ints  # a row a group, and a column a label
    n_unlabelled: Ints

    @classmethod
    def if_worthwhile(
        cls, plan: TablePlan, values: Measurements, labels: Codes, groups: Codes | None
    ) -> "TalliedRows | None":
        is_plain = values.events is None and values.strata is None and not plan.with_interval
        n_groups, stored = 1 if groups is None else groups.count, values.variables.stored
        pooled = labels.codes.size / n_groups * (1 if plan.against_rest else 2 / labels.count)
        if not (is_plain and takes_tallies(plan.options)) or pooled < _FEWEST_IN_A_POOL:
            return None
        found = (_as_sparse(column, plan.against_rest) for column in stored)
        columns = {at: column for at, column in enumerate(found) if column is not None}
        if pooled * len(columns) < _FEWEST_VALUES_A_TURN:
            return None
        group = np.zeros_like(labels.codes) if groups is None else groups.codes
        is_placed = (labels.codes >= 0) & (group >= 0)
        cells = np.where(is_placed, group * np.intp(labels.count) + labels.codes, -1)
        sizes = np.bincount(cells[is_placed], minlength=n_groups * labels.count)
        n_unlabelled = np.bincount(group[~is_placed & (group >= 0)], minlength=n_groups)
        return cls(plan, columns, cells, sizes.reshape(n_groups, -1), n_unlabelled)

    def run(self) -> Iterator[tuple[Place, Counts, Outcome, Description]]:
        for variables in self._batches():
            columns = [self.columns[at] for at in variables.tolist()]
            ordered = SortedColumns(columns, self.cells, self.sizes.ravel())
            for group in range(len(self.sizes)):
                for pooled, pairs in self._pools():
                    yield from self._run_pool(ordered, group, variables, pooled, pairs)

    def _batches(self) -> Iterator[Ints]:
        """Columns of like length go together, so that little is padding."""
        lengths = np.array([column.rows.size + 1 for column in self.columns.values()])
        order = np.argsort(-lengths, kind="stable")
        variables, start = np.array(list(self.columns))[order], 0
        while start < order.size:
            stop = start + max(_BATCH_ENTRIES // max(int(lengths[order[start]]), 64), 1)
            yield variables[start:stop]
            start = stop

    def _pools(self) -> list[tuple[Ints, list[int]]]:
        """The labels of each pooled sample, and the pairs that share it."""
        if self.plan.against_rest:
            return [(np.arange(self.sizes.shape[1]), list(range(len(self.plan.pairs))))]
        return [(labels, [pair]) for pair, labels in enumerate(self.plan.pairs)]

    def _run_pool(
        self, ordered: SortedColumns, group: int, variables: Ints, pooled: Ints, pairs: list[int]
    ) -> Iterator[tuple[Place, Counts, Outcome, Description]]:
        sizes, first_cell = self.sizes[group], group * self.sizes.shape[1]
        size, n_rows, testable = int(sizes[pooled].sum()), variables.size, []
        for pair in pairs:
            n_group = int(sizes[self.plan.pairs[pair, 0]])
            counts = Counts.of_complete(n_group, size - n_group, self.n_unlabelled[group], n_rows)
            if counts.can_be_tested()[0]:
                testable.append((pair, counts))
            else:
                unknown = Description.blank(n_rows)
                yield (group, variables, pair), counts, Outcome.blank(n_rows), unknown
        if not testable:
            return
        compared = [first_cell + int(self.plan.pairs[pair, 0]) for pair, _ in testable]
        tallies = ordered.tallies((first_cell + pooled).tolist(), compared)
        results = run_tallies(tallies, self.plan.options)
        for (pair, counts), (tally, outcome) in zip(testable, results, strict=True):
            differ = tallied_spreads_differ(tally) & ~np.isnan(outcome.pvalue)
            outcome.mark(differ, Finding.SPREADS_DIFFER)
            yield (group, variables, pair), counts, outcome, describe_tally(tally)


def _as_sparse(column: Stored, however_full: bool) -> Sparse | None:
    """A copy, unless the column has gaps or too few zeros."""
    if isinstance(column, Sparse):
        return column.copy() if column.fill == 0 and not np.isnan(column.values).any() else None
    if not however_full and 2 * np.count_nonzero(column != 0) > column.size:
        return None
    sparse = Sparse.of(column)
    return None if np.isnan(sparse.values).any() else sparse
