"""These quicker ways to the median test's scores must agree with the plain one in `median`."""

from collections.abc import Callable

import numpy as np

from ..core.batch.arrays import Floats, Ints, pad, row_count, row_dot
from ..core.batch.pool import Pool
from ..core.batch.quantiles import quantiles
from ..core.batch.samples import Block
from ..core.batch.tally import Tally
from ..core.contract.definition import Options
from ..core.null.scores import ScoreClasses, ScoredCells
from ..core.scoring.smoothed_test import MOST_VARIANCE_LOST_TO_TIES
from .median_scores import one_sided_bandwidth, share_at_median, smoothed_steps


def count_scores(block: Block, options: Options) -> ScoredCells:
    """Score the few values just below the median, and only count all the others."""
    values = block.values
    n_rows, size = values.shape
    quartile, centre = quantiles(values, (0.25, 0.5))
    bandwidth = one_sided_bandwidth(options, size, quartile, centre, values)
    # Only values just below the median need the kernel. The others are merely counted.
    is_far = values < (centre - options.kernel.reach * bandwidth)[:, None]
    is_equal = values == centre[:, None]
    near = np.flatnonzero((values < centre[:, None]) ^ is_far)
    row = near // size
    near_scores = options.kernel((centre[row] - values.take(near)) / bandwidth[row])

    n_far = row_count(is_far)
    n_near = np.bincount(row, minlength=n_rows)
    n_equal = row_count(is_equal)
    n_above = size - n_far - n_near - n_equal
    share = share_at_median(options.ties, size // 2 - n_far - n_near, n_equal)
    in_reference = ~block.in_group()
    statistic = (
        row_count(is_far & in_reference)
        + share * row_count(is_equal & in_reference)
        + np.bincount(row, near_scores * in_reference.take(near), n_rows)
    )
    levels = [np.zeros(n_rows), share, pad(near_scores, n_near, np.nan), np.ones(n_rows)]
    counts = [n_above, n_equal, pad(np.ones_like(near), n_near, 0), n_far]
    scores = ScoreClasses.of(
        np.column_stack(levels), np.column_stack(counts), block.n_reference, statistic
    )
    return _with_published_moments(scores, bandwidth, n_far + n_near, n_equal, share)


def tally_scorer(pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
    """Score each distinct value once, and return the function that sums a group's scores."""
    quartile, centre = pool.quantiles((0.25, 0.5))
    bandwidth = one_sided_bandwidth(options, pool.size, quartile, centre, pool.points, pool.counts)
    n_below = row_dot(pool.counts, pool.points < centre[:, None])
    n_equal = row_dot(pool.counts, pool.points == centre[:, None])
    share = share_at_median(options.ties, pool.size // 2 - n_below, n_equal)
    each = smoothed_steps(pool.points, centre, bandwidth, share, options)
    classes = ScoreClasses.undrawn(each, pool.counts)

    def score(tally: Tally) -> ScoredCells:
        scores = classes.at(classes.grand_total - tally.total(each), tally.n_reference)
        return _with_published_moments(scores, bandwidth, n_below, n_equal, share)

    return score


def _with_published_moments(
    scores: ScoreClasses, bandwidth: Floats, n_below: Ints, n_equal: Ints, share: Floats
) -> ScoredCells:
    size = int(scores.size[0])
    n_reference = scores.drawn
    variance_lost = 4 * n_equal * share * (1 - share) / size
    is_off_centre = n_below + np.round(share * n_equal) != size // 2
    return ScoredCells(
        scores=scores,
        statistic=scores.total,
        bandwidth=bandwidth,
        published_mean=n_reference * (size // 2) / size,
        published_variance=n_reference * ((size - n_reference) / (4 * size)),
        ties_matter=(variance_lost > MOST_VARIANCE_LOST_TO_TIES) | is_off_centre,
        stratum_weight=1.0,
    )
