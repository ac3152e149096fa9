"""This module picks the rows of an overall test: those of every arm with a usable value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...basics.errors import SmoothTestError, quote_some
from ...core.batch.arrays import Ints
from ...core.batch.cells import Cells
from ...core.batch.contrasts import ArmCounts, Contrasts, Counts
from ...core.batch.layout import Layout
from ...core.several.labelled import LabelledValues
from ...designs.base import Design


class NothingToCompareError(SmoothTestError):
    """This error says that a variable has too little data for an overall test.

    A descriptive table gives such a variable a note, and goes on.
    """


@dataclass(frozen=True, kw_only=True)
class OmnibusRows:
    """This record holds the rows that an overall test uses, and their counts.

    `arm_counts` has an entry for every arm, and `counts` for those in use.
    """

    cells: Cells
    data: LabelledValues
    counts: Counts
    arm_counts: list[ArmCounts]

    @property
    def sizes(self) -> Ints:
        return np.array([arm.rows for arm in self.arm_counts])

    @classmethod
    def of(
        cls, layout: Layout, design: Design, n_arms: int, leaving_out: Sequence[int] = ()
    ) -> "OmnibusRows":
        """Take the rows that an overall test uses from the layout of one variable."""
        in_use = np.setdiff1d(layout.arms_in_use(), leaving_out).astype(np.intp)
        if in_use.size < 2:
            raise _too_few(design)
        contrast = Contrasts.one(in_use)
        counts = layout.counts(contrast)
        if counts.n_strata[0] == 0:
            raise _none_together(design, layout.most_arms_together(contrast))
        if not counts.is_testable[0]:
            raise _too_few(design)
        cells = layout.cells(contrast)
        by_arm = dict(zip(in_use.tolist(), counts.of_arms(), strict=True))
        return cls(
            cells=cells,
            data=LabelledValues.of(cells, design.portions(cells)),
            counts=counts,
            arm_counts=[by_arm.get(arm, ArmCounts()) for arm in range(n_arms)],
        )


def _too_few(design: Design) -> NothingToCompareError:
    return NothingToCompareError(
        f"There is nothing to compare: a test needs {design.fewest_values} usable values in two "
        "groups at least, within any strata or subjects. Check for missing values."
    )


def _none_together(design: Design, most_arms: int) -> NothingToCompareError:
    if most_arms == 1:
        return NothingToCompareError(design.why_nested())
    return NothingToCompareError(
        f"No subject of {quote_some(design.words.columns)} has a value for every label, so there "
        "is nothing to compare. Leave out the rarest labels, or pass that column as strata=."
    )
