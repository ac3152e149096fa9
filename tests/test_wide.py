"""Tables with a column a gene: each row must equal its single call."""

import numpy as np
import pandas as pd
import pytest
from pandera.errors import SchemaError, SchemaErrors
from pytest import approx

from smoothtests_ext import SmoothTestError, SmoothTestWarning

FIGURES = [
    *("n_group", "n_reference", "n_dropped", "median_group", "median_reference"),
    *("prob_superior", "statistic", "zvalue", "pvalue", "bandwidth"),
]


def mixed_frame():
    rng = np.random.default_rng(0)
    gaps = np.where(rng.random(40) < 0.2, np.nan, rng.normal(size=40))
    counts = rng.poisson(0.7, 40)
    columns = {
        "float": rng.normal(size=40),
        "single": rng.normal(size=40).astype("float32"),
        "gaps": gaps,
        "whole": counts,
        "flag": counts > 0,
        "huge": 2**60 + rng.permutation(40),
        "nullable": pd.array(gaps, dtype="Float64"),
        "text": counts.astype(str),
        "sparse": pd.arrays.SparseArray(counts),
        "sparse ones": pd.arrays.SparseArray(counts * 1.0, fill_value=1.0),
        "sparse gaps": pd.arrays.SparseArray(gaps.round()),
        "sparse huge": pd.arrays.SparseArray(2**60 + counts, fill_value=2**60),
        7: rng.normal(size=40),
    }
    return pd.DataFrame(columns | {"arm": [*"ab"] * 20}), list(columns)


def test_columns_read_together_equal_those_read_alone():
    frame, keys = mixed_frame()
    table = frame.smoothtest.compare(keys, "arm", test="wilcoxon").summary_frame()
    for key, (_, row) in zip(keys, table.iterrows(), strict=True):
        alone = frame.smoothtest.wilcoxon(key, "arm").summary_frame().iloc[0]
        assert row["variable"] == key
        assert row[FIGURES].tolist() == approx(alone[FIGURES].tolist(), rel=1e-9), key
    assert table["notes"].str.contains("holds text").tolist() == [key == "text" for key in keys]


@pytest.mark.parametrize("key", ["gaps", "nullable", "sparse gaps"])
def test_pandera_names_the_column_of_a_block_that_has_gaps(key):
    frame, _ = mixed_frame()
    with pytest.raises(SmoothTestError, match=f"Column '{key}' has .* missing") as caught:
        frame.smoothtest.compare(["float", "sparse", key], "arm", nan_policy="raise")
    assert isinstance(caught.value.__cause__, SchemaError | SchemaErrors)


def test_a_negative_time_is_noted_in_its_own_row():
    frame, _ = mixed_frame()
    table = frame.assign(died=1).smoothtest.compare(["whole", "float"], "arm", event="died")
    assert table.summary_frame()["notes"].str.contains("negative times").tolist() == [False, True]


def test_zeros_that_pandas_took_for_gaps_are_warned_of():
    frame, _ = mixed_frame()
    lost = frame[["whole", "float"]].replace(0, np.nan).astype(pd.SparseDtype(float))
    with pytest.warns(SmoothTestWarning, match=r"fillna\(0\)"):
        lost.smoothtest.compare(["whole", "float"], frame["arm"])
    mended = lost.fillna(0).smoothtest.compare(["whole", "float"], frame["arm"])
    assert mended.pvalue.equals(frame.smoothtest.compare(["whole", "float"], "arm").pvalue)
