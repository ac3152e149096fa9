"""This module holds the design of one sample of differences or ratios.

Each of them could have gone the other way.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..core.batch.arrays import Ints
from ..core.batch.cells import Cells
from ..core.batch.contrasts import Counts
from ..core.batch.differences import Differences
from ..core.contract.effects import Effect
from ..core.descriptive.description import Description
from ..core.descriptive.outline import Outline
from ..core.estimation.paired_superiority import PairedSuperiority
from ..findings.column import FindingsColumn, findings_where, no_findings
from ..findings.values import ZEROS_IN_A_RATIO
from .base import ArmValues
from .paired import MatchedArrays


class OneSample(MatchedArrays):
    """This design has one arm, and its raw data are `Differences` on the user's own scale."""

    fewest_values = 2

    def __init__(self, no_change: int) -> None:
        """Keep the value that means no change, which is 0 for differences and 1 for ratios."""
        super().__init__()
        self._no_change = no_change

    def gather(self, cells: Cells) -> Differences:
        return Differences(rows=cells.rows, n_pairs=cells.segment_sizes)

    def batch(self, raw: Differences, effect: Effect) -> Differences:
        values = effect.on_scale(raw.values)
        return Differences.of(values, 0.0, raw.n_pairs, effect.between_infinities)

    def superiority(self, raw: Any) -> PairedSuperiority:
        return PairedSuperiority.of(raw.values, self._no_change)

    def describe(self, raw: Differences) -> Description:
        outline = Outline.of_differences(raw)
        won = (raw.values > self._no_change) + (raw.values == self._no_change) / 2
        return Description(
            median_group=outline.shift,
            median_reference=np.full(len(raw), float(self._no_change)),
            prob_superior=np.add.reduceat(won, raw.starts) / raw.n_pairs,
            spread=outline.spread,
            extent=outline.extent,
            resolution=outline.resolution,
        )

    def arms(self, raw: Differences, names: Sequence[Hashable]) -> list[ArmValues]:
        return [ArmValues(name=names[0], rows=raw.rows, subjects=np.arange(raw.values.size))]

    def findings_on_zeros(self, raw: Differences) -> FindingsColumn:
        has_zeros = np.logical_or.reduceat(raw.values == 0, raw.starts)
        return findings_where({ZEROS_IN_A_RATIO: has_zeros})

    def findings_on_levels(self, raw: Differences, rejected_side: Ints) -> FindingsColumn:
        return no_findings(len(raw))

    def scope(self, counts: Counts) -> list[str]:
        return []
