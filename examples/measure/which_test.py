"""Size and power of the smoothed tests beside exact Mood, exact Mann–Whitney and Welch's t.

One-sided at 0.05. Prints the tables of docs/which-test.md, and draws its figure if given a path.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from classical import PAPER_LAWS, exact_pvalues, mann_whitney, mood
from scipy import stats

from smoothtests_ext import simulate_power

LAWS = PAPER_LAWS | {"lognormal": stats.lognorm(1)}
RUNS = 20_000
SHIFTS = np.linspace(0, 2, 9)
STYLES = {
    "smoothed median": ("#D55E00", "-"),
    "exact Mood": ("#D55E00", ":"),
    "smoothed Wilcoxon": ("#0072B2", "-"),
    "Mann–Whitney": ("#0072B2", ":"),
    "Welch's t": ("#666666", "--"),
}


def powers(law, size):
    """A row a shift, and a column a test."""
    options = {"alternative": "greater", "n_simulations": RUNS, "rng": 1, "progress": False}
    table = {
        f"smoothed {name}": simulate_power(name.lower(), law, SHIFTS, (size, size), **options)[
            "power"
        ].to_numpy()
        for name in ("median", "Wilcoxon")
    }
    y, x = np.hsplit(law.rvs((RUNS, 2 * size), random_state=np.random.default_rng(1)), 2)
    peers = {
        "exact Mood": lambda y: exact_pvalues(*mood(y, x)),
        "Mann–Whitney": lambda y: exact_pvalues(*mann_whitney(y, x)),
        "Welch's t": lambda y: (
            stats.ttest_ind(y, x, axis=1, equal_var=False, alternative="greater").pvalue
        ),
    }
    table |= {
        name: [np.mean(test(y + shift) <= 0.05) for shift in SHIFTS] for name, test in peers.items()
    }
    return pd.DataFrame(table, index=SHIFTS)[list(STYLES)]


def unequal_spreads(size=30):
    """Two-sided rejections with equal centres and spreads of 1 to 3."""
    rng = np.random.default_rng(2)
    run, arm, _ = np.indices((RUNS, 2, size)).reshape(3, -1)
    frame = pd.DataFrame({"run": run, "arm": arm, "y": rng.normal(size=run.size) * (1 + 2 * arm)})
    return {
        test: float(
            (
                frame.smoothtest.compare("y", "arm", per="run", test=test, progress=False).pvalue
                <= 0.05
            ).mean()
        )
        for test in ("median", "wilcoxon")
    }


def beside_permuted_medians(size=15, runs=4_000, n_resamples=999):
    """Two-sided power at a shift of 1, beside a permutation test of the difference of medians."""
    rng = np.random.default_rng(3)
    laws = {"normal": stats.norm(), "skewed to the left": stats.gumbel_l()}
    laws |= {"skewed to the right": stats.gumbel_r(), "Cauchy": stats.cauchy()}
    splits = np.array([rng.permutation(2 * size) for _ in range(n_resamples)])
    splits = np.vstack([np.arange(2 * size), splits]).reshape(-1, 2, size)
    rows = {}
    for name, law in laws.items():
        options = {"n_simulations": RUNS, "rng": 1, "progress": False}
        rows[name] = {
            kernel: simulate_power("median", law, 1, (size, size), kernel=kernel, **options).power[
                0
            ]
            for kernel in ("auto", "symmetric")
        }
        pvalues = []
        for values in law.rvs((runs, 2 * size), random_state=rng) + np.repeat([1, 0], size):
            gaps = np.abs(np.diff(np.median(values[splits], axis=2)))
            pvalues.append(np.mean(gaps >= gaps[0] - 1e-12))
        rows[name]["permuted medians"] = np.mean(np.less_equal(pvalues, 0.05))
    return pd.DataFrame(rows).T.round(2)


def draw(curves, path):
    figure, axes = plt.subplots(2, 4, figsize=(10, 5), sharey=True, layout="constrained")
    for ax, (name, table) in zip(axes.flat, curves.items(), strict=False):
        for test, (colour, style) in STYLES.items():
            ax.plot(SHIFTS, table[test], style, color=colour, label=test)
        ax.set(title=name, xlabel="shift", ylim=(0, 1))
    axes[0, 0].set_ylabel("power at 10 + 10")
    axes[1, 0].set_ylabel("power at 10 + 10")
    axes[1, 3].axis("off")
    axes[1, 3].legend(*axes[0, 0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    for size, shift in ((30, 0.5), (10, 1.0)):
        curves = {name: powers(law, size) for name, law in LAWS.items()}
        for at in (0.0, shift):
            rows = pd.DataFrame({name: table.loc[at] for name, table in curves.items()}).T
            print(f"\n{size} + {size}, shift {at}", rows.round(3).to_string(), sep="\n", flush=True)
    print("\nEqual centres, spreads 1 : 3, two-sided, 30 + 30:", unequal_spreads())
    print(f"\n{beside_permuted_medians.__doc__}", beside_permuted_medians(), sep="\n")
    if len(sys.argv) > 1:
        draw(curves, sys.argv[1])
