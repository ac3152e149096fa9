"""Tests in several folders share these studies."""

import numpy as np
import pandas as pd

DEATHS = {"by": "rx", "event": "status", "reference": "Obs"}


def trial(rng, n=40, m=40, ratio=1.0, runs=1, grain=None):
    """Exponential times with uniform censoring. The reference is arm 0."""
    arm = np.tile(np.repeat([1, 0], [n, m]), runs)
    times = rng.exponential(size=arm.size) / ratio**arm
    ends = rng.uniform(0, 3, arm.size)
    y = np.minimum(times, ends)
    return pd.DataFrame(
        {
            "y": y if grain is None else np.ceil(y / grain),
            "died": times <= ends,
            "arm": arm,
            "run": np.arange(runs).repeat(n + m),
            "site": rng.integers(3, size=arm.size),
        }
    )


def complications():
    """52 of 307 against 27 of 295: the rates differ by 0.078 (0.025 to 0.131)."""
    outcome = np.repeat([1, 0, 1, 0], [52, 255, 27, 268])
    return pd.DataFrame({"y": outcome, "arm": np.repeat(["new", "control"], [307, 295])})


def revenue(rng, shares=(0.05, 0.05), factor=0.7, decimals=2, size=20_000):
    spent = rng.lognormal(3.5, 1, (2, size)) * [[factor], [1]]
    return (spent * (rng.random((2, size)) < np.c_[list(shares)])).round(decimals)


_TIMES = {"event": "died"}
# The value column and the options of each test that takes weights.
EVERY_TEST = [
    *(("y", {"test": test}) for test in ("median", "wilcoxon", "brunner-munzel", "mean")),
    ("y", {"test": "median", "kernel": "symmetric"}),
    ("y", {"test": "quantile", "q": 0.7}),
    ("yes", {"test": "proportion"}),
    *(("y", {"test": test, **_TIMES}) for test in ("logrank", "wilcoxon", "median")),
    *(("y", {"test": test, "horizon": 0.8, **_TIMES}) for test in ("rmst", "proportion")),
]
