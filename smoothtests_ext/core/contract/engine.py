"""This module runs any test on a batch."""

from dataclasses import replace

import numpy as np

from ...findings.column import is_refused, merged
from ...findings.record import refusals_among
from ..batch.arrays import Ints
from ..batch.base import Batch
from .definition import Options
from .outcome import Outcome

# Callers cut long work into batches of about this many values.
BATCH_VALUES = 2**20


def run_tests(batch: Batch, options: Options) -> Outcome:
    """Test each comparison at the null shift. A refused one gets a NaN p-value and a finding."""
    if options.null_shift != 0:
        batch = batch.under_null(options.null_shift)
    side = np.full(len(batch), options.side)
    reported = replace(options, finds_smallest_pvalue=True)
    outcome = run_at_zero(batch, reported, side)
    outcome.findings[:] = merged(outcome.findings, batch.findings())
    return blank_if_refused(outcome)


def blank_if_refused(outcome: Outcome) -> Outcome:
    refused = is_refused(outcome.findings)
    if refused.any():
        blank = Outcome.blank(int(refused.sum()))
        blank.findings[:] = [refusals_among(own) for own in outcome.findings[refused]]
        blank.longest_horizon[:] = outcome.longest_horizon[refused]
        outcome.put(refused, blank)
    return outcome


@np.errstate(all="ignore")
def run_at_zero(batch: Batch, options: Options, side: Ints) -> Outcome:
    return options.test.run(batch, options, side)
