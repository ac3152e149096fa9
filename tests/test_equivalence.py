"""Two one-sided tests."""

import numpy as np
import pandas as pd
import pytest
from oracles import long_frame, on_frame
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, median_test, wilcoxon_test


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
