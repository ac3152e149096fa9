import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, RUN, batch_of, long_frame, on_frame, pair_scores, parse_options, quietly
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset
from smoothtests_ext.catalog.median import Median


def test_without_smoothing_the_wilcoxon_test_is_rs_peto_peto(leukemia, veteran):
    # survdiff(Surv(time, cens) ~ treat, MASS::gehan, rho = 1)
    result = leukemia.smoothtest.wilcoxon("time", "treat", event="cens", bandwidth=1e-9)
    assert result.zvalue**2 == approx(14.457150818717, rel=1e-11)
    assert (result.reference, result.median_reference, result.median_group) == ("6-MP", 23, 8)
    assert (result.events_reference, result.events_group, result.estimate) == (9, 21, -15)
    assert result.zvalue < 0
    assert np.isnan(result.prob_superior)
    # survdiff(Surv(time, status) ~ trt, veteran, rho = 1), and with + strata(celltype)
    for strata, chi_square in ((None, 0.8712094929272), ("celltype", 1.009679580076)):
        result = veteran.smoothtest.wilcoxon(
            "time", "trt", event="status", strata=strata, bandwidth=1e-9
        )
        assert result.zvalue**2 == approx(chi_square, rel=1e-11)
        assert (result.median_reference, result.median_group) == (103, 52.5)


def kaplan_meier(times, observed, at):
    return stats.ecdf(stats.CensoredData.right_censored(times, ~observed)).sf.evaluate(at)


def test_smoothed_statistics_follow_their_definitions(veteran):
    times, died = veteran["time"].to_numpy(float), veteran["status"].to_numpy(bool)
    in_x, t = veteran["trt"].to_numpy() == 1, np.unique(times[died])
    survival = kaplan_meier(times, died, t)
    jumps, at_risk, dying = (
        -np.diff(survival, prepend=1),
        times >= t[:, None],
        (times == t[:, None]) & died,
    )
    r, d = at_risk.sum(axis=1), dying.sum(axis=1)

    a = pair_scores(t, t, 20.0) @ jumps
    w = np.array(
        [a[j + 1 :] @ jumps[j + 1 :] / survival[j] - a[j] for j in range(t.size - 1)] + [0]
    )
    p = at_risk[:, in_x].sum(axis=1) / r
    u = w @ (dying[:, in_x].sum(axis=1) - d * p)
    v = w**2 @ (d * p * (1 - p) * (r - d) / np.maximum(r - 1, 1))
    result = veteran.smoothtest.wilcoxon("time", "trt", event="status", bandwidth=20)
    assert (result.statistic, result.zvalue) == approx((u, u / np.sqrt(v)))

    last = np.argmax(survival <= 0.5)
    g = 1 - np.exp(-np.maximum(t[last] - t, 0) / 20)
    g[last] = np.clip((68 / 137 - (1 - survival[last - 1])) / jumps[last], 0, 1)
    curves = [(side, kaplan_meier(times[side], died[side], np.r_[0, t])) for side in (in_x, ~in_x)]
    i_x, i_y = (g @ -np.diff(curve) for _, curve in curves)
    v = sum(
        (g[j] * survival[j] - g[j + 1 :] @ jumps[j + 1 :]) ** 2
        * d[j]
        / (r[j] - d[j])
        * sum(
            curve[j] / (survival[j] + jumps[j]) / at_risk[j, side].sum() for side, curve in curves
        )
        for j in range(last + 1)
    )
    result = veteran.smoothtest.median(
        "time", "trt", event="status", bandwidth=20, method="asymptotic"
    )
    assert (result.statistic, result.zvalue) == approx(
        (69 * i_x, (i_x - i_y) / np.sqrt(v * 137 / 136))
    )


@pytest.mark.parametrize("shift", [0, -50])
@pytest.mark.parametrize("kind", ["normal", "five-point"])
def test_on_complete_data_the_censored_formula_is_the_permutation_z(rng, kind, shift):
    y, x = DRAWS[kind](rng, 8) + shift, DRAWS[kind](rng, 23)
    (block,) = batch_of(np.r_[y, x][None], 8).blocks()
    with np.errstate(all="ignore"):
        moments = Median().censored(block, parse_options("median", bandwidth=0.3))
    assert moments.deviation / np.sqrt(moments.variance) == approx(
        RUN["median"](y, x, bandwidth=0.3).zvalue
    )


