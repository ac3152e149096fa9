"""Each test's file opens with its plainest code, and every quicker path must agree with that."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import smoothtests_ext as smooth
from smoothtests_ext.catalog.brunner_munzel import plain_brunner_munzel
from smoothtests_ext.catalog.log_rank import plain_log_rank_z
from smoothtests_ext.catalog.mean import plain_welch_t
from smoothtests_ext.catalog.median import plain_median_statistic
from smoothtests_ext.catalog.proportion import plain_score_z
from smoothtests_ext.catalog.quantile import plain_quantile_interval, plain_quantile_limit
from smoothtests_ext.catalog.restricted_mean import plain_restricted_mean
from smoothtests_ext.catalog.sign import plain_sign_statistic
from smoothtests_ext.catalog.signed_rank import plain_signed_rank_statistic
from smoothtests_ext.catalog.wilcoxon import plain_wilcoxon_statistic

pytestmark = [
    pytest.mark.filterwarnings("ignore::smoothtests_ext.SmoothTestWarning"),
    pytest.mark.parametrize("seed", range(6)),
]


def epanechnikov(u):
    u = np.clip(u, -1, 1)
    return 0.5 + 0.75 * u - 0.25 * u**3


SMOOTHED = {
    "median": (plain_median_statistic, stats.expon.cdf, {"ties": "above"}),
    "wilcoxon": (plain_wilcoxon_statistic, epanechnikov, {}),
}


def study(seed):
    """Odd seeds have ties and many zeros."""
    rng = np.random.default_rng(seed)
    arm = np.repeat(["a", "b"], rng.integers(25, 70, 2))
    y = rng.exponential(np.where(arm == "b", 2, 1))
    if seed % 2:
        y = y.round(1) * (rng.random(y.size) < 0.7)
    return pd.DataFrame({"y": y, "arm": arm, "seen": rng.random(y.size) < 0.8})


def arms(frame):
    return [frame.y[frame.arm == label].to_numpy() for label in "ba"]


@pytest.mark.parametrize("bandwidth", ["auto", 0.7])
@pytest.mark.parametrize("test", SMOOTHED)
def test_the_papers_statistics_by_every_path(seed, test, bandwidth):
    plain, kernel, options = SMOOTHED[test]
    frame = study(seed)
    options = {"by": "arm", "reference": "a", "bandwidth": bandwidth, **options}
    run = getattr(frame.smoothtest, test)
    single = run("y", **options)
    expected = plain(*arms(frame), kernel, single.bandwidth)
    assert single.statistic == approx(expected)

    sparse = frame.assign(y=pd.arrays.SparseArray(frame.y, fill_value=0.0))
    for each in (frame, sparse):
        table = each.smoothtest.compare("y", test=test, **options).summary_frame()
        assert table.statistic.item() == approx(expected)

    # Clusters take each row's own score, and clusters of one row change nothing.
    clustered = getattr(frame.assign(row=frame.index).smoothtest, test)
    assert clustered("y", cluster="row", **options).zvalue == approx(single.zvalue)


@pytest.mark.parametrize(
    ("test", "plain", "kernel"),
    [
        ("median", plain_sign_statistic, stats.laplace.cdf),
        ("wilcoxon", plain_signed_rank_statistic, epanechnikov),
    ],
)
def test_the_paired_statistics(seed, test, plain, kernel):
    after, before = (values[:25] for values in arms(study(seed)))
    frame = pd.DataFrame({"y": [*before, *after], "arm": np.repeat(["a", "b"], 25)})
    run = getattr(frame.assign(who=frame.index % 25).smoothtest, test)
    result = run("y", by="arm", reference="a", subject="who", bandwidth=0.7)
    assert result.statistic == approx(plain(after - before, kernel, 0.7))


def test_the_log_rank_z(seed):
    frame = study(seed)
    result = frame.smoothtest.logrank("y", by="arm", reference="a", event="seen")
    columns = frame.y.to_numpy(), frame.seen.to_numpy(), (frame.arm == "a").to_numpy()
    assert result.zvalue == approx(plain_log_rank_z(*columns))


def test_the_restricted_means(seed):
    frame = study(seed)
    (base, base_variance), (mean, variance) = (
        plain_restricted_mean(rows.y.to_numpy(), rows.seen.to_numpy(), 1.5)
        for _, rows in frame.groupby("arm")
    )
    result = frame.smoothtest.rmst(
        "y", by="arm", reference="a", event="seen", horizon=1.5, method="asymptotic"
    )
    assert result.estimate == approx(mean - base)
    assert result.zvalue == approx((mean - base) / math.sqrt(variance + base_variance))


def test_the_brunner_munzel_t(seed):
    group, reference = arms(study(seed))
    superiority, t = plain_brunner_munzel(group, reference)
    result = smooth.brunner_munzel_test(group, reference, method="asymptotic")
    expected = stats.brunnermunzel(reference, group)
    assert t == approx(expected.statistic)
    assert (result.estimate, result.pvalue) == approx((superiority, expected.pvalue))


def test_the_interval_of_two_medians(seed):
    group, reference = arms(study(2 * seed))
    critical = stats.norm.isf(0.025)
    spread, base_spread = (
        plain_quantile_limit(values, 0.5, 1.96) - plain_quantile_limit(values, 0.5, -1.96)
        for values in (group, reference)
    )
    found = math.atan2(base_spread, spread)
    if_equal = math.atan(math.sqrt(group.size / reference.size))
    lows, highs = np.transpose(
        [
            plain_quantile_interval(group, reference, 0.5, critical, angle)
            for angle in (found, if_equal, (found + if_equal) / 2)
        ]
    )
    interval = smooth.quantile_test(group, reference, q=0.5).conf_int()
    assert tuple(interval) == approx((lows.min(), highs.max()), abs=2e-3)


def test_welchs_t(seed):
    group, reference = arms(study(seed))
    expected = stats.ttest_ind(group, reference, equal_var=False)
    assert plain_welch_t(group, reference) == approx(expected.statistic)
    assert smooth.mean_test(group, reference, method="asymptotic").pvalue == approx(expected.pvalue)


def test_the_score_of_two_rates(seed):
    group, reference = (values > np.median(values[:5]) for values in arms(study(seed)))
    result = smooth.proportion_test(group, reference, method="asymptotic")
    assert result.zvalue == approx(plain_score_z(group, reference))
