"""This module finds the differences that coarse data can have."""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Bools, Floats, Ints
from ..batch.base import Batch
from ..descriptive.outline import Outline

_SLACK = 1e-3  # of a step; enough for single precision


@dataclass(frozen=True, kw_only=True)
class StepGrid:
    """A grid holds each comparison's `step`, if it has one coarser than the bandwidth, or else 0.

    Tied levels that are as coarse, but unevenly spaced, are `uneven`.
    """

    batch: Batch
    step: Floats
    uneven: Bools

    @classmethod
    def of(cls, batch: Batch, outline: Outline, bandwidth: Floats) -> "StepGrid":
        step = _common_step(batch, bandwidth)
        is_coarse = np.isfinite(outline.resolution) & (outline.resolution > bandwidth)
        return cls(batch=batch, step=step, uneven=is_coarse & (step == 0))

    def nearest(self, shifts: Floats) -> Floats:
        """Move each shift to the nearest difference that the coarse data can have.

        Smoothing moves the shift at which a test turns a little off such a difference.
        """
        snapped = self._multiple(np.rint(shifts / self.step), shifts)
        for at in np.flatnonzero(self.uneven & np.isfinite(shifts)):
            snapped[at] = self.batch.nearest_difference(int(at), shifts[at])
        return snapped

    def floor(self, shifts: Floats) -> Floats:
        """Return the multiple of the step at or below each shift.

        A shift that falls short of a multiple only by rounding is returned as it is.
        """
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


def _common_step(batch: Batch, finest: Floats) -> Floats:
    """Return the step that divides all gaps within a comparison's cells, or 0 if none is found.

    It uses Euclid's algorithm, and gives up at `finest`.
    """
    gaps, owner = _gaps(batch)
    found = np.zeros(len(batch))
    left = gaps
    while True:
        step = np.full(len(batch), np.inf)
        np.minimum.at(step, owner, left)
        short = _significant(step, 3)
        step = np.where(np.abs(short - step) < 1e-4 * step, short, step)
        goes_on = (step > finest)[owner] & np.isfinite(step)[owner]
        if not goes_on.any():
            return found
        gaps = gaps[goes_on]
        owner = owner[goes_on]
        left = np.abs(gaps - np.rint(gaps / step[owner]) * step[owner])
        left[~(left > _SLACK * step[owner])] = np.inf
        fits = np.bincount(owner, np.isfinite(left), len(batch))[owner] == 0
        found[owner[fits]] = step[owner[fits]]


def _gaps(batch: Batch) -> tuple[Floats, Ints]:
    """Return the finite steps between different values, and the comparison of each step."""
    gaps = []
    owners = []
    for comparisons, steps in batch.gaps():
        is_gap = (steps > 0) & np.isfinite(steps)
        gaps.append(steps[is_gap])
        owners.append(comparisons.repeat(is_gap.sum(axis=1)))
    return np.concatenate(gaps), np.concatenate(owners)
