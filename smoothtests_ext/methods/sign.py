"""The smoothed sign test, after Maesono, Moriyama and Lu (arXiv:1610.02145)."""

from typing import ClassVar

import numpy as np

from ..core.batch.arrays import Bools, Floats, row_count, row_dot
from ..core.definition import Options, Words
from ..core.null.scores import Scores
from ..core.paired_test import PairedTest


def _laplace(u: Floats) -> Floats:
    heights: Floats = 0.5 - np.sign(u) * np.expm1(-np.abs(u)) / 2
    return heights


class Sign(PairedTest):
    name = "sign"
    words = Words(
        "Smoothed sign test",
        "median {difference} within pairs",
        " (paired)",
        null="within a pair, {group} is as likely to exceed {reference} as to fall below it",
    )
    kernels: ClassVar = {"laplace": _laplace}
    default_kernel = published_kernel = "laplace"

    def scores(
        self, sizes: Floats, is_positive: Bools, bandwidth: Floats, options: Options
    ) -> Scores:
        scores = np.where(sizes > 0, options.kernel(sizes / bandwidth[:, None]) - 0.5, 0.0)
        once = np.ones(sizes.shape, np.intp)
        return Scores.tally(scores, once, row_count(is_positive), row_dot(scores, is_positive))
