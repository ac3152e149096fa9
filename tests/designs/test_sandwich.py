"""Clusters that cannot be permuted: against SciPy, R, dense matrices and simulation."""

import sys
import tracemalloc

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import ROOT, on_frame, quietly
from pytest import approx
from scipy import stats

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestWarning, load_dataset

sys.path.append(str(ROOT / "examples" / "measure"))
import awkward_clusters as awkward

RANKS = {"cluster": "id", "bandwidth": 1e-9}
GAPS = {"by": "treat", "event": "status", "cluster": "id", "reference": "placebo"}


def drawn(design, rng, shift=0.0, scale=1):
    return pd.DataFrame(awkward.shifted(awkward.DESIGNS[design](rng, scale), shift))


def three_arms(rng, counts=(12, 30, 20), sizes=(3, 12, 6), shift=0.0):
    arms = np.repeat([0, 1, 2], counts)
    return pd.DataFrame(
        awkward.shifted(awkward.study(rng, np.repeat(sizes, counts), arms, 0.5), shift)
    )


def test_two_plain_arms_get_welchs_test_of_the_clusters_mean_ranks(rng):
    frame = pd.DataFrame(awkward.two_kinds(rng, 1, (40, 120), (4, 10), 0.8))
    means = frame.assign(rank=frame["y"].rank()).groupby(["arm", "id"])["rank"].mean()
    result = frame.smoothtest.wilcoxon("y", "arm", **RANKS)
    assert result.method == "sandwich"
    # Where p is not small, the guards under the null differ from it in the third digit at most.
    assert result.pvalue == approx(
        stats.ttest_ind(means[1], means[0], equal_var=False).pvalue, rel=0.01
    )


def test_the_score_sandwich_equals_that_of_dense_matrices(rng):
    frame = drawn("stepped_wedge", rng, 0.4).assign(x=lambda f: f["y"] + rng.normal(size=len(f)))
    options = {"strata": "strata", "covariates": "x", "method": "asymptotic"}
    result = frame.smoothtest.wilcoxon("y", "arm", **RANKS, **options)

    frame = frame[frame.groupby("strata")["arm"].transform("nunique") == 2]
    by_stratum = frame.groupby("strata")
    ranks = by_stratum[["y", "x"]].rank().div(by_stratum["y"].transform("size") + 1, axis=0)
    means = ranks.groupby([frame["id"], frame["strata"], frame["arm"]]).mean().reset_index()
    columns = np.column_stack([pd.get_dummies(means["strata"]), means["x"]]).astype(float)
    leaves = np.eye(len(means)) - columns @ np.linalg.pinv(columns)
    loadings, residuals = leaves @ means["arm"], leaves @ means["y"]
    variance = 0
    for own in means.groupby("id").indices.values():
        a = loadings[own]
        variance += (a @ residuals[own]) ** 2 * (a @ a) / (a @ leaves[np.ix_(own, own)] @ a)
    assert result.zvalue == approx(loadings @ residuals / variance**0.5)


@quietly
@pytest.mark.parametrize(
    ("design", "why"),
    [
        ("even", "lets clusters be exchanged"),
        ("effect_varies", "lets clusters be exchanged"),
        ("group_therapy", "both the number and the size"),
        ("transferred_patient", "several strata"),
        ("recurrences", "equal in size and number"),
    ],
)
def test_the_design_alone_chooses_the_law_and_the_summary_says_why(test, rng, design, why):
    frame = drawn(design, rng)
    options = {name: name for name in ("strata", "event") if name in frame}
    for values in (frame["y"], rng.exponential(size=len(frame)) * (1 + frame["arm"])):
        result = on_frame(test, frame.assign(y=values), cluster="id", **options)
        assert (result.method == "sandwich") == ("exchanged" not in why)
        assert why in " ".join(str(result.summary()).split())


