"""This module approximates the upper tail of a draw without replacement by a saddlepoint.

Each score is taken with a logistic probability. The slope (the tilt) moves the mean of the sum
to the target, and the intercept holds the expected number taken at the number drawn
(Skovgaard 1987, in Barndorff-Nielsen's r* form).
"""

from typing import Literal

import numpy as np
import scipy

from ..batch.arrays import Floats, Ints, log_choose, pick, row_count, row_dot
from .tilt import Fit, fit_each_row

_NEAR_THE_MEAN = 0.02


def upper_tail(values: Floats, counts: Ints, drawn: Ints, target: Floats) -> tuple[Floats, Floats]:
    """Return log P(sum >= target) and the tilt for each row."""
    order: Literal["C", "F"] = "F" if len(values) > values.shape[1] else "C"  # long loops are fast
    values = np.asarray(values, order=order)
    counts = counts.astype(float, order=order)
    size = np.rint(counts.sum(axis=1))
    mean = row_dot(values, counts) / size
    centred = values - mean[:, None]
    share = drawn / size
    count_variance = size * share * (1 - share)
    scale = np.sqrt(share * (1 - share) * row_dot(centred * centred, counts))
    centred /= scale[:, None]
    goal = (target - drawn * mean) / scale
    owner = np.arange(len(values))
    fit = fit_each_row(centred, counts, drawn, goal)
    curvature = fit.information * fit.count_variance / count_variance
    root = adjusted_root(centred, counts, drawn, owner, fit, curvature)
    # The nearer tail holds at least one split, and at most exp(entropy) of them (Chernoff).
    log_splits = log_choose(size, drawn)
    most = np.minimum(np.maximum(fit.entropy, 0) - log_splits, 0)
    sign = np.where(fit.tilt > 0, 1, -1)
    nearer = np.fmax(np.fmin(scipy.special.log_ndtr(-sign * root), most), -log_splits)
    return np.where(sign > 0, nearer, np.log(-np.expm1(nearer))), fit.tilt / scale


def off_the_lattice(target: Floats, origin: Floats, span: Floats) -> Floats:
    """Return the target, with a continuity correction in rows whose sums lie on a lattice."""
    steps = np.ceil((target - origin) / span) - 0.5
    return np.where(span > 0, origin + steps * span, target)


def lattice_span(values: Floats, counts: Ints) -> Floats:
    """Return the step between each row's possible sums for two classes or midranks, or else 0."""
    offsets = (values - pick(values, counts.argmax(axis=1))[:, None]) * (counts > 0)
    span = np.where(row_count(counts > 0) == 2, np.abs(offsets.sum(axis=1)), 0.0)
    halves = np.rint(2 * offsets)
    whole = np.flatnonzero((np.abs(2 * offsets - halves) < 1e-13).all(axis=1))
    span[whole] = np.gcd.reduce(halves[whole].astype(np.intp), axis=1) / 2
    return span


def adjusted_root(
    centred: Floats, counts: Floats, drawn: Ints, owner: Ints, fit: Fit, curvature: Floats
) -> Floats:
    """Return r*, the normal deviate that has the same tail as each owner's sum."""
    size = counts.sum(axis=1)
    share = drawn / size
    untilted = np.bincount(owner, -drawn * np.log(share) - (size - drawn) * np.log1p(-share))
    root = np.sign(fit.tilt) * np.sqrt(2 * np.maximum(untilted - fit.entropy, 0))
    # At the very end of the support the curvature vanishes; the floor keeps the root's sign.
    ratio = np.fmax(fit.tilt * np.sqrt(curvature) / root, 0.02)
    adjusted: Floats = root + np.log(ratio) / root
    central = np.abs(fit.tilt) < _NEAR_THE_MEAN
    if central.any():
        rows = np.flatnonzero(central[owner])
        share = share[rows]
        cubes = row_dot(centred[rows] ** 3, counts[rows])
        skewness = np.bincount(
            owner[rows], share * (1 - share) * (1 - 2 * share) * cubes, root.size
        )
        adjusted = np.where(central, fit.tilt + skewness / 6, adjusted)
    return adjusted
