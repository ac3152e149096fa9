"""This module estimates the upper tail by random relabelling."""

import numpy as np

from ..batch.arrays import Floats
from .scores import ScoreClasses
from .tail_options import TailOptions

_CHUNK = 2**20


def upper_tail(strata: list[ScoreClasses], options: TailOptions, seed: int) -> float:
    """Return (1 + hits) / (1 + resamples) for one comparison, given as a row for each stratum."""
    rng = np.random.default_rng(seed)
    target = sum(float(scores.total[0] - scores.tolerance[0]) for scores in strata)
    hits = 0
    for count in options.resamples(_CHUNK // max(scores.values.size for scores in strata)):
        sums = sum(_random_sums(scores, count, rng) for scores in strata)
        hits += int(np.count_nonzero(sums >= target))
    return (1 + hits) / (1 + options.n_resamples)


def _random_sums(scores: ScoreClasses, how_many: int, rng: np.random.Generator) -> Floats:
    values = scores.values[0]
    counts = scores.counts[0]
    size = int(scores.size[0])
    drawn = int(scores.drawn[0])
    # Always draw the smaller group, so that swapping the groups repeats the same splits.
    smaller = min(drawn, size - drawn)
    taken = rng.multivariate_hypergeometric(
        counts, smaller, how_many, method="marginals" if 10 * counts.size < smaller else "count"
    )
    sums: Floats = taken @ values
    return sums if smaller == drawn else scores.grand_total[0] - sums
