"""Polars frames and Arrow tables give the results of the pandas frame."""

import datetime as dt

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from oracles import quietly

import smoothtests_ext.polars  # noqa: F401
from smoothtests_ext import SmoothTestAccessor, SmoothTestError, SmoothTestWarning

DOSES = ["none", "low", "high"]
KINDS = {
    "eager": lambda frame: frame.smoothtest,
    "lazy": lambda frame: frame.lazy().smoothtest,
    "arrow": lambda frame: SmoothTestAccessor(in_two_chunks(frame)),
}
CALLS = {
    "median": lambda on: on.median("y", "arm", strata="site"),
    "durations": lambda on: on.wilcoxon("stay", "arm", cluster="id", covariates=["y", "dose"]),
    "dates": lambda on: on.quantile("day", "arm", q=0.3),
    "moments": lambda on: on.median("moment", "died"),
    "levels": lambda on: on.brunner_munzel("dose", "arm"),
    "logrank": lambda on: on.logrank("stay", "arm", event="died"),
    "rmst": lambda on: on.rmst("stay", "arm", event="died", horizon=pd.Timedelta(days=3)),
    "compare": lambda on: on.compare(["y", "count"], "dose", per=["site", "arm"]),
    "omnibus": lambda on: on.omnibus("count", "dose", test="wilcoxon"),
    "trend": lambda on: on.trend("y", "dose"),
    "subgroups": lambda on: on.subgroups("y", "arm", factors=["site", "dose"]),
    "describe": lambda on: on.describe(
        ["y", "died", "dose", "site", "stay"], "arm", nominal="site", means="stay", smd=True
    ),
}


def in_two_chunks(frame):
    """An old Polars does not tell Arrow that an Enum is ordered."""
    table = frame.drop("dose").to_arrow()
    doses = pa.array(pd.Categorical(frame["dose"].to_list(), DOSES, ordered=True))
    table = table.append_column("dose", doses)
    return pa.concat_tables([table[:50], table[50:]])


@pytest.fixture
def frames(rng):
    """The same cells, given to each library in its own types."""
    size = 180
    start = dt.datetime(2024, 1, 1, tzinfo=dt.UTC)
    cells = {
        "y": rng.normal(size=size).tolist(),
        "count": rng.poisson(4, size).tolist(),
        "arm": ["old", "new"] * (size // 2),
        "dose": rng.choice(DOSES, size).tolist(),
        "site": rng.integers(3, size=size).tolist(),
        "id": rng.integers(40, size=size).tolist(),
        "died": (rng.random(size) < 0.7).tolist(),
        "stay": [dt.timedelta(hours=int(n)) for n in rng.integers(1, 200, size)],
        "day": [dt.date(2024, 1, 1) + dt.timedelta(int(n)) for n in rng.integers(300, size=size)],
        "moment": [start + dt.timedelta(seconds=int(n)) for n in rng.integers(10**6, size=size)],
    }
    for at, column in enumerate(cells.values()):
        column[at] = None
    types = {"count": "Int64", "site": "Int64", "id": "Int64", "died": "boolean"}
    types |= {"dose": pd.CategoricalDtype(DOSES, ordered=True), "day": "datetime64[s]"}
    overrides = {"dose": pl.Enum(DOSES), "id": pl.UInt16}
    return pd.DataFrame(cells).astype(types), pl.DataFrame(cells, schema_overrides=overrides)


@quietly
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("call", CALLS)
def test_the_results_are_those_of_pandas(frames, kind, call):
    expected = CALLS[call](frames[0].smoothtest)
    found = CALLS[call](KINDS[kind](frames[1]))
    assert str(found.summary()) == str(expected.summary())
    assert found.summary_frame().astype(str).equals(expected.summary_frame().astype(str))


@quietly
def test_expressions_and_arrays_serve_as_labels_and_events(frames):
    plain, frame = frames
    expected = plain.smoothtest.logrank("stay", plain["count"] > 3, event=plain["site"] < 2)
    table = frame.to_arrow()
    for on, by, event in (
        (frame.lazy().smoothtest, pl.col("count") > 3, pl.col("site") < 2),
        (frame.smoothtest, frame["count"] > 3, frame["site"] < 2),
        (SmoothTestAccessor(table), pc.greater(table["count"], 3), pc.less(table["site"], 2)),
    ):
        found = on.logrank("stay", by, event=event)
        assert (found.pvalue, found.n_dropped) == (expected.pvalue, expected.n_dropped)
    with pytest.raises(SmoothTestError, match="by has 5 values, and the frame has 180"):
        frame.smoothtest.median("y", frame["arm"][:5])
    with pytest.raises(SmoothTestError, match="Only by=, event=, competing= and"):
        frame.smoothtest.median("y", "arm", strata=pl.col("site"))
    with pytest.raises(SmoothTestError, match=r"could not compute.*absent"):
        frame.smoothtest.median("y", pl.col("absent") > 0)


def test_only_the_named_columns_are_computed(frames):
    lazy = frames[1].lazy().with_columns(broken=pl.col("arm").cast(pl.Int64))
    assert (
        lazy.smoothtest.median("y", "arm").pvalue == frames[0].smoothtest.median("y", "arm").pvalue
    )


@pytest.mark.parametrize("kind", KINDS)
def test_names_are_looked_up_as_in_pandas(frames, kind):
    on = KINDS[kind](frames[1])
    with pytest.raises(SmoothTestError, match="Did you mean 'count'"):
        on.median("cont", "arm")
    with pytest.warns(SmoothTestWarning, match="so 'arm' was used"):
        on.median("y", "Arm")
    with pytest.raises(SmoothTestError, match="missing"):
        on.median("y", "arm", nan_policy="raise")


@pytest.mark.parametrize(
    "other",
    [{"y": [1]}, np.zeros((3, 2)), pd.Series([1]), pl.Series([1]), None, "data.csv"],
    ids=lambda other: type(other).__name__,
)
def test_any_other_object_is_refused(other):
    with pytest.raises(SmoothTestError, match="need a pandas or Polars frame, or an Arrow table"):
        SmoothTestAccessor(other)


def test_a_dask_frame_is_sent_to_its_own_accessor(teeth):
    with pytest.raises(SmoothTestError, match=r"import smoothtests_ext\.dask"):
        SmoothTestAccessor(dd.from_pandas(teeth, 2))
