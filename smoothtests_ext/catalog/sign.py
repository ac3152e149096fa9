"""This is the smoothed sign test, after Maesono, Moriyama and Lu (arXiv:1610.02145).

With d the differences within pairs, h a bandwidth and K a symmetric kernel's distribution function:

    S = Σ_i (K(d_i / h) − 1/2)

It is a smoothed count of the positive differences, less its mean under the null.
"""

from collections.abc import Callable

import numpy as np

from ..core.batch.arrays import Bools, Floats, Ints, row_count, row_dot
from ..core.batch.differences import Differences
from ..core.contract.accepted import PERMUTATION_METHODS, AcceptedArguments
from ..core.contract.definition import Options, freedom_of_gaps
from ..core.contract.outcome import Outcome
from ..core.contract.phrasing import Phrasing
from ..core.null.scores import ScoreClasses
from ..core.scoring.paired_test import PAIRED_ARGUMENTS, PairedTest
from ..core.smoothing.kernels import SymmetricKernel
from ..findings.column import FindingsColumn, no_findings


def plain_sign_statistic(
    differences: Floats, kernel: Callable[[Floats], Floats], bandwidth: float
) -> float:
    """Compute S as the formula has it."""
    return float(np.sum(kernel(differences / bandwidth) - 0.5))


_FULL_SCORE = 5  # bandwidths from 0, where a score is within 1% of its limit


def _laplace(u: Floats) -> Floats:
    heights: Floats = 0.5 - np.sign(u) * np.expm1(-np.abs(u)) / 2
    return heights


_WORDS = Phrasing(
    title="Smoothed sign test",
    subtitle=" (paired)",
    estimate="median {difference} within pairs",
    null="within pairs, changes from {reference} to {group} are symmetric about no change",
)
_ACCEPTS = AcceptedArguments(
    test_name="sign",
    names=PAIRED_ARGUMENTS,
    methods=PERMUTATION_METHODS,
    kernel_class=SymmetricKernel,
    kernels={"laplace": _laplace},
    default_kernel="laplace",
    published_kernel="laplace",
)


class Sign(PairedTest):
    """A difference scores its sign, or less where it lies near 0."""

    words = _WORDS
    accepts = _ACCEPTS

    def misfits(self, batch: Differences, outcome: Outcome) -> FindingsColumn:
        """Flag skewed differences, but only where smoothing makes the scores unequal.

        Where all scores are alike, only the signs count, and they need no symmetry.
        """
        sizes = np.where(np.abs(batch.values) > 0, np.abs(batch.values), np.inf)
        is_smoothed = np.minimum.reduceat(sizes, batch.starts) < _FULL_SCORE * outcome.bandwidth
        return np.where(is_smoothed, super().misfits(batch, outcome), no_findings(len(batch)))

    def freedom_of_width(self, sizes: Ints) -> Floats:
        return freedom_of_gaps(sizes // 2)

    def scores(
        self, sizes: Floats, is_positive: Bools, bandwidth: Floats, options: Options
    ) -> ScoreClasses:
        scores = np.where(sizes > 0, options.kernel(sizes / bandwidth[:, None]) - 0.5, 0.0)
        once = np.ones(sizes.shape, np.intp)
        return ScoreClasses.of(scores, once, row_count(is_positive), row_dot(scores, is_positive))
