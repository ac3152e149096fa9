"""The unsmoothed tests on many untied samples at once, for the scripts that compare with them.

A row of `y` is the compared group and a row of `x` the reference. All tests are of "greater".
"""

from functools import cache

import numpy as np
from scipy import stats

PAPER_LAWS = {
    "normal": stats.norm(),
    "logistic": stats.logistic(),
    "laplace": stats.laplace(),
    "t2": stats.t(2),
    "t1": stats.t(1),
    "t0.5": stats.t(0.5),
}


def mood(y, x):
    """The count of reference values in the lower half, and its null masses."""
    n, m = y.shape[1], x.shape[1]
    centre = np.median(np.hstack([y, x]), axis=1, keepdims=True)
    return (x < centre).sum(axis=1), stats.hypergeom(n + m, m, (n + m) // 2).pmf(np.arange(m + 1))


def mann_whitney(y, x):
    """The count of pairs in which y is larger, and its null masses."""
    n, m = y.shape[1], x.shape[1]
    ranks = np.hstack([y, x]).argsort(axis=1).argsort(axis=1)
    return ranks[:, :n].sum(axis=1) - n * (n - 1) // 2, _mann_whitney_masses(n, m)


@cache
def _mann_whitney_masses(n, m):
    """The coefficients of the Gaussian binomial, in exact integers."""
    counts = np.zeros(n * m + 1, dtype=object)
    counts[0] = 1
    for i in range(1, n + 1):
        counts[m + i :] -= counts[: -(m + i)].copy()
        for start in range(i):
            counts[start::i] = counts[start::i].cumsum()
    return (counts / counts.sum()).astype(float)


def exact_pvalues(statistic, masses):
    return masses[::-1].cumsum()[::-1][statistic]


def zvalues(statistic, masses):
    support = np.arange(masses.size)
    mean = masses @ support
    return (statistic - mean) / np.sqrt(masses @ (support - mean) ** 2)


def randomised_power(statistic, masses, alpha):
    """With a coin toss on the boundary, so that the size is exactly alpha."""
    beyond = exact_pvalues(statistic, masses) - masses[statistic]
    return np.clip((alpha - beyond) / masses[statistic], 0, 1).mean()
