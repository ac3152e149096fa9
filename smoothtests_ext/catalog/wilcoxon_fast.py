"""W̃₂ needs no loop over pairs, since it is the group's sum of smoothed ranks less n²/2.

A value z has the smoothed rank Σ K((z − v) / h), over all pooled values v. The pairs within the
group add n²/2 to its sum, as K(u) + K(−u) = 1. One sort gives all the ranks.
"""

from collections.abc import Callable

import numpy as np

from ..core.batch.arrays import Floats, row_dot
from ..core.batch.pool import Pool
from ..core.batch.tally import Tally
from ..core.contract.definition import Options
from ..core.null.scores import ScoreClasses, ScoredCells
from ..core.scoring.smoothed_test import MOST_VARIANCE_LOST_TO_TIES
from ..core.smoothing.bandwidth import choose_bandwidth
from ..core.smoothing.ranks import smoothed_ranks


def tally_ranker(pool: Pool, options: Options) -> Callable[[Tally], ScoredCells]:
    """Rank each distinct value once, and return the function that sums a group's ranks."""
    size = pool.size
    ranks, bandwidth = ranks_of_pool(pool, options)
    classes = ScoreClasses.undrawn(ranks, pool.counts)
    variance_lost = np.zeros(len(pool))
    if not pool.is_untied:
        variance_lost = row_dot(pool.counts, pool.counts**2 - 1.0) / (size**3 - float(size))

    def score(tally: Tally) -> ScoredCells:
        rank_sum = tally.total(ranks)
        pairs = tally.n_group * tally.n_reference.astype(float)
        return ScoredCells(
            scores=classes.at(rank_sum, tally.n_group),
            statistic=rank_sum - tally.n_group**2 / 2,
            bandwidth=bandwidth,
            published_mean=pairs / 2,
            published_variance=pairs * size / 12,
            ties_matter=variance_lost > MOST_VARIANCE_LOST_TO_TIES,
            stratum_weight=van_elteren_weight(size),
        )

    return score


def ranks_of_pool(pool: Pool, options: Options) -> tuple[Floats, Floats]:
    """Return each point's smoothed rank, and each row's bandwidth."""
    lower, centre, upper = pool.quantiles((0.25, 0.5, 0.75))
    bandwidth = choose_bandwidth(
        options.bandwidth, pool.size, upper / 2 - lower / 2, centre, pool.points, counts=pool.counts
    )
    return smoothed_ranks(pool.points, pool.counts, bandwidth, options.kernel), bandwidth


def van_elteren_weight(size: int) -> float:
    """Return a stratum's weight, as in van Elteren's test (Bulletin of the ISI 37, 1960)."""
    return 1 / (size + 1)
