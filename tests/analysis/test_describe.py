"""The descriptive table."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT, quietly
from pytest import approx

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset

MEASURES = ["bill_depth_mm", "body_mass_g"]


@pytest.fixture
def penguins():
    return load_dataset("penguins")


@pytest.mark.parametrize("by", ["species", "sex"])
def test_the_figures_are_pandas_and_the_pvalues_the_tests_own(penguins, test, by):
    before = penguins.copy()
    table = penguins.smoothtest.describe(MEASURES, by, test=test)
    rows = table.summary_frame().set_index(["variable", "group"])
    for name in MEASURES:
        grouped = penguins.groupby(by)[name]
        expected = grouped.describe()[["count", "50%", "25%", "75%"]]
        assert rows.loc[name, ["n", "median", "q1", "q3"]].to_numpy() == approx(expected.to_numpy())
        assert rows.loc[name, "n_missing"].to_dict() == (grouped.size() - grouped.count()).to_dict()
        single = getattr(penguins.smoothtest, test)(name, by) if by == "sex" else None
        single = single or penguins.smoothtest.omnibus(name, by, test=test)
        assert table.pvalue[name] == approx(single.pvalue, rel=1e-9, abs=0)
    pd.testing.assert_frame_equal(penguins, before)
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)


def test_the_summary_has_a_column_an_arm():
    # R: aggregate(nodes ~ rx, subset(survival::colon, etype == 2), quantile)
    table = load_dataset("colon").smoothtest.describe(["age", "nodes"], "rx", test="wilcoxon")
    text = " ".join(table.summary().as_text().split())
    assert "Lev (n = 310) Lev+5FU (n = 304) Obs (n = 315) p" in text
    assert "nodes 2 [1, 5] 2 [1, 4] 2 [1, 5]" in text
    assert "– n (missing) 304 (6) 295 (9) 312 (3)" in text
    assert "Kruskal–Wallis" in text
    assert text.count("missing") == 1


@pytest.mark.parametrize(
    "column",
    [
        lambda f: f["island"],
        lambda f: f["island"].astype(object),
        lambda f: f["island"].astype("category"),
        lambda f: f["body_mass_g"].gt(4000),
        lambda f: f["body_mass_g"].gt(4000).astype("boolean"),
        lambda f: f["body_mass_g"].floordiv(1000).astype("category"),
    ],
)
def test_a_nominal_column_is_counted(penguins, column):
    frame = penguins.assign(x=column)
    rows = frame.smoothtest.describe(["body_mass_g", "x"], "species").summary_frame()
    counts = rows.query("variable == 'x'").pivot(index="level", columns="group", values="count")
    assert (counts.to_numpy() == pd.crosstab(frame["x"], frame["species"]).to_numpy()).all()


def test_levels_times_text_and_codes_keep_their_own_terms():
    frame = pd.DataFrame(
        {"arm": [*"aaaaabbbbb"], "text": [*map(str, range(10))], "sex": [0, 1] * 5}
    )
    frame["pain"] = pd.cut(np.arange(10), [-1, 2, 6, 9], labels=["none", "mild", "severe"])
    frame["stay"] = pd.to_timedelta(np.arange(10), unit="D")
    table = frame.smoothtest.describe(["pain", "stay", "text", "sex"], "arm")
    assert "none [none, mild]" in repr(table)
    assert "7 days [6 days, 8 days]" in repr(table)
    assert table.summary_frame()["median"][3] == pd.Timedelta(days=7)
    assert any(note.startswith("sex: The table counts the ones") for note in table.notes)


@pytest.mark.parametrize("by", ["species", "sex"])
def test_an_empty_variable_does_not_stop_the_others(penguins, by):
    with pytest.warns(SmoothTestWarning, match="No test could be made for 'x'"):
        table = penguins.assign(x=np.nan).smoothtest.describe(["x", "body_mass_g"], by)
    assert table.pvalue.isna().tolist() == [True, False]
    assert ("lack of a label: 11" in " ".join(repr(table).split())) == (by == "sex")


@quietly
def test_the_figures_are_of_the_rows_that_strata_and_subjects_leave(teeth):
    teeth["id"] = np.arange(60) % 30
    teeth.loc[0, "len"] = np.nan
    for design, sizes in (({"strata": "dose"}, [30, 29]), ({"subject": "id"}, [29, 29])):
        table = teeth.smoothtest.describe("len", "supp", test="wilcoxon", **design)
        assert table.pvalue["len"] == approx(
            teeth.smoothtest.wilcoxon("len", "supp", **design).pvalue
        )
        assert table.summary_frame()["n"].tolist() == sizes
    assert "signed-rank" in repr(table)
    with pytest.raises(SmoothTestError, match="no form for several"):
        teeth.smoothtest.describe("len", "dose", test="quantile")


@pytest.mark.parametrize("n_visits", [2, 3])
def test_medians_and_p_come_from_the_same_subjects(n_visits):
    first = np.r_[60:66, 90:96]
    visits = [first, *(np.where(first < 70, np.nan, first - fall) for fall in (1, 2))]
    frame = pd.DataFrame(np.transpose(visits[:n_visits])).reset_index(names="id").melt("id")
    table = frame.smoothtest.describe("value", "variable", subject="id", test="wilcoxon")
    rows = table.summary_frame()
    assert rows["median"].tolist() == [92.5, 91.5, 90.5][:n_visits]
    assert rows["n_missing"].tolist() == [0, 6, 6][:n_visits]
    assert "unmatched, left out 6 0" in " ".join(repr(table).split())


def test_threads_leave_the_warning_filters_alone(penguins):
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda by: penguins.smoothtest.describe(MEASURES, by), ["species"] * 16))
    assert [one for one in warnings.filters if one[2] is SmoothTestWarning] == [
        one for one in before if one[2] is SmoothTestWarning
    ]
    sources = (ROOT / "smoothtests_ext").rglob("*.py")
    lines = [line for path in sources for line in path.read_text("utf-8").splitlines()]
    assert any("warnings.warn" in line for line in lines)
    assert not [line for line in lines if "catch_warnings" in line and ">>>" not in line]
