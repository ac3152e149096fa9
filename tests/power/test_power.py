import math
import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import RUN, long_frame, on_frame, quietly
from pytest import approx
from scipy import stats
from statsmodels.stats.power import Power

from smoothtests_ext import (
    SmoothedMedianPower,
    SmoothedWilcoxonPower,
    SmoothTestError,
    SmoothTestWarning,
    pitman_efficacy,
    relative_efficiency,
    simulate_power,
)

PLANS = {"median": SmoothedMedianPower, "wilcoxon": SmoothedWilcoxonPower}


def ideal(law, size):
    """A sample with no sampling error."""
    return law.ppf((np.arange(size) + 0.5) / size)


@pytest.mark.parametrize(
    ("law", "at_median", "square_integral"),
    [
        (stats.norm(1e6, 1e-3), 1e3 / math.sqrt(2 * math.pi), 1e3 / (2 * math.sqrt(math.pi))),
        (stats.cauchy(), 1 / math.pi, 1 / (2 * math.pi)),
        (stats.expon(), 0.5, 0.5),
        (stats.uniform(0, 4), 0.25, 0.25),
        (stats.lognorm(1), 1 / math.sqrt(2 * math.pi), math.exp(0.25) / (2 * math.sqrt(math.pi))),
        (
            stats.gamma(0.75),
            stats.gamma(0.75).pdf(stats.gamma(0.75).median()),
            math.sqrt(math.pi / 2) / math.gamma(0.75) ** 2,
        ),
    ],
)
def test_efficacies_equal_their_closed_forms(law, at_median, square_integral):
    assert pitman_efficacy("median", law, 0.2) == approx(0.8 * at_median, rel=1e-6)
    assert pitman_efficacy("wilcoxon", law) == approx(math.sqrt(3) * square_integral, rel=1e-5)


def test_infinite_variance_and_unbounded_density():
    assert pitman_efficacy("t", stats.t(2)) == pitman_efficacy("t", stats.cauchy()) == 0
    assert relative_efficiency("median", "t", stats.t(0.5)) == math.inf
    assert pitman_efficacy("wilcoxon", stats.gamma(0.5)) == math.inf


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.cauchy(), stats.lognorm(1)], ids=lambda law: law.dist.name
)
@pytest.mark.parametrize(("n", "ratio", "side"), [(16, 1, "two-sided"), (40, 3, "smaller")])
def test_a_solved_plan_has_its_power_in_the_real_test(test, law, n, ratio, side):
    plan, settings = (
        PLANS[test](law),
        {"alpha": 0.05, "power": 0.8, "ratio": ratio, "alternative": side},
    )
    shift = plan.solve_power(nobs1=n, **settings)
    rates = simulate_power(
        test, law, shift, (n, n * ratio), alternative=side, n_simulations=5000, rng=1
    )
    assert 0.77 <= rates["power"].item() <= 0.84


def test_solve_power_for_each_unknown(test):
    plan = PLANS[test](stats.laplace())
    known = {"effect_size": 0.5, "nobs1": 90.5, "alpha": 0.02, "ratio": 1.5}
    known["power"] = plan.power(**known)
    rates = simulate_power(
        test, stats.laplace(), 0.5, (90, 136), alpha=0.02, n_simulations=4000, rng=1
    )
    assert known["power"] == approx(rates["power"].item(), abs=0.04)
    for unknown, expected in known.items():
        assert plan.solve_power(**known | {unknown: None}) == approx(expected, rel=0.01)


def test_power_classes_are_statsmodels_own(test):
    plan = pickle.loads(pickle.dumps(PLANS[test](stats.norm())))
    assert isinstance(plan, Power)
    assert plan.power(0, [30, 3000], [[0.05], [0.01]]) == approx(
        np.array([[0.05] * 2, [0.01] * 2]), rel=0.02
    )
    figure = plan.plot_power("nobs", nobs=np.array([20, 40]), effect_size=np.array([0.5, 1]))
    assert figure.axes[0].lines[1].get_ydata() == approx(plan.power(1, [20, 40]))


def test_a_tiny_plan_warns(test):
    with pytest.warns(SmoothTestWarning, match="simulate_power"):
        PLANS[test](stats.norm()).solve_power(5, None, 0.05, 0.8)


def test_large_plans_approach_the_efficacy(test):
    expected = (
        (stats.norm.ppf(0.975) + stats.norm.ppf(0.8)) ** 2
        / (0.001 * pitman_efficacy(test, stats.t(3))) ** 2
        / 2
    )
    assert PLANS[test](stats.t(3)).solve_power(0.001, None, 0.05, 0.8) == approx(
        expected, rel=0.005
    )


