"""This module tests whether counts differ between arms, by SciPy's tests."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import Ints, slices
from ..null.student import log_gamma_tail

RANDOM_TABLES = 19_999
_FEWEST_EXPECTED = 5  # Cochran's rule for the χ² law
_CHUNK = 2**20


@dataclass(frozen=True, kw_only=True)
class CountsTail:
    """This record holds the log p-value of a table of counts, and the method that found it.

    `method` is "fisher", "chi-square" or "chi-square permutation".
    """

    log_pvalue: float
    method: str


def contingency_pvalue(counts: Ints) -> CountsTail:
    """Return the log p-value and its method for a table of counts with no empty row or column."""
    if counts.shape == (2, 2):
        pvalue = max(float(scipy.stats.fisher_exact(counts).pvalue), math.ulp(0))
        return CountsTail(log_pvalue=math.log(pvalue), method="fisher")
    found = scipy.stats.chi2_contingency(counts, correction=False)
    expected = found.expected_freq
    if expected.min() >= _FEWEST_EXPECTED:
        log_pvalue = log_gamma_tail(found.dof / 2, found.statistic / 2)
        return CountsTail(log_pvalue=log_pvalue, method="chi-square")
    # In one order of the margins, whatever the labels, so that a seeded p-value repeats itself.
    margins = np.sort(counts.sum(axis=1)), np.sort(counts.sum(axis=0))
    expected = np.outer(*margins) / counts.sum()
    tables = scipy.stats.random_table(*margins, seed=np.random.default_rng(0))
    hits = 0
    for part in slices(RANDOM_TABLES, _CHUNK // counts.size):
        drawn = tables.rvs(part.stop - part.start)
        statistics = ((drawn - expected) ** 2 / expected).sum(axis=(1, 2))
        hits += int(np.count_nonzero(statistics >= found.statistic * (1 - 1e-10)))
    log_pvalue = math.log((1 + hits) / (1 + RANDOM_TABLES))
    return CountsTail(log_pvalue=log_pvalue, method="chi-square permutation")
