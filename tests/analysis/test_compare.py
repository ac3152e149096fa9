import pickle
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import on_frame, quietly
from pytest import approx
from statsmodels.stats.multitest import multipletests

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestError, SmoothTestWarning


@pytest.fixture
def trial(rng):
    size = 330
    frame = pd.DataFrame(
        {
            "site": rng.choice(["north", "south"], size),
            "year": rng.choice([2020, 2021], size),
            "arm": rng.choice(["placebo", "low", "high"], size),
            "sex": rng.choice(["f", "m"], size),
            "crp": rng.lognormal(size=size),
            "pain": rng.integers(1, 6, size),
            "died": rng.random(size) < 0.8,
        }
    )
    frame.loc[frame["arm"] == "high", "crp"] *= 3
    frame.loc[:9, "crp"] = np.nan
    return frame


@quietly
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strata": "sex"},
        {"event": "died"},
        {"event": "died", "strata": "sex"},
        {"method": "monte-carlo", "rng": 4, "n_resamples": 999},
    ],
    ids=str,
)
def test_each_row_is_the_single_call(test, trial, options):
    table = trial.smoothtest.compare(
        ["crp", "pain"], "arm", per=["site", "year"], test=test, conf_int=True, **options
    )
    rows = table.summary_frame()
    assert len(table) == len(rows) == 24
    for at, row in rows.iterrows():
        subset = trial[
            (trial["site"] == row["site"])
            & (trial["year"] == row["year"])
            & trial["arm"].isin(row[["group", "reference"]])
        ]
        single = on_frame(test, subset, row["variable"], "arm", **options)
        assert (
            (row["statistic"], row["pvalue"]) == approx(tuple(single), rel=1e-7) == tuple(table[at])
        )
        if at % 5 == 0:
            expected = single.summary_frame()
            pd.testing.assert_frame_equal(
                rows.loc[[at], expected.columns].reset_index(drop=True), expected, atol=1e-5
            )


def test_columns_pairs_and_reference(trial):
    rows = trial.smoothtest.compare("crp", "arm", per="site").summary_frame()
    assert " ".join(rows.columns) == (
        "site variable group reference n_group n_reference n_dropped median_group median_reference "
        "prob_superior statistic zvalue pvalue pvalue_adj reject alternative method bandwidth notes"
    )
    assert list(rows["group"] + "-" + rows["reference"])[:3] == [
        "low-high",
        "placebo-high",
        "placebo-low",
    ]
    against = trial.smoothtest.compare("crp", "arm", reference="placebo").summary_frame()
    assert list(against["group"] + "-" + against["reference"]) == ["high-placebo", "low-placebo"]
    clash = trial.rename(columns={"site": "group"}).smoothtest.compare("crp", "arm", per="group")
    assert set(clash.summary_frame()["per_group"]) == {"north", "south"}


@pytest.mark.parametrize("p_adjust", ["holm", "bonferroni", "fdr_bh", "hommel", "fdr_tsbky"])
@pytest.mark.parametrize("family", ["table", "per"])
def test_adjustment_is_multipletests(trial, p_adjust, family):
    table = trial.smoothtest.compare(
        ["crp", "pain"], "arm", per="site", p_adjust=p_adjust, family=family, alpha=0.1
    )
    rows = table.summary_frame()
    for _, members in rows.groupby("site" if family == "per" else "alternative"):
        reject, adjusted = multipletests(members["pvalue"], 0.1, p_adjust)[:2]
        assert list(members["pvalue_adj"]) == approx(adjusted)
        assert list(members["reject"]) == list(reject)
    assert ("2 separate families" if family == "per" else "all 12 tests") in " ".join(
        str(table.summary()).split()
    )


@pytest.mark.parametrize("p_adjust", [None, "none"])
def test_no_adjustment(trial, p_adjust):
    table = trial.smoothtest.compare("crp", "arm", p_adjust=p_adjust)
    assert list(table.pvalue_adj) == list(table.pvalue)


