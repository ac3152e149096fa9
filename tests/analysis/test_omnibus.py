"""The overall test of several groups."""

import pickle
from functools import partial
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, on_frame, quietly, scores
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset
from smoothtests_ext.core.several.cumulants import cumulants_of_form
from smoothtests_ext.core.several.sums import ScoredStrata


@pytest.mark.parametrize(
    ("data", "design", "expected"),
    [
        # kruskal.test(Speed ~ Expt, morley), and friedman.test(Speed ~ Expt | Run, morley)
        ("morley", {"value": "Speed", "by": "Expt"}, 15.022124661247),
        ("morley", {"value": "Speed", "by": "Expt", "subject": "Run"}, 10.55919395466),
        # survdiff(Surv(time, status) ~ celltype, veteran, rho = 1)
        ("veteran", {"value": "time", "by": "celltype", "event": "status"}, 19.709622458062),
        # survdiff(Surv(time, status) ~ rx, subset(colon, etype == 2), rho = 1); + strata(node4)
        ("colon", {"value": "time", "by": "rx", "event": "status"}, 10.275750506025),
        (
            "colon",
            {"value": "time", "by": "rx", "event": "status", "strata": "node4"},
            9.684465839055,
        ),
    ],
)
def test_without_smoothing_it_is_r(data, design, expected):
    frame = load_dataset(data)
    result = frame.smoothtest.omnibus(
        **design, test="wilcoxon", bandwidth=1e-9, method="asymptotic"
    )
    assert tuple(result) == approx(
        (expected, stats.chi2.sf(expected, frame[design["by"]].nunique() - 1)), rel=1e-10
    )


def test_without_smoothing_the_median_test_is_scipys(rng):
    frame = pd.DataFrame({"y": rng.normal(size=50), "arm": np.arange(50) % 4})
    expected = stats.median_test(*(part for _, part in frame.groupby("arm")["y"])).statistic
    assert frame.smoothtest.omnibus("y", "arm", bandwidth=1e-9).statistic == approx(
        expected * 49 / 50
    )


@pytest.mark.parametrize("design", [{}, {"strata": "celltype"}, {"event": "status"}], ids=str)
def test_with_two_groups_it_is_z_squared(test, veteran, design):
    result = veteran.smoothtest.omnibus("time", "trt", test=test, **design)
    assert (result.statistic, result.df) == approx(
        (on_frame(test, veteran, "time", "trt", **design).zvalue ** 2, 1)
    )


def every_statistic(strata):
    """Over all relabellings of strata, each given as its scores and labels; and the whitener."""
    sums = [
        [np.bincount(one, a - a.mean(), 3) for one in dict.fromkeys(permutations(g))]
        for a, g in strata
    ]
    totals = np.array([sum(parts) for parts in product(*sums)])
    variances, axes = np.linalg.eigh(np.cov(totals.T, ddof=0))
    whitener = axes[:, 1:] / np.sqrt(variances[1:])
    return ((totals @ whitener) ** 2).sum(axis=1), whitener


@pytest.mark.parametrize(
    "layout", [["00011222"], ["0012", "01122"], ["012", "012", "01", "112"]], ids=str
)
@pytest.mark.parametrize("kind", ["normal", "rounded"])
def test_exact_p_and_the_cumulants_are_the_enumerations(test, rng, kind, layout):
    parts = [(DRAWS[kind](rng, len(one)), [*map(int, one)]) for one in layout]
    frame = pd.concat(
        pd.DataFrame({"y": y, "arm": g, "site": at}) for at, (y, g) in enumerate(parts)
    )
    weight = (lambda y: 1 / (y.size + 1)) if test == "wilcoxon" else (lambda y: 1)
    strata = [(scores(test, y, 0.4) * weight(y), g) for y, g in parts]
    statistics, whitener = every_statistic(strata)
    result = frame.smoothtest.omnibus("y", "arm", test=test, strata="site", bandwidth=0.4)
    assert (result.method, *result) == (
        "exact",
        approx(statistics[0]),
        approx(np.mean(statistics >= statistics[0] - 1e-9)),
    )
    rows = [
        ScoredStrata(scores=(a - a.mean())[None], counts=np.bincount(g, minlength=3)[None])
        for a, g in strata
    ]
    assert cumulants_of_form(rows, whitener) == approx([2, *stats.moment(statistics, [2, 3])])