@pytest.mark.parametrize(
    "request_",
    [
        {"alternative": "less"},
        {"power": 1},
        {"power": 1.2},
        {"power": 0.04},
        {"effect_size": 0},
        {"effect_size": 1e-9},
        {"effect_size": np.nan},
        {"alpha": None},
        {"nobs1": 30},
        {"nobs1": 5, "ratio": None},
        {"nobs1": 3, "effect_size": None},
        {"ratio": -1},
    ],
    ids=str,
)
def test_an_impossible_plan_is_an_error(test, request_):
    with pytest.raises(SmoothTestError):
        PLANS[test](stats.norm()).solve_power(
            **{"effect_size": 0.5, "alpha": 0.05, "power": 0.8} | request_
        )


@pytest.mark.parametrize(
    "distribution",
    [stats.poisson(3), stats.t, stats.norm(0, -1), stats.norm([0, 1]), "norm", [1, 2, 3]],
)
def test_unusable_distributions_are_refused(distribution):
    with pytest.raises(SmoothTestError):
        SmoothedMedianPower(distribution)


def test_simulation_is_the_real_test_and_is_seeded(test):
    options = {"alternative": "greater", "null_shift": 0.2, "bandwidth": 0.4}
    rates = simulate_power(
        test, stats.norm(), [0.2, 1], (7, 9), alpha=[0.05, 0.2], n_simulations=150, rng=3, **options
    )
    draws = stats.norm().rvs((150, 16), random_state=np.random.default_rng(3))
    pvalues = np.array([RUN[test](row[:7] + 1, row[7:], **options).pvalue for row in draws])
    assert list(rates.columns) == ["shift", "alpha", "power", "std_error"]
    assert list(rates["power"][2:]) == [np.mean(pvalues <= 0.05), np.mean(pvalues <= 0.2)]
    assert rates["std_error"][3] == approx(np.std(pvalues <= 0.2) / np.sqrt(150))


def test_simulated_monte_carlo_tests_do_not_share_their_resamples():
    options = {
        "method": "monte-carlo",
        "n_resamples": 19,
        "alternative": "less",
        "n_simulations": 2000,
    }
    assert simulate_power("wilcoxon", stats.norm(), 0, (8, 8), rng=0, **options)[
        "power"
    ].item() == approx(0.05, abs=0.015)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3)], ids=["normal", "t3"])
def test_a_results_power_is_that_of_the_true_distribution(test, law):
    result = RUN[test](ideal(law, 150) + 7, ideal(law, 151))
    expected = simulate_power(test, law, 0.7, (30, 40), n_simulations=8000, rng=0)["power"].item()
    for method in ("auto", "simulation"):
        assert result.power(0.7, sizes=(30, 40), method=method, rng=1) == approx(
            expected, abs=0.035
        )
    mean_of_z = 0.3 * math.sqrt(301) * pitman_efficacy(test, law)
    assert result.power(0.3, method="asymptotic") == approx(
        stats.norm.cdf(mean_of_z - 1.96), abs=0.04
    )
    assert PLANS[test](ideal(law, 300)).power(0.7, 30, ratio=4 / 3) == approx(expected, abs=0.035)


def test_shapes_defaults_and_null_shift(test, rng):
    y, x = rng.normal(size=(2, 30))
    result = RUN[test](y + 0.5, x)
    assert (
        result.power() == result.power(result.estimate) == result.power([[result.estimate]])[0, 0]
    )
    assert RUN[test](y, x, null_shift=2).power(2) == approx(0.05, abs=0.003)
    assert result.power(0.5, alpha=0.01) < result.power(0.5)


@pytest.mark.parametrize(
    "options",
    [{}, {"event": "status"}, {"strata": "celltype"}, {"event": "status", "strata": "celltype"}],
    ids=str,
)
def test_sample_size_reaches_its_power_and_repeats(test, veteran, options):
    result = on_frame(test, veteran, "time", "trt", **options)
    n, m = result.sample_size(45, ratio=2)
    assert m == 2 * n
    assert 0.8 <= result.power(45, sizes=(n, m)) == result.power(45, sizes=(n, m)) < 0.87


