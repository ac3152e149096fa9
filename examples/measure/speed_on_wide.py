"""Time wide, sparse and tied tables and their peers in turn. Pass words as for speed.py.

For the section "illico", set ILLICO_PYTHON to the Python of an environment that has illico and
statsmodels.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, stats
from speed import PEERS, best_times, by_masks, many_groups, race, report, rng

from smoothtests_ext import SmoothTestWarning, load_dataset

TIED = {
    "ratings": lambda n: rng.integers(1, 6, n),
    "Poisson counts": lambda n: rng.poisson(3, n),
    "half zeros": lambda n: rng.exponential(size=n) * (rng.random(n) < 0.5),
}
DESIGNS = {"rest": {"pairs": "rest"}, "reference": {"reference": 0}}


def table(frame, value, by, test="wilcoxon", **options):
    return frame.smoothtest.compare(
        value, by, test=test, p_adjust="fdr_bh", progress=False, **options
    ).summary_frame()


def table_of(values, labels, **options):
    """The job, on a frame that is built beforehand."""
    is_sparse = sparse.issparse(values)
    frame = pd.DataFrame.sparse.from_spmatrix(values) if is_sparse else pd.DataFrame(values)
    frame = frame.fillna(0).add_prefix("gene ")
    return partial(table, frame, list(frame.columns), pd.Series(labels), **options)


def expression(n_cells=20_000, n_genes=200):
    counts = rng.negative_binomial(0.3, 0.6, (n_cells, n_genes))
    return np.log1p(counts / rng.lognormal(0, 0.3, (n_cells, 1))), rng.integers(10, size=n_cells)


def columns():
    values, arm = rng.normal(size=(60, 20_000)), np.arange(60) // 30
    peer = partial(stats.mannwhitneyu, values[30:], values[:30], axis=0)
    for test, target in (("wilcoxon", 4), ("median", 8)):
        race(f"20,000 columns, {test}", table_of(values, arm, test=test), peer, target, 9)
        jobs = (table_of(values[:, :count], arm, test=test) for count in (20_000, 2_000))
        race(f"ten times the columns, {test}", *jobs, 13)


def cells():
    values, cluster = expression()

    def peer():
        for label in range(10):
            stats.mannwhitneyu(values[cluster == label], values[cluster != label], axis=0)

    race("cells against the rest", table_of(values, cluster, pairs="rest"), peer, 1 / 8, 3)
    more, labels = expression(200_000)
    jobs = (
        table_of(sparse.csc_matrix(more[:count]), labels[:count], pairs="rest")
        for count in (200_000, 20_000)
    )
    race("ten times the cells", *jobs, 13, 3)


def illico():
    if "ILLICO_PYTHON" not in os.environ:
        print("illico is skipped: ILLICO_PYTHON is not set")
        return
    values, cluster = expression()
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "cells.npz"), values=values, cluster=cluster)
        # -P keeps this folder's scripts from hiding libraries of the same name.
        command = [
            os.environ["ILLICO_PYTHON"],
            "-P",
            Path(__file__).with_name("illico_peer.py"),
            path,
        ]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, text=True, **pipes) as peer:
            for storage, matrix in (("dense", values), ("sparse", sparse.csc_matrix(values))):
                for design, target in (("rest", 4), ("reference", 12)):
                    ours, times = table_of(matrix, cluster, **DESIGNS[design]), []
                    for _ in range(7):
                        print(storage, design, file=peer.stdin, flush=True)
                        theirs = float(peer.stdout.readline())
                        times.append((best_times(ours, rounds=1)[0], theirs))
                    mine, theirs = np.min(times, axis=0)
                    detail = f"{mine * 1e3:.0f} ms against {theirs * 1e3:.0f} ms"
                    report(f"illico, {storage}, {design}", mine / theirs, target, detail)


def ties():
    def pvalue(test, part):
        try:
            return by_masks(test, part).pvalue
        except ValueError:  # SciPy's median test refuses a group with nothing above the median
            return np.nan

    frames = {name: many_groups(np.full((10_000, 2), 30), draw) for name, draw in TIED.items()}
    races = [(name, test, PEERS[test], 1 / 12) for name in TIED for test in PEERS]
    frames["10+10"] = many_groups(np.full((10_000, 2), 10))
    races.append(("10+10", "wilcoxon", partial(stats.mannwhitneyu, method="exact"), 1 / 10))
    for name, test, peer, target in races:
        grouped = frames[name].groupby("site")[["value", "arm"]]
        ours = partial(table, frames[name], "value", "arm", test, per="site")
        theirs = partial(grouped.apply, partial(pvalue, peer))
        race(f"10,000 groups, {name}, {test}", ours, theirs, target, 2)


def memory():
    for n_genes in (2_000, 20_000):
        matrix = sparse.random(20_000, n_genes, 0.05, "csc", random_state=rng)
        job = table_of(matrix, rng.integers(2, size=20_000), method="asymptotic")
        tracemalloc.start()
        job()
        peak, stored = tracemalloc.get_traced_memory()[1], 12 * matrix.nnz
        tracemalloc.stop()
        detail = f"peak {peak / 1e6:.0f} MB, stored {stored / 1e6:.0f} MB"
        report(f"peak memory less 100 MB, {n_genes:,} genes", (peak - 1e8) / stored, 3, detail)


def power():
    teeth = load_dataset("toothgrowth")
    results = (teeth.smoothtest.median("len", "supp", strata=strata) for strata in ("dose", None))
    with_strata, without = best_times(
        *(partial(result.power, 3, method="simulation") for result in results), rounds=3
    )
    print(f"simulated power with strata {with_strata:.2f} s, without {without:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", SmoothTestWarning)
    for section in (columns, cells, illico, ties, memory, power):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
