"""Estimates, intervals and the result object."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, RUN, long_frame, on_frame, quietly
from pytest import approx

from smoothtests_ext import median_test, wilcoxon_test


@quietly
@pytest.mark.parametrize("kind", DRAWS)
@pytest.mark.parametrize(("n", "m"), [(1, 9), (8, 7), (30, 30), (301, 45), (400, 500)])
def test_estimates_are_the_classical_ones(rng, kind, n, m):
    y, x = DRAWS[kind](rng, n), DRAWS[kind](rng, m)
    differences, result = y[:, None] - x, wilcoxon_test(y, x)
    assert result.estimate == np.median(differences)
    assert result.prob_superior == approx(np.mean(differences > 0) + np.mean(differences == 0) / 2)
    assert (result.median_group, result.median_reference) == (np.median(y), np.median(x))
    assert median_test(y, x).estimate == np.median(y) - np.median(x)


def test_hodges_lehmann_between_two_lumps_and_with_infinities(rng):
    assert wilcoxon_test(np.repeat([0, 1], 50), np.zeros(80)).estimate == 0.5
    y, x = (
        np.r_[rng.normal(size=60), [np.inf] * 9],
        np.r_[rng.normal(size=50), np.inf, [-np.inf] * 4],
    )
    with np.errstate(invalid="ignore"):
        expected = np.median(np.where(y[:, None] == x, 0, y[:, None] - x))
    assert wilcoxon_test(y, x).estimate == expected


def test_no_matrix_of_pairs_is_built(rng):
    y, x = rng.normal(size=(2, 20_000))
    tracemalloc.start()
    estimate = wilcoxon_test(y + 1, x).estimate
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimate == approx(1, abs=0.05)
    assert peak < y.size * x.size / 4  # a matrix of single bytes would be four times this


@pytest.mark.parametrize("method", ["auto", "asymptotic", "published", "monte-carlo"])
@pytest.mark.parametrize("size", [8, 30])
def test_the_interval_ends_where_the_test_turns(test, rng, method, size):
    y, x = rng.normal(size=(2, size))
    options = {"method": method, "rng": 5, "n_resamples": 499}
    low, high = RUN[test](y, x, **options).conf_int(0.1)
    for end, outwards, side in ((low, -1e-5, "greater"), (high, 1e-5, "less")):
        outside, inside = (
            RUN[test](y, x, null_shift=end + step, alternative=side, **options)
            for step in (outwards, -outwards)
        )
        assert outside.pvalue <= 0.05 < inside.pvalue


@quietly
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("kind", ["normal", "five-point", "zero-inflated", "t-half"])
def test_the_interval_agrees_with_the_pvalue(test, rng, kind, alternative):
    run, arm, _ = np.indices((60, 2, 13)).reshape(3, -1)
    frame = pd.DataFrame(
        {"run": run, "arm": arm, "y": DRAWS[kind](rng, run.size) + arm * (run % 3)}
    )
    options = {
        "per": "run",
        "test": test,
        "alternative": alternative,
        "null_shift": 1,
        "alpha": 0.1,
    }
    rows = frame.smoothtest.compare("y", "arm", conf_int=True, **options).summary_frame()
    is_rejected_end = rows["notes"].str.contains("is itself rejected")
    assert (rows[["ci_low", "ci_high"]] == 1).any(axis=1)[is_rejected_end].all()
    assert is_rejected_end.any() == (kind == "five-point")
    is_outside = (rows["ci_low"] > 1) | (rows["ci_high"] < 1)
    assert ((is_outside | is_rejected_end) == (rows["pvalue"] <= 0.1)).all()
    assert (rows["ci_low"] <= rows["ci_high"]).all()
    assert np.isinf(rows["ci_high"]).all() or alternative != "greater"
    assert np.isinf(rows["ci_low"]).all() or alternative != "less"


def test_coverage(test, rng):
    run, arm = np.arange(1200).repeat(25), np.tile(np.arange(25) < 12, 1200)
    frame = pd.DataFrame({"run": run, "arm": arm, "y": rng.laplace(size=run.size) + 2 * arm})
    rows = frame.smoothtest.compare("y", "arm", per="run", test=test, conf_int=True).summary_frame()
    assert 0.93 < np.mean((rows["ci_low"] <= 2) & (rows["ci_high"] >= 2)) < 0.97


def test_an_overshooting_kernel_spans_its_gaps(rng):
    n_gaps, shifts = 0, np.linspace(-2.5, 2.5, 41)
    for _ in range(12):
        y, x = rng.normal(size=(2, 10))
        low, high = median_test(y, x, method="published").conf_int()
        results = [median_test(y, x, method="published", null_shift=shift) for shift in shifts]
        accepted = np.array([result.pvalue > 0.05 for result in results])
        inside = (low <= shifts) & (shifts <= high)
        assert not (accepted & ~inside).any()
        for at in np.flatnonzero(inside & ~accepted):
            n_gaps += any("gaps" in note for note in results[at].notes)
    assert n_gaps > 0


def test_heavy_ties_give_a_point_with_a_note(test):
    values = np.repeat([1, 2, 3], [30, 200, 30])
    result = RUN[test](values + 1, values)
    assert result.conf_int() == (1, 1)
    assert any("point" in note for note in result.notes)


def test_an_interval_finer_than_the_data_has_the_note(rng):
    result = median_test(*rng.normal(size=(2, 20_000)).round(1))
    low, high = result.conf_int()
    assert high - low < 0.05
    assert any("to about a point" in note for note in result.notes)


def test_the_interval_follows_the_units(test, rng):
    y, x = rng.normal(size=(2, 20))
    expected = np.array(RUN[test](y, x).conf_int())
    for unit in (1e-30, 1e30):
        assert np.array(RUN[test](y * unit, x * unit).conf_int()) / unit == approx(
            expected, abs=1e-5
        )


def test_a_result_is_immutable_picklable_and_unpacks(test, rng):
    y, x = rng.normal(size=(2, 12))
    frame = long_frame(y, x)
    results, expected = (
        (RUN[test](y, x), on_frame(test, frame)),
        RUN[test](y.copy(), x.copy()).conf_int(),
    )
    y[:], frame.loc[:, "y"] = 0, 0.0
    for result in results:
        statistic, pvalue = result
        assert (statistic, pvalue, result[1]) == (result.statistic, result.pvalue, result.pvalue)
        assert pickle.loads(pickle.dumps(result)).conf_int() == result.conf_int() == expected
        for name in ("pvalue", "group", "estimate", "anything"):
            with pytest.raises(dataclasses.FrozenInstanceError):
                setattr(result, name, 0)


def test_summary_frame(teeth):
    result = teeth.smoothtest.median("len", "supp")
    row = result.summary_frame().iloc[0]
    assert " ".join(row.index) == (
        "variable group reference n_group n_reference n_dropped median_group median_reference "
        "prob_superior statistic zvalue pvalue alternative method bandwidth notes "
        "estimate ci_low ci_high"
    )
    assert (row["variable"], row["group"], row["pvalue"]) == ("len", "VC", result.pvalue)
    assert (row["ci_low"], row["ci_high"]) == result.conf_int()


def test_ties_and_censoring_leave_no_accepted_shift_outside():
    y = np.repeat(range(10), [0, 3, 7, 19, 23, 17, 14, 11, 5, 1])
    x = np.repeat(range(11), [7, 10, 21, 20, 17, 12, 5, 6, 1, 0, 1])
    times = [
        6.3,
        24.5,
        6.3,
        4.2,
        2.8,
        9,
        11.1,
        4.2,
        19.9,
        15.1,
        5,
        4.2,
        20.5,
        4.6,
        2.8,
        2,
        8.1,
        6.1,
    ]
    times += [6.7, 17.7, 5, 1.5, 12.8, 3.3]
    censored = long_frame(
        times[:11], times[11:], died=~np.isin(np.arange(24), [1, 4, 10, 12, 17, 23])
    )
    for frame, options, accepted in (
        (long_frame(y, x), {}, 1),
        (long_frame([1, 1, 3, 2, 1, 2, 1, 3], [1, 1, 2, 0, 0, 6]), {}, 2),
        (censored, {"event": "died"}, 10.925),
    ):
        at_shift = on_frame("median", frame, null_shift=accepted, **options)
        low, high = on_frame("median", frame, **options).conf_int()
        assert at_shift.pvalue > 0.05
        assert low <= accepted <= high
        assert at_shift.conf_int() == approx((low, high), abs=1e-4)
