"""The Brunner–Munzel test, and the interval for superiority."""

import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, RUN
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
    result = brunner_munzel_test(y, x)
    assert (result.estimate, result.zvalue) == approx((theta, 2 * (theta - 0.5) / np.sqrt(share)))
    for end in result.conf_int():
        assert (theta - end) ** 2 == approx(1.959964**2 * share * end * (1 - end))
    assert RUN[test](y, x).superiority_int() == result.conf_int()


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
    assert (apart.zvalue, *apart.conf_int()) == approx((np.sqrt(10), 1 / (1 + 0.384146), 1))
    assert any("do not overlap" in note for note in apart.notes)
    with pytest.warns(SmoothTestWarning, match="no evidence"):
        constant = brunner_munzel_test([2] * 9, [2] * 9, method=method)
    assert constant.pvalue == 1
    assert constant.conf_int()[0] < 0.5 < constant.conf_int()[1]


def test_one_overlap_claims_little_more_than_counting_allows():
    assert brunner_munzel_test([8.5, *range(10, 19)], range(10)).pvalue > 1e-5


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
