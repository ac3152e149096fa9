"""The sign and signed-rank tests."""

from itertools import product

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, SYMMETRIC_CDFS, on_frame, quietly, tails
from pytest import approx
from scipy import stats

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import (
    SmoothTestError,
    SmoothTestWarning,
    load_dataset,
    sign_test,
    signed_rank_test,
)

PAIRED = {"median": sign_test, "wilcoxon": signed_rank_test}
KINDS = {kind: draw for kind, draw in DRAWS.items() if kind != "huge-offset"}


@pytest.fixture
def weights():
    wide = load_dataset("anorexia").rename_axis("id").reset_index()
    return wide.melt(["id", "Treat"], ["Prewt", "Postwt"], "visit", "weight")


def statistic(test, d, h):
    if test == "median":
        return np.sum(stats.laplace.cdf(d / h) - 0.5, axis=-1)
    i, j = np.triu_indices(d.shape[-1])
    return np.sum(
        SYMMETRIC_CDFS["epanechnikov"](np.clip((d[..., i] + d[..., j]) / h, -1, 1)) - 0.5, axis=-1
    )


def test_without_smoothing_it_is_r_and_the_binomial_test(weights):
    # pvalue(wilcoxsign_test(round(Postwt - Prewt, 1) ~ zeros, distribution = "exact",
    #        zero.method = "Pratt")), in each arm of MASS::anorexia
    options = {"subject": "id", "reference": "Prewt", "bandwidth": 1e-9}
    table = weights.smoothtest.compare("weight", "visit", per="Treat", test="wilcoxon", **options)
    assert table.pvalue[[0, 2]].tolist() == approx([0.0599075332284, 0.0008392333984375], rel=1e-10)
    result = weights.smoothtest.median("weight", "visit", **options)
    assert result.pvalue == approx(stats.binomtest(42, 71).pvalue)  # one of the 72 did not change


@quietly
@pytest.mark.parametrize("bandwidth", ["auto", 2.5])
@pytest.mark.parametrize("kind", KINDS)
def test_fast_scores_are_the_double_sum(test, rng, kind, bandwidth):
    d = KINDS[kind](rng, 400) - KINDS[kind](rng, 400)
    result = PAIRED[test](d, bandwidth=bandwidth)
    assert result.statistic == approx(statistic(test, d, result.bandwidth), abs=1e-7)
    i, j = np.triu_indices(400)
    assert result.estimate == approx(np.median(d if test == "median" else (d[i] + d[j]) / 2))
    assert PAIRED[test](-d[::-1], bandwidth=bandwidth).pvalue == approx(result.pvalue)
    if bandwidth == "auto" and kind == "normal":
        assert result.bandwidth == approx(
            np.median(abs(d)) / 0.67449 / 400**0.25 / np.log(400), 1e-5
        )


@quietly
@pytest.mark.parametrize("kind", KINDS)
def test_exact_p_enumerates_the_signs(test, rng, kind):
    y, x = KINDS[kind](rng, 11) + 1, KINDS[kind](rng, 11)
    h, signs = PAIRED[test](y, x).bandwidth, np.array(list(product([1, -1], repeat=11)))
    sums = statistic(test, signs * (y - x), h)
    for side, expected in tails(sums, sums[0], 2e-12 * sums.max()).items():
        result = PAIRED[test](y, x, alternative=side)
        assert (result.method, result.pvalue) == ("exact", approx(expected))
    assert result.zvalue == approx(sums[0] / sums.std())
    resampled = PAIRED[test](y, x, method="monte-carlo", rng=1).pvalue
    assert resampled == approx(expected, abs=0.02)


@quietly
@pytest.mark.parametrize("kind", KINDS)
def test_the_default_p_is_near_the_exact_one(test, rng, kind):
    for shift in np.linspace(0, 1.5, 8):
        d = KINDS[kind](rng, 32) - KINDS[kind](rng, 32) + shift
        auto, exact = (PAIRED[test](d, method=way).pvalue for way in ("auto", "exact"))
        assert max(auto / exact, exact / auto) < (1.08 if exact > 0.001 else 3)


def test_intervals_cover_and_agree_with_p(test, rng):
    run, arm, subject = np.indices((300, 2, 10)).reshape(3, -1)
    y = rng.normal(size=run.size) + subject + 0.7 * arm
    frame = pd.DataFrame({"run": run, "arm": arm, "id": subject, "y": y}).sample(
        frac=1, random_state=0
    )
    table = frame.smoothtest.compare("y", "arm", per="run", subject="id", test=test, conf_int=True)
    low, high = (table.summary_frame()[end] for end in ("ci_low", "ci_high"))
    assert np.mean((low <= 0.7) & (high >= 0.7)) == approx(0.95, abs=0.035)
    assert (((low > 0) | (high < 0)) == (table.pvalue <= 0.05)).all()
    assert table[0].conf_int() == approx(PAIRED[test](y[10:20], y[:10]).conf_int())


