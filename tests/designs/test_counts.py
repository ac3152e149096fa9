"""Counts in place of rows, against the repeated rows."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import quietly
from pytest import approx
from studies import EVERY_TEST, trial

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestError, SmoothTestWarning
from smoothtests_ext.data import weights


def histogram(rng, most):
    rows = trial(rng, 30, 30).assign(count=rng.integers(most, size=60))
    return rows.assign(y=rows.y.round(2) + 0.01, yes=rows.y > 0.5, dose=rng.integers(3, size=60))


def repeated(rows):
    return rows.loc[rows.index.repeat(rows["count"])].reset_index(drop=True)


@pytest.fixture
def without_repeating(monkeypatch):
    monkeypatch.setattr(weights, "MOST_REPEATED", 0)


@quietly
@pytest.mark.parametrize(("value", "options"), EVERY_TEST)
def test_every_result_is_that_of_the_repeated_rows(rng, value, options):
    rows = histogram(rng, 4)
    for design in ({"per": "site"}, {"cluster": "dose"}):
        found = rows.smoothtest.compare(value, "arm", freq_weights="count", **options, **design)
        expected = repeated(rows).smoothtest.compare(value, "arm", **options, **design)
        pd.testing.assert_frame_equal(found.summary_frame(), expected.summary_frame())
    assert found[0].summary().as_text() == expected[0].summary().as_text()
    lines = zip(found[0].plot().lines, expected[0].plot().lines, strict=True)
    assert all(np.array_equal(one.get_xydata(), other.get_xydata()) for one, other in lines)


@quietly
def test_every_table_is_that_of_the_repeated_rows(rng):
    rows = histogram(rng, 4)
    for call in (
        lambda frame, **counts: frame.smoothtest.omnibus("y", "dose", **counts),
        lambda frame, **counts: frame.smoothtest.trend("y", "dose", event=frame.died, **counts),
        lambda frame, **counts: frame.smoothtest.describe(["y", "yes"], frame.dose > 0, **counts),
        lambda frame, **counts: frame.smoothtest.subgroups("y", "arm", factors="dose", **counts),
    ):
        assert (
            call(rows, freq_weights="count").summary().as_text()
            == call(repeated(rows)).summary().as_text()
        )


@quietly
@pytest.mark.parametrize(("value", "options"), EVERY_TEST)
def test_counts_too_large_to_repeat_give_nearly_the_same(rng, value, options, without_repeating):
    rows = histogram(rng, 60)
    found = rows.smoothtest.compare(value, "arm", freq_weights="count", **options)[0]
    expected = repeated(rows).smoothtest.compare(value, "arm", **options)[0]
    counts = ("n_group", "n_reference", "n_dropped", "events_group")
    for name in (*counts, "median_group", "median_reference", "prob_superior"):
        assert getattr(found, name) == approx(getattr(expected, name), nan_ok=True), name
    assert found.estimate == approx(expected.estimate, rel=1e-4)
    assert found.zvalue == approx(expected.zvalue, rel=0.1, abs=0.1)
    assert found.conf_int() == approx(expected.conf_int(), abs=0.15 * np.ptp(expected.conf_int()))
    assert "large-sample form" in found.summary().as_text()


@quietly
def test_large_counts_are_described_as_the_repeated_rows(rng, without_repeating):
    rows = histogram(rng, 60)
    options = {"means": "y", "smd": True, "overall": True, "pvalue": False}
    found = rows.smoothtest.describe(["y", "yes", "dose"], "arm", freq_weights="count", **options)
    expected = repeated(rows).smoothtest.describe(["y", "yes", "dose"], "arm", **options)
    pd.testing.assert_frame_equal(found.summary_frame(), expected.summary_frame())
    overall = rows.smoothtest.omnibus("y", "dose", event="died", freq_weights="count")
    of_repeated = repeated(rows).smoothtest.omnibus("y", "dose", event="died")
    pd.testing.assert_frame_equal(overall.survival_at([0.3, 1]), of_repeated.survival_at([0.3, 1]))
    assert (overall.nobs, overall.n_dropped) == (of_repeated.nobs, 0)


@quietly
@pytest.mark.parametrize("most", [4, 10**8])
def test_a_missing_count_drops_its_row_on_dask_too(rng, most):
    rows = histogram(rng, most)
    rows["count"] = rows["count"].mask(rows.index == 0)
    options = {"per": "site", "freq_weights": "count"}
    expected = rows.smoothtest.compare("y", "arm", **options).summary_frame()
    assert expected["n_dropped"].sum() == 1
    assert expected[["n_group", "n_reference"]].sum().sum() == rows["count"].sum()
    found = dd.from_pandas(rows, 3).smoothtest.compare("y", "arm", **options)
    pd.testing.assert_frame_equal(found.summary_frame(), expected)


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (1.5, {}, "not whole"),
        (-1, {}, "negative"),
        (0, {}, "0 or missing in every row"),
        (10**6, {"cluster": "dose"}, "limit is 10,000,000"),
        (10**6, {"method": "exact"}, "too many"),
    ],
)
def test_bad_counts_are_refused(rng, count, options, message):
    rows = histogram(rng, 4).assign(count=count)
    with pytest.raises(SmoothTestError, match=message):
        rows.smoothtest.median("y", "arm", freq_weights="count", **options)


@quietly
def test_one_value_may_dominate_the_superiority():
    rows = pd.DataFrame({"y": [0, 1] * 2, "arm": [*"aabb"], "count": [110_000, 100, 110_000, 140]})
    found = rows.smoothtest.brunner_munzel("y", "arm", freq_weights="count")
    expected = repeated(rows).smoothtest.brunner_munzel("y", "arm")
    assert found.pvalue == approx(expected.pvalue, rel=0.02)


def test_rare_events_in_a_small_arm_warn_of_the_large_sample_form():
    rows = pd.DataFrame({"y": [1, 2] * 2, "arm": [*"aabb"], "count": [30, 300_000, 4, 2000]})
    tests = rows.assign(died=rows.y == 1).smoothtest
    for run in (tests.logrank, tests.omnibus):
        with pytest.warns(SmoothTestWarning, match="large-sample form"):
            run("y", "arm", event="died", freq_weights="count")
    shares = tests.proportion("died", "arm", freq_weights="count")
    expected = (
        repeated(rows).assign(died=lambda own: own.y == 1).smoothtest.proportion("died", "arm")
    )
    assert shares.pvalue == approx(expected.pvalue, rel=0.05)
