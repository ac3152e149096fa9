"""Counts, means, the column for all and standardised differences in the descriptive table."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from oracles import quietly
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset
from smoothtests_ext.data import frame_source

COLUMNS = ["age", "nodes", "sex", "stage"]
SHOWN = {"nominal": ["sex", "stage"], "means": "age", "overall": True, "smd": True}


@pytest.fixture
def colon():
    frame = load_dataset("colon")
    frame["stage"] = pd.cut(frame["nodes"], [-1, 1, 4, 99], labels=["low", "mid", "high"])
    frame.loc[::17, ["age", "sex"]] = np.nan
    frame.loc[::101, "rx"] = None
    return frame


def words(table):
    return " ".join(repr(table).split())


def smd_of_values(first, second):
    return abs(first.mean() - second.mean()) / np.sqrt((first.var() + second.var()) / 2)


def smd_of_levels(first, second):
    shares = [
        one.value_counts(normalize=True).sort_index().to_numpy()[1:] for one in (first, second)
    ]
    covariance = sum(np.diag(one) - np.outer(one, one) for one in shares) / 2
    gap = shares[0] - shares[1]
    return np.sqrt(gap @ np.linalg.solve(covariance, gap))


@pytest.mark.parametrize("left_out", ["Lev", "none"])
def test_every_figure_is_pandas_own_with_missing_values(colon, left_out):
    colon = colon[colon["rx"] != left_out]
    rows = colon.smoothtest.describe(COLUMNS, "rx", **SHOWN).summary_frame()
    arms = dict(list(colon.groupby("rx")))
    assert rows["group"].unique().tolist() == [*arms, "all"]
    for row in rows.itertuples():
        own = arms.get(row.group, colon.dropna(subset="rx"))[row.variable]
        assert (row.n, row.n_missing) == (own.count(), own.isna().sum())
        is_counted = row.variable in SHOWN["nominal"]
        if is_counted:
            n_at_level = (own == row.level).sum()
            assert (row.count, row.percent) == approx((n_at_level, 100 * n_at_level / own.count()))
        else:
            assert [row.q1, row.median, row.q3] == approx(own.quantile([0.25, 0.5, 0.75]).tolist())
        if row.variable == "age":
            assert (row.mean, row.sd) == approx((own.mean(), own.std()))
        between = smd_of_levels if is_counted else smd_of_values
        pairs = combinations((part[row.variable] for part in arms.values()), 2)
        assert row.smd == approx(max(between(*pair) for pair in pairs))


def test_counts_get_scipys_tests_and_the_footnote_names_each(colon):
    two = colon[colon["rx"] != "Lev"]
    table = two.smoothtest.describe(COLUMNS, "rx", **SHOWN)
    assert table.pvalue["sex"] == approx(stats.fisher_exact(pd.crosstab(two["sex"], two["rx"]))[1])
    assert table.pvalue["stage"] == approx(
        stats.chi2_contingency(pd.crosstab(two["stage"], two["rx"])).pvalue
    )
    assert table.pvalue["age"] == approx(two.smoothtest.median("age", "rx").pvalue)
    assert (
        "by the smoothed median test, for age and nodes; by Fisher's exact test, for sex; by "
        "Pearson's chi-square test, for stage. It is not a t test, even beside a mean."
        in words(table)
    )


def test_small_cells_get_the_permutation_tail():
    frame = pd.DataFrame({"arm": [*"aaaabbbb"], "kind": [*"xxxyyzzz"]})

    def statistic(arms):
        return stats.chi2_contingency(pd.crosstab(frame["kind"], np.array(arms))).statistic

    statistics = np.array([*map(statistic, set(permutations(frame["arm"])))])
    table = frame.smoothtest.describe("kind", "arm")
    expected = np.mean(statistics >= statistic(frame["arm"]) - 1e-9)
    assert table.pvalue["kind"] == approx(expected, abs=0.005)
    assert table.pvalue.equals(frame[::-1].smoothtest.describe("kind", "arm").pvalue)
    assert "19,999 permutations" in words(table)


def test_the_summary_is_a_journals():
    table = load_dataset("colon").smoothtest.describe(
        ["age", "sex"], "rx", nominal="sex", means="age", overall=True, smd=True, pvalue=False
    )
    text = words(table)
    assert text.startswith("Mean (SD) or n (%) by rx")
    assert "age 60.1 (11.6) 59.7 (12.3) 59.5 (12.0) 59.8 (11.9) 0.056" in text
    assert "– 1 177 (57.1%) 141 (46.4%) 166 (52.7%) 484 (52.1%)" in text
    assert "p is" not in text
    assert "pvalue" not in table.summary_frame()
    assert table.pvalue.isna().all()


@pytest.mark.parametrize("design", ["strata", "cluster", "subject"])
def test_a_test_of_counts_allows_for_the_design(design):
    frame = load_dataset("morley").assign(fast=lambda f: f["Speed"] > 850)
    table = frame.smoothtest.describe(["Speed", "fast"], "Expt", overall=True, **{design: "Run"})
    overall = frame.smoothtest.omnibus("fast", "Expt", test="proportion", **{design: "Run"})
    assert table.pvalue["fast"] == pytest.approx(overall.pvalue)
    if design == "cluster":
        assert "– clusters 20 20 20 20 20 20" in words(table)


@pytest.mark.parametrize("pvalue", [True, False])
def test_a_column_of_zeros_and_ones_points_to_nominal(colon, pvalue):
    notes = colon.smoothtest.describe(["sex", "age"], "rx", pvalue=pvalue).notes
    assert [note for note in notes if note.startswith("sex:") and "nominal=" in note]
    assert not colon.smoothtest.describe("sex", "rx", nominal="sex", pvalue=pvalue).notes


def test_each_column_is_read_once(colon, monkeypatch):
    read = []
    for name in ("read_labels", "read_values"):
        reader = getattr(frame_source, name)
        monkeypatch.setattr(
            frame_source,
            name,
            lambda *given, reader=reader: read.append(given[1]) or reader(*given),
        )
    colon.smoothtest.describe(COLUMNS, "rx", **SHOWN)
    assert sorted(read) == sorted(f"Column {name!r}" for name in [*COLUMNS, "rx"])


def test_each_cell_shows_its_own_spread():
    values = [0.16, 0.25, 0.28, 0.34, 0.6, 1000, 2500, 3000, 4100, 9000]
    frame = pd.DataFrame({"y": values, "arm": [*"aaaaabbbbb"]})
    assert "0.28 [0.25, 0.34] 3000 [2500, 4100]" in words(frame.smoothtest.describe("y", "arm"))
    assert "0.326 (0.166) 3920 (3051)" in words(frame.smoothtest.describe("y", "arm", means="y"))


def test_rare_levels_empty_arms_and_times():
    frame = pd.DataFrame({"arm": np.arange(9000) % 3, "stay": pd.to_timedelta(range(9000), "h")})
    frame["kind"] = np.where(frame.index == 0, "rare", "usual")
    frame["kind"] = frame["kind"].mask(frame["arm"] == 2)
    frame["none"] = pd.Series(None, dtype="boolean")
    with pytest.warns(SmoothTestWarning, match="No test could be made for 'none'"):
        table = frame.smoothtest.describe(["kind", "none", "stay"], "arm", means="stay", smd=True)
    assert "– rare 1 (<0.1%) 0 (0.0%) n/a – usual 2999 (>99.9%) 3000 (100.0%) n/a" in words(table)
    assert "187 days (108 days)" in words(table)
    last = table.summary_frame().iloc[-1]
    assert abs(last["sd"] - frame["stay"][2::3].std()) < pd.Timedelta(1, "s")


@quietly
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nominal": "status"}, "not among the columns to describe"),
        ({"nominal": "age", "means": "age"}, "nominal, so it has no mean"),
        ({"means": "stage"}, "ordered levels, which have no mean"),
        ({"nominal": "age"}, "limit for counting"),
        ({"smd": "yes"}, "smd"),
        ({"nominal": "sex", "nan_policy": "raise"}, "missing"),
    ],
)
def test_refusals(colon, options, message):
    with pytest.raises(SmoothTestError, match=message):
        colon.smoothtest.describe(COLUMNS, "rx", **options)


def test_a_row_of_durations_has_one_unit():
    stay = pd.to_timedelta([60, 80, 90, 130, 30, 31, 32, 33], unit="h")
    frame = pd.DataFrame({"arm": [*"aaaabbbb"], "stay": stay})
    for means in ("stay", None):
        assert "hours" not in words(frame.smoothtest.describe("stay", "arm", means=means))
