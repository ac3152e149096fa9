"""This module holds the design of independent rows, where any row could have had any label."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..core.batch.cells import Cells
from ..core.batch.samples import Samples
from ..core.contract.definition import Estimation
from ..core.contract.effects import Effect
from ..core.contract.exchangeability import DesignWords, ScoredBatch
from ..core.descriptive.description import Description, describe
from ..core.estimation.clustered_superiority import superiority_of
from ..core.estimation.superiority import Superiority
from ..core.null.permutation import PermutationLaw
from ..findings.column import FindingsColumn, findings_where
from ..findings.values import ZERO_OVER_ZERO, ZEROS_IN_A_RATIO
from ..power.study import PilotStudy, Study
from ..power.two_sample_pilot import TwoSamplePilot
from .base import ArmValues, Design


class Independent(Design):
    """This design permutes the labels among the rows, and its raw data are `Samples`."""

    permutes_all_rows = True

    @property
    def words(self) -> DesignWords:
        return DesignWords()

    def fewest_arms(self, n_arms: int) -> int:
        return 2

    def gather(self, cells: Cells) -> Samples:
        return Samples.of_cells(cells).without_round_off()

    def batch(self, raw: Samples, effect: Effect) -> Samples:
        return raw.with_values(effect.on_scale(raw.values))

    def law(self, scored: ScoredBatch) -> PermutationLaw:
        return PermutationLaw(scored.parts, scored.owner, scored.lumps)

    def describe(self, raw: Samples) -> Description:
        return describe(raw)

    def arms(self, raw: Samples, names: Sequence[Hashable]) -> list[ArmValues]:
        in_group = raw.in_group()
        return [
            ArmValues(name=name, rows=raw.rows.take(np.flatnonzero(is_in_arm)))
            for name, is_in_arm in zip(names, (in_group, ~in_group), strict=True)
        ]

    def superiority(self, raw: Samples) -> Superiority | None:
        if raw.n_strata()[0] > 1 or raw.n_censored()[0]:
            return None
        return superiority_of(raw)

    def study(self, estimation: Estimation, alignment: float) -> Study:
        pilot = TwoSamplePilot(estimation.batch, alignment, estimation.options)
        return PilotStudy(pilot, estimation.options, float(estimation.outcome.bandwidth[0]))

    def findings_on_zeros(self, raw: Samples) -> FindingsColumn:
        starts = np.column_stack([raw.starts, raw.starts + raw.n_group]).ravel()
        in_group, in_reference = np.logical_or.reduceat(raw.values == 0, starts).reshape(-1, 2).T
        return findings_where(
            {
                ZEROS_IN_A_RATIO: raw.total(in_group | in_reference) > 0,
                ZERO_OVER_ZERO: raw.total(in_group & in_reference) > 0,
            }
        )
