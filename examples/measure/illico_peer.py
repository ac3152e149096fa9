"""Time illico for speed_on_wide.py. It needs pandas below 3, and so an environment of its own.

Each line of input, "dense rest" or "sparse reference" and the like, gets the seconds of one run.
"""

import sys
import time

import anndata
import illico
import numpy as np
import pandas as pd
from scipy import sparse

saved = np.load(sys.argv[1])
cells = pd.DataFrame({"cluster": saved["cluster"].astype(str)}).rename(index=str)
matrices = {"dense": saved["values"], "sparse": sparse.csc_matrix(saved["values"])}
for line in sys.stdin:
    storage, design = line.split()
    data = anndata.AnnData(matrices[storage], obs=cells)
    start = time.perf_counter()
    illico.asymptotic_wilcoxon(
        data,
        is_log1p=True,
        group_keys="cluster",
        reference=None if design == "rest" else "0",
        n_threads=1,
    )
    print(time.perf_counter() - start, flush=True)
