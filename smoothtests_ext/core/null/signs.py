"""This module gives the law of a sum of scores whose signs are fair coins.

`total` sums the positive ones.
"""

import math

import numpy as np
import scipy

from ..batch.arrays import Bools, Floats, Ints, log_choose, reorder, row_dot, slices
from .permutation import TailAreas
from .scores import MOST_CLASSES, ScoreClasses
from .tail_options import TailOptions

_USUAL_SUMS = 2**12  # in each half: 24 different scores
_COST_OF_A_SUM = 50
_USUAL_LATTICE_STEPS = 1e6
_LUMP_CLASSES = 16
_BLURRED = 0.2
_CHUNK = 2**20
_SUMS_AT_ONCE = 2**15


class SignLaw:
    """This law flips signs, and offers what `PermutationLaw` does, with a row per comparison."""

    def __init__(self, parts: list[tuple[Ints, ScoreClasses]]) -> None:
        order = np.argsort(np.concatenate([rows for rows, _ in parts]))
        scores = ScoreClasses.stack([scores for _, scores in parts])
        self._values = scores.values[order]
        self._counts = (scores.counts * (scores.values > 0))[order]
        self._sum = row_dot(self._values, self._counts)
        self.variance = row_dot(self._values**2, self._counts) / 4
        self.deviation: Floats = scores.total[order] - self._sum / 2

    def smallest_tail(self, side: Ints) -> Floats:
        smallest: Floats = 0.5 ** self._counts.sum(axis=1)
        return smallest

    def _alike(self, rows: Ints) -> list[Ints]:
        """Gather the rows whose classes have the same counts, as untied rows of one size do."""
        by_counts: dict[bytes, list[int]] = {}
        for at in rows.tolist():
            by_counts.setdefault(self._counts[at].tobytes(), []).append(at)
        return [np.array(alike) for alike in by_counts.values()]

    def tails(self, side: Ints, wanted: Bools, options: TailOptions) -> TailAreas:
        targets = self._sum * (0.5 - 1e-12) + side * self.deviation
        logs = np.zeros(side.size)
        is_exact = np.ones(side.size, dtype=bool)
        for rows in self._alike(np.flatnonzero(wanted & (self.variance > 0))):
            occurs = self._counts[rows[0]] > 0
            values = self._values[rows][:, occurs]
            counts = self._counts[rows[0], occurs]
            if options.method == "monte-carlo":
                for at, own in zip(rows.tolist(), values, strict=True):
                    seed = options.seed_of(at)
                    logs[at] = _resampled(own, counts, targets[at], options, seed)
                continue
            budget = options.exact_budget if options.method == "exact" else 0
            logs[rows] = _exact(values, counts, targets[rows], budget)
            is_left = np.isnan(logs[rows])
            left = rows[is_left]
            if left.size:
                logs[left] = _approximate(values[is_left], counts, targets[left])
                is_exact[left] = False
        n_signs = self._counts.sum(axis=1)
        logs = np.clip(logs, -n_signs * math.log(2), 0)
        ways = 2.0 ** np.minimum(n_signs, 36)
        is_counted = is_exact & (n_signs < 36) & (options.method != "monte-carlo")
        probability = np.where(is_counted, np.rint(np.exp(logs) * ways) / ways, np.exp(logs))
        return TailAreas(
            probability=probability, log=logs, is_exact=is_exact, is_rough=np.zeros_like(is_exact)
        )


