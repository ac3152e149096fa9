"""This module holds a study's rows as numbers, in the record that every analysis starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .arrays import Bools, Floats, Ints
from .matrix import Stored, dense
from .rows import SharedColumns


@dataclass(frozen=True, kw_only=True)
class Codes:
    """Codes give each row a number from 0 to `count` - 1, or -1 where its label is missing."""

    codes: Ints
    count: int

    def of_rows(self, rows: Ints) -> Self:
        return replace(self, codes=self.codes.take(rows))

    def mention(self, code: int) -> str:
        """Return the words by which a message names that code."""
        return f"number {code}"


@dataclass(frozen=True, kw_only=True)
class Observations:
    """Observations hold all the rows of any number of arms, before any row is dropped.

    There is a column of `values` for each variable.
    """

    values: Sequence[Stored]
    arms: Codes
    subsets: Codes | None = None  # the combinations of the `per` columns
    strata: Codes | None = None  # or the subjects
    events: Sequence[Floats] = ()  # 1, 0 or NaN: a column for all the variables, or one for each
    shared: SharedColumns = field(default_factory=SharedColumns)
    # If not, the values may be the user's own memory, which can change later.
    owns_values: bool = False

    def __len__(self) -> int:
        return self.arms.codes.size

    @property
    def n_subsets(self) -> int:
        return 1 if self.subsets is None else self.subsets.count

    def counts(self) -> Ints:
        """Return how many rows each one stands for. One that lacks its count stands for itself."""
        if self.shared.repeats is None:
            return np.ones(len(self), np.intp)
        return np.nan_to_num(self.shared.repeats, nan=1).astype(np.intp)

    def lacks_something(self) -> Bools:
        """Tell which rows no variable can use.

        A variable also loses the rows of its own gaps.
        """
        lacks: Bools = self.arms.codes < 0
        for column in (self.subsets, self.strata):
            if column is not None:
                lacks |= column.codes < 0
        for cells in (*self.events, *self.shared.arrays()):
            lacks |= np.isnan(cells) if cells.dtype.kind == "f" else cells < 0
        return lacks

    def arms_in_use(self, variable: int = 0) -> Bools:
        """Tell which arms have a row that the variable can use."""
        is_lost = self.lacks_something() | np.isnan(dense(self.values[variable]))
        in_use: Bools = np.bincount(self.arms.codes[~is_lost], minlength=self.arms.count) > 0
        return in_use

    def of_variables(self, variables: Sequence[int]) -> "Observations":
        events = [self.events[at] for at in variables] if len(self.events) > 1 else self.events
        return replace(self, values=[self.values[at] for at in variables], events=events)

    def in_subsets(self, rows: Ints, subsets: Codes) -> "Observations":
        """Return the observations of those rows, which may repeat, with a subset for each."""
        return Observations(
            values=[dense(column).take(rows) for column in self.values],
            arms=self.arms.of_rows(rows),
            subsets=subsets,
            strata=None if self.strata is None else self.strata.of_rows(rows),
            events=[column.take(rows) for column in self.events],
            shared=self.shared.take(rows),
            owns_values=True,
        )

    def against_the_rest(self, arm: int) -> "Observations":
        """Return the observations with that arm as 0, and all the others together as 1."""
        codes = np.where(self.arms.codes < 0, -1, self.arms.codes != arm)
        return replace(self, arms=Codes(codes=codes, count=2))

    def owned(self) -> "Observations":
        """Return observations that are safe to keep, whatever becomes of the user's data."""
        if self.owns_values:
            return self
        return replace(self, values=[column.copy() for column in self.values], owns_values=True)
