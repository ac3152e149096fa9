"""This module computes the rows of a table that gain from tallies.

Their values are mostly zeros, or they set each label against the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.batch.arrays import Ints
from ...core.batch.contrasts import Contrasts, Counts
from ...core.batch.layout import Layout
from ...core.batch.matrix import Sparse, Stored
from ...core.batch.observations import Observations
from ...core.batch.sparse_tally import SortedColumns
from ...core.contract.outcome import Outcome
from ...core.descriptive.description import Description, describe_tally
from ...core.descriptive.spreads import tallied_spreads_differ
from ...core.scoring.tallied_tests import run_tallies, takes_tallies
from ...findings.values import SPREADS_DIFFER
from .table_plan import TablePlan

_BATCH_ENTRIES = 2**19
# Each comparison takes its own turn, which must be worth a few milliseconds.
_FEWEST_VALUES_A_TURN = 2**14
_FEWEST_IN_A_POOL = 200


@dataclass(frozen=True, kw_only=True)
class TalliedPart:
    """A part holds the table's rows for some variables, in one subset and for one pair."""

    subset: int
    variables: Ints
    pair: int
    counts: Counts
    outcome: Outcome
    description: Description


@dataclass(frozen=True, kw_only=True)
class TalliedRows:
    """This class runs a table's comparisons on tallies, for the columns that gain from it.

    `columns` are copies with no gaps, by their place among the variables.
    """

    plan: TablePlan
    columns: dict[int, Sparse]
    segments: Ints  # each row's arm within its subset, counted through the subsets; or -1
    sizes: Ints  # a row a subset, and a column an arm
    counts: Counts  # of each subset's pairs, which hold for every one of these columns

    @classmethod
    def if_worthwhile(cls, plan: TablePlan, observations: Observations) -> "TalliedRows | None":
        if observations.events or plan.with_interval:
            return None
        n_arms = observations.arms.count
        n_subsets = observations.n_subsets
        pool_size = len(observations) / n_subsets * (1 if plan.against_rest else 2 / n_arms)
        if not takes_tallies(plan.options) or pool_size < _FEWEST_IN_A_POOL:
            return None
        found = (_as_sparse(one, however_full=plan.against_rest) for one in observations.values)
        columns = {at: column for at, column in enumerate(found) if column is not None}
        if not columns or pool_size * len(columns) < _FEWEST_VALUES_A_TURN:
            return None
        segments = observations.arms.codes
        if observations.subsets is not None:
            segments = observations.subsets.codes * np.intp(n_arms) + segments
        segments = np.where(observations.lacks_something(), -1, segments)
        sizes = np.bincount(segments[segments >= 0], minlength=n_subsets * n_arms)
        return cls(
            plan=plan,
            columns=columns,
            segments=segments,
            sizes=sizes.reshape(n_subsets, n_arms),
            counts=_counts(plan, observations.of_variables([next(iter(columns))])),
        )

    def run(self) -> Iterator[TalliedPart]:
        for variables in self._batches():
            columns = [self.columns[at] for at in variables.tolist()]
            ordered = SortedColumns(columns, self.segments, self.sizes.ravel())
            for subset in range(len(self.sizes)):
                for pooled, pairs in self._pools():
                    yield from self._run_pool(ordered, subset, variables, pooled, pairs)

    def _batches(self) -> Iterator[Ints]:
        """Yield the variables in batches of like length, so that little is padding."""
        lengths = np.array([column.rows.size + 1 for column in self.columns.values()])
        order = np.argsort(-lengths, kind="stable")
        variables = np.array(list(self.columns))[order]
        start = 0
        while start < order.size:
            stop = start + max(_BATCH_ENTRIES // max(int(lengths[order[start]]), 64), 1)
            yield variables[start:stop]
            start = stop

    def _pools(self) -> list[tuple[Ints, list[int]]]:
        """Return the labels of each pooled sample, and the pairs that share it."""
        if self.plan.against_rest:
            return [(np.arange(self.sizes.shape[1]), list(range(len(self.plan.pairs))))]
        return [(labels, [pair]) for pair, labels in enumerate(self.plan.pairs)]

    def _run_pool(
        self, ordered: SortedColumns, subset: int, variables: Ints, pooled: Ints, pairs: list[int]
    ) -> Iterator[TalliedPart]:
        first_segment = subset * self.sizes.shape[1]
        first_row = subset * len(self.plan.pairs)

        def part(pair: int, outcome: Outcome, description: Description) -> TalliedPart:
            return TalliedPart(
                subset=subset,
                variables=variables,
                pair=pair,
                counts=self.counts.take(np.full(variables.size, first_row + pair)),
                outcome=outcome,
                description=description,
            )

        testable = []
        for pair in pairs:
            if self.counts.is_testable[first_row + pair]:
                testable.append(pair)
            else:
                yield part(pair, Outcome.blank(variables.size), Description.unknown(variables.size))
        if not testable:
            return
        compared = first_segment + self.plan.pairs[testable, 0]
        tallies = ordered.tallies((first_segment + pooled).tolist(), compared.tolist())
        results = run_tallies(tallies, self.plan.options)
        for pair, (tally, outcome) in zip(testable, results, strict=True):
            differ = tallied_spreads_differ(tally) & ~np.isnan(outcome.pvalue)
            outcome.mark(differ, SPREADS_DIFFER)
            yield part(pair, outcome, describe_tally(tally))


def _counts(plan: TablePlan, observations: Observations) -> Counts:
    """Return the counts of one variable with no gaps, for each subset's pairs in turn."""
    n_subsets = observations.n_subsets
    if not plan.against_rest:
        return Layout(observations, plan.design).counts(Contrasts.crossed(n_subsets, 1, plan.pairs))
    contrasts = Contrasts.crossed(n_subsets, 1, np.array([[0, 1]]))
    by_arm = [
        Layout(observations.against_the_rest(arm), plan.design).counts(contrasts)
        for arm in range(len(plan.pairs))
    ]
    by_subset = np.arange(len(by_arm) * n_subsets).reshape(-1, n_subsets).T.ravel()
    return Counts.join(by_arm).take(by_subset)


def _as_sparse(column: Stored, *, however_full: bool) -> Sparse | None:
    """Return a sparse copy of the column, or None if it has gaps or too few zeros.

    With `however_full`, a dense column needs no zeros.
    """
    if isinstance(column, Sparse):
        return column.copy() if column.fill == 0 and not np.isnan(column.values).any() else None
    if not however_full and 2 * np.count_nonzero(column != 0) > column.size:
        return None
    sparse = Sparse.of(column)
    return None if np.isnan(sparse.values).any() else sparse
