"""The median test scores a value by a smoothed step at the pooled median."""

import math

import numpy as np

from ..core.batch.arrays import Floats, Ints
from ..core.contract.definition import Options
from ..core.smoothing.bandwidth import choose_bandwidth
from .median_kernels import is_biased


def one_sided_bandwidth(
    options: Options,
    size: int,
    quartile: Floats,
    centre: Floats,
    points: Floats,
    counts: Ints | None = None,
) -> Floats:
    """Choose the bandwidth of a one-sided kernel, and read nothing above the median to do so.

    A kernel with a first moment needs a faster rate.
    """
    rate = math.pow(size, -0.5) / math.log(size) if is_biased(options.kernel) else None
    return choose_bandwidth(
        options.bandwidth,
        size,
        centre - quartile,
        centre,
        points,
        rate=rate,
        below_only=True,
        counts=counts,
    )


def share_at_median(ties: str, lacking: Floats, tied: Floats) -> Floats:
    """Return the score of values at the pooled median, when the lower half lacks `lacking`."""
    if ties == "split":
        return np.where(tied > 0, np.clip(lacking / tied, 0, 1), 0.0)
    return np.full(len(tied), 1.0 if ties == "below" else 0.0)


def smoothed_steps(
    points: Floats, centre: Floats, bandwidth: Floats, share: Floats, options: Options
) -> Floats:
    """Return scores that are 0 above the centre and `share` at it, and rise to 1 below it."""
    is_below = points < centre[:, None]
    scores: Floats = is_below + share[:, None] * (points == centre[:, None])
    distance = (centre[:, None] - points) / bandwidth[:, None]
    is_near = is_below & (distance < options.kernel.reach)
    scores[is_near] = options.kernel(distance[is_near])
    return scores


def smoothed_signs(values: Floats, centre: Floats, bandwidth: Floats, options: Options) -> Floats:
    """Return scores that are 1 far below the centre, 0 at it, and -1 far above it."""
    distance = np.where(values == centre[:, None], 0, centre[:, None] - values) / bandwidth[:, None]
    signs: Floats = np.sign(distance) * options.kernel(np.abs(distance))
    return signs
