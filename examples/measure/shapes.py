"""Size, coverage and the note on spreads, where the groups' shapes differ. Takes ten minutes.

Pass "size", "hard", "coverage" or "note" to run one part.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from size import run_all, studies

from smoothtests_ext import SmoothTestWarning

RUNS = 20_000
SIZES = [(10, 10), (30, 30), (20, 80), (100, 400)]
rng = np.random.default_rng(11)
DRAWS = {
    "normal": lambda *shape: rng.normal(size=shape),
    "Cauchy": lambda *shape: rng.standard_cauchy(shape),
    "lognormal": lambda *shape: rng.lognormal(size=shape),
    "exponential": lambda *shape: rng.exponential(size=shape),
}


def rows_of(test, y, x, **options):
    return run_all(studies(len(y), y.shape[1], x.shape[1], y=np.hstack([y, x])), test, **options)


def rate(test, y, x, **options):
    return (rows_of(test, y, x, **options)["pvalue"] <= 0.05).mean()


def bootstrap_rate(y, x, runs=2000):
    """How often the percentile interval for the difference of medians leaves out 0."""
    missed = 0
    for pair in zip(y[:runs], x[:runs], strict=True):
        first, second = (np.median(rng.choice(one, (499, one.size)), axis=1) for one in pair)
        low, high = np.quantile(first - second, [0.025, 0.975])
        missed += not low <= 0 <= high
    return missed / runs


def size():
    """Two-sided size at 0.05, with equal centres."""
    for n, m in SIZES:
        for name in ("normal", "Cauchy"):
            for first, second in [(1, 1), (3, 1), (1, 3)]:
                y, x = first * DRAWS[name](RUNS, n), second * DRAWS[name](RUNS, m)
                row = {test: rate(test, y, x) for test in ("quantile", "brunner-munzel")}
                row["SciPy"] = (stats.brunnermunzel(y, x, axis=1).pvalue <= 0.05).mean()
                row["bootstrap"] = bootstrap_rate(y, x)
                row["wilcoxon"] = rate("wilcoxon", y[:4000], x[:4000])
                yield (f"{n}+{m}", name, f"{first}:{second}"), row


def hard():
    """The quantile test's size at 0.05 on skewed, tied and censored data, and in the tail."""
    for n, m in [*SIZES, (100, 100)]:
        skewed, normal = DRAWS["lognormal"](RUNS, n + m) - 1, DRAWS["normal"](RUNS, n + m)
        row = {
            "skewed first": rate("quantile", skewed[:, :n], normal[:, n:]),
            "skewed second": rate("quantile", normal[:, :n], skewed[:, n:]),
            "ties": rate("quantile", (3 * normal[:, :n]).round(), normal[:, n:].round()),
        }
        times = DRAWS["exponential"](RUNS // 4, n + m) / np.log(2)
        times[:, :n] **= 1 / 3
        ends = rng.random(times.shape) * np.repeat([4, 12], [n, m])
        frame = studies(len(times), n, m, y=np.minimum(times, ends), died=times <= ends)
        row["censored"] = (run_all(frame, "quantile", event="died")["pvalue"] <= 0.05).mean()
        for q in (0.9, 0.95) if n >= 100 else ():
            row[f"worst at q={q}"] = max(
                rate(
                    "quantile",
                    a * (law.rvs((RUNS, n), random_state=rng) - law.ppf(q)),
                    b * (law.rvs((RUNS, m), random_state=rng) - law.ppf(q)),
                    q=q,
                )
                for law in (stats.norm(), stats.cauchy(), stats.lognorm(1))
                for a, b in [(1, 1), (3, 1), (1, 3)]
            )
        yield f"{n}+{m}", row


def coverage():
    """The least coverage of the 95% interval for superiority, over normal spreads up to 3 : 1."""
    for n, m in SIZES:
        row = {}
        for truth in (0.5, 0.65, 0.8):
            found = []
            for a, b in [(1, 1), (3, 1), (1, 3)]:
                y = a * DRAWS["normal"](RUNS, n) + stats.norm.ppf(truth) * np.hypot(a, b)
                rows = rows_of("brunner-munzel", y, b * DRAWS["normal"](RUNS, m), conf_int=True)
                found.append(((rows["ci_low"] <= truth) & (truth <= rows["ci_high"])).mean())
            row[truth] = min(found)
        yield f"{n}+{m}", row


def note():
    """How often a Wilcoxon result notes that the spreads differ."""
    for n, m in SIZES:
        cases = {name: (draw(RUNS, n) + 1, draw(RUNS, m)) for name, draw in DRAWS.items()}
        y, x = cases["normal"]
        cases |= {"3:1": (3 * y, x), "1:3": (y, 3 * x)}
        notes = {
            k: rows_of("wilcoxon", *pair, method="asymptotic")["notes"] for k, pair in cases.items()
        }
        yield f"{n}+{m}", {k: texts.str.contains("spreads").mean() for k, texts in notes.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    warnings.simplefilter("ignore", RuntimeWarning)  # SciPy's, on separated samples
    for part in (size, hard, coverage, note):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            table = pd.DataFrame(dict(part())).T.round(3)
            print(part.__doc__, table.to_string(), sep="\n", flush=True)
