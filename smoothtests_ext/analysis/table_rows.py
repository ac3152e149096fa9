"""Run every comparison of one variable through the batch core."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from ..basics.progress import Advance
from ..basics.units import Units
from ..core.batch.arrays import slices_by_weight
from ..core.batch.layout import Layout
from ..core.engine import BATCH_VALUES, run_tests
from ..core.estimation.description import Description, describe
from ..core.estimation.estimation import Estimation
from ..core.options import Options
from ..core.outcome import Outcome

# Smaller batches for slow work keep the progress bar moving.
_SLOW_BATCH_VALUES = 2**11
_INTERVAL_BATCH_VALUES = 2**15


def compute_rows(
    layout: Layout, options: Options, units: Units, with_interval: bool, advance: Advance
) -> pd.DataFrame:
    """Counts, outcome and estimates, a row a comparison. Those that cannot be made stay NaN."""
    length = len(layout)
    counts = layout.counts(np.arange(length))
    testable = np.flatnonzero(counts.can_be_tested())
    outcome, description = Outcome.blank(length), Description(*np.full((6, length), np.nan))
    estimate, low, high = np.full((3, length), np.nan)
    batch = _INTERVAL_BATCH_VALUES if with_interval else BATCH_VALUES
    if options.method in ("exact", "monte-carlo") or options.bandwidth == "bootstrap":
        batch = _SLOW_BATCH_VALUES
    advance(length - testable.size)
    sizes = (counts.n_group + counts.n_reference)[testable]
    for part in slices_by_weight(sizes, batch) if testable.size else []:
        rows = testable[part]
        samples = layout.samples(rows)
        tested, described = run_tests(samples, options), describe(samples)
        outcome.put(rows, tested)
        description.put(rows, described)
        made = np.flatnonzero(~np.isnan(tested.pvalue))
        if with_interval and made.size:
            estimation = Estimation(
                samples.take(made), options, tested.take(made), described.take(made)
            )
            estimate[rows[made]], interval = estimation.estimate, estimation.interval(options.alpha)
            low[rows[made]], high[rows[made]] = interval.low, interval.high
            outcome.findings[rows[made]] |= interval.findings
        advance(rows.size)
    columns = asdict(counts) | asdict(outcome)
    columns |= {
        "is_testable": counts.can_be_tested(),
        "bandwidth": units.lengths(outcome.bandwidth),
        "median_group": units.positions(description.median_group),
        "median_reference": units.positions(description.median_reference),
        "prob_superior": description.prob_superior,
        "spread": description.spread,
    }
    if with_interval:
        columns |= {"estimate": units.lengths(estimate), "ci_low": units.lengths(low)}
        columns |= {"ci_high": units.lengths(high)}
    return pd.DataFrame(columns)
