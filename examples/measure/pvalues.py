"""How closely the default p-value follows the permutation law. Takes about ten minutes.

For 0.001 < p < 0.2 the yardstick shares no code with the package: scores from their definitions,
and four million random splits, whose own error is about 1% at p = 0.001. Further out the
yardstick is method="exact", wherever that can be had.
"""

import contextlib
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from smoothtests_ext import SmoothTestError, SmoothTestWarning, median_test, wilcoxon_test

SIZES = [(15, 15), (30, 30), (60, 10), (10, 60), (3, 60), (200, 200)]
DATA = {
    "normal": lambda rng, n: rng.normal(size=n),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "five-point": lambda rng, n: rng.integers(1, 6, n).astype(float),
    "zero-inflated": lambda rng, n: (
        rng.exponential(size=n) * (rng.random(n) > rng.uniform(0.3, 0.7))
    ),
}
POOLED_SAMPLES, LABELLINGS, FAR_TRIES = 6, 80, 4


def scores_of(test, pooled, bandwidth):
    """Scores whose sum over the compared group is large for "greater"."""
    if test is wilcoxon_test:
        u = np.clip((pooled[:, None] - pooled) / bandwidth, -1, 1)
        return (0.5 + 0.75 * u - 0.25 * u**3).sum(axis=1)
    centre = np.median(pooled)
    scores = -np.expm1(-np.maximum(centre - pooled, 0) / bandwidth)
    tied = pooled == centre
    scores[tied] = (pooled.size // 2 - (pooled < centre).sum()) / max(tied.sum(), 1)
    return -scores


def random_sums(scores, n, rng, shuffles=200_000, pairings=20):
    """Shuffle each half of the scores, and pair the halves' partial sums at random."""
    halves = scores[::2], scores[1::2]
    partial = []
    for half in halves:
        shuffled = rng.permuted(np.tile(half, (shuffles, 1)), axis=1)
        partial.append(np.column_stack([np.zeros(shuffles), shuffled.cumsum(axis=1)]))
    from_first = rng.hypergeometric(halves[0].size, halves[1].size, n, shuffles * pairings)
    first, second = rng.integers(shuffles, size=(2, from_first.size))
    return np.sort(partial[0][first, from_first] + partial[1][second, n - from_first])


def measure(test, draw, n, m, rng):
    errors, ratios, methods = [], [], []
    for _ in range(POOLED_SAMPLES):
        pooled = rng.permutation(draw(rng, n + m))
        scores = scores_of(test, pooled, test(pooled[:n], pooled[n:]).bandwidth)
        sums, tolerance = random_sums(scores, n, rng), 1e-12 * np.abs(scores).sum()
        normal_scores, far_tries = stats.norm.ppf(stats.rankdata(pooled) / (n + m + 1)), 0
        for _ in range(LABELLINGS):
            sign, strength = rng.choice([-1, 1]), rng.uniform(0, 3) ** 2 * np.sqrt(1 / n + 1 / m)
            order = np.argsort(-(sign * strength * normal_scores + rng.normal(size=n + m)))
            samples, side = (
                (pooled[order[:n]], pooled[order[n:]]),
                "greater" if sign > 0 else "less",
            )
            result = test(*samples, alternative=side)
            assert 0 <= result.pvalue <= 1
            place = sums.searchsorted(scores[order[:n]].sum() - sign * tolerance) / sums.size
            truth = 1 - place if sign > 0 else place
            if 0.001 < truth < 0.2:
                errors.append(abs(result.pvalue / truth - 1))
                methods.append(result.method)
            elif (
                1e-9 < result.pvalue < 0.002 and result.method != "exact" and far_tries < FAR_TRIES
            ):
                far_tries += 1
                with contextlib.suppress(SmoothTestError):
                    exact = test(*samples, alternative=side, method="exact").pvalue
                    if 1e-8 < exact < 0.001:
                        ratios.append(max(result.pvalue / exact, exact / result.pvalue))
    return {
        "cases": len(errors),
        "exact %": 100 * np.mean(np.array(methods) == "exact"),
        "median error %": 100 * np.median(errors),
        "95th error %": 100 * np.quantile(errors, 0.95),
        "far cases": len(ratios),
        "worst far factor": max(ratios, default=np.nan),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    rng = np.random.default_rng(2)
    table = {
        (test.__name__, f"{n}+{m}", name): measure(test, draw, n, m, rng)
        for test in (median_test, wilcoxon_test)
        for n, m in SIZES
        for name, draw in DATA.items()
    }
    print(pd.DataFrame(table).T.round(2).to_string())
