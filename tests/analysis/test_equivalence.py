"""Two one-sided tests."""

import numpy as np
import pandas as pd
import pytest
from oracles import long_frame, on_frame
from pytest import approx
from scipy import stats
from studies import complications, revenue

from smoothtests_ext import SmoothTestError, median_test, quantile_test, sign_test, wilcoxon_test


def test_it_is_the_larger_of_scipys_one_sided_tests(rng):
    y, x = rng.normal(size=(2, 9))
    above = stats.mannwhitneyu(y + 1, x, alternative="greater", method="exact").pvalue
    below = stats.mannwhitneyu(y - 0.7, x, alternative="less", method="exact").pvalue
    result = wilcoxon_test(y, x, bandwidth=1e-9)
    assert result.tost(-1, 0.7).pvalue == approx(max(above, below))
    assert (result.tost(-1, np.inf).pvalue, result.tost(-np.inf, 0.7).pvalue) == approx(
        (above, below)
    )


@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("median", {}),
        ("wilcoxon", {"strata": "site"}),
        ("wilcoxon", {"event": "died"}),
        ("quantile", {"q": 0.7}),
        ("brunner_munzel", {}),
        ("brunner_munzel", {"method": "asymptotic"}),
    ],
)
def test_it_rejects_where_the_90_percent_interval_is_inside(rng, name, design):
    frame = long_frame(
        *rng.normal(size=(2, 40)), site=np.arange(80) % 2, died=np.arange(80) % 7 > 0
    )
    result = on_frame(name, frame, **design)
    low, high = result.conf_int(0.1)
    shown, unshown = result.tost(low - 1e-3, high + 1e-3), result.tost(low + 1e-3, high + 1e-3)
    assert (shown.reject, unshown.reject, result.tost(low - 0.1, high - 1e-3).reject) == (
        True,
        False,
        False,
    )
    assert "Equivalence is shown" in shown.summary().as_text()
    assert "Equivalence is not shown" in unshown.summary().as_html()
    assert "Non-inferiority is shown" in result.tost(low - 1e-3, np.inf).summary().as_text()


def test_bounds_are_checked_and_have_units():
    days = pd.to_timedelta(np.arange(40), "D")
    result, week = wilcoxon_test(days, days), pd.Timedelta(days=7)
    assert result.tost(-week, week).pvalue == wilcoxon_test(range(40), range(40)).tost(-7, 7).pvalue
    for bounds, message in (
        ((week, -week), "ascending"),
        ((-np.inf, np.inf), "one infinite bound"),
        ((-7, 7), "needs a unit"),
    ):
        with pytest.raises(SmoothTestError, match=message):
            result.tost(*bounds)


@pytest.mark.parametrize("name", ["median", "wilcoxon"])
@pytest.mark.parametrize("design", [{}, {"subject": "id"}], ids=str)
def test_on_whole_numbers_the_verdict_follows_the_printed_interval(rng, name, design):
    for _ in range(4):
        frame = long_frame(*rng.integers(0, 30, (2, 25)), id=np.arange(50) % 25)
        result = on_frame(name, frame, **design)
        low, high = result.conf_int(0.1)
        shown = result.tost(low - 0.02, high + 0.02)
        assert shown.reject
        assert shown.pvalue <= 0.05
        assert not result.tost(low + 0.02, high + 0.02).reject
        assert not result.tost(-np.inf, high - 0.02).reject
        assert not result.tost(low, high + 1).reject


def test_mostly_zeros_have_no_ratio_to_bound():
    sample, reference = np.r_[np.zeros(120), 1:81], np.r_[np.zeros(190), 1:11]
    with pytest.raises(SmoothTestError, match="no ratio to bound"):
        median_test(sample, reference, scale="ratio").tost(100, np.inf)
    result = wilcoxon_test(sample, reference, scale="ratio")
    assert result.conf_int() == (np.inf, np.inf)
    assert any("every finite shift or ratio is rejected" in note for note in result.notes)


@pytest.mark.parametrize("name", ["median", "wilcoxon", "quantile"])
@pytest.mark.parametrize("bounds", [(-np.inf, 0.02), (-0.1, 0.1), (0.3, np.inf)])
def test_a_yes_or_no_outcome_gets_no_verdict(name, bounds):
    result = getattr(complications().smoothtest, name)("y", "arm")
    with pytest.raises(SmoothTestError, match=r"Ties would decide.*brunner_munzel"):
        result.tost(*bounds)


