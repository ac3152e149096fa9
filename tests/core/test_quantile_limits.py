"""The interval for a difference of Kaplan–Meier medians, and each group's own figures."""

import numpy as np
import pandas as pd
import pytest
from oracles import RUN, long_frame, on_frame, quietly
from pytest import approx
from scipy import stats

from smoothtests_ext import load_dataset


@pytest.fixture
def colon():
    return load_dataset("colon")


def test_median_limits_are_rs(test, colon, veteran):
    # summary(survfit(Surv(time, status) ~ rx, subset(colon, etype == 2), conf.type = "log-log")),
    # and the same for ~ trt in veteran
    limits = ["median", "ci_low", "ci_high"]
    table = colon.smoothtest.compare("time", "rx", event="status", reference="Obs", test=test)
    found = pd.concat([table[0].describe(), table[1].describe()]).drop_duplicates()
    expected = [[2083, 1548, 2552], [2152, 1509, np.nan], [np.nan, 2725, np.nan]]
    np.testing.assert_equal(found.loc[["Obs", "Lev", "Lev+5FU"], limits].to_numpy(), expected)
    result = on_frame(test, veteran, "time", "trt", event="status")
    found = result.describe()
    assert list(found) == ["n", *limits, "q1", "q3", "events"]
    # quantile(survfit(Surv(time, status) ~ trt, veteran))
    assert found.loc[1].tolist() == [69, 103, 54, 126, 27, 162, 64]
    assert found.loc[2].tolist() == [68, 52.5, 43, 90, 24.5, 140, 64]
    assert "[54.0, 126.0]" in result.summary().as_text()


@pytest.mark.parametrize("size", [5, 6, 17, 400, 5001])
def test_complete_groups_have_the_sign_tests_limits(rng, size):
    y, x = rng.normal(size=(2, size))
    row = RUN["median"](y, x).describe(0.05).loc["sample"]
    limits = np.where(size > 5, stats.quantile_test(y).confidence_interval(), [-np.inf, np.inf])
    assert row.tolist() == approx([size, np.median(y), *limits, *np.quantile(y, [0.25, 0.75])])


def limit(times, died, z):
    """Untied times: the curve half way up each step, over its standard error at one half."""
    order = np.argsort(times)
    at_risk, times = (times.size - np.arange(times.size))[died[order]], times[order][died[order]]
    times, at_risk = times[at_risk > 1], at_risk[at_risk > 1]
    after = np.cumprod(1 - 1 / at_risk)
    size = (1 - after) / (after * np.cumsum(1 / at_risk / (at_risk - 1)))
    heights = 1 - (after + np.r_[1, after[:-1]]) / 2
    return np.interp(z, np.maximum.accumulate((2 * heights - 1) * np.sqrt(size)), times)


@pytest.mark.parametrize("test", ["median", "wilcoxon", "quantile"])
def test_the_interval_follows_its_definition(test, rng):
    times, died = rng.exponential(size=(2, 80)) * [[2], [1]], rng.random((2, 80)) < 0.8
    c, (y, x) = stats.norm.isf(0.025), zip(times, died, strict=True)
    observed = np.arctan2(*(limit(*side, c) - limit(*side, -c) for side in (x, y)))
    angles = np.linspace(observed, np.pi / 4, 3)
    of_y, of_x = c * np.cos(angles), c * np.sin(angles)
    frame = long_frame(*times, died=died.ravel())
    low, high = on_frame(test, frame, event="died").conf_int()
    assert low == approx(min(limit(*y, -of_y) - limit(*x, of_x)))
    assert high == approx(max(limit(*y, of_y) - limit(*x, -of_x)))
    assert on_frame(test, frame, event="died").tost(low, np.inf).pvalue == approx(0.025, rel=1e-3)
    one_sided = on_frame(test, frame, event="died", alternative="greater", reference="a")
    assert one_sided.conf_int(0.025) == (approx(low), np.inf)


def test_the_veteran_trial(veteran):
    result = veteran.smoothtest.wilcoxon("time", "trt", event="status")
    low, high = result.conf_int()
    assert low < result.estimate == -50.5 < 0 < high
    assert result.power() < 0.25 < result.pvalue
    curve = result.plot("pvalue").lines[0]
    accepted = curve.get_xdata()[curve.get_ydata() > 0.05]
    assert (accepted.min(), accepted.max()) == approx((low, high), abs=1.5)


def test_what_the_follow_up_cannot_bound_is_infinite(test, rng, colon):
    times = rng.exponential(1 / np.log(2), (2, 60)) * [[30], [6]]
    stopped = long_frame(*times.clip(max=24), died=times.ravel() <= 24)
    no_events = stopped.assign(y=np.where(stopped["arm"] == "b", 24, stopped["y"]))
    no_events["died"] &= no_events["arm"] == "a"
    for frame in (stopped, no_events):
        result = on_frame(test, frame, event="died")
        assert 0 < result.conf_int()[0] < 24 < result.conf_int()[1] == np.inf
        assert any("follow-up is too short" in note for note in result.notes)
    result = on_frame(
        test, colon.query("rx != 'Lev'"), "time", "rx", event="status", reference="Obs"
    )
    assert -np.inf < result.conf_int()[0] < 0 < result.conf_int()[1] == np.inf
    assert result.pvalue < 0.05
    assert any("different questions" in note for note in result.notes)


@quietly
@pytest.mark.parametrize("turn", [lambda t: t + 1, lambda t: 2 * t, lambda t: 1.2 * t ** (1 / 3)])
@pytest.mark.parametrize("stop", [2.5, 6])
def test_coverage_whatever_the_shapes(rng, turn, stop):
    run, arm, _ = np.indices((2000, 2, 20)).reshape(3, -1)
    times, ends = rng.exponential(1 / np.log(2), run.size), rng.uniform(0, 12, run.size)
    times, ends = np.where(arm, turn(times), times), ends.clip(max=stop)
    frame = pd.DataFrame({"run": run, "arm": arm, "y": np.fmin(times, ends), "died": times <= ends})
    options = {"event": "died", "conf_int": True, "method": "asymptotic"}
    rows = frame.smoothtest.compare("y", "arm", per="run", **options).summary_frame()
    assert np.mean((rows["ci_low"] <= turn(1) - 1) & (turn(1) - 1 <= rows["ci_high"])) > 0.935
    assert not ((rows["estimate"] < rows["ci_low"]) | (rows["ci_high"] < rows["estimate"])).any()
