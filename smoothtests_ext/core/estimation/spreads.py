"""Whether the groups' spreads differ enough to upset a test that assumes one shape."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, evenly_spaced, indices_by_key
from ..batch.samples import Samples
from ..batch.tally import Tally

_LEAST_RATIO, _LEAST_Z = 1.5, 2.9
_FEWEST, _MOST = 8, 4096
_TRIMMED = 0.07  # of u(1 - u), which leaves out about that share at each end


# For some ranks, a row of order statistics for each of some samples.
_Reader = Callable[[Ints], Floats]


@np.errstate(all="ignore")
def spreads_differ(samples: Samples) -> Bools:
    """False under censoring or with strata. No shift of a group changes it."""
    spreads, noises = np.full((2, 2, samples.owner.size), np.nan)
    for side, (sizes, starts) in enumerate(samples.sides()):
        for cells in indices_by_key(sizes):
            if (size := int(sizes[cells[0]])) >= _FEWEST:
                read = partial(_from_runs, samples.sorted_sides, starts[cells, None])
                spreads[side, cells], noises[side, cells] = _trimmed_gini(read, size)
    differ = samples.total(_differ(spreads, noises, samples.n_group, samples.n_reference)) > 0
    is_plain: Bools = (np.bincount(samples.owner) == 1) & (samples.n_censored() == 0)
    return differ & is_plain


@np.errstate(all="ignore")
def tallied_spreads_differ(tally: Tally) -> Bools:
    """Where all rows have the same sizes."""
    spreads, noises = np.full((2, 2, len(tally.pool)), np.nan)
    for at, side in enumerate(tally.sides):
        if side.size >= _FEWEST:
            n_least = int(side.counts[:, 0].min())
            spreads[at], noises[at] = _trimmed_gini(side.at, side.size, n_least)
    return _differ(spreads, noises, tally.n_group, tally.n_reference)


def _from_runs(values: Floats, starts: Ints, ranks: Ints) -> Floats:
    return values.take(starts + ranks)


def _differ(spreads: Floats, noises: Floats, n_group: Ints, n_reference: Ints) -> Bools:
    gap = np.abs(np.log(spreads[0] / spreads[1]))
    error = np.sqrt(noises[0] / n_reference + noises[1] / n_group)  # pooled
    # The error itself is noisy in small samples.
    critical = _LEAST_Z + (28 / (n_group + n_reference)) ** 2
    differ: Bools = (gap > math.log(_LEAST_RATIO)) & (gap > critical * error)
    return differ


def _trimmed_gini(read: _Reader, size: int, n_least: int = 0) -> tuple[Floats, Floats]:
    """A weighted sum of the gaps, and the variance of one value's influence on its logarithm.

    The first `n_least` values of each sample are known to be equal, and need not be read.
    """
    ranks = evenly_spaced(size, _MOST)
    size = ranks.size
    levels = np.arange(1, size) / size
    heights = levels * (1 - levels)
    first, last = np.flatnonzero(heights > max(_TRIMMED, heights[0]) + 1e-9)[[0, -1]]
    first = np.clip(ranks.searchsorted(n_least) - 1, first, last)
    gaps, kept = np.diff(read(ranks[first : last + 2]), axis=1), slice(first, last + 1)
    spread = gaps @ (heights[kept] - _TRIMMED) * size / (size - 1)
    # The influence is 0 before these gaps, and stays as it is after them.
    influence, repeats = (gaps * (1 - 2 * levels[kept])).cumsum(axis=1), np.ones(gaps.shape[1])
    repeats[-1] = size - 1 - last
    total, squares = influence @ repeats, np.square(influence, out=influence) @ repeats
    return spread, (squares - total**2 / size) / (size - 1) / spread**2
