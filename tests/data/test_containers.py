"""Whatever holds the data, the result is that of the pandas column."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from oracles import quietly

from smoothtests_ext import SmoothTestError, median_test, wilcoxon_test

STEPS = pd.Series([5, 7, 8, 0, 9, 12, 8, 1, 2, 0, 3, 4, 6, 2])
GAPS = STEPS == 0
LEVELS = ["low", "mid", "high"]
NANOSECONDS = pd.to_timedelta(STEPS, unit="ns").mask(GAPS)
COLUMNS = {
    "float32": STEPS.astype("float32").mask(GAPS),
    "huge integers": (STEPS + 2**60).astype("Int64").mask(GAPS),
    "bools": (STEPS > 4).astype("boolean").mask(GAPS),
    "decimals": STEPS.map(Decimal).mask(GAPS, None),
    "text": STEPS.astype(str).astype(object).mask(GAPS, None),
    "categories": STEPS.astype(str).mask(GAPS).astype("category"),
    "levels": pd.cut(STEPS, [0, 3, 7, 12], labels=LEVELS),
    "durations": NANOSECONDS,
    "dates": pd.Timestamp("2020-01-01").as_unit("ns") + NANOSECONDS,
    "zoned dates": pd.Timestamp("2020-01-01", tz="Asia/Tokyo").as_unit("ns") + NANOSECONDS,
    "days": STEPS.map(lambda day: datetime.date(1600, 1, day) if day else None),
}


def as_polars(column):
    if column.dtype == "category" and column.cat.ordered:
        return pl.Series(pa.array(column).cast(pa.string())).cast(pl.Enum(LEVELS))
    return pl.Series(pa.array(column))


def as_masked(column):
    if not isinstance(column.dtype, np.dtype | pd.Int64Dtype | pd.BooleanDtype):
        return column.array
    filled = column.mask(column.isna(), column.iloc[0])
    dtype = getattr(column.dtype, "numpy_dtype", column.dtype)
    return np.ma.array(filled.to_numpy(dtype), mask=column.isna())


HOLDERS = {
    "Arrow": pa.array,
    "chunked": lambda column: pa.chunked_array([pa.array(column)[:2], pa.array(column)[2:]]),
    "Arrow-backed": lambda column: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(column))),
    "Polars": as_polars,
    "xarray": lambda column: xr.DataArray(
        column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    ),
    "masked": as_masked,
}


def figures(result):
    return (*result, result.n_dropped, result.estimate, result.median_group, result.conf_int())


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("kind", COLUMNS)
def test_any_holder_of_any_dtype(kind, holder):
    halves = COLUMNS[kind][:7], COLUMNS[kind][7:]
    expected = wilcoxon_test(*halves)
    assert (expected.n_dropped, expected.zvalue > 2) == (2, True)
    assert figures(wilcoxon_test(*map(HOLDERS[holder], halves))) == figures(expected)


@quietly
def test_categoricals_read_from_parquet_as_arrow(tmp_path, rng):
    frame = pd.DataFrame(
        {
            "y": pd.Categorical(rng.choice(LEVELS, 90), LEVELS, ordered=True),
            "arm": pd.Categorical(rng.choice(["placebo", "drug", None], 90), ["placebo", "drug"]),
            "site": pd.Categorical(rng.choice([*"zyx"], 90), [*"zyx"]),
        }
    )
    frame.to_parquet(tmp_path / "trial.parquet", row_group_size=40)
    arrow = pd.read_parquet(tmp_path / "trial.parquet", dtype_backend="pyarrow")
    kept = (frame["site"] != "z").to_numpy()
    found, expected = (
        one[kept].smoothtest.compare("y", "arm", per="site") for one in (arrow, frame)
    )
    assert found.summary().as_text() == expected.summary().as_text()


def test_chunks_whose_orders_conflict():
    chunks = [
        pa.array(pd.Categorical(LEVELS, order, ordered=True)) for order in (LEVELS, LEVELS[::-1])
    ]
    with pytest.raises(SmoothTestError, match="conflicting orders"):
        median_test(pa.chunked_array(chunks), chunks[0])


DAYS = np.array([5, 7, 8, 9, 12, 20, 1, 2, 3, 4, 6, 0])


@pytest.mark.parametrize(
    ("dates", "days_a_step"),
    [
        (np.datetime64("1600-01-01") + DAYS, 1),
        (np.datetime64("0001-01-01", "s") + DAYS.astype("m8[D]"), 1),
        ([datetime.date(1, 1, 1) + datetime.timedelta(int(day)) for day in DAYS], 1),
        ([datetime.datetime(1, 1, 1) + datetime.timedelta(1e5 * day) for day in DAYS], 1e5),
        ((np.datetime64("1700-01-01") + 9000 * DAYS).astype("M8[ns]"), 9000),
        (pd.period_range("1600-01-01", periods=21, freq="D")[DAYS], 1),
        (list(pd.period_range("2020-01-01", periods=21, freq="W")[DAYS]), 7),
        (
            [
                (pd.Timestamp("2020", tz="UTC") + pd.Timedelta(days=day)).tz_convert(zone)
                for day, zone in zip(DAYS, ["Asia/Tokyo", "Europe/Paris"] * 6, strict=True)
            ],
            1,
        ),
    ],
)
def test_far_and_odd_dates(dates, days_a_step):
    frame = pd.DataFrame({"y": pd.Series(dates, dtype=object if type(dates) is list else None)})
    frame["arm"] = [1] * 6 + [0] * 6
    expected = median_test(DAYS[:6], DAYS[6:])
    table = frame.smoothtest.compare("y", "arm", conf_int=True)
    for result in (median_test(dates[:6], dates[6:]), table[0]):
        assert result.pvalue == expected.pvalue
        assert result.estimate.to_timedelta64() / np.timedelta64(1, "D") == 6 * days_a_step
        assert result.median_group > result.median_reference
        assert result.describe()["median"].iloc[0] == table.summary_frame()["median_group"][0]
        assert "Estimate" in result.summary().as_text()
    assert "interval" in table.summary().as_text()


def test_times_with_no_common_scale():
    days = DAYS.astype("m8[D]")
    with pytest.raises(SmoothTestError, match="no fixed length"):
        median_test(days[:6], days[6:], null_shift=np.timedelta64(1, "M"))
    with pytest.raises(SmoothTestError, match="no fixed length"):
        median_test(DAYS[:6].astype("m8[M]"), days[6:])
    dates = pd.date_range("2020", periods=4)
    with pytest.raises(SmoothTestError, match="time zone or none"):
        median_test(dates, dates.tz_localize("UTC"))
    assert median_test(dates.tz_localize("Asia/Tokyo"), dates.tz_localize("UTC")).estimate == (
        pd.Timedelta(hours=-9)
    )
