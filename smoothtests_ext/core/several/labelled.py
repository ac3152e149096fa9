"""This module holds the values of any number of arms, stratum by stratum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..batch.arrays import Floats, Ints, runs_as_rows
from ..batch.cells import Cells
from ..batch.portions import Portions
from ..batch.round_off import without_round_off
from ..batch.rows import HoldsRows, Rows
from ..scoring.score_test import SMALLEST_SMOOTHED_STRATUM


@dataclass(frozen=True, kw_only=True)
class LabelledBlock(HoldsRows):
    """A block holds strata of one size, with a row for each."""

    arms: Ints
    where: slice | Ints  # among all the values


@dataclass(frozen=True, kw_only=True)
class LabelledValues(HoldsRows):
    """This record holds values stratum after stratum, each stratum in ascending order.

    `rows` has the values, and `arms` has the codes of their arms.
    """

    arms: Ints
    stratum_sizes: Ints
    portions: Portions | None = None
    origins: Ints | None = None  # with portions, each value's place in the order that they know

    @classmethod
    def of(cls, cells: Cells, portions: Portions | None) -> "LabelledValues":
        """Build the labelled values from the cells of one comparison."""
        values = without_round_off(cells.values, np.array([cells.values.size]))
        sizes = cells.cell_sizes
        if sizes.size == 1 and len(cells.rows.arrays()) == 1:  # nothing must keep with its value
            # Sorting each arm and merging the runs beats one indirect sort.
            arms = np.split(values, cells.segment_sizes.cumsum()[:-1])
            values = np.concatenate([np.sort(arm) for arm in arms])
            order = np.argsort(values, kind="stable")
        else:
            order = np.lexsort((values, np.arange(sizes.size).repeat(sizes)))
        return cls(
            rows=replace(cells.rows, values=values, covariates=()).take(order),  # any fit has those
            arms=cells.segment_arms.repeat(cells.segment_sizes).take(order),
            stratum_sizes=sizes,
            portions=portions,
            origins=None if portions is None else order,
        )

    def in_first_order(self, per_value: Floats) -> Floats:
        """Return a figure for each value, put back in the order that the portions know."""
        restored = np.empty_like(per_value)
        restored[self.origins] = per_value
        return restored

    def of_portions(self, per_portion: Floats) -> "LabelledValues":
        """Turn each portion's figure into a value, with the urns that add to a test as strata."""
        portions = self.portions
        assert portions is not None
        arms = np.empty_like(portions.slots)
        places = np.arange(arms.size) if portions.of_values is None else portions.of_values
        arms[places] = self.in_first_order(self.arms)
        urn = portions.urns
        order = np.lexsort((per_portion, urn))[portions.is_live[urn]]
        return LabelledValues(
            rows=Rows(values=per_portion[order]),
            arms=arms[order],
            stratum_sizes=portions.urn_sizes[portions.is_live],
        )

    def strata(self) -> Ints:
        """Return the number of each value's stratum."""
        return np.arange(self.stratum_sizes.size).repeat(self.stratum_sizes)

    def is_censored(self) -> bool:
        return self.observed is not None and not self.observed.all()

    def blocks(self) -> Iterator[LabelledBlock]:
        for strata, where in runs_as_rows(self.stratum_sizes):
            shape = strata.size, -1
            yield LabelledBlock(
                rows=self.rows.take(where).stacked(strata.size),
                arms=self.arms[where].reshape(shape),
                where=where,
            )

    def smooths(self, block: LabelledBlock) -> bool:
        """Tell whether those strata are large enough for their censored scores to be smoothed."""
        return self.stratum_sizes.size == 1 or block.values.shape[1] >= SMALLEST_SMOOTHED_STRATUM

    def without_empty_arms(self) -> tuple["LabelledValues", int]:
        """Return these values with their arms renumbered from 0, and how many arms have values."""
        is_present = np.bincount(self.arms) > 0
        if is_present.all():
            return self, is_present.size
        codes = is_present.cumsum() - 1
        return replace(self, arms=codes[self.arms]), int(is_present.sum())
