"""Gray's test and cumulative incidences, against R's cmprsk and survival, and brute force."""

import numpy as np
import pandas as pd
import pytest
from oracles import quietly
from pytest import approx
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from studies import DEATHS, trial

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset
from smoothtests_ext.catalog.gray import plain_gray_sum


@pytest.fixture
def mgus():
    frame = load_dataset("mgus")
    return frame.assign(
        progressed=frame.outcome == "progression",
        died=frame.outcome == "death",
        band=pd.qcut(frame.age, 3),
    )


CAUSES = {"event": "progressed", "competing": "died"}


def test_grays_statistic_is_that_of_cuminc(mgus):
    # with(mgus, cuminc(months, outcome, sex, cencode = "censored"))$Tests
    for causes, expected in [
        (CAUSES, 1.194507825076),
        ({"event": "died", "competing": "progressed"}, 11.651259012128),
    ]:
        result = mgus.smoothtest.gray("months", "sex", method="asymptotic", **causes)
        assert result.zvalue**2 == approx(expected)
    # cuminc(months, outcome, band, strata = sex, cencode = "censored")
    overall = mgus.smoothtest.omnibus(
        "months", "band", test="gray", strata="sex", method="asymptotic", **CAUSES
    )
    assert (overall.statistic, overall.df, overall.pvalue) == approx(
        (6.57162445176, 2, 0.0374101872279)
    )


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_the_subdistribution_ratio_is_close_to_that_of_crr(mgus, method):
    # summary(crr(months, outcome, sex == "M", failcode = "progression", cencode = "censored",
    #     cengroup = sex))$conf.int
    result = mgus.smoothtest.gray("months", "sex", method=method, **CAUSES)
    expected = (0.8164090070361, 0.5683064596584, 1.172824372206)
    assert (result.estimate, *result.conf_int()) == approx(expected, rel=0.01)


def test_incidences_and_their_errors_are_those_of_survfit(mgus):
    # summary(survfit(Surv(months, factor(outcome)) ~ sex, mgus), times = 240)
    expected = np.array([[0.09565075503098, 0.01352583094919], [0.1049406741861, 0.0142629574345]])
    found = mgus.smoothtest.gray("months", "sex", **CAUSES).incidence_at(240)
    assert found["incidence"].tolist() == approx(expected[:, 0])
    without = 1 - found["incidence"]
    reach = np.log(np.log(1 - found["ci_high"]) / np.log(without))
    assert (-reach * without * np.log(without) / stats.norm.isf(0.025)).tolist() == approx(
        expected[:, 1]
    )
    shares = mgus.smoothtest.proportion("months", "sex", horizon=240, **CAUSES)
    assert [shares.proportion_group, shares.proportion_reference] == approx(expected[:, 0])
    # Few are still at risk at twenty years, where the interval is wider than Wald's by design.
    assert 1 < np.ptp(shares.conf_int()) / (2 * 1.96 * np.hypot(*expected[:, 1])) < 1.15


def with_competing(rng, **options):
    frame = trial(rng, **options)
    competes = frame.died & (rng.random(len(frame)) < 0.4)
    return frame.assign(other=competes, died=frame.died & ~competes)


