"""This module tells whether differences are too skewed for a test that needs symmetry.

The measure is a trimmed L-skewness (after Hosking, JRSS B 52, 1990): a weighted sum of the gaps
between neighbours, over another such sum for the spread.
"""

import numpy as np

from ..batch.arrays import Bools, Floats, evenly_spaced, indices_by_key, row_count
from ..batch.differences import Differences

_LEAST_SKEWNESS = 0.1
_LEAST_Z = 2.3
_FEWEST = 8
_MOST = 4096
_TRIMMED = 0.02  # of u(1 - u), which leaves out about that share at each end


@np.errstate(all="ignore")
def are_skewed(differences: Differences) -> Bools:
    """Tell which comparisons have clearly skewed differences, judged on the finite ones.

    No shift changes the measure of skewness.
    """
    skewed = np.zeros(len(differences), dtype=bool)
    for comparisons, rows in differences.blocks():
        ordered = np.sort(np.where(np.isfinite(rows), rows, np.nan), axis=1)
        sizes = row_count(~np.isnan(ordered))
        for alike in indices_by_key(sizes):
            size = int(sizes[alike[0]])
            if size >= _FEWEST:
                thinned = ordered[alike[:, None], evenly_spaced(size, _MOST)]
                skewed[comparisons[alike]] = _is_skewed(thinned)
    return skewed


def _is_skewed(ordered: Floats) -> Bools:
    size = ordered.shape[1]
    gaps = np.diff(ordered, axis=1)
    levels = np.arange(1, size) / size
    heights = np.maximum(levels * (1 - levels) - _TRIMMED, 0)
    lean = np.abs(gaps @ (heights * (2 * levels - 1)))
    spread = gaps @ heights
    # Each value's influence on the lean, were the gaps symmetric.
    slopes = np.where(heights > 0, 2 * heights - (2 * levels - 1) ** 2, 0)
    influence = ((gaps + gaps[:, ::-1]) / 2 * slopes).cumsum(axis=1)
    error = np.pad(influence, [(0, 0), (1, 0)]).std(axis=1, ddof=1) / np.sqrt(size)
    # Where all changes have one size, as between yes and no, their lean is the effect itself.
    sizes = np.abs(ordered)
    has_sizes = ((sizes > 0) & (sizes < sizes.max(axis=1, keepdims=True))).any(axis=1)
    is_skewed: Bools = (lean > _LEAST_SKEWNESS * spread) & (lean > _LEAST_Z * error) & has_sizes
    return is_skewed
