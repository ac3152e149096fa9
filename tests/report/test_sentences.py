"""report(): every figure in the sentence is the result's own."""

import re

import numpy as np
import pandas as pd
import pytest
from oracles import long_frame, on_frame, quietly
from pytest import approx

from smoothtests_ext import load_dataset, median_test, sign_test, wilcoxon_test

NUMBER = r"(-?[\d.]+(?:e[-+]\d+)?)"


def figures(pattern, sentence):
    return [*map(float, re.search(pattern.replace("#", NUMBER), sentence).groups())]


@pytest.mark.parametrize(
    ("test", "options", "phrase"),
    [
        ("median", {}, "difference of medians, b minus a"),
        ("median", {"scale": "ratio"}, "ratio of medians, b over a"),
        ("median", {"subject": "id"}, "In 40 pairs"),
        ("wilcoxon", {"subject": "id"}, "signed-rank test"),
        ("wilcoxon", {"strata": "site"}, "stratified by site"),
        ("wilcoxon", {"null_shift": 0.625}, "null shift 0.625,"),
        ("wilcoxon", {"event": "died"}, "Peto–Peto"),
        ("median", {"strata": "site"}, "Over all strata, the median"),
        ("wilcoxon", {"method": "asymptotic"}, "asymptotic normal tail"),
        ("wilcoxon", {"alpha": 0.1}, "(90% CI"),
        ("quantile", {"q": 0.25}, "The 0.25 quantile of y"),
        ("brunner_munzel", {}, "Brunner–Munzel test"),
    ],
)
def test_the_sentence_has_the_results_figures(test, options, phrase, rng):
    frame = pd.DataFrame({"arm": [*"ab"] * 40, "id": np.arange(80) // 2})
    frame = frame.assign(y=rng.lognormal(1, 0.4, 80), died=rng.random(80) < 0.9, site=frame.id % 2)
    result = getattr(frame.smoothtest, test)("y", "arm", **options)
    sentence = result.report(digits=6)
    assert phrase in sentence
    assert sentence.endswith(".")
    assert ". " not in sentence
    kind = "quantile" if "q" in options else "median"
    assert figures(r"was # for b \(n = #.* and # for a \(n = #", sentence) == approx(
        [getattr(result, f"{kind}_group"), 40, getattr(result, f"{kind}_reference"), 40], rel=1e-4
    )
    assert figures(r"was # \(\d+% CI # to #;.* p = #", sentence) == approx(
        [result.estimate, *result.conf_int(), result.pvalue], abs=1e-5
    )


def test_a_ratio_is_given_as_a_change_too(rng):
    result = wilcoxon_test(*rng.lognormal(0, 0.2, (2, 50)), scale="ratio")
    assert figures(r"change of \+?#%, \+?#% to \+?#%", result.report()) == approx(
        100 * (np.array([result.estimate, *result.conf_int()]) - 1), abs=0.05
    )


def test_a_median_that_is_not_reached():
    colon = load_dataset("colon").query("rx != 'Lev'")
    sentence = colon.smoothtest.wilcoxon("time", "rx", event="status", reference="Obs").report()
    assert "not reached for Lev+5FU (n = 304, 123 events) and 2083 for Obs" in sentence  # as in R
    assert "could not be estimated" in sentence
    assert not re.search(r"\b(nan|inf|n/a)\b", sentence)


@quietly
@pytest.mark.parametrize(
    ("sample", "options", "phrase"),
    [
        ([11, 12, 13, 14, 15], {"alternative": "greater"}, ", with no upper limit;"),
        ([11, 12, 13, 14, 15], {"alternative": "less"}, "one-sided 95% CI up to"),
        ([11], {}, "CI unbounded"),
        ([11], {}, "could not have rejected"),
        ([0, 0, 0, 0, 0, 1], {"scale": "ratio"}, "CI 0"),
        ([np.inf] * 6, {}, "was infinite"),
        ([11, 12, np.nan, 14, 15], {}, "1 row was left out"),
    ],
)
def test_infinite_ends_and_caveats_are_put_in_words(sample, options, phrase):
    sentence = wilcoxon_test(sample, [1, 2, 3, 4, 5, 6], **options).report()
    assert phrase in sentence
    _, inference = sentence.split(";", 1)
    assert not re.search(r"\b(nan|inf)\b", inference)


def test_unequal_spreads_are_not_left_out(rng):
    frame = long_frame(rng.normal(0, 5, 100), rng.normal(size=100))
    assert "spreads differ" in on_frame("wilcoxon", frame).report()
    assert "spreads differ" in on_frame("omnibus", frame).report()
    assert "spreads differ" not in on_frame("brunner_munzel", frame).report()


def test_a_row_of_a_table_names_its_group_and_its_adjusted_pvalue(teeth):
    table = teeth.smoothtest.compare("len", "supp", per="dose")
    sentence = table[1:][0].report(5)
    assert sentence.startswith("For dose = 1.0, the median")
    found = figures("after Holm adjustment for # tests, p = #", sentence)
    assert found == approx([3, table.pvalue_adj[1]], abs=1e-5)
    assert (
        "adjust"
        not in teeth.smoothtest.compare("len", "supp", per="dose", family="per")[1].report()
    )


def test_times_one_sample_and_equivalence():
    hours = pd.to_timedelta(np.arange(1, 12), unit="h")
    assert "was 9 hours for sample" in median_test(hours + hours[2], hours).report()
    assert sign_test(np.arange(1, 12)).report().startswith("The median was 6 for sample (n = 11);")
    result = wilcoxon_test(range(1, 41), range(40))
    assert "equivalence (between -10 and 10) was shown" in result.tost(-10, 10).report()
    assert "non-inferiority (above 0.5) was not shown" in result.tost(0.5, np.inf).report()


@quietly
def test_a_stratified_shift_is_one_that_its_own_test_accepts():
    colon = load_dataset("colon").query("rx != 'Lev'")
    design = {"by": "rx", "event": "status", "reference": "Obs", "strata": "sex"}
    result = colon.smoothtest.median("time", **design)
    assert colon.smoothtest.median("time", null_shift=result.estimate, **design).pvalue > 0.8
    assert "assumes that the curves differ in no other way" in result.report()
    assert "not valid" not in result.report()


def test_equivalence_of_censored_medians_names_the_test_that_ran(veteran):
    found, expected = (
        getattr(veteran.smoothtest, test)("time", "trt", event="status").tost(-90, 90)
        for test in ("wilcoxon", "quantile")
    )
    assert found.pvalue == approx(expected.pvalue)
    for text in (found.report(), found.summary().as_text()):
        assert "uantile test" in text
        assert "Wilcoxon" not in text


def test_zeros_in_a_ratio_and_few_levels_are_explained(rng):
    samples = [0] * 90 + [5] * 10, [0] * 65 + [5] * 35
    assert "zeros have no ratio" in wilcoxon_test(*samples, scale="ratio").report()
    one_zero = wilcoxon_test([0, *rng.lognormal(size=30)], rng.lognormal(size=30), scale="ratio")
    assert "zeros" not in one_zero.report()
    assert any("Some values are 0" in note for note in one_zero.notes)
    counts = wilcoxon_test(*samples)
    assert figures(r"ties counting half, was # \(95% CI # to #\)", counts.report()) == approx(
        [counts.prob_superior, *counts.superiority_int()], abs=1e-3
    )


def test_an_estimate_that_its_own_test_rejects_is_flagged():
    # A narrow group against a wide one, with a run of ties that is lopsided about its middle.
    narrow = np.r_[np.linspace(0, 30, 90), np.full(12, 33), np.linspace(34, 40, 98)]
    frame = pd.DataFrame({"y": np.r_[narrow, np.arange(600) * 10], "arm": [1] * 200 + [0] * 600})
    result = frame.smoothtest.median("y", "arm")
    assert frame.smoothtest.median("y", "arm", null_shift=result.estimate).pvalue < 0.05
    assert "are not valid" in result.report()
    (row,) = frame.smoothtest.compare("y", "arm").plot().get_yticklabels()
    assert row.get_text().endswith("(no shift fits)")
