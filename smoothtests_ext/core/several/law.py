"""The permutation tail of the quadratic form."""

import math

import numpy as np
import scipy

from ..batch.arrays import Floats, slices
from ..definition import Options
from .cumulants import cumulants
from .sums import Strata

_USUAL_STEPS, _MOST_STEPS = 2e6, 3e8
_FIXED_RESAMPLES, _MOST_RESAMPLED = 19_999, 2000
_FEWEST_FOR_MOMENTS, _SMALLEST_GROUP, _FEWEST_TELLING = 36, 6, 12
_FEWEST_HITS = 10
_CHUNK = 2**19


def upper_tail(
    strata: list[Strata], whitener: Floats, target: float, options: Options
) -> tuple[float, str]:
    """The log tail and the method's name; NaN where "exact" is too costly."""
    counts = np.vstack([part.counts for part in strata])
    varies = np.concatenate([part.scores.any(axis=1) for part in strata])
    log_factorial = scipy.special.gammaln
    log_ways = float(
        (log_factorial(counts.sum(axis=1) + 1) - log_factorial(counts + 1).sum(axis=1)) @ varies
    )
    # In one order of the groups, whatever their labels, so that resampling repeats itself.
    order, size = np.lexsort(counts), int(counts.sum())
    strata = [Strata(part.scores, part.counts[:, order]) for part in strata]
    whitener, target = whitener[order], target * (1 - 1e-10)
    if options.method == "monte-carlo":
        hits = _hits(strata, whitener, target, options.n_resamples, options.seed)
        return math.log((1 + hits) / (1 + options.n_resamples)), "monte-carlo"
    if log_ways + math.log(size) <= math.log(
        _MOST_STEPS if options.method == "exact" else _USUAL_STEPS
    ):
        return _enumerated(strata, whitener, target), "exact"
    if options.method == "exact":
        return math.nan, "exact"
    log_p = max(_pearson(*cumulants(strata, whitener), target), -log_ways)
    squares = (
        np.concatenate([part.scores.ravel() ** 2 for part in strata])
        if size <= _MOST_RESAMPLED
        else None
    )
    if squares is None or not (
        size < _FEWEST_FOR_MOMENTS
        or counts.sum(axis=0).min() < _SMALLEST_GROUP
        or squares.sum() ** 2 < _FEWEST_TELLING * (squares @ squares)
    ):
        return log_p, "approximate"
    hits = _hits(strata, whitener, target, _FIXED_RESAMPLES, 0)
    resampled = math.log((1 + hits) / (1 + _FIXED_RESAMPLES))
    return resampled if hits >= _FEWEST_HITS else min(resampled, log_p), "approximate"


def _pearson(mean: float, variance: float, third: float, target: float) -> float:
    """Type III: the gamma law that has these three cumulants."""
    variance = max(variance, 1e-12)
    scale = max(third / variance / 2, 1e-3 * math.sqrt(variance))
    shape = variance / scale**2
    return log_gamma_tail(shape, max(shape + (target - mean) / scale, 0))


def log_gamma_tail(shape: float, x: float) -> float:
    tail = float(scipy.special.gammaincc(shape, x))
    if tail > 1e-300:
        return math.log(tail)
    return shape * math.log(x) - x - math.lgamma(shape) - math.log(x - shape + 1)


def _enumerated(strata: list[Strata], whitener: Floats, target: float) -> float:
    """Deal the scores out one by one, in every way that the counts leave open."""
    sums = np.zeros((1, whitener.shape[1]))
    for part in strata:
        for scores, counts in zip(part.scores, part.counts, strict=True):
            room = np.tile(counts.astype(np.int32), (len(sums), 1))
            for score in scores if scores.any() else []:
                way, group = np.nonzero(room)
                sums, room = sums[way] + score * whitener[group], room[way]
                room[np.arange(way.size), group] -= 1
    return math.log(max(int(np.sum((sums**2).sum(axis=1) >= target)), 1) / len(sums))


def _hits(
    strata: list[Strata], whitener: Floats, target: float, n_resamples: int, seed: int
) -> int:
    rng, hits = np.random.default_rng(seed), 0
    groups = np.arange(len(whitener))
    dealt = [
        whitener[np.tile(groups, len(part.counts)).repeat(part.counts.ravel())] for part in strata
    ]
    for chunk in slices(n_resamples, _CHUNK // sum(map(len, dealt))):
        count = chunk.stop - chunk.start
        sums = sum(
            rng.permuted(np.tile(np.sort(part.scores), (count, 1, 1)), axis=2).reshape(count, -1)
            @ vectors
            for part, vectors in zip(strata, dealt, strict=True)
        )
        hits += int(np.count_nonzero(np.square(sums).sum(axis=1) >= target))
    return hits
