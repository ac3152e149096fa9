"""Size, coverage and power with clusters and with covariates.

Pass words to run only some sections: ``python examples/measure/clusters.py sizes planning``.
Each simulated study is one `per` subset of a table.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from smoothtests_ext import SmoothTestWarning, load_dataset

RUNS = 10_000
SCORE_TESTS = ("median", "wilcoxon")
ROW_TESTS = {
    "quantile 0.5": {"test": "quantile"},
    "quantile 0.95": {"test": "quantile", "q": 0.95},
    "Brunner–Munzel": {"test": "brunner-munzel"},
}
rng = np.random.default_rng(0)
SIZES = {
    "even": lambda n: np.full(n, 8),
    "uneven": lambda n: rng.integers(2, 15, n),
    "heavy-tailed": lambda n: np.ceil(rng.lognormal(1.2, 1.3, n)).clip(max=2000).astype(int),
}


def clustered(runs, n_clusters, sizes, correlation, mixed=0.0):
    """`n_clusters` in each arm. A share of the clusters is `mixed`, and labels its rows in turn."""
    total = runs * 2 * n_clusters
    lengths = SIZES[sizes](total)
    cluster = np.arange(total).repeat(lengths)
    is_mixed = (np.arange(total) // 2 % n_clusters < mixed * n_clusters)[cluster]
    arm = (cluster + np.where(is_mixed, np.arange(cluster.size), 0)) % 2
    # Half of a cluster's own effect differs between its labels.
    own = rng.normal(size=total)[cluster] + rng.normal(size=(total, 2))[cluster, arm]
    y = (correlation / 2) ** 0.5 * own + (1 - correlation) ** 0.5 * rng.normal(size=cluster.size)
    return pd.DataFrame({"run": cluster // (2 * n_clusters), "id": cluster, "arm": arm, "y": y})


def shuffled_litters(runs):
    pups = load_dataset("ratpups").query("treatment != 'High'")
    litter = pd.factorize(pups["litter"])[0]
    arms = rng.permuted(np.tile(np.arange(litter.max() + 1) % 2, (runs, 1)), axis=1)
    frame = pd.DataFrame({"id": np.tile(litter, runs), "y": np.tile(pups["weight"], runs)})
    return frame.assign(run=np.arange(runs).repeat(len(pups)), arm=arms[:, litter].ravel())


def baselines(runs, n, correlation=0.7, n_covariates=1, gap=0.0, shift=0.0):
    """The first covariate is the baseline, in which the arms lie `gap` deviations apart."""
    arm = np.tile(np.arange(2).repeat(n), runs)
    x = rng.normal(size=(n_covariates, arm.size))
    x[0] += gap * arm
    y = correlation * x[0] + (1 - correlation**2) ** 0.5 * rng.normal(size=arm.size) + shift * arm
    columns = {f"x{at}": column for at, column in enumerate(x)}
    return pd.DataFrame({"run": np.arange(runs).repeat(2 * n), "arm": arm, "y": y, **columns})


def table(frame, **options):
    return frame.smoothtest.compare("y", "arm", per="run", p_adjust=None, progress=False, **options)


def rate(frame, **options):
    return (table(frame, **options).pvalue <= 0.05).mean()


def ancova_rate(frame):
    runs = frame["run"].max() + 1
    y, arm, x = (frame[name].to_numpy().reshape(runs, -1) for name in ("y", "arm", "x0"))
    design = np.stack([arm, x, np.ones_like(x)], axis=2)
    inverse = np.linalg.inv(design.swapaxes(1, 2) @ design)
    slopes = inverse @ design.swapaxes(1, 2) @ y[:, :, None]
    freedom = y.shape[1] - 3
    variance = ((y - (design @ slopes)[:, :, 0]) ** 2).sum(axis=1) / freedom
    t = slopes[:, 0, 0] / np.sqrt(variance * inverse[:, 0, 0])
    return np.mean(2 * stats.t.sf(np.abs(t), freedom) <= 0.05)


def show(name, figures):
    print(f"| {name} | {' | '.join(f'{figure:.3f}' for figure in figures)} |", flush=True)


def sizes():
    print("clusters | median 0.1, 0.5 | Wilcoxon 0.1, 0.5")
    designs = [(n, kind, 0, RUNS) for n in (5, 20) for kind in SIZES]
    designs += [(4, "uneven", 1, RUNS // 4), (7, "uneven", 0.4, RUNS // 4)]
    for n, kind, mixed, runs in designs:
        frames = [clustered(runs, n, kind, correlation, mixed) for correlation in (0.1, 0.5)]
        rates = [rate(one, test=test, cluster="id") for test in SCORE_TESTS for one in frames]
        show(f"{n} + {n}, {kind}, {mixed:.0%} mixed", rates)
    litters = shuffled_litters(RUNS)
    show("litters", [rate(litters, test=test, cluster="id") for test in SCORE_TESTS])
    show("litters, rows as independent", [rate(litters, test=test) for test in SCORE_TESTS])


def sparse():
    print("8 donors, 10 cells against 300 in each | median | Wilcoxon")
    n_rows = RUNS // 10 * 8 * 310
    frame = pd.DataFrame({"run": np.arange(n_rows) // (8 * 310), "id": np.arange(n_rows) // 310})
    frame["arm"] = np.arange(n_rows) % 310 < 10
    for share in (0.01, 0.03, 0.1, 0.5):
        frame["y"] = rng.poisson(-np.log1p(-share), n_rows)
        show(f"{share:.0%} not 0", [rate(frame, test=test, cluster="id") for test in SCORE_TESTS])


def row_tests():
    print(f"clusters | {' | '.join(ROW_TESTS)}, each at 0.1, 0.5")
    for n, runs in ((10, RUNS // 2), (100, RUNS // 5)):
        for kind in SIZES:
            frames = [clustered(runs, n, kind, correlation) for correlation in (0.1, 0.5)]
            rates = [rate(f, cluster="id", **test) for test in ROW_TESTS.values() for f in frames]
            show(f"{n} + {n}, {kind}", rates)


def censored():
    print("censored, correlation 0.5 | median | Wilcoxon | quantile")
    for name, ends in (("equal", (3, 3)), ("unequal", (1.5, 6))):
        frame = clustered(RUNS // 2, 15, "uneven", 0.5)
        times = -np.log(stats.norm.sf(frame["y"]))
        follow_up = rng.random(len(frame)) * np.take(ends, frame["arm"])
        frame = frame.assign(y=np.minimum(times, follow_up), died=times <= follow_up)
        tests = (*SCORE_TESTS, "quantile")
        show(f"15 + 15, {name}", [rate(frame, test=t, cluster="id", event="died") for t in tests])


def coverage():
    print(f"coverage of a shift of 0.5 | {' | '.join((*SCORE_TESTS, *ROW_TESTS))}")
    tests = [*({"test": test} for test in SCORE_TESTS), *ROW_TESTS.values()]
    truths = [0.5, 0.5, 0.5, 0.5, stats.norm.cdf(0.5 / 2**0.5)]
    for kind in ("uneven", "heavy-tailed"):
        frame = clustered(RUNS // 10, 15, kind, 0.5)
        frame["y"] += 0.5 * frame["arm"]
        found = [
            table(frame, cluster="id", conf_int=True, **test).summary_frame() for test in tests
        ]
        covers = [(f.ci_low <= x) & (x <= f.ci_high) for f, x in zip(found, truths, strict=True)]
        show(f"15 + 15, {kind}", [one.mean() for one in covers])


def covariates():
    print("baseline correlation 0.7 | median | Wilcoxon | unadjusted median, Wilcoxon | ANCOVA")
    skewed = baselines(RUNS, 30, shift=0.55)
    studies = {
        "size, 15 + 15": baselines(RUNS, 15),
        "size, 15 + 15, five covariates": baselines(RUNS, 15, n_covariates=5),
        "size, 50 + 50": baselines(RUNS, 50),
        "size, 15 + 15, half a deviation apart": baselines(RUNS, 15, gap=0.5),
        "size, 50 + 50, half a deviation apart": baselines(RUNS, 50, gap=0.5),
        "power, normal, 15 + 15": baselines(RUNS, 15, shift=0.7),
        "power, lognormal, 30 + 30": skewed.assign(y=np.exp(skewed["y"]), x0=np.exp(skewed["x0"])),
        "power, a useless covariate, 30 + 30": baselines(RUNS, 30, correlation=0, shift=0.68),
    }
    for name, frame in studies.items():
        keys = [key for key in frame if key.startswith("x")]
        rates = [rate(frame, test=test, covariates=keys) for test in SCORE_TESTS]
        show(name, [*rates, *(rate(frame, test=test) for test in SCORE_TESTS), ancova_rate(frame)])


def planning():
    print("planned (mean over 40 pilots), then simulated power")
    row_tests = [ROW_TESTS["quantile 0.5"], ROW_TESTS["Brunner–Munzel"]]
    score_tests = [{"test": test} for test in SCORE_TESTS]
    studies = {
        "clusters": (lambda runs, n: clustered(runs, n, "uneven", 0.3), {"cluster": "id"}),
        "a baseline": (baselines, {"covariates": "x0"}),
    }
    for name, (draw, design) in studies.items():
        pilots = draw(40, 60)
        for test in score_tests + row_tests if "cluster" in design else score_tests:
            results = list(table(pilots, **test, **design))
            figures = []
            for n, shift in ((15, 0.7), (80, 0.3)):
                study = draw(RUNS // 5, n)
                study["y"] += shift * study["arm"]
                planned = np.mean([one.power(shift, sizes=(n, n)) for one in results])
                figures += [planned, rate(study, **test, **design)]
            show(f"{name}, {test['test']}: 15 + 15, 80 + 80", figures)


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for section in (sizes, sparse, row_tests, censored, coverage, covariates, planning):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
