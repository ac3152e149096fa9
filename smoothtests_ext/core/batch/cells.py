"""The rows that some comparisons use, for any number of arms."""

from dataclasses import dataclass

from .arrays import Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Cells:
    """A cell is one stratum of one comparison, and a segment is one arm of a cell.

    `values` and `observed` hold segment after segment, in the order of the contrast's arms.
    """

    values: Floats
    observed: Bools | None
    segment_sizes: Ints
    segment_arms: Ints  # their codes
    n_segments: Ints  # in each cell
    owner: Ints  # each cell's comparison
