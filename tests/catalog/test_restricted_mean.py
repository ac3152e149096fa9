"""The restricted mean and survival at given times, against R and SciPy."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import quietly
from pytest import approx
from scipy import stats
from studies import DEATHS, trial

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestError, load_dataset, rmst_test
from smoothtests_ext.core.batch.rows import Rows
from smoothtests_ext.core.descriptive.curve_design_effect import design_effect_along
from smoothtests_ext.core.descriptive.design_effect import DesignEffect
from smoothtests_ext.core.survival.life_table import curve_of

# summary(survfit(Surv(time, status) ~ rx, droplevels(subset(colon, etype == 2 & rx != "Lev"))),
#         rmean = 1825)$table[, c("rmean", "se(rmean)")]
MEANS = np.array([1449.8804792065, 1338.54892286242])
ERRORS = np.array([32.998472206324, 33.441278777224])


@pytest.fixture
def colon():
    return load_dataset("colon").query("rx != 'Lev'")


def table(frame, **options):
    options |= {"test": "rmst", "event": "died", "p_adjust": None, "progress": False}
    return frame.smoothtest.compare("y", "arm", per="run", **options).summary_frame()


def test_the_colon_trial_as_in_r(colon):
    options = {"horizon": 1825, "method": "asymptotic", **DEATHS}
    result = colon.smoothtest.rmst("time", **options)
    assert [result.rmst_group, result.rmst_reference] == approx(MEANS, rel=1e-10)
    law = stats.norm(MEANS[0] - MEANS[1], np.hypot(*ERRORS))
    assert result.conf_int() == approx(law.interval(0.95))
    assert result.pvalue == approx(2 * law.cdf(0))
    assert colon.smoothtest.rmst("time", horizon=1825, **DEATHS).estimate == result.estimate

    ratio = colon.smoothtest.rmst("time", scale="ratio", **options)
    law = stats.norm(np.log(MEANS[0] / MEANS[1]), np.hypot(*(ERRORS / MEANS)))
    assert (ratio.estimate, *ratio.conf_int()) == approx(np.exp([law.mean(), *law.interval(0.95)]))
    assert "logarithms" not in ratio.report()


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_complete_times_within_the_horizon_give_welchs_test(rng, alternative):
    sample, reference = rng.exponential([[2], [1]], (2, 14))
    ours = rmst_test(sample, reference, horizon=1000, alternative=alternative)
    theirs = stats.ttest_ind(sample, reference, equal_var=False, alternative=alternative)
    assert ours.pvalue == approx(theirs.pvalue)
    assert ours.conf_int() == approx(tuple(theirs.confidence_interval()))


def test_a_small_group_that_shows_no_spread_borrows_the_others():
    sample = np.linspace(50, 51, 12)
    reference = np.r_[np.linspace(50, 51, 190), np.full(10, 500)]
    assert stats.ttest_ind(sample, reference, equal_var=False).pvalue < 0.002
    pooled = stats.ttest_ind(sample, reference).pvalue
    assert rmst_test(sample, reference, horizon=500).pvalue == approx(pooled, abs=0.01)


def test_the_area_is_that_under_scipys_curve(rng):
    frame = trial(rng, grain=0.1)
    result = frame.smoothtest.rmst("y", "arm", event="died", horizon=9.5)
    group = frame[frame["arm"] == 1]
    curve = stats.ecdf(stats.CensoredData.right_censored(group["y"], ~group["died"])).sf
    assert result.rmst_group == approx(curve.evaluate(np.arange(0.25, 9.5, 0.5)).sum() / 2)


@pytest.mark.parametrize("unit", [1, 1 / 365.25, pd.Timedelta(days=1)])
def test_a_late_horizon_is_refused_with_the_largest_that_works(colon, unit):
    largest = colon.groupby("rx")["time"].max().min()
    colon = colon.assign(time=colon["time"] * unit)
    with pytest.raises(SmoothTestError, match="largest horizon that works is") as caught:
        colon.smoothtest.rmst("time", horizon=4000 * unit, **DEATHS)
    advice = type(unit * 1.0)(str(caught.value).rpartition(" is ")[2][:-1])
    assert advice / unit == approx(largest)
    assert colon.smoothtest.rmst("time", horizon=advice, **DEATHS).estimate > 0 * unit


@quietly
def test_a_table_leaves_out_the_rows_that_are_not_followed_so_long(rng):
    frame = trial(rng, runs=3)
    is_cut = (frame["run"] == 1) & (frame["y"] > 0.5)
    frame = frame.assign(y=frame["y"].mask(is_cut, 0.5), died=frame["died"] & ~is_cut)
    rows = table(frame, horizon=1, conf_int=True)
    assert rows[["pvalue", "rmst_group"]].isna().sum(axis=1).tolist() == [0, 2, 0]
    assert "largest horizon that works is 0.5." in rows["notes"][1]
    single = frame[frame["run"] == 2].smoothtest.rmst("y", "arm", event="died", horizon=1)
    assert rows.loc[2, ["ci_low", "ci_high"]].tolist() == approx(single.conf_int())
    pd.testing.assert_frame_equal(table(dd.from_pandas(frame, 2), horizon=1, conf_int=True), rows)


@quietly
def test_few_events_get_a_note_and_none_no_interval(rng):
    frame = trial(rng)
    few = frame.smoothtest.rmst("y", "arm", event="died", horizon=0.15)
    assert "fewer than 10 events" in " ".join(few.notes)
    assert not frame.smoothtest.rmst("y", "arm", event="died", horizon=1.2).notes
    none = frame.assign(died=False).smoothtest.rmst("y", "arm", event="died", horizon=1)
    assert (none.pvalue, none.estimate, none.conf_int()) == (1, 0, (-np.inf, np.inf))
    assert not none.tost(-0.1, 0.1).reject


@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_equivalence_and_plans_are_in_the_estimates_units(rng, scale):
    pilot = trial(rng, 1500, 1500, ratio=0.6).smoothtest.rmst(
        "y", "arm", event="died", horizon=1.5, scale=scale
    )
    assert pilot.tost(*pilot.conf_int(0.2)).pvalue == approx(0.1)
    means = (1 - np.exp(-1.5 * np.array([0.6, 1]))) / [0.6, 1]
    sizes = pilot.sample_size(means[0] / means[1] if scale == "ratio" else means[0] - means[1])
    rows = table(trial(rng, *sizes, ratio=0.6, runs=1500), horizon=1.5, scale=scale)
    assert (rows["pvalue"] <= 0.05).mean() == approx(0.8, abs=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs horizon="),
        ({"horizon": 0}, "above 0"),
        ({"horizon": 99, "test": "logrank"}, "belongs to rmst"),
        ({"horizon": 99, "value": "early"}, "negative values"),
    ],
)
def test_refusals(colon, options, message):
    options = {"value": "time", "test": "rmst", **DEATHS, **options}
    with pytest.raises(SmoothTestError, match=message):
        colon.assign(early=colon["time"] - 99).smoothtest.compare(**options)


def test_survival_at_five_years_as_in_r(colon):
    # summary(survfit(Surv(time, status) ~ rx, d, conf.type = "log-log"), times = 1825)
    expected = [
        [0.6340146866203, 0.577068775579, 0.6854485496866],
        [0.5256685294596, 0.4689660852379, 0.5791759188687],
    ]
    at_risk = (colon["time"] >= 1825).groupby(colon["rx"]).sum().tolist()
    for result in (
        colon.smoothtest.median("time", **DEATHS),
        colon.smoothtest.logrank("time", strata="sex", **DEATHS),
        colon.smoothtest.omnibus("time", "rx", event="status", test="logrank"),
    ):
        frame = result.survival_at(1825)
        assert list(frame) == ["group", "time", "at_risk", "survival", "ci_low", "ci_high"]
        assert frame["group"].tolist() == ["Lev+5FU", "Obs"]
        assert frame["at_risk"].tolist() == at_risk
        assert frame.iloc[:, 3:].to_numpy() == approx(np.array(expected))


def test_survival_is_unknown_after_the_follow_up_unless_all_have_died():
    trial = load_dataset("leukemia")
    trial["days"] = pd.to_timedelta(trial["time"], "W")
    result = trial.smoothtest.logrank("days", "treat", event="cens", reference="control")
    frame = result.survival_at(pd.to_timedelta([0, 35, 36], "W"))
    assert frame["survival"].tolist() == approx([1, 0.448, np.nan, 1, 0, 0], abs=1e-3, nan_ok=True)
    assert frame["time"][1] == pd.Timedelta(weeks=35)
    with pytest.raises(SmoothTestError, match="needs a unit"):
        result.survival_at(10)
    with pytest.raises(SmoothTestError, match="without event="):
        trial.smoothtest.median("time", "treat").survival_at(10)


def test_the_limits_of_survival_are_not_narrowed_by_copies_in_clusters(rng):
    frame = trial(rng, 200, 200).assign(id=range(400))
    plain = frame.smoothtest.logrank("y", "arm", event="died").survival_at([0.5, 1])
    copies = pd.concat([frame] * 4).smoothtest.logrank("y", "arm", event="died", cluster="id")
    ends = ["ci_low", "ci_high"]
    assert copies.survival_at([0.5, 1])[ends].to_numpy() == approx(
        plain[ends].to_numpy(), abs=0.006
    )


def test_survival_and_its_limits_are_one_before_the_first_event_as_in_r(colon):
    # summary(survfit(Surv(time, status) ~ rx, d, conf.type = "log-log"), times = 10)
    frame = colon.smoothtest.logrank("time", **DEATHS).survival_at(10)
    assert frame.iloc[:, 3:].to_numpy().tolist() == [[1, 1, 1], [1, 1, 1]]


@pytest.mark.parametrize("decimals", [1, 9])
def test_one_pass_gives_each_times_own_design_effect(rng, decimals):
    clusters = rng.integers(12, size=150) ** 2
    times = (rng.exponential(size=150) * (1 + clusters % 5)).round(decimals)
    observed = rng.random(150) < 0.7
    curve = curve_of(Rows(values=times, observed=observed))
    along = design_effect_along(curve, times, observed, clusters)
    for at in range(10, curve.times.size):
        point = curve.times[0, [at]] + 1e-12
        alone = DesignEffect.of_share_up_to(
            point, Rows(values=times, observed=observed), clusters, np.array([150])
        )
        assert along.inflation[at] == approx(alone.inflation[0])
        assert along.freedom[at] == approx(alone.freedom[0])


@pytest.mark.parametrize("kind", [list, np.array, pd.Series])
def test_survival_at_many_times_in_any_order_is_that_at_each(colon, rng, kind):
    result = colon.smoothtest.logrank("time", **DEATHS)
    times = rng.choice([*colon["time"], -5, 9999], 25).tolist()
    each = pd.concat(map(result.survival_at, times)).sort_index(kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(result.survival_at(kind(times)), each)
    with pytest.raises(SmoothTestError, match="finite number"):
        result.survival_at(kind([1, np.nan]))


def evenly_exponential(hazards, size=4000):
    """Times at the quantiles of each arm's law, so that the pilot has no sampling error."""
    times = stats.expon.ppf((np.arange(size) + 0.5) / size)
    frame = pd.DataFrame({"y": np.r_[times / hazards[0], times / hazards[1]], "died": True})
    frame["arm"] = np.repeat([1, 0], size)
    return frame.smoothtest.rmst("y", "arm", event="died", horizon=1)


