"""This module chooses the bandwidth by the paper's smoothed bootstrap.

It takes the bandwidth whose normal tail has the right size.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from ..batch.arrays import Floats, slices
from ..batch.rows import Rows
from ..batch.samples import Block, Samples
from ..contract.definition import Options
from ..null.scores import ScoredCells

_MULTIPLES = 2.0 ** np.arange(-3, 3.25, 0.5)
_MOST_CROSS_VALIDATED = 400
_CHUNK = 2**17


def bootstrap_bandwidth(
    scores: Callable[[Block, Options], ScoredCells],
    comparison: Samples,
    options: Options,
    seed: int,
) -> float:
    """Return the bandwidth at which the normal tail rejects resamples at the rate nearest alpha.

    It is NaN where the reference group has too few distinct values to estimate a density.
    """
    (block,) = comparison.blocks()
    reference = np.sort(block.values[0, block.n_group[0] :])
    width = cross_validated_width(reference[np.isfinite(reference)])
    if math.isnan(width):
        return math.nan
    observed = scores(block, replace(options, bandwidth="auto"))
    grid = observed.bandwidth[0] * _MULTIPLES
    critical = options.critical_z(options.alpha)
    rng = np.random.default_rng(seed)
    rejections = np.zeros(grid.size)
    for part in slices(options.n_resamples, _CHUNK // block.size):
        shape = (part.stop - part.start, block.size)
        values = rng.choice(reference, shape) + width * rng.standard_normal(shape)
        resamples = Block(
            cells=np.arange(shape[0]),
            rows=Rows(values=values),
            n_group=block.n_group.repeat(shape[0]),
        )
        statistics = np.array(
            [scores(resamples, replace(options, bandwidth=h)).statistic for h in grid]
        )
        z = (statistics - observed.published_mean) / np.sqrt(observed.published_variance)
        evidence = options.side * z if options.side else np.abs(z)
        rejections += (evidence > critical).sum(axis=1)
    loss = np.abs(rejections - options.n_resamples * options.alpha)
    best = np.flatnonzero(loss <= loss.min() + 1e-9)
    return float(grid[best[(best.size - 1) // 2]])


def cross_validated_width(ordered: Floats) -> float:
    """Return the width of a Gaussian density estimate, by least-squares cross-validation.

    The criterion is that of Rudemo (1982) and Bowman (1984).
    """
    if ordered.size < 2 or ordered[0] == ordered[-1]:
        return math.nan
    size = min(ordered.size, _MOST_CROSS_VALIDATED)
    # A large sample is thinned, and its width scaled at the usual rate.
    kept = np.random.default_rng(0).choice(ordered, size, replace=False)
    distances = scipy.spatial.distance.pdist(kept[:, None], "cityblock")
    apart = distances[distances > 0]
    spread = float(np.median(apart)) if apart.size else float(ordered[-1] - ordered[0])
    widths = spread * size**-0.2 * np.geomspace(0.1, 3, 30)
    wide = np.exp(-((distances / widths[:, None]) ** 2) / 4)
    square_integral = (size + 2 * wide.sum(axis=1)) / (size**2 * math.sqrt(2))
    left_out_mean = 2 * (wide**2).sum(axis=1) / (size * (size - 1))
    risk = (square_integral - 2 * left_out_mean) / widths
    return float(widths[risk.argmin()] * (size / ordered.size) ** 0.2)
