"""Size and coverage under censoring, by simulation. Takes about a quarter of an hour.

Pass "size", "strata", "shuffled" or "coverage" to run one part.
"""

import sys
import warnings

import numpy as np
from size import TESTS, run_all, studies

from smoothtests_ext import SmoothTestWarning, load_dataset

RUNS = 20_000


def rates(frame, **options):
    found = {test: run_all(frame, test, event="died", **options)["pvalue"] for test in TESTS}
    return {
        test: f"{(p <= 0.05).mean():.3f} / {(p <= 0.001).mean():.4f}" for test, p in found.items()
    }


def observed(runs, n, m, times, ends, **columns):
    return studies(runs, n, m, y=np.minimum(times, ends), died=times <= ends, **columns)


def size(runs=RUNS):
    """Two-sided size at 0.05 / 0.001, with exponential times of mean 1."""
    rng = np.random.default_rng(2)
    for n, m in [(5, 100), (10, 10), (10, 100), (15, 60), (25, 25)]:
        times, uniform = rng.exponential(size=(runs, n + m)), rng.random((runs, n + m))
        more, less = (uniform * np.repeat(ends, [n, m]) for ends in ([2, 6], [6, 2]))
        for name, columns in {
            "equal": (times, 3 * uniform),
            "more": (times, more),
            "less": (times, less),
            "tied, light": (np.ceil(5 * times), np.ceil(50 * uniform)),
            "stopped early": (times, np.minimum(more, 0.45)),
        }.items():
            yield f"{n}+{m}, {name}", rates(observed(runs, n, m, *columns))


def strata(runs=RUNS // 2):
    """The same with strata, whose mean times run from 0.5 to 1.5."""
    rng = np.random.default_rng(3)
    for n, m, count in [(25, 25, 25), (15, 60, 15), (25, 25, 4), (15, 60, 4)]:
        stratum = np.tile(np.r_[np.arange(n), np.arange(m)] % count, (runs, 1))
        times = rng.exponential(size=stratum.shape) * (0.5 + stratum / (count - 1))
        for name, ends in {"equal": [3, 3], "more": [2, 6], "less": [6, 2]}.items():
            follow_up = rng.random(stratum.shape) * np.repeat(ends, [n, m])
            frame = observed(runs, n, m, times, follow_up, stratum=stratum)
            yield f"{n}+{m} in {count} strata, {name}", rates(frame, strata="stratum")


def shuffled(runs=RUNS):
    """The same for random labels on real times."""
    rng = np.random.default_rng(4)
    colon = load_dataset("colon")
    first_year = colon.assign(
        time=colon["time"].clip(upper=365), status=colon["status"] * (colon["time"] <= 365)
    )
    for name, data in {"colon": colon.query("node4 == 0"), "colon, first year": first_year}.items():
        for n, m in [(5, 100), (10, 100), (15, 60), (25, 25)]:
            rows = rng.random((runs, len(data))).argsort(axis=1)[:, : n + m]
            y, died = (data[column].to_numpy()[rows] for column in ("time", "status"))
            yield f"{name}, {n}+{m}", rates(studies(runs, n, m, y=y, died=died))
    pairs = load_dataset("leukemia")
    first = 2 * np.arange(21) + rng.integers(2, size=(runs, 21))
    rows = np.hstack([first, first ^ 1])
    y, died = (pairs[column].to_numpy()[rows] for column in ("time", "cens"))
    frame = studies(runs, 21, 21, y=y, died=died, pair=rows // 2)
    yield "leukemia, within pairs", rates(frame, strata="pair")


def coverage(runs=4_000):
    """Coverage of the true difference of medians (and the share of infinite intervals)."""
    rng = np.random.default_rng(5)
    # Each turns the reference's times, whose median is 1, into the compared group's.
    shapes = {
        "shift": lambda t: t + 1,
        "proportional hazards": lambda t: 2 * t,
        "crossing curves": lambda t: 1.2 * t ** (1 / 3),
        "proportional hazards, whole times": lambda t: 2 * t,
    }
    for name, turn in shapes.items():
        row = {}
        for n in (20, 100):
            for when, stop in (("early", 1.5), ("late", 6)):
                times = rng.exponential(1 / np.log(2), (runs, 2 * n))
                times[:, :n] = turn(times[:, :n])
                ends, truth = np.minimum(rng.uniform(0, 12, times.shape), stop), turn(1) - 1
                if "whole" in name:
                    times, ends = np.ceil(3.3 * times), np.ceil(3.3 * ends)
                    truth = np.ceil(3.3 * turn(1)) - np.ceil(3.3)
                frame = observed(runs, n, n, times, ends)
                rows = run_all(frame, "wilcoxon", event="died", conf_int=True, method="asymptotic")
                covers = (rows["ci_low"] <= truth) & (truth <= rows["ci_high"])
                is_infinite = np.isinf(rows["ci_high"] - rows["ci_low"])
                row[f"{n}+{n}, {when}"] = f"{covers.mean():.3f} ({is_infinite.mean():.0%})"
        yield name, row


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (size, strata, shuffled, coverage):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print(part.__doc__)
            for name, row in part():
                print(f"{name:<36}", *(f"{key}: {text}" for key, text in row.items()), flush=True)
