"""The rows that an overall test uses: those of every arm that has a usable value."""

from dataclasses import dataclass

import numpy as np

from ..basics.errors import SmoothTestError, quote_some
from ..core.batch.arrays import Ints
from ..core.batch.contrasts import Contrasts, Counts
from ..core.batch.layout import Layout
from ..core.several.labelled import LabelledValues
from ..designs.base import Design


class NothingToCompareError(SmoothTestError):
    """A table gives such a variable a note, and goes on."""


@dataclass(frozen=True, kw_only=True)
class OmnibusRows:
    """`sizes` and `events` have an entry for every arm, and `counts` for those in use."""

    data: LabelledValues
    counts: Counts
    sizes: Ints
    events: Ints

    @classmethod
    def of(cls, layout: Layout, design: Design, n_arms: int) -> "OmnibusRows":
        """From the layout of one variable."""
        in_use = layout.arms_in_use()
        if in_use.size < 2:
            raise _too_few(design)
        contrast = Contrasts.one(in_use)
        counts = layout.counts(contrast)
        if counts.n_strata[0] == 0:
            raise _none_together(design, layout.most_arms_together(contrast))
        if not counts.is_testable[0]:
            raise _too_few(design)

        def of_every_arm(of_those_in_use: Ints) -> Ints:
            return np.bincount(in_use, of_those_in_use[0], n_arms).astype(np.intp)

        return cls(
            data=LabelledValues.of(layout.cells(contrast)),
            counts=counts,
            sizes=of_every_arm(counts.sizes),
            events=of_every_arm(counts.events),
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