@pytest.mark.parametrize("grain", [None, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_the_sum_is_that_of_the_plain_formula_alone_and_in_a_table(seed, grain):
    frame = with_competing(np.random.default_rng(seed), n=12, m=20, runs=3, grain=grain)
    causes = {"event": "died", "competing": "other"}
    table = frame.smoothtest.compare("y", "arm", per="run", test="gray", conf_int=True, **causes)
    for run, part in frame.groupby("run"):
        columns = (part[name].to_numpy() for name in ("y", "died", "other"))
        alone = part.smoothtest.gray("y", "arm", **causes)
        assert alone.statistic == approx(plain_gray_sum(*columns, part.arm.to_numpy() == 0))
        assert table[["pvalue", "ci_low"]].loc[run].tolist() == approx(
            [alone.pvalue, alone.conf_int()[0]]
        )


def test_without_censoring_an_incidence_is_a_plain_share(rng):
    frame = trial(rng).assign(died=rng.random(80) < 0.6, id=np.arange(80) // 2)
    causes = {"event": "died", "competing": ~frame.died, "horizon": 0.8}
    for design in ({}, {"cluster": "id"}, {"strata": "site"}):
        found = frame.smoothtest.proportion("y", "arm", **causes, **design)
        plain = frame.smoothtest.proportion(
            (frame.died & (frame.y <= 0.8)).rename(None), "arm", **design
        )
        assert (found.pvalue, *found.conf_int()) == approx((plain.pvalue, *plain.conf_int()))


def test_the_log_rank_test_keeps_its_numbers_and_is_called_cause_specific(mgus):
    named = mgus.smoothtest.logrank("months", "sex", **CAUSES)
    plain = mgus.smoothtest.logrank("months", "sex", event="progressed")
    assert (named.pvalue, named.estimate, *named.conf_int()) == (
        plain.pvalue,
        plain.estimate,
        *plain.conf_int(),
    )
    assert "cause-specific Cox hazard ratio" in named.report()
    assert (named.competing_group, named.competing_reference, plain.competing_group) == (
        490,
        370,
        None,
    )


def test_nothing_shows_a_kaplan_meier_figure(mgus):
    one = mgus.smoothtest.logrank("months", "sex", **CAUSES)
    several = mgus.smoothtest.omnibus("months", "band", test="gray", **CAUSES)
    for result in (one, several):
        assert "Kaplan–Meier median" not in result.summary().as_text() + result.report()
        assert list(result.describe()) == ["n", "events", "competing"]
        assert "Aalen–Johansen" in result.plot().get_ylabel()
        with pytest.raises(SmoothTestError, match="Use incidence_at"):
            result.survival_at(120)
    assert np.isnan(one.median_group)
    assert "Median" not in several.pairwise().summary().as_text()
    line = one.plot().lines[0]
    assert line.get_ydata()[line.get_xdata() <= 240][-1] == approx(0.09565075503098)


def test_without_competing_events_the_incidence_is_one_less_the_survival():
    result = load_dataset("colon").query("rx != 'Lev'").smoothtest.logrank("time", **DEATHS)
    survival = result.survival_at([0, 365, 1825])[["survival", "ci_high", "ci_low"]]
    incidence = result.incidence_at([0, 365, 1825])[["incidence", "ci_low", "ci_high"]]
    assert incidence.to_numpy() == approx(1 - survival.to_numpy())
    assert result.plot("incidence").lines[0].get_ydata()[0] == 0
    # quantile(survfit(Surv(time, 1 - status) ~ rx, colon), 0.5)
    assert "median 2360 for Lev+5FU and 2299 for Obs" in result.summary().as_text()


@quietly
def test_a_small_group_keeps_the_level_where_its_competing_hazard_differs(rng):
    frame = trial(rng, 8, 100, runs=3000)
    has_event = rng.random(len(frame)) < 0.4
    times = rng.exponential(np.where(has_event, 1, np.where(frame.arm, 0.25, 2)))
    ends = rng.uniform(0, 3, len(frame))
    frame = frame.assign(y=np.minimum(times, ends), died=has_event & (times <= ends))
    causes = {"event": "died", "competing": ~has_event & (pd.Series(times) <= ends)}
    table = frame.smoothtest.compare("y", "arm", per="run", test="gray", p_adjust=None, **causes)
    assert (table.pvalue <= 0.05).mean() < 0.06
    assert (table.pvalue <= 0.001).mean() < 0.003


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        ("median", CAUSES, "gray and proportion compare"),
        ("wilcoxon", CAUSES, "gray and proportion compare"),
        ("quantile", CAUSES, "gray and proportion compare"),
        ("rmst", CAUSES | {"horizon": 99}, "gray and proportion compare"),
        ("gray", {"event": "progressed"}, "If nothing competes, use logrank"),
        ("gray", {"competing": "died"}, "they need event="),
        ("gray", {"event": "any", "competing": "died"}, "both the event and a competing event"),
        ("logrank", {"event": "outcome"}, "name both: event=.*competing=.*isin"),
    ],
)
def test_refusals(mgus, test, options, message):
    frame = mgus.assign(any=mgus.died | mgus.progressed)
    with pytest.raises(SmoothTestError, match=message):
        getattr(frame.smoothtest, test)("months", "sex", **options)


def test_an_event_made_from_three_codes_is_doubted_unless_all_are_named(mgus):
    with pytest.warns(SmoothTestWarning, match=r"other codes \(censored, death\)"):
        result = mgus.smoothtest.logrank("months", "sex", event=mgus.outcome == "progression")
    assert "may be a competing event" in result.report()
    assert not mgus.smoothtest.logrank("months", "sex", event=mgus.outcome != "censored").notes


def test_polars_and_dask_read_competing_events_and_entries(mgus):
    import dask.dataframe as dd
    import polars as pl

    import smoothtests_ext.dask
    import smoothtests_ext.polars  # noqa: F401

    frame = mgus.drop(columns="band").assign(old=mgus.age > 70, start=np.arange(len(mgus)) % 3 / 4)
    parts = dd.from_pandas(frame, npartitions=3)
    for options in ({"test": "gray"}, {"test": "logrank", "entry": "start"}):
        options |= {"per": "old", "conf_int": True, "event": "progressed"}
        expected = frame.smoothtest.compare("months", "sex", competing="died", **options)
        for other, died in [
            (parts, parts.outcome == "death"),
            (pl.from_pandas(frame), pl.col("outcome") == "death"),
        ]:
            found = other.smoothtest.compare("months", "sex", competing=died, **options)
            names = ["pvalue", "estimate", "competing_group"]
            pd.testing.assert_frame_equal(found[names], expected[names])


@quietly
def test_grays_test_keeps_its_level_on_yearly_times(rng):
    size = 3000 * 200
    event, other, end = (np.ceil(rng.exponential(mean, size)) for mean in (1, 1, 3))
    time = np.minimum.reduce([event, other, end])
    first = np.where(event == other, rng.random(size) < 0.5, event < other)
    is_seen = np.minimum(event, other) <= end
    frame = pd.DataFrame({"y": time, "died": first & is_seen, "other": ~first & is_seen})
    frame = frame.assign(run=frame.index // 200, arm=frame.index % 2)
    options = {"per": "run", "test": "gray", "event": "died", "competing": "other"}
    by_default = frame.smoothtest.compare("y", "arm", **options).pvalue
    classical = frame.smoothtest.compare("y", "arm", method="asymptotic", **options).pvalue
    assert 0.035 < (by_default <= 0.05).mean() < 0.06 < 0.07 < (classical <= 0.05).mean()


@quietly
def test_a_cox_model_fits_a_rare_and_strong_covariate(rng):
    for _ in range(8):
        frame = pd.DataFrame({"arm": np.arange(300) % 2, "rare": np.arange(300) < 15, "died": 1})
        frame["y"] = rng.exponential(size=300) / np.where(frame["rare"], 12, 1)
        result = frame.smoothtest.logrank("y", "arm", event="died", covariates="rare", model="cox")
        model = PHReg(frame["y"], frame[["arm", "rare"]].astype(float), ties="efron")
        assert np.log(result.estimate) == approx(model.fit(method="bfgs").params[0], abs=1e-3)
