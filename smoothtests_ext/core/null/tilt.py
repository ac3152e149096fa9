"""This module finds the tilt and intercept at which the mean count and sum meet their goals."""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import ArrayRecord, Bools, Floats, Ints, row_dot

_MOST_STEPS = 80
_ROUGH_STEPS = 3
_FINE_STEPS = 3
_CLOSE = 1e-11  # a decrement from which one corrected step is right to about as many digits


@dataclass(frozen=True, kw_only=True)
class Fit(ArrayRecord):
    """A fit holds the saddlepoint of each owner.

    `count_variance` and `intercept` go by row, and the others by owner.
    """

    tilt: Floats
    entropy: Floats
    information: Floats
    count_variance: Floats
    intercept: Floats


def fit_each_row(centred: Floats, counts: Floats, drawn: Ints, goal: Floats) -> Fit:
    """Find each row's own saddlepoint, faster than `fit_tilt` where plain Newton steps converge.

    Single precision, whose exponential is several times as fast, takes the first steps.
    """
    point = np.array([np.log(drawn / (counts.sum(axis=1) - drawn)), goal], dtype=np.float32)
    rough_centred = centred.astype(np.float32)
    rough_counts = counts.astype(np.float32)
    goals = np.array([drawn, goal])
    for _ in range(_ROUGH_STEPS):
        point += _Newton(rough_centred, rough_counts, point, goals.astype(np.float32)).step

    fit = Fit.unknown(goal.size)
    rows = np.arange(goal.size)
    point = point.astype(float)
    for _ in range(_FINE_STEPS):
        newton = _Newton(centred, counts, point, goals)
        found, is_close = newton.finish()
        fit.put(rows, found)
        if is_close.all():
            return fit
        rows = rows[~is_close]
        centred = centred[~is_close]
        counts = counts[~is_close]
        point = (point + newton.step)[:, ~is_close]
        goals = goals[:, ~is_close]
    fit.put(rows, fit_tilt(centred, counts, drawn[rows], goal[rows], np.arange(rows.size)))
    return fit


class _Newton:
    """This class works out one Newton step towards each row's saddlepoint.

    `point` holds the intercepts and tilts, and `goals` the counts and sums.
    """

    def __init__(self, centred: Floats, counts: Floats, point: Floats, goals: Floats) -> None:
        self._centred = centred
        self._counts = counts
        self._point = point
        self._goals = goals
        # In place, one array holds the log odds, the odds, and then the mean numbers taken.
        odds = centred * point[1][:, None]
        odds += point[0][:, None]
        np.exp(odds, out=odds)
        self._left_out = odds + 1
        np.reciprocal(self._left_out, out=self._left_out)
        odds *= self._left_out
        odds *= counts
        self._count_error = odds.sum(axis=1) - goals[0]
        self._sum_error = row_dot(odds, centred) - goals[1]
        self._weights = np.multiply(odds, self._left_out, out=odds)
        weighted = self._weights * centred
        self._count_variance = self._weights.sum(axis=1)
        self._covariance = weighted.sum(axis=1)
        self._sum_variance = row_dot(weighted, centred)
        slope = self._covariance / self._count_variance
        information = self._sum_variance - slope * self._covariance
        tilt_step = (slope * self._count_error - self._sum_error) / information
        intercept_step = -self._count_error / self._count_variance - slope * tilt_step
        self.step = np.array([intercept_step, tilt_step])

    def finish(self) -> tuple[Fit, Bools]:
        """Return the fit after the step, by Taylor's formula, and where that can be trusted."""
        centred = self._centred
        intercept, tilt = self._point
        intercept_step, tilt_step = self.step
        decrement = -self._count_error * intercept_step - self._sum_error * tilt_step
        entropy = -row_dot(np.log(self._left_out), self._counts) - decrement / 2
        entropy -= intercept * self._goals[0] + tilt * self._goals[1]
        change = centred * tilt_step[:, None]
        change += intercept_step[:, None]
        change *= self._weights
        change *= self._left_out - 0.5
        variance = self._count_variance + 2 * change.sum(axis=1)
        change *= centred
        covariance = self._covariance + 2 * change.sum(axis=1)
        information = self._sum_variance + 2 * row_dot(change, centred) - covariance**2 / variance
        # Near the end of the support the curvature vanishes, and a small decrement says little.
        is_close = (np.abs(decrement) < _CLOSE) & (information > 1e-3) & (variance > 1e-2)
        fit = Fit(
            tilt=tilt + tilt_step,
            entropy=entropy,
            information=information,
            count_variance=variance,
            intercept=intercept + intercept_step,
        )
        return fit, is_close


def fit_tilt(centred: Floats, counts: Floats, drawn: Ints, goal: Floats, owner: Ints) -> Fit:
    """Minimise the convex entropy by Newton steps, halved where they overshoot.

    Rows have an intercept each, and rows of one owner share a tilt. Owners stop one by one, so
    that none depends on the others.
    """
    n_owners = goal.size
    intercept = np.log(drawn / (counts.sum(axis=1) - drawn))
    fit = Fit(
        tilt=np.zeros(n_owners),
        entropy=np.full(n_owners, np.inf),
        information=np.ones(n_owners),
        count_variance=np.ones(owner.size),
        intercept=intercept,
    )
    intercept_step = np.zeros(owner.size)
    tilt_step = goal.copy()
    rows = np.arange(owner.size)
    for _ in range(_MOST_STEPS):
        of_row = owner[rows]
        tilt = fit.tilt + tilt_step
        trial = intercept[rows] + intercept_step[rows]
        log_odds = centred * tilt[of_row, None]
        log_odds += trial[:, None]
        odds = np.exp(np.minimum(log_odds, 700))
        row_entropy = row_dot(np.maximum(np.log1p(odds), log_odds), counts) - trial * drawn[rows]
        left_out = 1 / (1 + odds)
        taken = odds * left_out * counts
        weights = taken * left_out
        weighted = weights * centred
        count_variance = weights.sum(axis=1)
        covariance = weighted.sum(axis=1)
        count_error = taken.sum(axis=1) - drawn[rows]
        slope = covariance / count_variance

        entropy = np.bincount(of_row, row_entropy, n_owners) - tilt * goal
        information = np.bincount(of_row, row_dot(weighted, centred) - slope * covariance, n_owners)
        error = np.bincount(of_row, row_dot(taken, centred) - slope * count_error, n_owners) - goal
        decrement = error**2 / information
        decrement += np.bincount(of_row, count_error**2 / count_variance, n_owners)

        better = (entropy <= fit.entropy * (1 + 1e-12) + 1e-9) & (information > 0)
        better &= np.isfinite(decrement)
        fit.tilt[better] = tilt[better]
        fit.entropy[better] = entropy[better]
        fit.information[better] = information[better]
        tilt_step = np.where(better, -error / information, tilt_step / 2)
        moved = better[of_row]
        intercept[rows[moved]] = trial[moved]
        fit.count_variance[rows[moved]] = count_variance[moved]
        newton = -count_error / count_variance - slope * tilt_step[of_row]
        intercept_step[rows] = np.where(moved, newton, intercept_step[rows] / 2)

        # An entropy of 0 means that the target is at the end of the support.
        is_done = better & ((decrement < 1e-17) | (entropy < 1e-9))
        going = ~is_done[of_row]
        if not going.any():
            break
        if not going.all():
            rows = rows[going]
            centred = centred[going]
            counts = counts[going]
    return fit