@pytest.mark.parametrize("sizes", [(8, 8, 8), (3, 20, 20), (10, 20, 60)])
def test_the_default_p_follows_resampling_and_ignores_all_order(test, rng, sizes):
    arm = np.arange(3).repeat(sizes)
    frame = pd.DataFrame({"y": rng.normal(size=arm.size) + 0.4 * arm, "arm": arm})
    result = frame.smoothtest.omnibus("y", "arm", test=test)
    resampled = frame.smoothtest.omnibus(
        "y", "arm", test=test, method="monte-carlo", n_resamples=10**5, rng=1
    )
    assert result.pvalue == approx(resampled.pvalue, rel=0.15, abs=0.001)
    turned = frame.assign(arm=(frame["arm"] + 1) % 3).sample(frac=1, random_state=0)
    assert tuple(turned.smoothtest.omnibus("y", "arm", test=test)) == approx(tuple(result))


def test_the_result_shows_each_group_and_leads_to_the_pairs(test):
    colon = load_dataset("colon")
    design = {"test": test, "strata": "node4", "event": colon["status"] == 1}
    result, expected = (
        run("time", "rx", **design) for run in (colon.smoothtest.omnibus, colon.smoothtest.compare)
    )
    colon["time"] = 0
    result = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(result.pairwise().summary_frame(), expected.summary_frame())
    assert result.pairwise(reference="Obs")[1].group == "Lev+5FU"
    assert result.describe().loc["Obs", ["n", "median", "ci_low", "events"]].tolist() == [
        315,
        2083,
        1548,
        168,
    ]
    assert "[2725, not reached]" in result.summary().as_text()
    assert "Lev+5FU (n = 304, 123 events) and 2083 for Obs (n = 315, 168 events)" in result.report()
    assert (len(result.plot().get_legend().texts), result.summary_frame()["df"].item()) == (3, 2)


def test_empty_and_constant_groups_ids_and_subjects(teeth):
    gaps = teeth.assign(len=teeth["len"].mask(teeth["dose"] == 1))
    with pytest.warns(SmoothTestWarning, match="no usable value: 1.0"):
        result = gaps.smoothtest.omnibus("len", "dose")
    assert (result.df, result.n_dropped, result.describe()["n"].tolist()) == (1, 20, [20, 0, 20])
    with pytest.warns(SmoothTestWarning, match="no evidence"):
        assert teeth.assign(len=1).smoothtest.omnibus("len", "dose").pvalue == 1
    morley = load_dataset("morley")
    result = morley[1:].smoothtest.omnibus("Speed", "Expt", subject="Run")
    assert (
        result.pvalue
        == morley.query("Run > 1").smoothtest.omnibus("Speed", "Expt", subject="Run").pvalue
    )
    assert "19 used, 1 dropped" in result.summary().as_text()
    for options, message in (
        ({"by": teeth.index.to_series()}, "it is an id"),
        ({"by": "dose", "subject": "supp"}, "label twice"),
        ({"by": "dose", "method": "exact"}, "too large"),
        ({"by": "dose", "test": "quantile"}, "no form for several"),
    ):
        with pytest.raises(SmoothTestError, match=message):
            teeth.smoothtest.omnibus("len", **options)


