"""This module turns the rows' values into an outcome, where the clusters cannot be permuted."""

from dataclasses import dataclass

import numpy as np

from ...findings.designs import TOO_FEW_FOR_SANDWICH
from ..batch.arrays import Floats, Ints
from ..batch.portions import Portions
from ..batch.rows import Rows
from ..batch.samples import Samples
from ..contract.definition import Options
from ..contract.outcome import Outcome
from ..sandwich.law import RegressedValues, Sandwich, variances_within
from ..sandwich.regression import Regression
from .tails import fill_normal_tail

FEWEST_FOR_SANDWICH = 5  # clusters in each arm


@dataclass(frozen=True, kw_only=True)
class RowValues:
    """This record holds what a test gives each row of a batch for the regression."""

    values: Floats
    variances: Floats  # under the null
    direction: int  # 1 if larger outcomes get larger values, and -1 if they get smaller ones

    @classmethod
    def of_scores(cls, scores: Floats, cell_sizes: Ints, direction: int, rows: Rows) -> "RowValues":
        """Take scores that read no label, so that each has the variance of its cell."""
        variances = variances_within(scores, cell_sizes, rows)
        return cls(values=scores, variances=variances, direction=direction)

    def regressed(self, portions: Portions) -> RegressedValues:
        return RegressedValues.of(
            Regression.of(portions), self.direction * self.values, self.variances
        )


def fill_from_sandwich(
    outcome: Outcome, samples: Samples, rows: RowValues, options: Options
) -> None:
    portions = samples.portions
    assert portions is not None
    regressed = rows.regressed(portions)
    (in_group,) = regressed.regression.arms
    sandwich = Sandwich(regressed, regressed.regression.arm_basis)
    is_asymptotic = options.method == "asymptotic" or options.takes_normal_tail
    zvalues = sandwich.zvalues(is_asymptotic=is_asymptotic)
    method = "asymptotic" if is_asymptotic else "sandwich"
    fill_normal_tail(outcome, zvalues, sandwich.has_evidence.astype(float), method)
    outcome.statistic[:] = portions.total(in_group * regressed.null_residuals)
    outcome.variance_removed[:] = regressed.variance_removed
    if options.finds_smallest_pvalue:  # a search for an interval's end reads no finding
        are_few = np.minimum(*portions.by_slot()) < FEWEST_FOR_SANDWICH
        outcome.mark(are_few, TOO_FEW_FOR_SANDWICH)