def test_power_under_censoring_matches_the_true_design(test, rng):
    def study(runs, size):
        run, arm, _ = np.indices((runs, 2, size)).reshape(3, -1)
        times, ends = 5 * rng.weibull(3, run.size) + arm, rng.uniform(2, 9, run.size)
        return pd.DataFrame(
            {"run": run, "arm": arm, "y": np.minimum(times, ends), "died": times <= ends}
        )

    true = np.mean(
        study(4000, 40).smoothtest.compare("y", "arm", per="run", test=test, event="died").pvalue
        <= 0.05
    )
    result = on_frame(test, study(1, 8000), event="died")
    assert result.power(1, sizes=(40, 40)) == approx(true, abs=0.05)
    with pytest.raises(SmoothTestError, match="complete data"):
        result.power(1, method="asymptotic")


def test_power_with_strata_ignores_the_differences_between_them(test):
    values = np.tile(ideal(stats.norm(), 40), 3) + np.repeat([0, 50, 100], 40)
    result = on_frame(
        test,
        long_frame(values, values + 1e-3, site=np.tile(np.arange(3).repeat(40), 2)),
        strata="site",
    )
    expected = PLANS[test](stats.norm()).power(0.35, 120)
    assert (result.power(0.35), result.power(0.35, method="asymptotic")) == approx(
        (expected, expected), abs=0.06
    )


def test_data_that_cannot_support_an_answer(test, rng):
    with pytest.raises(SmoothTestError, match="the least is 6"):
        RUN[test]([1, 2], [3, 4]).power(1)
    with pytest.raises(SmoothTestError, match="heavily tied"):
        RUN[test]([0] * 20 + [1], [0] * 20 + [2]).sample_size(1)
    with pytest.warns(SmoothTestWarning, match="only 10"):
        RUN[test](*rng.normal(size=(2, 5))).power(1, sizes=(20, 20))
    with pytest.warns(SmoothTestWarning, match="heavily tied"):
        RUN[test](*rng.integers(1, 6, (2, 40))).power(1)


def test_an_impossible_sample_size_is_an_error(test, rng):
    result = RUN[test](*rng.normal(size=(2, 30)), alternative="less")
    for shift, power in ((1, 0.8), (-1, 1), (0, 0.8), (-1e-9, 0.8), (-1, 0.01)):
        with pytest.raises(SmoothTestError):
            result.sample_size(shift, power=power)


@quietly
def test_a_tables_power_is_its_rows(teeth):
    table = pd.concat([teeth, teeth[:3].assign(dose=9)]).smoothtest.compare(
        "len", "supp", per="dose"
    )
    alone = [part.smoothtest.median("len", "supp").power(4) for _, part in teeth.groupby("dose")]
    assert list(table.power(4)) == approx([*alone, np.nan], nan_ok=True)
    assert [table[at].power(4) for at in range(3)] == approx(alone)
    with pytest.raises(SmoothTestError, match="alpha"):
        table.power(4, alpha=2)


def blocks(rng, runs, n_strata, n, m, shift, is_censored):
    """Normal values in strata whose centres lie far apart, and light censoring within each."""
    run, site, place = np.indices((runs, n_strata, n + m)).reshape(3, -1)
    times, ends = rng.normal(size=run.size) + shift * (place < n), rng.uniform(0, 6, run.size)
    ends = ends if is_censored else np.inf
    columns = {"y": 20 + 3 * site + np.minimum(times, ends), "died": times <= ends}
    return pd.DataFrame({"run": run, "site": site, "arm": place < n, **columns})


@pytest.mark.parametrize(
    ("pilot", "planned", "shift", "event"),
    [
        ((60, 8, 8), (60, 8, 8), 0.18, "died"),
        ((400, 5, 5), (400, 5, 5), 0.08, None),
        ((400, 1, 1), (60, 1, 3), 0.4, None),
    ],
    ids=["censored", "large", "another ratio"],
)
def test_power_with_small_strata_matches_the_true_design(test, rng, pilot, planned, shift, event):
    options, (n_strata, n, m) = {"strata": "site", "event": event}, planned
    studies = blocks(rng, 500, *planned, shift, event)
    table = studies.smoothtest.compare(
        "y", "arm", per="run", test=test, method="asymptotic", **options
    )
    result = on_frame(test, blocks(rng, 1, *pilot, shift, event), **options)
    found = result.power(shift, sizes=(n * n_strata, m * n_strata), n_simulations=1000)
    assert found == approx(np.mean(table.pvalue <= 0.05), abs=0.08)


def test_power_of_a_large_censored_study_is_its_full_simulation(test, rng):
    times = rng.exponential(size=6000)
    result = on_frame(
        test,
        pd.DataFrame({"y": times.clip(max=0.3), "died": times < 0.3, "arm": [0, 1] * 3000}),
        event="died",
    )
    assert result.power(0.02) == approx(
        result.power(0.02, method="simulation", n_simulations=1000, rng=0), abs=0.05
    )
