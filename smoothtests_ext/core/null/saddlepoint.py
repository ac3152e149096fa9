"""The saddlepoint approximation to the upper tail of a draw without replacement.

Each score is taken with a logistic probability. The slope (the tilt) moves the mean of the sum
to the target, and the intercept holds the expected number taken at the number drawn
(Skovgaard 1987, in Barndorff-Nielsen's r* form).
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import Floats, Ints, log_choose, pick, row_count, row_dot

_MOST_STEPS = 80
_NEAR_THE_MEAN = 0.02


@dataclass(frozen=True)
class Fit:
    tilt: Floats
    entropy: Floats
    information: Floats
    count_variance: Floats
    intercept: Floats


def upper_tail(values: Floats, counts: Ints, drawn: Ints, target: Floats) -> tuple[Floats, Floats]:
    """For each row, log P(sum >= target) and the tilt."""
    counts = counts.astype(float)
    size = counts.sum(axis=1)
    mean = row_dot(values, counts) / size
    centred, share = values - mean[:, None], drawn / size
    count_variance = size * share * (1 - share)
    scale = np.sqrt(share * (1 - share) * row_dot(centred * centred, counts))
    centred /= scale[:, None]
    goal, owner = (target - drawn * mean) / scale, np.arange(len(values))
    fit = fit_tilt(centred, counts, drawn, goal, owner)
    curvature = fit.information * fit.count_variance / count_variance
    root = adjusted_root(centred, counts, drawn, owner, fit, curvature)
    # The nearer tail holds at least one split, and at most exp(entropy) of them (Chernoff).
    log_splits = log_choose(size, drawn)
    most = np.minimum(np.maximum(fit.entropy, 0) - log_splits, 0)
    sign = np.where(fit.tilt > 0, 1, -1)
    nearer = np.fmax(np.fmin(scipy.special.log_ndtr(-sign * root), most), -log_splits)
    return np.where(sign > 0, nearer, np.log(-np.expm1(nearer))), fit.tilt / scale


def between_lattice_points(values: Floats, counts: Ints, drawn: Ints, target: Floats) -> Floats:
    """The target with a continuity correction, in rows whose sums lie on a lattice."""
    origin = pick(values, counts.argmax(axis=1))
    span = lattice_span(values, counts)
    steps = np.ceil((target - drawn * origin) / span) - 0.5
    return np.where(span > 0, drawn * origin + steps * span, target)


def lattice_span(values: Floats, counts: Ints) -> Floats:
    """The step between possible sums, for two classes or for midranks; otherwise 0."""
    offsets = (values - pick(values, counts.argmax(axis=1))[:, None]) * (counts > 0)
    span = np.where(row_count(counts > 0) == 2, np.abs(offsets.sum(axis=1)), 0.0)
    halves = np.rint(2 * offsets)
    whole = np.flatnonzero((np.abs(2 * offsets - halves) < 1e-13).all(axis=1))
    span[whole] = np.gcd.reduce(halves[whole].astype(np.intp), axis=1) / 2
    return span


def adjusted_root(
    centred: Floats, counts: Floats, drawn: Ints, owner: Ints, fit: Fit, curvature: Floats
) -> Floats:
    """The normal deviate that has the same tail."""
    size = counts.sum(axis=1)
    share = drawn / size
    untilted = np.bincount(owner, -drawn * np.log(share) - (size - drawn) * np.log1p(-share))
    root = np.sign(fit.tilt) * np.sqrt(2 * np.maximum(untilted - fit.entropy, 0))
    # At the very end of the support the curvature vanishes; the floor keeps the root's sign.
    ratio = np.fmax(fit.tilt * np.sqrt(curvature) / root, 0.02)
    adjusted: Floats = root + np.log(ratio) / root
    central = np.abs(fit.tilt) < _NEAR_THE_MEAN
    if central.any():
        cubes = row_dot(centred * centred * centred, counts)
        skewness = np.bincount(owner, share * (1 - share) * (1 - 2 * share) * cubes)
        adjusted = np.where(central, fit.tilt + skewness / 6, adjusted)
    return adjusted


def fit_tilt(centred: Floats, counts: Floats, drawn: Ints, goal: Floats, owner: Ints) -> Fit:
    """Minimise the convex entropy by Newton steps, halved where they overshoot.

    Rows have an intercept each, and rows of one owner share a tilt. Owners stop one by one, so
    that none depends on the others.
    """
    n_owners = goal.size
    intercept = np.log(drawn / (counts.sum(axis=1) - drawn))
    fit = Fit(
        np.zeros(n_owners),
        np.full(n_owners, np.inf),
        np.ones(n_owners),
        np.ones(owner.size),
        intercept,
    )
    intercept_step, tilt_step = np.zeros(owner.size), goal.copy()
    rows = np.arange(owner.size)
    for _ in range(_MOST_STEPS):
        of_row = owner[rows]
        tilt, trial = fit.tilt + tilt_step, intercept[rows] + intercept_step[rows]
        log_odds = centred * tilt[of_row, None]
        log_odds += trial[:, None]
        odds = np.exp(np.minimum(log_odds, 700))
        row_entropy = row_dot(np.maximum(np.log1p(odds), log_odds), counts) - trial * drawn[rows]
        left_out = 1 / (1 + odds)
        taken = odds * left_out * counts
        weights = taken * left_out
        weighted = weights * centred
        count_variance, covariance = weights.sum(axis=1), weighted.sum(axis=1)
        count_error = taken.sum(axis=1) - drawn[rows]
        slope = covariance / count_variance

        entropy = np.bincount(of_row, row_entropy, n_owners) - tilt * goal
        information = np.bincount(of_row, row_dot(weighted, centred) - slope * covariance, n_owners)
        error = np.bincount(of_row, row_dot(taken, centred) - slope * count_error, n_owners) - goal
        decrement = error**2 / information
        decrement += np.bincount(of_row, count_error**2 / count_variance, n_owners)

        better = (entropy <= fit.entropy * (1 + 1e-12) + 1e-9) & (information > 0)
        better &= np.isfinite(decrement)
        fit.tilt[better], fit.entropy[better] = tilt[better], entropy[better]
        fit.information[better] = information[better]
        tilt_step = np.where(better, -error / information, tilt_step / 2)
        moved = better[of_row]
        intercept[rows[moved]], fit.count_variance[rows[moved]] = (
            trial[moved],
            count_variance[moved],
        )
        newton = -count_error / count_variance - slope * tilt_step[of_row]
        intercept_step[rows] = np.where(moved, newton, intercept_step[rows] / 2)

        # An entropy of 0 means that the target is at the end of the support.
        going = ~(better & ((decrement < 1e-17) | (entropy < 1e-9)))[of_row]
        if not going.any():
            break
        if not going.all():
            rows, centred, counts = rows[going], centred[going], counts[going]
    return fit
