"""Intervals on data that are coarser than the bandwidth."""

import numpy as np
import pandas as pd
import pytest
from oracles import long_frame, on_frame, quietly

from smoothtests_ext import wilcoxon_test


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3, np.float32(0.1), 2.5e9])
def test_ratings_end_on_whole_steps(unit):
    # confint(coin::wilcox_test(y ~ g, conf.int = TRUE, distribution = "exact")) is [1, 2].
    y, x = np.repeat([3, 4, 5], [11, 15, 4]), np.repeat([1, 2, 3, 4], [5, 13, 10, 2])
    result = wilcoxon_test(*(side.astype(type(unit)) * unit for side in (y, x)))
    low, high = result.conf_int()
    assert (low, high) == pytest.approx((unit, 2 * unit), rel=1e-6)
    assert low <= result.estimate <= high


def test_a_rejected_null_is_an_end_with_a_note():
    y, x = np.repeat(range(4), [20, 30, 30, 20]), np.repeat(range(4), [35, 30, 25, 10])
    result = wilcoxon_test(y, x)
    assert (result.estimate, *result.conf_int()) == (0, 0, 1)
    assert result.pvalue < 0.05
    assert any("is itself rejected" in note for note in result.notes)
    levels = np.array([0, np.sqrt(2), np.pi, 5.7])
    assert wilcoxon_test(levels[y], levels[x]).conf_int()[1] in levels[:, None] - levels


@pytest.mark.parametrize("strata", [None, "site"])
def test_a_search_tolerance_is_never_shown(test, rng, strata):
    frame = long_frame(rng.poisson(2.2, 900), rng.poisson(1.9, 900), site=np.arange(1800) % 3)
    result = on_frame(test, frame, strata=strata)
    assert result.pvalue < 0.01
    assert (result.estimate, *result.conf_int()) == (0, 0, 0)


def test_many_zeros_beside_continuous_values(rng):
    result = wilcoxon_test(
        *rng.exponential(size=(2, 900)) * (rng.random((2, 900)) < [[0.3], [0.2]])
    )
    assert (result.estimate, result.conf_int()[0]) == (0, 0)
    assert any("to about a point" in note for note in result.notes)


@quietly
@pytest.mark.parametrize("null_shift", [0, 0.4, 1])
@pytest.mark.parametrize("design", [{}, {"strata": "site"}], ids=str)
def test_ends_are_steps_that_hold_the_estimate_and_no_rejected_null(test, rng, null_shift, design):
    run, arm, place = np.indices((30, 2, 24)).reshape(3, -1)
    y = rng.poisson(1.5 + arm * (run % 4) / 2)
    frame = pd.DataFrame({"run": run, "arm": arm, "y": y, "site": place % 2})
    options = {"test": test, "null_shift": null_shift, "conf_int": True, "method": "asymptotic"}
    rows = frame.smoothtest.compare("y", "arm", per="run", **options, **design).summary_frame()
    low, high, rejected = rows["ci_low"], rows["ci_high"], rows["pvalue"] <= 0.05
    assert (((low % 1 == 0) | (low == null_shift)) & ((high % 1 == 0) | (high == null_shift))).all()
    assert rows["estimate"].between(low, high).all()
    assert not (rejected & (low < null_shift) & (null_shift < high)).any()
    assert (rejected | ((low <= null_shift) & (null_shift <= high))).all()
