"""The rows that some comparisons use, for any number of arms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import SmoothTestError
from .arrays import Bools, Floats, Ints, starts_of

MOST_COVARIATES = 1000  # with a nominal one counted once for each label but one
_MOST_FITTED_VALUES = 200_000_000


def n_regressors(n_labels: Sequence[int]) -> int:
    """Count the columns that covariates with so many labels enter by; 0 stands for an order."""
    return sum(max(count - 1, 1) for count in n_labels)


def refuse_large_fit(n_rows: int, n_columns: int) -> None:
    """Refuse covariates whose columns would fill the memory."""
    if n_columns > MOST_COVARIATES or n_rows * n_columns > _MOST_FITTED_VALUES:
        raise SmoothTestError(
            f"The covariates make {n_columns:,} columns or more, with one for each label but one "
            f"of a nominal covariate, and a comparison has {n_rows:,} rows. The limits are "
            f"{MOST_COVARIATES:,} columns, and {_MOST_FITTED_VALUES:,} rows times columns. Use "
            "fewer covariates, merge rare labels, or pass a nominal one as strata=."
        )


@dataclass(frozen=True, kw_only=True)
class Covariates:
    """`values` has a row a covariate, with NaN for a gap. A nominal one holds its labels' codes."""

    values: Floats
    n_labels: tuple[int, ...]  # 0 for a covariate that has an order
    names: tuple[str, ...]  # as a message quotes them

    def of_rows(self, rows: Ints) -> "Covariates":
        return replace(self, values=self.values.take(rows, axis=1))


@dataclass(frozen=True, kw_only=True)
class Cells:
    """A cell is one stratum of one comparison, and a segment is one arm of a cell.

    `values` and `observed` hold segment after segment, in the order of the contrast's arms.
    """

    values: Floats
    observed: Bools | None
    segment_sizes: Ints
    segment_arms: Ints  # their codes
    segment_sides: Ints  # their places among the contrast's arms
    n_segments: Ints  # in each cell
    owner: Ints  # each cell's comparison
    n_sides: int
    clusters: Ints | None = None  # each value's code
    covariates: Covariates | None = None

    @property
    def cell_sizes(self) -> Ints:
        sizes: Ints = np.add.reduceat(self.segment_sizes, starts_of(self.n_segments))
        return sizes

    @property
    def segment_owner(self) -> Ints:
        return self.owner.repeat(self.n_segments)

    @property
    def n_values(self) -> Ints:
        """In each comparison."""
        return np.bincount(self.owner, self.cell_sizes).astype(np.intp)