def test_the_sandwich_needs_no_note_on_the_spreads_of_the_clusters_means(rng):
    frame = drawn("group_therapy", rng, scale=5)
    for result in (
        frame.smoothtest.wilcoxon("y", "arm", cluster="id"),
        frame.smoothtest.omnibus("y", "arm", test="wilcoxon", cluster="id"),
    ):
        (note,) = result.notes
        assert "cluster sandwich" in note


def test_the_robust_cox_interval_is_rs():
    infections = load_dataset("infections")
    # summary(coxph(Surv(gap, status) ~ treat, infections, cluster = id))$conf.int
    expected = (0.3374348139375, 0.1804420084764, 0.6310185450633)
    result = infections.smoothtest.logrank("gap", **GAPS, method="asymptotic")
    assert (result.estimate, *result.conf_int()) == approx(expected)
    assert infections.smoothtest.logrank("gap", **GAPS).estimate == approx(expected[0], abs=1e-3)

    # ... coxph(Surv(ceiling(gap / 60), status) ~ treat + strata(id %% 3), cluster = id)
    coarse = infections.assign(gap=np.ceil(infections["gap"] / 60), site=infections["id"] % 3)
    result = coarse.smoothtest.logrank("gap", **GAPS, strata="site", method="asymptotic")
    assert (result.estimate, *result.conf_int()) == approx(
        (0.366998221328, 0.199204838735, 0.676126620784)
    )


def test_repeating_one_clusters_censored_rows_changes_nothing(rng):
    frame = drawn("few_clinics", rng)
    repeated = pd.concat([frame, *[frame[frame["id"] == 9]] * 3])
    once, again = (
        one.smoothtest.wilcoxon("y", "arm", event="event", method="asymptotic", **RANKS)
        for one in (frame, repeated)
    )
    assert again.zvalue == approx(once.zvalue)


@pytest.mark.parametrize("design", ["sizes_by_arm", "stepped_wedge", "few_clinics"])
def test_intervals_equivalence_plans_and_two_arm_forms_agree(test, rng, design):
    frame = drawn(design, rng, 0.3)
    options = {"cluster": "id"} | {name: name for name in ("strata", "event") if name in frame}
    result = on_frame(test, frame, **options)
    low, high = result.conf_int()
    assert low < result.estimate < high
    assert (low > 0 or high < 0) == (result.pvalue <= 0.05)
    assert result.tost(low - 0.1, high + 0.1).pvalue < 0.05
    assert result.power(0.05 * (high - low)) < 0.2 < 0.8 < result.power(high - low)
    for several in (frame.smoothtest.omnibus, frame.smoothtest.trend):
        assert several("y", "arm", test=test, **options).pvalue == approx(result.pvalue)


@quietly
@pytest.mark.parametrize("name", ["median", "wilcoxon", "logrank"])
def test_a_table_with_both_laws_equals_its_single_calls_and_dask(rng, name):
    designs = ["even", "group_therapy", "effect_varies", "sizes_by_arm"]
    frame = awkward.stacked([awkward.DESIGNS[design](rng, 1) for design in designs])
    frame = frame.assign(y=np.exp(frame["y"]), seen=rng.random(len(frame)) < 0.9)
    options = {"cluster": "id", "event": "seen" if name == "logrank" else None}
    request = {"by": "arm", "per": "run", "test": name, "conf_int": True, **options}
    table = frame.smoothtest.compare("y", **request).summary_frame()
    assert (table["method"] == "sandwich").tolist() == [False, True, False, True]
    for run, rows in frame.groupby("run"):
        single = getattr(rows.smoothtest, name)("y", by="arm", **options)
        expected = (single.pvalue, single.estimate, *single.conf_int())
        assert tuple(table.loc[run, ["pvalue", "estimate", "ci_low", "ci_high"]]) == approx(
            expected
        )
    lazy = dd.from_pandas(frame, npartitions=3).smoothtest.compare("y", **request)
    assert lazy.summary_frame()["pvalue"].tolist() == approx(table["pvalue"].tolist())


