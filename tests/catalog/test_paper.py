"""The paper's tables, its bootstrap, and each erratum of docs/errata.md."""

import sys

import numpy as np
import pandas as pd
import pytest
from oracles import DATA, ROOT, RUN, named_kernel, quietly
from pytest import approx
from scipy import integrate, optimize, stats

from smoothtests_ext import (
    SmoothTestError,
    median_test,
    relative_efficiency,
    simulate_power,
    wilcoxon_test,
)
from smoothtests_ext.catalog.median import Median
from smoothtests_ext.core.scoring.bootstrap import cross_validated_width

sys.path.insert(0, str(ROOT / "examples" / "measure"))
import classical
import reproduce_paper

RATES, OTHERS = (
    pd.read_csv(DATA / name) for name in ("paper_tables.csv", "paper_other_tables.csv")
)
PUBLISHED = reproduce_paper.PAPER_TEST


def test_tables_1_and_2_to_their_printed_digits():
    cells = OTHERS[OTHERS["table"] <= 2]
    assert len(cells) == 12
    for cell in cells.itertuples():
        found = relative_efficiency(*cell.test.split("/"), classical.PAPER_LAWS[cell.distribution])
        assert float(f"{found:.3g}") == cell.printed


def test_a_sample_of_tables_7_to_9(test):
    for cell in RATES[RATES["test"] == test].sample(5, random_state=0).itertuples():
        law, options = (
            classical.PAPER_LAWS[cell.distribution],
            {"alpha": cell.alpha, "n_simulations": 100_000},
        )
        rates = simulate_power(
            test, law, cell.shift, (cell.n, cell.m), rng=cell.Index, **options, **PUBLISHED
        )
        assert rates["power"].item() == approx(
            cell.rejection_rate, abs=0.03 if test == "median" else 0.008
        )


def test_the_bootstrap_picks_from_its_grid_and_repeats(test, rng):
    y, x = rng.standard_t(1, (2, 30))
    result = RUN[test](y, x, bandwidth="bootstrap", rng=1)
    steps = 2 * np.log2(result.bandwidth / RUN[test](y, x, method="published").bandwidth)
    assert result.method == "published"
    assert np.min(np.abs(steps - np.arange(-6, 7))) < 1e-9
    fixed = RUN[test](y, x, method="published", bandwidth=result.bandwidth)
    assert (result.pvalue, result.conf_int()) == (fixed.pvalue, fixed.conf_int())
    assert RUN[test](y[::-1] * 8, x[::-1] * 8, bandwidth="bootstrap", rng=1).pvalue == approx(
        result.pvalue
    )
    with pytest.raises(SmoothTestError, match="reads the group labels"):
        RUN[test](y, x, bandwidth="bootstrap", method="exact")
    with pytest.raises(SmoothTestError, match="two different finite values"):
        RUN[test](y, [1, 1, 1], bandwidth="bootstrap")


def test_the_bootstrap_picks_the_bandwidth_of_best_size(rng):
    y, x = rng.normal(size=(2, 30))
    options = {"alternative": "greater", "method": "published"}
    auto = median_test(y, x, **options).bandwidth
    chosen = median_test(
        y, x, bandwidth="bootstrap", n_resamples=20_000, rng=0, **options
    ).bandwidth
    errors = [
        abs(
            simulate_power(
                "median",
                stats.norm(),
                0,
                (30, 30),
                bandwidth=h,
                n_simulations=20_000,
                rng=1,
                **options,
            )["power"].item()
            - 0.05
        )
        for h in (chosen, auto / 8, auto * 8)
    ]
    assert errors[0] < 0.008 < max(errors)


def test_cross_validation_minimises_the_least_squares_risk(rng):
    x = np.sort(rng.normal(size=40))

    def risk(width):
        heights = stats.norm.pdf(x[:, None], x, width)
        left_out = (heights.sum() - heights.trace()) / (40 * 39)
        return stats.norm.pdf(x[:, None], x, width * np.sqrt(2)).mean() - 2 * left_out

    assert cross_validated_width(x) == approx(
        optimize.brute(risk, [(0.06, 1.4)], Ns=100)[0], rel=0.07
    )