def test_troubled_groups_harm_no_other_row(test, teeth):
    troubled = pd.DataFrame(
        {
            "dose": [3] * 6 + [4] * 3 + [5] * 2,
            "supp": ["OJ", "VC"] * 3 + ["OJ"] * 4 + ["VC"],
            "len": [7] * 6 + [1, 2, 3, 4, 5],
        }
    )
    options = {"per": "dose", "test": test, "p_adjust": "fdr_bh", "conf_int": True}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SmoothTestWarning)
        table = pd.concat([teeth, troubled]).smoothtest.compare("len", "supp", **options)
    assert [warning.filename for warning in caught] == [__file__]
    rows, clean = table.summary_frame(), teeth.smoothtest.compare("len", "supp", **options).pvalue
    assert list(rows["pvalue"][:4]) == approx([*clean, 1])
    assert list(rows["pvalue_adj"][:4]) == approx(multipletests([*clean, 1], method="fdr_bh")[1])
    assert rows[["pvalue", "pvalue_adj"]][4:].isna().all(axis=None)
    assert not rows["reject"][3:].any()
    for note, words in zip(
        rows["notes"][3:], ["no evidence", "'VC' is empty", "too few"], strict=True
    ):
        assert words in note
    with pytest.raises(SmoothTestError, match="'VC' is empty"):
        table[4]


@quietly
def test_a_table_with_no_test_at_all(teeth):
    table = teeth.assign(cage=teeth["supp"]).smoothtest.compare("len", "supp", per="cage")
    assert table.pvalue_adj.isna().all()
    assert "0 made, 2 not possible" in str(table.summary())


@quietly
def test_an_exact_row_that_is_too_large_is_a_note(rng):
    frame = pd.DataFrame(
        {"site": [0] * 10 + [1] * 100, "arm": [0, 1] * 55, "y": rng.normal(size=110)}
    )
    rows = frame.smoothtest.compare(
        "y", "arm", per="site", test="wilcoxon", method="exact"
    ).summary_frame()
    assert list(rows["pvalue"].isna()) == [False, True]
    assert "too large" in rows["notes"][1]


def test_missing_keys_are_reported(teeth):
    teeth.loc[:2, "dose"] = np.nan
    with pytest.warns(SmoothTestWarning, match="per key is missing: 3"):
        table = teeth.smoothtest.compare("len", "supp", per="dose")
    assert "per key is missing: 3" in str(table.summary())


