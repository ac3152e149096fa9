"""Whether the groups' spreads differ enough to upset a test that assumes one shape."""

import math

import numpy as np

from ..batch.arrays import Bools, Floats, indices_by_key
from ..batch.samples import Samples

_LEAST_RATIO, _LEAST_Z = 1.5, 2.9
_FEWEST, _MOST = 8, 4096
_TRIMMED = 0.07  # of u(1 - u), which leaves out about that share at each end


@np.errstate(all="ignore")
def spreads_differ(samples: Samples) -> Bools:
    """False under censoring or with strata. No shift of a group changes it."""
    spreads, noises = np.full((2, 2, samples.owner.size), np.nan)
    for side, (sizes, starts) in enumerate(samples.sides()):
        for cells in indices_by_key(sizes):
            if (size := int(sizes[cells[0]])) >= _FEWEST:
                ranks = np.linspace(0, size - 1, min(size, _MOST)).round().astype(np.intp)
                ordered = samples.sorted_sides[starts[cells, None] + ranks]
                spreads[side, cells], noises[side, cells] = _trimmed_gini(ordered)
    gap = np.abs(np.log(spreads[0] / spreads[1]))
    error = np.sqrt(noises[0] / samples.n_reference + noises[1] / samples.n_group)  # pooled
    critical = _LEAST_Z + (28 / samples.sizes) ** 2  # the error itself is noisy in small samples
    differ = samples.total((gap > math.log(_LEAST_RATIO)) & (gap > critical * error)) > 0
    is_plain: Bools = (np.bincount(samples.owner) == 1) & (samples.n_censored() == 0)
    return differ & is_plain


def _trimmed_gini(ordered: Floats) -> tuple[Floats, Floats]:
    """A weighted sum of the gaps, and the variance of one value's influence on its logarithm."""
    size = ordered.shape[1]
    levels = np.arange(1, size) / size
    heights = levels * (1 - levels)
    counts = heights > max(_TRIMMED, heights[0]) + 1e-9
    gaps, levels = np.diff(ordered, axis=1)[:, counts], levels[counts]
    spread = gaps @ (heights[counts] - _TRIMMED) * size / (size - 1)
    influence = np.zeros((len(ordered), size - 1))
    influence[:, counts] = gaps * (1 - 2 * levels)
    influence = np.column_stack([0 * spread, influence.cumsum(axis=1)])
    return spread, influence.var(axis=1, ddof=1) / spread**2
