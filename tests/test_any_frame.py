"""Whatever the frame, the outcome is a valid result or a SmoothTestError."""

import re
import warnings
from functools import partial

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import on_frame

from smoothtests_ext import SmoothTestError, SmoothTestWarning
from smoothtests_ext.catalog import CATALOG

TEXTS = st.sampled_from(["1", " 2.5", "3,5", "1,234", "", "NA", "-inf", "1e3", "x", "−4"])
SMALL = st.integers(-3, 3)
VALUES = [
    (st.floats(), "float64"),
    (st.floats(-10, 10), "float64"),
    (st.floats(width=32), "float32"),
    (st.sampled_from([0.0, 1.0, 1e308, -1e308, 5e-324, np.inf, -np.inf]), "float64"),
    (st.integers(-(2**63), 2**63 - 1), "int64"),
    (SMALL, "int8"),
    (SMALL | st.none(), "Int64"),
    (st.floats(-5, 5) | st.none(), "double[pyarrow]"),
    (st.booleans() | st.none(), "boolean"),
    (SMALL, "category"),
    (TEXTS, "string"),
    (st.decimals(places=2), object),
    (TEXTS | SMALL | st.floats() | st.none() | st.dates() | st.lists(SMALL, max_size=1), object),
    (
        st.timedeltas(pd.Timedelta(days=-9000), pd.Timedelta(days=9000)) | st.none(),
        "timedelta64[us]",
    ),
    (st.datetimes(pd.Timestamp("1900"), pd.Timestamp("2100")) | st.none(), "datetime64[us]"),
]
LABELS = [
    (st.sampled_from(["a", "b"]), object),
    (st.sampled_from(["a", "b", "a ", None]), "category"),
    (st.sampled_from([1, "b", None]), object),
    (st.sampled_from([0.5, 2.0, np.nan]), "float64"),
    (st.booleans(), "bool"),
    (st.integers(0, 2), "Int8"),
]
EVENTS = [
    (st.booleans(), "bool"),
    (st.sampled_from([1, 1, 1, 0, None]), "float64"),
    (st.sampled_from(["yes", "no"]), object),
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "strata": st.just("site"),
        "event": st.just("died"),
        "scale": st.just("ratio"),
        "alternative": st.sampled_from(["greater", "less"]),
        "method": st.sampled_from(["auto", "exact", "asymptotic", "published"]),
    },
)


@st.composite
def frames(draw):
    size = draw(st.sampled_from([0, 3, 6, 12, 12, 26, 26]))

    def column(kinds):
        cells, dtype = draw(st.sampled_from(kinds))
        return pd.Series(draw(st.lists(cells, min_size=size, max_size=size)), dtype=dtype)

    return pd.DataFrame(
        {"y": column(VALUES), "arm": column(LABELS), "site": column(LABELS), "died": column(EVENTS)}
    )


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(frames(), st.sampled_from(list(CATALOG)), st.booleans(), OPTIONS)
def test_a_result_or_a_clear_error(frame, test, as_table, options):
    takes = (
        CATALOG[test].test.accepts.names
        | {"alternative"}
        | ({"method"} if test != "quantile" else set())
    )
    options = {name: given for name, given in options.items() if name in takes}
    before = repr(frame.to_dict("list")), list(frame.dtypes)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", SmoothTestWarning)
        try:
            if as_table:
                per = None if "strata" in options else "site"
                result = frame.smoothtest.compare(
                    "y", "arm", per=per, test=test, conf_int=True, **options
                )
            else:
                result = on_frame(test.replace("-", "_"), frame, **options)
        except SmoothTestError:
            result = None
        if result is not None:
            rows = result.summary_frame()
            made = rows[rows["method"] != ""]
            assert made["pvalue"].between(0, 1).all()
            assert np.isfinite(made["zvalue"]).all()
            assert made[["ci_low", "ci_high"]].notna().all(axis=None)
            assert (rows["notes"].drop(made.index) != "").all()
            assert CATALOG[test].test.words.title in result.summary().as_text()
            assert as_table or not re.search(r"\b(nan|n/a)\b", result.report())
    assert (repr(frame.to_dict("list")), list(frame.dtypes)) == before


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(frames(), st.sampled_from(["median", "wilcoxon"]), st.booleans(), OPTIONS)
def test_pairs_and_several_groups_give_a_result_or_a_clear_error(frame, test, is_paired, options):
    options.pop("alternative", None)
    if is_paired:
        frame = frame.assign(
            id=frame.groupby(frame["arm"].astype(str).str.strip(), dropna=False).cumcount()
        )
        options = {"subject": "id", "scale": options.get("scale", "difference")}
    for run in [partial(frame.smoothtest.omnibus, test=test)] + [
        getattr(frame.smoothtest, test)
    ] * is_paired:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", SmoothTestWarning)
            try:
                result = run("y", "arm", **options)
            except SmoothTestError:
                continue
            assert 0 < result.pvalue <= 1
            assert np.isfinite(result.statistic)
            assert "p-value" in result.summary().as_text()
            assert re.search(r"\bp [=<>] [01]", result.report())
