"""Known answers.

records/reference.json was computed from the definitions by a separate implementation. Its z values
agree with ``coin::independence_test`` in R on the same scores.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from oracles import RUN, long_frame, on_frame, quietly, scores, tails
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, SmoothTestWarning, median_test, wilcoxon_test

CASES = json.loads((Path(__file__).parents[1] / "records" / "reference.json").read_text())


@quietly
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_figures(case, test):
    def run(**options):
        return RUN[test](case["sample"], case["reference"], **options)

    default, published = run(), run(method="published", bandwidth="published")
    found = {
        name: getattr(default, name) for name in ("bandwidth", "statistic", "zvalue", "estimate")
    }
    found |= {
        f"exact_{side}": run(alternative=side, method="exact").pvalue
        for side in ("greater", "less")
    }
    found |= {f"published_{name}": getattr(published, name) for name in ("statistic", "zvalue")}
    assert found == approx(case[test], rel=1e-11)
    assert default.pvalue == approx(2 * case[test]["exact_greater"], rel=0.005)
    assert published.pvalue == approx(2 * stats.norm.sf(case[test]["published_zvalue"]))


def test_without_smoothing_it_is_r_coin(teeth):
    # statistic(coin::wilcox_test(len ~ supp, ToothGrowth))
    assert teeth.smoothtest.wilcoxon(
        "len", "supp", reference="VC", bandwidth=1e-9
    ).zvalue == approx(1.8561675741)
    # coin::wilcox_test(len ~ supp, subset(ToothGrowth, dose == 0.5), distribution = "exact",
    #                   alternative = "greater")
    low_dose = teeth[teeth["dose"] == 0.5]
    result = low_dose.smoothtest.wilcoxon(
        "len", "supp", reference="VC", bandwidth=1e-9, alternative="greater"
    )
    assert result.pvalue == approx(0.009899543181277)


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_without_smoothing_it_is_scipy(rng, alternative):
    y, x = rng.normal(size=(2, 9))
    options = {"alternative": alternative, "bandwidth": 1e-12}
    peer = stats.mannwhitneyu(y, x, alternative=alternative, method="exact")
    assert tuple(wilcoxon_test(y, x, **options)) == approx(tuple(peer))
    fisher = stats.fisher_exact(stats.median_test(y, x).table, alternative)
    assert median_test(y, x, **options).pvalue == approx(fisher.pvalue)


def test_an_empty_group_is_named(test):
    with pytest.raises(SmoothTestError, match="'sample' is empty"):
        RUN[test]([np.nan, np.nan], [1, 2, 3])
    with pytest.raises(SmoothTestError, match="'b' is empty"):
        on_frame(test, long_frame([np.nan, np.nan], [1, 2, 3]))


def test_three_against_thousands(test, rng):
    pooled = rng.normal(size=3003)
    result = RUN[test](pooled[:3], pooled[3:])
    a = scores(test, pooled, result.bandwidth)
    triples = np.sort(rng.integers(3003, size=(400_000, 3)))
    sums = a[triples[(np.diff(triples) > 0).all(axis=1)]].sum(axis=1)
    expected = tails(sums, a[:3].sum(), 1e-12 * np.abs(a).sum())["two-sided"]
    assert result.pvalue == approx(expected, rel=0.03)
    assert result.method in ("exact", "approximate")


def test_binary_data(test):
    result = RUN[test]([0] * 10, [0] * 5 + [1] * 5)
    assert (result.method, round(result.pvalue, 6)) == ("exact", 0.032508)


@pytest.mark.parametrize("sign", [1, -1])
def test_ties_at_the_median_keep_their_evidence(test, sign):
    result = RUN[test](sign * np.repeat([1, 0], [45, 5]), np.zeros(50))
    assert result.pvalue == approx(stats.fisher_exact([[45, 5], [0, 50]]).pvalue, rel=1e-9, abs=0)
    assert result.pvalue < 1e-20


def test_median_at_the_maximum(test):
    assert RUN[test]([1, 2, 5, 5], [5, 5, 5, 5]).pvalue == approx(2 * 15 / 70)


def test_sums_that_differ_by_rounding_are_equal():
    y, x = np.array([1, 4, 5, 8]), np.array([2, 3, 6, 7])
    for unit in (1, 0.1, 1 / 3):
        result = wilcoxon_test(y * unit, x * unit, bandwidth=1.7 * unit, alternative="greater")
        mirrored = wilcoxon_test(y * unit, x * unit, bandwidth=1.7 * unit, alternative="less")
        # The six symmetric splits tie with the observed one, and so count in both tails.
        assert result.pvalue == mirrored.pvalue == 38 / 70


def test_monte_carlo_is_never_zero(test):
    options = {"method": "monte-carlo", "n_resamples": 99, "alternative": "greater", "rng": 0}
    assert RUN[test](np.arange(20, 40), np.arange(20), **options).pvalue == 0.01


def test_direction_and_an_infinite_interval(test):
    result, swapped = RUN[test]([4, 5, 6], [1, 2, 3]), RUN[test]([1, 2, 3], [4, 5, 6])
    assert result.estimate == 3 == -swapped.estimate
    assert result.zvalue == approx(-swapped.zvalue)
    assert result.zvalue > 0
    assert result.conf_int() == (-math.inf, math.inf)
    assert "infinite" in " ".join(result.notes)
    assert "cannot reject" in " ".join(result.notes)


def test_one_in_twenty_rejects_at_five_percent(test):
    result = RUN[test]([4, 5, 6], [1, 2, 3], alternative="greater")
    assert result.pvalue == 0.05
    assert result.conf_int()[0] > 0


def test_three_above_ten_cannot_be_rejected_by_the_median_test():
    result = median_test([20, 21, 22], np.arange(10))
    assert round(result.pvalue, 3) == 0.245
    assert any("below 0.245" in note and "Wilcoxon" in note for note in result.notes)


def test_constant_data_give_no_evidence(test):
    for method in ("auto", "exact", "monte-carlo", "asymptotic", "published"):
        with pytest.warns(SmoothTestWarning, match="no evidence"):
            result = RUN[test]([2.0] * 4, [2.0] * 5, method=method, alternative="less")
        assert (result.pvalue, result.zvalue) == (1, 0)


def test_log_pvalue_survives_underflow(test):
    result = RUN[test](np.ones(2000), np.zeros(2000), alternative="greater")
    assert result.pvalue == 0
    assert result.log_pvalue == approx(-math.log(math.comb(4000, 2000)))
    separated = RUN[test](np.arange(2000) + 1e4, np.arange(2000), alternative="greater")
    assert separated.log_pvalue == approx(result.log_pvalue, rel=0.01)
