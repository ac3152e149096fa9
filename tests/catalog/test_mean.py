"""The test of two means, against SciPy, statsmodels and R."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from oracles import long_frame, quietly
from pytest import approx
from scipy import stats
from statsmodels.stats.power import TTestIndPower, TTestPower
from statsmodels.stats.weightstats import ttost_ind

from smoothtests_ext import SmoothTestError, load_dataset, mean_test


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_classical_forms_are_scipys(alternative, rng):
    x, y = rng.lognormal(size=(2, 20))
    options = {"alternative": alternative, "method": "asymptotic"}
    frame = long_frame(x, y, id=np.tile(np.arange(20), 2))
    reference = frame["arm"].iloc[-1]
    paired = frame.smoothtest.mean("y", "arm", subject="id", reference=reference, **options)
    for ours, theirs in [
        (
            mean_test(x, y[:9], **options),
            stats.ttest_ind(x, y[:9], equal_var=False, alternative=alternative),
        ),
        (paired, stats.ttest_rel(x, y, alternative=alternative)),
    ]:
        assert ours.pvalue == approx(theirs.pvalue)
        assert ours.conf_int() == approx(tuple(theirs.confidence_interval()))


def test_a_ratios_ends_are_where_welchs_test_of_the_scaled_reference_turns(rng):
    x, y = rng.gamma(4, size=(2, 25))
    result = mean_test(x, y, scale="ratio", method="asymptotic")
    assert result.estimate == approx(x.mean() / y.mean())
    for end in result.conf_int():
        assert stats.ttest_ind(x, end * y, equal_var=False).pvalue == approx(0.05)


def error_of(result):
    return result._comparison.estimation.contrast.rough_error[0]


def test_covariates_give_rs_ancova():
    girls = load_dataset("anorexia").query("Treat != 'Cont'")
    result = girls.smoothtest.mean("Postwt", "Treat", covariates="Prewt", method="asymptotic")
    # m <- lm(Postwt ~ Treat + Prewt); c(coef(m)[2], sqrt(vcovHC(m, "HC2")[2, 2]))
    assert (result.estimate, error_of(result)) == approx((4.327305385942, 2.254274081292))
    assert "Prewt as a straight line" in result.summary().as_text()


def test_clusters_give_rs_corrected_sandwich():
    pups = load_dataset("ratpups").query("treatment != 'Low'")
    result = pups.smoothtest.mean("weight", "treatment", cluster="litter")
    # m <- lm(weight ~ treatment); c(coef(m)[2], sqrt(vcovCL(m, litter, type = "HC2")[2, 2]))
    assert (result.estimate, error_of(result)) == approx((-0.439194362889, 0.279522603185))


@pytest.mark.parametrize("seed", range(4))
def test_strata_and_covariates_give_statsmodels_regression(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"site": rng.integers(4, size=90), "kind": rng.choice([*"abc"], 90)})
    frame = frame.assign(x=rng.lognormal(size=90) * 1e9, arm=rng.random(90) < 0.3 + frame.site / 10)
    frame["y"] = frame.x / 1e9 + frame.site + rng.normal(size=90) * (1 + frame.arm)
    fit = smf.ols("y ~ arm + C(site) + kind + I(x / 1e9)", frame).fit(cov_type="HC2")
    result = frame.smoothtest.mean("y", "arm", strata="site", covariates=["x", "kind"])
    assert (result.estimate, error_of(result)) == approx((fit.params.iloc[1], fit.bse.iloc[1]))


@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_the_regression_gives_the_plain_test_where_the_design_is_plain(scale, rng):
    frame = long_frame(rng.lognormal(size=12), rng.lognormal(size=70))
    twice = pd.concat([frame.assign(run=0, site=0), frame.assign(run=1, site=np.arange(82) % 2)])
    options = {"test": "mean", "scale": scale, "conf_int": True}
    regressed = twice.smoothtest.compare("y", "arm", per="run", strata="site", **options)
    plain = frame.smoothtest.compare("y", "arm", **options)
    names = ["pvalue", "estimate", "ci_low", "ci_high"]
    assert regressed[names].iloc[0].tolist() == approx(plain[names].iloc[0].tolist())


@quietly
@pytest.mark.parametrize(
    ("draw", "n", "m"),
    [
        (lambda rng, shape: rng.lognormal(size=shape) * (rng.random(shape) < 0.05), 100, 1000),
        (lambda rng, shape: rng.lognormal(size=shape), 30, 300),
    ],
)
def test_a_small_group_of_skewed_values_keeps_the_level_that_welchs_test_loses(draw, n, m, rng):
    y = draw(rng, (1500, n + m))
    frame = pd.DataFrame({"y": y.ravel(), "arm": np.tile(np.arange(n + m) < n, len(y))})
    frame["run"] = frame.index // (n + m)
    pvalues = frame.smoothtest.compare("y", "arm", per="run", test="mean", p_adjust=None).pvalue
    assert (pvalues <= 0.05).mean() < 0.05
    welch = stats.ttest_ind(y[:, :n], y[:, n:], axis=1, equal_var=False).pvalue
    assert (welch <= 0.05).mean() > 0.08


def test_a_small_group_in_one_of_two_modes_is_not_taken_for_a_narrow_one(rng):
    reference = rng.normal(size=200) + 8 * (np.arange(200) % 2)
    group = rng.normal(size=8)
    assert mean_test(group, reference, method="asymptotic").pvalue < 1e-5
    assert mean_test(group, reference).pvalue > 0.002  # all eight in one mode: 2 in 256


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_the_unit_does_not_matter(factor, rng):
    x, y = rng.lognormal(size=(2, 15))
    plain = mean_test(x, y[:8])
    scaled = mean_test(factor * x, factor * y[:8])
    assert scaled.pvalue == approx(plain.pvalue)
    assert np.divide(scaled.conf_int(), factor) == approx(plain.conf_int())


def test_durations_keep_their_unit():
    days = pd.to_timedelta([3, 5, 6, 10, 1, 2, 2, 3], unit="D")
    result = mean_test(days[:4], days[4:])
    assert (result.mean_group, result.estimate) == (pd.Timedelta(days=6), pd.Timedelta(days=4))
    assert "was 4.00 days" in result.report()


@pytest.mark.parametrize(
    ("group", "reference", "options", "message"),
    [
        ([1, 2, np.inf], [1, 2, 3], {}, "infinite, so there is no mean"),
        ([1, 2, 3], [-1, -2, 3], {"scale": "ratio"}, "0 or negative"),
        ([0, 0, 0], [1, 2, 3], {"scale": "ratio"}, "0 or negative"),
        (*[pd.Categorical([*"lhl"], [*"lh"], ordered=True)] * 2, {}, "have no mean"),
        (*[pd.date_range("2020", periods=3)] * 2, {"scale": "ratio"}, "no usable zero"),
    ],
)
def test_bad_input_is_refused(group, reference, options, message):
    with pytest.raises(SmoothTestError, match=message):
        mean_test(group, reference, **options)


def test_an_infinite_covariate_is_refused(rng):
    frame = long_frame(*rng.normal(size=(2, 10)), x=[np.inf, *rng.normal(size=19)])
    with pytest.raises(SmoothTestError, match="has infinite values"):
        frame.smoothtest.mean("y", "arm", covariates="x")


def test_data_without_a_variance_say_so():
    alone = mean_test([9], [1, 2, 3, 4])
    assert alone.pvalue > 0.5
    assert "only one of its values" in " ".join(alone.notes)
    constant = mean_test([0.3] * 4, [0.1] * 4)
    assert constant.pvalue == approx(2 * stats.t.sf(7**0.5, 6))
    assert "no variance of their own" in constant.report()


def test_equivalence_is_statsmodels(rng):
    x, y = rng.normal(size=(2, 40))
    ours = mean_test(x, y[:25], method="asymptotic").tost(-0.6, 0.7)
    assert ours.pvalue == approx(ttost_ind(x, y[:25], -0.6, 0.7, usevar="unequal")[0])


def test_plans_are_those_of_the_t_tests():
    values = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    values /= values.std(ddof=1)
    plan = mean_test(values + 0.1, values)
    assert plan.power(0.5, sizes=(30, 30)) == approx(TTestIndPower().power(0.5, 30, 0.05), abs=2e-3)
    frame = long_frame(values, np.zeros(200), id=np.tile(np.arange(200), 2))
    paired = frame.smoothtest.mean("y", "arm", subject="id")
    assert paired.sample_size(0.5)[0] == np.ceil(TTestPower().solve_power(0.5, None, 0.05, 0.8))
    with pytest.raises(SmoothTestError, match="keeps the observed ratio"):
        paired.sample_size(0.5, ratio=3)


def test_reports_speak_of_means(teeth):
    result = teeth.smoothtest.mean("len", "supp", reference="VC")
    assert result.report() == (
        "The mean (SD) of len was 20.7 (6.6) for OJ (n = 30) and 17.0 (8.3) for VC (n = 30); the "
        "difference of means, OJ minus VC, was 3.70 (95% CI -0.17 to 7.57; mean test, two-sided "
        "p = 0.061)."
    )
    assert "edian" not in result.summary().as_text()
    own = teeth.query("supp == 'OJ'")["len"]
    limits = stats.ttest_1samp(own, 0).confidence_interval()
    assert result.describe().loc["OJ"].tolist() == approx([30, own.mean(), *limits, own.std()])
    assert "mean 20.7" in result.plot().get_legend().texts[0].get_text()
    dashes = [line.get_ydata()[0] for line in result.plot("box").lines if line.get_ls() == "--"]
    assert dashes == approx([result.mean_reference, result.mean_group])


def test_a_paired_ratios_ends_are_fiellers(rng):
    before = rng.lognormal(size=15)
    after = before * rng.lognormal(0.2, 0.3, 15)
    frame = pd.DataFrame(
        {"y": [*before, *after], "visit": np.repeat([0, 1], 15), "id": [*range(15)] * 2}
    )
    result = frame.smoothtest.mean("y", "visit", subject="id", scale="ratio", method="asymptotic")
    assert result.pvalue == approx(stats.ttest_rel(after, before).pvalue, rel=0.05)
    for end in result.conf_int():
        assert stats.ttest_rel(after, end * before).pvalue == approx(0.05, rel=0.05)


def test_equal_changes_in_every_pair_are_evidence():
    before = 10 * np.arange(30.0)
    frame = pd.DataFrame({"y": [*before, *before + 5], "visit": np.repeat([0, 1], 30)})
    result = frame.assign(id=[*range(30)] * 2).smoothtest.mean("y", "visit", subject="id")
    assert result.pvalue == approx(2 * stats.t.sf(30**0.5, 29))
