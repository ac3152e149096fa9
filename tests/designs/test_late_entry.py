"""Rows that enter late, and the Cox model, against R's survival and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from oracles import quietly
from pytest import approx
from studies import DEATHS, trial

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset

LATE = {"event": "cens", "entry": "entry"}


@pytest.fixture
def channing():
    return load_dataset("channing")


@pytest.mark.parametrize("how", [{"method": "asymptotic"}, {"model": "cox"}])
def test_the_hazard_ratio_is_that_of_coxph(channing, how):
    # summary(coxph(Surv(entry, exit, cens) ~ sex, channing))$conf.int
    result = channing.smoothtest.logrank("exit", "sex", **LATE, **how)
    assert (result.estimate, *result.conf_int()) == approx(
        (1.379751708804, 0.9823685782105, 1.937882399919)
    )


def test_rows_of_start_and_stop_times_get_the_robust_interval():
    frame = load_dataset("infections")
    frame["stop"] = frame.groupby("id")["gap"].cumsum()
    frame["start"] = frame["stop"] - frame["gap"]
    options = {"event": "status", "entry": "start", "cluster": "id", "reference": "placebo"}
    result = frame.smoothtest.logrank("stop", "treat", method="asymptotic", **options)
    # summary(coxph(Surv(start, stop, status) ~ treat, infections, cluster = id))$conf.int
    assert (result.estimate, *result.conf_int()) == approx(
        (0.3344436963979, 0.1814688633467, 0.6163734317694)
    )
    assert frame.smoothtest.logrank("stop", "treat", **options).conf_int() == approx(
        (0.16, 0.61), abs=0.01
    )


def in_two_pieces(frame, rng):
    cuts = frame.y * rng.uniform(0.1, 0.9, len(frame))
    return pd.concat([frame.assign(y=cuts, died=False, start=0.0), frame.assign(start=cuts)])


@quietly
@pytest.mark.parametrize("design", [{}, {"strata": "site"}])
@pytest.mark.parametrize("seed", range(3))
def test_cutting_each_time_in_two_changes_nothing(seed, design):
    rng = np.random.default_rng(seed)
    whole = trial(rng, 60, 60, grain=0.1).rename_axis("id").assign(three=np.arange(120) % 3)
    pieces = in_two_pieces(whole, rng).smoothtest
    options = {"event": "died", "method": "asymptotic", **design}
    expected = whole.smoothtest.logrank("y", "arm", **options)
    found = pieces.logrank("y", "arm", entry="start", **options)
    assert (found.zvalue, *found.conf_int(), found.median_group) == approx(
        (expected.zvalue, *expected.conf_int(), expected.median_group)
    )
    pd.testing.assert_frame_equal(found.survival_at([3, 9.5]), expected.survival_at([3, 9.5]))
    for run in ("omnibus", "trend"):
        of_whole = getattr(whole.smoothtest, run)("y", "three", test="logrank", **options)
        of_pieces = getattr(pieces, run)("y", "three", test="logrank", entry="start", **options)
        assert of_pieces.statistic == approx(of_whole.statistic)
    if not design:
        for test in ("rmst", "proportion"):
            of_whole = getattr(whole.smoothtest, test)("y", "arm", horizon=10, **options)
            of_pieces = getattr(pieces, test)(
                "y", "arm", horizon=10, entry="start", cluster="id", **options
            )
            assert of_pieces.estimate == approx(of_whole.estimate)
            assert np.ptp(of_pieces.conf_int()) == approx(np.ptp(of_whole.conf_int()), rel=0.08)


def test_a_row_is_at_risk_after_its_entry_and_not_at_it(channing):
    found = channing.smoothtest.logrank("exit", "sex", **LATE).survival_at([900, 1000])
    for row in found.itertuples():
        own = channing[channing.sex == row.group]
        assert row.at_risk == ((own.entry < row.time) & (own.exit >= row.time)).sum()


def test_tiny_early_risk_sets_are_noted_until_a_landmark_removes_them(channing):
    assert (
        "few rows were at risk early on"
        in channing.smoothtest.logrank("exit", "sex", **LATE).report()
    )
    with pytest.warns(SmoothTestWarning, match="fewer than 10 rows are at risk"):
        channing.smoothtest.rmst("exit", "sex", horizon=1000, **LATE)
    later = channing.assign(entry=channing.entry.clip(lower=840))
    n_gone = (channing.exit <= 840).sum()
    with pytest.warns(SmoothTestWarning, match="leave no later than they enter"):
        result = later.smoothtest.rmst("exit", "sex", horizon=1000, **LATE)
    assert (
        result.n_dropped
        == n_gone + ((channing.exit > 840) & (channing.exit <= channing.entry)).sum()
    )
    assert "early on" not in result.report()


def test_curves_that_start_apart_are_doubted(rng):
    frame = trial(rng, 60, 60).assign(
        start=lambda own: own.arm * 1.0, y=lambda own: own.y + own.arm
    )
    with pytest.warns(SmoothTestWarning, match="start from different times"):
        frame.smoothtest.proportion("y", "arm", event="died", entry="start", horizon=1.5)


def test_durations_serve_as_entries(channing):
    days = channing.assign(
        **{name: pd.to_timedelta(channing[name], "D") for name in ("entry", "exit")}
    )
    expected = channing.smoothtest.logrank("exit", "sex", **LATE).pvalue
    assert days.smoothtest.logrank("exit", "sex", **LATE).pvalue == approx(expected)
    with pytest.raises(SmoothTestError, match="only one of them holds durations"):
        days.assign(entry=channing.entry).smoothtest.logrank("exit", "sex", **LATE)
    with pytest.raises(SmoothTestError, match="Subtract each row's own origin"):
        days.assign(entry=pd.Timestamp("2020") + days.entry).smoothtest.logrank(
            "exit", "sex", **LATE
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "wilcoxon"}, "only logrank, rmst and proportion"),
        ({"test": "logrank", "covariates": "x"}, "only a model can adjust"),
        ({"test": "logrank", "model": "cox", "cluster": "x"}, "without model=, logrank allows"),
        ({"test": "rmst", "model": "cox", "horizon": 900}, "belongs to the log-rank test"),
        ({"test": "logrank", "model": "weibull"}, "'cox'"),
    ],
)
def test_refusals(channing, options, message):
    with pytest.raises(SmoothTestError, match=message):
        channing.assign(x=channing.index % 50).smoothtest.compare("exit", "sex", **LATE, **options)


def test_the_cox_model_is_that_of_coxph():
    colon = load_dataset("colon").query("rx != 'Lev'")
    options = {"covariates": ["age", "node4"], **DEATHS}
    result = colon.smoothtest.logrank("time", model="cox", **options)
    # summary(coxph(Surv(time, status) ~ rx + age + node4, colon))$conf.int
    assert (result.estimate, *result.conf_int()) == approx(
        (0.6812701982656, 0.5396399522232, 0.860071759203)
    )
    assert result.tost(0, result.conf_int(0.1)[1]).pvalue == approx(0.05)
    assert any("model='cox'" in note for note in colon.smoothtest.logrank("time", **options).notes)
    levels = colon.smoothtest.subgroups(
        "time", factors="node4", test="logrank", model="cox", **options
    )
    within = colon.query("node4 == 1").smoothtest.logrank(
        "time", model="cox", covariates="age", **DEATHS
    )
    assert levels["estimate"].tolist()[::2] == approx([result.estimate, within.estimate])


@pytest.mark.parametrize("spoilt", ["arm", "rare"])
def test_a_cox_model_that_does_not_converge_is_an_error(spoilt, rng):
    frame = trial(rng).assign(rare=np.arange(80) % 9 == 0)
    frame["died"] &= ~frame[spoilt].astype(bool)
    with pytest.raises(SmoothTestError, match="does not converge"):
        frame.smoothtest.logrank("y", "arm", event="died", covariates="rare", model="cox")


def test_curves_of_strata_that_enter_apart_are_not_averaged(channing):
    cohorts = channing.assign(cohort=channing.entry > 900)
    for test in (cohorts.smoothtest.rmst, cohorts.smoothtest.proportion):
        with pytest.raises(SmoothTestError, match="starts at its own time"):
            test("exit", "sex", horizon=1000, strata="cohort", **LATE)


def test_curves_of_repeated_events_are_doubted_and_those_of_families_are_not(rng):
    stops = rng.exponential(size=(60, 3)).cumsum(axis=1)
    frame = pd.DataFrame({"stop": stops.ravel(), "id": np.arange(60).repeat(3), "died": True})
    frame = frame.assign(arm=frame.id % 2, start=frame.groupby("id").stop.shift(fill_value=0))
    options = {"event": "died", "entry": "start", "cluster": "id", "horizon": 1}
    with pytest.warns(SmoothTestWarning, match="not those of a first event"):
        frame.smoothtest.proportion("stop", "arm", **options)
    families = frame.assign(start=frame.start / 4).smoothtest.proportion("stop", "arm", **options)
    assert "events repeat" not in families.report()
