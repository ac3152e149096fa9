"""The default p-value under censoring."""

from math import comb

import numpy as np
import pandas as pd
import pytest
from oracles import all_sums, long_frame, on_frame, quietly, tails
from pytest import approx


def peto_scores(times, died):
    """Peto and Peto's scores, from the life table written out."""
    scores, survival = np.zeros(times.size), 1.0
    for time in np.unique(times):
        here = times == time
        before, survival = survival, survival * (1 - died[here].sum() / np.sum(times >= time))
        scores[here] = np.where(died[here], 1 - before - survival, 1 - survival)
    return scores


def test_one_early_death_is_one_in_201():
    frame = long_frame([5], np.arange(10, 2001, 10), died=np.arange(201) < 200)
    result = on_frame("wilcoxon", frame, event="died")
    assert result.pvalue == approx(2 / 201)
    assert any("too few" in note for note in result.notes)
    normal = on_frame("wilcoxon", frame, event="died", method="asymptotic")
    assert (normal.statistic, normal.zvalue) == (result.statistic, result.zvalue)
    assert any("far too small" in note for note in normal.notes)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_with_one_end_of_follow_up_p_enumerates_the_scores(rng, alternative):
    for _ in range(10):
        times = rng.exponential(5, 14).round()
        times, died = times.clip(max=6), times <= 6
        frame, scores = long_frame(times[:5], times[5:], died=died), peto_scores(times, died)
        expected = tails(all_sums(scores, 5), scores[:5].sum(), 1e-9)[alternative]
        options = {"alternative": alternative, "reference": "a", "bandwidth": 1e-9}
        assert on_frame("wilcoxon", frame, event="died", **options).pvalue == approx(expected)


def test_a_late_censoring_meets_the_complete_pvalue(rng):
    frame = long_frame(rng.normal(size=8) + 1, rng.normal(size=9))
    censored = frame.assign(died=frame["y"] < frame["y"].max())
    assert on_frame("wilcoxon", censored, event="died", bandwidth=1e-9).pvalue == approx(
        on_frame("wilcoxon", frame, bandwidth=1e-9).pvalue
    )


def test_matched_pairs_give_the_sign_test_of_who_fails_first(test, leukemia):
    # In 18 of the 21 pairs the control relapsed first.
    pairs = leukemia.assign(pair=np.arange(42) // 2)
    result = on_frame(test, pairs, "time", "treat", event="cens", strata="pair")
    assert result.pvalue == approx(2 * sum(comb(21, k) for k in range(4)) / 2**21)


def simulate(rng, runs, n, m, ends, n_strata=1):
    run, stratum, place = np.indices((runs, n_strata, n + m)).reshape(3, -1)
    times, follow_up = rng.exponential(size=run.size), rng.random(run.size)
    follow_up *= np.where(place < n, *ends)
    y, died = np.minimum(times, follow_up), times <= follow_up
    return pd.DataFrame({"run": run, "arm": place < n, "y": y, "died": died, "stratum": stratum})


@pytest.mark.parametrize("ends", [(3, 3), (1, 8), (8, 1)])
def test_the_level_holds_for_a_small_group(rng, ends):
    frame = simulate(rng, 5000, 5, 100, ends)
    pvalues = frame.smoothtest.compare("y", "arm", per="run", test="wilcoxon", event="died").pvalue
    assert 0.025 < np.mean(pvalues <= 0.05) <= 0.06
    assert np.mean(pvalues <= 0.001) <= 0.003


def test_unequal_censoring_does_not_add_up_over_pairs(test, rng):
    frame = simulate(rng, 200, 1, 1, (1, 8), n_strata=600)
    table = frame.smoothtest.compare(
        "y", "arm", per="run", test=test, event="died", strata="stratum"
    )
    assert np.mean(table.pvalue <= 0.05) < 0.09  # the median test's normal tail rejects 9 in 10


@quietly
def test_no_p_is_below_what_counting_allows(test, rng):
    frame = simulate(rng, 1500, 2, 12, (0.7, 9))
    frame["y"] *= np.where(frame["arm"], 0.05, 1)
    pvalues = frame.smoothtest.compare("y", "arm", per="run", test=test, event="died").pvalue
    assert pvalues.min() == approx(2 / comb(14, 2))


def test_a_large_study_meets_the_normal_tail(test, rng):
    # The median test's two statistics weigh times alike only where little is censored.
    frame = simulate(rng, 1, 60_000, 240_000, (300, 300) if test == "median" else (2, 6))
    frame["y"] *= 1 + 0.01 * frame["arm"]
    auto, normal = (on_frame(test, frame, event="died", method=m) for m in ("auto", "asymptotic"))
    assert auto.log_pvalue == approx(normal.log_pvalue, rel=0.02)
