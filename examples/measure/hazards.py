"""The log-rank test, the restricted mean and subgroups, by simulation. Takes about half an hour.

Pass "power", "size", "coverage", "means", "interaction" or "plans" to run one part.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import integrate, stats
from size import run_all, studies
from survival import observed

from smoothtests_ext import SmoothTestWarning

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


def interaction(rng, runs=2_000):
    """The test of interaction's size at 0.05, with one effect and 50 + 50 rows in each level."""
    for n_levels in (2, 4):
        pvalues = {"logrank": [], "wilcoxon": [], "median": []}
        for _ in range(runs):
            timed = trials(rng, n_levels, (50, 50), turn=lambda t: t / 0.6)
            measured = studies(n_levels, 50, 50, y=rng.lognormal(size=(n_levels, 100)))
            measured["y"] += 0.5 * measured["arm"]
            for test, found in pvalues.items():
                frame, event = (timed, "died") if test == "logrank" else (measured, None)
                table = frame.smoothtest.subgroups(
                    "y", "arm", factors="run", test=test, event=event
                )
                found.append(table["pvalue_interaction"][1])
        yield (
            f"{n_levels} levels",
            {test: np.mean(np.less_equal(p, 0.05)) for test, p in pvalues.items()},
        )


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
    for part in (power, size, coverage, means, interaction, plans):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            table = pd.DataFrame(dict(part(np.random.default_rng(21)))).T.round(3)
            print(part.__doc__, table.to_string(), sep="\n", flush=True)
