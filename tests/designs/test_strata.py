import numpy as np
import pandas as pd
import pytest
from oracles import RUN, all_sums, on_frame, scores, tails
from pytest import approx
from scipy import special, stats
from statsmodels.stats.contingency_tables import StratifiedTable

from smoothtests_ext import SmoothTestError


def stratified(rng, sizes, shift=0.0, decimals=9):
    site = np.arange(len(sizes)).repeat(np.sum(sizes, axis=1))
    arm = np.tile([1, 0], len(sizes)).repeat(np.ravel(sizes))
    y = (rng.normal(size=site.size) * (1 + site % 3) + 5 * site + shift * arm).round(decimals)
    return pd.DataFrame({"site": site, "arm": arm, "y": y})


def arms(part):
    return part["y"][part["arm"] == 1].to_numpy(), part["y"][part["arm"] == 0].to_numpy()


@pytest.mark.parametrize("sizes", [[(3, 4), (4, 2), (2, 3)], [(1, 2)] * 6, [(7, 8), (2, 3)]])
@pytest.mark.parametrize("decimals", [9, 0])
def test_exact_p_enumerates_the_splits_within_strata(test, rng, sizes, decimals):
    frame = stratified(rng, sizes, 1, decimals)
    sums, observed, tolerance = np.zeros(1), 0, 0
    for _, part in frame.groupby("site"):
        if part["y"].nunique() > 1:
            y, x = arms(part)
            a = scores(test, np.r_[y, x], RUN[test](y, x).bandwidth) / (len(part) + 1) ** (
                test == "wilcoxon"
            )
            sums = np.add.outer(sums, all_sums(a, y.size)).ravel()
            observed, tolerance = observed + a[: y.size].sum(), tolerance + 1e-12 * np.abs(a).sum()
    for side, expected in tails(sums, observed, tolerance).items():
        result = on_frame(test, frame, strata="site", reference=0, alternative=side)
        assert (result.method, result.pvalue) == ("exact", approx(expected))


@pytest.mark.parametrize(
    "sizes", [[(15, 15)] * 2, [(8, 20)] * 4, [(2, 3)] * 30, [(30, 30), (1, 2)]]
)
@pytest.mark.parametrize("shift", [0.2, 0.6])
def test_approximate_p_follows_monte_carlo(test, rng, sizes, shift):
    frame = stratified(rng, sizes, shift)
    options = {"strata": "site", "reference": 0, "alternative": "greater"}
    sampled = on_frame(
        test, frame, method="monte-carlo", n_resamples=100_000, rng=0, **options
    ).pvalue
    found = on_frame(test, frame, **options).pvalue
    assert found == approx(sampled, rel=0.1, abs=4 * np.sqrt(sampled / 1e5))
    # In the far tail the sampling error exceeds p itself, and so bounds it only from above.
    assert found > sampled / 4
    assert shift == 0.6 or sampled > 0.001


@pytest.mark.parametrize(("n_pairs", "precision"), [(40, 1e-9), (600, 0.02)])
def test_matched_pairs_give_the_sign_test(test, rng, n_pairs, precision):
    frame = stratified(rng, [(1, 1)] * n_pairs, 0.3)
    y, x = arms(frame)
    expected = stats.binomtest(int((y > x).sum()), n_pairs).pvalue
    assert on_frame(test, frame, strata="site").pvalue == approx(expected, rel=precision)


def test_without_smoothing_the_median_test_is_cochran_mantel_haenszel(rng):
    frame = stratified(rng, [(10, 14), (9, 8), (20, 7)], 1)
    frame["low"] = frame["y"] < frame.groupby("site")["y"].transform("median")
    tables = [pd.crosstab(part["arm"], part["low"]).to_numpy() for _, part in frame.groupby("site")]
    peer = StratifiedTable(tables).test_null_odds(correction=False)
    result = frame.smoothtest.median(
        "y", "arm", strata="site", bandwidth=1e-12, method="asymptotic"
    )
    assert (result.zvalue**2, result.pvalue) == approx((peer.statistic, peer.pvalue))


