"""Run every comparison of a layout through the batch core."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from ..basics.progress import Advance
from ..core.batch.arrays import slices_by_weight
from ..core.batch.layout import Codes, Layout
from ..core.engine import BATCH_VALUES, run_tests
from ..core.estimation.description import Description, describe
from ..core.outcome import Outcome
from ..data.measurements import Measurements
from .comparison import shape_findings
from .table_plan import TablePlan

# Smaller batches for slow work keep the progress bar moving.
_SLOW_BATCH_VALUES = 2**11
_INTERVAL_BATCH_VALUES = 2**15


class TableData:
    """A table's own copy of its data, for all `per` groups or for some."""

    def __init__(self, plan: TablePlan, values: Measurements, labels: Codes, groups: Codes | None):
        self._plan = plan
        if plan.against_rest:
            variables = replace(
                values.variables, stored=[c.copy() for c in values.variables.stored]
            )
            self._given = replace(values, variables=variables), labels, groups
        else:
            self._layout = values.layout(labels, plan.pairs, groups)

    def _against_rest(self, label: int) -> Layout:
        values, labels, groups = self._given
        codes = np.where(labels.codes < 0, -1, labels.codes != label)
        return values.layout(Codes(codes, 2), np.array([[0, 1]]), groups)

    def locate(self, row: int) -> tuple[Layout, int]:
        """A layout that holds the row, and its number there."""
        if not self._plan.against_rest:
            return self._layout, row
        number, label = divmod(row, len(self._plan.pairs))
        return self._against_rest(label), number

    def rows(self, advance: Advance) -> pd.DataFrame:
        if not self._plan.against_rest:
            return _compute_rows(self._layout, self._plan, advance)
        layouts = map(self._against_rest, range(len(self._plan.pairs)))
        rows = pd.concat(_compute_rows(layout, self._plan, advance) for layout in layouts)
        return rows.sort_index(kind="stable").reset_index(drop=True)


def _compute_rows(layout: Layout, plan: TablePlan, advance: Advance) -> pd.DataFrame:
    """Counts, outcome and estimates in the core's units. Rows that cannot be made stay NaN."""
    length, options, with_interval = len(layout), plan.options, plan.with_interval
    counts = layout.counts(np.arange(length))
    testable = np.flatnonzero(counts.can_be_tested())
    outcome, description = Outcome.blank(length), Description(*np.full((6, length), np.nan))
    estimate, low, high = np.full((3, length), np.nan)
    own = {name: np.full(length, np.nan) for name in options.test.position_names}
    batch = _INTERVAL_BATCH_VALUES if with_interval else BATCH_VALUES
    if options.method in ("exact", "monte-carlo") or options.bandwidth == "bootstrap":
        batch = _SLOW_BATCH_VALUES
    advance(length - testable.size)
    sizes = (counts.n_group + counts.n_reference)[testable]
    for part in slices_by_weight(sizes, batch) if testable.size else []:
        rows = testable[part]
        raw = layout.samples(rows)
        samples = options.on_scale(raw)
        tested, described = run_tests(samples, options), describe(raw)
        outcome.put(rows, tested)
        description.put(rows, described)
        for name, figures in options.test.positions(raw, options).items():
            own[name][rows] = figures
        made = np.flatnonzero(~np.isnan(tested.pvalue))
        outcome.findings[rows[made]] |= shape_findings(samples, options)[made]
        if with_interval and made.size:
            estimation = options.test.estimation(samples.take(made), options, tested.take(made))
            estimate[rows[made]], interval = estimation.estimate, estimation.interval(options.alpha)
            low[rows[made]], high[rows[made]] = interval.low, interval.high
            outcome.findings[rows[made]] |= interval.findings
        advance(rows.size)
    columns = asdict(counts) | asdict(outcome) | asdict(description) | own
    columns |= {"estimate": estimate, "ci_low": low, "ci_high": high}
    return pd.DataFrame(columns | {"is_testable": counts.can_be_tested()})
