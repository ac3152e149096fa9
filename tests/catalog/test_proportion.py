"""The test of two proportions, against brute force, statsmodels and R."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from oracles import quietly
from pytest import approx
from scipy import optimize, stats
from statsmodels.stats import contingency_tables, proportion
from studies import DEATHS, complications, trial

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset, proportion_test

COUNTS = [(52, 307, 27, 295), (1, 8, 30, 200), (9, 10, 3, 12), (0, 15, 4, 15), (12, 12, 5, 9)]


def answers(n_yes, size):
    return np.arange(size) < n_yes


def of_counts(a, n, b, m, **options):
    return proportion_test(answers(a, n), answers(b, m), **options)


@pytest.fixture
def colon():
    return load_dataset("colon").query("rx != 'Lev'")


def score_by_brute_force(a, n, b, m, difference):
    def deviance(rate):
        return -stats.binom.logpmf(a, n, rate + difference) - stats.binom.logpmf(b, m, rate)

    bounds = max(0, -difference) + 1e-13, min(1, 1 - difference) - 1e-13
    rate = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-13}).x
    variance = (rate + difference) * (1 - rate - difference) / n + rate * (1 - rate) / m
    return (a / n - b / m - difference) / np.sqrt(variance * (n + m) / (n + m - 1))


@pytest.mark.parametrize("counts", COUNTS)
def test_the_classical_interval_of_a_difference_inverts_the_score_test(counts):
    # statsmodels 0.15 has a slip in its cubic for differences, so its ends are a little off.
    result = of_counts(*counts, method="asymptotic")
    at_ends = [score_by_brute_force(*counts, end) for end in result.conf_int()]
    assert at_ends == approx(stats.norm.isf([0.025, 0.975]), abs=1e-5)
    assert result.pvalue == approx(proportion.score_test_proportions_2indep(*counts).pvalue)


@pytest.mark.parametrize("counts", COUNTS[:3])
def test_the_classical_interval_of_a_ratio_is_statsmodels(counts):
    expected = proportion.confint_proportions_2indep(*counts, method="score", compare="ratio")
    assert of_counts(*counts, method="asymptotic", scale="ratio").conf_int() == approx(expected)


def every_table(n, m, **options):
    a, b = np.indices((n + 1, m + 1)).reshape(2, -1, 1)
    y = np.hstack([np.arange(n) < a, np.arange(m) < b])
    frame = pd.DataFrame({"y": y.ravel(), "arm": np.tile([1] * n + [0] * m, len(y))})
    frame["run"] = frame.index // (n + m)
    table = frame.smoothtest.compare(
        "y", "arm", per="run", test="proportion", p_adjust=None, conf_int=True, **options
    )
    return table.summary_frame(), a.ravel(), b.ravel()


@quietly
@pytest.mark.parametrize("scale", ["difference", "ratio"])
@pytest.mark.parametrize(("n", "m"), [(15, 15), (8, 60)])
def test_size_and_coverage_by_enumeration(n, m, scale):
    rows, a, b = every_table(n, m, scale=scale)
    null = int(scale == "ratio")
    assert ((rows.ci_low > null) | (rows.ci_high < null)).equals(rows.pvalue <= 0.05)
    rates = [0.001, 0.02, 0.1, 0.18, 0.5, 0.84, 0.999]
    for first in rates:
        for second in rates:
            chances = stats.binom.pmf(a, n, first) * stats.binom.pmf(b, m, second)
            truth = first / second if null else first - second
            assert chances @ ((rows.ci_low <= truth) & (truth <= rows.ci_high)) > 0.93
            if first == second:
                assert chances @ (rows.pvalue <= 0.05) < 0.06
                assert chances @ (rows.pvalue <= 0.001) < 0.002


@quietly
def test_it_has_more_power_than_fishers_test():
    rows, a, b = every_table(15, 15)
    fisher = [
        stats.fisher_exact([[x, 15 - x], [y, 15 - y]]).pvalue for x, y in zip(a, b, strict=True)
    ]
    chances = stats.binom.pmf(a, 15, 0.2) * stats.binom.pmf(b, 15, 0.6)
    assert chances @ (rows.pvalue <= 0.05) > chances @ np.less_equal(fisher, 0.05) + 0.1


def test_an_arm_without_events_has_one_finite_end():
    none = of_counts(0, 20, 6, 20, scale="ratio")
    assert (none.estimate, none.conf_int()[0]) == (0, 0)
    assert 0.3 < none.conf_int()[1] < 1
    assert "in none of its rows" in none.notes[0]
    reverse = of_counts(6, 20, 0, 20, scale="ratio")
    assert reverse.conf_int() == approx((1 / none.conf_int()[1], np.inf))
    assert of_counts(20, 20, 0, 20).conf_int() == approx((0.85, 1), abs=0.03)
    with pytest.warns(SmoothTestWarning, match="no evidence"):
        neither = of_counts(0, 100, 0, 100)
    assert neither.pvalue == 1
    assert neither.conf_int() == approx((-0.033, 0.033), abs=0.005)


def test_strata_give_the_figures_of_mantel_and_haenszel(colon):
    arguments = {"by": "rx", "reference": "Obs", "strata": "node4", "method": "asymptotic"}
    result = colon.smoothtest.proportion("status", **arguments)
    # coef(lm(status ~ rx + factor(node4), colon))[2]
    assert result.estimate == approx(-0.1239384865893)
    # mantelhaen.test(table(rx, status, node4), correct = FALSE)$p.value
    assert result.pvalue == approx(0.00139642817788)
    tables = [
        pd.crosstab(part.rx, part.status).to_numpy()[:, ::-1] for _, part in colon.groupby("node4")
    ]
    ratio = colon.smoothtest.proportion("status", scale="ratio", **arguments)
    assert ratio.estimate == approx(contingency_tables.StratifiedTable(tables).riskratio_pooled)
    assert ratio.pvalue == approx(result.pvalue)


def test_covariates_give_the_linear_models_difference(colon):
    fit = smf.ols("status ~ rx + age + node4", colon).fit(cov_type="HC2")
    result = colon.smoothtest.proportion("status", "rx", covariates=["age", "node4"])
    assert result.estimate == approx(fit.params.iloc[1])
    assert result.conf_int() == approx(tuple(fit.conf_int().iloc[1]), abs=0.004)


def test_a_horizon_compares_the_heights_of_the_curves(colon):
    result = colon.smoothtest.proportion("time", horizon=1825, **DEATHS)
    # summary(survfit(Surv(time, status) ~ rx, colon), times = 1825)
    assert result.proportion_group == approx(1 - 0.63401468662)
    assert result.proportion_reference == approx(1 - 0.52566852946)
    reach = 1.96 * np.hypot(0.0281800571285, 0.0276747671028)
    assert result.conf_int() == approx((result.estimate - reach, result.estimate + reach), abs=2e-3)
    less = colon.smoothtest.proportion("time", horizon=1825, alternative="less", **DEATHS)
    assert less.pvalue == approx(result.pvalue / 2)
    assert "for Lev+5FU being smaller" in less.report()
    assert "36.6% for Lev+5FU (n = 304, 111 events by then)" in result.report()


@pytest.mark.parametrize("design", [{}, {"strata": "site"}, {"cluster": "id"}, {"covariates": "x"}])
def test_a_horizon_without_censoring_is_a_plain_yes_or_no(design, rng):
    frame = trial(rng).assign(died=True, id=np.arange(80) // 2, x=rng.normal(size=80))
    by_time = frame.smoothtest.proportion("y", "arm", event="died", horizon=0.5, **design)
    plain = frame.smoothtest.proportion(frame.y <= 0.5, "arm", **design)
    assert (by_time.pvalue, *by_time.conf_int()) == approx((plain.pvalue, *plain.conf_int()))


def pairs(both, group_only, reference_only, neither):
    counts = [both, group_only, reference_only, neither]
    y = np.r_[np.repeat([1, 1, 0, 0], counts), np.repeat([1, 0, 1, 0], counts)]
    ids = np.arange(sum(counts))
    return pd.DataFrame({"y": y, "arm": np.repeat([1, 0], ids.size), "id": np.tile(ids, 2)})


@pytest.mark.parametrize("scale", ["difference", "ratio"])
@pytest.mark.parametrize("counts", [(59, 16, 6, 80), (1, 7, 1, 12), (5, 4, 0, 3)])
def test_pairs_invert_the_score_test_which_at_no_effect_is_mcnemars(counts, scale):
    result = pairs(*counts).smoothtest.proportion(
        "y", "arm", subject="id", method="asymptotic", scale=scale
    )
    table = np.reshape(counts, (2, 2))
    assert result.pvalue == approx(contingency_tables.mcnemar(table, False, False).pvalue)
    for end in result.conf_int():
        cells = np.array(
            [1 - end, 1, -end, 0] if scale == "ratio" else [0, 1, -1, 0] - np.array(end)
        )
        likeliest = optimize.minimize(
            lambda shares: -np.log(shares) @ counts,
            np.full(4, 0.25),
            bounds=[(1e-12, 1)] * 4,
            constraints=optimize.LinearConstraint([np.ones(4), cells], [1, 0], [1, 0]),
            tol=1e-13,
        ).x
        zvalue = cells @ counts / np.sqrt(sum(counts) * likeliest @ cells**2)
        assert abs(zvalue) == approx(1.96, abs=2e-3)


def test_clusters_of_copies_tell_no_more_than_one_row_each(rng):
    frame = pd.DataFrame({"y": rng.random(400) < 0.3, "arm": np.arange(400) % 2}).rename_axis("id")
    copies = frame.loc[frame.index.repeat(5)].smoothtest.proportion("y", "arm", cluster="id")
    assert copies.conf_int() == approx(frame.smoothtest.proportion("y", "arm").conf_int(), abs=3e-3)


def test_the_outcome_is_read_as_an_event_is(colon):
    import dask.dataframe as dd
    import polars as pl

    import smoothtests_ext.dask
    import smoothtests_ext.polars  # noqa: F401

    expected = colon.smoothtest.proportion(colon.age > 60, "rx").pvalue
    texts = colon.assign(old=np.where(colon.age > 60, "Yes", "no"))
    assert texts.smoothtest.proportion("old", "rx").pvalue == expected
    assert pl.from_pandas(colon).smoothtest.proportion(pl.col("age") > 60, "rx").pvalue == expected
    parts = dd.from_pandas(texts.assign(all=1), npartitions=3)
    table = parts.smoothtest.compare(["old", parts.age > 60], "rx", per="all", test="proportion")
    assert table.pvalue.tolist() == approx([expected] * 2)
    assert "age'" not in colon
    with pytest.warns(SmoothTestWarning, match="missing in 12 rows"):
        colon.smoothtest.proportion(colon.nodes > 3, "rx")


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        ("age", {}, r"needs a yes or a no in each row.*df\['age'\] > 0"),
        ("coded", {}, r"Say which code counts as a yes"),
        ("time", {"event": "status"}, "needs horizon="),
        ("status", {"horizon": 5}, "without event="),
        ("time", {"event": "status", "horizon": 9999}, "largest horizon that works is 3214"),
    ],
)
def test_bad_input_is_refused(colon, value, options, message):
    with pytest.raises(SmoothTestError, match=message):
        colon.assign(coded=colon.status + 1).smoothtest.proportion(value, "rx", **options)


def test_reports_speak_of_counts_and_percents():
    result = complications().smoothtest.proportion("y", "arm")
    assert result.report() == (
        "The share with y was 52 of 307 (16.9%) for new and 27 of 295 (9.2%) for control; the "
        "difference of proportions, new minus control, in percentage points, was 7.8 (95% CI 2.4 "
        "to 13.3; proportion test, two-sided p = 0.0051)."
    )
    table = complications().smoothtest.compare("y", "arm", test="proportion", conf_int=True)
    for text in (result.summary().as_text(), table.summary().as_text()):
        assert "16.94%" in text
        assert "edian" not in text
    described = result.describe().loc["new"]
    limits = proportion.proportion_confint(52, 307, method="wilson")
    assert described.tolist() == approx([307, 52 / 307, *limits, 52])
    heights = [bar.get_height() for bar in result.plot().patches]
    assert heights == approx([100 * 27 / 295, 100 * 52 / 307])


def test_non_inferiority_is_judged_by_the_rates():
    result = complications().smoothtest.proportion("y", "arm")
    assert not result.tost(-np.inf, 0.02).reject
    end = result.conf_int(0.1)[1]
    assert result.tost(-1, end).pvalue == approx(0.05)
    with pytest.raises(SmoothTestError, match="not of percents"):
        result.tost(-10, 10)


@quietly
@pytest.mark.parametrize("sizes", [(15, 15), (12, 40)])
def test_power_is_that_of_the_very_test(sizes):
    pilot = of_counts(30, 100, 20, 100)
    rows, a, b = every_table(*sizes)
    chances = stats.binom.pmf(a, sizes[0], 0.6) * stats.binom.pmf(b, sizes[1], 0.2)
    assert pilot.power(0.4, sizes=sizes) == approx(chances @ (rows.pvalue <= 0.05), abs=1e-6)
    usual = proportion.samplesize_proportions_2indep_onetail(0.02, 0.2, 0.8)
    assert pilot.sample_size(0.02)[0] == approx(usual, rel=0.02)
    with pytest.raises(SmoothTestError, match="outside 0 to 1"):
        pilot.power(5)