@quietly
@pytest.mark.parametrize("kind", DRAWS)
def test_stopping_at_the_median_loses_nothing(rng, kind):
    for n, m in rng.integers(3, 50, (12, 2)):
        frame = long_frame(DRAWS[kind](rng, n), DRAWS[kind](rng, m))
        stop = np.sort(frame["y"])[(n + m) // 2]
        stopped = frame.assign(y=frame["y"].clip(upper=stop), died=frame["y"] <= stop)
        for method in ("auto", "published"):
            whole, early = (
                on_frame("median", frame, method=method),
                on_frame("median", stopped, event="died", method=method),
            )
            assert (early.statistic, early.pvalue, early.method) == (
                whole.statistic,
                whole.pvalue,
                whole.method,
            )
    assert "loses nothing" in " ".join(early.summary().as_text().split())


def test_all_events_is_no_event_column(test):
    frame = long_frame([1, 2, 3, 4], [2, 4, 6, 9, 11], died=1)
    with_events, without = on_frame(test, frame, event="died"), on_frame(test, frame)
    assert with_events.median_group == without.median_group == 2.5
    assert (*with_events, with_events.estimate) == (*without, without.estimate)
    frame.loc[8, "died"] = 0
    assert on_frame(test, frame, event="died").median_group == 2.5


def test_censored_data_and_series_equal_the_column(test, veteran):
    expected = on_frame(test, veteran, "time", "trt", event="status")
    x, y = (
        stats.CensoredData.right_censored(part["time"], part["status"] == 0)
        for _, part in veteran.groupby("trt")
    )
    assert tuple(RUN[test](y, x)) == approx(tuple(expected))
    shuffled = (veteran["status"] + 1 == 2).sample(frac=1, random_state=0)
    assert tuple(on_frame(test, veteran, "time", "trt", event=shuffled)) == tuple(expected)
    with pytest.raises(SmoothTestError, match="right censoring"):
        RUN[test](stats.CensoredData([1, 2], left=[3]), [1, 2, 3])
    with pytest.raises(SmoothTestError, match="does not match the frame's index"):
        on_frame(test, veteran, "time", "trt", event=shuffled[1:])


def test_with_strata_the_interval_inverts_the_test_and_says_what_it_assumes(test, veteran):
    def run(**options):
        return on_frame(test, veteran, "time", "trt", event="status", strata="celltype", **options)

    low, high = run().conf_int()
    outside = max(run(null_shift=shift).pvalue for shift in (low - 0.01, high + 0.01))
    assert outside <= 0.05 < min(run(null_shift=s).pvalue for s in (low + 0.01, high - 0.01))
    assert "constant shift" in run().summary().as_csv()
    assert any("constant shift" in note for note in run().notes)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "exact"},
        {"method": "monte-carlo"},
        {"method": "published"},
        {"bandwidth": "bootstrap"},
    ],
)
def test_methods_that_need_exchangeable_labels_are_refused(test, leukemia, options):
    with pytest.raises(SmoothTestError, match="not valid for these censored data"):
        on_frame(test, leukemia, "time", "treat", event="cens", **options)
    with pytest.raises(SmoothTestError, match="not valid for these censored data"):
        leukemia.smoothtest.compare("time", "treat", test=test, event="cens", **options)


def test_a_median_that_is_not_reached(veteran):
    early = veteran.assign(
        time=veteran["time"].clip(upper=30), status=veteran["status"] * (veteran["time"] < 30)
    )
    result = early.smoothtest.median("time", "trt", event="status")
    assert np.isnan([result.median_group, result.estimate]).all()
    assert any("not medians" in note for note in result.notes)
    assert "not reached" in result.summary().as_text()
    with pytest.warns(SmoothTestWarning, match="one-sided"):
        early.smoothtest.median("time", "trt", event="status", reference=1, alternative="less")


def test_no_events_is_no_evidence(test, veteran):
    with pytest.warns(SmoothTestWarning, match="no evidence"):
        assert on_frame(test, veteran.assign(status=0), "time", "trt", event="status").pvalue == 1


@pytest.mark.parametrize("strata", [None, "stratum"])
def test_size_under_unequal_censoring(test, rng, strata):
    run, place = np.indices((6000, 75)).reshape(2, -1)
    times, ends = rng.exponential(size=run.size), rng.random(run.size) * np.where(place < 15, 2, 6)
    frame = pd.DataFrame(
        {
            "run": run,
            "arm": place < 15,
            "y": np.minimum(times, ends),
            "died": times <= ends,
            "stratum": place % 4,
        }
    )
    table = frame.smoothtest.compare("y", "arm", per="run", test=test, event="died", strata=strata)
    assert 0.04 <= np.mean(table.pvalue <= 0.05) <= 0.06


@quietly
def test_one_statistic_gives_the_stratified_median_tests_figures(rng):
    colon = load_dataset("colon")
    design = {"event": "status", "strata": "node4"}
    for _ in range(8):
        shuffled = colon.assign(sex=rng.permutation(colon["sex"])).smoothtest
        result = shuffled.median("time", "sex", **design)
        assert result.pvalue == approx(2 * stats.norm.sf(abs(result.zvalue)), abs=0.02)
        assert shuffled.median("time", "sex", null_shift=result.estimate, **design).pvalue > 0.8
        assert not any("No constant shift" in note for note in result.notes)
