"""Size, coverage and power in the clustered designs that real studies have and tidy ones lack.

Pass words to run only some sections or designs, and a number for the runs:
``python examples/measure/awkward_clusters.py sizes stepped_wedge 1000``.
Each design draws one study, with `scale` times its usual number of clusters.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from smoothtests_ext import SmoothTestWarning

RUNS = 4000
HORIZON = 0.6
THRESHOLD = 0.5  # above which a value is a yes
MOST_ROWS = 2_000_000  # in one table


def study(rng, sizes, arms, correlation, levels=None, clusters=None):
    """Draw normal rows in portions of those sizes and arms. A portion is by default a cluster."""
    clusters = np.arange(len(sizes)) if clusters is None else clusters
    levels = rng.normal(size=clusters.max() + 1) if levels is None else levels
    portion = np.arange(len(sizes)).repeat(sizes)
    noise = rng.normal(0, (1 - correlation) ** 0.5, portion.size)
    y = correlation**0.5 * levels[clusters[portion]] + noise
    return {"y": y, "arm": np.asarray(arms)[portion], "id": clusters[portion], "portion": portion}


def two_kinds(rng, scale, counts, sizes, correlation):
    counts = np.multiply(counts, scale)
    return study(rng, np.repeat(sizes, counts), np.repeat([1, 0], counts), correlation)


def censored(rng, rows, ends, ratio):
    """Turn normal values into exponential times, and follow each row until its end."""
    times = -stats.norm.logcdf(rows["y"]) / ratio ** rows["arm"]
    ends = rng.random(times.size) * np.asarray(ends)[rows["arm"]]
    return rows | {"y": np.minimum(times, ends), "event": times <= ends}


def even(rng, scale):
    """Each arm has 20 clusters of 8 rows."""
    return two_kinds(rng, scale, (20, 20), (8, 8), 0.2)


def sizes_by_arm(rng, scale):
    """Ten clusters of 4 rows meet thirty of 10."""
    return two_kinds(rng, scale, (10, 30), (4, 10), 0.05)


def group_therapy(rng, scale):
    """The treated meet in ten groups of 10, and the 100 controls are alone."""
    return two_kinds(rng, scale, (10, 100), (10, 1), 0.1)


def transferred_patient(rng, scale):
    """Two strata are allocated 3 : 1 and 1 : 3. In one, size goes with level, and a row moved."""
    counts = np.array([24, 8, 8, 24]) * scale
    strata = np.repeat([0, 0, 1, 1], counts)
    levels = rng.normal(size=strata.size)
    sizes = np.where(strata == 1, 6, 2 + rng.poisson(4 * np.exp(0.8 * levels)))
    rows = study(rng, sizes, np.repeat([1, 0, 1, 0], counts), 0.5, levels)
    rows["strata"] = strata[rows["id"]]
    rows["strata"][0] = 1
    return rows


def stepped_wedge(rng, scale):
    """In turn, 24 sites start the treatment. Values drift over five periods, of uneven sizes."""
    sites = np.arange(24 * scale).repeat(5)
    periods = np.tile(np.arange(5), 24 * scale)
    sizes = 1 + rng.poisson(6 * rng.lognormal(size=sites.size))
    rows = study(rng, sizes, 1 * (periods > sites % 4), 0.5, clusters=sites)
    period = periods[rows["portion"]]
    return rows | {"y": rows["y"] + 0.3 * period, "strata": period}


def effect_varies(rng, scale):
    """Each of 30 donors has 15 rows of each label, and an effect of its own with a mean of 0."""
    donors = np.arange(30 * scale).repeat(2)
    rows = study(rng, np.full(donors.size, 15), np.tile([1, 0], 30 * scale), 0, clusters=donors)
    effects = rng.normal(size=30 * scale)[rows["id"]] * (2 * rows["arm"] - 1)
    return rows | {"y": 0.7 * rows["y"] + effects}


def frail_and_large(rng, scale, ratio=1.0):
    """Of 300 clusters the frail ones are larger, and one arm is followed three times as long."""
    levels = rng.normal(size=300 * scale)
    sizes = 1 + rng.poisson(3 * np.exp(0.6 * levels))
    return censored(rng, study(rng, sizes, np.arange(levels.size) % 2, 0.4, levels), (1, 3), ratio)


def recurrences(rng, scale, ratio=1.0):
    """Each of 200 patients has a row for each gap between events. The last gap is censored."""
    arms = np.arange(200 * scale) % 2
    ends = rng.uniform(1, 3, arms.size)
    patient = np.arange(arms.size).repeat(1 + rng.poisson(ends * ratio**arms))
    gaps = rng.exponential(size=patient.size)
    gaps *= (ends / np.bincount(patient, gaps))[patient]
    is_last = np.append(patient[1:] != patient[:-1], [True])
    return {"y": gaps, "arm": arms[patient], "id": patient, "event": ~is_last}


def crossover(rng, scale):
    """Sixteen patients are measured three times under each treatment, with a correlation of 0.8."""
    patients = np.arange(16 * scale).repeat(2)
    arms = np.tile([1, 0], 16 * scale)
    return study(rng, np.full(patients.size, 3), arms, 0.8, clusters=patients)


def sparse_counts(rng, scale):
    """Eight clusters of 3 counts meet 32 of 20, and nine counts in ten are 0."""
    rows = two_kinds(rng, scale, (8, 32), (3, 20), 0.3)
    return rows | {"y": np.ceil(2 * np.maximum(rows["y"] - 1.28, 0))}


def few_clinics(rng, scale, ratio=1.0):
    """Eight clinics, followed briefly, meet forty. Their sizes are heavy-tailed."""
    arms = np.repeat([1, 0], [8 * scale, 40 * scale])
    sizes = np.ceil(rng.lognormal(2, 1, arms.size)).astype(int)
    return censored(rng, study(rng, sizes, arms, 0.2), (3, 1), ratio)


COMPLETE = (even, sizes_by_arm, group_therapy, transferred_patient, stepped_wedge, effect_varies)
COMPLETE += (crossover, sparse_counts)
CENSORED = (frail_and_large, recurrences, few_clinics)
DESIGNS = {design.__name__: design for design in COMPLETE + CENSORED}


def stacked(studies):
    columns = {name: np.concatenate([one[name] for one in studies]) for name in studies[0]}
    runs = np.arange(len(studies)).repeat([one["y"].size for one in studies])
    return pd.DataFrame(columns).assign(run=runs)


def tests_for(frame):
    if "event" in frame:
        return "median", "wilcoxon", "logrank", "quantile", "rmst", "proportion"
    if "strata" in frame:
        return "median", "wilcoxon", "brunner-munzel", "mean", "proportion"
    return "median", "wilcoxon", "quantile", "brunner-munzel", "mean", "proportion"


def table(frame, test, **options):
    options |= {name: name for name in ("strata", "event") if name in frame}
    if "event" in frame and test in ("rmst", "proportion"):
        options["horizon"] = HORIZON
    elif test == "proportion":
        frame = frame.assign(y=frame["y"] > THRESHOLD)
    design = {"by": "arm", "per": "run", "cluster": "id", "reference": 0}
    results = frame.smoothtest.compare(
        "y", test=test, p_adjust=None, progress=False, **design, **options
    )
    return results.summary_frame()


def tables(draw, runs, tests=None, **options):
    """Return each test's table, with a row for each of that many studies."""
    found = {}
    at_once = max(MOST_ROWS // draw()["y"].size, 1)
    for done in range(0, runs, at_once):
        frame = stacked([draw() for _ in range(min(at_once, runs - done))])
        for test in tests or tests_for(frame):
            found.setdefault(test, []).append(table(frame, test, **options))
    return {test: pd.concat(parts) for test, parts in found.items()}


def shifted(rows, shift):
    return rows | {"y": rows["y"] + shift * rows["arm"]}


def sizes(rng, design, runs):
    for scale in (1, 5):
        found = tables(lambda scale=scale: design(rng, scale), runs)
        rates = (
            f"{test} {np.mean(one.pvalue <= 0.05):.3f} / {np.mean(one.pvalue <= 0.001):.4f}"
            for test, one in found.items()
        )
        print(f"{design.__name__}, times {scale}:", *rates, sep="  ", flush=True)


def coverage(rng, design, runs):
    """The effect is a shift of 0.5, or for times a hazard ratio of 0.5, which doubles them."""
    runs //= 10
    if design is sparse_counts:  # a shift of zeros is no effect that such data can have
        return
    if design in CENSORED:
        truths = {"logrank": 0.5, "median": 2, "wilcoxon": 2}
        found = tables(lambda: design(rng, 1, 0.5), runs, ["logrank"], conf_int=True)
        smoothed = ["median", "wilcoxon"]
        found |= tables(lambda: design(rng, 1, 0.5), runs, smoothed, conf_int=True, scale="ratio")
    else:
        tests = [test for test in tests_for(design(rng, 1)) if test != "proportion"]
        found = tables(lambda: shifted(design(rng, 1), 0.5), runs, tests, conf_int=True)
        variance = 1.49 if design is effect_varies else 1
        superiority = stats.norm.cdf(0.5 / (2 * variance) ** 0.5)
        truths = {test: superiority if test == "brunner-munzel" else 0.5 for test in found}
    figures = (
        f"{test} {np.mean((one.ci_low <= truths[test]) & (truths[test] <= one.ci_high)):.3f} "
        f"(estimate {one.estimate.median():.3f}, power {np.mean(one.pvalue <= 0.05):.2f})"
        for test, one in found.items()
    )
    print(f"{design.__name__}:", *figures, sep="  ", flush=True)


def measured_twice(rng, change=0.0, animals=20, correlation=0.8):
    """Draw two arms of animals, of which one is ahead by `change` at the second time."""
    ids = np.arange(2 * animals).repeat(2)
    rows = study(rng, np.ones(ids.size, int), ids % 2, correlation, clusters=ids)
    time = np.tile([0, 1], 2 * animals)
    return pd.DataFrame(rows | {"y": rows["y"] + change * time * rows["arm"], "time": time})


def interaction_pvalue(frame, test):
    levels = frame.smoothtest.subgroups("y", by="arm", factors="time", cluster="id", test=test)
    return levels.summary_frame()["pvalue_interaction"].iloc[-1]


def interaction(rng, runs):
    for change in (0, 0.6):
        frames = [measured_twice(rng, change) for _ in range(runs // 8)]
        for test in ("wilcoxon", "median", "quantile", "brunner-munzel"):
            rate = np.mean([interaction_pvalue(frame, test) <= 0.05 for frame in frames])
            print(f"interaction, change {change}, {test}: {rate:.3f}", flush=True)
        changes = (frame.assign(y=frame["y"].diff()).query("time == 1") for frame in frames)
        pvalues = [one.smoothtest.wilcoxon("y", by="arm").pvalue for one in changes]
        print(f"the Wilcoxon test of the changes: {np.mean(np.less_equal(pvalues, 0.05)):.3f}")


def main(words):
    warnings.simplefilter("ignore", SmoothTestWarning)
    runs = next((int(word) for word in words if word.isdigit()), RUNS)
    sections = {"sizes", "coverage", "interaction"}
    sections = sections & set(words) or sections
    for section in (sizes, coverage):
        for name in [name for name in DESIGNS if name in words] or DESIGNS:
            if section.__name__ in sections:
                section(np.random.default_rng(1), DESIGNS[name], runs)
    if "interaction" in sections:
        interaction(np.random.default_rng(1), runs)


if __name__ == "__main__":
    main(sys.argv[1:])
