"""The size and the coverage of every test under weights, by simulation. Takes about ten minutes.

Pass "sizes" or "coverage" to run one part.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import scipy
from size import run_all, studies

from smoothtests_ext import SmoothTestWarning


def by_propensity(size, odds=-1.5):
    """Treat by a confounder, about a fifth of the rows. The weights undo that."""

    def draw(rng, runs):
        confounder = rng.normal(size=(runs, size))
        chances = scipy.special.expit(odds + 0.8 * confounder)
        treated = rng.random(chances.shape) < chances
        frame = pd.DataFrame({"run": np.arange(runs).repeat(size), "arm": treated.ravel() * 1})
        frame["w"] = np.where(treated, 1 / chances, 1 / (1 - chances)).ravel()
        return frame.assign(latent=0.6 * confounder.ravel() + 0.8 * rng.normal(size=len(frame)))

    return draw


def lognormal(n, m):
    def draw(rng, runs):
        shape = runs, n + m
        return studies(runs, n, m, w=rng.lognormal(size=shape), latent=rng.normal(size=shape))

    return draw


DESIGNS = {f"propensity, {size}": by_propensity(size) for size in (60, 200, 500)}
DESIGNS |= {f"lognormal, {n}+{m}": lognormal(n, m) for n, m in [(15, 15), (20, 200), (200, 200)]}


def values(rng, frame, effect):
    return {"y": frame["latent"] + effect * frame["arm"]}


def sparse(rng, frame, effect):
    return {"y": np.maximum(frame["latent"] - 1.476, 0)}  # 7% are not 0


def answers(rng, frame, effect):
    return {"y": scipy.special.ndtr(frame["latent"]) < 0.3 + effect * frame["arm"]}


def times(rng, frame, effect):
    lives = -scipy.special.log_ndtr(frame["latent"]) / np.exp(effect * frame["arm"])
    ends = rng.uniform(0.5, 3, len(frame))
    return {"y": np.minimum(lives, ends), "died": lives <= ends}


CENSORED = {"event": "died"}
# A test, its outcome and options; an effect, and the true estimate under that.
CASES = {
    "median": ("median", values, {}, 0.8, 0.8),
    "wilcoxon": ("wilcoxon", values, {}, 0.8, 0.8),
    "quantile": ("quantile", values, {}, 0.8, 0.8),
    "brunner-munzel": ("brunner-munzel", values, {}, 0.8, scipy.special.ndtr(0.8 / 2**0.5)),
    "mean": ("mean", values, {}, 0.8, 0.8),
    "proportion": ("proportion", answers, {}, 0.2, 0.2),
    "logrank": ("logrank", times, CENSORED, np.log(2), 2),
    "rmst": (
        "rmst",
        times,
        CENSORED | {"horizon": 0.5},
        np.log(2),
        np.exp(-0.5) - (1 + np.exp(-1)) / 2,
    ),
    "at a horizon": (
        "proportion",
        times,
        CENSORED | {"horizon": 0.5},
        np.log(2),
        np.exp(-0.5) - np.exp(-1),
    ),
    "censored wilcoxon": ("wilcoxon", times, CENSORED, np.log(2), -np.log(2) / 2),
    "censored median": ("median", times, CENSORED, np.log(2), -np.log(2) / 2),
}
SPARSE = ("median", "wilcoxon", "brunner-munzel", "mean")


def tested(rng, design, runs, test, outcome, effect, **options):
    frame = design(rng, runs)
    frame = frame.assign(**outcome(rng, frame, effect))
    return run_all(frame, test, weights="w", **options).dropna(subset="pvalue")


def sizes(rng, runs=5000):
    """The size at 0.05 / 0.001."""
    cases = {name: case[:3] for name, case in CASES.items()}
    cases |= {f"{test}, sparse": (test, sparse, {}) for test in SPARSE}
    for name, (test, outcome, options) in cases.items():
        row = {}
        for label, design in DESIGNS.items():
            p = tested(rng, design, runs, test, outcome, 0, **options)["pvalue"]
            row[label] = f"{(p <= 0.05).mean():.3f} / {(p <= 0.001).mean():.4f}"
        yield name, row


def coverage(rng, runs=1000):
    """The coverage of the 95% interval under an effect."""
    for name, (test, outcome, options, effect, truth) in CASES.items():
        row = {}
        for label, design in DESIGNS.items():
            rows = tested(rng, design, runs, test, outcome, effect, conf_int=True, **options)
            row[label] = f"{((rows['ci_low'] <= truth) & (truth <= rows['ci_high'])).mean():.3f}"
        yield name, row


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for part in (sizes, coverage):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print(part.__doc__, *DESIGNS, sep=" | ")
            for name, row in part(np.random.default_rng(32)):
                print(f"{name:24}", *row.values(), sep="  ", flush=True)
