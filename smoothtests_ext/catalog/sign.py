"""The smoothed sign test, after Maesono, Moriyama and Lu (arXiv:1610.02145)."""

from typing import ClassVar

import numpy as np

from ..core.batch.arrays import Bools, Floats, Ints, row_count, row_dot
from ..core.batch.differences import Differences
from ..core.definition import Options, Phrasing
from ..core.null.scores import ScoreClasses
from ..core.outcome import Outcome
from ..core.paired_test import PairedTest

_FULL_SCORE = 5  # bandwidths from 0, where a score is within 1% of its limit


def _laplace(u: Floats) -> Floats:
    heights: Floats = 0.5 - np.sign(u) * np.expm1(-np.abs(u)) / 2
    return heights


class Sign(PairedTest):
    name = "sign"
    words = Phrasing(
        "Smoothed sign test",
        "median {difference} within pairs",
        " (paired)",
        null="within pairs, changes from {reference} to {group} are symmetric about no change",
    )
    kernels: ClassVar = {"laplace": _laplace}
    default_kernel = published_kernel = "laplace"

    def misfits(self, batch: Differences, outcome: Outcome) -> Ints:
        """Where all scores are alike, only the signs count, and they need no symmetry."""
        sizes = np.where(np.abs(batch.values) > 0, np.abs(batch.values), np.inf)
        is_smoothed = np.minimum.reduceat(sizes, batch.starts) < _FULL_SCORE * outcome.bandwidth
        return np.where(is_smoothed, super().misfits(batch, outcome), 0)

    def scores(
        self, sizes: Floats, is_positive: Bools, bandwidth: Floats, options: Options
    ) -> ScoreClasses:
        scores = np.where(sizes > 0, options.kernel(sizes / bandwidth[:, None]) - 0.5, 0.0)
        once = np.ones(sizes.shape, np.intp)
        return ScoreClasses.of(scores, once, row_count(is_positive), row_dot(scores, is_positive))
