"""The fast statistics against their definitions."""

import pickle

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from oracles import DRAWS, RUN, SYMMETRIC_CDFS, named_kernel, pair_scores, scores
from pytest import approx
from scipy import special

from smoothtests_ext import (
    OneSidedKernel,
    SmoothTestError,
    SmoothTestWarning,
    SymmetricKernel,
    median_test,
    wilcoxon_test,
)
from smoothtests_ext.core.batch.quantiles import quantiles
from smoothtests_ext.core.smoothing.ranks import smoothed_ranks

ROOT_4353, ROOT_207586 = np.sqrt(4353), np.sqrt(207586)
EXPONENTIAL = (
    1,
    (613 - 2 * ROOT_207586) / 58,
    (3 * ROOT_207586 - 1137) / 58,
    (524 - ROOT_207586) / 58,
)


def quadratic(root):
    return lambda t: (
        (3 * root - 3) / 51 * t**3 - (3 * root + 99) / 34 * t**2 + (root + 135) / 34 * t
    )


ONE_SIDED_CDFS = {
    "monotone": (lambda t: 1 - np.exp(-t), np.inf),
    "exponential": (
        lambda t: sum(c * (1 - np.exp(-k * t)) for k, c in enumerate(EXPONENTIAL, 1)),
        np.inf,
    ),
    "linear": (lambda t: 4 * t - 3 * t**2, 1),
    "quadratic-plus": (quadratic(ROOT_4353), 1),
    "quadratic-minus": (quadratic(-ROOT_4353), 1),
    "third-order": (lambda t: 9 * t - 18 * t**2 + 10 * t**3, 1),
}


@pytest.mark.parametrize("kernel", SYMMETRIC_CDFS)
@pytest.mark.parametrize("kind", DRAWS)
@pytest.mark.parametrize("bandwidth", [1e-7, 0.02, 0.3, 50.0])
def test_every_wilcoxon_score_is_the_double_sum(rng, kernel, kind, bandwidth):
    values = DRAWS[kind](rng, 1200)
    points, counts = np.unique(values, return_counts=True)
    fast = smoothed_ranks(points[None], counts[None], np.array([bandwidth]), named_kernel(kernel))
    slow = pair_scores(points, values, bandwidth, kernel).sum(axis=1)
    np.testing.assert_allclose(fast[0], slow, rtol=0, atol=2e-9)


def test_crowds_beside_gaps_giants_and_infinities(rng):
    clusters = [
        centre + rng.normal(size=size) * 0.05
        for centre, size in [(0, 300), (0.4, 26), (9, 25), (1e9, 90)]
    ]
    extremes = [np.inf, np.inf, -np.inf, 1e300, -1.7e308, 1.7e308, 1e18, 1e18, 1e18 + 128]
    y, x = np.array_split(rng.permutation(np.concatenate([*clusters, extremes])), 2)
    for bandwidth in (0.01, 0.2, 3.0):
        expected = pair_scores(y, x, bandwidth).sum()
        assert wilcoxon_test(y, x, bandwidth=bandwidth).statistic == approx(expected, rel=1e-12)


@pytest.mark.parametrize("kernel", ONE_SIDED_CDFS)
def test_median_statistic_and_auto_bandwidth(rng, kernel):
    y, x = rng.normal(size=(2, 200))
    quartile, centre = np.quantile([y, x], [0.25, 0.5])
    rate = 400 ** (-0.5 if kernel == "monotone" else -0.25) / np.log(400)
    result = median_test(y, x, kernel=kernel)
    assert result.bandwidth == approx(rate * (centre - quartile) / special.ndtri(0.75))
    cdf, end = ONE_SIDED_CDFS[kernel]
    assert result.statistic == approx(
        cdf(np.clip((centre - x) / result.bandwidth, 0, end)).sum(), rel=1e-12
    )


@pytest.mark.parametrize("kind", DRAWS)
def test_z_has_the_permutation_moments(test, rng, kind):
    pooled = DRAWS[kind](rng, 301)
    result = RUN[test](pooled[:100], pooled[100:])
    a = scores(test, pooled, result.bandwidth)
    assert result.zvalue == approx(
        (a[:100].sum() - 100 * a.mean()) / np.sqrt(100 * 201 / 300 * a.var())
    )


def test_ties_option():
    y, x = [1, 5, 5, 9, 9], [0, 5, 5, 5, 9]
    found = {
        ties: median_test(y, x, ties=ties, bandwidth=1e-3).statistic
        for ties in ("above", "split", "below")
    }
    assert found == approx({"above": 1, "split": 1 + 3 * 3 / 5, "below": 4})


