"""Round-off is no difference between values, and a real difference is never round-off."""

import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, RUN, long_frame, on_frame, quietly
from pytest import approx

from smoothtests_ext import SmoothTestWarning, median_test, wilcoxon_test

START = [57.8, 60.2, 44.3, 64.1, 57.6, 42.2, 46.0, 40.5, 67.9, 45.6, 41.1, 67.7, 65.2, 67.2, 43.9]
END = [57.9, 60.5, 44.4, 64.4, 57.7, 42.3, 46.3, 40.8, 68.4, 46.0, 41.5, 68.1, 65.7, 67.7, 44.3]
DIFFERENCES = {
    "float64": (lambda end, start: end - start, 1),
    "float32": (lambda end, start: end.astype("f4") - start.astype("f4"), 1),
    "epoch seconds": (lambda end, start: (1.7e9 + end) - (1.7e9 + start), 1),
    "epoch seconds in minutes": (lambda end, start: ((1.7e9 + end) - (1.7e9 + start)) / 60, 60),
    "about zero": (lambda end, start: (end - start - 0.3) * 1e30, 1e-30),
}


@pytest.mark.parametrize("kind", DIFFERENCES)
def test_a_change_from_baseline(kind):
    change = DIFFERENCES[kind][0](np.array([*END, 53.0]), np.array([*START, 52.8]))
    # Five of the 12,870 splits are as extreme.
    assert median_test(change[8:], change[:8]).pvalue == approx(2 * 5 / 12870)


@quietly
@pytest.mark.parametrize("design", [{}, {"event": "died"}, {"strata": "site"}], ids=str)
@pytest.mark.parametrize("kind", DIFFERENCES)
def test_computed_values_give_the_result_of_rounded_ones(test, rng, kind, design):
    run, arm, place = np.indices((12, 2, 15)).reshape(3, -1)
    start, change = rng.integers(400, 700, run.size) / 10, rng.integers(0, 7, run.size) / 10
    frame = pd.DataFrame({"run": run, "arm": arm, "site": place % 2, "died": place % 5 > 0})
    subtract, unit = DIFFERENCES[kind]
    computed, rounded = (
        frame.assign(y=y).smoothtest.compare("y", "arm", per="run", test=test, **design)
        for y in (subtract((start + change).round(1), start), change / unit)
    )
    columns = ["pvalue", "zvalue", "prob_superior"]
    pd.testing.assert_frame_equal(
        computed.summary_frame()[columns], rounded.summary_frame()[columns], rtol=1e-4
    )


def test_a_large_sample_and_a_constant_one(test, rng):
    start, change = rng.integers(400, 700, (2, 20_000)) / 10, rng.integers(0, 7, (2, 20_000)) / 10
    assert tuple(RUN[test](*(start + change - start))) == tuple(RUN[test](*change))
    with pytest.warns(SmoothTestWarning, match="no evidence"):
        assert RUN[test](*((start + 0.1).round(1) - start)[:, :30]).pvalue == 1


@pytest.mark.parametrize(
    "draw",
    [
        *DRAWS.values(),
        lambda rng, n: np.exp(rng.normal(size=n) * 30),
        lambda rng, n: np.r_[1e12 + rng.random(n - 1), 0],
        lambda rng, n: rng.choice([1e12, 1e12 + 1, 1e12 + 2, 2e12, 3e12], n),
        lambda rng, n: rng.choice([1000.25, 1000.5, 2000, 3000], n),
        lambda rng, n: rng.choice([1e-300, 1e-200, 0.3, 0.7], n),
        lambda rng, n: 1000 * rng.integers(1, 3, n) + 1e-4 * rng.normal(size=n),
        lambda rng, n: 1.7e9 + 3600 * rng.integers(0, 9, n) + rng.integers(0, 3, n) / 1000,
    ],
)
def test_real_differences_stay(rng, draw):
    for size in (6, 20, 20, 20, 200):
        y, x = draw(rng, size), draw(rng, size)
        result = wilcoxon_test(y, x, method="asymptotic")
        assert (result.median_group, result.median_reference) == (np.median(y), np.median(x))
        assert result.prob_superior == approx(np.mean(np.sign(y[:, None] - x)) / 2 + 0.5, rel=1e-12)


def test_a_null_shift_keeps_the_ties_of_single_precision(test, rng):
    frame = long_frame(*rng.integers(1, 8, (2, 20)) / 10)
    single = on_frame(test, frame.astype({"y": "float32"}), null_shift=0.1)
    assert tuple(single) == approx(tuple(on_frame(test, frame, null_shift=0.1)), rel=1e-5)
