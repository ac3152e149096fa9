"""A table from Parquet files larger than the workers' memory; with clusters; with a worker lost.

Needs the extra [dask] and about 7 GB of temporary disk. All processes are local.
"""

import os
import tempfile
import threading
import time
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster

import smoothtests_ext.dask  # noqa: F401  (registers ddf.smoothtest)

FILES, ROWS_IN_A_FILE, GROUPS = 240, 1_000_000, 4_000
WORKERS, WORKER_MEMORY = 2, 10**9
ARGUMENTS = {"value": "y", "by": "arm", "per": "site", "progress": False}


def write_files(folder):
    for number in range(FILES):
        rng = np.random.default_rng(number)
        columns = {
            "site": rng.integers(GROUPS, size=ROWS_IN_A_FILE),
            "arm": rng.integers(2, size=ROWS_IN_A_FILE),
        }
        # Ids are matched across arms, so each arm has 500 users of its own in a group.
        columns["user"] = (2 * rng.integers(500, size=ROWS_IN_A_FILE) + columns["arm"]).astype(
            "int16"
        )
        pd.DataFrame(columns | {"y": rng.standard_cauchy(ROWS_IN_A_FILE)}).to_parquet(
            folder / f"{number:03}.parquet"
        )
    return sum(path.stat().st_size for path in folder.iterdir())


def timed_table(folder, **design):
    start = time.perf_counter()
    table = dd.read_parquet(folder).smoothtest.compare(**ARGUMENTS, **design)
    return table, time.perf_counter() - start


def lose_a_worker(client, lost):
    address, pid = next(iter(client.run(os.getpid).items()))
    psutil.Process(pid).kill()
    lost.append(address)


def main(folder):
    size = write_files(folder)
    print(
        f"{FILES * ROWS_IN_A_FILE:,} rows, {size / 1e9:.1f} GB of Parquet; "
        f"{WORKERS} workers of {WORKER_MEMORY / 1e9:g} GB"
    )
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        memory_limit=WORKER_MEMORY,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client:
        table, seconds = timed_table(folder)
        print(
            f"{len(table):,} comparisons in {seconds:.0f} s; "
            f"the client holds {psutil.Process().memory_info().rss / 1e9:.2f} GB"
        )
        some = pd.concat(
            pd.read_parquet(path, filters=[("site", "<", 20)]) for path in sorted(folder.iterdir())
        )
        difference = (some.smoothtest.compare(**ARGUMENTS).pvalue - table.pvalue[:20]).abs().max()
        print(f"Largest difference from pandas over 20 groups: {difference:.1e}")

        clustered, longer = timed_table(folder, cluster="user")
        expected = some.smoothtest.compare(**ARGUMENTS, cluster="user").pvalue
        difference = (expected - clustered.pvalue[:20]).abs().max()
        print(f"With clusters: {longer:.0f} s; largest difference from pandas {difference:.1e}")

        lost = []
        timer = threading.Timer(seconds / 2, lose_a_worker, (client, lost))
        timer.start()
        again, seconds = timed_table(folder)
        timer.cancel()
        difference = (again.pvalue - table.pvalue).abs().max()
        print(
            f"With {len(lost)} worker killed midway: {seconds:.0f} s; "
            f"largest difference {difference:.1e}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, dask.config.set(temporary_directory=temporary):
        (Path(temporary) / "data").mkdir()
        main(Path(temporary) / "data")
