"""The default Wilcoxon p-value of sparse columns against the permutation law, down to 1e-8.

The yardstick shares no code with the package: scores from their definition, and importance
sampling of which non-zero values the group gets. Its own error is about 1%.
"""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from smoothtests_ext import wilcoxon_test

SIZES = [(2_000, 18_000), (2_000, 2_000), (100, 5_000), (30, 30)]
CASES, MOST_TRIES = 8, 400


def scores_of(pooled, bandwidth):
    points, places, counts = np.unique(pooled, return_inverse=True, return_counts=True)
    u = np.clip((points[:, None] - points) / bandwidth, -1, 1)
    return ((0.5 + 0.75 * u - 0.25 * u * u * u) @ counts)[places]


def tail(each, is_stored, n, rng):
    """P(a sum of n scores >= that of the first n)."""
    gains = each[is_stored] - each[~is_stored][0]
    observed, scaled = gains[: is_stored[:n].sum()].sum(), gains / np.abs(gains).max()

    def chances(tilt):
        return special.expit(special.logit(n / each.size) + tilt * scaled)

    goal = observed - np.abs(gains).max() / 4  # the observed sum may be the largest there is
    tilt = optimize.brentq(lambda tilt: chances(tilt) @ gains - goal, -30, 30)
    chance, counts = chances(tilt), np.arange(gains.size + 1)
    log_subset = stats.hypergeom.logpmf(counts, each.size, gains.size, n)
    log_subset += np.log(gains.size + 1) + special.betaln(counts + 1, gains.size - counts + 1)
    means, columns = [], np.column_stack([np.ones(gains.size), special.logit(chance), gains])
    for _ in range(20):
        count, log_odds, total = ((rng.random((4000, gains.size)) < chance) @ columns).T
        weights = np.exp(log_subset[count.astype(int)] - log_odds - np.log1p(-chance).sum())
        means.append(np.mean(weights * (total >= observed - 1e-7)))
    return np.mean(means)


def measure(n, m, density, kind, rng):
    ratios, pvalues = [], []
    for _ in range(MOST_TRIES):
        pooled = rng.negative_binomial(0.3, (1 - density) ** (1 / 0.3), n + m).astype(float)
        if kind == "normalised":
            pooled = np.log1p(pooled / rng.lognormal(0, 0.3, n + m))
        sign, lift = rng.choice([-1, 1]), rng.uniform(2, 7) / np.sqrt(density / (1 / n + 1 / m))
        pooled = pooled[np.argsort(-sign * lift / 2 * (pooled > 0) + rng.normal(size=n + m))]
        if pooled.any() and not pooled.all():
            result = wilcoxon_test(pooled[:n], pooled[n:], alternative=[0, "greater", "less"][sign])
            if 1e-8 < result.pvalue < 0.01:
                truth = tail(sign * scores_of(pooled, result.bandwidth), pooled != 0, n, rng)
                ratios.append(max(result.pvalue / truth, truth / result.pvalue))
                pvalues.append(truth)
        if len(ratios) == CASES:
            break
    return {"cases": len(ratios), "least p": min(pvalues), "worst factor": max(ratios)}


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    table = {
        (f"{n}+{m}", density, kind): measure(n, m, density, kind, rng)
        for n, m in SIZES
        for density in ((0.14, 0.02, 0.004) if n > 30 else (0.5,))
        for kind in ("normalised", "counts")
    }
    print(pd.DataFrame(table).T.to_string(float_format="{:.3g}".format))
