"""This module runs every comparison of a table through the batch core."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...basics.progress import Advance
from ...core.batch.arrays import Bools, Floats, Ints, slices, slices_by_weight
from ...core.batch.base import Batch
from ...core.batch.contrasts import Contrasts, Counts
from ...core.batch.layout import Layout
from ...core.batch.matrix import Sparse
from ...core.batch.observations import Observations
from ...core.contract.engine import BATCH_VALUES, run_tests
from ...core.contract.outcome import Outcome
from ...core.descriptive.description import Description
from ...findings.column import FindingsColumn, merged
from ...findings.several import NEVER_AT_RISK
from ..two_groups.comparison import data_findings, level_findings
from .rest_rows import ranks_all_arms, rest_rows
from .table_plan import TablePlan
from .tallied_rows import TalliedRows

# Smaller batches for slow work keep the progress bar moving.
_SLOW_BATCH_VALUES = 2**11
_INTERVAL_BATCH_VALUES = 2**15
_DENSE_VALUES = 2**19
_ONE_AGAINST_REST = np.array([[0, 1]])


class _FilledRows:
    """This class collects the rows' counts, outcomes and estimates, in the core's units.

    Rows that cannot be made stay NaN.
    """

    def __init__(self, length: int, plan: TablePlan) -> None:
        self._plan = plan
        self.counts = Counts.blank(length)
        self.outcome = Outcome.blank(length)
        self.description = Description.unknown(length)
        names = (*plan.options.test.position_names, "estimate", "ci_low", "ci_high")
        self._figures: dict[str, Floats] = {name: np.full(length, np.nan) for name in names}
        self._figures["is_of_medians"] = np.zeros(length, dtype=bool)

    def run(self, places: Ints, layout: Layout, contrasts: Contrasts, advance: Advance) -> None:
        """Fill in the comparisons that have those `places` in the table."""
        design = self._plan.design
        counts = layout.counts(contrasts)
        self.counts.put(places, counts)
        is_idle: Bools = np.zeros(len(contrasts), dtype=bool)
        if self._plan.labels.size > 2:  # such an arm must not add to the others' adjustment
            is_idle |= layout.are_never_at_risk(contrasts).any(axis=1)
            self.outcome.mark(places[is_idle & counts.is_testable], NEVER_AT_RISK)
        testable = np.flatnonzero(counts.is_testable & ~is_idle)
        advance(len(contrasts) - testable.size)
        if testable.size == 0:
            return
        on_counts = design.findings_on_counts(counts)
        footprints = design.footprints(counts.n_used[testable])
        for part in slices_by_weight(footprints, self._batch_values()):
            chosen = testable[part]
            self._run_batch(places[chosen], design.gather(layout.cells(contrasts.take(chosen))))
            self._add_findings(places[chosen], on_counts[chosen])
            advance(chosen.size)

    def put(self, places: Ints, counts: Counts, outcome: Outcome, described: Description) -> None:
        self.counts.put(places, counts)
        self.outcome.put(places, outcome)
        self.description.put(places, described)

    def _add_findings(self, places: Ints, findings: FindingsColumn) -> None:
        self.outcome.findings[places] = merged(self.outcome.findings[places], findings)

    def _batch_values(self) -> int:
        options = self._plan.options
        if options.method in ("exact", "monte-carlo") or options.bandwidth == "bootstrap":
            return _SLOW_BATCH_VALUES
        return _INTERVAL_BATCH_VALUES if self._plan.with_interval else BATCH_VALUES

    def _run_batch(self, rows: Ints, raw: Batch) -> None:
        design = self._plan.design
        options = self._plan.options
        batch = options.batch_of(raw)
        outcome = run_tests(batch, options)
        self.outcome.put(rows, outcome)
        for name, figures in options.test.positions(raw, options).items():
            self._figures[name][rows] = figures
        made = np.flatnonzero(~np.isnan(outcome.pvalue))
        findings = data_findings(design, raw, batch, options, outcome)
        self._add_findings(rows[made], findings[made])
        if not (self._plan.with_interval and made.size):
            self.description.put(rows, design.describe(raw))
            return
        estimation = options.test.estimation(batch.take(made), options, outcome.take(made))
        interval = estimation.interval(options.alpha)
        self._figures["estimate"][rows[made]] = estimation.estimate
        self._figures["is_of_medians"][rows[made]] = estimation.is_of_medians
        self._figures["ci_low"][rows[made]] = interval.low
        self._figures["ci_high"][rows[made]] = interval.high
        self._add_findings(rows[made], interval.findings)
        self._add_findings(rows[made], level_findings(design, raw, options, outcome)[made])
        self.description.put(rows, estimation.description_of(raw))

    def frame(self) -> pd.DataFrame:
        counts = dict(vars(self.counts))
        counts["n"] = counts.pop("sizes")
        for name in ("n", "events", "competing", "clusters", "effective"):
            counts[f"{name}_group"], counts[f"{name}_reference"] = counts.pop(name).T
        columns = counts | vars(self.outcome) | vars(self.description) | self._figures
        return pd.DataFrame(columns, copy=False)


class TableData:
    """This class holds a table's own copy of its data, for all its subsets or for some.

    As a rule that is one layout. Sparse columns, and arms against the rest, would make it too
    large, so these keep the observations, and lay out a few variables at a time.
    """

    def __init__(self, plan: TablePlan, observations: Observations) -> None:
        self._plan = plan
        self._shape = observations.n_subsets, *plan.shape[1:]
        self._tallied = TalliedRows.if_worthwhile(plan, observations)
        has_sparse = any(isinstance(column, Sparse) for column in observations.values)
        self._kept: Layout | Observations
        if self._tallied or plan.against_rest or has_sparse:
            copied = self._tallied.columns if self._tallied else {}
            values = [
                copied[at] if at in copied else column.copy()
                for at, column in enumerate(observations.values)
            ]
            self._kept = replace(observations, values=values, owns_values=True)
        else:
            self._kept = Layout(observations, plan.design)

    def locate(self, row: int) -> tuple[Layout, Contrasts]:
        """Return a layout that holds the data of a table's row, and the row's contrast there."""
        subset, variable, pair = map(
            int, np.unravel_index(row // self._plan.n_quantiles, self._shape)
        )
        arms = self._plan.pairs[pair]
        if isinstance(self._kept, Layout):
            return self._kept, Contrasts.one(arms, subset, variable)
        observations = self._kept.of_variables([variable])
        if self._plan.against_rest:
            observations = observations.against_the_rest(pair)
            arms = _ONE_AGAINST_REST[0]
        return Layout(observations, self._plan.design), Contrasts.one(arms, subset)

    def rows(self, advance: Advance) -> pd.DataFrame:
        plan = self._plan
        if plan.n_quantiles == 1:
            return self._rows(plan, advance)
        plans = [replace(plan, options=plan.options_at(at)) for at in range(plan.n_quantiles)]
        rows = pd.concat([self._rows(one, advance) for one in plans])
        return rows.sort_index(kind="stable", ignore_index=True)

    def _rows(self, plan: TablePlan, advance: Advance) -> pd.DataFrame:
        """Compute the table's rows for one quantile."""
        places = np.arange(np.prod(self._shape)).reshape(self._shape)
        rows = _FilledRows(places.size, plan)
        if isinstance(self._kept, Observations) and ranks_all_arms(self._plan, self._kept):
            for variable in range(self._shape[1]):
                layout = Layout(self._kept.of_variables([variable]), self._plan.design)
                for subset, where in enumerate(places[:, variable]):
                    rows.put(where, *rest_rows(self._plan, layout, subset))
                    advance(where.size)
            return rows.frame()
        for part in self._tallied.run() if self._tallied else []:
            where = places[part.subset, part.variables, part.pair]
            rows.put(where, part.counts, part.outcome, part.description)
            advance(where.size)
        for layout, pairs, own in self._layouts(places):
            contrasts = Contrasts.crossed(own.shape[0], own.shape[1], pairs)
            rows.run(own.ravel(), layout, contrasts, advance)
        return rows.frame()

    def _layouts(self, places: Ints) -> Iterator[tuple[Layout, Ints, Ints]]:
        """Yield a layout, its pairs and their part of `places`, for all that was not tallied."""
        plan = self._plan
        if isinstance(self._kept, Layout):
            yield self._kept, plan.pairs, places
            return
        tallied = self._tallied.columns if self._tallied else {}
        others = [at for at in range(self._shape[1]) if at not in tallied]
        for part in slices(len(others), _DENSE_VALUES // max(len(self._kept), 1)):
            observations = self._kept.of_variables(others[part])
            own = places[:, others[part]]
            if not plan.against_rest:
                yield Layout(observations, plan.design), plan.pairs, own
                continue
            for arm in range(len(plan.pairs)):
                layout = Layout(observations.against_the_rest(arm), plan.design)
                yield layout, _ONE_AGAINST_REST, own[:, :, arm]
