"""Sampling and propensity weights, against R's survey and survival, brute force and simulation."""

import sys

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import ROOT, quietly
from pytest import approx
from studies import EVERY_TEST, trial

import smoothtests_ext.dask
import smoothtests_ext.polars  # noqa: F401
from smoothtests_ext import SmoothTestError, load_dataset

sys.path.append(str(ROOT / "examples" / "measure"))
import weights as measured

FIGURES = ["estimate", "ci_low", "ci_high", "pvalue", "median_group", "prob_superior"]


@pytest.fixture
def frame(rng):
    rows = trial(rng, 40, 45)
    return rows.assign(w=rng.lognormal(0, 0.7, 85), yes=rows.y > 0.5, cage=np.arange(85) // 3)


def figures(frame, value, options, **design):
    table = frame.smoothtest.compare(value, "arm", conf_int=True, **options, **design)
    return table[FIGURES].to_numpy(float)[0]


def test_the_schools_have_the_figures_of_rs_survey():
    schools = load_dataset("schools").smoothtest
    # design <- svydesign(~1, weights = ~pw, data = schools); svyranktest(enroll ~ awards, design)
    ranks = schools.wilcoxon("enroll", "awards", weights="pw", bandwidth=1e-9)
    assert ranks.zvalue == approx(-2.052515456337, abs=0.1)
    # svyby(~enroll, ~awards, design, svyquantile, quantiles = 0.5)
    assert (ranks.median_reference, ranks.median_group) == (525, 441)
    # svyttest(enroll ~ awards, design)
    assert schools.mean("enroll", "awards", weights="pw").estimate == approx(-207.084393244676)


def test_hazard_ratios_and_curves_are_rs():
    colon = load_dataset("colon").query("rx != 'Lev'")
    colon = colon.assign(w=1 + colon.age % 7 / 2, months=np.ceil(colon.time / 30))
    colon = colon.assign(family=np.arange(len(colon)) // 3).smoothtest
    options = {"event": "status", "weights": "w", "reference": "Obs"}
    # coxph(Surv(months, status) ~ rx, weights = w, robust = TRUE)
    classical = colon.logrank("months", "rx", method="asymptotic", **options)
    assert (classical.estimate, *classical.conf_int()) == approx(
        (0.69488698, 0.54141555, 0.89186193)
    )
    assert colon.logrank("months", "rx", **options).estimate == approx(0.69488698)
    # coxph(Surv(months, status) ~ rx + strata(node4), weights = w, cluster = family)
    design = {"strata": "node4", "cluster": "family", "method": "asymptotic"}
    both = colon.logrank("months", "rx", **design, **options)
    assert (both.estimate, *both.conf_int()) == approx((0.69831783, 0.54523765, 0.89437659))
    # survfit(Surv(months, status) ~ rx, weights = w, robust = TRUE, conf.type = "log-log")
    curves = classical.survival_at([12, 60])
    assert curves["survival"].tolist() == approx([0.92374582, 0.63119846, 0.93308318, 0.52072459])
    assert curves["ci_low"].tolist() == approx([0.8853, 0.5695, 0.8971, 0.4598], abs=0.01)
    areas = colon.rmst("months", "rx", horizon=60, **options)
    assert (areas.rmst_group, areas.rmst_reference) == approx((47.69946558, 44.04633474))


@quietly
@pytest.mark.parametrize("design", [{}, {"cluster": "cage"}])
@pytest.mark.parametrize(("value", "options"), EVERY_TEST)
def test_the_scale_of_the_weights_changes_nothing(frame, value, options, design):
    expected = figures(frame, value, options, weights="w", **design)
    for factor in (1e-200, 3e200):
        found = figures(frame.assign(w=frame.w * factor), value, options, weights="w", **design)
        assert found == approx(expected, rel=1e-4, nan_ok=True)


@quietly
@pytest.mark.parametrize(("value", "options"), EVERY_TEST)
def test_equal_weights_give_the_unweighted_estimates(frame, value, options):
    weighted = figures(frame.assign(w=0.3), value, options, weights="w")
    assert weighted[[0, 4, 5]] == approx(figures(frame, value, options)[[0, 4, 5]], nan_ok=True)


@quietly
@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_whole_weights_give_the_estimates_of_repeated_rows(rng, scale):
    for _ in range(30):
        rows = pd.DataFrame({"arm": np.arange(15) % 2, "y": rng.integers(9, size=15) * 0.1})
        rows["w"] = rng.integers(1, 5, 15)
        weighted = rows.smoothtest.wilcoxon("y", "arm", weights="w", scale=scale)
        repeated = rows.loc[rows.index.repeat(rows.w)].smoothtest.wilcoxon("y", "arm", scale=scale)
        for name in ("estimate", "median_group", "prob_superior"):
            assert getattr(weighted, name) == approx(getattr(repeated, name), nan_ok=True)


@quietly
@pytest.mark.parametrize("name", measured.CASES)
def test_heavy_weights_keep_the_level(name, rng):
    test, outcome, options, *_ = measured.CASES[name]
    rows = measured.tested(rng, measured.by_propensity(100), 800, test, outcome, 0, **options)
    assert (rows["pvalue"] <= 0.05).mean() < 0.08


@quietly
@pytest.mark.parametrize("test", ["wilcoxon", "mean"])
def test_several_arms_are_compared_on_their_weights(test, rng):
    confounder = rng.random(3000) < 0.5
    chances = np.where(confounder[:, None], [0.6, 0.3, 0.1], [0.1, 0.3, 0.6])
    arm = (rng.random((3000, 1)) > chances.cumsum(axis=1)).sum(axis=1)
    cohort = pd.DataFrame({"arm": arm, "y": confounder + rng.normal(size=3000)})
    cohort = cohort.assign(w=1 / chances[np.arange(3000), arm]).smoothtest
    for run in (cohort.omnibus, cohort.trend):
        assert (
            run("y", "arm", test=test).pvalue
            < 1e-9
            < 0.01
            < run("y", "arm", test=test, weights="w").pvalue
        )


def test_figures_are_drawn_by_the_weights(frame):
    frame = frame.assign(w=np.where(frame.y > 1, 4, 1), level=frame.y.clip(upper=2).round())
    repeated = frame.loc[frame.index.repeat(frame.w)].smoothtest
    for value, kind in [("y", "ecdf"), ("level", "bars")]:
        drawn = frame.smoothtest.wilcoxon(value, "arm", weights="w").plot(kind)
        expected = repeated.wilcoxon(value, "arm").plot(kind)
        for own, other in zip(drawn.lines, expected.lines, strict=True):
            assert own.get_xydata() == approx(other.get_xydata())
        assert [bar.get_height() for bar in drawn.patches] == approx(
            [bar.get_height() for bar in expected.patches]
        )
    result = frame.smoothtest.wilcoxon("y", "arm", weights="w")
    medians = [line.get_ydata()[0] for line in result.plot("box").lines if line.get_lw() == 2]
    assert medians == [result.median_reference, result.median_group]
    at_risk = frame.smoothtest.logrank("y", "arm", event="died", weights="w").survival_at(0)
    assert at_risk["at_risk"].tolist() == [40, 45]


def test_a_weighted_share_is_shown_as_no_count(frame):
    result = frame.smoothtest.proportion("yes", "arm", weights="w")
    group = frame[frame.arm == 1]
    share = np.average(group.yes, weights=group.w)
    assert result.proportion_group == approx(share)
    assert result.effective_group == round(group.w.sum() ** 2 / (group.w**2).sum())
    assert (
        f"{share:.1%} for arm 1 (n = 40, effectively {result.effective_group})" in result.report()
    )
    table = frame.smoothtest.subgroups("yes", "arm", factors="site", test="proportion", weights="w")
    for text in (table.summary().as_text(), table.summary(style="paper").as_text()):
        assert "yes/n" not in text
        assert "Yes" not in text


def test_a_balance_table_has_the_differences_before_and_after(frame):
    describe = frame.smoothtest.describe
    rows = describe(["y", "yes"], "arm", means="y", weights="w", smd=True).summary_frame()
    assert rows["smd_unweighted"].tolist() == approx(
        describe(["y", "yes"], "arm", means="y", smd=True).summary_frame()["smd"].tolist()
    )
    shares = np.array([np.average(arm.yes, weights=arm.w) for _, arm in frame.groupby("arm")])
    assert rows["percent"].tolist()[-2:] == approx(100 * shares)
    assert rows["smd"].iloc[-1] == approx(np.ptp(shares) / np.sqrt(np.mean(shares * (1 - shares))))
    assert rows["mean"][0] == approx(np.average(frame.y, weights=frame.w * (frame.arm == 0)))


def test_missing_and_zero_weights_drop_their_rows_and_heavy_ones_are_noted(frame):
    gaps = frame.assign(w=frame.w.mask(frame.index == 0).mask(frame.index == 1, 0))
    result = gaps.smoothtest.mean("y", "arm", weights="w")
    assert result.n_dropped == 2
    assert result.pvalue == approx(frame[2:].smoothtest.mean("y", "arm", weights="w").pvalue)
    assert "heavy weights" not in result.report()
    heavy = frame.assign(w=frame.w.mask(frame.index == 0, 100))
    assert "a few heavy weights decide" in heavy.smoothtest.median("y", "arm", weights="w").report()


def test_dask_and_polars_agree_with_pandas(frame):
    options = {"per": "site", "weights": "w", "test": "wilcoxon"}
    expected = frame.smoothtest.compare("y", "arm", **options).pvalue.tolist()
    for other in (dd.from_pandas(frame, 3), pl.from_pandas(frame)):
        assert other.smoothtest.compare("y", "arm", **options).pvalue.tolist() == approx(expected)


@pytest.mark.parametrize(
    ("weight", "options", "message"),
    [
        (-1, {}, "negative or infinite"),
        (np.inf, {}, "negative or infinite"),
        (0, {}, "0 or missing in every row"),
        (pd.Timedelta(days=1), {}, "plain numbers"),
        (1, {"freq_weights": "cage"}, "do not go together"),
        (1, {"covariates": "cage"}, "weighted model"),
        (1, {"subject": "cage"}, "independent groups"),
        (1, {"method": "exact"}, "not valid where their weights differ"),
        (1, {"test": "logrank", "event": "died", "model": "cox"}, "weigh alike"),
    ],
)
def test_what_cannot_be_weighted_is_refused(frame, weight, options, message):
    with pytest.raises(SmoothTestError, match=message):
        frame.assign(w=weight).smoothtest.compare("y", "arm", weights="w", **options)


def test_plans_are_refused(frame):
    table = frame.smoothtest.compare("y", "arm", weights="w")
    for plan in (table.power, table[0].power, table[0].sample_size):
        with pytest.raises(SmoothTestError, match="weights of a study"):
            plan(0.5)


@quietly
def test_matched_sets_keep_the_median_tests_level(rng):
    rows = pd.DataFrame({"y": rng.normal(size=1000 * 500)})
    rows = rows.assign(
        run=rows.index // 500, arm=(rows.index % 5 == 0) * 1, set=rows.index // 5 % 100
    )
    rows["w"] = np.where(rows.arm, 1, 0.25)
    assert (
        measured.run_all(rows, "median", weights="w", strata="set")["pvalue"] <= 0.05
    ).mean() < 0.07
    three = rows[:15000].assign(
        arm=lambda own: np.minimum(own.index % 5, 2), set=lambda own: own.index // 5
    )
    assert three.smoothtest.omnibus("y", "arm", weights="w", strata="set").pvalue > 0.01


@quietly
@pytest.mark.parametrize("test", ["proportion", "wilcoxon", "mean"])
def test_a_case_control_study_keeps_its_power(test):
    cells = pd.DataFrame({"arm": [1, 0, 1, 0], "y": [1, 1, 0, 0], "w": [1, 1, 20, 20]})
    study = cells.loc[cells.index.repeat([135, 165, 90, 210])]
    # svyglm(y ~ arm, svydesign(~1, weights = ~w, data = study)) has p = 0.00094.
    assert 0.0003 < study.smoothtest.compare("y", "arm", test=test, weights="w").pvalue[0] < 0.01


def test_unequal_spreads_are_noted_by_the_weights(rng):
    rows = pd.DataFrame({"arm": np.arange(600) % 2, "y": rng.normal(size=600)})
    rows["w"] = np.where(rows.arm == 1, np.minimum(np.exp(rows.y**2 * 0.45), 30), 1)
    assert (
        "spreads differ"
        in rows.assign(y=rows.y * (1 + rows.arm))
        .smoothtest.median("y", "arm", weights="w")
        .report()
    )
    assert (
        "spreads differ"
        not in rows.assign(w=rng.random(600)).smoothtest.median("y", "arm", weights="w").report()
    )
