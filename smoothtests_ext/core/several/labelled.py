"""The values of any number of arms, stratum by stratum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, runs_as_rows, starts_of
from ..batch.cells import Cells
from ..batch.round_off import without_round_off


@dataclass(frozen=True, kw_only=True)
class LabelledRows:
    """Strata of one size, a row each."""

    values: Floats
    observed: Bools | None
    arms: Ints


@dataclass(frozen=True, kw_only=True)
class LabelledValues:
    """`values` holds stratum after stratum, each in ascending order. `arms` has their codes."""

    values: Floats
    observed: Bools | None
    arms: Ints
    stratum_sizes: Ints

    @classmethod
    def of(cls, cells: Cells) -> "LabelledValues":
        """From the cells of one comparison."""
        values = without_round_off(cells.values, np.array([cells.values.size]))
        sizes = np.add.reduceat(cells.segment_sizes, starts_of(cells.n_segments))
        if sizes.size == 1 and cells.observed is None:
            # Sorting each arm and merging the runs beats one indirect sort.
            arms = np.split(values, cells.segment_sizes.cumsum()[:-1])
            values = np.concatenate([np.sort(arm) for arm in arms])
            order = np.argsort(values, kind="stable")
        else:
            order = np.lexsort((values, np.arange(sizes.size).repeat(sizes)))
        return cls(
            values=values.take(order),
            observed=None if cells.observed is None else cells.observed.take(order),
            arms=cells.segment_arms.repeat(cells.segment_sizes).take(order),
            stratum_sizes=sizes,
        )

    def strata(self) -> Ints:
        """Each value's stratum."""
        return np.arange(self.stratum_sizes.size).repeat(self.stratum_sizes)

    def is_censored(self) -> bool:
        return self.observed is not None and not self.observed.all()

    def rows(self) -> Iterator[LabelledRows]:
        for strata, where in runs_as_rows(self.stratum_sizes):
            shape = strata.size, -1
            yield LabelledRows(
                values=self.values[where].reshape(shape),
                observed=None if self.observed is None else self.observed[where].reshape(shape),
                arms=self.arms[where].reshape(shape),
            )

    def without_empty_arms(self) -> tuple["LabelledValues", int]:
        """With the arms that have values counted from 0, and how many those are."""
        is_present = np.bincount(self.arms) > 0
        if is_present.all():
            return self, is_present.size
        codes = is_present.cumsum() - 1
        return replace(self, arms=codes[self.arms]), int(is_present.sum())
