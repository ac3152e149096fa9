"""Competing risks, late entry and survival plans, by simulation. Takes about ten minutes.

Pass "gray", "entry", "plans" or "pilots" to run one part.
"""

import math
import sys
import warnings

import numpy as np
import pandas as pd
from size import run_all, studies

from smoothtests_ext import LogRankPower, SmoothTestWarning

SHARE = 0.4  # of the reference, that has the event in the end


def competing_trials(rng, runs, sizes, ratio=1.0, speeds=(1, 1), ends=(3, 3)):
    """Draw from Fine and Gray's model. The competing events come at each arm's own speed."""
    shape = runs, sum(sizes)
    ratios, speeds, ends = (np.repeat(pair, sizes) for pair in ((ratio, 1), speeds, ends))
    unit_share = (1 - rng.random(shape) ** (1 / ratios)) / SHARE
    has_event = unit_share < 1
    times = np.where(
        has_event,
        -np.log1p(-np.where(has_event, unit_share, 0)),
        rng.exponential(1 / speeds, shape),
    )
    censoring = rng.random(shape) * ends
    is_seen = times <= censoring
    y = np.minimum(times, censoring)
    return studies(runs, *sizes, y=y, event=has_event & is_seen, competing=~has_event & is_seen)


def covered(rows, truth):
    rows = rows.dropna(subset="estimate")
    return ((rows["ci_low"] <= truth) & (truth <= rows["ci_high"])).mean()


def largest(all_pvalues):
    usual, strict = (
        max((p.dropna() <= alpha).mean() for p in all_pvalues) for alpha in (0.05, 0.001)
    )
    return f"{usual:.3f} / {strict:.4f}"


def gray(rng, runs=10_000):
    """Gray's test: the largest size and the least coverage, over five ways for arms to differ."""
    ways = [{}, {"speeds": (4, 0.5)}, {"speeds": (0.5, 4)}]
    ways += [{"speeds": (4, 0.5), "ends": (1.5, 5)}, {"speeds": (0.5, 4), "ends": (5, 1.5)}]
    causes = {"event": "event", "competing": "competing"}
    for sizes in [(8, 100), (20, 20), (20, 100), (100, 100)]:
        frames = [competing_trials(rng, runs, sizes, **way) for way in ways]
        row = {
            method: largest(
                [run_all(one, "gray", method=method, **causes)["pvalue"] for one in frames]
            )
            for method in ("auto", "asymptotic")
        }
        at_horizon = (run_all(one, "proportion", horizon=1, **causes) for one in frames)
        row["proportion"] = largest([rows["pvalue"] for rows in at_horizon])
        for ratio in (0.5, 2):
            frames = [competing_trials(rng, runs // 2, sizes, ratio, **way) for way in ways]
            row[f"covers {ratio}"] = min(
                covered(run_all(one, "gray", conf_int=True, **causes), ratio) for one in frames
            )
        yield "{}+{}".format(*sizes), row


def late_trials(rng, runs, sizes, ratio=1.0, latest=(1, 1)):
    """Draw rows that have lived to a uniform entry; a third of them enter at 0. The hazard is t."""
    shape = runs, sum(sizes)
    entry = rng.random(shape) * np.repeat(latest, sizes) * (rng.random(shape) < 2 / 3)
    times = np.sqrt(entry**2 + 2 * rng.exponential(size=shape) / np.repeat((ratio, 1), sizes))
    ends = entry + rng.uniform(0.2, 3, shape)
    return studies(runs, *sizes, y=np.minimum(times, ends), event=times <= ends, entry=entry)


def entry(rng, runs=10_000):
    """Late entry: the largest size, and the least coverage, over three ways for entry to differ."""
    ways = [(1, 1), (2.5, 0.3), (0.3, 2.5)]
    late = {"event": "event", "entry": "entry"}
    for sizes in [(25, 25), (10, 100), (25, 100), (100, 100)]:
        frames = [late_trials(rng, runs, sizes, latest=way) for way in ways]
        row = {
            method: largest(
                [run_all(one, "logrank", method=method, **late)["pvalue"] for one in frames]
            )
            for method in ("auto", "asymptotic")
        }
        for test in ("proportion", "rmst"):
            row[test] = largest(
                [run_all(one, test, horizon=1.2, **late)["pvalue"] for one in frames]
            )
        for ratio in (0.5, 2):
            frames = [late_trials(rng, runs // 2, sizes, ratio, way) for way in ways]
            row[f"covers {ratio}"] = min(
                covered(run_all(one, "logrank", conf_int=True, **late), ratio) for one in frames
            )
        yield "{}+{}".format(*sizes), row


TRIALS = {
    "common events": {"median": 12, "accrual": 18, "follow_up": 12, "dropout": 0.01},
    "rare events": {"median": 100, "accrual": 12, "follow_up": 12, "dropout": 0},
}
ALLOCATIONS = {"3 : 1": 1 / 3, "1 : 1": 1, "1 : 3": 3}


def accrued(rng, runs, sizes, ratio, median, accrual, follow_up, dropout):
    shape = runs, sum(sizes)
    times = rng.exponential(median / math.log(2) / np.repeat((ratio, 1), sizes), shape)
    ends = follow_up + accrual * rng.random(shape)
    if dropout:
        ends = np.minimum(ends, rng.exponential(1 / dropout, shape))
    return studies(runs, *sizes, y=np.minimum(times, ends), died=times <= ends)


def plans(rng, runs=3000):
    """LogRankPower: the simulated power of plans for 0.8."""
    for name, trial in TRIALS.items():
        for ratio, margin in [(0.4, None), (0.65, None), (2, None), (1, 1.5), (0.8, 1.3)]:
            row = {}
            for label, allocation in ALLOCATIONS.items():
                plan = LogRankPower(**trial, margin=margin)
                n = math.ceil(plan.solve_power(ratio, alpha=0.05, power=0.8, ratio=allocation))
                frame = accrued(rng, runs, (n, math.ceil(n * allocation)), ratio, **trial)
                if margin is None:
                    row[label] = (run_all(frame, "logrank", event="died")["pvalue"] <= 0.05).mean()
                else:
                    rows = run_all(frame, "logrank", event="died", alpha=0.1, conf_int=True)
                    row[label] = (rows["ci_high"] < margin).mean()
            yield f"{name}, {ratio}, margin {margin}", row


def pilots(rng, runs=3000):
    """A log-rank result's plans for 0.8, from a large pilot: their simulated power."""
    for name, trial in TRIALS.items():
        pilot = accrued(rng, 1, (20_000, 20_000), 1, **trial).smoothtest
        pilot = pilot.logrank("y", "arm", event="died")
        for ratio in (0.4, 0.65, 2):
            row = {}
            for label, allocation in (ALLOCATIONS | {"2 : 1": 0.5, "1 : 2": 2}).items():
                sizes = pilot.sample_size(ratio, ratio=allocation)
                frame = accrued(rng, runs, sizes, ratio, **trial)
                row[label] = (run_all(frame, "logrank", event="died")["pvalue"] <= 0.05).mean()
            yield f"{name}, {ratio}", row


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (gray, entry, plans, pilots):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            table = pd.DataFrame(dict(part(np.random.default_rng(30)))).T
            print(part.__doc__, table.to_string(float_format="{:.3f}".format), sep="\n", flush=True)