def test_three_arms_get_nearly_welchs_one_way_test_of_the_mean_ranks(rng):
    frame = three_arms(rng, counts=(60, 150, 100), shift=0.1)
    means = frame.assign(rank=frame["y"].rank()).groupby(["arm", "id"])["rank"].mean()
    result = frame.smoothtest.omnibus("y", "arm", test="wilcoxon", **RANKS)
    errors = means.groupby("arm").sem()
    centres = means.groupby("arm").mean()
    form = (((centres - np.average(centres, weights=errors**-2)) / errors) ** 2).sum()
    assert result.method == "sandwich"
    assert result.pvalue == approx(stats.f.sf(form / 2, 2, 150), rel=0.1)
    dunn = result.pairwise(ranks="pooled")
    pair = stats.ttest_ind(means[1], means[0], equal_var=False)
    assert dunn["zvalue"][0] == approx(pair.statistic, rel=0.03)


@quietly
def test_three_unlike_arms_keep_the_level(rng):
    frames = [three_arms(rng, counts=(8, 30, 30), sizes=(1, 15, 15)) for _ in range(200)]
    for several in ("omnibus", "trend"):
        pvalues = [
            getattr(frame.smoothtest, several)("y", "arm", test="wilcoxon", cluster="id").pvalue
            for frame in frames
        ]
        assert 2 <= np.sum(np.less_equal(pvalues, 0.05)) <= 19


@quietly
@pytest.mark.parametrize("design", awkward.DESIGNS)
def test_every_test_keeps_its_level_on_the_awkward_designs(rng, design):
    runs = 400
    for test, table in awkward.tables(lambda: awkward.DESIGNS[design](rng, 1), runs).items():
        assert table["pvalue"].notna().all(), test
        assert np.sum(table["pvalue"] <= 0.05) <= stats.binom.isf(0.002, runs, 0.05), test


@quietly
def test_recurrences_give_their_own_hazard_ratio(rng):
    found = awkward.tables(
        lambda: awkward.recurrences(rng, 1, 0.5), 150, ["logrank"], conf_int=True
    )
    table = found["logrank"]
    assert table["estimate"].median() == approx(0.5, abs=0.02)
    assert np.mean((table["ci_low"] < 0.5) & (table["ci_high"] > 0.5)) > 0.9


def test_only_the_tests_that_count_clusters_alike_warn_of_recurrences(test):
    infections = load_dataset("infections")
    with pytest.warns(SmoothTestWarning, match="recurrences.*log-rank"):
        getattr(infections.smoothtest, test)("gap", **GAPS)
    assert "recurrences" not in " ".join(infections.smoothtest.logrank("gap", **GAPS).notes)


def test_a_few_separated_clusters_are_not_taken_for_many_rows(test):
    cluster = np.arange(9).repeat([40] * 3 + [5] * 6)
    frame = pd.DataFrame({"y": 1.0 * (cluster < 3), "arm": cluster < 3, "id": cluster})
    result = on_frame(test, frame, cluster="id")
    assert result.method == "sandwich"
    assert 0.002 < result.pvalue < 0.05
    assert "fewer than 5 clusters" in " ".join(result.notes)


def test_the_t_form_of_brunner_munzel_adds_a_clusters_two_parts(rng):
    frame = drawn("effect_varies", rng)
    group, reference = (frame[frame["arm"] == arm] for arm in (1, 0))
    wins = group["y"].to_numpy()[:, None] > reference["y"].to_numpy()
    by_donor = wins.mean(axis=1).reshape(30, -1).mean(1) + wins.mean(axis=0).reshape(30, -1).mean(1)
    result = frame.smoothtest.brunner_munzel("y", "arm", cluster="id", method="asymptotic")
    assert result.statistic == approx((wins.mean() - 0.5) / stats.sem(by_donor), rel=0.005)


