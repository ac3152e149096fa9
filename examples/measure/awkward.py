"""The size of every test on two samples of one awkward law. Takes about ten minutes.

Pass "same", "discrete" or "power" to run one part. The tests run a quick set of the first.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from size import run_all, studies

from smoothtests_ext import SmoothTestWarning
from smoothtests_ext.catalog import CATALOG

RUNS = 20_000
SIZES = [(8, 8), (30, 30), (10, 100), (20, 80), (8, 200), (30, 300), (500, 500)]


def two_modes(rng, shape):
    return rng.normal(size=shape) + 8 * (rng.random(shape) < 0.5)


def slow_mode(rng, shape):
    return rng.normal(50, 5, shape) + 500 * (rng.random(shape) < 0.03)


def ratings_with_a_ceiling(rng, shape):
    return rng.choice([1, 2, 3, 4, 5], shape, p=[0.02, 0.03, 0.05, 0.15, 0.75])


def zeros_and_amounts(rng, shape):
    return rng.lognormal(size=shape) * (rng.random(shape) < 0.6)


# Each law has the options that it is tested with, by the tests that take them.
LAWS = {
    "normal": (lambda rng, shape: rng.normal(size=shape), {}),
    "two modes": (two_modes, {}),
    "3% slow": (slow_mode, {}),
    "Poisson(0.1)": (lambda rng, shape: rng.poisson(0.1, shape), {}),
    "Poisson(0.5)": (lambda rng, shape: rng.poisson(0.5, shape), {}),
    "ratings with a ceiling": (ratings_with_a_ceiling, {}),
    "zeros under a ratio": (zeros_and_amounts, {"scale": "ratio"}),
}
# Every test that the package has, so that a new one meets these laws too.
TESTS = {name: (name, {}) for name in CATALOG} | {"quantile, 0.95": ("quantile", {"q": 0.95})}


def null_pvalues(test, law, sizes, runs, rng):
    (name, options), (draw, of_law) = TESTS[test], LAWS[law]
    taken = {key: value for key, value in of_law.items() if key in CATALOG[name].test.accepts.names}
    frame = studies(runs, *sizes, y=draw(rng, (runs, sum(sizes))))
    return pvalues_of(frame, name, **options, **taken)


def pvalues_of(frame, name, **options):
    """A test of times gets them from 0 up, all observed, with a horizon at the last.

    A test of proportions gets whether each value is above the mean.
    """
    accepts = CATALOG[name].test.accepts
    if accepts.counts_answers:
        frame = frame.assign(y=frame["y"] > frame["y"].mean())
    if accepts.needs_events:
        frame = frame.assign(y=frame["y"] - min(frame["y"].min(), 0), seen=True)
        options["event"] = "seen"
    if accepts.needs_competing:
        competes = np.random.default_rng(0).random(len(frame)) < 1 / 3
        frame = frame.assign(other=competes, seen=~competes)
        options["competing"] = "other"
    if "horizon" in accepts.names:
        options["horizon"] = frame["y"].max()
    return run_all(frame, name, **options)["pvalue"]


def same(rng):
    """The largest two-sided size at 0.05 / 0.001 over the sizes."""
    for law in LAWS:
        row = {}
        for test in TESTS:
            found = [null_pvalues(test, law, sizes, RUNS, rng) for sizes in SIZES]
            usual, strict = (max((p <= alpha).mean() for p in found) for alpha in (0.05, 0.001))
            row[test] = f"{usual:.3f} / {strict:.4f}"
        yield law, row


def discrete(rng):
    """The quantile test's size at 0.05, on Poisson laws that share their median."""
    for means in [(2.66, 1.69), (1.66, 0.7), (5.66, 4.68), (20.6, 19.7), (2.5, 1.9)]:
        row = {}
        for n, m in [*SIZES, (100, 100)]:
            y = rng.poisson(np.repeat(means, [n, m]), (RUNS, n + m))
            pvalues = run_all(studies(RUNS, n, m, y=y), "quantile")["pvalue"]
            row[f"{n}+{m}"] = (pvalues <= 0.05).mean()
        yield "{} against {}".format(*means), row


def power(rng):
    """Two-sided power at 0.05 on normal data at 30+30."""
    for shift in (0.5, 0.8):
        y = rng.normal(size=(RUNS, 60)) + np.repeat([shift, 0], 30)
        frame = studies(RUNS, 30, 30, y=y)
        yield shift, {name: (pvalues_of(frame, name) <= 0.05).mean() for name in CATALOG}


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (same, discrete, power):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            table = pd.DataFrame(dict(part(np.random.default_rng(18)))).T.round(3)
            print(part.__doc__, table.to_string(), sep="\n", flush=True)
