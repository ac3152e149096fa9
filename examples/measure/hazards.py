"""The log-rank test, the restricted mean and subgroups, by simulation. Takes about half an hour.

Pass "power", "size", "coverage", "means", "interaction", "plans" or "mean_plans" to run one part.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats
from size import run_all, studies
from survival import observed

from smoothtests_ext import SmoothTestWarning
from smoothtests_ext.analysis.subgroups.interaction import interaction as test_interaction

SIZES = [(5, 100), (10, 10), (10, 100), (15, 60), (25, 25)]
# Each group's censoring is uniform up to these times.
CENSORING = {"equal": [3, 3], "more": [2, 6], "less": [6, 2]}


def trials(rng, runs, sizes, ends=(3, 3), turn=lambda times: times):
    """The reference's times are exponential with mean 1, and `turn` makes the group's of such."""
    times = rng.exponential(size=(runs, sum(sizes)))
    times[:, : sizes[0]] = turn(times[:, : sizes[0]])
    return observed(runs, *sizes, times, rng.random(times.shape) * np.repeat(ends, sizes))


def piecewise(before, after, change):
    """Hazard ratios before and after a time."""
    passed = before * change
    return lambda t: np.where(t < passed, t / before, change + (t - passed) / after)


def rate(pvalues):
    pvalues = pvalues.dropna()
    return f"{(pvalues <= 0.05).mean():.3f} / {(pvalues <= 0.001).mean():.4f}"


def power(rng, runs=10_000):
    """Two-sided power at 0.05, at 100 + 100. The restricted mean counts up to 2."""
    shapes = {
        "proportional: 0.6": lambda t: t / 0.6,
        "early: 0.3 until 0.35, then 1": piecewise(0.3, 1, 0.35),
        "late: 1 until 0.7, then 0.2": piecewise(1, 0.2, 0.7),
    }
    tests = {"logrank": {}, "rmst": {"horizon": 2}, "wilcoxon": {}, "median": {}}
    for name, turn in shapes.items():
        frame = trials(rng, runs, (100, 100), (4, 4), turn)
        found = {test: run_all(frame, test, event="died", **own) for test, own in tests.items()}
        yield name, {test: (rows["pvalue"] <= 0.05).mean() for test, rows in found.items()}


def scipys_pvalues(frame, runs):
    for _, trial in frame[frame["run"] < runs].groupby("run"):
        y, died, arm = (trial[name].to_numpy() for name in ("y", "died", "arm"))
        arms = (stats.CensoredData.right_censored(y[arm == at], ~died[arm == at]) for at in (1, 0))
        yield stats.logrank(*arms).pvalue


def size(rng, runs=40_000):
    """The log-rank test's two-sided size at 0.05 / 0.001. SciPy runs on a quarter of the trials."""
    for sizes in SIZES:
        frames = {name: trials(rng, runs, sizes, ends) for name, ends in CENSORING.items()}
        row = {
            name: rate(run_all(one, "logrank", event="died")["pvalue"])
            for name, one in frames.items()
        }
        row["SciPy, equal"] = rate(pd.Series(scipys_pvalues(frames["equal"], runs // 4)))
        yield "{}+{}".format(*sizes), row


def covered(frame, ratio, **options):
    rows = run_all(frame, "logrank", event="died", conf_int=True, **options)
    return ((rows["ci_low"] <= ratio) & (ratio <= rows["ci_high"])).mean()


def linked_trials(rng, runs, sizes, ratio, per_cluster):
    """A shared normal factor links each cluster's times, and leaves the marginal hazards alone."""
    shared = rng.normal(size=(runs, sum(sizes))).repeat(per_cluster, axis=1)
    normal = 0.7 * shared + np.sqrt(1 - 0.7**2) * rng.normal(size=shared.shape)
    rows = np.multiply(sizes, per_cluster)
    times = -stats.norm.logsf(normal) / np.repeat([ratio, 1], rows)
    ids = np.arange(shared.size) // per_cluster
    return observed(runs, *rows, times, 3 * rng.random(times.shape), x=shared, id=ids)


def coverage(rng, runs=20_000):
    """Of the hazard ratio's 95% interval: the least over the three kinds of censoring."""
    ratios = (0.3, 1, 2)
    for sizes in SIZES:
        row = {}
        for ratio in ratios:
            turn = piecewise(ratio, ratio, 0)
            frames = (trials(rng, runs, sizes, ends, turn) for ends in CENSORING.values())
            row[ratio] = min(covered(frame, ratio) for frame in frames)
        yield "{}+{}".format(*sizes), row
    for sizes, per_cluster, design in [
        ((10, 10), 5, {"cluster": "id"}),
        ((10, 30), 4, {"cluster": "id"}),
        ((25, 25), 1, {"covariates": "x"}),
        ((20, 80), 1, {"covariates": "x"}),
    ]:
        frames = {
            ratio: linked_trials(rng, runs // 10, sizes, ratio, per_cluster) for ratio in ratios
        }
        row = {ratio: covered(frame, ratio, **design) for ratio, frame in frames.items()}
        yield "{}+{}, with {}".format(*sizes, *design), row


def crossing(shape, horizon):
    """Weibull times with the reference's restricted mean."""
    scales = np.linspace(0.3, 3, 2000)
    grid = np.linspace(0, horizon, 2001)
    areas = integrate.trapezoid(np.exp(-((grid / scales[:, None]) ** shape)), grid)
    scale = np.interp(1 - np.exp(-horizon), areas, scales)
    return lambda t: scale * t ** (1 / shape)


def means(rng, runs=20_000):
    """The restricted mean's two-sided size at 0.05 up to 1.2 (and the smaller group's events)."""
    curves = {"same": lambda t: t, "steeper": crossing(2.5, 1.2), "flatter": crossing(0.6, 1.2)}
    for sizes in [(8, 8), (20, 20), (20, 80), (20, 200), (50, 50), (100, 200)]:
        row = {}
        for name, turn in curves.items():
            frames = [trials(rng, runs, sizes, ends, turn) for ends in CENSORING.values()]
            row[name] = max(rejected_of_means(frame) for frame in frames)
            if name == "same":
                row["ratio"] = max(rejected_of_means(frame, scale="ratio") for frame in frames)
                row["asymptotic"] = max(rejected_of_means(f, method="asymptotic") for f in frames)
                early = frames[0].query("arm == 1 and y <= 1.2")
                row["events"] = early["died"].sum() / runs
        yield "{}+{}".format(*sizes), row


def rejected_of_means(frame, **options):
    pvalues = run_all(frame, "rmst", event="died", horizon=1.2, **options)["pvalue"].dropna()
    return (pvalues <= 0.05).mean()


def levels_alike(rng, test, n_levels, size=50):
    """A study with one effect in every level, and the keywords that the test needs for it."""
    name, _, variant = test.partition(", ")
    options = {"test": name}
    if name in ("logrank", "rmst") or variant == "censored":
        rare = {"few events": 0.15, "censored": 12}.get(variant, 3)
        frame = trials(rng, n_levels, (size, size), (rare, rare), turn=lambda t: t / 0.6)
        return frame, options | {"event": "died"} | ({"horizon": 1.2} if name == "rmst" else {})
    draw = rng.lognormal if variant == "lognormal" else rng.normal
    frame = studies(n_levels, size, size, y=draw(size=(n_levels, 2 * size)))
    frame["y"] += 0.5 * frame["arm"]
    if variant == "pairs":
        frame["id"] = frame.groupby("arm").cumcount()
        options["subject"] = "id"
    return frame, options | ({"q": 0.9} if variant == "0.9" else {})


def interaction(rng, runs=5_000, pool=20_000):
    """The test of interaction's size at 0.05, with one effect and 50 + 50 rows in each level."""
    tests = ["median", "median, lognormal", "median, pairs", "wilcoxon", "wilcoxon, pairs"]
    tests += ["wilcoxon, censored", "quantile", "quantile, 0.9", "brunner-munzel"]
    tests += ["logrank", "logrank, few events", "rmst"]
    for test in tests:
        # Intervals are slow, so each run draws its levels from one pool of simulated ones.
        frame, options = levels_alike(rng, test, pool)
        options |= {"per": "run", "conf_int": True, "p_adjust": None, "progress": False}
        table = frame.smoothtest.compare("y", "arm", **options)._table
        row = {}
        for n_levels in (2, 4, 10, 20):
            factors = [rng.choice(pool, n_levels, replace=False) for _ in range(runs)]
            pvalues = np.array([test_interaction(table.take(rows))[0] for rows in factors])
            row[n_levels] = np.mean(pvalues[~np.isnan(pvalues)] <= 0.05)
        yield test, row


def mean_plans(rng, runs=10_000):
    """The restricted mean's power at the sizes that a large pilot plans for 0.8, up to time 1."""
    for hazard, effects in ((0.2, (-0.15, -0.06, 0.03, 0.06)), (1.0, (-0.2, -0.08, 0.08, 0.2))):
        usual = mean_up_to_one(hazard)
        for effect in effects:
            other = optimize.brentq(lambda h, e=usual + effect: mean_up_to_one(h) - e, 1e-3, 50)
            row = {}
            for shown in (0.4, 1, 2.5):  # the hazard ratio in the pilot
                pilot = exponential(rng, 1, (20_000, 20_000), (shown * hazard, hazard))
                plan = pilot.smoothtest.rmst("y", "arm", event="died", horizon=1)
                for allocation in (0.5, 1, 2) if shown == 1 else (1,):
                    sizes = plan.sample_size(effect, ratio=allocation)
                    frame = exponential(rng, runs, sizes, (other, hazard))
                    pvalues = run_all(frame, "rmst", event="died", horizon=1)["pvalue"]
                    row[f"pilot {shown}, ratio={allocation}"] = (pvalues <= 0.05).mean()
            yield f"hazard {hazard}, effect {effect}", row


def mean_up_to_one(hazard):
    return -np.expm1(-hazard) / hazard


def exponential(rng, runs, sizes, hazards):
    times = rng.exponential(size=(runs, sum(sizes))) / np.repeat(hazards, sizes)
    return observed(runs, *sizes, times, 3 * rng.random(times.shape))


def plans(rng, runs=10_000):
    """The log-rank test's power at the sizes that a large pilot plans for 0.8."""
    pilot = trials(rng, 1, (2000, 2000)).smoothtest.logrank("y", "arm", event="died")
    for ratio in (0.5, 0.75, 1.5):
        row = {}
        for allocation in (0.5, 1, 2):
            sizes = pilot.sample_size(ratio, ratio=allocation)
            frame = trials(rng, runs, sizes, turn=piecewise(ratio, ratio, 0))
            pvalues = run_all(frame, "logrank", event="died")["pvalue"]
            row[f"ratio={allocation}"] = (pvalues <= 0.05).mean()
        yield ratio, row


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (power, size, coverage, means, interaction, plans, mean_plans):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            table = pd.DataFrame(dict(part(np.random.default_rng(21)))).T.round(3)
            print(part.__doc__, table.to_string(), sep="\n", flush=True)
