"""`covariates=`: against least squares in statsmodels, and simulation."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from oracles import on_frame, quietly, scores
from pytest import approx
from scipy import stats

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestError, load_dataset


def trial(rng, size=60, runs=1, shift=0.0, gap=0.0):
    rows = np.arange(size * runs)
    arm = rows % 2
    pre = rng.normal(size=rows.size) + gap * arm
    sex = rng.choice([*"fmx"], rows.size)
    y = 0.7 * pre + 0.5 * (sex == "f") + 0.7 * rng.normal(size=rows.size) + shift * arm
    columns = {"run": rows // size, "site": rows // 2 % 3, "id": rows // 6 * 2 + arm}
    return pd.DataFrame({"y": y, "arm": arm, "pre": pre, "sex": sex, **columns})


def regression_z(frame, terms):
    """The residuals' sum in arm 1, over the error that least squares gives it."""
    fit = smf.ols(f"score ~ {terms}", frame).fit()
    label = smf.ols(f"arm ~ {terms}", frame).fit()
    return fit.resid @ frame["arm"] / (fit.scale * label.ssr) ** 0.5, fit.rsquared


def test_z_is_that_of_a_regression_of_the_scores_on_ranks_and_indicators(test, rng):
    frame = trial(rng, shift=0.5, gap=0.4)
    result = on_frame(test, frame, covariates=["pre", "sex"], method="asymptotic")
    frame["score"] = scores(test, frame["y"].to_numpy(), result.bandwidth)
    z, removed = regression_z(frame.assign(pre=frame["pre"].rank()), "pre + C(sex)")
    assert (result.zvalue, result.pvalue) == approx((z, 2 * stats.norm.sf(abs(z))))
    assert f"pre, sex, which removed {removed:.0%}" in result.summary().as_text()
    assert "unadjusted median" in result.report()
    at_estimate = on_frame(test, frame, covariates=["pre", "sex"], null_shift=result.estimate)
    assert at_estimate.zvalue == approx(0, abs=1e-3)


def test_with_clusters_the_means_are_regressed(test, rng):
    frame = trial(rng, 120, shift=0.5)
    result = on_frame(test, frame, covariates="pre", cluster="id")
    frame["score"] = scores(test, frame["y"].to_numpy(), result.bandwidth)
    means = frame.assign(pre=frame["pre"].rank()).groupby("id")[["score", "pre", "arm"]].mean()
    assert result.zvalue == approx(regression_z(means, "pre")[0])


def test_with_strata_each_has_its_own_intercept(rng):
    frame = trial(rng, shift=0.5).assign(y=lambda f: f["y"] + 9 * f["site"])
    result = frame.smoothtest.wilcoxon("y", "arm", covariates="pre", strata="site", bandwidth=1e-9)
    ranked = frame.assign(
        score=frame.groupby("site")["y"].rank(), pre=frame.groupby("site")["pre"].rank()
    )
    assert result.zvalue == approx(regression_z(ranked, "pre + C(site)")[0])


def test_a_volcano_says_that_its_effects_are_unadjusted(rng):
    table = trial(rng, runs=3).smoothtest.compare("y", "arm", per="run", covariates="pre")
    ax = table.plot(kind="volcano")
    assert "adjusted for pre" in " ".join(ax.get_title().split())
    assert "unadjusted" in ax.get_xlabel()


def test_the_omnibus_is_quades_analysis_of_covariance():
    frame = load_dataset("anorexia")
    result = frame.smoothtest.omnibus(
        "Postwt", "Treat", test="wilcoxon", covariates="Prewt", bandwidth=1e-9
    )
    ranks = frame.assign(Postwt=frame["Postwt"].rank(), Prewt=frame["Prewt"].rank())
    without, full = (smf.ols(f"Postwt ~ Prewt{more}", ranks).fit() for more in ("", " + Treat"))
    assert result.statistic == approx((without.ssr - full.ssr) / without.scale)
    assert result.pvalue == approx(full.compare_f_test(without)[1], rel=0.3)


@quietly
@pytest.mark.parametrize("design", [{}, {"strata": "site"}, {"event": "died"}], ids=str)
def test_the_level_holds_and_power_rises(test, design, rng):
    def rate(shift, **own):
        frame = trial(rng, runs=600, shift=shift)
        ends = rng.normal(1.5, 1, len(frame))
        if "event" in design:
            frame = frame.assign(y=np.minimum(frame["y"], ends) + 9, died=frame["y"] <= ends)
        table = frame.smoothtest.compare("y", "arm", per="run", test=test, **design, **own)
        return (table.pvalue <= 0.05).mean()

    assert 0.025 < rate(0, covariates=["pre", "sex"]) < 0.08
    assert rate(0.55, covariates=["pre", "sex"]) > rate(0.55) + 0.08