def test_absurd_tables_are_refused_with_the_limit():
    frame = pd.DataFrame(
        {"id": range(6000), "pair": np.arange(6000) // 2, "clinic": np.arange(6000) % 100, "y": 1.0}
    )
    for options in ({"by": "id"}, {"by": "pair"}, {"by": "clinic", "per": "pair"}):
        with pytest.raises(SmoothTestError, match=r"limit is [\d,]+"):
            frame.smoothtest.compare("y", **options)


def test_a_long_table_has_a_short_summary_and_a_progress_bar(rng, capsys):
    frame = pd.DataFrame(
        {"gene": np.arange(10_000).repeat(8), "arm": [0, 1] * 40_000, "y": rng.normal(size=80_000)}
    )
    table = frame.smoothtest.compare("y", "arm", per="gene", progress=True)
    assert "10000/10000" in capsys.readouterr().err
    text = table.summary().as_text()
    assert text.count("\n") < 70
    assert "40 smallest p-values" in text


def test_indexing_and_pickling(teeth):
    table = pickle.loads(pickle.dumps(teeth.smoothtest.compare("len", "supp", per="dose")))
    assert [result.pvalue for result in table] == list(table.pvalue)
    assert table[-1].pvalue == table.pvalue[2]
    with pytest.raises(IndexError):
        table[3]


@quietly
@pytest.mark.parametrize("design", [{}, {"event": "status", "strata": "trt"}], ids=str)
def test_each_label_against_the_rest(test, veteran, design):
    veteran = veteran.assign(half=veteran.index % 2, late=veteran["time"] + 1)
    arguments = {"per": "half", "pairs": "rest", "test": test, **design}
    table = veteran.smoothtest.compare(["time", "late"], "celltype", **arguments)
    assert len(table) == 16
    for at, row in table.summary_frame().iloc[[1, 6, 15]].iterrows():
        part = veteran[veteran["half"] == row["half"]]
        is_label = part["celltype"] == row["group"]
        single = getattr(part.smoothtest, test)(row["variable"], by=is_label, **design)
        assert (row["reference"], table[at].reference) == ("rest", "rest")
        assert [row["pvalue"], table[at].pvalue] == approx([single.pvalue] * 2)
    on_dask = dd.from_pandas(veteran, npartitions=3).smoothtest
    found = on_dask.compare(["time", "late"], "celltype", **arguments)
    assert (found.pvalue.tolist(), found[6].pvalue) == (
        approx(table.pvalue.tolist()),
        table[6].pvalue,
    )


def test_chosen_pairs_and_labels_as_a_series(teeth):
    labels = teeth["dose"].sample(frac=1, random_state=0)
    table = teeth[["len"]].smoothtest.compare(
        "len", labels, pairs=[(0.5, 2), (2, 1)], alternative="less"
    )
    assert [(table[at].group, table[at].reference) for at in (0, 1)] == [(0.5, 2), (2, 1)]
    single = teeth.query("dose != 1").smoothtest.median(
        "len", "dose", reference=2, alternative="less"
    )
    assert table.pvalue[0] == single.pvalue
    for options, message in (
        ({"pairs": [(0.5, 3)]}, "not a label"),
        ({"pairs": (0.5, 1)}, "a list such as"),
        ({"pairs": [(1, 1)]}, "with itself"),
        ({"pairs": "rest", "reference": 1}, "leave reference= out"),
    ):
        with pytest.raises(SmoothTestError, match=message):
            teeth.smoothtest.compare("len", "dose", **options)
    with pytest.raises(SmoothTestError, match="given as by does not match"):
        teeth.smoothtest.compare("len", labels[1:])


@pytest.mark.parametrize(
    "rows",
    [slice(2), slice(None, None, -2), slice(0), [4, 1], np.arange(6) > 3, [True, False] * 3],
)
def test_some_rows_stay_adjusted_as_they_were(teeth, rows):
    teeth["len"] = pd.to_timedelta(teeth["len"], unit="h")
    table = teeth.smoothtest.compare("len", "dose", per="supp", conf_int=True)
    part, expected = table[rows], table.summary_frame().iloc[rows].reset_index(drop=True)
    pd.testing.assert_frame_equal(part.summary_frame(), expected, check_dtype=len(part) > 0)
    assert part.pvalue_adj.to_dict() == expected["pvalue_adj"].to_dict()
    assert [result.pvalue for result in part] == approx(expected["pvalue"].tolist())
    assert "all 6 tests" in part.summary().as_text()
    assert f"{len(expected)} of 6 rows" in part.summary().as_text()


def test_columns_and_masks_select_as_in_a_frame(teeth):
    table = teeth.smoothtest.compare("len", "supp", per="dose")
    assert table["pvalue"].equals(table.pvalue)
    assert table[["dose", "reject"]].shape == (3, 2)
    part = table[table["dose"] > 0.7]
    assert part["dose"].tolist() == [1, 2]
    assert part[part.pvalue.idxmin()].pvalue == approx(table.pvalue.min())
    assert part.power(3).tolist() == table.power(3).tolist()[1:]
    with pytest.raises(KeyError, match="conf_int=True"):
        table["estimate"]
    for rows in ([7], [True], [0.5], table["dose"], part["reject"]):
        with pytest.raises(SmoothTestError, match="not rows of the table"):
            table[rows]
