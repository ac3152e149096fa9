"""Whatever the frame, the outcome is a valid result or a SmoothTestError."""

import re
from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from oracles import on_frame

from smoothtests_ext import SmoothTestError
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
    (["a", "b"], object),
    (["a", "b", "a ", None], "category"),
    ([1, "b", None], object),
    ([0.5, 2.0, np.nan], "float64"),
    ([False, True], "bool"),
    ([0, 1, 2], "Int8"),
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
def frames(draw, turn):
    """The size and the kind of values go by turns. Left to chance, a few kinds fill a whole run."""
    size = [12, 26, 12, 26, 6, 3, 0][turn % 7]

    def column(kinds):
        cells, dtype = draw(st.sampled_from(kinds))
        return pd.Series(draw(st.lists(cells, min_size=size, max_size=size)), dtype=dtype)

    def labels(run):
        """They take turns unless a draw says otherwise, since the simplest draws are all alike."""
        cells, dtype = draw(st.sampled_from(LABELS))
        skips = draw(st.lists(st.integers(0, 3), min_size=size, max_size=size))
        places = (np.arange(size) // run + skips).astype(int) % len(cells)
        return pd.Series([cells[place] for place in places], dtype=dtype)

    values = column([VALUES[turn % len(VALUES)]])
    return pd.DataFrame({"y": values, "arm": labels(1), "site": labels(6), "died": column(EVENTS)})


def on_many_frames(check, examples_a_turn, *others):
    run = settings(max_examples=examples_a_turn, deadline=None, database=None)
    for turn in range(2 * len(VALUES)):
        seed(turn)(run(given(frames(turn), st.tuples(*others))(lambda f, rest: check(f, *rest))))()


def result_or_none(call):
    try:
        return call()
    except SmoothTestError:
        return None


def assert_enough_results(tally, share):
    """Refusing every frame would satisfy all the other assertions."""
    for kind, gave_result in tally.items():
        assert len(gave_result) >= 20, kind
        assert np.mean(gave_result) >= share, (kind, np.mean(gave_result))


def events_for(accepts, frame):
    if accepts.needs_competing:
        return {"event": "died", "competing": pd.Series(data=False, index=frame.index)}
    return {"event": "died"} if accepts.needs_events else {}


@pytest.mark.filterwarnings("error", "ignore::smoothtests_ext.SmoothTestWarning")
def test_a_result_or_a_clear_error():
    tally = defaultdict(list)

    def check(frame, test, as_table, options):
        takes = CATALOG[test].test.accepts.names | {"alternative"}
        if options.get("method") in CATALOG[test].test.accepts.methods and test != "quantile":
            takes |= {"method"}
        options = {name: chosen for name, chosen in options.items() if name in takes}
        options |= events_for(CATALOG[test].test.accepts, frame)
        if "horizon" in takes:
            is_time = frame["y"].dtype.kind == "m"
            if frame["y"].dtype.kind in "ifm":  # few draws are all positive
                frame["y"] = frame["y"].abs()
            options["horizon"] = pd.Timedelta(days=1) if is_time else 1
        before = repr(frame.to_dict("list")), list(frame.dtypes)
        call = partial(on_frame, test.replace("-", "_"), frame, **options)
        if as_table:
            options |= {"per": None if "strata" in options else "site", "conf_int": True}
            call = partial(frame.smoothtest.compare, "y", "arm", test=test, **options)
        result = result_or_none(call)
        has_pvalue = False
        if result is not None:
            rows = result.summary_frame()
            made = rows[rows["method"] != ""]
            has_pvalue = len(made) > 0
            assert made["pvalue"].between(0, 1).all()
            assert np.isfinite(made["zvalue"]).all()
            assert made[["ci_low", "ci_high"]].notna().all(axis=None)
            assert (rows["notes"].drop(made.index) != "").all()
            assert CATALOG[test].test.words.title in result.summary().as_text()
            assert as_table or not re.search(r"\b(nan|n/a)\b", result.report())
        assert (repr(frame.to_dict("list")), list(frame.dtypes)) == before
        tally[test].append(has_pvalue)
        tally["table" if as_table else "single"].append(has_pvalue)

    def check_each(frame, as_table, options):
        for test in CATALOG:
            check(frame.copy(), test, as_table, options)

    on_many_frames(check_each, 4, st.booleans(), OPTIONS)
    assert len(tally) == len(CATALOG) + 2
    assert_enough_results(tally, 0.15)


@pytest.mark.filterwarnings("error", "ignore::smoothtests_ext.SmoothTestWarning")
def test_pairs_and_several_groups_give_a_result_or_a_clear_error():
    tally = defaultdict(list)

    def check(frame, test, is_paired, options):
        options.pop("alternative", None)
        if options.get("method") == "published":  # the paper has no test of several groups
            del options["method"]
        runs = {"omnibus": partial(frame.smoothtest.omnibus, test=test)}
        if is_paired:
            arms = frame["arm"].astype(str).str.strip()
            frame = frame.assign(id=frame.groupby(arms, dropna=False).cumcount())
            options = {"subject": "id", "scale": options.get("scale", "difference")}
            runs = {
                "repeated": partial(frame.smoothtest.omnibus, test=test),
                "pairs": getattr(frame.smoothtest, test),
            }
        for kind, run in runs.items():
            result = result_or_none(partial(run, "y", "arm", **options))
            tally[kind].append(result is not None)
            if result is not None:
                assert 0 < result.pvalue <= 1
                assert np.isfinite(result.statistic)
                assert "p-value" in result.summary().as_text()
                assert re.search(r"\bp [=<>] [01]", result.report())

    on_many_frames(check, 8, st.sampled_from(["median", "wilcoxon"]), st.booleans(), OPTIONS)
    assert len(tally) == 3
    assert_enough_results(tally, 0.1)
