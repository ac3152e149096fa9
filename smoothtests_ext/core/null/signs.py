"""The law of a sum of scores whose signs are fair coins. `total` sums the positive ones."""

import math

import numpy as np
import scipy

from ..batch.arrays import Bools, Floats, Ints, log_choose, row_dot, slices
from .permutation import TailAreas
from .scores import MOST_CLASSES, ScoreClasses
from .tail_options import TailOptions

_USUAL_SUMS = 2**12  # in each half: 24 different scores
_COST_OF_A_SUM = 50
_USUAL_LATTICE_STEPS = 1e6
_LUMP_CLASSES = 16
_BLURRED = 0.2
_CHUNK = 2**20


class SignLaw:
    """Offers what `PermutationLaw` does, for a row a comparison."""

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

    def tails(self, side: Ints, wanted: Bools, options: TailOptions) -> TailAreas:
        targets = self._sum * (0.5 - 1e-12) + side * self.deviation
        logs = np.zeros(side.size)
        is_exact = np.ones(side.size, dtype=bool)
        for at in np.flatnonzero(wanted & (self.variance > 0)).tolist():
            occurs = self._counts[at] > 0
            values = self._values[at, occurs]
            counts = self._counts[at, occurs]
            target = targets[at]
            if options.method == "monte-carlo":
                logs[at] = _resampled(
                    values, counts, target, options.n_resamples, options.seed_of(at)
                )
                continue
            budget = options.exact_budget if options.method == "exact" else 0
            logs[at] = _exact(values, counts, target, budget)
            if math.isnan(logs[at]):
                logs[at] = _approximate(values, counts, target)
                is_exact[at] = False
        n_signs = self._counts.sum(axis=1)
        logs = np.clip(logs, -n_signs * math.log(2), 0)
        ways = 2.0 ** np.minimum(n_signs, 36)
        is_counted = is_exact & (n_signs < 36) & (options.method != "monte-carlo")
        probability = np.where(is_counted, np.rint(np.exp(logs) * ways) / ways, np.exp(logs))
        return TailAreas(
            probability=probability, log=logs, is_exact=is_exact, is_rough=np.zeros_like(is_exact)
        )


def _resampled(values: Floats, counts: Ints, target: float, n_resamples: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    hits = 0
    for part in slices(n_resamples, _CHUNK // values.size):
        positive = rng.binomial(counts, 0.5, (part.stop - part.start, counts.size))
        hits += int(np.count_nonzero(positive @ values >= target))
    return math.log((1 + hits) / (1 + n_resamples))


def _exact(values: Floats, counts: Ints, target: float, budget: float) -> float:
    """NaN where that is too costly."""
    if values.size > MOST_CLASSES:
        return math.nan
    log_sums = np.log(counts + 1.0).cumsum()
    cut = int(np.abs(log_sums - log_sums[-1] / 2).argmin())
    most = math.log(max(_USUAL_SUMS, budget / _COST_OF_A_SUM)) + 1e-9
    if max(log_sums[cut], log_sums[-1] - log_sums[cut]) <= most:
        return _by_halves(values, counts, target, cut + 1)

    steps = np.rint(4 * values)
    n_signs = counts.sum()
    cost = n_signs * (steps @ counts)
    is_cheap = cost <= max(_USUAL_LATTICE_STEPS, budget) and n_signs < 1000
    if is_cheap and np.abs(4 * values - steps).max() < 1e-11:
        return _on_lattice(steps.astype(np.intp).repeat(counts), math.ceil(4 * target))
    return math.nan


def _sums(values: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """Every sum of some of the scores, with the log of the number of ways to it."""
    sums = np.zeros(1)
    logs = np.zeros(1)
    for value, count in zip(values.tolist(), counts.tolist(), strict=True):
        if count == 1:
            sums = np.concatenate([sums, sums + value])
            logs = np.concatenate([logs, logs])
        else:
            taken = np.arange(count + 1)
            sums = np.add.outer(value * taken, sums).ravel()
            logs = np.add.outer(log_choose(np.array(count), taken), logs).ravel()
    return sums, logs


def _by_halves(values: Floats, counts: Ints, target: float, cut: int) -> float:
    first, first_logs = _sums(values[:cut], counts[:cut])
    second, second_logs = _sums(values[cut:], counts[cut:])
    descending = np.argsort(-second)
    tails = np.append(-np.inf, np.logaddexp.accumulate(second_logs[descending]))
    logs = first_logs + tails[(-second[descending]).searchsorted(first - target, "right")]
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()) - counts.sum() * math.log(2))


def _on_lattice(steps: Ints, target: int) -> float:
    chances = np.zeros(steps.sum() + 1)
    chances[0] = 1
    for step in steps.tolist():
        chances[step:] += chances[: chances.size - step].copy()
        chances /= 2
    return float(np.log(chances[max(target, 0) :].sum()))


def _approximate(values: Floats, counts: Ints, target: float) -> float:
    blur = np.minimum(values, values[-1] - values) ** 2 @ counts / 4
    if blur >= _BLURRED * values[-1] ** 2 or counts[_LUMP_CLASSES:].sum() > _CHUNK:
        return _saddlepoint(values, counts, target)
    # The sum moves in steps of the largest score. The least scores place it within a step.
    n_kept = min(int((np.log2(counts + 1.0).cumsum() <= _LUMP_CLASSES).sum()), values.size - 1)
    merged = values[n_kept:]
    weights = counts[n_kept:]
    mean = merged @ weights / weights.sum()
    lost = math.sqrt((merged - mean) ** 2 @ weights) / 2
    if lost > 0.1 * values[-1]:
        return _saddlepoint(values, counts, target)
    values = np.append(values[:n_kept], mean)
    counts = np.append(counts[:n_kept], weights.sum())
    return _by_halves(values, counts, target - lost / 2, max(3 * n_kept // 4, 1))


def _saddlepoint(values: Floats, counts: Ints, target: float) -> float:
    """The r* of Barndorff-Nielsen (1986), with a continuity correction for halved midranks."""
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