def test_memory_grows_with_the_rows_alone_under_many_strata(rng):
    rows = np.arange(80_000)
    frame = pd.DataFrame({"y": rng.normal(size=rows.size), "arm": rows % 2, "site": rows // 8})
    frame["id"] = rng.integers(5000, size=rows.size)
    tracemalloc.start()
    result = frame.smoothtest.wilcoxon("y", "arm", strata="site", cluster="id")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.method == "sandwich"
    assert peak < 600 * rows.size


def centres(rng, n_centres=30, size=20):
    """The centres that treat more of their patients also have larger values."""
    level = rng.normal(size=n_centres).repeat(size)
    treated = rng.random(level.size) < 1 / (1 + np.exp(-1.5 * level))
    y = np.exp(level + 0.5 * rng.normal(size=level.size))
    return pd.DataFrame({"y": y, "arm": treated, "id": np.arange(level.size) // size, "seen": 1})


@quietly
@pytest.mark.parametrize("name", ["logrank", "quantile", "wilcoxon"])
def test_confounding_by_cluster_is_noted_and_its_cure_works(rng, name):
    frame = centres(rng, 100, 6)
    options = {"by": "arm", "cluster": "id"} | ({"event": "seen"} if name == "logrank" else {})
    assert "may confound" in getattr(frame.smoothtest, name)("y", **options).report()
    shuffled = frame.assign(arm=rng.permutation(frame["arm"]))
    assert "confound" not in getattr(shuffled.smoothtest, name)("y", **options).report()
    if name != "quantile":
        within = getattr(frame.smoothtest, name)("y", strata="id", **options)
        assert within.pvalue > 0.01
        assert "confound" not in within.report()
        lazy = dd.from_pandas(frame.assign(run=0), npartitions=3).smoothtest
        table = lazy.compare("y", test=name, per="run", strata="id", **options)
        assert table.pvalue[0] == approx(within.pvalue)


@pytest.mark.parametrize(("counts", "is_noted"), [((10, 30), True), ((18, 20), False)])
def test_permuting_unequal_numbers_of_clusters_states_its_assumption(rng, counts, is_noted):
    frame = pd.DataFrame(awkward.two_kinds(rng, 1, counts, (8, 8), 0.2))
    notes = frame.smoothtest.wilcoxon("y", "arm", cluster="id").notes
    assert ("vary alike" in " ".join(notes)) == is_noted


@quietly
def test_a_plan_for_another_ratio_gives_each_arm_its_own_variance(rng):
    pilot = drawn("group_therapy", rng, scale=20).smoothtest.wilcoxon("y", "arm", cluster="id")
    planned = pilot.sample_size(0.3, ratio=1)
    study = awkward.tables(
        lambda: awkward.shifted(awkward.two_kinds(rng, 1, planned, (10, 1), 0.1), 0.3),
        400,
        ["wilcoxon"],
    )
    assert np.mean(study["wilcoxon"]["pvalue"] <= 0.05) == approx(0.8, abs=0.1)


@quietly
def test_one_cluster_an_arm_has_no_robust_interval(rng):
    frame = pd.DataFrame({"y": rng.exponential(size=41), "arm": np.arange(41) % 2, "seen": 1})
    result = frame.assign(id=frame["arm"]).smoothtest.logrank(
        "y", by="arm", event="seen", cluster="id", method="asymptotic"
    )
    assert result.conf_int() == (0, np.inf)


@pytest.mark.parametrize("shift", [0.3, 3])
def test_an_overall_statistic_is_the_chi_square_of_its_pvalue(rng, shift):
    frame = three_arms(rng, counts=(600, 1500, 1000), shift=shift)
    for method in ("auto", "asymptotic"):
        result = frame.smoothtest.omnibus("y", "arm", test="wilcoxon", cluster="id", method=method)
        assert result.log_pvalue == approx(-result.statistic / 2, rel=1e-4)  # on two df
