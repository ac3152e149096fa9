"""Recompute Tables 1 to 10 of Moriyama and Maesono (arXiv:1704.07977) beside the printed values.

    python examples/measure/reproduce_paper.py           # quick: about a minute
    python examples/measure/reproduce_paper.py --full    # 100,000 runs; 5,000 for Table 10

A table "reproduces" if no cell is further from print than sampling error allows.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from classical import PAPER_LAWS, exact_pvalues, mann_whitney, mood, randomised_power, zvalues
from scipy import stats

from smoothtests_ext import relative_efficiency, simulate_power

DATA = Path(__file__).parents[1] / "data"
PAPER_RUNS = 100_000
PAPER_TEST = {"method": "published", "bandwidth": "published", "alternative": "greater"}
# With several hundred cells, one that is four standard errors off is no accident.
STANDARD_ERRORS = 4


def efficiencies(printed, *_):
    """Tables 1 and 2. The allowance is half of the last printed digit."""
    pairs = printed["test"].str.split("/")
    ours = [
        relative_efficiency(*pair, PAPER_LAWS[law])
        for pair, law in zip(pairs, printed["distribution"], strict=True)
    ]
    return printed.assign(ours=ours, allowed=np.where(printed["printed"] < 1, 0.0005, 0.005))


def power_ratios(printed, runs, rng):
    """Tables 3 and 4: the power of Mood's test over Mann and Whitney's, both randomised."""

    def cell(row):
        law = PAPER_LAWS[row["distribution"]]
        y, x = (law.rvs((runs, int(row[size])), random_state=rng) for size in "nm")
        powers = np.array(
            [randomised_power(*test(y + row["shift"], x), 0.05) for test in (mood, mann_whitney)]
        )
        ratio = powers[0] / powers[1]
        error = ratio * np.sqrt(((1 - powers) / powers).sum() * (1 / runs + 1 / PAPER_RUNS))
        return pd.Series({"ours": ratio, "allowed": 0.005 + STANDARD_ERRORS * error})

    return printed.join(printed.apply(cell, axis=1))


def classical_pair(y, x):
    tests = mood(y, x), mann_whitney(y, x)
    return [zvalues(*test) for test in tests], [exact_pvalues(*test) for test in tests]


def smoothed_pair(y, x):
    values = np.hstack([y, x])
    run, column = np.indices(values.shape).reshape(2, -1)
    frame = pd.DataFrame({"run": run, "is_y": column < y.shape[1], "value": values.ravel()})
    options = {"per": "run", "reference": False, "p_adjust": None, "progress": False} | PAPER_TEST
    rows = [
        frame.smoothtest.compare("value", "is_y", test=test, **options).summary_frame()
        for test in ("median", "wilcoxon")
    ]
    return [row["zvalue"] for row in rows], [row["pvalue"] for row in rows]


def smaller_pvalues(printed, runs, rng):
    """Tables 5 and 6: how often Wilcoxon's p is the smaller, over how often it is the larger."""
    pair, cells = classical_pair if printed["table"].iloc[0] == 5 else smoothed_pair, []
    for (m, n), rows in printed.groupby(["m", "n"], dropna=False):
        # The last column draws both sizes from 5 to 40.
        designs = rng.integers(5, 41, (max(runs // 250, 2), 2)) if pd.isna(m) else [(m, n)]
        draws = [
            [rng.normal(size=(runs // len(designs), int(size))) for size in sizes[::-1]]
            for sizes in designs
        ]
        z, p = np.concatenate([pair(*samples) for samples in draws], axis=2)
        for index, alpha in rows["alpha"].items():
            in_tail = z.max(axis=0) > stats.norm.isf(alpha)
            wins, losses = (max(np.sum(in_tail & (a < b)), 1) for a, b in (p[::-1], p))
            error = wins / losses * np.sqrt((1 / wins + 1 / losses) * (1 + runs / PAPER_RUNS))
            cells.append(
                pd.DataFrame({"ours": wins / losses, "allowed": STANDARD_ERRORS * error}, [index])
            )
    return printed.join(pd.concat(cells))


def rejection_rates(printed, runs, rng):
    """Tables 7 to 10."""
    options = PAPER_TEST | ({"bandwidth": "bootstrap"} if printed["table"].iloc[0] == 10 else {})
    cells = []
    for (name, m, n, test), rows in printed.groupby(["distribution", "m", "n", "test"]):
        law, sizes = PAPER_LAWS[name], (int(n), int(m))
        if test == "t":
            y, x = (law.rvs((runs, size), random_state=rng) for size in sizes)
            pvalues = {
                shift: stats.ttest_ind(y + shift, x, axis=1, alternative="greater").pvalue
                for shift in rows["shift"].unique()
            }
            ours = [np.mean(pvalues[row.shift] <= row.alpha) for row in rows.itertuples()]
        else:
            shifts, alphas = rows["shift"].unique(), rows["alpha"].unique()
            rates = simulate_power(
                test,
                law,
                shifts,
                sizes,
                alpha=alphas,
                n_simulations=runs,
                rng=rng,
                progress=False,
                **options,
            )
            ours = rows.merge(rates, on=["shift", "alpha"], how="left")["power"].to_numpy()
        cells.append(rows.assign(ours=ours))
    table = pd.concat(cells).sort_index()
    rate = table[["printed", "ours"]].max(axis=1)
    return table.assign(
        allowed=STANDARD_ERRORS * np.sqrt(rate * (1 - rate) * (1 / runs + 1 / PAPER_RUNS))
    )


def verdict(name, cells):
    miss = (cells["ours"] - cells["printed"]).abs()
    n_off = int((miss > cells["allowed"]).sum())
    outcome = "DOES NOT REPRODUCE" if n_off else "reproduces"
    return (
        f"{name}: {outcome}; {n_off} of {len(cells)} cells off; largest difference {miss.max():.4f}"
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--full", action="store_true", help="use 100,000 runs")
    parser.add_argument("--tables", type=int, nargs="+", choices=range(1, 11), default=range(1, 11))
    arguments = parser.parse_args()
    rates = pd.read_csv(DATA / "paper_tables.csv").rename(columns={"rejection_rate": "printed"})
    printed = pd.concat([pd.read_csv(DATA / "paper_other_tables.csv"), rates], ignore_index=True)
    recompute = (
        [efficiencies] * 2 + [power_ratios] * 2 + [smaller_pvalues] * 2 + [rejection_rates] * 4
    )
    verdicts = []
    for number in arguments.tables:
        runs = (
            (5_000 if arguments.full else 100)
            if number == 10
            else (PAPER_RUNS if arguments.full else 5_000)
        )
        cells = recompute[number - 1](
            printed[printed["table"] == number], runs, np.random.default_rng(number)
        )
        shown = cells.dropna(axis=1, how="all").drop(columns="table")
        print(
            f"\nTable {number}" + f", {runs:,} runs" * (number > 2),
            shown.round(5).to_string(index=False, na_rep="5-40"),
            sep="\n",
            flush=True,
        )
        parts = cells.groupby("test") if number in (7, 8, 9) else [("", cells)]
        verdicts += [verdict(f"Table {number} {test}".strip(), part) for test, part in parts]
    print("", *verdicts, sep="\n")
    if not arguments.full:
        print("Quick mode sees only gross differences. --full is the real check.")


if __name__ == "__main__":
    main()