def moments_up_to_one(hazard):
    mean = -np.expm1(-hazard) / hazard
    return mean, 2 * (mean - np.exp(-hazard)) / hazard - mean**2


@pytest.mark.parametrize("shown", [0.05, 0.2, 0.9])
@pytest.mark.parametrize("planned", [0.12, 0.34])
def test_a_plan_has_the_variance_that_its_effect_implies_whatever_the_pilot_showed(shown, planned):
    (mean, variance), (usual, usual_variance) = map(moments_up_to_one, (planned, 0.2))
    needed = (stats.norm.isf(0.025) + stats.norm.isf(0.2)) ** 2 * (variance + usual_variance)
    n_group, _ = evenly_exponential((shown, 0.2)).sample_size(mean - usual)
    assert n_group == approx(needed / (mean - usual) ** 2, rel=0.04)


def test_a_plan_for_a_mean_beyond_the_horizon_is_refused_and_not_drawn():
    pilot = evenly_exponential((0.2, 0.2), size=100)
    for plan in (pilot.sample_size, pilot.power):
        with pytest.raises(SmoothTestError, match="beyond the horizon of 1"):
            plan(0.2)
        with pytest.raises(SmoothTestError, match="before the pilot's first event"):
            plan(-0.95)
    assert 0.09 < pilot.plot("power").lines[0].get_xdata().max() < 1 - pilot.rmst_reference


def test_a_plan_from_crossing_curves_keeps_each_arms_own_shape(rng):
    early_or_never = np.where(rng.random(3000) < 0.35, rng.exponential(0.6, 3000), 99)
    times = np.minimum([early_or_never, 2.2 * rng.weibull(4, 3000)], 3)
    needed = 7.849 * times.var(axis=1).sum() / np.diff(times.mean(axis=1))[0] ** 2
    assert rmst_test(*times, horizon=3).sample_size()[0] == approx(needed, rel=0.03)
