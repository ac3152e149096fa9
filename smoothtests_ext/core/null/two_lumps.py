"""This module finds the upper tail for scores that close in geometrically on two extremes.

The scores furthest inside decide the sum's place within a lump. They are kept, the others are
merged at the mean of their lump, and that law is enumerated.
"""

from dataclasses import replace

import numpy as np

from ..batch.arrays import Bools, Floats, row_dot
from . import branching, exact
from .scores import ScoreClasses

_BUDGET = 3e5
_BRANCHES = 1024
_CLASSES_KEPT = (96, 48, 32, 24, 18, 14, 10, 6, 2, 0)


def upper_tail(scores: ScoreClasses) -> tuple[Floats, Bools]:
    """Return log P(sum >= total) for each row, and whether it is exact."""
    log_p = np.full(len(scores), np.nan)
    is_exact = np.zeros(len(scores), dtype=bool)
    for n_kept in _CLASSES_KEPT:
        rows = np.flatnonzero(np.isnan(log_p))
        if rows.size == 0:
            break
        budget = np.full(rows.size, _BUDGET if n_kept else np.inf)
        log_p[rows] = exact.upper_tail(_merged(scores.take(rows), n_kept), budget)
        is_exact[rows] = scores.n_classes[rows] <= n_kept + 2
    # Near the largest sum, the order among the merged scores is all that counts.
    step = scores.values[:, -1] - scores.values[:, 0]
    rows = np.flatnonzero(~is_exact & (scores.largest_sum() - scores.total < step / 50))
    if rows.size:
        found = branching.upper_tail(scores.take(rows).binned(), _BRANCHES)[0]
        log_p[rows] = np.fmin(log_p[rows], found)
    return log_p, is_exact


def _merged(scores: ScoreClasses, n_kept: int) -> ScoreClasses:
    values = scores.values
    counts = scores.counts
    above = values - values[:, :1]
    below = values[:, -1:] - values
    places = np.argsort(np.argsort(-np.minimum(above, below), axis=1, kind="stable"), axis=1)
    is_merged = places >= np.minimum(scores.n_classes - 2, n_kept)[:, None]
    for lump in (is_merged & (above < below), is_merged & (above >= below)):
        mean = row_dot(values * lump, counts) / row_dot(lump, counts)
        values = np.where(lump, mean[:, None], values)
    merged = ScoreClasses.of(values, counts, scores.drawn, scores.total)
    # Labellings that merging has tied with the observed one must stay in the tail.
    share = scores.drawn / scores.size
    lost = np.sqrt(share * (1 - share) * row_dot((values - scores.values) ** 2, counts))
    return replace(merged, total=np.minimum(scores.total - lost / 2, merged.largest_sum()))
