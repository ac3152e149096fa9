"""The definitions, computed the slow way, and small helpers that the tests share."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from smoothtests_ext import median_test, wilcoxon_test
from smoothtests_ext.analysis.common.keywords import Keywords
from smoothtests_ext.basics.units import Units
from smoothtests_ext.catalog import CATALOG
from smoothtests_ext.core.batch.rows import Rows
from smoothtests_ext.core.batch.samples import Samples
from smoothtests_ext.designs.independent import Independent

ROOT = Path(__file__).parents[1]
DATA = ROOT / "examples" / "data"
RUN = {"median": median_test, "wilcoxon": wilcoxon_test}
DRAWS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "t-half": lambda rng, n: rng.standard_t(0.5, n),
    "five-point": lambda rng, n: rng.integers(1, 6, n).astype(float),
    "rounded": lambda rng, n: rng.normal(size=n).round(1),
    "zero-inflated": lambda rng, n: np.maximum(rng.normal(size=n), 0),
    "huge-offset": lambda rng, n: 1e12 + rng.normal(size=n),
}
SYMMETRIC_CDFS = {
    "epanechnikov": lambda u: 1 / 2 + 3 * u / 4 - u**3 / 4,
    "uniform": lambda u: (1 + u) / 2,
    "biweight": lambda u: 1 / 2 + 15 / 16 * (u - 2 * u**3 / 3 + u**5 / 5),
    "fourth-order": lambda u: 1 / 2 + 15 / 32 * (3 * u - 10 * u**3 / 3 + 7 * u**5 / 5),
}

quietly = pytest.mark.filterwarnings("ignore::smoothtests_ext.SmoothTestWarning")


def pair_scores(first, second, bandwidth, kernel="epanechnikov"):
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.where(first[:, None] == second, 0, first[:, None] - second) / bandwidth
    return SYMMETRIC_CDFS[kernel](np.clip(gaps, -1, 1))


def scores(test, pooled, bandwidth):
    """With the default kernel, signed so that a large sum over the compared group is "greater"."""
    if test == "wilcoxon":
        return pair_scores(pooled, pooled, bandwidth).sum(axis=1)
    centre = np.median(pooled)
    below = 1 - np.exp(-np.maximum(centre - pooled, 0) / bandwidth)
    tied = pooled == centre
    below[tied] = (pooled.size // 2 - np.sum(pooled < centre)) / max(tied.sum(), 1)
    return -below


def all_sums(values, n):
    return values[np.array(list(combinations(range(values.size), n)))].sum(axis=1)


def tails(sums, observed, tolerance):
    greater, less = np.mean(sums >= observed - tolerance), np.mean(sums <= observed + tolerance)
    return {"greater": greater, "less": less, "two-sided": min(2 * min(greater, less), 1)}


def long_frame(sample, reference, **columns):
    """The labels make "a" the reference."""
    arm = ["b"] * len(sample) + ["a"] * len(reference)
    return pd.DataFrame({"y": np.concatenate([sample, reference]), "arm": arm, **columns})


def on_frame(test, frame, /, value="y", by="arm", **options):
    return getattr(frame.smoothtest, test)(value, by, **options)


def parse_options(test, **given):
    return Keywords(**given).parse(CATALOG[test].test, Independent(), Units())


def batch_of(rows, n_group):
    return Samples(
        rows=Rows(values=rows.ravel()),
        n_group=np.full(len(rows), n_group),
        n_reference=np.full(len(rows), rows.shape[1] - n_group),
        owner=np.arange(len(rows)),
    )


def named_kernel(name):
    accepted = (entry.test.accepts for entry in CATALOG.values())
    return next(one for one in accepted if name in one.kernels).kernel(name, "auto")


def sparse_tail(each, is_stored, n, rng, draws=20_000):
    """P(a sum of n scores >= that of the first n), by importance sampling of the non-zeros."""
    gains = each[is_stored] - each[~is_stored][0]
    observed, scaled = gains[: is_stored[:n].sum()].sum(), gains / np.abs(gains).max()

    def chances(tilt):
        return special.expit(special.logit(n / each.size) + tilt * scaled)

    chance = chances(optimize.brentq(lambda tilt: chances(tilt) @ gains - observed, -99, 99))
    taken = rng.random((draws, gains.size)) < chance
    log_proposal = taken @ special.logit(chance) + np.log1p(-chance).sum()
    counts = taken.sum(axis=1)
    log_true = stats.hypergeom.logpmf(np.arange(gains.size + 1), each.size, gains.size, n)[counts]
    log_true += np.log(gains.size + 1) + special.betaln(counts + 1, gains.size - counts + 1)
    return np.mean(np.exp(log_true - log_proposal) * (taken @ gains >= observed - 1e-7))
