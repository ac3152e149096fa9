"""Size, coverage and power of the tests of rates and means. Takes about ten minutes.

Pass words to run only some sections, as in ``python examples/measure/averages.py rates plans``.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from awkward import LAWS, SIZES
from scipy import stats
from size import run_all, studies

from smoothtests_ext import SmoothTestWarning

RATE_SIZES = [(10, 10), (15, 15), (30, 30), (10, 100), (8, 200), (30, 300), (200, 200)]
_LOW_RATES = np.r_[0.001, 0.002, 0.003, np.arange(0.005, 0.05, 0.0025), np.arange(0.05, 0.5, 0.01)]
RATES = np.r_[_LOW_RATES, 0.5, 1 - _LOW_RATES[::-1]]


def every_table(n, m, **options):
    """Return the results of all counts of yeses, with a matrix for each column."""
    of_group, of_reference = np.indices((n + 1, m + 1)).reshape(2, -1, 1)
    y = np.hstack([np.arange(n) < of_group, np.arange(m) < of_reference])
    rows = run_all(studies(len(y), n, m, y=y), "proportion", conf_int=True, **options)
    names = ("pvalue", "ci_low", "ci_high")
    return {name: rows[name].to_numpy().reshape(n + 1, m + 1) for name in names}


def chance(happens, first, second):
    """Return the exact chance of the counts at which something happens, under two rates."""
    n, m = np.subtract(happens.shape, 1)
    return (
        stats.binom.pmf(range(n + 1), n, first) @ happens @ stats.binom.pmf(range(m + 1), m, second)
    )


def least_coverage(found, effect, grid):
    def coverage(first, second):
        truth = effect(first, second)
        return chance((found["ci_low"] <= truth) & (truth <= found["ci_high"]), first, second)

    return min(coverage(first, second) for first in grid for second in grid)


def rates(rng):
    """Rates, by exact enumeration: the largest size and the least coverage."""
    for n, m in RATE_SIZES:
        found = every_table(n, m)
        row = {
            f"size at {alpha}": max(chance(found["pvalue"] <= alpha, p, p) for p in RATES)
            for alpha in (0.05, 0.001)
        }
        row["differences"] = least_coverage(found, np.subtract, RATES[::2])
        row["ratios"] = least_coverage(every_table(n, m, scale="ratio"), np.divide, RATES[::2])
        row["power, 0.2 against 0.6"] = chance(found["pvalue"] <= 0.05, 0.2, 0.6)
        yield f"{n}+{m}", row
    counts = np.indices((16, 16)).reshape(2, -1).T
    fisher = [stats.fisher_exact([[a, 15 - a], [b, 15 - b]]).pvalue for a, b in counts]
    power = chance(np.reshape(fisher, (16, 16)) <= 0.05, 0.2, 0.6)
    yield "Fisher, 15+15", {"power, 0.2 against 0.6": power}


def revenue(rng, shape):
    return rng.lognormal(size=shape) * (rng.random(shape) < 0.05)


def sizes_of(pvalues):
    return f"{np.mean(pvalues <= 0.05):.3f} / {np.mean(pvalues <= 0.001):.4f}"


def means(rng, runs=20_000):
    """Means: the rate of rejections at 0.05 / 0.001, by default and by Welch's test."""

    def both(y, n, m):
        frame = studies(len(y), n, m, y=y)
        return [run_all(frame, "mean", method=one)["pvalue"] for one in ("auto", "asymptotic")]

    def row(y, n, m):
        return dict(zip(("default", "Welch"), map(sizes_of, both(y, n, m)), strict=True))

    laws = {name: draw for name, (draw, _) in LAWS.items()}
    laws["lognormal"] = lambda rng, shape: rng.lognormal(size=shape)
    for name, draw in laws.items():
        found = np.array([both(draw(rng, (runs, n + m)), n, m) for n, m in SIZES])
        largest = [(found <= alpha).mean(axis=2).max(axis=0) for alpha in (0.05, 0.001)]
        texts = map("{:.3f} / {:.4f}".format, *largest)
        yield f"{name}, at worst", dict(zip(("default", "Welch"), texts, strict=True))
    for n, m in [(100, 1000), (1000, 9000)]:
        yield f"revenue, {n}+{m}", row(revenue(rng, (runs * 100 // n, n + m)), n, m)
    for n, m in [(8, 8), (20, 80), (8, 200)]:
        for spread in (3, 1 / 3):
            y = rng.normal(size=(runs, n + m)) * np.repeat([spread, 1], [n, m])
            yield f"spreads {spread:.2g} : 1, {n}+{m}", row(y, n, m)
    for n, m, shift in [(8, 8, 1.3), (30, 30, 0.6), (20, 80, 0.6), (8, 200, 1)]:
        y = rng.normal(size=(runs, n + m)) + np.repeat([shift, 0], [n, m])
        yield f"power, normal, {n}+{m}", row(y, n, m)


def many_arms(rng, runs=2000):
    """Several arms: the size of the overall test and of the trend, at 0.05 / 0.001."""
    draws = {
        ("mean", "normal"): lambda arm: rng.normal(size=arm.size),
        ("mean", "spreads 3, 2, 1"): lambda arm: rng.normal(size=arm.size) * (3 - arm),
        ("mean", "lognormal"): lambda arm: rng.lognormal(size=arm.size),
        ("proportion", "0.05"): lambda arm: rng.random(arm.size) < 0.05,
        ("proportion", "0.4"): lambda arm: rng.random(arm.size) < 0.4,
    }
    for (test, law), draw in draws.items():
        for sizes in [(10, 10, 10), (10, 40, 200)]:
            arm = np.arange(3).repeat(sizes)
            frames = [pd.DataFrame({"y": draw(arm), "arm": arm}).smoothtest for _ in range(runs)]
            overall = np.array([one.omnibus("y", "arm", test=test).pvalue for one in frames])
            trend = np.array([one.trend("y", "arm", test=test).pvalue for one in frames])
            yield (
                f"{test}, {law}, {sizes}",
                {"overall": sizes_of(overall), "trend": sizes_of(trend)},
            )


# A design draws a frame of many studies. Its latent values are standard normal in each arm.


def with_latent(rng, frame, shared, share):
    noise = rng.normal(size=len(frame))
    return frame.assign(latent=share**0.5 * shared + (1 - share) ** 0.5 * noise)


def plain(rng, runs, n, m):
    return with_latent(rng, studies(runs, n, m), 0, 0), {}


def in_strata(rng, runs, n, m):
    """Two strata of unlike levels, allocated alike."""
    frame = studies(runs, n, m, site=np.tile(np.r_[np.arange(n), np.arange(m)] % 2, runs))
    return with_latent(rng, frame, 2 * frame["site"] - 1, 0.36), {"strata": "site"}


def confounded_strata(rng, runs, n, m):
    """The group has four fifths of its rows in the high stratum, and the reference one fifth."""
    frame = studies(
        runs, n, m, site=np.tile(np.r_[np.arange(n) % 5 > 0, np.arange(m) % 5 == 0], runs)
    )
    return with_latent(rng, frame, 2 * frame["site"] - 1, 0.36), {"strata": "site"}


def with_baseline(rng, runs, n, m):
    frame = studies(runs, n, m, before=rng.normal(size=(runs, n + m)))
    return with_latent(rng, frame, frame["before"], 0.5), {"covariates": "before"}


def in_pairs(rng, runs, n, _):
    frame = studies(runs, n, n, id=np.tile(np.arange(n), 2 * runs))
    levels = rng.normal(size=(runs, n))[frame["run"], frame["id"]]
    return with_latent(rng, frame, levels, 0.6), {"subject": "id"}


def in_clusters(rng, runs, n, m):
    """The sizes count clusters, of five rows each."""
    frame = studies(runs, 5 * n, 5 * m, id=np.tile(np.arange(n + m).repeat(5), runs))
    levels = rng.normal(size=runs * (n + m)).repeat(5)
    return with_latent(rng, frame, levels, 0.2), {"cluster": "id"}


DESIGNS = (plain, in_strata, confounded_strata, with_baseline, in_pairs, in_clusters)

# An outcome turns the latent values into a test's columns and keywords, under an effect.


def normal_values(rng, frame, effect):
    return frame.assign(y=frame["latent"] + effect * frame["arm"]), {}


def skewed_ratio(rng, frame, effect):
    return frame.assign(y=np.exp(0.6 * frame["latent"] + effect * frame["arm"])), {"scale": "ratio"}


def answers(rate):
    def outcome(rng, frame, effect):
        return frame.assign(y=stats.norm.cdf(frame["latent"]) < rate + effect * frame["arm"]), {}

    return outcome


def times(rng, frame, effect):
    """The group's follow-up is half as long, and its times are longer by the factor exp(effect)."""
    true = -stats.norm.logsf(frame["latent"]) * np.exp(effect * frame["arm"])
    ends = rng.exponential(np.where(frame["arm"], 1.5, 3))
    return frame.assign(y=np.minimum(true, ends), seen=true <= ends), {
        "event": "seen",
        "horizon": 0.5,
    }


# For each: the test, its outcome, and the effect under which coverage and plans are measured.
OUTCOMES = {
    "mean": ("mean", normal_values, 0.5),
    "ratio of means": ("mean", skewed_ratio, 0.3),
    "rate 0.3": ("proportion", answers(0.3), 0.2),
    "rate 0.05": ("proportion", answers(0.05), 0.1),
    "at a horizon": ("proportion", times, 0.7),
    "restricted mean": ("rmst", times, 0.7),
    "superiority": ("brunner-munzel", normal_values, 0.5),
}


def drawn(rng, design, name, runs, sizes, *, has_effect):
    test, outcome, effect = OUTCOMES[name]
    frame, of_design = design(rng, runs, *sizes)
    frame, of_outcome = outcome(rng, frame, effect * has_effect)
    return frame, test, of_design | of_outcome


def cases():
    for name, (test, outcome, _) in OUTCOMES.items():
        for design in DESIGNS:
            if not (design is in_pairs and (outcome is times or test == "brunner-munzel")):
                yield name, design


def truth_of(rng, design, name):
    """Return the estimate of one very large study."""
    frame, test, options = drawn(rng, design, name, 1, (200_000, 200_000), has_effect=True)
    return run_all(frame, test, conf_int=True, **options)["estimate"].item()


def designs(rng, runs=5000):
    """Each design: size at 0.05 / 0.001, and coverage under an effect."""
    for name, design in cases():
        truth = truth_of(rng, design, name)
        row = {}
        for sizes in [(15, 15), (20, 200), (100, 100)]:
            frame, test, options = drawn(rng, design, name, runs, sizes, has_effect=False)
            size = sizes_of(run_all(frame, test, **options)["pvalue"].dropna())
            frame, test, options = drawn(rng, design, name, runs, sizes, has_effect=True)
            rows = run_all(frame, test, conf_int=True, **options).dropna(subset="pvalue")
            covers = (rows["ci_low"] <= truth) & (truth <= rows["ci_high"])
            row["{}+{}".format(*sizes)] = f"{size}, {covers.mean():.3f}"
        yield f"{name}, {design.__name__}", row


def plans(rng, runs=4000):
    """The simulated power of plans for 0.8, from a large pilot without an effect."""
    for name, design in cases():
        truth = truth_of(rng, design, name)
        row = {}
        for ratio in (1,) if design is in_pairs else (1, 3):
            sizes = (20_000, 20_000 * ratio)
            frame, test, options = drawn(rng, design, name, 1, sizes, has_effect=False)
            pilot = frame.smoothtest.compare("y", "arm", test=test, reference=0, **options)[0]
            sizes = pilot.sample_size(OUTCOMES[name][2] if test == "brunner-munzel" else truth)
            frame, test, options = drawn(rng, design, name, runs, sizes, has_effect=True)
            power = (run_all(frame, test, **options)["pvalue"] <= 0.05).mean()
            row[f"1 : {ratio}"] = f"{power:.3f} at {sizes[0]}"
        yield f"{name}, {design.__name__}", row


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (rates, means, many_arms, designs, plans):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            table = pd.DataFrame(dict(part(np.random.default_rng(29)))).T
            print(part.__doc__, table.to_string(float_format="{:.4f}".format), sep="\n", flush=True)