@quietly
def test_size_under_unequal_censoring(test, rng):
    arm, pvalues = np.arange(3).repeat([15, 15, 60]), []
    for _ in range(400):
        times, ends = rng.exponential(size=90), rng.random(90) * np.array([8, 8, 1])[arm]
        frame = pd.DataFrame({"y": np.fmin(times, ends), "died": times <= ends, "arm": arm})
        pvalues.append(frame.smoothtest.omnibus("y", "arm", test=test, event="died").pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_two_paired_labels_get_the_exact_p_of_the_paired_test(rng):
    frame = pd.DataFrame({"y": rng.normal(size=60), "arm": [0, 1] * 30, "id": np.arange(60) // 2})
    options = {"subject": "id", "method": "exact"}
    overall = frame.smoothtest.omnibus("y", "arm", test="wilcoxon", **options)
    assert overall.pvalue == approx(frame.smoothtest.wilcoxon("y", "arm", **options).pvalue)


def test_a_label_with_no_usable_value_changes_nothing(test):
    wide = load_dataset("anorexia").query("Treat == 'FT'").reset_index(names="id")
    pairs = wide.melt("id", ["Prewt", "Postwt"], var_name="arm", value_name="y")
    pairs["seen"] = np.arange(34) % 5 > 0
    stray = pd.concat([pairs, pd.DataFrame({"id": [wide["id"][0]], "arm": "Mid", "seen": True})])
    for design in ({"subject": "id"}, {"event": "seen"}, {}):
        calls = [partial(on_frame, "omnibus", test=test), partial(on_frame, test)]
        for call in calls:
            with pytest.warns(SmoothTestWarning, match="no usable value: 'Mid'"):
                found = call(stray, **design)
            assert tuple(found) == tuple(call(pairs, **design))
            assert found.n_dropped == 1
    for design in ({"subject": "id", "test": test}, {"test": test}, {"test": "quantile"}):
        found, expected = (one.smoothtest.describe("y", "arm", **design) for one in (stray, pairs))
        assert found.pvalue["y"] == expected.pvalue["y"]


def test_rare_ones_get_the_enumerated_p():
    sizes, ones = np.array([30, 1500, 1500]), np.array([2, 3, 3])
    y = np.concatenate([np.arange(n) < k for n, k in zip(sizes, ones, strict=True)])
    result = pd.DataFrame({"y": y, "arm": np.arange(3).repeat(sizes)}).smoothtest.omnibus(
        "y", "arm", test="wilcoxon"
    )
    tables = np.array([one for one in product(range(9), repeat=3) if sum(one) == 8])
    is_as_far = (tables**2 / sizes).sum(axis=1) >= (ones**2 / sizes).sum() - 1e-12
    expected = stats.multivariate_hypergeom.pmf(tables[is_as_far], sizes, 8).sum()
    assert (result.method, result.pvalue) == ("exact", approx(expected))
    assert expected == approx(0.0026, abs=5e-5)


@pytest.mark.parametrize("sizes", [(15, 500, 500), (30, 1500, 1500)])
def test_sparse_amounts_in_a_small_group_follow_resampling(rng, sizes):
    arm = np.arange(3).repeat(sizes)
    y = rng.lognormal(size=arm.size) * (rng.random(arm.size) < 0.03)
    y[:3] = 1, 2, 3
    run = partial(on_frame, "omnibus", pd.DataFrame({"y": y, "arm": arm}), test="wilcoxon")
    expected = run(method="monte-carlo", n_resamples=20_000, rng=1).pvalue
    assert run().pvalue == approx(expected, rel=0.25)


def test_the_limits_are_the_true_ones(rng):
    frame = pd.DataFrame({"y": np.arange(18.0) ** 1.5, "arm": np.arange(18) // 6})
    result = frame.smoothtest.omnibus("y", "arm", test="wilcoxon", method="exact")
    assert result.pvalue == approx(6 / 17_153_136)  # 3! orders among 18! / 6!^3 labellings
    many = pd.DataFrame({"y": rng.normal(size=284), "arm": np.arange(284) // 2})
    for call in (many.smoothtest.omnibus, many.smoothtest.describe):
        with pytest.raises(SmoothTestError, match=r"limit for an overall test is 141.*compare"):
            call("y", "arm")


def test_it_says_when_the_median_is_not_reached():
    colon = load_dataset("colon")
    for by in ("rx", "sex"):
        result = colon.smoothtest.omnibus("time", by, event="status", strata="node4")
        assert any("median is not reached" in note for note in result.notes)
        assert "not medians" in result.report()
        assert result.pvalue == approx(stats.chi2.sf(result.statistic, result.df), rel=0.25)


def with_idle_arms(n_idle):
    """Two arms of 20 events each, and arms of five rows that are censored before any event."""
    times = [*range(1, 21), *range(6, 26)] + [0.5] * 5 * n_idle
    arms = np.repeat([*"abcde"][: 2 + n_idle], [20, 20] + [5] * n_idle)
    return pd.DataFrame({"t": times, "arm": arms, "died": np.greater(times, 0.5)})


@pytest.mark.parametrize("n_idle", [1, 3])
@pytest.mark.parametrize("name", ["logrank", "wilcoxon"])
def test_an_arm_that_is_never_at_risk_changes_nothing_and_gets_no_letter(name, n_idle):
    options = {"test": name, "event": "died"}
    without = with_idle_arms(0).smoothtest.omnibus("t", "arm", **options)
    result = with_idle_arms(n_idle).smoothtest.omnibus("t", "arm", **options)
    assert (result.pvalue, result.df) == (without.pvalue, 1)
    assert result.pvalue == approx({"logrank": 0.012, "wilcoxon": 0.02}[name], abs=0.005)
    assert "leaves out 'c'" in result.report()
    assert "never at risk" not in without.report()
    assert result.describe()["n"].tolist() == [20, 20] + [5] * n_idle
    with pytest.warns(SmoothTestWarning, match="No test could be made"):
        pairs = result.pairwise()
    assert pairs.pvalue_adj.dropna().tolist() == without.pairwise().pvalue_adj.tolist()
    assert pairs.letters().tolist() == ["a", "b"] + [""] * n_idle


def test_an_arm_is_at_risk_only_of_its_own_stratums_events():
    frame = with_idle_arms(1).assign(site=[0] * 40 + [1] * 5)
    frame.loc[[19, 39], "site"] = 1
    frame.loc[frame["arm"] == "c", "t"] = 10
    options = {"test": "logrank", "event": "died"}
    assert frame.smoothtest.omnibus("t", "arm", **options).df == 2
    assert (
        "leaves out 'c'" in frame.smoothtest.omnibus("t", "arm", strata="site", **options).report()
    )
