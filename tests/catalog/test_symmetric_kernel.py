"""The median test with kernel="symmetric"."""

import numpy as np
import pytest
from oracles import DRAWS, all_sums, long_frame, on_frame, quietly, tails
from pytest import approx
from scipy import stats

from smoothtests_ext import median_test, wilcoxon_test

pytestmark = quietly


@pytest.mark.parametrize("kind", ["normal", "five-point", "zero-inflated"])
def test_it_follows_its_definition(rng, kind):
    pooled = DRAWS[kind](rng, 15)
    result = median_test(pooled[:6], pooled[6:], kernel="symmetric")
    spread = stats.iqr(pooled, scale="normal")
    widths = [result.bandwidth, wilcoxon_test(pooled[:6], pooled[6:]).bandwidth]
    assert widths == approx([spread / 15**0.25 / np.log(15)] * 2, rel=1e-12)
    distance = pooled - np.median(pooled)
    scores = np.sign(distance) * (1 - np.exp(-np.abs(distance) / result.bandwidth))
    assert result.statistic == approx(np.sum(1 - scores[6:]) / 2)
    assert result.pvalue == approx(tails(all_sums(scores, 6), scores[:6].sum(), 1e-11)["two-sided"])


@pytest.mark.parametrize("kind", ["normal", "five-point", "t-half"])
@pytest.mark.parametrize(("n", "m"), [(10, 10), (8, 30), (30, 31), (300, 200)])
def test_negation_changes_nothing(rng, kind, n, m):
    y, x = DRAWS[kind](rng, n) + 1, DRAWS[kind](rng, m)
    result, negated = (median_test(s * y, s * x, kernel="symmetric") for s in (1, -1))
    assert (negated.pvalue, negated.zvalue) == approx((result.pvalue, -result.zvalue), rel=1e-8)


@pytest.mark.parametrize(("n", "m"), [(16, 16), (9, 28)])
def test_the_default_p_is_near_the_exact_one(rng, n, m):
    for shift in np.linspace(0.3, 1.5, 12):
        y, x = rng.normal(size=n) + shift, rng.normal(size=m)
        auto, exact = (
            median_test(y, x, kernel="symmetric", method=way) for way in ("auto", "exact")
        )
        assert auto.pvalue == approx(exact.pvalue, rel=0.08)


def test_one_late_censoring_changes_little_and_does_not_stop_the_study(rng):
    frame = long_frame(rng.normal(size=25) + 0.5, rng.normal(size=25))
    whole = on_frame("median", frame, kernel="symmetric", bandwidth=0.1)
    frame["died"] = frame["y"] < frame["y"].max()
    censored = on_frame("median", frame, kernel="symmetric", bandwidth=0.1, event="died")
    assert (censored.zvalue, censored.pvalue) == approx((whole.zvalue, whole.pvalue), rel=0.1)
    assert not any("could stop" in note for note in censored.notes)
