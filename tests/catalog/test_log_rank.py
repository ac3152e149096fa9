"""The log-rank test and the hazard ratio, against R, SciPy, statsmodels and brute force."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import all_sums, quietly, tails
from pytest import approx
from scipy import optimize, stats
from statsmodels.duration.hazard_regression import PHReg
from studies import DEATHS, trial

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import (
    SmoothTestError,
    SmoothTestWarning,
    load_dataset,
    logrank_test,
    simulate_power,
)


@pytest.fixture
def colon():
    return load_dataset("colon").query("rx != 'Lev'")


def run(frame, **options):
    return frame.smoothtest.logrank("y", "arm", event="died", reference=0, **options)


def table(frame, **options):
    options |= {"test": "logrank", "event": "died", "p_adjust": None, "progress": False}
    return frame.smoothtest.compare("y", "arm", per="run", **options).summary_frame()


# survdiff(Surv(time, status) ~ rx, d)$chisq and summary(coxph(...))$conf.int, for
# d <- droplevels(subset(colon, etype == 2 & rx != "Lev")); then with + strata(node4)
@pytest.mark.parametrize(
    ("strata", "chi_square", "ratios"),
    [
        (None, 9.965665733277, [0.6887965428338, 0.5457296104251, 0.8693694979281]),
        ("node4", 10.108030619042, [0.686629054192, 0.5438510962818, 0.866890700936]),
    ],
)
def test_the_colon_trial_as_in_r(colon, strata, chi_square, ratios):
    result = colon.smoothtest.logrank("time", **DEATHS, strata=strata, method="asymptotic")
    assert result.zvalue == approx(chi_square**0.5, rel=1e-9)
    assert result.pvalue == approx(stats.chi2.sf(chi_square, 1), rel=1e-9)
    assert [result.estimate, *result.conf_int()] == approx(ratios, rel=1e-8)
    assert colon.smoothtest.logrank("time", **DEATHS, strata=strata).estimate == result.estimate


def test_tied_times_and_three_arms_as_in_r():
    # survdiff and coxph of Surv(time, cens) ~ relevel(treat, "control"), on MASS::gehan
    result = load_dataset("leukemia").smoothtest.logrank(
        "time", "treat", event="cens", reference="control", method="asymptotic"
    )
    assert result.zvalue**2 == approx(16.792940989217)
    expected = [0.2076035248415, 0.092512837262, 0.4658728972345]
    assert [result.estimate, *result.conf_int()] == approx(expected)
    # survdiff(Surv(time, status) ~ rx, subset(colon, etype == 2))$chisq
    overall = load_dataset("colon").smoothtest.omnibus(
        "time", "rx", test="logrank", event="status", method="asymptotic"
    )
    assert (overall.statistic, overall.df) == (approx(11.683092710639), 2)


@pytest.mark.parametrize("is_censored", [True, False])
def test_arrays_agree_with_scipy_but_for_the_sign(rng, is_censored):
    samples = [
        stats.CensoredData.right_censored(part["y"], ~part["died"]) if is_censored else part["y"]
        for _, part in trial(rng, ratio=2, grain=0.2).groupby("arm")
    ]
    ours = logrank_test(*samples, method="asymptotic", alternative="greater")
    theirs = stats.logrank(*samples, alternative="less")
    assert (ours.zvalue, ours.pvalue) == approx((-theirs.statistic, theirs.pvalue))
    assert ours.estimate < 1 < ours.zvalue
    assert ours.conf_int()[0] == 0


def test_without_censoring_p_is_the_enumeration_of_savage_scores(rng):
    times = rng.exponential(size=13)
    scores = np.cumsum(1 / np.arange(13, 0, -1))[stats.rankdata(times).astype(int) - 1]
    for side, tail in tails(all_sums(scores, 4), scores[:4].sum(), 1e-9).items():
        assert logrank_test(times[:4], times[4:], alternative=side).pvalue == approx(tail)


@pytest.mark.parametrize("strata", [None, "site"])
@pytest.mark.parametrize("grain", [None, 0.25])
def test_the_interval_is_where_statsmodels_likelihood_has_fallen(rng, strata, grain):
    frame = trial(rng, 15, 30, ratio=2, grain=grain)
    model = PHReg(
        frame["y"],
        frame[["arm"]],
        frame["died"],
        strata=strata and frame[strata].to_numpy(),
        ties="efron",
    )
    best = optimize.brentq(lambda beta: model.score(np.array([beta]))[0], -5, 5, xtol=1e-12)
    result = run(frame, strata=strata)
    assert result.estimate == approx(np.exp(best))
    highest = model.loglike(np.array([best]))
    falls = [highest - model.loglike(np.log([end])) for end in result.conf_int(0.1)]
    assert falls == approx([stats.chi2.isf(0.1, 1) / 2] * 2)


# The plain profile limits fall short by 39%, 12% and 5%.
@pytest.mark.parametrize(("n_events", "error"), [(0, 0.002), (1, 0.06), (3, 0.03)])
def test_with_few_events_the_upper_end_nears_the_binomial_mid_p_limit(n_events, error):
    # In two huge arms, each event falls in the group with odds equal to the hazard ratio.
    size = 20_000
    died = np.r_[np.arange(size) < n_events, np.arange(size) < 12]
    times = np.where(died, np.arange(2 * size), 2 * size)
    frame = pd.DataFrame({"y": times, "died": died, "arm": np.repeat([1, 0], size)})

    def mid_p(ratio):
        law = stats.binom(n_events + 12, ratio / (1 + ratio))
        return law.cdf(n_events) - law.pmf(n_events) / 2

    limit = optimize.brentq(lambda ratio: mid_p(ratio) - 0.025, 1e-3, 10)
    result = run(frame)
    assert result.conf_int()[1] == approx(limit, rel=error)
    assert result.tost(0, result.conf_int()[1]).pvalue == approx(0.025, abs=1e-4)


@pytest.mark.parametrize("design", [{}, {"method": "asymptotic"}, {"cluster": "id"}])
def test_an_arm_without_events_gets_an_answer(rng, design):
    frame = trial(rng, 20, 20).assign(id=np.arange(40) // 2)
    frame["died"] &= frame["arm"] == 0
    result = run(frame, **design)
    low, high = result.conf_int()
    assert (result.estimate, low) == (0, 0)
    assert 0 < high < 1
    assert result.pvalue < 0.01
    assert "no event" in " ".join(result.notes)
    turned = frame.smoothtest.logrank("y", "arm", event="died", reference=1, **design)
    assert (turned.estimate, *turned.conf_int()) == approx((np.inf, 1 / high, np.inf), rel=1e-4)


@quietly
def test_no_events_at_all_are_no_evidence(rng):
    result = run(trial(rng).assign(died=False))
    assert (result.pvalue, result.conf_int()) == (1, (0, np.inf))
    assert "could not be estimated" in result.report()


@pytest.mark.parametrize("design", [{}, {"covariates": "age"}, {"cluster": "id"}])
def test_equivalence_follows_the_interval_in_hazard_ratios(colon, design):
    colon = colon.assign(id=colon["rx"] + (np.arange(len(colon)) // 9).astype(str))
    result = colon.smoothtest.logrank("time", **DEATHS, **design)
    low, high = result.conf_int(0.1)
    assert result.tost(0, high).pvalue == approx(0.05, abs=1e-4)
    assert result.tost(low, np.inf).pvalue == approx(0.05, abs=1e-4)
    assert result.tost(0, 1.3).reject
    assert not result.tost(0.8, 1.25).reject
    assert f"0.000 to {high:.3f}" in result.tost(0, 1.3).report()


@pytest.mark.parametrize("design", [{"cluster": "id"}, {"covariates": "x", "strata": "site"}])
def test_an_inverted_interval_agrees_with_p_and_covers(rng, design):
    frame = trial(rng, 30, 60, ratio=2.5, runs=200)
    frame = frame.assign(id=frame.index // 3, x=rng.normal(size=len(frame)))
    rows = table(frame, conf_int=True, **design)
    assert ((rows["ci_low"] > 1) == (rows["pvalue"] <= 0.05)).all()
    assert 0.91 <= ((rows["ci_low"] < 2.5) & (rows["ci_high"] > 2.5)).mean() < 0.995
    assert np.log(rows["estimate"]).mean() == approx(np.log(2.5), abs=0.08)


def test_clusters_of_one_row_change_neither_p_nor_the_estimate(rng):
    frame = trial(rng, ratio=2).assign(id=range(80))
    plain = run(frame)
    clustered = run(frame, cluster="id")
    assert clustered.pvalue == approx(plain.pvalue, rel=0.02)
    assert clustered.estimate == approx(plain.estimate, rel=1e-5)


@pytest.mark.parametrize("design", [{"cluster": "id"}, {"covariates": "x"}])
def test_coarse_times_move_neither_the_inverted_estimate_nor_the_plan(rng, design):
    arm = np.arange(6000) % 2
    times = rng.exponential(size=arm.size) / 0.5**arm
    frame = pd.DataFrame({"y": np.ceil(times.clip(0, 4)), "died": times < 4, "arm": arm})
    result = run(frame.assign(id=frame.index, x=rng.normal(size=arm.size)), **design)
    uncut = run(frame.assign(y=times.clip(0, 4)))
    assert result.estimate == approx(uncut.estimate, rel=0.02)  # Breslow's is a fifth too large
    assert result.conf_int() == approx(uncut.conf_int(), rel=0.02)
    assert 1 <= result.sample_size(0.7).events / uncut.sample_size(0.7).events < 1.2


def test_curves_say_that_they_lack_the_strata_of_one_group(colon):
    sites = colon["sex"].mask((colon["rx"] == "Obs") & (colon["node4"] == 1), 2)
    result = colon.assign(site=sites).smoothtest.logrank("time", **DEATHS, strata="site")
    with pytest.warns(SmoothTestWarning, match="lack 87 in strata"):
        result.survival_at(1825)


@quietly
def test_a_small_group_keeps_the_level_where_the_normal_tail_does_not(rng):
    frame = trial(rng, 5, 100, runs=4000)
    assert (table(frame)["pvalue"] <= 0.01).mean() < 0.015
    assert (table(frame, method="asymptotic")["pvalue"] <= 0.01).mean() > 0.018


def test_the_note_on_hazards_that_are_not_proportional(rng):
    def share_noted(frame):
        return table(frame)["notes"].str.contains("not proportional.*rmst").mean()

    frame = trial(rng, 100, 100, ratio=2, runs=300)
    assert share_noted(frame) < 0.03
    crossing = np.where(frame["arm"], rng.weibull(2.5, len(frame)), rng.weibull(1, len(frame)))
    assert share_noted(frame.assign(y=crossing, died=True)) > 0.95


def test_a_table_on_dask_has_the_single_results(rng):
    frame = trial(rng, 12, 17, ratio=2, runs=5, grain=0.1)
    options = {"per": "run", "test": "logrank", "event": "died", "strata": "site"}
    rows = dd.from_pandas(frame, 3).smoothtest.compare("y", "arm", conf_int=True, **options)
    singles = [run(part, strata="site").summary_frame() for _, part in frame.groupby("run")]
    columns = ["pvalue", "estimate", "ci_low", "ci_high"]
    assert rows[columns].to_numpy() == approx(pd.concat(singles)[columns].to_numpy())


def test_a_plan_counts_schoenfelds_events_and_delivers_its_power(rng):
    pilot = run(trial(rng, 1000, 1000))
    sizes = pilot.sample_size(0.6, power=0.9, ratio=1)
    assert sizes.events == np.ceil(4 * (stats.norm.isf([0.025, 0.1]).sum() / np.log(0.6)) ** 2)
    assert pickle.loads(pickle.dumps(sizes)).events == sizes.events
    assert f"{sizes.events} events" in repr(sizes)
    assert pilot.power(0.6, sizes=sizes) == approx(0.9, abs=0.005)
    rows = table(trial(rng, *sizes, ratio=0.6, runs=1500))
    assert (rows["pvalue"] <= 0.05).mean() == approx(0.9, abs=0.03)
    assert (rows["events_group"] + rows["events_reference"]).mean() == approx(
        sizes.events, rel=0.05
    )


def test_a_plan_pays_for_clusters_of_copies(rng):
    frame = trial(rng, 300, 300).assign(id=range(600))
    plain = run(frame).sample_size(0.6)
    copies = run(pd.concat([frame] * 3), cluster="id").sample_size(0.6)
    assert copies == approx(plain, rel=0.05)
    assert f"# clusters, with {copies.events} events" in repr(pickle.loads(pickle.dumps(copies)))
    assert copies.events == approx(3 * plain.events, rel=0.05)


def test_the_direction_is_said_in_words_and_drawn_so(colon):
    result = colon.smoothtest.logrank("time", **DEATHS, alternative="greater")
    assert "below 1 and a positive z" in " ".join(result.summary().as_text().split())
    assert "Cox hazard ratio, Lev+5FU over Obs, was 0.689" in result.report()
    ratios, powers = result.plot("power").lines[0].get_data()
    assert ratios.max() == 1
    assert powers == approx(result.power(ratios))
    nulls, pvalues = result.plot("pvalue").lines[0].get_data()
    assert np.interp(0.05, pvalues[::-1], nulls[::-1]) == approx(result.conf_int()[1], rel=0.01)
    with pytest.raises(SmoothTestError, match="Pass one below 1"):
        result.sample_size(1.4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda on: on.logrank("time", "rx"), "needs event="),
        (lambda on: on.omnibus("time", "rx", test="logrank"), "needs event="),
        (lambda on: on.logrank("time", **DEATHS, method="exact"), "'auto', 'asymptotic'"),
        (lambda on: on.compare("time", **DEATHS, test="logrank", scale="ratio"), "already"),
        (lambda on: on.compare("time", **DEATHS, test="logrank", null_shift=2), "tost"),
        (lambda on: on.describe("time", "rx", test="logrank"), "no censored times"),
        (lambda on: on.logrank("time", **DEATHS).power(0.7, method="simulation"), "events"),
        (lambda on: on.logrank("time", **DEATHS).power(-0.3), "is a ratio"),
        (lambda on: simulate_power("logrank", stats.expon(), 1, (9, 9)), "pilot"),
    ],
)
def test_refusals(colon, call, message):
    with pytest.raises(SmoothTestError, match=message):
        call(colon.smoothtest)


def test_a_tables_power_is_its_results_power():
    trial = load_dataset("colon").assign(arm=lambda frame: frame.index % 6 == 0)
    options = {"event": "status", "reference": False}
    result = trial.smoothtest.logrank("time", "arm", **options)
    table = trial.smoothtest.compare("time", "arm", test="logrank", **options)
    assert table.power(0.5)[0] == result.power(0.5)
    assert table.power(0.5, sizes=(50, 50))[0] == result.power(0.5, sizes=(50, 50))
