"""The test of trend, against R, enumeration, resampling and the two-sample tests."""

import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, on_frame, quietly, scores, tails
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, load_dataset

UNSMOOTHED = {"test": "wilcoxon", "bandwidth": 1e-9}


def study(rng, sizes, slope=0.0, draw=DRAWS["normal"]):
    dose = np.repeat(np.arange(len(sizes)), sizes)
    frame = pd.DataFrame({"y": draw(rng, dose.size) + slope * dose, "dose": dose**2})
    return frame.assign(
        site=rng.integers(2, size=dose.size),
        id=np.arange(dose.size) // 2,
        x=rng.normal(size=dose.size),
        died=rng.random(dose.size) < 0.8,
    )


def test_without_smoothing_z_is_coins(teeth):
    # statistic(independence_test(rank(len) ~ as.integer(factor(dose)), ToothGrowth))
    result = teeth.smoothtest.trend("len", "dose", **UNSMOOTHED, method="asymptotic")
    assert tuple(result) == approx((6.362611677561, 2 * stats.norm.sf(6.362611677561)), rel=1e-9)
    assert teeth.smoothtest.trend("len", "dose", **UNSMOOTHED).zvalue == approx(result.zvalue)


def test_within_subjects_it_is_pages(rng):
    values = rng.normal([0, 0.5, 1], size=(4, 3))
    frame = pd.DataFrame(values).reset_index().melt("index", var_name="day").astype({"day": int})
    ours = frame.smoothtest.trend(
        "value", "day", subject="index", alternative="greater", **UNSMOOTHED
    )
    assert ours.pvalue == approx(stats.page_trend_test(values, method="exact").pvalue)


@pytest.mark.parametrize("draw", ["normal", "five-point"])
def test_a_small_study_has_the_enumerated_tails(rng, test, draw):
    frame = study(rng, (2, 3, 2), 1, DRAWS[draw])
    own = scores(test, frame["y"].to_numpy(), 0.4)
    positions = np.repeat([1, 2, 3], (2, 3, 2))
    sums = np.array(list(permutations(positions))) @ own
    for side, tail in tails(sums, positions @ own, 1e-9).items():
        result = frame.smoothtest.trend("y", "dose", test=test, bandwidth=0.4, alternative=side)
        assert (result.pvalue, result.method) == (approx(tail), "exact")
    assert result.zvalue == approx((positions @ own - sums.mean()) / sums.std())


@pytest.mark.parametrize("sizes", [(10, 20, 60), (12, 12, 12, 12), (60, 6, 6)])
@pytest.mark.parametrize("slope", [-0.4, 0.05, 0.4])
def test_the_tail_by_moments_is_near_the_resampled_one(rng, test, sizes, slope):
    frame = study(rng, sizes, slope)
    options = {"test": test, "alternative": "greater" if slope > 0 else "less"}
    resampled = frame.smoothtest.trend(
        "y", "dose", method="monte-carlo", n_resamples=60_000, rng=0, **options
    )
    found = frame.smoothtest.trend("y", "dose", **options).pvalue
    assert found == approx(resampled.pvalue, rel=0.12, abs=5e-4)


def test_far_out_the_tail_keeps_falling():
    logs = []
    for size in (50, 500, 5000):
        frame = pd.DataFrame({"y": range(3 * size), "dose": np.arange(3).repeat(size)})
        result = frame.smoothtest.trend("y", "dose", test="wilcoxon")
        assert -3 * size * np.log(3) < result.log_pvalue < stats.norm.logsf(result.zvalue) + 1
        logs.append(result.log_pvalue)
    assert logs == sorted(logs, reverse=True)


DESIGNS = [
    {},
    {"strata": "site"},
    {"event": "died"},
    {"cluster": "id"},
    {"covariates": "x"},
    {"strata": "site", "event": "died", "cluster": "id", "covariates": "x"},
]


