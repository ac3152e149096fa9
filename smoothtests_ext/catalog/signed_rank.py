"""This is the smoothed signed-rank test, after Maesono, Moriyama and Lu (arXiv:1610.02145).

With d the differences within pairs, h a bandwidth and K a symmetric kernel's distribution function:

    W = Σ_{i ≤ j} (K((d_i + d_j) / h) − 1/2)

It is a smoothed count of the positive Walsh averages, less its mean under the null.
`SignedRank.scores` gets it from a sort.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.batch.arrays import Bools, Floats, Ints, Runs, row_count, row_dot
from ..core.batch.differences import Differences
from ..core.contract.accepted import PERMUTATION_METHODS, AcceptedArguments
from ..core.contract.definition import Options
from ..core.contract.phrasing import Phrasing
from ..core.descriptive.outline import Outline
from ..core.estimation.grid import StepGrid
from ..core.estimation.hodges_lehmann import walsh_median
from ..core.null.scores import ScoreClasses
from ..core.scoring.paired_test import PAIRED_ARGUMENTS, PairedTest
from ..core.smoothing.kernels import POLYNOMIALS, SymmetricKernel
from ..core.smoothing.ranks import smoothed_ranks


def plain_signed_rank_statistic(
    differences: Floats, kernel: Callable[[Floats], Floats], bandwidth: float
) -> float:
    """Compute W as the formula has it, from every two differences."""
    first, second = np.triu_indices(differences.size)
    sums = differences[first] + differences[second]
    return float(np.sum(kernel(sums / bandwidth) - 0.5))


_WORDS = Phrasing(
    title="Smoothed Wilcoxon signed-rank test",
    subtitle=" (paired)",
    estimate="median of the Walsh averages",
    null="within pairs, changes from {reference} to {group} are symmetric about no change",
)
_ACCEPTS = AcceptedArguments(
    test_name="signed-rank",
    names=PAIRED_ARGUMENTS,
    methods=PERMUTATION_METHODS,
    kernel_class=SymmetricKernel,
    kernels=POLYNOMIALS,
    default_kernel="epanechnikov",
    published_kernel="epanechnikov",
)


class SignedRank(PairedTest):
    """A difference scores the smoothed rank of its size."""

    words = _WORDS
    accepts = _ACCEPTS

    def scores(
        self, sizes: Floats, is_positive: Bools, bandwidth: Floats, options: Options
    ) -> ScoreClasses:
        """Score each difference by the smoothed rank of its size in the reflected sample.

        Only the part of the reflection near 0 is built.
        """
        reach = (bandwidth * options.kernel.reach)[:, None]
        n_near = int(row_count(sizes < reach).max())
        points = np.hstack([-sizes[:, :n_near][:, ::-1], sizes])
        runs = Runs(points)
        before = [(0, 0), (n_near, 0)]
        points = runs.first(points, np.nan)
        scores = smoothed_ranks(points, runs.lengths(), bandwidth, options.kernel)
        scores += 0.5 - n_near
        row, column = np.nonzero((points > 0) & (2 * points < reach))
        scores[row, column] -= 1 - options.kernel(2 * points[row, column] / bandwidth[row])
        scores = np.where(points > 0, scores / 2, 0.0)
        total = row_dot(scores, runs.sum(np.pad(is_positive, before)))
        counts = runs.sum(np.pad(np.ones(sizes.shape, np.intp), before))
        first = int((counts > 0).argmax(axis=1).min())
        return ScoreClasses.of(scores[:, first:], counts[:, first:], row_count(is_positive), total)

    def grid(self, of_differences: StepGrid) -> StepGrid:
        """Return half steps, since the estimate is the mean of two differences."""
        uneven = np.zeros_like(of_differences.uneven)
        return replace(of_differences, step=of_differences.step / 2, uneven=uneven)

    def freedom_of_width(self, sizes: Ints) -> Floats:
        return np.maximum(sizes / 2 - 1, 1)

    def estimate(self, differences: Differences, outline: Outline) -> Floats:
        return np.array([walsh_median(differences.known(at)) for at in range(len(differences))])
