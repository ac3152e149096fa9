"""This module holds the rows that some comparisons use, for any number of arms."""

from dataclasses import dataclass

import numpy as np

from .arrays import Ints, starts_of
from .rows import HoldsRows


@dataclass(frozen=True, kw_only=True)
class Cells(HoldsRows):
    """A cell is one stratum of one comparison, and a segment is one arm of a cell.

    The `rows` hold segment after segment, in the order of the contrast's arms.
    """

    segment_sizes: Ints
    segment_arms: Ints  # their codes
    segment_slots: Ints  # their places among the contrast's arms
    n_segments: Ints  # in each cell
    owner: Ints  # each cell's comparison
    n_slots: int

    @property
    def cell_sizes(self) -> Ints:
        sizes: Ints = np.add.reduceat(self.segment_sizes, starts_of(self.n_segments))
        return sizes

    @property
    def segment_owner(self) -> Ints:
        return self.owner.repeat(self.n_segments)

    @property
    def n_values(self) -> Ints:
        """Return the number of values in each comparison."""
        return np.bincount(self.owner, self.cell_sizes).astype(np.intp)
