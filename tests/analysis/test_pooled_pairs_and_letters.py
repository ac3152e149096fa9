"""Dunn's pairs, the effect size and the letters."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import quietly
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset
from smoothtests_ext.analysis.tables.letters import _sets_of_alike

UNSMOOTHED = {"test": "wilcoxon", "bandwidth": 1e-9}


# scikit_posthocs.posthoc_dunn(frame, value, by, p_adjust=None), version 0.19
@pytest.mark.parametrize(
    ("data", "value", "by", "expected"),
    [
        ("toothgrowth", "len", "dose", [3.781068361996e-4, 1.983517187847e-10, 4.98966039777e-3]),
        ("penguins", "body_mass_g", "species", [0.69110558115, 1.7273598752e-43, 7.332668155e-27]),
    ],
)
def test_without_smoothing_pooled_pairs_are_dunns(data, value, by, expected):
    overall = load_dataset(data).smoothtest.omnibus(value, by, **UNSMOOTHED)
    table = overall.pairwise(ranks="pooled")
    assert table.pvalue.tolist() == approx(expected, rel=1e-9, abs=0)
    assert table.pvalue_adj.min() == approx(3 * min(expected), rel=1e-9, abs=0)
    assert (table["zvalue"] > 0).all()


def test_a_row_of_dunns_table_has_its_p_and_says_so(teeth, test):
    overall = teeth.smoothtest.omnibus("len", "dose", test=test)
    table = overall.pairwise(ranks="pooled", conf_int=True)
    own = overall.pairwise(conf_int=True)
    row = table[0]
    assert row.pvalue == table.pvalue[0] != own.pvalue[0]
    assert (row.estimate, *row.conf_int()) == (own[0].estimate, *own[0].conf_int())
    assert row.tost(-20, 20).pvalue == own[0].tost(-20, 20).pvalue
    for text in (row.report(), repr(table), str(row.summary()), table.plot().get_title()):
        assert "Dunn's" in text
    with pytest.raises(SmoothTestError, match="ranks='pair'"):
        row.power()
    with pytest.raises(SmoothTestError, match="ranks='pair'"):
        row.plot("pvalue")
    falling = overall.pairwise(0.5, ranks="pooled", alternative="less")
    assert falling.pvalue[0] == approx(1 - row.pvalue / 2)


def test_within_subjects_pooled_pairs_are_of_friedmans_ranks_and_subjects():
    frame = load_dataset("morley").iloc[1:]
    overall = frame.smoothtest.omnibus("Speed", "Expt", subject="Run", **UNSMOOTHED)
    ranks = frame.pivot(index="Run", columns="Expt", values="Speed").dropna().rank(axis=1)
    rows = overall.pairwise(ranks="pooled").summary_frame()
    gaps = ranks.sum()[rows["group"]].to_numpy() - ranks.sum()[rows["reference"]].to_numpy()
    assert rows["zvalue"].tolist() == approx(gaps / np.sqrt(2 * ranks.var(axis=1).sum()))
    assert (rows["n_group"] == 19).all()
    statistic = stats.friedmanchisquare(*ranks.to_numpy().T).statistic
    assert overall.effect_size == approx(statistic / (19 * 4))
    assert "Kendall's W" in str(overall.summary())
    row = overall.pairwise(ranks="pooled")[-1]
    assert "Subjects dropped because they lack a label or its value: 1." in row.notes
    assert "signed-rank" not in row.report()
    matched = frame.query("Run > 1").smoothtest.omnibus("Speed", "Expt", strata="Run", **UNSMOOTHED)
    assert matched.effect_size == approx(overall.effect_size)


@quietly
@pytest.mark.parametrize(
    "design", [{"strata": "sex"}, {"covariates": "age"}, {"cluster": "litter"}]
)
def test_with_two_arms_a_pooled_pair_is_the_overall_test(design):
    two = load_dataset("colon").query("rx != 'Lev'")
    two = two.assign(litter=two["rx"] + (np.arange(len(two)) // 9).astype(str))
    overall = two.smoothtest.omnibus("time", "rx", test="wilcoxon", method="asymptotic", **design)
    pooled = overall.pairwise(ranks="pooled")[0]
    assert pooled.zvalue == approx(-(overall.statistic**0.5), rel=1e-3)  # Obs against Lev+5FU


def test_with_strata_a_third_arms_effect_is_not_taken_for_the_pairs(rng):
    sizes = [100, 20, 100, 20, 100, 5]
    frame = pd.DataFrame({"arm": np.repeat([*"abcabc"], sizes), "site": np.arange(345) >= 220})
    frame["y"] = rng.normal(size=345) + 3 * (frame["arm"] == "c")
    overall = frame.smoothtest.omnibus("y", "arm", test="wilcoxon", strata="site")
    assert abs(overall.pairwise(ranks="pooled")[0].zvalue) < 2


def test_the_effect_size_is_the_share_of_the_ranks_variance(teeth):
    ranks = teeth["len"].rank()
    share = ranks.groupby(teeth["dose"]).transform("mean").var() / ranks.var()
    assert teeth.smoothtest.omnibus("len", "dose", **UNSMOOTHED).effect_size == approx(share)
    copies = pd.concat([teeth.assign(id=teeth.index)] * 3)
    clustered = copies.smoothtest.omnibus("len", "dose", cluster="id", **UNSMOOTHED)
    assert clustered.effect_size == approx(share)
    censored = load_dataset("colon").smoothtest.omnibus("time", "rx", event="status")
    assert np.isnan(censored.effect_size)
    with pytest.raises(SmoothTestError, match="not valid for censored"):
        censored.pairwise(ranks="pooled")


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(1, 9), st.integers(0, 2**32), st.floats(0, 1))
def test_any_pattern_of_rejections_has_its_letters(size, seed, share):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.random((size, size)) < share, 1)
    are_alike = upper | upper.T | np.eye(size, dtype=bool)
    sets = _sets_of_alike(are_alike, rng.random(size))
    for pair in np.ndindex(size, size):
        assert any(set(pair) <= set(one) for one in sets) == are_alike[pair]


@quietly
@pytest.mark.parametrize("ranks", ["pair", "pooled"])
def test_groups_share_a_letter_exactly_when_not_rejected(rng, ranks):
    n_overlapping = 0
    for _ in range(25):
        sizes = rng.integers(3, 30, rng.integers(2, 8))
        arm = np.arange(sizes.size).repeat(sizes)
        frame = pd.DataFrame({"arm": arm, "y": rng.normal(rng.normal(size=sizes.size)[arm])})
        table = frame.smoothtest.omnibus("y", "arm", test="wilcoxon").pairwise(ranks=ranks)
        letters = table.letters()
        for row in table.summary_frame().itertuples():
            assert set(letters[row.group]).isdisjoint(letters[row.reference]) == row.reject
        assert letters[0].startswith("a")
        n_overlapping += letters.str.len().max() > 1
    assert n_overlapping >= 10


def test_each_part_of_a_table_has_its_own_letters():
    penguins = load_dataset("penguins").dropna()
    letters = penguins.smoothtest.compare(
        ["body_mass_g", "bill_depth_mm"], "species", per="sex", p_adjust=None
    ).letters()
    assert letters.index.names == ["sex", "variable", "species"]
    males = penguins.query("sex == 'male'")
    alone = males.smoothtest.compare("body_mass_g", "species", p_adjust=None).letters()
    assert letters.xs(("male", "body_mass_g"), level=[0, 1]).to_dict() == alone.to_dict()


@quietly
def test_untested_labels_get_no_letter_and_untested_pairs_a_warning():
    frame = pd.DataFrame({"arm": [*"ab", *"c" * 9, "d"], "y": [*range(11), None]})
    table = frame.smoothtest.compare("y", "arm")
    with pytest.warns(SmoothTestWarning, match="could not be tested"):
        assert table.letters().tolist() == ["a", "a", "a", ""]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": 0.5}, "every pair"),
        ({"pairs": "rest"}, "two-sided"),
        ({"null_shift": 2}, "no difference"),
        ({"pairs": list(combinations([0.5, 1, 2], 2)), "alternative": "less"}, "two-sided"),
    ],
)
def test_letters_need_all_pairs_two_sided(teeth, options, message):
    with pytest.raises(SmoothTestError, match=message):
        teeth.smoothtest.compare("len", "dose", **options).letters()


def dunns_notes(values, sizes):
    frame = pd.DataFrame({"y": values, "arm": np.repeat([*"abc"], sizes)})
    return frame.smoothtest.omnibus("y", "arm", test="wilcoxon").pairwise(ranks="pooled")


def test_dunns_pair_has_a_caveat_where_it_varies_more_than_the_pool():
    like_arm = [0] * 14 + [1, 2, 3, 4, 5, 6]
    table = dunns_notes([*like_arm, *like_arm, *[0] * 59, 3], [20, 20, 60])
    assert "vary more" in table["notes"][0]
    assert "Dunn's p is too small" in table[0].report()


def test_ordinary_pairs_do_not_vary_more_than_their_pool(rng):
    for shifts in ([0, 0, 0], [0, 1, 3]):
        for _ in range(15):
            values = rng.normal(np.repeat(shifts, [12, 20, 60]))
            assert not dunns_notes(values, [12, 20, 60])["notes"].str.contains("vary more").any()
