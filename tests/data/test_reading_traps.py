"""Frames that could be read wrongly in silence, and messages that must name the real cause."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import xarray as xr
from oracles import long_frame, on_frame, quietly
from pytest import approx

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestError, SmoothTestWarning, sign_test, wilcoxon_test

CALLS = ["wilcoxon", "compare", "omnibus", "describe"]


@pytest.fixture
def files(tmp_path, rng):
    """A frame, and the same as Dask reads it from files in each of which the index restarts."""
    frame = pd.DataFrame({"g": rng.integers(2, size=160), "site": np.arange(160) % 2})
    frame["y"] = (rng.normal(size=160) + frame["g"]).round(6)
    frame["status"] = rng.integers(3, size=160)
    for at in range(4):
        frame[40 * at :][:40].to_csv(tmp_path / f"part{at}.csv", index=False)
    return frame, dd.read_csv(tmp_path / "part*.csv")


def by_series(frame, source):
    table = frame.smoothtest.compare("y", source.g == 1, per="site", event=source.status > 0)
    return table.pvalue.tolist()


def test_a_dask_series_meets_its_own_rows_or_is_refused(files, tmp_path):
    frame, ddf = files
    expected = approx(by_series(frame, frame))
    assert by_series(ddf, ddf) == expected
    assert by_series(ddf[ddf.y > -1], ddf) == approx(by_series(frame[frame.y > -1], frame))
    reordered = ddf.partitions[[2, 1, 0, 3]]
    for changed in (ddf.persist(), ddf.repartition(npartitions=2), ddf.shuffle("site"), reordered):
        with pytest.raises(SmoothTestError, match="cannot be matched"):
            by_series(changed, ddf)
        assert by_series(changed, changed) == expected
    indexed = dd.from_pandas(frame, npartitions=4)
    assert by_series(indexed.repartition(npartitions=2), indexed) == expected
    assert by_series(indexed.shuffle("site"), indexed) == expected
    indexed.to_parquet(tmp_path / "parquet")
    stored = dd.read_parquet(tmp_path / "parquet")
    assert by_series(stored, stored) == expected


def test_a_sparse_column_filled_with_nan_warns_on_every_route(rng):
    values = np.where(rng.random(80) < 0.5, np.nan, rng.lognormal(size=80))
    values[0] = 0
    frame = long_frame(values[:40], values[40:], site=0, z=1.0 * np.arange(80))
    frame["y"] = pd.arrays.SparseArray(frame["y"])
    routes = [lambda name=name: on_frame(name, frame) for name in CALLS] + [
        lambda: frame.smoothtest.compare(["y", "z"], "arm"),
        lambda: dd.from_pandas(frame, npartitions=2).smoothtest.compare("y", "arm", per="site"),
        lambda: wilcoxon_test(frame["y"], frame["z"]),
        lambda: sign_test(frame["y"].array),
    ]
    for route in routes:
        with pytest.warns(SmoothTestWarning, match="fill value is NaN"):
            route()
    assert frame.smoothtest.wilcoxon("z", "arm").nobs == 80


@pytest.mark.parametrize("container", [pa.array, pl.Series, xr.DataArray, np.array, list])
def test_a_mask_in_any_container_is_a_mask(teeth, container):
    table = teeth.smoothtest.compare("len", "supp", per="dose")
    assert table[container([False, False, True])]["dose"].tolist() == [2]
    assert table[container([2, 0])]["dose"].tolist() == [2, 0.5]
    with pytest.raises(SmoothTestError, match="not rows"):
        table[container([True, False])]


@pytest.mark.parametrize("typo", ["VC.", "V-C", "VC\x07", "'VC'", "V C"])
@pytest.mark.parametrize("name", CALLS[1:])
def test_labels_that_differ_in_punctuation_warn(teeth, name, typo):
    teeth.loc[0, "supp"] = typo
    with pytest.warns(SmoothTestWarning, match="look alike"):
        on_frame(name, teeth, "len", "supp")


def test_signs_and_decimal_points_tell_labels_apart(rng):
    labels = ["ER", "ER-", "ER+", "1.5", "15", "1-5", "-15", "+/-", "-/-", "*", "**"]
    frame = pd.DataFrame({"y": rng.normal(size=88), "arm": labels * 8})
    assert frame.smoothtest.omnibus("y", "arm").df == 10


@pytest.mark.parametrize("name", CALLS)
def test_strata_that_are_a_measurement_warn(rng, name):
    frame = long_frame(*rng.normal(size=(2, 40)), baseline=rng.normal(80, 2, 80).round(1))
    with pytest.warns(SmoothTestWarning, match="strata of 'baseline'.*a measurement"):
        on_frame(name, frame, strata="baseline")


@quietly
@pytest.mark.parametrize("name", CALLS)
def test_errors_name_the_subject_and_the_nested_column(teeth, name):
    teeth["animal"] = [f"pig {at}" for at in [*range(30), 7, *range(1, 30)]]
    with pytest.raises(SmoothTestError, match=r"'pig 7' of column 'animal' has a label twice.*OJ"):
        on_frame(name, teeth, "len", "supp", subject="animal")
    teeth["cage"] = np.arange(60) // 5
    try:
        message = repr(on_frame(name, teeth, "len", "supp", strata="cage"))
    except SmoothTestError as error:
        message = str(error)
    assert "each label of 'cage' belongs to one group" in " ".join(message.split())


def test_dask_names_the_subject_too(teeth):
    teeth["animal"] = [f"pig {at}" for at in [*range(30), 7, *range(1, 30)]]
    ddf = dd.from_pandas(teeth, npartitions=2).assign(site=1)
    with pytest.raises(SmoothTestError, match="'pig 7' of column 'animal'"):
        ddf.smoothtest.compare("len", "supp", per="site", subject="animal")


def test_run_end_encoded_arrays_are_read():
    sample, reference = [1, 1, 1, None, 4, 4, 9], [0, 0, 2, 2, 3]
    encoded = pc.run_end_encode(pa.array(sample))
    expected = wilcoxon_test(sample, reference).pvalue
    assert wilcoxon_test(encoded, reference).pvalue == expected
    columns = {"y": sample + reference, "arm": ["b"] * 7 + ["a"] * 5}
    frame = pd.DataFrame(
        {
            name: pd.arrays.ArrowExtensionArray(pc.run_end_encode(pa.array(cells)))
            for name, cells in columns.items()
        }
    )
    assert frame.smoothtest.wilcoxon("y", "arm").pvalue == expected


def test_a_family_that_cannot_reject_says_so():
    frame = pd.DataFrame({"y": range(16), "arm": np.arange(16) // 4})
    table = frame.smoothtest.compare("y", "arm", test="wilcoxon")
    assert table.pvalue_adj.min() == approx(6 * 2 / 70)
    for text in (repr(table), table["notes"][0], " ".join(table[0].notes)):
        assert "no adjusted p-value below 0.17" in " ".join(text.split())
    assert "could not have rejected after adjustment" in table[0].report()
    for adjustment in (None, "fdr_bh"):
        free = frame.smoothtest.compare("y", "arm", test="wilcoxon", p_adjust=adjustment)
        assert not "".join(free["notes"])


@pytest.mark.parametrize("name", [*CALLS, "quantile", "brunner_munzel"])
def test_every_summary_says_that_rows_are_taken_as_independent(teeth, name):
    result = on_frame(name, teeth, "len", "supp")
    for shown in [result] + ([result.tost(0.1, 0.9)] if name not in CALLS[1:] else []):
        assert "rows are taken as independent" in " ".join(shown.summary().as_text().split())
