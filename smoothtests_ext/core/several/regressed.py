"""This module tests several arms by the cluster sandwich, where clusters cannot be permuted."""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.arrays import Floats, reorder
from ..contract.definition import Options
from ..sandwich.law import RegressedValues, Sandwich, variances_within
from ..sandwich.regression import Regression
from ..scoring.sandwich_tail import FEWEST_FOR_SANDWICH, RowValues
from ..scoring.score_test import ScoreTest
from ..scoring.smoothed_test import SmoothedTest
from ..survival.life_table import LifeTable
from .labelled import LabelledBlock, LabelledValues

_SHORTEST = 1e-9  # loadings below this share of the longest are round-off


@dataclass(frozen=True, kw_only=True)
class RegressedArms:
    """This record holds the regression of one comparison's scores on all its arms."""

    values: RegressedValues

    @classmethod
    def of(cls, data: LabelledValues, test: ScoreTest, options: Options) -> "RegressedArms":
        portions = data.portions
        assert portions is not None
        weights = portions.row_weights()
        if weights is not None and data.observed is not None:
            data = replace(data, rows=replace(data.rows, weights=weights[data.origins]))
        scores, variances = np.empty((2, data.values.size))
        for block in data.blocks():
            rows = _block_values(block, test, options, smooths=data.smooths(block))
            where = block.where if isinstance(block.where, slice) else block.where.ravel()
            scores[where] = rows.direction * rows.values
            variances[where] = rows.variances
        if (
            isinstance(test, SmoothedTest)
            and data.observed is None
            and data.rows.has_sampling_weights
        ):
            scores *= rows.direction
            n_values = np.array([scores.size])
            test.rescore_small_strata(scores, data.rows, data.stratum_sizes, n_values, options)
            scores *= rows.direction
            variances = variances_within(scores, data.stratum_sizes, data.rows)
        in_first_order = map(data.in_first_order, (scores, variances))
        return cls(values=RegressedValues.of(Regression.of(portions), *in_first_order))

    def has_too_few_clusters(self) -> bool:
        portions = self.values.regression.portions
        counts = [
            portions.n_clusters_among(portions.slots == slot) for slot in np.unique(portions.slots)
        ]
        return bool(np.min(counts) < FEWEST_FOR_SANDWICH)

    def of_all_contrasts(self) -> Sandwich:
        basis = self.values.regression.arm_basis
        return Sandwich(self.values, basis[np.abs(basis).max(axis=1) > 0])

    def zvalues(self, contrasts: Floats, *, is_asymptotic: bool) -> Floats:
        """Return z for each row of weights on the arms' sums, or NaN where it has no variance."""
        zvalues = np.full(len(contrasts), np.nan)
        for at, contrast in enumerate(contrasts):
            sandwich = self.of_contrast(contrast)
            if sandwich is not None:
                zvalues[at] = sandwich.zvalues(is_asymptotic=is_asymptotic)[0]
        return zvalues

    def of_contrast(self, contrast: Floats) -> Sandwich | None:
        """Return the sandwich of some weights on the arms' sums, or None if it has no variance."""
        arms = self.values.regression.arms
        # The last arm's column is minus the sum of the others'.
        loadings = (contrast[:-1] - contrast[-1]) @ arms
        length = np.linalg.norm(loadings)
        if length <= _SHORTEST * np.linalg.norm(arms, axis=1).max() * np.abs(contrast).max():
            return None
        sandwich = Sandwich(self.values, loadings[None] / length)
        return sandwich if sandwich.has_evidence[0] else None


def _block_values(
    block: LabelledBlock, test: ScoreTest, options: Options, *, smooths: bool
) -> RowValues:
    """Return the scores of some strata. Under unequal censoring their sandwich is cautious."""
    n_strata, size = block.values.shape
    if block.observed is None:
        assert isinstance(test, SmoothedTest)
        scored = test.row_scores(block.rows, options)
        scores = scored.stratum_weight * scored.scores.ravel()
        return RowValues.of_scores(
            scores, np.full(n_strata, size), scored.direction, block.rows.flat()
        )
    table = LifeTable.of_sorted(block.rows, np.zeros_like(block.arms), 1)
    places = table.places_of(block.rows)
    by_time = test.curve_scores(
        table.pooled, block.rows.count() // n_strata, options, smooths=smooths
    ).scores
    hazard = np.nan_to_num(table.pooled.events / table.pooled.at_risk)
    variances = (by_time.weights**2 * hazard * (1 - hazard)).cumsum(axis=1)
    return RowValues(
        values=by_time.of_values(places, block.observed).ravel(),
        variances=reorder(variances, places).ravel(),
        direction=-1,
    )
