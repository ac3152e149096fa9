"""The rows that some comparisons use, for any number of arms."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Ints, starts_of


@dataclass(frozen=True, kw_only=True)
class Covariates:
    """`values` has a row a covariate, with NaN for a gap. A nominal one holds its labels' codes."""

    values: Floats
    n_labels: tuple[int, ...]  # 0 for a covariate that has an order

    def of_rows(self, rows: Ints) -> "Covariates":
        return Covariates(values=self.values.take(rows, axis=1), n_labels=self.n_labels)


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
