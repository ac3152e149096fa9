"""Size, coverage and power with pairs and with several groups. Takes about twenty minutes.

Pass "several", "pairs" or "power" to run one part.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from size import TESTS, run_all, studies

from smoothtests_ext import SmoothTestWarning

rng = np.random.default_rng(12)


def several(runs=5000):
    """Size of the overall test at 0.05. Censoring ends at 2 in the first group, and else at 6."""
    designs = [(sizes, None) for sizes in [(8, 8, 8), (15, 15, 15, 15), (10, 20, 60)]]
    for sizes, event in [*designs, ((15, 15, 15), "died"), ((15, 15, 60), "died")]:
        arm, found = np.arange(len(sizes)).repeat(sizes), []
        for _ in range(runs):
            times = rng.exponential(size=arm.size)
            ends = rng.random(arm.size) * np.where(arm, 6, 2) if event else np.inf
            frame = pd.DataFrame({"y": np.fmin(times, ends), "died": times <= ends, "arm": arm})
            found.append(
                [frame.smoothtest.omnibus("y", "arm", test=t, event=event).pvalue for t in TESTS]
            )
        yield (
            f"{sizes}{' censored' * bool(event)}",
            dict(zip(TESTS, np.mean(np.array(found) <= 0.05, axis=0), strict=True)),
        )


def paired_rows(differences, test, **options):
    runs, n = differences.shape
    y, ids = np.hstack([differences, 0 * differences]), np.tile(np.arange(n), 2 * runs)
    return run_all(studies(runs, n, n, y=y, id=ids), test, subject="id", **options)


def pairs(runs=20_000):
    """Two-sided size at 0.05, and from a tenth of the runs the 95% interval's coverage."""
    for n in (10, 20, 50):
        for name, law in {"normal": stats.norm(), "Cauchy": stats.cauchy()}.items():
            differences, row = law.rvs((runs, n), random_state=rng), {}
            for test in TESTS:
                row[test, "size"] = (paired_rows(differences, test)["pvalue"] <= 0.05).mean()
                rows = paired_rows(differences[: runs // 10] + 0.6, test, conf_int=True)
                row[test, "coverage"] = ((rows["ci_low"] <= 0.6) & (rows["ci_high"] >= 0.6)).mean()
            yield f"{n} pairs, {name}", row


def power(runs=20_000):
    """One-sided power at 0.05 for 10 pairs and a shift of 0.8. The classical tests are exact."""
    for name, law in {
        "normal": stats.norm(),
        "Laplace": stats.laplace(),
        "Cauchy": stats.cauchy(),
    }.items():
        d = law.rvs((runs, 10), random_state=rng) + 0.8
        found = {test: paired_rows(d, test, alternative="greater")["pvalue"] for test in TESTS}
        found["sign"] = stats.binom.sf((d > 0).sum(axis=1) - 1, 10, 0.5)
        found["signed rank"] = stats.wilcoxon(
            d, alternative="greater", method="exact", axis=1
        ).pvalue
        found["t"] = stats.ttest_1samp(d, 0, alternative="greater", axis=1).pvalue
        yield name, {test: np.mean(pvalues <= 0.05) for test, pvalues in found.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (several, pairs, power):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print(
                part.__doc__,
                pd.DataFrame(dict(part())).T.round(3).to_string(),
                sep="\n",
                flush=True,
            )
