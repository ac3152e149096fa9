"""The size and power of the test of trend, and of Dunn's pairs. Takes about twenty-five minutes.

Pass "size", "power" or "pairs" to run one part.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from size import TESTS

from smoothtests_ext import SmoothTestWarning

SIZES = [(8, 8, 8), (10, 20, 60)]


def frames(rng, runs, sizes, means=0):
    dose = np.repeat(np.arange(len(sizes)), sizes)
    for _ in range(runs):
        yield pd.DataFrame(
            {"y": rng.normal(np.broadcast_to(means, len(sizes))[dose]), "dose": dose}
        )


def share_rejected(studies, method, test):
    pvalues = [getattr(one.smoothtest, method)("y", "dose", test=test).pvalue for one in studies]
    return np.mean(np.less_equal(pvalues, 0.05))


def size(rng, runs=5_000):
    """The trend's two-sided size at 0.05, on normal values and on ratings of five levels."""
    for sizes in SIZES:
        normal = list(frames(rng, runs, sizes))
        ratings = [one.assign(y=one["y"].round().clip(-2, 2)) for one in normal]
        row = {test: share_rejected(normal, "trend", test) for test in TESTS}
        yield sizes, row | {"wilcoxon, ratings": share_rejected(ratings, "trend", "wilcoxon")}


def power(rng, runs=1_000):
    """Two-sided power at 0.05 on normal values, with those means."""
    for sizes, means in [
        ((8, 8, 8), (0, 0.6, 1.2)),
        ((10, 20, 60), (0, 0.35, 0.7)),
        ((12,) * 5, (0, 0.25, 0.5, 0.75, 1)),
        ((12,) * 5, (0, 0.5, 1, 0.5, 0)),
    ]:
        studies = list(frames(rng, runs, sizes, means))
        row = {
            (test, method): share_rejected(studies, method, test)
            for test in TESTS
            for method in ("trend", "omnibus")
        }
        yield f"{sizes}: {means}", row


def pairs(rng, runs=500):
    """How often the Wilcoxon pair of the first two groups is rejected at 0.05, after Bonferroni."""
    for sizes, means in [
        ((4,) * 5, (0, 4, 2, 2, 2)),
        ((15,) * 3, (0, 1, 0.5)),
        ((15,) * 3, (0, 1, 5)),
    ]:
        studies = frames(rng, runs, sizes, means)
        # The overall p-value is not read, and its normal tail is quick.
        options = {"test": "wilcoxon", "method": "asymptotic"}
        rejected = {"pair": [], "pooled": []}
        for one in studies:
            own = one.smoothtest.compare("y", "dose", test="wilcoxon", p_adjust=None)
            overall = one.smoothtest.omnibus("y", "dose", **options)
            pooled = overall.pairwise(ranks="pooled", p_adjust=None)
            rejected["pair"].append(own.pvalue[0] * len(own) <= 0.05)
            rejected["pooled"].append(pooled.pvalue[0] * len(own) <= 0.05)
        row = {ranks: np.mean(found) for ranks, found in rejected.items()}
        yield f"{sizes}: {means}", row


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (size, power, pairs):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            table = pd.DataFrame({str(name): row for name, row in part(np.random.default_rng(22))})
            print(part.__doc__, table.T.round(3).to_string(), sep="\n", flush=True)