def _resampled(
    values: Floats, counts: Ints, target: float, options: TailOptions, seed: int
) -> float:
    rng = np.random.default_rng(seed)
    hits = 0
    for count in options.resamples(_CHUNK // values.size):
        positive = rng.binomial(counts, 0.5, (count, counts.size))
        hits += int(np.count_nonzero(positive @ values >= target))
    return math.log((1 + hits) / (1 + options.n_resamples))


def _exact(values: Floats, counts: Ints, targets: Floats, budget: float) -> Floats:
    """Return the exact log tail at each target, or NaN where it is too costly.

    Here and below, `values` has a row for each target.
    """
    logs = np.full(targets.size, np.nan)
    if counts.size > MOST_CLASSES:
        return logs
    cut, log_sums = _halving(counts)
    most = math.log(max(_USUAL_SUMS, budget / _COST_OF_A_SUM)) + 1e-9
    if max(log_sums[cut - 1], log_sums[-1] - log_sums[cut - 1]) <= most:
        return _by_halves(values, counts, targets)

    steps = np.rint(4 * values)
    n_signs = counts.sum()
    is_cheap = (n_signs * (steps @ counts) <= max(_USUAL_LATTICE_STEPS, budget)) & (n_signs < 1000)
    for at in np.flatnonzero(is_cheap & (np.abs(4 * values - steps).max(axis=1) < 1e-11)).tolist():
        logs[at] = _on_lattice(steps[at].astype(np.intp).repeat(counts), math.ceil(4 * targets[at]))
    return logs


def _halving(counts: Ints) -> tuple[int, Floats]:
    """Return how many classes go in the first half, and the log number of sums up to each class."""
    log_sums = np.log(counts + 1.0).cumsum()
    return int(np.abs(log_sums - log_sums[-1] / 2).argmin()) + 1, log_sums


def _sums(values: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """Return every sum of some of a row's scores, with the log of the number of ways to it."""
    sums = np.zeros((len(values), int(np.prod(counts + 1))))
    logs = np.zeros(sums.shape[1])
    n_done = 1
    for column, count in zip(values.T, counts.tolist(), strict=True):
        if count == 1:
            np.add(sums[:, :n_done], column[:, None], out=sums[:, n_done : 2 * n_done])
            logs[n_done : 2 * n_done] = logs[:n_done]
        else:
            taken = np.arange(count + 1)
            more = np.outer(column, taken)[:, :, None] + sums[:, None, :n_done]
            sums[:, : more[0].size] = more.reshape(len(values), -1)
            ways = log_choose(np.array(count), taken)
            logs[: more[0].size] = np.add.outer(ways, logs[:n_done]).ravel()
        n_done *= count + 1
    return sums, logs


def _by_halves(values: Floats, counts: Ints, targets: Floats) -> Floats:
    """Return the log tail at each target, by splitting the classes in two halves.

    Each sum of one half is looked up among the sorted sums of the other.
    """
    cut, log_sums = _halving(counts)
    logs = np.empty(targets.size)
    for part in slices(targets.size, int(_SUMS_AT_ONCE / math.exp(log_sums[-1] / 2))):
        first, first_logs = _sums(values[part, :cut], counts[:cut])
        second, second_logs = _sums(values[part, cut:], counts[cut:])
        first = np.negative(first, out=first)
        second -= targets[part, None]
        if first_logs.any():
            order = np.argsort(first, axis=1)
            tails = np.logaddexp.accumulate(first_logs[order], axis=1)
            tails = np.column_stack([np.full(len(first), -np.inf), tails])
            terms = second_logs + reorder(tails, _n_up_to(reorder(first, order), second))
        else:
            first.sort(axis=1)
            terms = second_logs + np.log(_n_up_to(first, second))
        largest = terms.max(axis=1)
        logs[part] = largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))
    found: Floats = logs - counts.sum() * math.log(2)
    return found


def _n_up_to(ordered: Floats, keys: Floats) -> Ints:
    return np.array(
        [row.searchsorted(own, "right") for row, own in zip(ordered, keys, strict=True)]
    )


def _on_lattice(steps: Ints, target: int) -> float:
    chances = np.zeros(steps.sum() + 1)
    chances[0] = 1
    for step in steps.tolist():
        chances[step:] += chances[: chances.size - step].copy()
        chances /= 2
    return float(np.log(chances[max(target, 0) :].sum()))


def _approximate(values: Floats, counts: Ints, targets: Floats) -> Floats:
    logs = np.empty(targets.size)
    largest = values[:, -1]
    blur = np.minimum(values, largest[:, None] - values) ** 2 @ counts / 4
    has_steps = (blur < _BLURRED * largest**2) & (counts[_LUMP_CLASSES:].sum() <= _CHUNK)
    if has_steps.any():
        # The sum moves in steps of the largest score. The least scores place it within a step.
        n_kept = min(int((np.log2(counts + 1.0).cumsum() <= _LUMP_CLASSES).sum()), counts.size - 1)
        merged = values[:, n_kept:]
        weights = counts[n_kept:]
        mean = merged @ weights / weights.sum()
        lost = np.sqrt((merged - mean[:, None]) ** 2 @ weights) / 2
        has_steps &= lost <= 0.1 * largest
        logs[has_steps] = _by_halves(
            np.column_stack([values[:, :n_kept], mean])[has_steps],
            np.append(counts[:n_kept], weights.sum()),
            (targets - lost / 2)[has_steps],
        )
    for at in np.flatnonzero(~has_steps).tolist():
        logs[at] = _saddlepoint(values[at], counts, targets[at])
    return logs


def _saddlepoint(values: Floats, counts: Ints, target: float) -> float:
    """Return the log tail at the target by the r* of Barndorff-Nielsen (1986).

    Halved midranks get a continuity correction.
    """
    goal = 2 * target - values @ counts
    if values.size > MOST_CLASSES:
        edges = np.arange(MOST_CLASSES) * values.size // MOST_CLASSES
        squares = np.add.reduceat(values**2 * counts, edges)
        counts = np.add.reduceat(counts, edges)
        values = np.sqrt(squares / counts)
    elif np.abs(4 * values - np.rint(4 * values)).max() < 1e-11:
        goal -= np.gcd.reduce(np.rint(4 * values).astype(np.intp)) / 4
    # At the very end only one pattern of signs is left, half a least score away from the next.
    reach = min(abs(goal), values @ counts - values[0])
    tilt = reach / (values**2 @ counts)
    for _ in range(100):  # the mean is concave in the tilt, so Newton's steps never overshoot
        means = np.tanh(tilt * values)
        curvature = (values**2 * (1 - means**2)) @ counts
        step = (reach - (values * means) @ counts) / max(curvature, 1e-300)
        if step <= 1e-10 * tilt:
            break
        tilt += step
    cumulant = (np.logaddexp(tilt * values, -tilt * values) - math.log(2)) @ counts
    root = math.sqrt(max(2 * (tilt * reach - cumulant), 0))
    if root > 0.02:
        root += math.log(max(tilt * math.sqrt(curvature) / root, 0.02)) / root
    return float(scipy.special.log_ndtr(-math.copysign(root, goal)))
