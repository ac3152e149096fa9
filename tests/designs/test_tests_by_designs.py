"""Which test takes which design, and the designs that the regression opens to more tests."""

import re

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT, quietly
from pytest import approx
from scipy import stats
from statsmodels.stats import contingency_tables
from statsmodels.stats.oneway import anova_oneway
from studies import DEATHS, trial

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset
from smoothtests_ext.catalog import CATALOG

DESIGNS = {
    "strata": {"strata": "site"},
    "cluster": {"cluster": "cage"},
    "covariates": {"covariates": "x"},
    "subject": {"subject": "id"},
    "event": {"event": "died"},
    "competing": {"event": "died", "competing": "other"},
    "entry": {"event": "died", "entry": "start"},
    "weights": {"weights": "x"},
    "scale": {"scale": "ratio"},
    "omnibus": {},
}


def manuals_table():
    page = (ROOT / "docs" / "which-test.md").read_text("utf-8")
    header, _, *rows = re.search(r"^\| test \|.*?\n\n", page, re.S | re.M)[0].strip().split("\n")
    designs = re.findall(r"`(\w+)`", header)
    cells = ([cell.strip(" `") for cell in row.strip("|").split("|")] for row in rows)
    return {test: dict(zip(designs, marks, strict=True)) for test, *marks in cells}


