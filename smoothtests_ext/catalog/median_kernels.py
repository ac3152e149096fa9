"""This module defines the median test's one-sided kernels.

All but the default are from arXiv:1704.07977.
"""

import math
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial

from ..core.batch.arrays import Floats
from ..core.smoothing.kernels import Cdf, Kernel, OneSidedKernel, integral

MedianKernel = (
    Literal[
        "auto",
        "monotone",
        "symmetric",
        "exponential",
        "linear",
        "quadratic-plus",
        "quadratic-minus",
        "third-order",
        "laplace",
    ]
    | OneSidedKernel
)


def _monotone(t: Floats) -> Floats:
    heights: Floats = -np.expm1(-t)
    return heights


def _paper_exponential(t: Floats) -> Floats:
    root = math.sqrt(207586)
    second = (613 - 2 * root) / 58
    third = (3 * root - 1137) / 58
    fourth = (524 - root) / 58
    decay = np.exp(-t)
    heights: Floats = 1 - decay * (1 + decay * (second + decay * (third + decay * fourth)))
    return heights


def _paper_quadratic(sign: int) -> Polynomial:
    root = sign * math.sqrt(4353)
    return integral([(root + 135) / 34, (-3 * root - 99) / 17, (3 * root - 3) / 17], 0)


ONE_SIDED_KERNELS: dict[str, Cdf] = {
    "monotone": _monotone,
    "symmetric": _monotone,
    "exponential": _paper_exponential,
    "linear": integral([4, -6], 0),
    "quadratic-plus": _paper_quadratic(+1),
    "quadratic-minus": _paper_quadratic(-1),
    "third-order": integral([9, -36, 30], 0),
}


def is_biased(kernel: Kernel) -> bool:
    """Tell whether a kernel has a first moment other than 0.

    The paper's exponential kernel is taken at its word, that it has none.
    """
    return getattr(kernel, "first_moment", 0) != 0 and kernel.cdf is not _paper_exponential