def test_the_test_that_the_refusal_names_gives_the_right_verdict():
    result = complications().smoothtest.brunner_munzel("y", "arm")
    assert not result.tost(0, 0.5 + 0.02 / 2).reject
    assert result.tost(0, 0.5 + 0.15 / 2).reject


@pytest.mark.parametrize("decimals", [0, 2, 9])
@pytest.mark.parametrize("run", [median_test, wilcoxon_test, quantile_test])
@pytest.mark.parametrize(("share", "bound"), [(0.05, -0.2), (0.05, -1.5), (0.4, -2)])
def test_mostly_zeros_get_no_verdict(rng, run, decimals, share, bound):
    with pytest.raises(SmoothTestError, match="Ties would decide"):
        run(*revenue(rng, (share, share), decimals=decimals)).tost(bound, np.inf)


@pytest.mark.parametrize("run", [median_test, wilcoxon_test, quantile_test])
def test_buckets_get_no_verdict_within_a_bucket(rng, run):
    buckets = np.array([10, 25, 50, 100, 250, 500, 1000, 5000])
    slower, usual = buckets[
        buckets.searchsorted(rng.lognormal(4.2, 0.6, (2, 5000)) * [[1.09], [1]])
    ]
    with pytest.raises(SmoothTestError, match="Ties would decide"):
        run(slower, usual, scale="ratio").tost(0.99, 1.01)
    with pytest.raises(SmoothTestError, match="Ties would decide"):
        run(slower, usual).tost(-np.inf, 30)


def test_tied_pairs_and_times_are_told_the_tests_that_suit_them(rng):
    before = rng.integers(1, 6, 200)
    with pytest.raises(SmoothTestError, match="the tost of mean"):
        sign_test(before + (rng.random(200) < 0.2), before).tost(-0.1, 0.1)
    visits = pd.DataFrame({"t": np.tile([3, 6, 6, 6, 9], 200), "arm": [0, 1] * 500})
    visits["seen"] = visits.index % 7 > 0
    with pytest.raises(SmoothTestError, match="rmst"):
        visits.smoothtest.median("t", "arm", event="seen").tost(-1, 1)


@pytest.mark.parametrize("run", [median_test, wilcoxon_test, quantile_test, sign_test])
def test_a_whole_step_of_ratings_or_counts_keeps_its_verdict(rng, run):
    for values in (
        rng.binomial(4, 0.5, (2, 2000)),
        rng.poisson(0.05, (2, 2000)),
        rng.poisson(200, (2, 40_000)),
        rng.poisson(3, (2, 2000)) * (rng.random((2, 2000)) < 0.3),
        rng.binomial(4, 0.5, (2, 2000)) / 2,
    ):
        assert run(*values).tost(-1, 1).reject


def test_ties_that_pin_nothing_leave_the_verdict_alone(rng):
    few_zeros = rng.lognormal(size=(2, 50_000)) * (rng.random((2, 50_000)) < 0.9)
    assert wilcoxon_test(*few_zeros).tost(-0.1, 0.1).reject
    assert quantile_test(*revenue(rng, factor=1), q=0.99).tost(-30, 30).reject
    assert median_test(*rng.normal(size=(2, 300)).round(1)).tost(-0.35, 0.35).reject


@pytest.mark.parametrize("run", [median_test, quantile_test])
def test_a_stray_half_point_is_no_step(run):
    higher = [3] * 60 + [4] * 540 + [5] * 400 + [3.5]
    result = run(higher, [3] * 300 + [4] * 600 + [5] * 100)
    with pytest.raises(SmoothTestError, match="Ties would decide"):
        result.tost(-0.5, 0.5)
    assert result.tost(-1, 1).reject


@pytest.mark.parametrize("bound", [1, 3, 10])
def test_counts_with_many_zeros_and_a_long_tail_keep_their_verdict(bound):
    counts = [0] * 30 + [1, 1, 2, 3, 8, 15, 20, 30, 45, 60]
    assert wilcoxon_test(counts, counts).tost(-bound, bound).reject