def test_without_smoothing_the_wilcoxon_test_is_van_elterens(teeth):
    # tg <- transform(ToothGrowth, dose = factor(dose)); coin::independence_test(len ~ supp | dose,
    #   tg, ytrafo = function(d) trafo(d, function(y) rank(y) / (length(y) + 1), block = tg$dose))
    result = teeth.smoothtest.wilcoxon("len", "supp", reference="VC", strata="dose", bandwidth=1e-9)
    assert result.zvalue == approx(2.993714618646)


def test_van_elteren_weights_with_unequal_strata(rng):
    frame = stratified(rng, [(10, 14), (3, 4), (30, 7)], 1)
    excess = variance = 0
    for _, part in frame.groupby("site"):
        y, x = arms(part)
        excess += (stats.mannwhitneyu(y, x).statistic - y.size * x.size / 2) / (len(part) + 1)
        variance += y.size * x.size / (12 * (len(part) + 1))
    result = frame.smoothtest.wilcoxon("y", "arm", strata="site", bandwidth=1e-12)
    assert result.zvalue == approx(excess / np.sqrt(variance))


def test_under_simpsons_paradox_the_estimate_sides_with_the_test(test, rng):
    frame = stratified(rng, [(60, 15), (15, 60)], 2)
    frame["y"] += 20 * frame["site"]
    assert on_frame(test, frame).estimate < 0
    result = on_frame(test, frame, strata="site")
    low, high = result.conf_int()
    assert 0 < low < result.estimate < high
    assert result.prob_superior > 0.5
    assert on_frame(test, frame, strata="site", null_shift=result.estimate).zvalue == approx(
        0, abs=1e-4
    )


def test_a_stratum_with_one_group_adds_nothing_and_is_counted(test, rng):
    frame = stratified(rng, [(8, 8), (6, 9), (4, 0), (0, 3)], 1)
    result = on_frame(test, frame, strata="site")
    assert result.pvalue == on_frame(test, frame[frame["site"] < 2], strata="site").pvalue
    assert (result.nobs, result.n_dropped) == (31, 7)
    assert any("2 strata hold one group" in note for note in result.notes)
    with pytest.raises(SmoothTestError, match="No stratum holds both"):
        on_frame(test, frame[frame["site"] >= 2], strata="site")


def test_one_stratum_is_none_and_several_columns_combine(test, rng):
    frame = stratified(rng, [(9, 9)] * 4, 1).assign(
        one=1, a=lambda f: f["site"] // 2, b=lambda f: f["site"] % 2
    )
    assert on_frame(test, frame, strata="one").pvalue == approx(
        on_frame(test, frame).pvalue, rel=0.01
    )
    assert (
        on_frame(test, frame, strata=["a", "b"]).pvalue
        == on_frame(test, frame, strata="site").pvalue
    )


def test_a_rough_approximation_says_so(rng):
    result = on_frame("median", stratified(rng, [(3, 60)] * 5, 1), strata="site")
    assert result.method == "approximate"
    assert any("Confirm it with method='exact'" in note for note in result.notes)
    assert on_frame("median", stratified(rng, [(20, 20)] * 3, 1), strata="site").notes == ()


def test_one_large_stratum_beside_a_small_one(rng):
    frame = stratified(rng, [(5, 40), (3, 4)], 1)
    exact = on_frame("median", frame, strata="site", method="exact").pvalue
    assert on_frame("median", frame, strata="site").pvalue == approx(exact, rel=1e-9)


def test_separated_groups_in_a_large_and_a_small_stratum(test, rng):
    frame = stratified(rng, [(30, 30), (2, 2)], 100)
    options = {"strata": "site", "reference": 0}
    assert on_frame(test, frame, alternative="less", **options).pvalue == approx(1)
    greater = on_frame(test, frame, alternative="greater", **options)
    assert greater.log_pvalue == approx(-np.log(special.comb(60, 30) * 6))
