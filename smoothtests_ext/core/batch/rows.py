"""One record holds every per-row column, from the reader to the mathematics.

A new column is one more field of `SharedColumns`. Taking, sorting and dropping rows then carry it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Covariate:
    """A covariate is one column to adjust for. A nominal one holds its labels' codes, as floats."""

    values: Floats
    n_labels: int  # 0 for a covariate that has an order
    name: str  # as a message quotes it


@dataclass(frozen=True, kw_only=True)
class SharedColumns:
    """These columns are the same for every variable. A gap is NaN, or -1 among codes."""

    clusters: Ints | None = None
    weights: Floats | None = None
    repeats: Floats | None = None  # how many equal rows each stands for; then its weight too
    entries: Floats | None = None  # a row is at risk only after this time
    competing: Floats | None = None  # 1 where another event ended the time, and else 0
    covariates: tuple[Covariate, ...] = ()

    def arrays(self) -> list[NDArray[Any]]:
        """Return the columns that are present."""
        own = [column for column in vars(self).values() if isinstance(column, np.ndarray)]
        return own + [covariate.values for covariate in self.covariates]

    def take(self, where: Ints | slice) -> Self:
        """Return the rows at those positions, which may repeat, in the shape of the positions."""
        if isinstance(where, slice):
            return self._with_each(lambda column: column[where])
        return self._with_each(lambda column: column.take(where))

    def stacked(self, n_runs: int) -> Self:
        """Return the same rows as matrices, with a line for each of some runs of equal length."""
        return self._with_each(lambda column: column.reshape(n_runs, -1))

    def flat(self) -> Self:
        return self._with_each(np.ravel)

    def _with_each(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Self:
        changed = {
            name: change(column)
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        covariates = [replace(one, values=change(one.values)) for one in self.covariates]
        return type(self)(covariates=tuple(covariates), **changed)


@dataclass(frozen=True, kw_only=True)
class Rows(SharedColumns):
    """This record holds some rows of one variable, with all their columns and no gap."""

    values: Floats
    observed: Bools | None = None  # true for an event, and false for a censored time

    def count(self) -> int:
        """Count the rows, each with its repeats."""
        return self.values.size if self.repeats is None else int(self.repeats.sum())

    def unweighted(self) -> "Rows":
        """Return the rows with no weights but their repeats, for counting those at risk."""
        return self if self.weights is None else replace(self, weights=self.repeats)

    @property
    def has_sampling_weights(self) -> bool:
        return self.weights is not None and self.repeats is None

    def has_any_event(self) -> Bools:
        """Tell which times ended in an event of either kind."""
        assert self.observed is not None
        return self.observed if self.competing is None else self.observed | (self.competing == 1)


@dataclass(frozen=True, kw_only=True)
class HoldsRows:
    """A batch, or a part of one, keeps its rows in this one field."""

    rows: Rows

    @property
    def values(self) -> Floats:
        return self.rows.values

    @property
    def observed(self) -> Bools | None:
        return self.rows.observed

    def with_values(self, values: Floats) -> Self:
        """Return a copy with other values in the same rows, or itself if they are its own."""
        if values is self.rows.values:
            return self
        return replace(self, rows=replace(self.rows, values=values))

    def with_censored_at_infinity(self) -> Self:
        """Return a copy as complete data, with each censored time set to infinity.

        That serves a test that reads none of the censored times.
        """
        assert self.rows.observed is not None
        values = np.where(self.rows.observed, self.rows.values, np.inf)
        return replace(self, rows=replace(self.rows, values=values, observed=None))
