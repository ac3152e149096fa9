"""Run every comparison of a table through the batch core."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..basics.progress import Advance
from ..core.batch.arrays import Floats, Ints, slices, slices_by_weight
from ..core.batch.layout import Codes, Counts, Layout
from ..core.batch.matrix import Sparse, Stored
from ..core.definition import Options
from ..core.engine import BATCH_VALUES, run_tests
from ..core.estimation.description import Description, describe
from ..core.outcome import Finding, Interval, Outcome
from ..data.measurements import Measurements
from .comparison import data_findings
from .table_plan import TablePlan
from .tallied_rows import TalliedRows

# Smaller batches for slow work keep the progress bar moving.
_SLOW_BATCH_VALUES = 2**11
_INTERVAL_BATCH_VALUES = 2**15
_DENSE_VALUES = 2**19


class _FilledRows:
    """Counts, outcome and estimates in the core's units. Rows that cannot be made stay NaN."""

    def __init__(self, length: int, options: Options) -> None:
        self.counts = Counts(*np.zeros((8, length), np.intp))
        self.outcome = Outcome.blank(length)
        self.description = Description.blank(length)
        self.own: dict[str, Floats] = {
            name: np.full(length, np.nan)
            for name in (*options.test.position_names, "estimate", "ci_low", "ci_high")
        }

    def put_interval(self, rows: Ints, estimate: Floats, interval: Interval) -> None:
        self.own["estimate"][rows] = estimate
        self.own["ci_low"][rows], self.own["ci_high"][rows] = interval.low, interval.high
        self.outcome.findings[rows] |= interval.findings

    def frame(self) -> pd.DataFrame:
        columns = vars(self.counts) | vars(self.outcome) | vars(self.description) | self.own
        return pd.DataFrame(columns | {"is_testable": self.counts.can_be_tested()}, copy=False)


class TableData:
    """A table's own copy of its data, for all `per` groups or for some."""

    def __init__(self, plan: TablePlan, values: Measurements, labels: Codes, groups: Codes | None):
        self._plan, stored = plan, values.variables.stored
        self._shape = 1 if groups is None else groups.count, *plan.shape[1:]
        self._whole: Layout | None = None
        tallied = TalliedRows.if_worthwhile(plan, values, labels, groups)
        if tallied or plan.against_rest or any(isinstance(column, Sparse) for column in stored):
            own = tallied.columns if tallied else {}
            copies = [own[at] if at in own else column.copy() for at, column in enumerate(stored)]
            events = None if values.events is None else values.events.copy()
            variables = replace(values.variables, stored=copies)
            self._given = replace(values, variables=variables, events=events), labels, groups
        else:
            self._whole = values.layout(labels, plan.pairs, groups)
        self._tallied = tallied

    def _layout(self, variables: list[int], label: int) -> Layout:
        """For all pairs, or for one label against the rest."""
        (values, labels, groups), pairs = self._given, self._plan.pairs
        if self._plan.against_rest:
            labels = Codes(np.where(labels.codes < 0, -1, labels.codes != label), 2)
            pairs = np.array([[0, 1]])
        stored: list[Stored] = [values.variables.stored[at] for at in variables]
        return Layout(stored, values.events, labels, pairs, groups, values.strata, values.paired)

    def locate(self, row: int) -> tuple[Layout, int]:
        """A layout that holds the row, and its number there."""
        if self._whole is not None:
            return self._whole, row
        group, variable, pair = map(int, np.unravel_index(row, self._shape))
        number = group if self._plan.against_rest else group * self._shape[2] + pair
        return self._layout([variable], pair), number

    def rows(self, advance: Advance) -> pd.DataFrame:
        places = np.arange(np.prod(self._shape)).reshape(self._shape)
        rows = _FilledRows(places.size, self._plan.options)
        if self._whole is not None:
            _fill(rows, places.ravel(), self._whole, self._plan, advance)
            return rows.frame()
        for where, counts, outcome, description in self._tallied.run() if self._tallied else []:
            rows.counts.put(places[where], counts)
            rows.outcome.put(places[where], outcome)
            rows.description.put(places[where], description)
            advance(len(counts.n_group))
        done = self._tallied.columns if self._tallied else {}
        others = [at for at in range(self._shape[1]) if at not in done]
        for part in slices(len(others), _DENSE_VALUES // max(self._given[1].codes.size, 1)):
            chosen = places[:, others[part]]
            by_label = np.moveaxis(chosen, 2, 0) if self._plan.against_rest else chosen[None]
            for label, own in enumerate(by_label):
                _fill(rows, own.ravel(), self._layout(others[part], label), self._plan, advance)
        return rows.frame()


def _fill(
    rows: _FilledRows, places: Ints, layout: Layout, plan: TablePlan, advance: Advance
) -> None:
    """Run the comparisons of a layout, which have those `places` in the table."""
    options, counts = plan.options, layout.counts(np.arange(len(layout)))
    rows.counts.put(places, counts)
    has_fine_strata = counts.has_fine_strata() & bool(plan.subjects.shared.strata)
    testable = np.flatnonzero(counts.can_be_tested())
    batch = _INTERVAL_BATCH_VALUES if plan.with_interval else BATCH_VALUES
    if options.method in ("exact", "monte-carlo") or options.bandwidth == "bootstrap":
        batch = _SLOW_BATCH_VALUES
    advance(len(layout) - testable.size)
    sizes = (counts.n_group + counts.n_reference)[testable]
    for part in slices_by_weight(sizes, batch) if testable.size else []:
        at, raw = places[testable[part]], layout.samples(testable[part])
        prepared = options.batch_of(raw)
        tested = run_tests(prepared, options)
        rows.outcome.put(at, tested)
        for name, figures in options.test.positions(raw, options).items():
            rows.own[name][at] = figures
        made = np.flatnonzero(~np.isnan(tested.pvalue))
        rows.outcome.findings[at[made]] |= data_findings(raw, prepared, options, tested)[made]
        rows.outcome.mark(at[has_fine_strata[testable[part]]], Finding.STRATA_TOO_FINE)
        describer = describe
        if plan.with_interval and made.size:
            estimation = options.test.estimation(prepared.take(made), options, tested.take(made))
            rows.put_interval(at[made], estimation.estimate, estimation.interval(options.alpha))
            describer = estimation.description_of
        rows.description.put(at, describer(raw))
        advance(at.size)