def test_subjects_are_matched_dropped_and_counted(test, weights):
    weights = weights.drop(index=3).assign(weight=lambda f: f["weight"].mask(f.index == 80))
    result = on_frame(test, weights, "weight", "visit", subject="id", reference="Prewt")
    wide = weights.pivot(index="id", columns="visit", values="weight")
    assert tuple(result) == approx(tuple(PAIRED[test](wide["Postwt"], wide["Prewt"])))
    assert (result.n_group, result.n_dropped) == (70, 3)
    assert result.prob_superior == approx((np.sign(wide["Postwt"] - wide["Prewt"]).mean() + 1) / 2)
    text = result.summary().as_text()
    assert "70 used, 2 dropped" in text
    assert {"median": "sign test", "wilcoxon": "signed-rank test"}[test] in text
    as_strata = on_frame(test, weights, "weight", "visit", strata="id")
    assert any("subject=" in note for note in as_strata.notes)
    options = {"per": "Treat", "subject": "id", "test": test}
    on_dask = dd.from_pandas(weights, npartitions=3).smoothtest.compare(
        "weight", "visit", **options
    )
    assert on_dask.pvalue.equals(weights.smoothtest.compare("weight", "visit", **options).pvalue)


def test_ratios_equivalence_plots_and_power(test, rng):
    before = rng.lognormal(size=300)
    after = before * rng.lognormal(0.1, 1, 300)
    result, logs = PAIRED[test](after, before, scale="ratio"), PAIRED[test](np.log(after / before))
    assert np.log([result.estimate, *result.conf_int()]) == approx(
        [logs.estimate, *logs.conf_int()], abs=1e-5
    )
    assert PAIRED[test](after / before, scale="ratio").pvalue == approx(result.pvalue)
    assert (result.tost(0.7, 1.5).reject, result.tost(0.98, 1.02).reject) == (True, False)
    true = np.mean([PAIRED[test](rng.normal(0.8, 1, 12)).pvalue <= 0.05 for _ in range(500)])
    assert logs.power(0.8, sizes=(12, 12), n_simulations=1000) == approx(true, abs=0.1)
    assert (len(logs.describe()), len(logs.plot().get_legend().texts), logs.nobs) == (1, 1, 300)
    assert result.plot("pvalue").get_xscale() == "log"


def test_the_power_curve_of_one_sample(rng):
    ax = signed_rank_test(rng.normal(size=25), method="asymptotic").plot("power")
    powers = ax.lines[0].get_ydata()
    assert (powers[0] > 0.9, powers[15] < 0.07, "25 pairs" in ax.get_title()) == (True,) * 3


def test_what_is_no_pair_is_refused(weights):
    series = pd.Series([1.0, 2, 3])
    for call, message in (
        (lambda: sign_test([1, 2, 3], [1, 2]), "matched by position"),
        (lambda: sign_test(series, series[::-1]), "different indexes"),
        (lambda: sign_test([1]), "too few"),
        (lambda: sign_test(series, method="published"), "not defined"),
        (lambda: weights.smoothtest.median("weight", "visit", subject="Treat"), "label twice"),
        (
            lambda: weights.smoothtest.median("weight", "visit", subject="id", strata="Treat"),
            "neither",
        ),
        (
            lambda: weights.smoothtest.compare("weight", "visit", subject="id", test="quantile"),
            "no paired",
        ),
    ):
        with pytest.raises(SmoothTestError, match=message):
            call()


def test_a_small_pilots_warning_counts_its_pairs(rng):
    with pytest.warns(UserWarning, match="only 17 observed"):
        signed_rank_test(*rng.normal(size=(2, 17))).power(1, n_simulations=10)


def lopsided(rng, shape):
    """The median is 0, but gains are five times as large as losses."""
    return np.abs(rng.normal(size=shape)) * rng.choice([5, -1], shape)


@pytest.mark.parametrize(
    ("draw", "least", "most"),
    [(lopsided, 0.8, 1), (DRAWS["normal"], 0, 0.04), (DRAWS["five-point"], 0, 0.06)],
)
def test_skewed_differences_get_a_note(test, rng, draw, least, most):
    run, subject, visit = np.indices((400, 40, 2)).reshape(3, -1)
    frame = pd.DataFrame({"run": run, "id": subject, "visit": visit})
    frame["y"] = draw(rng, run.size) * visit
    table = frame.smoothtest.compare(
        "y", "visit", per="run", subject="id", test=test, method="asymptotic"
    )
    assert least <= table["notes"].str.contains("unsmoothed sign test").mean() <= most


def test_the_unsmoothed_sign_test_needs_no_symmetry_but_power_does(rng):
    differences = lopsided(rng, 60)
    smoothed, plain = (sign_test(differences, bandwidth=width) for width in ("auto", 1e-9))
    assert "symmetric about no change" in " ".join(smoothed.summary().as_text().split())
    assert "skewed" in smoothed.report()
    assert "skewed" not in plain.report()
    assert plain.pvalue == approx(stats.binomtest(int(np.sum(differences > 0)), 60).pvalue)
    with pytest.warns(SmoothTestWarning, match="skewed"):
        smoothed.power(1, n_simulations=100)
