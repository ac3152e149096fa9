"""The differences that coarse data can have."""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Bools, Floats, Ints
from ..batch.samples import Samples
from .description import Description

_SLACK = 1e-3  # of a step; enough for single precision


@dataclass(frozen=True)
class Grid:
    """For each comparison, a `step` that is coarser than the bandwidth, or 0 if it has none.

    Tied levels that are as coarse, but unevenly spaced, are `uneven`.
    """

    samples: Samples
    step: Floats
    uneven: Bools

    @classmethod
    def of(cls, samples: Samples, description: Description, bandwidth: Floats) -> "Grid":
        step = _common_step(samples, bandwidth)
        is_coarse = np.isfinite(description.resolution) & (description.resolution > bandwidth)
        return cls(samples, step, is_coarse & (step == 0))

    def nearest(self, shifts: Floats) -> Floats:
        """Smoothing moves the shift at which a test turns a little off such a difference."""
        snapped = self._multiple(np.rint(shifts / self.step), shifts)
        for at in np.flatnonzero(self.uneven & np.isfinite(shifts)):
            snapped[at] = _nearest_difference(self.samples.take(np.array([at])), shifts[at])
        return snapped

    def floor(self, shifts: Floats) -> Floats:
        """The step at or below each shift, or the shift itself where it is one but for rounding."""
        return np.minimum(self._multiple(np.floor(shifts / self.step + _SLACK), shifts), shifts)

    def ceil(self, shifts: Floats) -> Floats:
        above: Floats = 0.0 - self.floor(-shifts)
        return above

    def _multiple(self, count: Floats, otherwise: Floats) -> Floats:
        return np.where(self.step > 0, _significant(count * self.step, 12), otherwise)


def _significant(values: Floats, digits: int) -> Floats:
    decimals = digits - np.ceil(np.log10(np.abs(values)))
    power = 10.0 ** np.abs(decimals)
    rounded = np.where(
        decimals >= 0, np.rint(values * power) / power, np.rint(values / power) * power
    )
    return np.where(np.isfinite(rounded), rounded, values) + 0.0


def _common_step(samples: Samples, finest: Floats) -> Floats:
    """Euclid's algorithm on the gaps within cells, given up at `finest`."""
    gaps, owner = _gaps(samples)
    found, left = np.zeros(len(samples)), gaps
    while True:
        step = np.full(len(samples), np.inf)
        np.minimum.at(step, owner, left)
        short = _significant(step, 3)
        step = np.where(np.abs(short - step) < 1e-4 * step, short, step)
        goes_on = (step > finest)[owner] & np.isfinite(step)[owner]
        if not goes_on.any():
            return found
        gaps, owner = gaps[goes_on], owner[goes_on]
        left = np.abs(gaps - np.rint(gaps / step[owner]) * step[owner])
        left[~(left > _SLACK * step[owner])] = np.inf
        fits = np.bincount(owner, np.isfinite(left), len(samples))[owner] == 0
        found[owner[fits]] = step[owner[fits]]


def _gaps(samples: Samples) -> tuple[Floats, Ints]:
    gaps, owners = [], []
    for block in samples.blocks():
        between = np.diff(np.sort(block.values, axis=1), axis=1)
        is_gap = (between > 0) & np.isfinite(between)
        gaps.append(between[is_gap])
        owners.append(samples.owner[block.cells].repeat(is_gap.sum(axis=1)))
    return np.concatenate(gaps), np.concatenate(owners)


def _nearest_difference(comparison: Samples, shift: float) -> float:
    in_group, is_finite = comparison.in_group(), np.isfinite(comparison.values)
    group, reference = (
        np.unique(comparison.values[side & is_finite]) for side in (in_group, ~in_group)
    )
    if not (group.size and reference.size):
        return shift
    places = reference.searchsorted(group - shift) + np.array([[-1], [0]])
    differences = (group - reference.take(places, mode="clip")).ravel()
    return float(differences[np.abs(differences - shift).argmin()])