@pytest.mark.parametrize(
    "arrange", [np.asarray, np.sort, np.round, lambda v: np.where(np.arange(v.size) % 31, v, 9)]
)
def test_quantiles_of_long_rows_are_numpys(rng, arrange):
    for size in (30_000, 30_001):
        rows = arrange(rng.normal(size=size))[None]
        assert np.ravel(quantiles(rows, [0.25, 0.5])) == approx(
            np.quantile(rows, [0.25, 0.5]), rel=1e-14
        )


@pytest.mark.parametrize(
    "values",
    [
        [0] * 9 + [1, 2, 7],
        [0.3] * 5 + [0.1 + 0.2] * 5 + [-4, 8],
        [-np.inf] * 4 + [1, 2, 4, 7] + [np.inf] * 4,
    ],
)
def test_bandwidth_falls_back_on_a_spread_with_a_unit(test, values):
    values = np.array(values, dtype=float)
    width = RUN[test](values[::2], values[1::2]).bandwidth
    assert 1e-3 < width < 10
    assert RUN[test](1024 * values[::2], 1024 * values[1::2]).bandwidth == approx(1024 * width)


def test_own_kernels_equal_the_named_ones(rng):
    y, x = rng.normal(size=(2, 150))
    pairs = [
        (median_test, "linear", OneSidedKernel(Polynomial([0, 4, -3]))),
        (median_test, "linear", OneSidedKernel(lambda t: 4 * t - 3 * t**2, support=1)),
        (median_test, "monotone", OneSidedKernel(lambda t: 1 - np.exp(-t))),
        (wilcoxon_test, "uniform", SymmetricKernel(Polynomial([0.5, 0.5]))),
        (wilcoxon_test, "biweight", SymmetricKernel(SYMMETRIC_CDFS["biweight"], support=1)),
    ]
    for run, name, own in pairs:
        assert tuple(run(y, x, kernel=own)) == approx(tuple(run(y, x, kernel=name)))


def test_own_kernels_of_other_supports(rng):
    y, x = rng.normal(size=(2, 150))
    gaussian = wilcoxon_test(
        y, x, kernel=SymmetricKernel(special.ndtr, name="gaussian"), bandwidth=0.5
    )
    assert gaussian.statistic == approx(special.ndtr((y[:, None] - x) / 0.5).sum(), rel=1e-12)
    assert pickle.loads(pickle.dumps(gaussian)).kernel == "gaussian"
    wide = SymmetricKernel(Polynomial([0.5, 0.25]), support=2)
    assert wilcoxon_test(y, x, kernel=wide, bandwidth=0.5).statistic == approx(
        pair_scores(y, x, 1, "uniform").sum()
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: OneSidedKernel(lambda t: np.exp(-t)), "must be 1"),
        (lambda: OneSidedKernel(special.ndtr), "must be 0"),
        (lambda: OneSidedKernel(lambda t: 1.0), "no finite value"),
        (lambda: OneSidedKernel("monotone"), "failed"),
        (lambda: OneSidedKernel(np.tanh, support=-1), "above 0"),
        (lambda: SymmetricKernel(np.tanh), r"K\(u\) \+ K\(-u\) = 1"),
        (lambda: median_test([1, 2], [3], kernel=SymmetricKernel(special.ndtr)), "OneSidedKernel"),
    ],
)
def test_bad_kernels_are_refused(make, message):
    with pytest.raises(SmoothTestError, match=message):
        make()


def test_null_shift_is_taken_off_the_compared_group_and_keeps_ties(test, rng):
    y, x = rng.integers(0, 6, (2, 25))
    expected = RUN[test](y - 1, x)
    assert tuple(RUN[test](y / 10, x / 10, null_shift=0.1)) == approx(tuple(expected))


def test_published_moments_warn_about_heavy_ties(test, rng):
    with pytest.warns(SmoothTestWarning, match="assumes no ties"):
        RUN[test](*rng.integers(0, 3, (2, 30)), method="published")
    assert RUN[test](*rng.normal(size=(2, 30)), method="published").method == "published"


def test_long_rows_of_thin_crowds_keep_their_ranks(rng):
    points, weights = np.sort(rng.exponential(size=9000)), np.ones(9000)
    weights[0] = 50_000
    kernel = named_kernel("epanechnikov")
    ranks = smoothed_ranks(points[None], weights[None], np.array([0.002]), kernel)[0]
    assert ranks[::7] == approx(pair_scores(points[::7], points, 0.002) @ weights, abs=1e-5, rel=0)