@quietly
@pytest.mark.parametrize("test", CATALOG)
@pytest.mark.parametrize("design", DESIGNS)
def test_the_manuals_table_says_what_runs(test, design, rng):
    frame = trial(rng).assign(id=np.arange(80) % 40, cage=np.arange(80) // 2, x=rng.random(80))
    frame = frame.assign(other=~frame.died & (frame.x < 0.5), start=frame.y * frame.x**9)
    options = {"test": test, **DESIGNS[design]}
    if test == "gray":
        options["competing"] = "other"
    if CATALOG[test].test.accepts.needs_events:
        options["event"] = "died"
    if "event" in options and test in ("rmst", "proportion"):
        options["horizon"] = 0.5
    elif test == "proportion":
        frame["y"] = frame["y"] > 0.5
    run = frame.smoothtest.omnibus if design == "omnibus" else frame.smoothtest.compare
    row = manuals_table()[test.replace("-", "_")]
    assert row.keys() == DESIGNS.keys()
    if row[design] == "no":
        with pytest.raises(SmoothTestError):
            run("y", "arm", **options)
    else:
        assert 0 < np.min(run("y", "arm", **options).pvalue) <= 1


def test_a_stratified_restricted_mean_weighs_the_strata_as_mantel_and_haenszel_do():
    colon = load_dataset("colon").query("rx != 'Lev'")
    result = colon.smoothtest.rmst("time", horizon=1825, strata="node4", **DEATHS)
    # summary(survfit(Surv(time, status) ~ rx + node4, colon), rmean = 1825)
    gaps = [1543.85134126 - 1462.56135326, 1182.34177215 - 1014.40229885]
    assert result.estimate == approx(np.average(gaps, weights=[225 * 228 / 453, 79 * 87 / 166]))
    assert result.rmst_group == colon.smoothtest.rmst("time", horizon=1825, **DEATHS).rmst_group


def test_clusters_of_one_row_give_greenwoods_error(rng):
    frame = trial(rng, 300, 300).assign(id=np.arange(600)).smoothtest
    options = {"event": "died", "horizon": 1.5, "method": "asymptotic"}
    clustered = frame.rmst("y", "arm", cluster="id", **options)
    plain = frame.rmst("y", "arm", **options)
    assert clustered.estimate == approx(plain.estimate)
    assert np.ptp(clustered.conf_int()) == approx(np.ptp(plain.conf_int()), rel=0.005)


@pytest.mark.parametrize("design", [{"strata": "site"}, {"covariates": "x"}, {"cluster": "id"}])
def test_without_censoring_a_restricted_mean_is_the_mean_of_the_cut_times(design, rng):
    frame = trial(rng).assign(died=True, id=np.arange(80) // 2, x=rng.normal(size=80))
    restricted = frame.smoothtest.rmst("y", "arm", event="died", horizon=0.7, **design)
    cut = frame.assign(y=frame.y.clip(upper=0.7)).smoothtest.mean("y", "arm", **design)
    assert (restricted.pvalue, *restricted.conf_int()) == approx((cut.pvalue, *cut.conf_int()))


def test_a_stratum_that_is_not_followed_to_the_horizon_is_pooled_with_a_note(rng):
    frame = trial(rng, 90, 90)
    is_cut = (frame.site == 0) & (frame.y > 0.4)
    frame = frame.assign(y=frame.y.mask(is_cut, 0.4), died=frame.died & ~is_cut)
    result = frame.smoothtest.rmst("y", "arm", event="died", horizon=1, strata="site")
    assert any("not followed up to the horizon" in note for note in result.notes)


def test_stratified_superiority_is_prob_superior_and_ignores_the_stratas_levels(rng):
    frame = trial(rng, 30, 50)
    result = frame.smoothtest.brunner_munzel("y", "arm", strata="site")
    assert result.estimate == approx(result.prob_superior)
    moved = frame.assign(y=frame.y * (1 + frame.site) + 9 * frame.site)
    assert moved.smoothtest.brunner_munzel("y", "arm", strata="site").pvalue == result.pvalue


@quietly
@pytest.mark.parametrize("design", [{"strata": "site"}, {"covariates": "x"}])
def test_superiority_in_a_design_covers_under_unequal_spreads(design, rng):
    frame = trial(rng, 20, 60, runs=1200)
    frame["x"] = rng.normal(size=len(frame))
    own = (frame.x + rng.normal(size=len(frame))) / 2**0.5
    frame["y"] = own * (1 + 2 * frame.arm) + frame.arm
    options = {"per": "run", "test": "brunner-munzel", "conf_int": True, "p_adjust": None}
    rows = frame.smoothtest.compare("y", "arm", **options, **design).summary_frame()
    truth = stats.norm.cdf(1 / 10**0.5)
    assert 0.93 < ((rows.ci_low < truth) & (truth < rows.ci_high)).mean() < 0.98


def test_several_means_and_rates_have_their_classical_tests(teeth):
    colon = load_dataset("colon")
    means = colon.smoothtest.omnibus("nodes", "rx", test="mean", method="asymptotic")
    known = colon.dropna(subset="nodes")
    assert means.pvalue == approx(anova_oneway(known.nodes, known.rx).pvalue, rel=1e-3)
    rates = colon.smoothtest.omnibus("status", "rx", test="proportion", method="asymptotic")
    pearson = stats.chi2_contingency(pd.crosstab(colon.rx, colon.status)).statistic
    assert rates.statistic == approx(pearson * 928 / 929)
    long = teeth.len > 20
    trend = teeth.smoothtest.trend(long, "dose", test="proportion", method="asymptotic")
    armitage = contingency_tables.Table(pd.crosstab(teeth.dose, long), shift_zeros=False)
    assert trend.zvalue == approx(armitage.test_ordinal_association().zscore)
    assert "The share with len' was 1 of 20" in trend.report()


def test_repeated_means_take_hotellings_test_and_repeated_rates_cochrans():
    morley = load_dataset("morley").assign(fast=lambda frame: frame.Speed > 850)
    options = {"subject": "Run", "method": "asymptotic"}
    changes = np.diff(morley.pivot(index="Run", columns="Expt", values="Speed"))
    t_squared = 20 * changes.mean(axis=0) @ np.linalg.solve(np.cov(changes.T), changes.mean(axis=0))
    result = morley.smoothtest.omnibus("Speed", "Expt", test="mean", **options)
    assert result.pvalue == approx(stats.f.sf(t_squared * 16 / (19 * 4), 4, 16), rel=0.1)
    cochran = contingency_tables.cochrans_q(
        morley.pivot(index="Run", columns="Expt", values="fast")
    )
    result = morley.smoothtest.omnibus("fast", "Expt", test="proportion", **options)
    assert result.pvalue == approx(cochran.pvalue)


@pytest.mark.parametrize("test", ["mean", "proportion"])
def test_an_overall_test_of_two_arms_is_their_own_test_and_has_no_pooled_ranks(test):
    colon = load_dataset("colon").query("rx != 'Lev'").smoothtest
    overall = colon.omnibus("status", "rx", test=test, strata="sex")
    assert overall.pvalue == approx(getattr(colon, test)("status", "rx", strata="sex").pvalue)
    with pytest.raises(SmoothTestError, match="Dunn's test of ranks"):
        overall.pairwise(ranks="pooled")


def test_a_trend_of_means_that_turns_says_so(rng):
    dose = np.arange(3).repeat(40)
    frame = pd.DataFrame({"dose": dose, "y": rng.normal(size=120) + np.array([0, 3, 1])[dose]})
    assert frame.smoothtest.trend("y", "dose", test="mean").notes
    assert not frame.assign(y=frame.y + 3 * dose).smoothtest.trend("y", "dose", test="mean").notes


def test_auto_tests_what_each_row_of_a_first_table_shows():
    colon = load_dataset("colon").query("rx != 'Lev'").smoothtest
    table = colon.describe(["age", "nodes", "sex"], "rx", means="age", test="auto", strata="node4")
    tests = {"age": colon.mean, "nodes": colon.wilcoxon, "sex": colon.proportion}
    expected = {name: test(name, "rx", strata="node4").pvalue for name, test in tests.items()}
    assert table.pvalue.to_dict() == approx(expected)
    text = table.summary().as_text()
    assert "163 (53.6%)" in text
    assert "not a t test" not in text


@quietly
def test_counts_in_clusters_get_a_pvalue_that_allows_for_them(rng):
    ids = np.arange(40).repeat(8)
    columns = {f"kind {at}": rng.choice([*"abc"], 40)[ids] for at in range(150)}
    frame = pd.DataFrame({"id": ids, "arm": ids % 2, **columns}).smoothtest
    assert (frame.describe([*columns], "arm", cluster="id").pvalue <= 0.05).mean() < 0.08
    assert (frame.describe([*columns], "arm").pvalue <= 0.05).mean() > 0.5


@pytest.fixture
def sick_leave_one_arm(rng):
    frame = pd.DataFrame({"arm": np.arange(4000) % 2, "sick": rng.integers(2, size=4000)})
    times = rng.exponential(1 / np.where(frame.sick, 1.6, 0.3))
    ends = np.minimum(3, rng.exponential(1 / np.where(frame.arm * frame.sick, 1.5, 0.1)))
    return frame.assign(y=np.minimum(times, ends), died=times <= ends)


@pytest.mark.parametrize("test", ["proportion", "rmst", "logrank"])
def test_dropout_that_goes_with_a_covariate_gets_a_caveat(test, sick_leave_one_arm):
    options = {"event": "died"} | ({} if test == "logrank" else {"horizon": 1})
    frame = sick_leave_one_arm
    run = getattr(frame.smoothtest, test)
    assert (
        "censoring goes with the covariates"
        in run("y", "arm", covariates="sick", **options).report()
    )
    run = getattr(frame.assign(noise=np.arange(4000) % 7).smoothtest, test)
    assert "censoring goes" not in run("y", "arm", covariates="noise", **options).report()


def test_one_short_stratum_leaves_the_others_their_own_curves(sick_leave_one_arm):
    stray = pd.DataFrame({"arm": [0, 1], "sick": 2, "y": [0.5, 0.6], "died": False})
    options = {"event": "died", "horizon": 1, "strata": "sick"}
    with_stray = pd.concat([sick_leave_one_arm, stray]).smoothtest.proportion("y", "arm", **options)
    without = sick_leave_one_arm.smoothtest.proportion("y", "arm", **options)
    assert with_stray.estimate == approx(without.estimate, abs=1e-3)
    assert abs(without.zvalue) < 2.5


@quietly
def test_a_horizon_that_few_reach_keeps_its_level_and_says_so(rng):
    frame = trial(rng, 25, 150, runs=1500)
    times = rng.exponential(1 / 1.2, len(frame))
    ends = rng.uniform(0, np.where(frame.arm, 1.3, 5))
    frame = frame.assign(y=np.minimum(times, ends), died=times <= ends)
    options = {"per": "run", "test": "proportion", "event": "died", "horizon": 1, "p_adjust": None}
    rows = frame.smoothtest.compare("y", "arm", **options).summary_frame().dropna(subset="pvalue")
    assert (rows.pvalue <= 0.05).mean() < 0.065
    assert rows.notes.str.contains("fewer than 10 rows at risk").all()


def test_superiority_warns_of_an_imbalance_that_it_cannot_remove(rng):
    frame = pd.DataFrame({"arm": np.arange(400) % 2}).assign(
        x=lambda own: own.arm * 1.3 + rng.normal(size=400)
    )
    with pytest.warns(SmoothTestWarning, match="chance imbalance only"):
        frame.assign(y=frame.x + rng.normal(size=400)).smoothtest.brunner_munzel(
            "y", "arm", covariates="x"
        )


def test_a_rare_outcome_in_a_small_arm_does_not_make_an_overall_p_tiny():
    cells = pd.DataFrame({"arm": [*"aabbc"], "y": [1, 0, 1, 0, 0]})
    frame = cells.loc[cells.index.repeat([30, 30_000, 2, 200, 200])]
    # Each small arm expects 0.21 of the 32 outcomes, so one of them has two or more this often.
    by_chance = 1 - stats.binom.cdf(1, 32, 201 / len(frame)) ** 2
    assert frame.smoothtest.omnibus("y", "arm", test="proportion").pvalue == approx(
        by_chance, rel=0.5
    )
