"""Time this package and its peers in turn, on the same data, in one run.

Needs the extra [bench]. Pass words to run only the matching sections, for example
``python examples/measure/speed.py large tables``.
"""

import importlib.util
import platform
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pingouin
import scipy
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.regression.linear_model import OLS

from smoothtests_ext import (
    SmoothTestWarning,
    brunner_munzel_test,
    logrank_test,
    median_test,
    quantile_test,
    signed_rank_test,
    simulate_power,
    wilcoxon_test,
)

OURS = {"wilcoxon": wilcoxon_test, "median": median_test}
PEERS = {"wilcoxon": stats.mannwhitneyu, "median": stats.median_test}
DATA = {
    "normal": lambda n: rng.normal(size=n),
    "tied": lambda n: rng.normal(size=n).round(1),
    "heavy-tailed": lambda n: rng.standard_t(0.5, n),
}
rng = np.random.default_rng(0)


def best_times(*jobs, rounds):
    """The jobs take turns, so that a slow spell of the machine hits them alike."""
    times = np.empty((rounds, len(jobs)))
    for round_ in range(rounds):
        for at, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            times[round_, at] = time.perf_counter() - start
    return times.min(axis=0)


def race(name, ours, peer, target, rounds=5):
    mine, theirs = best_times(ours, peer, rounds=rounds)
    report(name, mine / theirs, target, f"{mine * 1e3:,.1f} ms against {theirs * 1e3:,.1f} ms")


def report(name, ratio, target, detail=""):
    verdict = "ok" if ratio <= target else "MISSED"
    print(f"{name:<52} {ratio:8.3g} (at most {target:.3g}: {verdict})  {detail}", flush=True)


def by_masks(test, frame):
    return test(frame["value"][frame["arm"] == "drug"], frame["value"][frame["arm"] == "placebo"])


