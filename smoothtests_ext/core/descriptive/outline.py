"""This module outlines each comparison's data, to guide the search for an interval."""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import ArrayRecord, Floats, pick, row_count
from ..batch.differences import Differences
from ..batch.quantiles import midpoint
from ..batch.samples import Samples
from .description import Description, resolution_of


@dataclass(frozen=True, kw_only=True)
class Outline(ArrayRecord):
    """An outline holds a first guess at each comparison's shift, and the scale of its data."""

    shift: Floats  # a first guess
    magnitude: Floats  # of the figures that the shift is a difference of
    spread: Floats  # an interquartile range
    extent: Floats  # the range of the finite values
    resolution: Floats  # with ties, the least step between different values; without, 0
    inverse_size: Floats  # the shift's variance, over that of one value

    @classmethod
    @np.errstate(all="ignore")
    def of_samples(cls, samples: Samples, description: Description) -> "Outline":
        n_group, n_reference = samples.n_independent()
        return cls(
            shift=description.median_group - description.median_reference,
            magnitude=np.abs(description.median_group),
            spread=description.spread,
            extent=description.extent,
            resolution=description.resolution,
            inverse_size=1 / n_group + 1 / n_reference,
        )

    @classmethod
    @np.errstate(all="ignore")
    def of_differences(cls, differences: Differences) -> "Outline":
        """Outline paired differences, with their median as the shift.

        The extent and the resolution also count 0, the origin of the differences.
        """
        median, spread, extent, resolution = np.empty((4, len(differences)))
        for comparisons, rows in differences.blocks():
            ordered = np.sort(rows, axis=1)
            size = np.maximum(row_count(~np.isnan(ordered)), 1)
            median[comparisons] = midpoint(pick(ordered, (size - 1) // 2), pick(ordered, size // 2))
            spread[comparisons] = pick(ordered, size - 1 - size // 4) - pick(ordered, size // 4)
            with_origin = np.pad(np.where(np.isnan(ordered), 0, ordered), [(0, 0), (0, 1)])
            with_origin.sort(axis=1, kind="stable")  # quick where nearly sorted
            extent[comparisons] = np.ptp(np.nan_to_num(with_origin, posinf=0, neginf=0), axis=1)
            resolution[comparisons] = resolution_of(with_origin)
        return cls(
            shift=median,
            magnitude=np.abs(median),
            spread=spread,
            extent=extent,
            resolution=resolution,
            inverse_size=1 / differences.n_pairs,
        )

    def standard_error(self) -> Floats:
        """Return a rough standard error of the shift, which is never 0."""
        spread = np.ones(self.spread.size)
        for candidate in (self.extent / 4, self.spread):
            is_usable = np.isfinite(candidate) & (candidate > 1e-13 * np.nan_to_num(self.extent))
            spread = np.where(is_usable, candidate, spread)
        error: Floats = 0.8 * spread * np.sqrt(self.inverse_size)
        return error