def moments(name):
    """A11, A111, and the integral of (1 - K)^2. The first two are integrated by parts."""
    kernel = named_kernel(name)
    integrands = (lambda k: 1 - k, lambda k: (1 - k**2) / 2, lambda k: (1 - k) ** 2)
    return [integrate.quad(lambda t, f=f: f(kernel.cdf(t)), 0, kernel.reach)[0] for f in integrands]


def test_erratum_1_the_kernels_lack_their_claimed_moments():
    expected = {
        "exponential": (0.04476, 0),
        "quadratic-plus": (0, -0.04351),
        "quadratic-minus": (0, -0.10874),
    }
    for name, values in expected.items():
        assert moments(name)[:2] == approx(values, abs=5e-6)


@pytest.mark.parametrize("name", [name for name in Median.accepts.kernels if name != "symmetric"])
def test_erratum_2_no_kernel_can_have_them(name):
    kernel = named_kernel(name)
    t = np.linspace(0, kernel.reach, 400_001)
    a111 = integrate.trapezoid(t * np.gradient(kernel.cdf(t), t) * kernel.cdf(t), t)
    a11, _, square = moments(name)
    assert a111 == approx(a11 - square / 2, abs=1e-5)
    assert a111 < a11


def test_erratum_3_the_printed_mean_is_for_odd_n():
    # The printed mean is lower by m/(2N), which is the same as testing at a higher level.
    level = stats.norm.sf(stats.norm.isf(0.05) - 0.25 / np.sqrt(900 / 240))
    rates = simulate_power(
        "median",
        stats.norm(),
        0,
        (30, 30),
        alpha=[0.05, level],
        n_simulations=50_000,
        rng=0,
        **PUBLISHED,
    )
    assert list(rates["power"]) == approx([0.046, 0.07], abs=0.006)


@quietly
def test_erratum_4_the_published_bandwidth_has_no_unit(teeth):
    dose = teeth[teeth["dose"] == 1]
    pvalues = [
        dose.assign(len=dose["len"] / unit)
        .smoothtest.median("len", "supp", reference="VC", **PUBLISHED)
        .pvalue
        for unit in (1, 1000)
    ]
    assert np.round(pvalues, 4).tolist() == [0.0002, 0.9996]


def test_erratum_5_sign_slips_and_the_variance(rng):
    y, x = rng.normal(size=6) + 1, rng.normal(size=9)
    result, rank_sum = wilcoxon_test(y, x, bandwidth=1e-12), stats.rankdata(np.r_[y, x])[:6].sum()
    assert result.statistic == rank_sum - 21 == np.sum(y[:, None] > x)
    assert 54 + 21 - rank_sum == np.sum(y[:, None] < x)  # the printed form counts the other pairs
    assert result.zvalue == approx((result.statistic - 27) / np.sqrt(54 * 16 / 12))
    count_above = np.sum(y >= np.median(np.r_[y, x]))
    assert (
        count_above == (6 - 9 + 1) / 2 + median_test(y, x, bandwidth=1e-12).statistic
    )  # printed with a minus


def test_erratum_6_tables_3_to_6(rng):
    y, x = stats.t(1).rvs((2, 40_000, 10), random_state=rng)
    tests = classical.mood(y + 1, x), classical.mann_whitney(y + 1, x)
    randomised = [classical.randomised_power(*one, 0.05) for one in tests]
    exact = [np.mean(classical.exact_pvalues(*one) <= 0.05) for one in tests]
    assert randomised[0] / randomised[1] == approx(1.03, abs=0.05)
    assert exact[0] / exact[1] < 0.7
    printed = OTHERS[(OTHERS["table"] == 5) & OTHERS["m"].notna()]
    cells = reproduce_paper.smaller_pvalues(printed, 20_000, rng)
    assert len(cells) == 20
    assert (cells["ours"] > 1).all()
    assert "DOES NOT REPRODUCE" in reproduce_paper.verdict("Table 5", cells)


def test_the_scripts_classical_tests_are_scipys(rng):
    y, x = rng.normal(size=(5, 8)), rng.normal(size=(5, 11))
    expected = stats.mannwhitneyu(y, x, axis=1, alternative="greater", method="exact").pvalue
    assert classical.exact_pvalues(*classical.mann_whitney(y, x)) == approx(expected)
