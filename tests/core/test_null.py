"""P-values against enumeration, and what must not change them."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import DRAWS, RUN, all_sums, batch_of, parse_options, quietly, scores, tails
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, median_test, simulate_power, wilcoxon_test
from smoothtests_ext.core.batch.rows import Rows
from smoothtests_ext.core.batch.samples import Samples
from smoothtests_ext.core.contract.engine import run_tests
from smoothtests_ext.core.null import branching, exact, lattice, quadrature, strata, tilt
from smoothtests_ext.core.null.scores import ScoreClasses
from smoothtests_ext.designs.stratified import Stratified

pytestmark = quietly
ORDINARY = [kind for kind in DRAWS if kind != "huge-offset"]


@pytest.mark.parametrize("kind", DRAWS)
@pytest.mark.parametrize(("n", "m"), [(1, 7), (2, 30), (7, 8), (11, 4), (9, 9), (3, 40)])
def test_default_p_of_small_samples_is_the_enumeration(test, rng, kind, n, m):
    pooled = DRAWS[kind](rng, n + m)
    a = scores(test, pooled, RUN[test](pooled[:n], pooled[n:]).bandwidth)
    for side, expected in tails(all_sums(a, n), a[:n].sum(), 1e-12 * np.abs(a).sum()).items():
        result = RUN[test](pooled[:n], pooled[n:], alternative=side)
        assert (result.method, result.pvalue) == ("exact", approx(expected, rel=1e-12))
        assert result.log_pvalue == approx(np.log(expected), abs=1e-10)


@np.errstate(all="ignore")
def test_both_exact_methods_enumerate_any_scores(rng):
    n_checked = 0
    for _ in range(150):
        size = rng.integers(3, 14)
        a, n = rng.choice(rng.normal(size=rng.integers(2, 14)) ** 3, size), rng.integers(1, size)
        if np.ptp(a) == 0:
            continue
        batch = ScoreClasses.of(
            a[None], np.ones((1, size), int), np.array([n]), a[None, :n].sum(axis=1)
        )
        expected = tails(all_sums(a, n), a[:n].sum(), 1e-12 * np.abs(a).sum())["greater"]
        assert np.exp(exact.upper_tail(batch, np.array([1e9]))) == approx(expected)
        assert np.exp(branching.upper_tail(batch, 10**6)[0]) == approx(expected)
        n_checked += 1
    assert n_checked > 100


@pytest.mark.parametrize("kind", ORDINARY)
@pytest.mark.parametrize(("n", "m"), [(15, 15), (5, 32), (24, 9)])
def test_default_p_is_near_the_exact_one_in_body_and_tail(test, rng, kind, n, m):
    pooled = DRAWS[kind](rng, n + m)
    for strength in np.geomspace(0.3, 30, 12):
        order = np.argsort(-strength * stats.rankdata(pooled) / (n + m) + rng.normal(size=n + m))
        samples = pooled[order[:n]], pooled[order[n:]]
        default, true = (
            RUN[test](*samples, alternative="greater", method=way).pvalue
            for way in ("auto", "exact")
        )
        assert max(default / true, true / default) < (1.08 if true > 0.001 else 2)


@pytest.mark.parametrize("kernel", ["exponential", "linear", "quadratic-minus", "third-order"])
def test_overshooting_kernels_follow_the_permutation_law(rng, kernel):
    for n, m in [(30, 30), (60, 10), (10, 60)]:
        y, x = rng.normal(size=n) + 0.4, rng.normal(size=m)
        options = {"kernel": kernel, "alternative": "greater"}
        sampled = median_test(
            y, x, method="monte-carlo", n_resamples=100_000, rng=1, **options
        ).pvalue
        assert median_test(y, x, **options).pvalue == approx(
            sampled, rel=0.05, abs=4 * np.sqrt(sampled / 1e5)
        )


@pytest.mark.parametrize("kind", ORDINARY)
@pytest.mark.parametrize(("n", "m"), [(200, 200), (12, 2500)])
def test_larger_samples_follow_random_splits(test, rng, kind, n, m):
    pooled = DRAWS[kind](rng, n + m)
    a = scores(test, pooled, RUN[test](pooled[:n], pooled[n:]).bandwidth)
    splits = np.array([rng.choice(n + m, n, replace=False) for _ in range(20_000)])
    sums = a[splits].sum(axis=1)
    chosen = splits[np.argsort(sums)[18_000]]
    expected = tails(sums, a[chosen].sum(), 1e-12 * np.abs(a).sum())["greater"]
    for method in ("auto", "monte-carlo"):
        result = RUN[test](
            pooled[chosen], np.delete(pooled, chosen), alternative="greater", method=method, rng=0
        )
        assert result.pvalue == approx(expected, rel=0.12)


def test_huge_samples_approach_the_normal_tail(test, rng):
    y, x = rng.normal(size=(2, 100_000))
    result = RUN[test](y + 0.02, x)
    assert result.pvalue == approx(2 * stats.norm.sf(abs(result.zvalue)), rel=0.02)
    assert RUN[test](y + 0.02, x, method="asymptotic").pvalue == approx(
        2 * stats.norm.sf(abs(result.zvalue))
    )


def test_rare_events_in_huge_samples_are_fishers_test(test):
    y, x = np.arange(50_000) < 12, np.arange(70_000) < 3
    expected = stats.hypergeom.sf(11, 120_000, 15, 50_000)
    assert RUN[test](y, x, alternative="greater").pvalue == approx(expected, rel=1e-7)


@pytest.mark.parametrize("kind", ORDINARY)
@pytest.mark.parametrize(("n", "m"), [(6, 7), (30, 30), (60, 11), (150, 200)])
def test_p_ignores_row_order_units_origin_and_which_group_is_first(test, rng, kind, n, m):
    y, x = DRAWS[kind](rng, n), DRAWS[kind](rng, m)
    for options in ({}, {"method": "monte-carlo", "rng": 3, "n_resamples": 200}):
        expected = approx(RUN[test](y, x, **options).pvalue, rel=1e-7)
        assert RUN[test](rng.permutation(y), rng.permutation(x), **options).pvalue == expected
        assert RUN[test](x, y, **options).pvalue == expected
    expected = approx(RUN[test](y, x).pvalue, rel=1e-7)
    assert RUN[test](y * 1e-9, x * 1e-9).pvalue == expected
    assert RUN[test](y * 37 - 11, x * 37 - 11).pvalue == expected


@pytest.mark.parametrize("method", ["auto", "asymptotic", "published", "monte-carlo"])
def test_a_row_is_the_same_in_any_batch(test, rng, method):
    sizes = rng.integers(2, 70, (60, 2))
    rows = [DRAWS[rng.choice(list(DRAWS))](rng, size) for size in sizes.sum(axis=1)]
    batch = Samples(
        rows=Rows(values=np.concatenate(rows)),
        n_group=sizes[:, 0],
        n_reference=sizes[:, 1],
        owner=np.arange(60),
    )
    options = parse_options(test, method=method, n_resamples=99, rng=1)
    together = run_tests(batch, options)
    for at in range(60):
        alone = run_tests(batch.take(np.array([at])), options)
        assert alone.pvalue[0] == approx(together.pvalue[at], rel=1e-10)
        assert (alone.method[0], alone.findings[0]) == (together.method[at], together.findings[at])


def test_p_is_a_probability_however_extreme_the_data(test, rng):
    for kind in DRAWS:
        for n, m in [(5, 300), (40, 40), (700, 600)]:
            rows = np.array([DRAWS[kind](rng, n + m) for _ in range(12)])
            rows[:4] = np.sort(rows[:4])
            rows[2:4, [n - 1, n + 1]] = rows[2:4, [n + 1, n - 1]]
            rows[4:8, :n] += np.array([[1], [-1], [4], [-4]])
            greater, less = (
                run_tests(batch_of(rows, n), parse_options(test, alternative=side))
                for side in ("greater", "less")
            )
            for outcome in (greater, less):
                assert (
                    (outcome.pvalue >= 0) & (outcome.pvalue <= 1) & np.isfinite(outcome.log_pvalue)
                ).all()
            assert (greater.pvalue + less.pvalue > 0.99).all()


@pytest.mark.parametrize("sizes", [(15, 15), (10, 60)])
def test_size(test, sizes):
    rates = simulate_power(
        test, stats.cauchy(), 0, sizes, alternative="greater", n_simulations=20_000, rng=1
    )
    assert 0.04 <= rates["power"].item() <= 0.055


def test_an_exact_test_that_cannot_finish_is_refused(rng):
    for size in (23, 100, 20_000):
        with pytest.raises(SmoothTestError, match=r"limit is .* Use method='auto'"):
            wilcoxon_test(*rng.normal(size=(2, size)), method="exact")
    assert wilcoxon_test(*rng.normal(size=(2, 21)), method="exact").method == "exact"


def test_counts_on_a_lattice_are_the_enumeration(rng):
    n_checked = 0
    for _ in range(60):
        a = 2 * stats.rankdata(rng.integers(rng.integers(2, 8), size=rng.integers(4, 15)))
        values, counts = np.unique((a - a.min()).astype(int), return_counts=True)
        n = int(rng.integers(1, a.size))
        if values.size > 1:
            target = int((a - a.min())[:n].sum())
            found = lattice.log_ways(values.tolist(), counts.tolist(), n, target)
            assert np.exp(found) == approx((all_sums(a - a.min(), n) >= target).sum())
            n_checked += 1
    assert n_checked > 40


def test_the_gauss_rule_keeps_fifteen_moments(rng):
    values, counts = rng.uniform(-1, 1, (5, 40)), rng.integers(0, 4, (5, 40))
    nodes, weights = quadrature.gauss_rule(values, counts)
    for power in range(16):
        assert (weights * nodes**power).sum(1) == approx((counts * values**power).sum(1))


@np.errstate(all="ignore")
def test_plain_newton_steps_find_the_safeguarded_saddlepoint(rng):
    values, counts = rng.lognormal(size=(200, 30)), np.ones((200, 30))
    drawn = rng.integers(2, 29, 200)
    centred = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    ordered = np.take_along_axis(centred, np.argsort(-values + rng.normal(size=values.shape)), 1)
    goal = 0.98 * ordered.cumsum(axis=1)[np.arange(200), drawn - 1]
    fast = tilt.fit_each_row(centred, counts, drawn, goal)
    safe = tilt.fit_tilt(centred, counts, drawn, goal, np.arange(200))
    for name in ("tilt", "entropy", "information", "count_variance"):
        assert getattr(fast, name) == approx(getattr(safe, name), rel=1e-6)


@np.errstate(all="ignore")
def test_a_stratum_has_as_many_sums_as_its_bound_says(rng):
    bounds = []
    for _ in range(60):
        a, n = (
            rng.choice([0, 0, 0, *rng.random(rng.integers(1, 9)).round(1)], 12),
            rng.integers(1, 12),
        )
        batch = ScoreClasses.of(a[None], np.ones((1, 12), int), np.array([n]), np.zeros(1))
        if np.ptp(a):
            n_sums = np.unique(all_sums(a, n).round(9)).size
            bounds.append(strata.fewest_sums(batch, np.array([1e-9]))[0])
            assert 1 <= bounds[-1] <= n_sums
    assert len(bounds) > 40
    assert max(bounds) > 1  # a bound of 1 is true of any stratum


def test_an_approximate_tail_over_strata_is_no_less_than_any_labelling_gives(rng):
    values = rng.normal(size=(200, 3, 14)) - 5 * (np.arange(14) < 2)
    samples = replace(batch_of(values.reshape(600, 14), 2), owner=np.arange(200).repeat(3))
    options = parse_options("median", alternative="less")
    options = replace(options, design=Stratified(("site",)), convolves_strata=False)
    assert run_tests(samples, options).pvalue.min() >= (1 - 1e-9) / 91**3
    options = replace(options, alternative="greater")
    outcome = run_tests(samples.with_values(-samples.values), options)
    assert outcome.pvalue.min() >= (1 - 1e-9) * (21 / 91) ** 3


@pytest.mark.parametrize("seed", range(12))
def test_a_few_scores_between_two_clusters_do_not_blur_a_large_groups_steps(seed):
    rng = np.random.default_rng(seed)
    samples = rng.standard_cauchy(200) + 0.4, rng.standard_cauchy(200)
    exact_tail = RUN["median"](*samples, method="exact").pvalue
    assert RUN["median"](*samples).pvalue == approx(exact_tail, rel=0.005)
