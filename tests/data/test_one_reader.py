"""Every route reads the same rows, and drops the same ones."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import on_frame, quietly

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import sign_test, signed_rank_test


def frame_with_gaps(rng):
    frame = pd.DataFrame(
        {
            "y": rng.normal(size=60),
            "arm": [*"ab"] * 30,
            "site": rng.integers(12, size=60),
            "id": np.arange(60) // 2,
        }
    )
    return frame.mask(rng.random(frame.shape) < 0.1).assign(all=1)


@quietly
@pytest.mark.parametrize("design", [{}, {"strata": "site"}, {"subject": "id"}], ids=str)
def test_every_route_keeps_the_rows_that_pandas_keeps(test, design, rng):
    for _ in range(3):
        frame = frame_with_gaps(rng)
        kept = frame.dropna(subset=["y", "arm", *design.values()])
        for column in design.values():
            kept = kept[kept.groupby(column)["arm"].transform("nunique") == 2]
        sizes = kept["arm"].value_counts().sort_index().tolist()
        n_dropped = len(frame) - len(kept)

        arguments = {"value": "y", "by": "arm", "test": test, **design}
        for rows in (
            on_frame(test, frame, **design).summary_frame(),
            frame.smoothtest.compare(**arguments).summary_frame(),
            dd.from_pandas(frame, 3).smoothtest.compare(per="all", **arguments).summary_frame(),
        ):
            assert rows.loc[0, ["n_reference", "n_group", "n_dropped"]].tolist() == [
                *sizes,
                n_dropped,
            ]
        overall = frame.smoothtest.omnibus(**arguments)
        assert (overall.describe()["n"].tolist(), overall.n_dropped) == (sizes, n_dropped)
        assert frame.smoothtest.describe(**arguments).summary_frame()["n"].tolist() == sizes


def test_paired_arrays_take_round_off_for_no_change_as_a_frame_does(test):
    before = np.array([0.3, 1.2, 2.5, 0.7, 1.9, 3.1, 2.2])
    after = np.array([0.1 + 0.2, 1.8, 3.5, 1.5, 2.4, 4.0, 2.9])
    result = {"median": sign_test, "wilcoxon": signed_rank_test}[test](after, before)
    assert result.pvalue == 2 / 2**6  # six rises, and one pair with no change


def test_a_result_can_be_pickled_after_planning(test, teeth):
    result = on_frame(test, teeth, "len", "supp")
    power = result.power(3)
    assert pickle.loads(pickle.dumps(result)).power(3) == power


def test_a_dask_column_given_as_a_series_keeps_its_name(teeth):
    parts = dd.from_pandas(teeth, 3)
    assert "supp = VC" in str(parts.smoothtest.compare("len", by=parts["supp"], per="dose"))
    others = parts["supp"].str.lower()
    assert "supp' = vc" in str(parts.smoothtest.compare("len", by=others, per="dose"))
