"""Time the jobs that could make a user wait, each against a quicker form of itself.

Pass words as for speed.py.
"""

import sys
import time
import tracemalloc
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from speed import many_groups, race, report, rng

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset


def colon_trial(test, **options):
    two = load_dataset("colon").query("rx != 'Lev'")
    return getattr(two.smoothtest, test)("time", "rx", event="status", reference="Obs", **options)


def planning():
    """Against the power that is simulated at each of the curve's shifts."""
    for test in ("median", "wilcoxon", "quantile"):
        result = colon_trial(test)
        start = time.perf_counter()
        shifts, drawn = result.plot("power").lines[0].get_data()
        middle = time.perf_counter()
        error = np.abs(drawn - result.power(shifts)).max()
        mine = middle - start
        theirs = time.perf_counter() - middle
        detail = f"{mine:.1f} s against {theirs:.1f} s; they differ by {error:.3f} at most"
        report(f"plot('power'), {test}", mine / theirs, 0.2, detail)
    # Each round takes a new result, since a result remembers what it has simulated.
    pilot = partial(colon_trial, "quantile", scale="ratio")
    jobs = lambda: pilot().sample_size(1.5), lambda: pilot().power(1.5)
    race("sample_size(1.5), over one power", *jobs, 1.5, 2)


def friedman():
    for n_labels, n_subjects in ((140, 2_000), (50, 100_000)):
        subject, label = np.divmod(np.arange(n_labels * n_subjects), n_labels)
        frame = pd.DataFrame({"y": rng.normal(size=label.size), "label": label, "id": subject})
        run = partial(frame.smoothtest.omnibus, "y", "label", subject="id", test="wilcoxon")
        name = f"Friedman, {n_labels} labels, {n_subjects:,} subjects"
        race(name, run, partial(run, method="asymptotic"), 3, 2)


def rest():
    def job(n_labels):
        label = np.arange(n_labels).repeat(50)
        frame = pd.DataFrame({"y": rng.normal(size=label.size), "label": label})
        options = {"test": "brunner-munzel", "pairs": "rest", "progress": False}
        return lambda: frame.smoothtest.compare("y", "label", **options).summary_frame()

    race("against the rest, ten times the labels", job(2_000), job(200), 15, 2)


def paired():
    for n_pairs in (15, 30):
        frame = many_groups(np.full((1_000, 2), n_pairs))
        frame["id"] = frame.groupby(["site", "arm"]).cumcount()
        run = partial(
            frame.smoothtest.compare, "value", "arm", per="site", conf_int=True, progress=False
        )
        race(
            f"1,000 sign tests of {n_pairs} pairs, with intervals",
            partial(run, subject="id"),
            run,
            2,
            1,
        )


def curves():
    rows = np.arange(20_000)
    frame = pd.DataFrame({"t": rng.exponential(size=rows.size), "arm": rows % 2, "id": rows % 500})
    frame["died"] = rng.random(rows.size) < 0.7
    times = frame["t"].to_numpy()
    for name, cluster in (("", None), (", in clusters", "id")):
        read = frame.smoothtest.logrank("t", "arm", event="died", cluster=cluster).survival_at
        race(
            f"survival_at every time{name}", partial(read, times), partial(read, times[:10]), 3, 30
        )


def few_clusters():
    frame = pd.DataFrame(
        rng.integers([16, 2, 2, 3, 4], size=(600, 5)), columns=["id", "arm", *"abc"]
    )
    frame["t"] = rng.exponential(size=600)
    frame["died"] = rng.random(600) < 0.7
    options = {"factors": [*"abc"], "event": "died", "progress": False}
    run = partial(frame.smoothtest.subgroups, "t", "arm", **options)
    race("subgroups in 16 clusters, over none", partial(run, cluster="id"), run, 15, 3)


def three_values():
    frame = pd.DataFrame(rng.integers(3, size=(2_000, 300))).assign(arm=np.arange(2_000) % 2)
    for name in ("compare", "describe"):
        tracemalloc.start()
        getattr(frame.smoothtest, name)(list(range(300)), "arm")
        report(
            f"{name}, 300 three-valued columns: MB", tracemalloc.get_traced_memory()[1] / 1e6, 150
        )
        tracemalloc.stop()


def limits():
    """Each is refused, in so many seconds."""
    wide = pd.DataFrame(rng.normal(size=(100, 20_001))).assign(arm=np.arange(100) % 2)
    labels = np.array([f"site {at}" for at in range(50)])
    long = pd.DataFrame({at: rng.choice(labels, 10**6) for at in range(1, 11)})
    long[0] = rng.normal(size=10**6)
    long["arm"] = long.index % 2
    factors = pd.DataFrame(rng.integers(2, size=(200, 102)))
    table = factors.smoothtest.subgroups(0, 1, factors=[*range(2, 102)], test="brunner-munzel")
    jobs = {
        "20,000 covariates": partial(
            wide.smoothtest.median, 0, "arm", covariates=[*range(1, 20_001)]
        ),
        "a million rows, 490 indicators": partial(
            long.smoothtest.median, 0, "arm", covariates=[*range(1, 11)]
        ),
        "a forest of 100 factors": table.plot,
    }
    for name, job in jobs.items():
        start = time.perf_counter()
        try:
            job()
        except SmoothTestError:
            report(f"refusing {name}: seconds", time.perf_counter() - start, 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    plt.switch_backend("agg")
    for section in (planning, friedman, rest, paired, curves, few_clusters, three_values, limits):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