def two_arms(rows):
    return pd.DataFrame(
        {"value": rng.normal(size=rows), "arm": rng.permutation(["drug", "placebo"] * (rows // 2))}
    )


def many_groups(sizes, draw=DATA["normal"]):
    site = np.arange(len(sizes)).repeat(sizes.sum(axis=1))
    arm = np.tile(["drug", "placebo"], len(sizes)).repeat(sizes.ravel())
    return pd.DataFrame({"site": site, "arm": arm, "value": draw(site.size)}).sample(
        frac=1, random_state=0
    )


def table(test, frame):
    return frame.smoothtest.compare(
        "value", "arm", per="site", test=test, progress=False
    ).summary_frame()


def large():
    for size in (10**6, 10**7):
        x, y = rng.normal(size=(2, size // 2))
        for test, target in (("wilcoxon", 1.0), ("median", 1.25)):
            race(
                f"{test}_test, {size:.0e} values",
                partial(OURS[test], x, y),
                partial(PEERS[test], x, y),
                target,
            )


def accessor():
    big, small = two_arms(10**6), [two_arms(60) for _ in range(50)]
    for test in OURS:
        ours = partial(getattr(big.smoothtest, test), "value", by="arm")
        race(f"accessor, {test}, 1e6 rows", ours, partial(by_masks, PEERS[test], big), 1.25)
        race(
            f"accessor, {test}, 30+30, 50 frames",
            lambda test=test: [
                getattr(frame.smoothtest, test)("value", by="arm") for frame in small
            ],
            lambda: [by_masks(pingouin.mwu, frame) for frame in small],
            2,
        )


def tables():
    for name, sizes in (
        ("30+30", np.full((10_000, 2), 30)),
        ("5-60", rng.integers(5, 61, (10_000, 2))),
    ):
        frame = many_groups(sizes)
        for test in OURS:
            grouped = frame.groupby("site")[["value", "arm"]]
            peer = partial(
                grouped.apply, lambda part, test=test: by_masks(PEERS[test], part).pvalue
            )
            race(
                f"compare, {test}, 10,000 groups of {name}",
                partial(table, test, frame),
                peer,
                1 / 15,
                3,
            )


def shapes():
    x, y = rng.normal(size=(2, 500_000))
    race(
        "quantile_test with its interval, 1e6 values",
        lambda: quantile_test(x, y, q=0.95).conf_int(),
        lambda: (np.quantile(x, 0.95), np.quantile(y, 0.95)),
        3,
        9,
    )
    ours, peer = (partial(test, x, y) for test in (brunner_munzel_test, stats.brunnermunzel))
    race("brunner_munzel_test, 1e6 values", ours, peer, 1)
    frame = many_groups(np.full((10_000, 2), 30))
    grouped = frame.groupby("site")[["value", "arm"]]
    peer = partial(grouped.apply, lambda part: by_masks(stats.brunnermunzel, part).pvalue)
    for test in ("quantile", "brunner-munzel"):
        race(f"compare, {test}, 10,000 groups", partial(table, test, frame), peer, 1 / 15, 2)


def designs():
    frame = pd.DataFrame({"value": rng.normal(size=10**6), "arm": rng.integers(4, size=10**6)})
    groups = [part.to_numpy() for _, part in frame.groupby("arm")["value"]]
    for test in OURS:
        ours = partial(frame.smoothtest.omnibus, "value", "arm", test=test)
        race(f"omnibus, {test}, 1e6 values", ours, partial(stats.kruskal, *groups), 1)
    x, y = rng.normal(size=(2, 500_000))
    ours, peer = (partial(test, x, y) for test in (signed_rank_test, stats.wilcoxon))
    race("signed_rank_test, 1e6 values", ours, peer, 1.25)


def clusters():
    """Against the same test without the clusters or the covariates."""
    keys = [f"x{at}" for at in range(5)]
    big = pd.DataFrame({"id": rng.integers(100_000, size=10**6), "value": rng.normal(size=10**6)})
    big["arm"] = np.where(big["id"] % 2, "drug", "placebo")
    big[keys] = rng.normal(size=(len(big), 5))
    many = many_groups(np.full((10_000, 2), 30))
    many["id"] = many.index // 2
    many[keys] = rng.normal(size=(len(many), 5))
    for test in OURS:
        single = partial(getattr(big.smoothtest, test), "value", "arm")
        tabled = partial(
            many.smoothtest.compare, "value", "arm", per="site", test=test, progress=False
        )
        for name, plain in (("1e6 rows", single), ("10,000 groups", tabled)):
            race(f"{test}, {name}, clusters", partial(plain, cluster="id"), plain, 2.5, 3)
            race(f"{test}, {name}, five covariates", partial(plain, covariates=keys), plain, 2.5, 3)


def averages():
    """With intervals. tea-tasting is timed if it is installed."""
    big = two_arms(10**6).assign(before=rng.normal(size=10**6), id=rng.integers(50_000, size=10**6))
    big["id"] += 50_000 * (big["arm"] == "drug")
    big["yes"] = big["value"] > 1
    yeses = big.assign(value=big["yes"])

    def welch(group, reference):
        return stats.ttest_ind(group, reference, equal_var=False).confidence_interval()

    def ours(test, value, **design):
        return getattr(big.smoothtest, test)(value, "arm", **design).conf_int()

    def clustered(value):
        columns = np.column_stack([np.ones(len(big)), big["arm"] == "drug", big["before"]])
        model = OLS(big[value].to_numpy(float), columns)
        return model.fit(cov_type="cluster", cov_kwds={"groups": big["id"]}).conf_int()

    many = many_groups(np.full((10_000, 2), 30))
    cases = [("mean", "value", big, many)]
    cases.append(("proportion", "yes", yeses, many.assign(value=many["value"] > 0.5)))
    for test, value, frame, groups in cases:
        race(f"{test}, 1e6 rows", partial(ours, test, value), partial(by_masks, welch, frame), 1.5)
        in_design = partial(ours, test, value, covariates="before", cluster="id")
        race(f"{test}, a covariate and clusters", in_design, partial(clustered, value), 1)
        options = {"per": "site", "test": test, "conf_int": True, "progress": False}
        grouped = groups.groupby("site")[["value", "arm"]]
        race(
            f"compare, {test}, 10,000 groups",
            lambda groups=groups, options=options: groups.smoothtest.compare(
                "value", "arm", **options
            ).summary_frame(),
            partial(grouped.apply, partial(by_masks, welch)),
            1 / 30,
            2,
        )
    if importlib.util.find_spec("tea_tasting"):
        import tea_tasting

        experiment = tea_tasting.Experiment({"m": tea_tasting.Mean("value", "before")}, "arm")
        with_covariate = partial(ours, "mean", "value", covariates="before")
        race(
            "mean, a covariate; tea-tasting",
            with_covariate,
            partial(experiment.analyze, big),
            np.inf,
        )


def exact():
    x, y = rng.normal(size=(2, 10))
    # The peer gets the cheapest statistic there is: the sum of the first sample.
    peer = partial(
        stats.permutation_test, (x, y), lambda a, _, axis: a.sum(axis), n_resamples=np.inf
    )
    for test in OURS:
        race(f"exact p, {test}, 10+10", partial(OURS[test], x, y, method="exact"), peer, 1 / 300)


def censored():
    times, ends = rng.exponential(size=(2, 2, 500_000))
    x, y = map(stats.CensoredData.right_censored, np.minimum(times, 2 * ends), times > 2 * ends)
    for test in OURS:
        race(
            f"censored {test}, 1e6 rows",
            partial(OURS[test], x, y),
            partial(stats.logrank, x, y),
            1.5,
            3,
        )


def hazards():
    times, ends = rng.exponential(size=(2, 2, 500_000))
    x, y = map(stats.CensoredData.right_censored, np.minimum(times, 2 * ends), times > 2 * ends)
    race("logrank_test, 1e6 rows", partial(logrank_test, x, y), partial(stats.logrank, x, y), 1, 3)
    frame = many_groups(np.full((10_000, 2), 30), lambda n: rng.exponential(size=n))
    frame["died"] = rng.random(len(frame)) < 0.7

    def ours():
        options = {"test": "logrank", "event": "died", "conf_int": True, "progress": False}
        return frame.smoothtest.compare("value", "arm", per="site", **options).summary_frame()

    def by_cox(part):
        treated = (part[["arm"]] == "drug").astype(float)
        return PHReg(part["value"], treated, part["died"], ties="efron").fit().conf_int()

    # The peer takes minutes, in proportion to the groups, so it gets a twentieth of them.
    some = frame[frame["site"] < 500].groupby("site")[["value", "arm", "died"]]
    mine, theirs = best_times(ours, partial(some.apply, by_cox), rounds=3)
    detail = f"{mine:,.2f} s against {20 * theirs:,.0f} s"
    report("compare, logrank with intervals, 10,000 groups", mine / (20 * theirs), 1 / 200, detail)


def peak(job):
    tracemalloc.start()
    job()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def weights():
    """Against the same rows without weights or counts."""
    big = two_arms(10**6).assign(w=rng.lognormal(size=10**6)).smoothtest
    plain = partial(big.wilcoxon, "value", "arm")
    race("wilcoxon with weights, 1e6 rows", partial(plain, weights="w"), plain, 3)
    bins = two_arms(2000).assign(n=rng.integers(1, 10**6, 2000), seen=rng.random(2000) < 0.7)
    bins = bins.assign(value=np.exp(bins["value"]), yes=bins["seen"]).smoothtest
    times = {"event": "seen"}
    tests = {name: {} for name in ("median", "wilcoxon", "quantile", "brunner_munzel", "mean")}
    tests |= {"proportion": {}, "logrank": times, "rmst": times | {"horizon": 2}}

    def with_interval(test, **options):
        return getattr(bins, test)(
            "yes" if test == "proportion" else "value", "arm", **options
        ).conf_int()

    for test, options in tests.items():
        of_rows = partial(with_interval, test, **options)
        counted = partial(of_rows, freq_weights="n")
        race(f"{test}, 2,000 rows for a billion", counted, of_rows, 5)
        report(f"{test}, 2,000 rows for a billion, MB", peak(counted) / 1e6, 50)


def competing():
    """Against the plain log-rank test, and against a tenth of the rows."""

    def cohort(rows):
        frame = two_arms(rows).assign(
            value=rng.exponential(size=rows), end=rng.integers(3, size=rows)
        )
        return frame.assign(
            event=frame["end"] == 1,
            other=frame["end"] == 2,
            entry=frame["value"] * rng.random(rows) ** 4,
        ).smoothtest

    big = cohort(10**6)
    small = cohort(10**5)
    plain = partial(big.logrank, "value", "arm", event="event")
    for test, design in [
        ("gray", {"competing": "other"}),
        ("logrank", {"competing": "other"}),
        ("logrank", {"entry": "entry"}),
    ]:
        name = f"{test} with {next(iter(design))}"
        jobs = [
            partial(getattr(one, test), "value", "arm", event="event", **design)
            for one in (big, small)
        ]
        race(f"{name}, 1e6 rows", jobs[0], plain, 3)
        race(f"{name}, ten times the rows", *jobs, 13)
        report(f"{name}, ten times the rows, memory", peak(jobs[0]) / peak(jobs[1]), 13)


def simulation():
    draws = (rng.standard_normal, lambda size: rng.standard_normal(size) + 0.5)
    peer = partial(stats.power, stats.mannwhitneyu, draws, (30, 30), n_resamples=100_000)
    options = {"method": "published", "n_simulations": 100_000, "progress": False}
    for test in OURS:
        ours = partial(simulate_power, test, stats.norm(), 0.5, (30, 30), **options)
        race(f"simulate_power, {test}, 100,000 runs", ours, peer, 2, 3)


def importing():
    """-P keeps the working directory off the path, so that the installed package is timed."""
    ours, peer = (
        partial(subprocess.run, [sys.executable, "-P", "-c", f"import {names}"], check=True)
        for names in ("smoothtests_ext", "pandas, pandera.pandas")
    )
    race("import", ours, peer, 1.2, 9)


def memory():
    for name, draw in DATA.items():
        x, y = draw(2_000_000), draw(2_000_000)
        for test in OURS:
            tracemalloc.start()
            OURS[test](x, y)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            report(f"peak memory over the values, {test}, {name}", peak / (x.nbytes + y.nbytes), 8)


def scaling():
    for name, draw in DATA.items():
        samples = [(draw(size // 2), draw(size // 2)) for size in (10**7, 10**6)]
        frames = [many_groups(np.full((count, 2), 30), draw) for count in (20_000, 2_000)]
        for test in OURS:
            race(
                f"ten times the rows, {test}, {name}",
                *(partial(OURS[test], *s) for s in samples),
                13,
                3,
            )
            race(
                f"ten times the groups, {test}, {name}",
                *(partial(table, test, f) for f in frames),
                13,
                3,
            )


def intervals():
    for size, rounds in ((60, 9), (10**6, 2)):
        x, y = rng.normal(size=(2, size // 2))
        for test, run in OURS.items():
            alone, with_interval, with_estimate = best_times(
                partial(run, x, y),
                lambda: run(x, y).conf_int(),  # noqa: B023
                lambda: run(x, y).estimate,  # noqa: B023
                rounds=rounds,
            )
            print(
                f"{test}, {size:,} values: test {alone * 1e3:,.1f} ms, "
                f"with conf_int {with_interval * 1e3:,.0f} ms ({with_interval / alone:.0f} tests), "
                f"with estimate {with_estimate * 1e3:,.1f} ms"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    versions = [f"{module.__name__} {module.__version__}" for module in (np, scipy, pd, pingouin)]
    print(f"Python {platform.python_version()}, {', '.join(versions)}, {platform.machine()}")
    sections = (
        large,
        accessor,
        tables,
        shapes,
        designs,
        clusters,
        averages,
        exact,
        censored,
        hazards,
        competing,
        weights,
        simulation,
        importing,
        memory,
        scaling,
        intervals,
    )
    for section in sections:
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
