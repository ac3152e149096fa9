"""This module finds the exact upper tail of a sum over a few cells of two scores each.

It takes many comparisons at once.

Relabelling such a cell swaps its two scores. A convolution would find the same tail, but it takes
each comparison in turn, and the search for an interval has thousands.
"""

import math

import numpy as np

from ..batch.arrays import Floats, slices

MOST_SWAPS = 16
_CHUNK = 2**22


def upper_tail(gains: Floats, needs: Floats) -> Floats:
    """Return the log of the chance that a row's gains, each won by a coin, add up to its need."""
    n_cells = gains.shape[1]
    first = _subset_sums(gains[:, : n_cells // 2])
    lacking = needs[:, None] - _subset_sums(gains[:, n_cells // 2 :])
    n_reaching = np.empty(needs.size)
    for part in slices(needs.size, _CHUNK >> n_cells):
        reaches = first[part, :, None] >= lacking[part, None, :]
        n_reaching[part] = [np.count_nonzero(of_row) for of_row in reaches]
    log_tails: Floats = np.log(n_reaching) - n_cells * math.log(2)
    return log_tails


def _subset_sums(gains: Floats) -> Floats:
    sums = np.zeros((len(gains), 1))
    for gain in gains.T:
        sums = np.hstack([sums, sums + gain[:, None]])
    return sums