def test_any_monotone_form_of_a_covariate_and_a_copy_of_it_change_nothing(rng):
    frame = trial(rng).assign(other=lambda f: -np.exp(f["pre"]), constant=1)
    frame["when"] = pd.Timestamp("2020") + pd.to_timedelta(frame["pre"], unit="D")
    frame["level"] = pd.Categorical(frame["pre"].rank().astype(int), ordered=True)
    expected = frame.smoothtest.wilcoxon("y", "arm", covariates="pre").pvalue
    for keys in ("other", "when", "level", ["pre", "other", "constant"]):
        assert frame.smoothtest.wilcoxon("y", "arm", covariates=keys).pvalue == approx(expected)


@pytest.mark.parametrize("draw", [np.asarray, np.round, lambda x: 1e6 * (x > 0) + x])
def test_binned_ranks_of_many_rows_give_the_exact_ranks_z(draw, rng):
    frame = trial(rng, 70_000, shift=0.02).assign(pre=lambda f: draw(f["pre"]))
    result = frame.smoothtest.wilcoxon("y", "arm", covariates="pre", bandwidth=1e-12)
    ranked = frame.assign(score=frame["y"].rank(), pre=frame["pre"].rank())
    assert result.zvalue == approx(regression_z(ranked, "pre")[0], abs=0.005)


@quietly
def test_tables_and_dask_give_the_single_results_and_count_the_gaps(test, rng):
    frame = trial(rng, 90, runs=3)
    frame[["pre", "sex"]] = frame[["pre", "sex"]].mask(rng.random((270, 2)) < 0.05)
    design = {"covariates": ["pre", "sex"], "cluster": "id", "strata": "site"}
    table = frame.smoothtest.compare("y", "arm", per="run", test=test, **design).summary_frame()
    for run, rows in frame.groupby("run"):
        assert table["pvalue"][run] == approx(on_frame(test, rows.dropna(), **design).pvalue)
        assert table["n_dropped"][run] == len(rows) - len(rows.dropna())
    parts = dd.from_pandas(frame, 5).smoothtest.compare("y", "arm", per="run", test=test, **design)
    pd.testing.assert_frame_equal(parts.summary_frame(), table, check_dtype=False)


def test_groups_far_apart_at_baseline_get_a_note(rng):
    far, near = (
        trial(rng, 200, gap=gap).smoothtest.wilcoxon("y", "arm", covariates="pre")
        for gap in (1.5, 0)
    )
    assert "far from balanced" in far.report()
    assert not near.notes


@pytest.mark.parametrize("call", ["wilcoxon", "omnibus", "compare"])
@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda f: -np.exp(f["y"]), "outcome in another form"),
        (lambda f: f["arm"].map({0: "pill", 1: "shot"}), "tell each row's label"),
        (lambda f: f["pre"] + 50 * f["arm"], "tell each row's label"),
        (lambda f: "ward " + (f.index // 2 % 40).astype(str), "too many covariates"),
        (lambda f: "bed " + f.index.astype(str), "limit for a nominal covariate"),
    ],
)
def test_a_covariate_that_cannot_serve_is_refused(call, column, message, rng):
    frame = trial(rng, 70).assign(bad=column)
    with pytest.raises(SmoothTestError, match=message):
        on_frame(call, frame, covariates=["pre", "bad"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"test": "quantile"}, "a quantile cannot be adjusted"),
        ({"method": "exact"}, "estimated allowance"),
        ({"subject": "id"}, "neither cluster= nor covariates="),
    ],
)
def test_what_does_not_go_with_covariates_is_refused(arguments, message, rng):
    with pytest.raises(SmoothTestError, match=message):
        trial(rng).smoothtest.compare("y", "arm", covariates="pre", **arguments)


def test_a_baseline_lowers_the_planned_size_as_theory_says(rng):
    frame = trial(rng, 2000)
    plain, adjusted = (
        frame.smoothtest.wilcoxon("y", "arm", covariates=keys).sample_size(0.3)[0]
        for keys in (None, "pre")
    )
    left = 1 - stats.spearmanr(frame["y"], frame["pre"]).statistic ** 2
    assert adjusted / plain == approx(left, abs=0.06)
