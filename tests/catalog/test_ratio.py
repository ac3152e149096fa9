"""scale="ratio"."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import long_frame, on_frame, quietly
from pytest import approx

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import (
    SmoothTestError,
    median_test,
    quantile_test,
    sign_test,
    signed_rank_test,
    wilcoxon_test,
)

TESTS = ["median", "wilcoxon", "quantile"]


@pytest.mark.parametrize("design", [{}, {"event": "status"}], ids=str)
@pytest.mark.parametrize("name", TESTS)
def test_a_ratio_is_the_difference_of_logarithms(veteran, name, design):
    logs = veteran.assign(time=np.log(veteran["time"]))
    ratio = on_frame(name, veteran, "time", "trt", scale="ratio", null_shift=1.1, **design)
    shift = on_frame(name, logs, "time", "trt", null_shift=np.log(1.1), **design)
    assert tuple(ratio) == approx(tuple(shift))
    assert np.log([ratio.estimate, *ratio.conf_int()]) == approx(
        [shift.estimate, *shift.conf_int()]
    )
    assert ratio.tost(0.4, 2).pvalue == approx(shift.tost(*np.log([0.4, 2])).pvalue)
    assert ratio.power(2, n_simulations=200) == approx(shift.power(np.log(2), n_simulations=200))
    assert ratio.median_group == on_frame(name, veteran, "time", "trt", **design).median_group
    assert f"{100 * (ratio.estimate - 1):+.1f}%" in ratio.summary().as_text()
    assert ratio.plot("pvalue").get_xscale() == "log"


@quietly
@pytest.mark.parametrize("name", TESTS)
def test_zeros_rank_lowest_and_durations_have_ratios(rng, name):
    frame = long_frame(*rng.poisson([[9], [3]], (2, 40)), died=np.arange(80) % 9 > 0)
    frame.loc[[3, 41, 42], "y"] = 0
    result = on_frame(name, frame, scale="ratio")
    assert result.conf_int()[0] < 3 < result.conf_int()[1]
    assert result.pvalue == on_frame(name, frame, scale="ratio", null_shift=1).pvalue < 1e-4
    assert on_frame(name, frame, scale="ratio", event="died").power(3, n_simulations=99) > 0.9
    timed = on_frame(name, frame.assign(y=pd.to_timedelta(frame["y"], "s")), scale="ratio")
    assert (timed.estimate, timed.median_group.seconds) == (
        result.estimate,
        int(result.median_group),
    )


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([-1, 2, 3, 4], {}, "negative values"),
        (pd.date_range("2020", periods=4), {}, "no usable zero"),
        (pd.Categorical([*"abab"], ordered=True), {}, "no usable zero"),
        ([1, 2, 3, 4], {"null_shift": -2}, "is a ratio"),
    ],
)
def test_what_has_no_ratios(values, options, message):
    frame = pd.DataFrame({"y": values, "arm": [0, 0, 1, 1]})
    with pytest.raises(SmoothTestError, match=message):
        frame.smoothtest.median("y", "arm", scale="ratio", **options)


@pytest.mark.parametrize(
    "options", [{"test": "quantile", "q": 0.6, "scale": "ratio"}, {"test": "brunner-munzel"}]
)
def test_tables_on_pandas_and_dask(teeth, options):
    found, expected = (
        frame.smoothtest.compare("len", "supp", per="dose", conf_int=True, **options)
        for frame in (dd.from_pandas(teeth, npartitions=4), teeth)
    )
    pd.testing.assert_frame_equal(
        found.summary_frame().astype(str), expected.summary_frame().astype(str)
    )
    assert found.summary_frame().loc[1, "ci_low"] == expected[1].conf_int()[0]
    assert found.plot().lines[0].get_xdata()[0] == (1 if "q" in options else 0.5)


AMOUNTS = np.geomspace(1, 1000, 70)


@pytest.mark.parametrize("n_zeros", [5, 30, 60])
@pytest.mark.parametrize("run", [wilcoxon_test, sign_test, signed_rank_test])
def test_exact_doubling_is_a_ratio_of_two_beside_zeros(run, n_zeros):
    values = np.r_[np.zeros(n_zeros), AMOUNTS]
    result = run(2 * values, values, scale="ratio")
    low, high = result.conf_int()
    assert result.estimate == approx(2)
    assert low <= result.estimate <= high
    assert "two zeros have no ratio" in result.report()


def test_the_estimate_is_the_median_of_the_ratios_that_exist(rng):
    for n, m in rng.integers(2, 40, (60, 2)):
        y, x = (rng.lognormal(size=size) * (rng.random(size) < 0.7) for size in (n, m))
        with np.errstate(all="ignore"):
            logs = np.sort(np.log(y)[:, None] - np.log(x), axis=None)
            logs = logs[~np.isnan(logs)]
            expected = np.exp(np.nan_to_num(np.median(logs), posinf=np.inf, neginf=-np.inf))
        assert wilcoxon_test(y, x, scale="ratio").estimate == approx(expected)


@pytest.mark.parametrize("run", [sign_test, signed_rank_test])
def test_pairs_of_zeros_are_no_evidence_against_any_ratio(rng, run):
    before = np.r_[np.zeros(20), rng.lognormal(size=30)]
    after = before * rng.lognormal(np.log(3), 0.3, 50)
    result = run(after, before, scale="ratio")
    assert result.conf_int() == approx(run(after[20:], before[20:], scale="ratio").conf_int(), 0.03)
    assert result.power(1.15) < run(after[20:], before[20:], scale="ratio").power(
        1.15, sizes=(50, 50)
    )


@quietly
@pytest.mark.parametrize("run", [median_test, quantile_test, sign_test, signed_rank_test])
def test_zero_over_zero_is_no_ratio(run):
    result = run(np.zeros(12), np.zeros(12), scale="ratio")
    assert np.isnan(result.estimate)
    assert result.conf_int() == (0, np.inf)
    assert "could not be estimated" in result.report()
