"""Size and coverage of the default tests, by simulation. Takes about ten minutes.

Pass "size" or "coverage" to run one part.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from smoothtests_ext import SmoothTestWarning, simulate_power

TESTS = ("median", "wilcoxon")
CONTINUOUS = {"normal": stats.norm(), "Cauchy": stats.cauchy()}


def studies(runs, n, m, **columns):
    """A long frame of many studies; each column is an array of shape (runs, n + m)."""
    design = {"run": np.arange(runs).repeat(n + m), "arm": np.tile([1] * n + [0] * m, runs)}
    return pd.DataFrame(design | {name: np.ravel(values) for name, values in columns.items()})


def run_all(frame, test, **options):
    table = frame.smoothtest.compare(
        "y", "arm", per="run", test=test, reference=0, p_adjust=None, progress=False, **options
    )
    return table.summary_frame()


def size(runs=40_000):
    """One-sided size at 0.05."""
    return {
        f"{n}+{m}": {
            (test, name, side): simulate_power(
                test, law, 0, (n, m), alternative=side, n_simulations=runs, rng=seed, progress=False
            )["power"].item()
            for test in TESTS
            for name, law in CONTINUOUS.items()
            for side in ("greater", "less")
        }
        for seed, (n, m) in enumerate([(15, 15), (30, 30), (60, 10), (10, 60), (3, 60), (200, 200)])
    }


def coverage(runs=5_000, shift=0.6):
    """Coverage of the 95% interval, and how often it disagrees with the p-value."""
    rng, table = np.random.default_rng(1), {}
    for n, m in [(12, 13), (30, 30)]:
        for name, law in CONTINUOUS.items():
            frame = studies(runs, n, m, y=law.rvs((runs, n + m), random_state=rng))
            frame["y"] += shift * frame["arm"]
            for test in TESTS:
                rows = run_all(frame, test, conf_int=True)
                excludes_null = (rows["ci_low"] > 0) | (rows["ci_high"] < 0)
                table[f"{n}+{m}", name, test] = {
                    "coverage": ((rows["ci_low"] <= shift) & (shift <= rows["ci_high"])).mean(),
                    "disagreements": (excludes_null != (rows["pvalue"] <= 0.05)).sum(),
                }
    return table


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (size, coverage):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print(
                part.__doc__,
                pd.DataFrame(part()).T.sort_index(axis=1).round(4).to_string(),
                sep="\n",
                flush=True,
            )