@quietly
@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_in_any_design_a_rise_is_positive_and_two_labels_get_their_own_test(rng, test, design):
    frame = study(rng, (30, 30, 40), 1).eval("y = y + 9")
    rising = frame.smoothtest.trend("y", "dose", test=test, alternative="greater", **design)
    assert rising.zvalue > 3
    assert rising.pvalue == approx(stats.norm.sf(rising.zvalue), abs=1e-3)
    turned = frame.eval("dose = -dose").smoothtest.trend("y", "dose", test=test, **design)
    assert (turned.zvalue, turned.pvalue) == approx((-rising.zvalue, 2 * rising.pvalue))
    two = frame.query("dose > 0")
    single = on_frame(test, two, by="dose", **design)
    assert tuple(two.smoothtest.trend("y", "dose", test=test, **design)) == approx(
        (single.zvalue, single.pvalue)
    )


@quietly
@pytest.mark.parametrize("design", DESIGNS[1:], ids=str)
def test_in_any_design_z_is_standard_under_the_null(rng, design):
    zvalues = []
    for _ in range(120):
        frame = study(rng, (12, 24, 40))
        frame["y"] += 20 + frame["x"] + frame["site"]
        if "cluster" in design:
            frame["y"] += 2 * rng.normal(size=38)[frame["id"]]
        zvalues.append(frame.smoothtest.trend("y", "dose", test="wilcoxon", **design).zvalue)
    assert (np.mean(zvalues), np.std(zvalues)) == approx((0, 1), abs=0.22)


@pytest.mark.parametrize(
    "labels",
    [
        ["low", "mid", "high"],
        ["1 mg", "2 mg", "10 mg"],
        pd.Categorical(["low", "mid", "high"], ["low", "mid", "high"]),
        pd.Categorical([1, 2, 3], [2, 1, 3]),
    ],
)
def test_labels_without_an_order_are_refused(teeth, labels):
    frame = teeth.assign(dose=pd.Series(labels).take(teeth["dose"].astype(int)).array)
    with pytest.raises(SmoothTestError, match=r"no order of their own.*ordered=True"):
        frame.smoothtest.trend("len", "dose")


@pytest.mark.parametrize(
    "labels",
    [
        pd.Categorical(["low", "mid", "high"], ["none", "low", "mid", "high"], ordered=True),
        pd.Categorical([1, 2, 30]),
        pd.to_timedelta([1, 2, 30], unit="D"),
        pd.Series([1, 2.5, 30], dtype=object),
    ],
)
def test_only_the_labels_order_counts(teeth, labels):
    frame = teeth.assign(dose=pd.Series(labels).take(teeth["dose"].astype(int)).array)
    assert tuple(frame.smoothtest.trend("len", "dose")) == tuple(
        teeth.smoothtest.trend("len", "dose")
    )


@quietly
def test_a_label_without_values_takes_no_position(teeth):
    extra = pd.concat([teeth, pd.DataFrame({"dose": [0.7]})], ignore_index=True)
    found, expected = (frame.smoothtest.trend("len", "dose") for frame in (extra, teeth))
    assert tuple(found) == tuple(expected)


@quietly
def test_constant_values_are_no_evidence(teeth):
    assert tuple(teeth.assign(len=1).smoothtest.trend("len", "dose")) == (0, 1)


def test_a_rise_and_a_fall_get_a_note(rng, teeth):
    frame = study(rng, (30, 30, 30))
    frame["y"] += 2 * (frame["dose"] == 1)
    assert "both rise and fall" in frame.smoothtest.trend("y", "dose").report()
    assert not teeth.smoothtest.trend("len", "dose", test="wilcoxon").notes


def test_reports_say_the_order_and_the_direction():
    colon = load_dataset("colon")
    colon["extent"] = colon["nodes"].clip(1, 4).astype("Int64")
    result = colon.smoothtest.trend(
        "time", "extent", test="logrank", event="status", alternative="less"
    )
    text = " ".join(result.summary().as_text().split())
    assert "Log-rank test for trend over 4 groups" in text
    assert "a fall in time to the event as extent rises (less)" in text
    assert "Order 1, 2, 3, 4; each step counts the same" in text
    assert "one-sided p < 0.001 for a fall" in result.report()
    assert result.summary_frame().loc[0, "zvalue"] == result.zvalue < -3
    assert "for a fall" in " ".join(result.plot().get_title().split())
    assert len(result.pairwise()) == 6
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
