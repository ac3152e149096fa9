"""This module approximates the upper tail of a sum over strata by a saddlepoint.

Skovgaard's adjustment fails with many small strata. Instead, each stratum is stretched to have
its exact variance, and all share one tilt. A continuity correction allows for lumps.
"""

import numpy as np
import scipy

from ..batch.arrays import Bools, Floats, Ints, row_dot
from .saddlepoint import adjusted_root, lattice_span
from .scores import ScoreClasses
from .tilt import fit_tilt

_HARMONICS = 128
_FADED = 0.01
_ROUGH = 0.04  # standard deviations


def upper_tail(
    scores: ScoreClasses, owner: Ints, variance: Floats, deviation: Floats
) -> tuple[Floats, Bools]:
    """Return each owner's log tail at `deviation` from the mean, and whether it is only rough."""
    counts = scores.counts.astype(float)
    share = scores.drawn / scores.size
    centred = scores.values - (scores.grand_total / scores.size)[:, None]
    natural = share * (1 - share) * row_dot(centred * centred, counts)
    stretch = np.where(natural > 0, np.sqrt(variance / natural), 0.0)
    scale = np.sqrt(np.bincount(owner, variance))
    standard = centred * (stretch / scale[owner])[:, None]

    span = lattice_span(scores.values, scores.counts)
    common_span = span[owner.searchsorted(np.arange(deviation.size))]
    differs = np.abs(span - common_span[owner]) > 1e-9 * span
    on_lattice = (np.bincount(owner, differs) == 0) & (common_span > 0)
    fit = fit_tilt(standard, counts, scores.drawn, deviation / scale, owner)
    chance = scipy.special.expit(fit.intercept[:, None] + fit.tilt[owner, None] * standard)
    lumps, doubt = _lump_correction(scores, owner, stretch, chance, deviation, ~on_lattice)
    goal = (deviation + np.where(on_lattice, -common_span / 2, lumps)) / scale

    fit = fit_tilt(standard, counts, scores.drawn, goal, owner)
    root = adjusted_root(standard, counts, scores.drawn, owner, fit, fit.information)
    return scipy.special.log_ndtr(-root), doubt > _ROUGH * scale


def _lump_correction(
    scores: ScoreClasses,
    owner: Ints,
    stretch: Floats,
    chance: Floats,
    deviation: Floats,
    wanted: Bools,
) -> tuple[Floats, Floats]:
    """Return a continuity correction for scores in a low and a high lump, such as median scores.

    The sum is a whole number of steps between the lumps, plus a remainder R. For a given R the
    correction is a sawtooth in the sum less R. Its mean over R, with each score taken at its
    tilted `chance`, follows from the sawtooth's Fourier series. The second result is the
    correction's doubt: a step, times the mean size of the harmonics, which sharp lumps keep up.
    """
    values = scores.values
    counts = scores.counts
    share = scores.drawn / scores.size
    is_high = values > (values[:, :1] + values[:, -1:]) / 2
    high_share = row_dot(is_high, counts) / scores.size
    high = is_high - high_share[:, None]
    weight = share * (1 - share) * stretch**2
    rise = np.bincount(owner, weight * row_dot(high * values, counts))
    step = rise / np.bincount(owner, weight * row_dot(high * high, counts))
    centred = values - (scores.grand_total / scores.size)[:, None]
    remainder = (centred / step[owner, None] - high) * stretch[:, None]
    # Just below the sum, so that labellings that tie with it count in the tail.
    place = deviation / step + np.bincount(owner, scores.drawn * high_share) - 1.5 / _HARMONICS

    correction = np.zeros(step.size)
    sharpness = np.zeros(step.size)
    rows = np.flatnonzero(wanted[owner])
    for harmonic in range(1, _HARMONICS):
        if rows.size == 0:
            break
        frequency = 2 * np.pi * harmonic
        of_row = owner[rows]
        taken = chance[rows]
        angle = -frequency * remainder[rows]
        # Each score's factor in the characteristic function of R.
        real = 1 - taken + taken * np.cos(angle)
        imaginary = taken * np.sin(angle)
        log_size = row_dot(np.log(np.hypot(real, imaginary) + 1e-300), counts[rows])
        phase = row_dot(np.arctan2(imaginary, real), counts[rows])
        size = np.exp(np.bincount(of_row, log_size, step.size))
        is_live = (np.bincount(of_row, minlength=step.size) > 0) & (size > _FADED)
        wave = np.sin(frequency * place + np.bincount(of_row, phase, step.size))
        term = np.sinc(harmonic / _HARMONICS) * size * wave / (np.pi * harmonic)
        correction[is_live] += term[is_live]
        sharpness[is_live] += size[is_live] / harmonic / np.log(_HARMONICS)
        rows = rows[is_live[of_row]]
    return np.nan_to_num(correction * step), sharpness * step
