"""The Brunner–Munzel test, and the interval for superiority."""

import math

import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, RUN, all_sums, quietly
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, SmoothTestWarning, brunner_munzel_test


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("kind", DRAWS)
def test_the_t_form_is_scipys(rng, kind, alternative):
    y, x = DRAWS[kind](rng, 14), DRAWS[kind](rng, 23)
    statistic, pvalue = stats.brunnermunzel(y, x, alternative=alternative)
    ours = brunner_munzel_test(y, x, alternative=alternative, method="asymptotic")
    assert tuple(ours) == approx((-statistic, pvalue), rel=1e-9)


@pytest.mark.parametrize("kind", DRAWS)
def test_the_default_follows_its_definition(test, rng, kind):
    y, x = DRAWS[kind](rng, 14), DRAWS[kind](rng, 23)
    wins = (np.sign(y[:, None] - x) + 1) / 2
    # The unbiased variance: the square of the mean, less the mean product of disjoint pairs.
    disjoint = (
        wins.sum() ** 2 - sum((wins.sum(axis) ** 2).sum() for axis in (0, 1)) + (wins**2).sum()
    )
    theta = wins.mean()
    share = (theta**2 - disjoint / (14 * 13 * 23 * 22)) / (theta * (1 - theta))
    n_off_mode = min(one.size - np.unique(one, return_counts=True)[1].max() for one in (x, y))
    under_permutation = 4 * stats.rankdata([*y, *x]).var(ddof=1) / (14 * 23 * 37)
    share = max(share, min(1, 10 / n_off_mode) ** 2 * under_permutation)
    result = brunner_munzel_test(y, x)
    assert (result.estimate, result.zvalue) == approx((theta, 2 * (theta - 0.5) / np.sqrt(share)))
    for low, high in (result.conf_int(), RUN[test](y, x).superiority_int()):
        assert low < theta < high
        for end in (low, high):
            assert (theta - end) ** 2 == approx(1.959964**2 * share * end * (1 - end))


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_interval_agrees_with_p_and_covers(rng, method, alternative):
    run, arm, _ = np.indices((4000, 2, 10)).reshape(3, -1)
    y = rng.normal(size=run.size) * (1 + 2 * arm) + arm * stats.norm.ppf(0.8) * np.sqrt(10)
    options = {"method": method, "alternative": alternative, "reference": 0, "conf_int": True}
    frame = pd.DataFrame({"run": run, "arm": arm, "y": y})
    table = frame.smoothtest.compare("y", "arm", per="run", test="brunner-munzel", **options)
    low, high = (table.summary_frame()[end] for end in ("ci_low", "ci_high"))
    assert (((low > 0.5) | (high < 0.5)) == (table.pvalue <= 0.05)).all()
    assert ((low >= 0) & (high <= 1)).all()
    if (method, alternative) == ("auto", "two-sided"):
        assert np.mean((low <= 0.8) & (high >= 0.8)) > 0.93


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_separated_and_constant_samples_get_an_answer(method):
    apart = brunner_munzel_test(range(10, 20), range(10), method=method)
    share = 4 * np.arange(20).var(ddof=1) / (10 * 10 * 20)
    assert apart.zvalue == approx(1 / np.sqrt(share))
    assert apart.conf_int() == approx((1 / (1 + 3.84146 * share), 1))
    assert any("do not overlap" in note for note in apart.notes)
    with pytest.warns(SmoothTestWarning, match="no evidence"):
        constant = brunner_munzel_test([2] * 9, [2] * 9, method=method)
    assert constant.pvalue == 1
    assert constant.conf_int()[0] < 0.5 < constant.conf_int()[1]


def test_separation_is_never_weaker_than_overlap_nor_beyond_counting():
    apart, overlapping = (
        brunner_munzel_test([least, *range(301, 308)], range(200)).pvalue for least in (300, 198.5)
    )
    assert 2 / math.comb(208, 8) <= apart <= overlapping < 1e-4


@quietly
@pytest.mark.parametrize("alternative", ["greater", "less"])
@pytest.mark.parametrize("kind", ["normal", "five-point", "zero-inflated"])
def test_no_p_is_below_the_least_that_a_labelling_has(rng, kind, alternative):
    for n, m in rng.integers(2, 7, (40, 2)):
        values = DRAWS[kind](rng, n + m)
        sums = all_sums(stats.rankdata(values), n)
        least = np.mean(sums == (sums.max() if alternative == "greater" else sums.min()))
        values = np.sort(values)[::-1] if alternative == "greater" else np.sort(values)
        result = brunner_munzel_test(values[:n], values[n:], alternative=alternative)
        assert result.pvalue >= least * (1 - 1e-9)


def test_a_group_of_zeros_against_sparse_counts(test):
    sample, reference = [0] * 20, [0] * 180 + [1] * 20
    result = brunner_munzel_test(sample, reference)
    fisher = stats.fisher_exact([[20, 0], [180, 20]], alternative="greater")
    assert result.pvalue == approx(2 * fisher.pvalue)
    low, high = RUN[test](sample, reference).superiority_int()
    assert low < 0.45 < 0.5 <= high
    classical = brunner_munzel_test(sample, reference, method="asymptotic")
    assert "may be far too small" in classical.report()


def test_superiority_needs_plain_groups(veteran):
    for design in ({"event": "status"}, {"strata": "celltype"}):
        with pytest.raises(SmoothTestError, match="no strata and no censoring"):
            veteran.smoothtest.wilcoxon("time", "trt", **design).superiority_int()


def test_ratings_point_to_superiority(rng):
    result = RUN["wilcoxon"](*rng.integers(1, 6, (2, 40)))
    assert any("superiority_int" in note for note in result.notes)
    assert "[{:.3f}, {:.3f}]".format(*result.superiority_int()) in result.summary().as_text()


def test_power_is_that_of_the_true_design(rng):
    result = brunner_munzel_test(3 * rng.normal(size=2000), rng.normal(size=2000))
    y, x = 3 * rng.normal(size=(2000, 20)) + 1.5, rng.normal(size=(2000, 80))
    expected = np.mean(
        [stats.brunnermunzel(*pair).pvalue <= 0.05 for pair in zip(y, x, strict=True)]
    )
    assert result.power(1.5, sizes=(20, 80)) == approx(expected, abs=0.05)
