"""The quantile test."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracles import DRAWS, long_frame, quietly
from pytest import approx
from scipy import optimize, special, stats

import smoothtests_ext.dask  # noqa: F401
from smoothtests_ext import SmoothTestError, SmoothTestWarning, quantile_test, simulate_power


def limit(values, q, z):
    n = values.size
    rank = optimize.brentq(lambda k: special.betainc(k, n + 1 - k, q) - stats.norm.sf(z), 1, n)
    return np.interp(rank, np.arange(1, n + 1), np.sort(values))


@pytest.mark.parametrize(("n", "m", "q"), [(12, 30, 0.5), (200, 300, 0.25), (900, 4000, 0.95)])
def test_the_interval_and_z_follow_their_definition(rng, n, m, q):
    y, x, usual = rng.lognormal(0.4, size=n), rng.normal(size=m), stats.norm.isf(0.025)
    observed = np.arctan2(*(limit(one, q, usual) - limit(one, q, -usual) for one in (x, y)))
    even = np.arctan(np.sqrt(n / m))

    def end(c):
        ends = [
            limit(y, q, c * np.cos(angle)) - limit(x, q, -c * np.sin(angle))
            for angle in (observed, (observed + even) / 2, even)
        ]
        return max(ends) if c > 0 else min(ends)

    result = quantile_test(y, x, q=q, null_shift=end(-2.2))
    assert result.conf_int(0.1) == approx((end(-1.644854), end(1.644854)), rel=1e-4)
    assert (result.zvalue, result.pvalue) == approx((2.2, 2 * stats.norm.sf(2.2)), rel=1e-3)
    assert result.quantile_group == approx(np.quantile(y, q))
    assert result.estimate == approx(np.quantile(y, q) - np.quantile(x, q))


@quietly
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("options", [{"q": 0.5}, {"q": 0.8}, {"q": 0.3, "event": "died"}], ids=str)
@pytest.mark.parametrize("kind", ["normal", "five-point", "rounded", "zero-inflated"])
def test_the_interval_agrees_with_p_and_rows_with_single_calls(rng, kind, options, alternative):
    run, arm = rng.integers(40, size=2400), rng.integers(2, size=2400)
    y = DRAWS[kind](rng, run.size) + arm * (run % 5 - 2) + 8
    frame = pd.DataFrame({"run": run, "arm": arm, "y": y, "died": rng.random(run.size) < 0.8})
    options = {**options, "alternative": alternative, "reference": 0, "null_shift": 0.1}
    table = frame.smoothtest.compare(
        "y", "arm", per="run", test="quantile", conf_int=True, **options
    )
    rows = table.summary_frame()
    assert (((rows["ci_low"] > 0.1) | (rows["ci_high"] < 0.1)) == (rows["pvalue"] <= 0.05)).all()
    assert not ((rows["estimate"] < rows["ci_low"]) | (rows["ci_high"] < rows["estimate"])).any()
    single = frame[run == 7].smoothtest.quantile("y", "arm", **options).summary_frame().iloc[0]
    assert single.tolist() == approx(rows.loc[7, single.index].tolist(), nan_ok=True)


@pytest.mark.parametrize(("n", "m", "q"), [(10, 10, 0.5), (20, 80, 0.5), (100, 400, 0.95)])
def test_size_with_unequal_spreads(rng, n, m, q):
    run, place = np.indices((5000, n + m)).reshape(2, -1)
    y = (rng.standard_cauchy(run.size) - stats.cauchy.ppf(q)) * np.where(place < n, 1, 3)
    frame = pd.DataFrame({"run": run, "arm": place < n, "y": y})
    pvalues = frame.smoothtest.compare("y", "arm", per="run", test="quantile", q=q).pvalue
    assert 0.02 <= np.mean(pvalues <= 0.05) <= 0.06


def test_counts_that_share_their_median_keep_the_level_and_get_a_note(rng):
    assert stats.poisson(2.66).median() == stats.poisson(1.69).median()
    run, place = np.indices((3000, 200)).reshape(2, -1)
    y = rng.poisson(np.where(place < 100, 2.66, 1.69))
    frame = pd.DataFrame({"run": run, "arm": place < 100, "y": y})
    table = frame.smoothtest.compare("y", "arm", per="run", test="quantile")
    assert np.mean(table.pvalue <= 0.05) <= 0.07
    assert table["notes"].str.contains("far more power").all()


def test_too_few_beyond_the_quantile(rng):
    few, enough = (quantile_test(*rng.normal(size=(2, n)), q=0.95) for n in (20, 72))
    assert few.conf_int() == (-np.inf, np.inf)
    assert any("72 finite values" in note for note in few.notes)
    assert np.isfinite(enough.conf_int()).all()


def test_separated_constant_and_huge_samples():
    apart = quantile_test(np.ones(10), np.zeros(10))
    assert (apart.conf_int(), apart.pvalue) == ((1, 1), approx(stats.binomtest(10, 10).pvalue))
    with pytest.warns(SmoothTestWarning, match="no evidence"):
        assert quantile_test(np.ones(10), np.ones(10)).pvalue == 1
    huge = quantile_test(np.arange(50_000) + 1e6, np.arange(50_000))
    assert -np.inf < huge.log_pvalue < -10_000


def test_under_censoring_it_has_the_other_tests_interval(veteran):
    result = veteran.smoothtest.quantile("time", "trt", event="status")
    assert (
        result.conf_int() == veteran.smoothtest.wilcoxon("time", "trt", event="status").conf_int()
    )
    # quantile(survfit(Surv(time, status) ~ trt, veteran))
    upper = veteran.smoothtest.quantile("time", "trt", event="status", q=0.75)
    assert (upper.quantile_group, upper.quantile_reference) == (140, 162)


def test_power_keeps_each_groups_shape(rng):
    result = quantile_test(3 * rng.normal(size=3000), rng.normal(size=3000), q=0.75)
    # The quantiles' standard errors are 1.363 times the spread over the root of the size.
    error = 1.363 * np.sqrt(9 / 100 + 1 / 400)
    assert result.power(1, sizes=(100, 400)) == approx(stats.norm.cdf(1 / error - 1.96), abs=0.07)
    assert result.power(0, sizes=(10**5, 10**5)) == approx(0.05, abs=0.01)
    assert result.sample_size(1)[0] == approx(10 * (1.363 * 2.8) ** 2, rel=0.2)
    rates = simulate_power("quantile", stats.norm(), 0.5, (100, 100), q=0.75, rng=1)
    assert rates["power"].item() == approx(stats.norm.cdf(0.5 / 0.1928 - 1.96), abs=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "quantile", "q": 95}, "probability, as in pandas"),
        ({"test": "quantile", "strata": "site"}, "strata= does not apply"),
        ({"test": "quantile", "method": "exact"}, "not defined for the quantile test"),
        ({"test": "quantile", "kernel": "monotone"}, "no kernel"),
        ({"test": "median", "q": 0.9}, "belongs to the quantile test"),
        ({"test": "brunner-munzel", "event": "died"}, "censoring"),
        ({"test": "brunner-munzel", "scale": "ratio"}, "probability"),
        ({"test": "brunner-munzel", "null_shift": 1}, "not a shift"),
        ({"kernel": "symmetric", "ties": "above"}, "one-sided kernels"),
        ({"kernel": "symmetric", "bandwidth": "bootstrap"}, "not defined"),
    ],
)
def test_what_does_not_apply_is_refused_with_the_reason(options, message):
    frame = long_frame(range(1, 9), range(2, 10), site=1, died=True)
    with pytest.raises(SmoothTestError, match=message):
        frame.smoothtest.compare("y", "arm", **options)


@quietly
@pytest.mark.parametrize("pairs", [None, "rest"])
def test_several_quantiles_get_a_row_each(teeth, pairs):
    teeth["q"] = teeth["supp"]
    options = {"per": "q", "test": "quantile", "conf_int": True, "pairs": pairs}
    table = teeth.smoothtest.compare("len", "dose", q=[0.9, 0.5], **options)
    rows = table.summary_frame()
    assert rows["q"].tolist() == [0.9, 0.5] * 6
    for q in (0.9, 0.5):
        alone = teeth.smoothtest.compare("len", "dose", q=q, **options).summary_frame()
        columns = ["group", "quantile_group", "pvalue", "estimate", "ci_low", "notes"]
        assert rows.loc[rows["q"] == q, columns].values.tolist() == alone[columns].values.tolist()
    assert rows["pvalue_adj"].min() == approx(12 * rows["pvalue"].min())
    assert (table[2].pvalue, table[3].pvalue) == tuple(rows["pvalue"][2:4])
    assert "the 0.9 quantile of len" in table[2].report()
    on_dask = dd.from_pandas(teeth, 3).smoothtest.compare("len", "dose", q=[0.9, 0.5], **options)
    assert on_dask.pvalue.equals(table.pvalue)
    assert on_dask[3].report() == table[3].report()


@quietly
def test_reports_of_several_quantiles_name_each(teeth):
    table = teeth.smoothtest.compare("len", "supp", test="quantile", q=[0.25, 0.5])
    assert [row[0] for row in table.summary().tables[1].data] == ["q", "0.25", "0.5"]
    names = [tick.get_text() for tick in table.plot().get_yticklabels()]
    assert names == ["0.25 quantile", "median"]
    assert table.letters().index.names == ["q", "supp"]
    assert "the 0.25 quantile" in " ".join(table[:1].plot(kind="box").get_title().split())
    with pytest.raises(SmoothTestError, match="one quantile"):
        table.plot(kind="box")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"q": []}, "once"), ({"q": [0.5, 0.5]}, "once"), ({"q": [0.5, 95]}, "probability")],
)
def test_a_bad_list_of_quantiles_is_refused(teeth, options, message):
    with pytest.raises(SmoothTestError, match=message):
        teeth.smoothtest.compare("len", "supp", test="quantile", **options)
    with pytest.raises(SmoothTestError, match="use compare"):
        teeth.smoothtest.quantile("len", "supp", **options)
