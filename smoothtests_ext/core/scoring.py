"""The two tests on complete data. Each is a function from a block of cells to scores."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .batch.arrays import Bools, Floats, Runs, pad, row_count, row_dot
from .batch.quantiles import quantiles
from .batch.samples import Block
from .null.scores import Scores
from .options import Options
from .smoothing.bandwidth import choose_bandwidth
from .smoothing.ranks import smoothed_ranks

# The paper's variance is called wrong for tied data where it is off by more than this share.
_TIES_MATTER = 0.02


@dataclass(frozen=True)
class Scored:
    """One entry a cell. A large sum of scores speaks for "greater"."""

    scores: Scores
    statistic: Floats
    bandwidth: Floats
    published_mean: Floats
    published_variance: Floats
    ties_matter: Bools
    stratum_weight: float


def share_at_median(ties: str, lacking: Floats, tied: Floats) -> Floats:
    """The score of values equal to the pooled median, when the lower half lacks `lacking`."""
    if ties != "split":
        return np.full(len(tied), float(ties == "below"))
    return np.where(tied > 0, np.clip(lacking / tied, 0, 1), 0.0)


def median_scores(block: Block, options: Options) -> Scored:
    values, size, kernel = block.values, block.size, options.kernel
    quartile, centre = quantiles(values, (0.25, 0.5))
    bandwidth = choose_bandwidth(options, size, centre - quartile, centre, values)

    # Only values just below the median need the kernel. The others are merely counted.
    is_far = values < (centre - kernel.reach * bandwidth)[:, None]
    is_equal = values == centre[:, None]
    near = np.flatnonzero((values < centre[:, None]) ^ is_far)
    row = near // size
    near_scores = kernel((centre[row] - values.take(near)) / bandwidth[row])
    n_far, n_equal = row_count(is_far), row_count(is_equal)
    n_near = np.bincount(row, minlength=len(values))
    n_above = size - n_far - n_near - n_equal
    share = share_at_median(options.ties, size // 2 - n_far - n_near, n_equal)

    in_reference = ~block.in_group()
    statistic = (
        row_count(is_far & in_reference)
        + share * row_count(is_equal & in_reference)
        + np.bincount(row, near_scores * in_reference.take(near), len(values))
    )
    scores = Scores.tally(
        np.column_stack([0 * share, share, pad(near_scores, n_near, np.nan), 0 * share + 1]),
        np.column_stack([n_above, n_equal, pad(np.ones_like(near), n_near, 0), n_far]),
        block.n_reference,
        statistic,
    )
    variance_lost = 4 * n_equal * share * (1 - share) / size
    is_off_centre = n_far + n_near + np.round(share * n_equal) != size // 2
    return Scored(
        scores,
        statistic,
        bandwidth,
        published_mean=block.n_reference * (size // 2) / size,
        published_variance=block.n_reference * (block.n_group / (4 * size)),
        ties_matter=(variance_lost > _TIES_MATTER) | is_off_centre,
        stratum_weight=1.0,
    )


def wilcoxon_scores(block: Block, options: Options) -> Scored:
    size = block.size
    ordered, in_group = block.sorted_with_labels()
    lower, centre, upper = quantiles(ordered, (0.25, 0.5, 0.75), is_sorted=True)
    bandwidth = choose_bandwidth(options, size, upper / 2 - lower / 2, centre, ordered)
    runs = Runs(ordered)
    counts = runs.lengths()
    ranks = smoothed_ranks(runs.first(ordered, np.nan), counts, bandwidth, options.kernel)
    del ordered
    rank_sum = (ranks * runs.sum(in_group)).sum(axis=1)
    variance_lost = np.zeros(len(ranks))
    if not runs.all_single:
        variance_lost = row_dot(counts, counts**2 - 1.0) / (size**3 - float(size))
    pairs = block.n_group * block.n_reference.astype(float)
    return Scored(
        Scores.tally(ranks, counts, block.n_group, rank_sum),
        rank_sum - block.n_group**2 / 2,
        bandwidth,
        published_mean=pairs / 2,
        published_variance=pairs * size / 12,
        ties_matter=variance_lost > _TIES_MATTER,
        stratum_weight=1 / (size + 1),
    )


SCORE_FUNCTIONS: dict[str, Callable[[Block, Options], Scored]] = {
    "median": median_scores,
    "wilcoxon": wilcoxon_scores,
}
